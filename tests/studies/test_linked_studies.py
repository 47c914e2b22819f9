"""The studies on a book with loadings, groups, collateral, guarantees and a dimension, against full runs."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import creditdist
from creditdist import CreditdistWarning, InputError
from creditdist.engine.inputs import read_inputs
from creditdist.engine.memory import MemoryRun
from creditdist.model.expected_loss import expected_losses
from creditdist.regulatory.capital import regulatory_capital
from creditdist.spec.scenario import ScenarioSpec
from tests.studies.linked_bank import FEATURES, linked_bank
from tests.studies.small_books import run

TRIALS = 2**12
LOAN = {"ead": 400, "lgd": 0.5, "maturity": 2.5}
NEW = {"pd": 0.03, "sector": "B", "country": "SE"}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return run(tmp_path_factory.mktemp("linked") / "a.zarr", linked_bank(), TRIALS, bridge=False, **FEATURES)


def inputs_of(tape, **sections):
    simulation = {"trials": 2**15, "seed": 9, "shift": -1.5}
    return read_inputs(
        {"portfolio": tape, "simulation": simulation, "confidence": 0.99} | FEATURES | sections
    )


def expected_loss(tape):
    base = inputs_of(tape).base
    return expected_losses(base.exposures, base.model).sum()


def full_run(tape):
    inputs = inputs_of(tape)
    capital = regulatory_capital(inputs.base.facilities, inputs.spec.regulation).regulatory_capital.sum()
    return MemoryRun(inputs.spec, inputs.base).totals().figures.squeeze().assign(capital=capital)


@pytest.fixture(scope="module")
def before():
    return full_run(linked_bank())


@pytest.mark.parametrize(
    "loan",
    [
        NEW | {"collateral_value": 100, "collateral_type": "gold"},
        NEW | {"group_id": "g1", "guarantor_id": "O20", "guaranteed": "50%"},
        {"obligor_id": "O20"},
        {"obligor_id": "O40", "guarantor_id": "X", "guarantor_pd": 0.05},
        {"obligor_id": "O21", "group_id": "G0"},
        pytest.param(
            NEW | {"guarantor_id": "Agency"}, marks=pytest.mark.filterwarnings("ignore:the guarantor is not")
        ),
    ],
    ids=str,
)
def test_a_proposed_loan_adds_what_a_full_run_does(store, before, loan):
    tape = linked_bank()
    own = tape[tape["obligor_id"] == loan.get("obligor_id")][list(NEW)].to_dict("records") or [{}]
    row = {"facility_id": "new", "obligor_id": "new"} | own[0] | LOAN | loan
    after = full_run(pd.concat([tape, pd.DataFrame([row])], ignore_index=True))
    found, rise = creditdist.incremental_capital(store, LOAN | loan), after - before
    assert found["expected_loss"] == pytest.approx(float(rise["total_expected_loss"]), rel=1e-9)
    assert found["regulatory_capital"] == pytest.approx(float(rise["capital"]), rel=1e-9)
    assert found["exposure"] == 400
    errors = [
        found["expected_shortfall_se"],
        *(each["total_expected_shortfall_se"] for each in (before, after)),
    ]
    assert abs(found["expected_shortfall"] - rise["total_expected_shortfall"]) < 3.5 * np.linalg.norm(errors)


def test_a_proposed_loan_that_cannot_be_placed_is_refused_or_doubted(store):
    for loan, words in (
        ({"pd": 0.01, "sector": "A"}, "has no country"),
        (NEW | {"country": "PL"}, "no factor 'PL'"),
        (NEW | {"guarantor_id": "nobody"}, "not an obligor on the tape"),
        ({"obligor_id": "O1", "group_id": "G2"}, "is in the group 'G0'"),
        ({"obligor_id": "O1", "guarantor_id": "O1"}, "the borrower itself"),
    ):
        with pytest.raises(InputError, match=words):
            creditdist.incremental_capital(store, LOAN | loan)
    with pytest.warns(CreditdistWarning, match="follows the largest loan"):
        found = creditdist.incremental_capital(store, LOAN | NEW | {"guarantor_id": "Agency"})
    assert found.attrs["factor"] == "0.8 B + 0.6 SE"


def test_each_step_of_a_comparison_is_the_change_between_two_tapes(store, tmp_path):
    tape, losses = linked_bank(), {}

    def step(name):
        losses[name] = expected_loss(tape)

    step("start")
    tape = tape.drop(index=22)
    step("repaid")
    tape.loc[[10, 21], "ead"] *= 2
    step("exposure")
    tape.loc[30, "guarantor_pd"], tape.loc[20, "pd"] = 0.05, 0.1
    step("pd")
    tape.loc[5, "collateral_value"], tape.loc[23, "guarantor_id"], tape.loc[41, "guarantor_id"] = (
        500,
        "",
        "O42",
    )
    step("mitigation")
    tape.loc[[20, 21], "group_id"], tape.loc[0, "group_id"] = "G9", ""
    step("groups")
    other = run(tmp_path / "b.zarr", tape[::-1], TRIALS, bridge=False, **FEATURES)
    found = creditdist.compare(store, other)
    changes = found["expected_loss_change"].to_series()
    assert list(changes[list(losses)[1:]]) == pytest.approx(list(np.diff(list(losses.values()))), rel=1e-9)
    assert changes[["model", "sampling", "new"]].abs().max() < 1e-9
    # A guarantor's PD and group touch the loans that it still guarantees, too.
    loans = found["loans"].to_series()
    assert loans[loans > 0].to_dict() == {"repaid": 1, "exposure": 2, "pd": 4, "mitigation": 3, "groups": 7}
    for name in ("value_at_risk", "expected_shortfall", "economic_capital"):
        assert found[f"{name}_change"].sum() == pytest.approx(float(found[f"total_{name}_change"]))
    sampling = found.sel(step="sampling")
    assert abs(sampling["expected_shortfall_change"]) < 3.5 * sampling["expected_shortfall_change_se"]


def test_weights_from_a_file_are_the_same_model_and_stay_in_the_store(store, tmp_path):
    tape, file = linked_bank(), tmp_path / "weights.csv"
    weights = tape.melt("obligor_id", ["country", "sector"], value_name="factor")
    weights.assign(weight=weights.pop("variable").map({"country": 3, "sector": 4})).to_csv(file, index=False)
    model = FEATURES["model"] | {"loadings": str(file)}
    other = run(tmp_path / "b.zarr", tape.drop(columns="collateral_type"), TRIALS, bridge=False, model=model)
    file.unlink()
    again = creditdist.replay(other, tmp_path / "c.zarr")
    assert again["total_value_at_risk"].equals(creditdist.open_cube(other)["total_value_at_risk"])
    found = creditdist.compare(other, store)
    assert found["loans"].to_series().loc[lambda loans: loans > 0].to_dict() == {"mitigation": 16}
    loan = creditdist.incremental_capital(other, LOAN | {"obligor_id": "O40"})
    assert loan.attrs["factor"] == "0.8 A + 0.6 SE"
    with pytest.raises(InputError, match="the run has no guarantees"):
        creditdist.incremental_capital(other, LOAN | {"obligor_id": "O40", "guarantor_id": "O1"})


def test_returns_and_tranches_are_on_the_whole_exposure(store):
    tape, loss = linked_bank(), expected_loss(linked_bank())
    exposure = tape["ead"].sum()
    for by in ("country", "group"):
        returns = creditdist.raroc(store, by=by)
        assert returns["exposure"].sum() == pytest.approx(exposure)
        assert returns["income"].sum() == pytest.approx(0.03 * exposure)
        assert returns["expected_loss"].sum() == pytest.approx(loss)
    whole = creditdist.price_tranches(store, ["0:100%"]).iloc[0]
    assert whole["detachment"] == pytest.approx(exposure)
    assert abs(whole["expected_loss"] - loss) < 3.5 * whole["expected_loss_se"]

    mixes = creditdist.optimize(store, required_return=0, points=0)
    assert mixes["return_rate"].sel(mix="current") == pytest.approx(0.03 - loss / exposure)
    best = mixes.sel(mix="es")
    multiple = tape["sector"].map(best["multiple"].to_series())
    scaled = full_run(
        tape.assign(ead=tape["ead"] * multiple, collateral_value=tape["collateral_value"] * multiple)
    )
    assert best["expected_loss"] == pytest.approx(float(scaled["total_expected_loss"]))
    error = np.hypot(best["expected_shortfall_se"], scaled["total_expected_shortfall_se"])
    assert abs(best["expected_shortfall"] - scaled["total_expected_shortfall"]) < 3.5 * error


@pytest.mark.parametrize("model", [{}, {"copula": "t", "degrees_of_freedom": 8}], ids=str)
def test_reverse_stress_finds_the_nearest_levels_through_guarantees(model):
    tape = linked_bank(33).assign(pd=0.02, country="NO")
    # Most of the book is lost only with a guarantor in the other sector, and some of it within a group.
    backed = (tape["sector"] == "A") & (tape.index != 30)
    tape.loc[backed, "guarantor_id"] = "O2"
    tape.loc[tape["sector"] == "B", ["ead", "collateral_value"]] = 5, 0
    model = FEATURES["model"] | model | {"loadings": {"sector": 1, "country": 0.5}}
    spec = (
        {"portfolio": tape, "simulation": {"trials": 2**11, "sampler": "plain"}} | FEATURES | {"model": model}
    )
    found, inputs = creditdist.reverse(spec, 60), read_inputs(spec)
    assert list(found.levels.index) == ["A", "B", "NO"]
    assert found.sectors["exposure"].sum() == pytest.approx(tape["ead"].sum())

    def loss(levels):
        stress = {"mode": "given", "levels": dict(zip(found.levels.index, levels, strict=True))}
        case = inputs.case(ScenarioSpec(name="at", factor_stress=stress))
        return expected_losses(case.exposures, case.model).sum()

    # At the nearest point of a surface, the levels are the matrix times the slope.
    levels = found.levels.to_numpy()
    pull = inputs.base.model.factor_correlation @ optimize.approx_fprime(levels, loss, 1e-3)
    assert loss(levels) == pytest.approx(60, rel=1e-4)
    assert levels / levels.sum() == pytest.approx(pull / pull.sum(), abs=2e-3)
