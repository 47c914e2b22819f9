"""`verify` finds what was altered through Zarr, with valid checksums; other commands name damage."""

import json
from dataclasses import replace

import numpy as np
import pytest

import creditdist
from creditdist.engine import expectations
from creditdist.engine.planning import Planner
from creditdist.engine.tasks import formulas
from creditdist.store.backend import Store
from creditdist.store.inputs import read_tape
from creditdist.store.plans import load_plan
from tests.orchestration.runs import settings, tape

KEPT = "contributions/base_at_0.99_by_obligor"


def alter(address, *keys):
    """Change each array's first value."""
    for key in keys:
        array = Store.at(address).writable_array(key)
        first = (0,) * array.ndim
        array[first] = array[first] * 1.01 + 1 if array.dtype.kind in "fi" else "someone else"


def test_a_sound_store_follows_from_its_tape(project):
    found = creditdist.verify(project / "results.zarr", None)
    assert (found.problems, found.not_compared, found.derived, found.exact) == ([], [], True, True)


def test_every_altered_part_of_the_run_is_named(store):
    arrays = "facilities/irb_maturity", "facilities/obligor_id", "paths/loss"
    alter(store, *arrays)
    target = Store.at(store)
    target.write_blob("inputs/tape", read_tape(target).assign(region="West").to_parquet(), "The tape")
    tables = target.read_blob("inputs/side_tables")
    target.writable_array("inputs/side_tables")[tables.index(b"USD")] = ord("A")
    target.write_attributes("paths", {"note": "added"})
    target.write_array("facilities/extra", "Extra", np.ones(1), shape=(1,), dtype="float64")
    target.consolidate()
    problems = "\n".join(creditdist.verify(store, 0).problems)
    for part in (*arrays, "inputs/tape/c/0", "inputs/side_tables/c/0", "paths/zarr.json", "facilities/extra"):
        assert part in problems
    with pytest.raises(creditdist.RunError, match="damaged at inputs/"):
        creditdist.replay(store, store.with_name("again.zarr"))


def test_altered_kept_results_are_named(store):
    alter(store, f"{KEPT}/group", "frontier/frontier_expected_shortfall_se")
    assert creditdist.verify(store, 0).problems == [
        f"{key} was altered after it was written" for key in (KEPT, "frontier")
    ]


def test_a_run_that_miscalculated_is_found_from_the_tape(tmp_path, monkeypatch):
    capital, losses, plan = formulas.regulatory_capital, expectations.expected_losses, Planner._plan
    with monkeypatch.context() as patch:
        patch.setattr(
            formulas, "regulatory_capital", lambda *book: replace(c := capital(*book), rwa=c.rwa / 2)
        )
        patch.setattr(expectations, "expected_losses", lambda *case: losses(*case) / 2)
        patch.setattr(Planner, "_plan", lambda *asked: replace(plan(*asked), seed=1))
        creditdist.run(settings(tape(), trials=1024) | {"scenarios": []}, tmp_path / "store")
    problems = creditdist.verify(tmp_path / "store", None).problems
    for part in ("facilities/rwa", "the cube's rwa", "facilities/expected_loss", "the plan"):
        assert f"{part} of 'base' is not what the tape gives" in problems


def test_another_versions_rules_are_no_damage(first_format, monkeypatch, cli):
    capital = formulas.regulatory_capital
    monkeypatch.setattr(
        formulas, "regulatory_capital", lambda *book: replace(c := capital(*book), rwa=c.rwa / 2)
    )
    outcome = cli("verify", first_format("macro"), "--all")
    assert outcome.status == 0
    assert "Not compared: the regulatory capital of 'base', 'adverse': creditdist 0.1.0" in outcome.out
    assert "Not compared: the stress and paths of 'adverse'" in outcome.out


def test_the_first_formats_parts_are_checked_against_each_other(first_format):
    store = first_format("kept")
    kept = "contributions/base_at_0.999_by_obligor"
    arrays = [f"facilities/{name}" for name in ("rwa", "pd", "obligor_id")]
    alter(store, *(arrays := [*arrays, f"{kept}/expected_shortfall", "frontier/expected_shortfall"]))
    assert {problem.split()[0] for problem in creditdist.verify(store, 0).problems} == set(arrays)


@pytest.mark.parametrize(
    ("node", "content"),
    [
        ("", "[]"),
        ("inputs", None),
        ("plan/manifest", "{"),
        ("plan/simulation_0", "{}"),
        ("facilities/ead", json.dumps({"zarr_format": 3, "node_type": "array"})),
        ("paths/scenario", None),
    ],
)
def test_damaged_metadata_gives_a_message(project, cli, node, content):
    file = project / "results.zarr" / node / "zarr.json"
    sound = file.read_bytes()
    # An earlier test may have left the sound plan in memory.
    load_plan.cache_clear()
    try:
        file.unlink() if content is None else file.write_text(content)
        outcome = cli("incremental", project / "results.zarr", "ead=1", "lgd=0.4", "pd=0.01", "sector=Ships")
    finally:
        file.write_bytes(sound)
    assert (outcome.status, "is damaged at" in outcome.err) == (1, True)


def test_a_users_own_attribute_stops_only_verify(store):
    root = json.loads((store / "zarr.json").read_text())
    root["attributes"]["approved_by"] = "the committee"
    (store / "zarr.json").write_text(json.dumps(root))
    assert creditdist.contributions(store)["exposure"].sum() > 0
    assert creditdist.verify(store, 0).problems == ["the cube's attributes differ from the plan's"]
