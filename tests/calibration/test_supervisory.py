import shlex

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

from creditdist import InputError
from creditdist.calibration import calibrate_satellite, calibrate_supervisory
from creditdist.spec.scenario_entries import read_satellite
from creditdist.starter import scenario_files
from tests.scenarios.helpers import macro_table, stressed

SLOPE, INTERCEPTS = 0.07, {"2020": -2.1, "2021": -2.0, "2022": -1.9}
SHAPE = np.array([0.3, 0.6, 0.8, 1, 1, 0.9, 0.8, 0.7, 0.6])
SHIPPED = read_satellite("fed-supervisory")
# Each row's PD × LGD is its segment's long-run rate.
TYPICAL = pd.DataFrame(
    [(name, own.asset_classes[0], 2 * own.long_run_rate) for name, own in SHIPPED.segments.items()],
    columns=["sector", "asset_class", "pd"],
).assign(ead=1.0, lgd=0.5)


def nine_quarters(intercept, rise):
    return ndtr(intercept + SLOPE * (4 + rise * SHAPE)).sum() / 4


@pytest.fixture
def fit(tmp_path):
    runs = [("2020", "mild", 2), ("2020", "severe", 6), ("2021", "severe", 5), ("2022", "severe", 7)]

    def fitted(runs=runs, frames=False, **keys):
        paths = [
            macro_table(f"{year}Q1", u=4 + rise * SHAPE).assign(exercise=year, scenario=name)
            for year, name, rise in runs
        ]
        rates = [(year, name, 100 * nine_quarters(INTERCEPTS[year], rise)) for year, name, rise in runs]
        tables = {
            "results.csv": pd.DataFrame(rates[::-1], columns=["exercise", "scenario", "loss"]),
            "paths.csv": pd.concat(paths),
            "history.csv": macro_table("2019Q1", u=[4] * 16),
        }
        for name, table in tables.items():
            table.to_csv(tmp_path / name, index=False)
        keys = {
            "segments": {"cards": "loss"},
            "terms": {"cards": "u"},
            "imitates": "X",
            "percent": True,
        } | keys
        return calibrate_supervisory(
            *(own if frames else tmp_path / name for name, own in tables.items()), **keys
        )

    fitted.runs = runs
    return fitted


def test_the_slope_and_the_latest_intercept_are_recovered(fit):
    found = fit()
    cards = found.satellite.segments["cards"]
    assert (cards.terms[0].coefficient, cards.intercept) == pytest.approx((SLOPE, -1.9))
    assert list(found.back_test["predicted"]) == pytest.approx(
        [nine_quarters(-2.1, 5), nine_quarters(-2.0, 7)]
    )
    assert list(found.back_test["last_exercise"]) == pytest.approx(
        [nine_quarters(-2.1, 6), nine_quarters(-2.0, 5)]
    )
    assert fit(frames=True).satellite == found.satellite
    assert fit(before="2022").satellite.segments["cards"].intercept == pytest.approx(-2.0)


def test_refusals(fit):
    for keys, words in [
        ({"runs": fit.runs[1:]}, "nothing shows its slope"),
        ({"terms": {"cards": "v"}}, "no variable 'v'"),
        ({"terms": {}}, "one column and one term"),
        ({"percent": False}, "is above 1"),
    ]:
        with pytest.raises(InputError, match=words):
            fit(**keys)


def test_a_book_unlike_the_one_that_is_assumed_is_warned_of(tmp_path):
    (tmp_path / "path.csv").write_bytes(scenario_files.fed_scenario())
    (tmp_path / "past.csv").write_bytes(scenario_files.fed_history())
    macro = {"path": tmp_path / "path.csv", "history": tmp_path / "past.csv", "satellite": "fed-supervisory"}
    notes = stressed({"macro": macro}, TYPICAL.assign(lgd=[0.5, 0.5, 0.5, 0.1])).notes
    (note,) = [note for note in notes if "PD × LGD" in note]
    assert "0.09% in the segment 'mortgages'" in note
    lines = TYPICAL.assign(undrawn=[1, 1, 0, 0])
    notes = stressed({"macro": macro | {"framework": "fed"}}, lines).notes
    assert [note[:36] for note in notes if "undrawn" in note] == ["2 rows have `undrawn` but no `drawn`"]


def test_a_satellite_is_fitted_on_one_countrys_yearly_history(tmp_path):
    growth = np.random.default_rng(1).normal(1, 2, (2, 20))
    years = np.arange(2000, 2020)
    history = pd.DataFrame(
        {"year": [*years, *years], "country": np.repeat(["DE", "FR"], 20), "GDP": growth.ravel()}
    )
    rates = pd.DataFrame({"year": years, "rate": ndtr(-2.2 - 0.05 * growth[1])})
    keys = {"where": {"country": "France"}, "fitted_as": {"GDP": "year-on-year growth"}, "shrinkage": [0]}
    found = calibrate_satellite(rates, history, {"firms": "rate"}, falls_with=["GDP lag 0"], **keys).satellite
    assert found.segments["firms"].terms[0].coefficient == pytest.approx(-0.05)
    assert found.fitted_as == keys["fitted_as"]


def test_fed_supervisory_is_what_its_command_makes(cli, public_data, tmp_path):
    words = shlex.split(SHIPPED.command)[1:]
    arguments = [public_data / "fed" / word if word.endswith(".csv") else word for word in words]
    assert cli(*arguments, "--out", tmp_path / "again.yaml").status == 0
    assert read_satellite(str(tmp_path / "again.yaml")) == SHIPPED.model_copy(update={"description": None})


def test_the_forward_test_through_the_projection(public_data, tmp_path):
    """Each exercise is projected from its files, by a satellite fitted here on earlier exercises only."""
    fed = public_data / "fed"
    files = [
        "aggregate_loss_rates_2013_2026.csv",
        "scenarios_2013_2026.csv",
        "2026_Final_Historic_Domestic.csv",
    ]
    results, paths, history = (pd.read_csv(fed / name, dtype={"exercise": str}) for name in files)
    levels = pd.read_csv(fed / "jump_off_index_levels.csv", dtype={"exercise": str}, index_col=0).iloc[:, :2]
    kinds = ["comml_ind_loan", "dom_cre_loan", "credit_card_loan", "dom_first_mtg"]
    columns = {name: f"loss_{kind}_rate" for name, kind in zip(SHIPPED.segments, kinds, strict=True)}
    terms = {name: own.terms[0].label for name, own in SHIPPED.segments.items()}
    published = results.query("scenario == 'severely_adverse'").set_index("exercise")[list(columns.values())]
    keys = {"imitates": "Fed", "percent": True, "jump_off": fed / "jump_off_index_levels.csv"}
    hits = np.zeros(4, int)
    for exercise in published.index[3:]:
        earlier = calibrate_supervisory(
            *(fed / name for name in files), columns, terms, before=exercise, test_from=exercise, **keys
        )
        path = paths.query("exercise == @exercise and scenario == 'severely_adverse'")
        past = history[history["Date"].str.replace(" ", "") < path["Date"].iloc[0]].copy()
        past[levels.columns] *= levels.loc[exercise] / past[levels.columns].iloc[-1]
        path.to_csv(tmp_path / "path.csv", index=False)
        past.tail(8).to_csv(tmp_path / "past.csv", index=False)
        macro = {"path": tmp_path / "path.csv", "history": tmp_path / "past.csv", "quarters": 9}
        projected = stressed({"macro": macro | {"satellite": earlier.satellite}}, TYPICAL).paths
        rates = projected["cumulative_loss_rate"].sel(sector=list(columns)).values[:, -1]
        hits += np.abs(100 * rates / published.loc[exercise].to_numpy() - 1) <= 0.2
    assert list(hits) == [own.fit["within_a_fifth"]["predicted"] for own in SHIPPED.segments.values()]
    assert (hits >= [12, 7, 12, 6]).all()
