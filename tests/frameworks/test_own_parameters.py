import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.special import ndtr, ndtri
from scipy.stats import multivariate_normal

from tests.frameworks.banks import ADVERSE, BASELINE, COLUMNS, IMPAIRMENTS, TAPE, own, saved, total
from tests.scenarios.helpers import refusal, stressed


def test_the_worked_example(tmp_path):
    adverse = stressed(own(tmp_path), TAPE).paths
    assert total(adverse, "impairment") == pytest.approx(IMPAIRMENTS, abs=5e-5)
    assert total(adverse, "stage_exposure")[0] == pytest.approx([745.4, 190.8, 63.8])
    assert list(adverse["period"].values) == ["year 1", "year 2", "year 3"]
    baseline = stressed(own(tmp_path, BASELINE, None), TAPE).paths
    assert total(baseline, "impairment") == pytest.approx([6.0210, 5.9247, 5.8221], abs=5e-5)


def test_old_stage_3_is_floored_exposure_by_exposure(tmp_path):
    tape = pd.concat(
        [TAPE[:2], TAPE[2:].assign(ead=10, provisions=9), TAPE[2:].assign(ead=20, provisions=4.5)]
    )
    # The first keeps its 9, where 52% of the 30 together would have been enough.
    expected = IMPAIRMENTS + np.array([9 + 0.52 * 20 - 0.52 * 30, 0, 0])
    assert total(stressed(own(tmp_path), tape).paths, "impairment") == pytest.approx(expected, abs=5e-5)


def test_each_segment_takes_its_own_rows_however_they_are_spelt(tmp_path):
    tape = pd.concat(
        [TAPE.assign(country="DE", asset_class="corporate"), TAPE.assign(country="FR", asset_class="qrre")]
    )

    def table(german):
        parts = (("de", "Corporates", german), ("FR", "QRRE", BASELINE), ("IT", "QRRE", BASELINE))
        rows = pd.concat([own.assign(Country=country, kind=kind) for country, kind, own in parts])
        names = {"kind": "Exposure class", "pd_stage1": "PD12M S1 (%)", "stage1_to_2": "TR1-2"}
        return rows.assign(year=rows["year"] + 2026, pd_stage1=100 * rows["pd_stage1"])[::-1].rename(
            columns=names
        )

    case = stressed(
        own(tmp_path, table(ADVERSE), table(BASELINE), segment_by=["country", "asset_class"]), tape
    )
    charges = case.paths["segment_impairment"]
    assert charges.sel(segment="DE / corporate").values == pytest.approx(IMPAIRMENTS, abs=5e-5)
    assert charges.sel(segment="FR / qrre", period="2027") == pytest.approx(6.0210, abs=5e-5)
    assert any("3 rows, from row 2, are of no segment of the tape" in note for note in case.notes)


def test_one_file_may_hold_both_scenarios_and_the_starting_year(tmp_path):
    both = pd.concat([BASELINE[:1].assign(year=0), ADVERSE]).assign(case=["Adverse", "", "", ""])
    both = pd.concat([both, BASELINE.assign(case="Baseline")])
    file = saved(tmp_path, "both.csv", both.assign(year=both["year"] + 2026))
    files = {
        key: {"path": file, "where": {"case": name}}
        for key, name in (("parameters", "adverse"), ("baseline", "baseline"))
    }
    assert "`start: 2027`" in refusal(own(tmp_path, **files), TAPE)
    case = stressed(own(tmp_path, **files, start=2027), TAPE)
    assert total(case.paths, "impairment") == pytest.approx(IMPAIRMENTS, abs=5e-5)
    assert any("no year of the projection" in note for note in case.notes)


def test_the_cube_keeps_the_tapes_ranking_and_has_the_years_default_rate(tmp_path):
    tape = pd.concat(
        [TAPE[:1].assign(ead=ead, pd=prob, lgd=lgd) for ead, prob, lgd in ((800, 0.001, 0.2), (50, 0.1, 0.6))]
        + [TAPE[1:]]
    )
    case = stressed(own(tmp_path), tape)
    rows, worst = case.facilities[:3], case.paths.isel(period=1, sector=0)
    assert list(case.paths["in_cube"].values) == [0, 1, 0]
    assert np.diff(ndtri(rows["pd"][:2])) == pytest.approx(np.diff(ndtri([0.001, 0.1])))
    # Of the 850, 86% are still in stage 1 and 12% in stage 2.
    assert rows["pd"][:2] @ rows["ead"][:2] / 850 == pytest.approx((0.86 * 0.03 + 0.12 * 0.18) / 0.98)
    assert worst["pd"] == pytest.approx((745.4 * 0.03 + 190.8 * 0.18) / 936.2)
    first = stressed(own(tmp_path, at=1), tape).facilities[:3]
    assert (first["ead"] * first["pd"] * first["lgd"]).sum() == pytest.approx(total(case.paths, "loss")[0])
    assert case.rates.at(0)[0][:3] == pytest.approx(first["pd"].values)


def test_shocks_and_scale_move_the_parameters(tmp_path):
    shocks = [{"ead": {"multiply": 2}, "lgd": {"add": 0.1}, "pd": {"multiply": 2}}]
    paths = stressed(own(tmp_path) | {"shocks": shocks, "allow_double_counting": True}, TAPE).paths
    moved = ndtr(ndtri([0.02, 0.14]) + ndtri([0.02, 0.16]) - ndtri([0.01, 0.08]))
    assert total(paths, "loss")[0] == pytest.approx(moved @ [1700 * 0.46, 240 * 0.5])
    none, half = (stressed(own(tmp_path) | {"scale": scale}, TAPE) for scale in (0, 0.5))
    assert none.facilities[["pd", "lgd"]].values.tolist() == TAPE[["pd", "lgd"]].values.tolist()
    assert total(none.paths, "loss")[0] == pytest.approx(850 * 0.01 * 0.3 + 120 * 0.08 * 0.35)
    assert total(half.paths, "loss")[0] == pytest.approx(850 * 0.015 * 0.33 + 120 * 0.11 * 0.375)


def test_a_pd_of_0_moves_the_parameters_as_one_at_the_floor(tmp_path):
    def loss(shock, tape):
        scenario = own(tmp_path) | {"shocks": [{"pd": shock}], "allow_double_counting": True}
        return total(stressed(scenario, tape).paths, "loss")[0]

    for shock, tape, move in (
        ({"set": 0}, TAPE, ndtri(1e-5) - ndtri([0.01, 0.08])),
        ({"add": 0.001}, TAPE.assign(pd=[0, 0, 1]), ndtri(0.001) - ndtri(1e-5)),
    ):
        assert loss(shock, tape) == pytest.approx(ndtr(ndtri([0.02, 0.14]) + move) @ [850 * 0.36, 120 * 0.4])


def test_collateral_and_a_guarantor_outside_the_table_lower_the_loss(tmp_path):
    tape = pd.DataFrame(
        {"obligor_id": ["a", "g"], "ead": [100.0, 0], "pd": [0.03, 0.01], "lgd": 0.4, "kind": ["x", "y"]}
    )
    tape = tape.assign(
        collateral_type="financial", collateral_value=[30, 0], guarantor_id=["g", ""], guaranteed=[50, 0]
    )
    scenario = own(tmp_path, ADVERSE.assign(kind="x"), None, segment_by="kind")
    sections = {"mitigation": {"collateral": True, "guarantees": True}, "model": {"asset_correlation": 0.2}}
    case = stressed(scenario, tape, **sections)
    both = multivariate_normal(cov=[[1, 0.2], [0.2, 1]]).cdf(ndtri([0.02, 0.01]))
    assert total(case.paths, "loss")[0] == pytest.approx(0.36 * (20 * 0.02 + 50 * both), rel=1e-4)
    assert np.isfinite(case.paths["segment_provisions"]).all()
    assert any("remove `mitigation`" in note for note in case.notes)


def test_opening_provisions_are_estimated_if_the_tape_has_none(tmp_path):
    case = stressed(own(tmp_path), TAPE.drop(columns="provisions"))
    lifetime = 0.35 * (1 - 0.92**3)
    assert total(case.paths, "opening_stage_provisions") == pytest.approx([2.55, 120 * lifetime, 13.5])
    assert any("estimated" in note for note in case.notes)
    specific = TAPE.drop(columns="provisions").assign(specific_provisions=[None, None, 20])
    opening = total(stressed(own(tmp_path), specific).paths, "opening_stage_provisions")
    assert opening == pytest.approx([2.55, 120 * lifetime, 20])


def test_the_order_of_the_rows_changes_no_pd(tmp_path):
    random = np.random.default_rng(1)
    tape = pd.DataFrame(
        {name: random.uniform(0, most, 300) for name, most in (("ead", 99), ("pd", 0.2), ("lgd", 1))}
    )
    one, other = (
        stressed(own(tmp_path), each).facilities[["pd", "lgd"]].values for each in (tape, tape[::-1])
    )
    assert np.array_equal(one, other[::-1])


@pytest.mark.parametrize("style", [{"sep": ";", "decimal": ","}, {"sep": "\t", "encoding": "utf-16"}])
def test_other_ways_of_saving_give_the_same(tmp_path, style):
    table = ADVERSE.assign(**{name: [f"{100 * each:g}%" for each in ADVERSE[name]] for name in COLUMNS[:2]})
    table = table.map(
        lambda cell: cell.replace(".", style.get("decimal", ".")) if isinstance(cell, str) else cell
    )
    table.rename(columns=lambda name: name.replace("_", " ").title()).to_csv(
        tmp_path / "other.csv", index=False, **style
    )
    other = stressed(own(tmp_path, parameters=str(tmp_path / "other.csv")), TAPE).paths
    xr.testing.assert_identical(other, stressed(own(tmp_path), TAPE).paths)


@pytest.mark.parametrize(
    ("table", "keys", "words"),
    [
        (ADVERSE[:2], {}, "the segment 'all' has no row for year 3"),
        (pd.concat([ADVERSE, ADVERSE[:1]]), {}, "row 5: row 2 already has year 1"),
        (
            ADVERSE.assign(stage="1"),
            {"segment_by": "stage", "baseline": None},
            "'2' has no row for year 1, 2, 3",
        ),
        (ADVERSE, {"segment_by": "stage"}, "there is no stage column"),
        (
            ADVERSE.assign(stage2_to_1=0.85),
            {},
            "row 3, column 'stage2_to_1': pd_stage2 and stage2_to_1 add up",
        ),
        (ADVERSE.assign(lgd_stage1=36), {}, "units: {lgd_stage1: percent}"),
        (
            ADVERSE.assign(lgd_stage3=[0.5, None, 0.5]),
            {},
            "row 3, column 'lgd_stage3': lgd_stage3 is missing",
        ),
        (ADVERSE.assign(pd_stage1=-0.01), {}, "is negative"),
        (ADVERSE.assign(year=[1, 1.5, 2]), {}, "'1.5' is not a year"),
        (ADVERSE.drop(columns="pd_stage2"), {}, "there is no pd_stage2 column"),
        (ADVERSE, {"framework": None}, "set `framework` to eba or boe"),
        (ADVERSE, {"framework": "boe"}, "no row for year 4, 5"),
        (ADVERSE, {"path": "macro.csv"}, "`path` has no effect beside `parameters`"),
        (ADVERSE, {"sheet": "Adverse"}, "`sheet` has no effect beside `parameters`"),
        (ADVERSE, {"parameters": None}, "`path` is missing"),
        (ADVERSE, {"at": 4}, "name one of year 1, year 2, year 3"),
        (ADVERSE, {"quarters": 10}, "whole years"),
    ],
)
def test_refusals(tmp_path, table, keys, words):
    assert words in refusal(own(tmp_path, table, **keys), TAPE)
