"""Workers read the run file as it is stored, with every default written out."""

import pytest

from creditdist.spec import macro
from creditdist.spec.load import load_spec
from creditdist.spec.run import RunSpec

STAGED = {"framework": "eba", "parameters": "rates.csv", "segment_by": ["country"]}
SECTIONS = [
    {},
    {"model": {"horizon": 1, "migration": True}},
    {"model": {"horizon": {"years": 3, "draws": "yearly"}}},
    {"provisions": {"weights": {"base": 1}}},
    {"limits": [{"figure": "exposure", "max": 1}]},
    {"scenarios": [{"name": "grid", "sweep": {"pd": {"multiply": [1, 2]}}}]},
    {"scenarios": [{"name": "eba", "macro": STAGED}]},
    {"scenarios": [{"name": "boe", "macro": STAGED | {"framework": "boe", "capital": {"starting": 1}}}]},
    {
        "scenarios": [
            {"name": "fed", "macro": {"framework": "fed", "path": "m.csv", "capital": {"starting": 1}}}
        ]
    },
    {"scenarios": [{"name": "path", "macro": {"path": "m.csv", "capital": {"starting": 1}}}]},
]


@pytest.mark.parametrize("has_library", [True, False])
@pytest.mark.parametrize("sections", SECTIONS)
def test_a_stored_run_file_reads_back_as_it_was(sections, has_library, monkeypatch):
    stored = load_spec({"portfolio": "book.csv", **sections}).model_dump(mode="json")
    if not has_library:
        monkeypatch.setattr(macro, "satellite_files", dict)
    assert RunSpec.model_validate(stored).model_dump(mode="json") == stored
