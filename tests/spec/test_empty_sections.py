"""A section that is written and left empty looks on, and is off."""

import json

import pytest

from creditdist import CreditdistWarning, InputError
from creditdist.spec.load import load_spec


@pytest.fixture
def load(tmp_path):
    def loaded(text):
        (path := tmp_path / "run.yaml").write_text(text)
        return load_spec(path)

    return loaded


@pytest.mark.parametrize("section", ["model:\n  migration:", "model:\n  horizon:", "provisions:"])
def test_it_is_refused_with_a_fix_that_works(load, section):
    text = f"portfolio: book.csv\n{section}"
    with pytest.raises(InputError, match=r"an empty section is off.*: false`"):
        load(text)
    assert load(f"{text} false") == load("portfolio: book.csv")


@pytest.mark.parametrize("section", ["model:\n  groups:", "mitigation:\n  collateral:"])
def test_the_older_sections_still_run_with_a_warning(load, section):
    with pytest.warns(CreditdistWarning, match="an empty section is off"):
        assert load(f"portfolio: book.csv\n{section}") == load("portfolio: book.csv")


def test_a_stored_run_file_keeps_its_nulls(load):
    spec = load("portfolio: book.csv")
    stored = spec.model_dump(mode="json")
    assert stored["provisions"] is stored["model"]["migration"] is None
    assert load(json.dumps(stored)) == spec
