"""The capital that a proposed loan would add to the base book."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from creditdist.arrays import Floats
from creditdist.attribution.trials import check_replay
from creditdist.errors import warn
from creditdist.model.amortisation import AMORTISATIONS
from creditdist.model.definition import LossModel
from creditdist.model.factors import index_law, index_weights
from creditdist.model.outcomes import earning_years
from creditdist.risk.increment import increments
from creditdist.simulation.plan import Plan
from creditdist.spec.scenario import BASE
from creditdist.store.backend import StoreAddress
from creditdist.store.stored_run import StoredRun
from creditdist.studies.circle import Circle
from creditdist.studies.loan_tails import outcome_tails, redrawn_tails, split_tails
from creditdist.studies.placing import index_name
from creditdist.studies.proposal import Proposal
from creditdist.studies.raroc import USUAL_HURDLE, basis_of, check_rates, with_returns
from creditdist.variables import INCREMENT, RETURNS, described


def incremental_capital(
    store: StoreAddress,
    loan: Mapping[str, Any],
    confidence: float | None = None,
    *,
    hurdle: float = USUAL_HURDLE,
    cost: float = 0.0,
) -> xr.Dataset:
    """The rise in the base book's `economic_capital`, `value_at_risk` and `expected_shortfall` from `loan`.

    `loan` has a tape's fields, as in {"ead": 5e6, "lgd": 0.45, "pd": 0.01, "sector": "Energy"}. With the
    `obligor_id` of a borrower on the tape, it defaults together with that borrower's other loans. Under
    migration it needs a `rating`, and its `maturity`, `coupon` and `amortisation` count. The result also has
    the loan's IRB capital and the figures of `raroc`; its attributes say how the loan was read.
    """
    check_rates(hurdle, cost)
    run = StoredRun.open(store)
    level, base = run.confidence(confidence), run.case(BASE)
    proposal = Proposal.of(run, base, loan)
    circle, plan = Circle.of(base, proposal), _with_index(run.plan(BASE), proposal.model)
    if proposal.moves_guarantor and circle.earlier is not None:
        warn(
            "the guarantor is not on the tape, so it follows the largest loan that it guarantees, now this"
            " one, and the figures include that change; to settle its factors, give it a row on the tape"
        )
    row, mean, total = proposal.row, circle.added_expected_loss, run.totals(BASE)
    with threadpool_limits(1):
        check_replay(plan, total.losses)
        if not circle.is_alone:
            var, shortfall = increments(*redrawn_tails(total, plan, circle, level), level)
        elif base.model.is_one_year_default:
            var, shortfall = increments(*split_tails(total, plan, base, proposal, level), level)
        else:
            before, after, copies = outcome_tails(total, plan, circle, level)
            var, shortfall = increments(before, after, level, copies)
    figures = {
        "exposure": row["ead"],
        "expected_loss": mean,
        "regulatory_capital": proposal.regulatory_capital,
    }
    for name, rise in (
        ("value_at_risk", var),
        ("expected_shortfall", shortfall),
        ("economic_capital", var - mean),
    ):
        figures |= {name: rise.value, f"{name}_se": rise.error}
    result = xr.Dataset({name: ((), value, described(name, INCREMENT)) for name, value in figures.items()})
    result["income"] = row["ead"] * row.get("spread", np.nan)
    if base.model.horizon.years > 1:
        yearly = mean / earning_years(circle.exposures, circle.model)[-1]
        result["yearly_expected_loss"] = (), yearly, described("yearly_expected_loss", RETURNS)
    weights = index_weights(proposal.model)[proposal.exposures.factor[0]]
    return with_returns(result, hurdle, cost).assign_attrs(
        {name: float(row[name]) for name in ("pd", "lgd", "asset_correlation")}
        | _terms(proposal)
        | basis_of(base.model),
        factor=index_name(base.factors, weights / np.linalg.norm(weights)),
        new_obligor=proposal.obligor is None,
        confidence=level,
    )


def _terms(proposal: Proposal) -> dict[str, Any]:
    """What the loan's loss depends on besides, under migration or run-off."""
    loan, migration, found = proposal.exposures, proposal.model.migration, dict[str, Any]()
    if migration and loan.grading:
        found["grade"] = migration.grades[loan.grading.grade[0]]
    if loan.terms and loan.terms.values is None:
        found |= {
            "maturity": float(loan.terms.maturity[0]),
            "amortisation": AMORTISATIONS[loan.terms.amortisation[0]],
        }
        found |= {} if np.isnan(loan.terms.coupon[0]) else {"coupon": float(loan.terms.coupon[0])}
    return found


def _with_index(plan: Plan, model: LossModel) -> Plan:
    """The plan, whose trials also give the last indexes of `model` that the run did not have."""
    if model.n_indexes == plan.model.n_indexes:
        return plan
    known, added = np.split(index_law(model).loadings, [plan.model.n_indexes])

    def extended(stored: Floats) -> Floats:
        # Another machine may have chosen other principal components, so turn these onto the stored ones.
        left, _, right = np.linalg.svd(known.T @ stored)
        return np.vstack([stored, added @ left @ right])

    law, later = plan.economy.law, plan.economy.later
    law = replace(law, mean=np.pad(law.mean, (0, len(added))), loadings=extended(law.loadings))
    later = later and replace(later, loadings=extended(later.loadings))
    return replace(plan, economy=replace(plan.economy, law=law, later=later))
