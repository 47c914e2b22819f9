"""A proposed loan, RAROC and tranches on stored runs with migration or several years."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import creditdist
from creditdist import InputError
from creditdist.engine.inputs import read_inputs
from creditdist.engine.memory import MemoryRun
from creditdist.model.expected_loss import expected_losses
from creditdist.model.expected_path import expected_path
from creditdist.model.outcomes import earning_years
from tests.moving_books import GRADES, MATRIX
from tests.studies.linked_bank import FEATURES, linked_bank
from tests.studies.moving_runs import enumerated
from tests.studies.small_books import run

pytestmark = pytest.mark.filterwarnings("ignore::creditdist.CreditdistWarning")
BONDS = pd.DataFrame(
    {
        "facility_id": list("abc"),
        "obligor_id": list("abc"),
        "ead": [100, 60, 80],
        "lgd": 0.5,
        "rating": ["BBB", "B", "BB"],
        "maturity": [5, 2.5, 4],
        "coupon": 0.06,
        "spread": 0.03,
        "asset_correlation": 0.25,
    }
)
LOAN = {"ead": 70, "lgd": 0.4, "maturity": 5, "coupon": 0.05, "amortisation": "linear", "spread": 0.02}
NEW = {"rating": "BB", "asset_correlation": 0.25}
ONCE = {"migration": {}, "horizon": {"years": 3, "draws": "once", "run_off": True}}


def base_of(tape, **sections):
    return read_inputs({"portfolio": tape} | sections).base


def with_row(tape, row):
    return pd.concat(
        [tape, pd.DataFrame([{"facility_id": "new", "obligor_id": "new"} | row])], ignore_index=True
    )


def expected_loss(tape, **sections):
    base = base_of(tape, **sections)
    return expected_losses(base.exposures, base.model).sum()


@pytest.fixture(scope="module")
def bonds(tmp_path_factory):
    return run(tmp_path_factory.mktemp("bonds") / "store", BONDS, model=ONCE, bridge=False)


def test_a_new_obligors_loan_matches_enumeration(bonds):
    cases = (base_of(tape, model=ONCE) for tape in (BONDS, with_row(BONDS, LOAN | NEW)))
    before, after = (enumerated(case.exposures, case.model, 0.99)[2].sum() for case in cases)
    added = creditdist.incremental_capital(bonds, LOAN | NEW)
    assert float(added["expected_shortfall"]) == approx(
        after - before, abs=4 * float(added["expected_shortfall_se"])
    )
    assert added["expected_shortfall_se"] < 0.03 * added["expected_shortfall"]
    rise = expected_loss(with_row(BONDS, LOAN | NEW), model=ONCE) - expected_loss(BONDS, model=ONCE)
    assert float(added["expected_loss"]) == approx(rise)


def test_doubling_the_only_loan_doubles_the_books_figures(tmp_path):
    store = run(tmp_path / "store", BONDS[2:], 2**12, confidence=0.9, model=ONCE, bridge=False)
    added = creditdist.incremental_capital(
        store, BONDS.drop(columns=["facility_id", "rating"]).iloc[2].to_dict()
    )
    case = base_of(BONDS[2:], model=ONCE)
    var, _, shortfall = enumerated(case.exposures, case.model, 0.9)
    assert float(added["value_at_risk"]) == approx(var)
    assert float(added["expected_shortfall"]) == approx(shortfall[0], rel=0.01)
    assert added.attrs["grade"] == "BB"


def test_a_five_year_loan_costs_more_capital_than_a_one_year_loan(tmp_path, cli):
    pool = BONDS[:1].assign(ead=1e8, count=10**6)
    store = run(tmp_path / "store", pool, 2**12, model={"migration": {}}, bridge=False)
    loan = ["ead=100", "lgd=50%", "rating=BBB", "coupon=6%", "asset_correlation=0.25"]
    short, long = (
        json.loads(cli("incremental", store, *loan, f"maturity={years}", "--json").out) for years in (1, 5)
    )
    book = creditdist.open_cube(store)["total_economic_capital"].item()
    assert long["economic_capital"] == approx(book / 10**6, rel=0.02)
    assert long["economic_capital"] > 1.5 * short["economic_capital"] > 0
    assert long["economic_capital_se"] < 0.01 * long["economic_capital"]
    assert "grade BBB, maturity 5 years" in cli("incremental", store, *loan, "maturity=5").out


@pytest.fixture(scope="module")
def linked(tmp_path_factory):
    folder, tape = tmp_path_factory.mktemp("linked"), linked_bank(36).assign(rating="BB")
    pd.DataFrame(MATRIX, GRADES, [*GRADES, "D"]).to_csv(folder / "own.csv", index_label="from")
    migration = {"by": "country", "matrix": {"SE": str(folder / "own.csv"), "default": "sp-1981-2016"}}
    model = FEATURES["model"] | {"migration": migration, "horizon": {"years": 2, "draws": "yearly"}}
    sections = FEATURES | {"model": model, "confidence": 0.99}
    return tape, sections, run(folder / "store", tape, 2**12, bridge=False, **sections)


@pytest.mark.parametrize(
    "loan",
    [
        {"rating": "B", "sector": "B", "country": "SE"},
        {"rating": "B", "sector": "B", "country": "SE", "group_id": "G1", "guarantor_id": "Agency"},
        {"obligor_id": "O20"},
    ],
    ids=str,
)
def test_with_groups_guarantors_and_segments_a_loan_adds_what_a_full_run_does(linked, loan):
    tape, sections, store = linked
    own = tape[tape["obligor_id"] == loan.get("obligor_id")][["pd", "rating", "sector", "country"]]
    larger = with_row(tape, (own.to_dict("records") or [{}])[0] | LOAN | loan | {"ead": 400})
    simulation = {"simulation": {"trials": 2**15, "seed": 9, "shift": -1.0}}
    inputs = (read_inputs({"portfolio": each} | simulation | sections) for each in (tape, larger))
    before, after = (MemoryRun(each.spec, each.base).totals().figures.squeeze() for each in inputs)
    found, rise = creditdist.incremental_capital(store, LOAN | loan | {"ead": 400}), after - before
    assert found["expected_loss"] == approx(float(rise["total_expected_loss"]), rel=1e-6)
    errors = [
        found["expected_shortfall_se"],
        *(each["total_expected_shortfall_se"] for each in (before, after)),
    ]
    assert abs(found["expected_shortfall"] - rise["total_expected_shortfall"]) < 3.5 * np.linalg.norm(errors)


@pytest.mark.parametrize(
    ("loan", "words"),
    [
        ({"pd": 0.01, "sector": "A", "country": "NO"}, "rating"),
        ({"rating": "Z", "sector": "A", "country": "NO"}, "not in the matrix"),
        ({"rating": "B", "sector": "A"}, "picks its transition matrix"),
        ({"obligor_id": "O20", "country": "SE"}, "migrates by the matrix 'default'"),
        ({"obligor_id": "O20", "rating": "B"}, "has the rating BB"),
    ],
)
def test_a_loan_that_cannot_migrate_is_refused(linked, loan, words):
    with pytest.raises(InputError, match=words):
        creditdist.incremental_capital(linked[2], LOAN | loan)


def test_under_a_table_of_values_a_loan_brings_its_own(tmp_path):
    prices = np.array([1.08, 1.07, 1.06, 1.05, 1.0, 0.95, 0.8])
    values = pd.DataFrame(np.outer(BONDS["ead"], prices), BONDS["facility_id"], GRADES)
    values.to_csv(tmp_path / "values.csv")
    store = run(
        tmp_path / "store", BONDS, 2**11, model={"migration": {"values": str(tmp_path / "values.csv")}}
    )
    (tmp_path / "values.csv").unlink()
    loan, own = {"ead": 80, "lgd": 0.5} | NEW, values.loc["c"].add_prefix("value_").to_dict()
    added = creditdist.incremental_capital(store, loan | own)
    assert float(added["expected_loss"]) == approx(float(creditdist.contributions(store)["expected_loss"][2]))
    with pytest.raises(InputError, match=r"needs values too.*value_AAA"):
        creditdist.incremental_capital(store, loan)
    with pytest.raises(InputError, match="far from its exposure"):
        creditdist.incremental_capital(store, loan | own | {"ead": 1e6})
    with pytest.raises(InputError, match="'many' is not a number"):
        creditdist.incremental_capital(store, loan | own | {"value_B": "many"})


def test_at_a_constant_hazard_a_years_expected_loss_is_pd_times_lgd(tmp_path, cli):
    tape = BONDS.assign(pd=[0.01, 0.2, 0.05], amortisation="linear")
    model = {"horizon": {"years": 4, "draws": "yearly", "run_off": True}}
    store = run(tmp_path / "store", tape, 2**11, model=model, bridge=False)
    figures, yearly = creditdist.raroc(store, by="facility"), (tape["ead"] * tape["lgd"] * tape["pd"]).values
    assert figures["yearly_expected_loss"].values == approx(yearly)
    paid = figures["break_even_spread"] * tape["ead"].values - 0.1 * figures["economic_capital"]
    assert paid.values == approx(yearly)
    assert figures.attrs["total_raroc"] == approx(
        (0.03 * 240 - yearly.sum()) / float(figures["economic_capital"].sum())
    )
    assert "EC is for 4 years" in cli("raroc", store).out
    added = creditdist.incremental_capital(store, {"ead": 10, "lgd": 0.5, "pd": 0.1, "maturity": 2.5})
    assert float(added["yearly_expected_loss"]) == approx(0.5)


def test_a_swap_pays_the_horizons_defaults_and_nothing_for_downgrades(bonds, cli):
    case = base_of(BONDS, model=ONCE)
    path = expected_path(case.exposures, case.model)
    whole = creditdist.price_tranches(bonds, ["0:100%"], 0.1).iloc[0]
    assert whole["expected_loss"] == approx(path.default.sum(), abs=3.5 * whole["expected_loss_se"])
    assert whole["premium"] == approx(whole["expected_loss"] / 1.1**3)
    thin = creditdist.price_tranches(bonds, [(0, 1e-3), (1e-3, 2e-3), (10, 10.001)])["premium_rate"]
    assert thin.values == approx(thin[0])
    assert "3 years of defaults" in cli("price", bonds, "--tranche", "0:10%").out


def test_a_loan_earns_for_as_long_as_it_is_owed_and_performs():
    tape = BONDS.assign(pd=[0.0, 0.0, 0.5], amortisation=["linear", "bullet", "bullet"])
    for run_off, years in ((True, [1 + 0.8 + 0.6 + 0.4, 2.5, 1.875]), (False, [4, 4, 1.875])):
        case = base_of(tape, model={"horizon": {"years": 4, "draws": "once", "run_off": run_off}})
        assert earning_years(case.exposures, case.model) == approx(years)
