"""A store that a release wrote opens, verifies, resumes and answers every command."""

import json
import shutil

import pytest

import creditdist
from creditdist.store.stored_run import StoredRun
from tests.fixtures.answers import bank_answers, store_answers
from tests.fixtures.write import FINISHED, HERE
from tests.orchestration.runs import contents, flip, records
from tests.releases.comparing import assert_still_given, figures


@pytest.mark.parametrize("name", FINISHED)
def test_every_block_and_the_cube_are_recomputed(release, name):
    store = release.folder / f"{name}.zarr"
    before = contents(store)
    found = creditdist.verify(store, None)
    assert (found.problems, found.cube_recomputed) == ([], True)
    assert found.recomputed == found.blocks >= 64
    assert creditdist.open_cube(store).attrs["format_version"] == release.format
    assert contents(store) == before


@pytest.mark.parametrize("name", FINISHED)
def test_questions_get_the_released_answers(release, tmp_path, name):
    store, other = release.copy(name, tmp_path), release.copy("gaussian", tmp_path / "other")
    then = release.answers[name]["store"]
    assert_still_given(store_answers(store, other), then, corrected=release.format == 1)
    assert creditdist.verify(store, 0).ok


def test_a_store_with_links_migration_provisions_and_a_framework_stays_whole(release, tmp_path):
    if release.format == 1:
        pytest.skip("format 1 has none of these")
    store = release.copy("bank", tmp_path)
    found = creditdist.verify(store, None)
    assert (found.problems, found.cube_recomputed, found.derived) == ([], True, True)
    assert_still_given(bank_answers(store), release.answers["bank"], corrected=False)


def test_a_hybrid_store_replays(release, tmp_path):
    if release.format == 1:
        pytest.skip("format 1 has no hybrid")
    store = release.copy("hybrid", tmp_path)
    found = creditdist.verify(store, None)
    assert (found.problems, found.cube_recomputed, found.derived) == ([], True, True)
    assert StoredRun.open(store).plan("worse").simulator.small.crossings


def test_every_command_takes_the_store(release, runs, tmp_path, cli):
    store, now = release.copy("macro", tmp_path), tmp_path / "now.zarr"
    creditdist.run(runs / "macro.yaml", now)
    loan = "ead=90000", "lgd=0.4", "pd=0.02", "sector=Ships", "asset_correlation=0.2"
    for command, *options in (
        ["show"],
        ["report"],
        ["export", "--out", tmp_path / "figures.xlsx"],
        ["contributions", "--by", "region"],
        ["raroc"],
        ["incremental", *loan],
        ["optimize"],
        ["price", "--tranche", "1%:5%"],
        ["compare", now],
        ["verify"],
    ):
        outcome = cli(command, store, *options)
        assert outcome.status == 0, outcome.err
    assert "adverse" in store.with_suffix(".html").read_text("utf-8")


def test_an_unfinished_store_resumes_and_keeps_its_blocks(release, runs, tmp_path):
    store = release.copy("unfinished", tmp_path)
    before = records(store)
    assert before
    creditdist.run(runs / "unfinished.yaml", store)
    assert before.items() < records(store).items()
    ending = figures(release.folder / "unfinished-as-it-ends.zarr")
    assert_still_given(figures(store), ending, corrected=release.format == 1)
    found = creditdist.verify(store, None)
    assert (found.problems, found.cube_recomputed) == ([], True)
    assert creditdist.contributions(store)["exposure"].sum() > 0


def test_the_first_releases_own_fixture_opens_whole(tmp_path, cli):
    shutil.unpack_archive(HERE / "store-format-1.zip", tmp_path)
    old = tmp_path / "results.zarr"
    cube = creditdist.open_cube(old).sel(scenario="base", confidence=0.999)
    assert StoredRun.open(old).totals("base").tail().quantile(0.001) == cube["total_value_at_risk"]
    by_name = creditdist.contributions(old)["expected_shortfall"]
    assert by_name.sum() == pytest.approx(cube["total_expected_shortfall"])
    for command in (["verify"], ["show"], ["report"], ["export", "--out", tmp_path / "figures.xlsx"]):
        assert cli(*command, old).status == 0


def test_damage_is_found(release, tmp_path, cli):
    store = release.copy("bridge", tmp_path)
    flip(store / "plan/simulation_2/c/0")
    outcome = cli("verify", store, "--json")
    assert (outcome.status, json.loads(outcome.out)["recomputed"]) == (1, 0)
    assert "plan/simulation_2/c/0" in outcome.out


def test_a_target_rating_takes_the_runs_own_scale_or_is_refused(release, runs):
    store = release.folder / "gaussian.zarr"
    if release.format == 1:
        with pytest.raises(creditdist.InputError, match="does not hold its file of ratings"):
            creditdist.analyse(store, target_rating="BBB")
    else:
        found, given = (
            creditdist.analyse(each, target_rating="BBB") for each in (store, runs / "gaussian.yaml")
        )
        assert found.target_confidence == given.target_confidence
