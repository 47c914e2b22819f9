"""The capital that a proposed loan would add to the base book.

Each stored trial is split in two: the loan's obligor survives, or it defaults, with its PD in that trial. So
the loan brings no luck of its own, and even a tiny one is measured well. An obligor with a group or
guarantees does not default by itself, so its whole circle meets each stored economy afresh, several times.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from creditdist.arrays import Floats, Ints
from creditdist.attribution.large_names import loss_terms
from creditdist.attribution.trials import SomeTrials, check_replay
from creditdist.errors import warn
from creditdist.model.conditional import ConditionalPds
from creditdist.model.definition import LossModel
from creditdist.model.factors import index_law, index_weights
from creditdist.model.stochastic_correlation import threshold_probits
from creditdist.risk.increment import increments
from creditdist.risk.sample import Sample
from creditdist.risk.tail import FEWEST_TAIL_TRIALS, Tail
from creditdist.scenarios.case import Case
from creditdist.simulation.plan import Plan
from creditdist.simulation.skipping.simulator import Skipping
from creditdist.spec.scenario import BASE
from creditdist.store.backend import StoreAddress
from creditdist.store.stored_run import StoredRun
from creditdist.studies.circle import Circle
from creditdist.studies.placing import index_name
from creditdist.studies.proposal import Proposal
from creditdist.studies.raroc import USUAL_HURDLE, check_rates, with_returns
from creditdist.variables import INCREMENT, described

# Apart from the streams of the blocks, of the pilot and of the attribution.
_CIRCLE_STREAM = 20
# With more repeats, a trial's copies would pass for a lattice of losses.
_MOST_REPEATS, _MOST_TRIALS, _MOST_OBLIGOR_TRIALS = 16, 2**23, 2**28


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
    `obligor_id` of a borrower on the tape, it defaults together with that borrower's other loans. The result
    also has the loan's IRB capital and the figures of `raroc`; its attributes say how the loan was read.
    """
    check_rates(hurdle, cost)
    run = StoredRun.open(store)
    level, base = run.confidence(confidence), run.case(BASE)
    proposal = Proposal.of(run, base, loan)
    circle, plan = Circle.of(base, proposal), _with_index(run.plan(BASE), proposal.model)
    row, mean, total = proposal.row, circle.added_expected_loss, run.totals(BASE)
    with threadpool_limits(1):
        check_replay(plan, total.losses)
        if circle.is_alone:
            tails = _split_tails(total, plan, base, proposal, level)
        else:
            tails = _redrawn_tails(total, plan, circle, level)
        var, shortfall = increments(*tails, level)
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
    weights = index_weights(proposal.model)[proposal.exposures.factor[0]]
    return with_returns(result, hurdle, cost).assign_attrs(
        {name: float(row[name]) for name in ("pd", "lgd", "asset_correlation")},
        factor=index_name(base.factors, weights / np.linalg.norm(weights)),
        new_obligor=proposal.obligor is None,
        confidence=level,
    )


def _with_index(plan: Plan, model: LossModel) -> Plan:
    """The plan, whose trials also give a last index of `model` that the run did not have."""
    if model.n_indexes == plan.model.n_indexes:
        return plan
    law, loadings = plan.economy.law, index_law(model).loadings
    # Another machine may have chosen other principal components, so turn these onto the stored ones.
    left, _, right = np.linalg.svd(loadings[:-1].T @ law.loadings)
    law = replace(
        law, mean=np.append(law.mean, 0), loadings=np.vstack([law.loadings, loadings[-1] @ left @ right])
    )
    return replace(plan, economy=replace(plan.economy, law=law))


def _split_tails(
    total: Sample, plan: Plan, base: Case, proposal: Proposal, confidence: float
) -> tuple[Tail, Tail]:
    """The book's losses without the loan, and with it."""
    book, loan, model = base.exposures, proposal.exposures, base.model
    held: Ints = np.flatnonzero(book.obligor == proposal.obligor)
    ead, lgd, lgd_k = (
        np.append(getattr(book, name)[held], getattr(loan, name)) for name in ("ead", "lgd", "lgd_k")
    )
    terms, factor = loss_terms(ead, lgd, lgd_k, model), int(loan.factor[0])
    amounts = np.stack([terms.amounts[:-1].sum(axis=0), terms.amounts.sum(axis=0)])
    probit = threshold_probits(loan.default_prob, loan.asset_correlation, model)
    pds = ConditionalPds.of(probit, loan.asset_correlation, model)
    watched = None if proposal.obligor is None else plan.simulator.watching(np.array([proposal.obligor]))

    losses, weights = total.losses, total.weights
    # Trials that cannot come near VaR even with the default are left as they are.
    floor = total.tail().quantile(4 * (1 - confidence)) - ead.sum()
    prob: Floats = np.zeros_like(losses)
    others, added = losses.copy(), np.zeros((2, *losses.shape))
    for block in range(len(losses)):
        trials = SomeTrials.draw(plan, losses, range(block, block + 1), floor)
        own = np.flatnonzero(losses[block] >= floor)
        prob[block, own] = trials.default_probs(pds, factor)[0]
        added[:, block, own] = amounts @ trials.supposed_lgds(terms.curves, model.lgd, factor)
        if watched is not None:
            log = watched.events(trials.states)
            others[block, own[log.trial]] -= log.loss
    # Doubling the trials halves their weights in a mean, which the 2 undoes.
    split = 2 * np.hstack([weights * (1 - prob), weights * prob])
    before, after = (Tail.of(np.hstack([others, others + loss]), split, confidence) for loss in added)
    return before, after


def _redrawn_tails(total: Sample, plan: Plan, circle: Circle, confidence: float) -> tuple[Tail, Tail]:
    """The same, with the circle's stored losses taken out of each trial and fresh ones put in."""
    losses, exposures = total.losses, circle.exposures
    most = min(_MOST_TRIALS, _MOST_OBLIGOR_TRIALS // len(exposures.count))
    repeats = int(np.clip(most // losses.size, 1, _MOST_REPEATS))
    simulator, earlier = Skipping.prepare(exposures, circle.model), None
    if circle.old_group is not None:
        earlier = Skipping.prepare(replace(exposures, group=circle.old_group), circle.model)
    watched = plan.simulator.watching(circle.members) if len(circle.members) else None
    floor = total.tail().quantile(4 * (1 - confidence)) - exposures.ead.sum()
    before, after = (np.repeat(losses[:, None], repeats, axis=1) for _ in range(2))
    for block in range(len(losses)):
        own, rng = (
            np.flatnonzero(losses[block] >= floor),
            np.random.default_rng([plan.seed, _CIRCLE_STREAM, block]),
        )
        states, others = plan.trials(block).states.select(own), losses[block, own]
        if watched is not None:
            log = watched.events(states)
            others = others - np.bincount(log.trial, log.loss, len(own))
        scores = states.correlation_scores
        states = states._replace(
            factors=states.factors[circle.indexes],
            correlation_scores=scores[circle.indexes] if len(scores) else scores,
        )
        for repeat in range(repeats):
            # The stored own scores are other names' luck.
            fresh = states._replace(
                own_scores=rng.standard_normal(states.own_scores.shape),
                key=rng.integers(2**64, size=len(own), dtype=np.uint64),
            )
            held, added = simulator.losses(fresh)
            after[block, repeat, own] = others + held + added
            before[block, repeat, own] = others + (held if earlier is None else earlier.losses(fresh)[0])
    weights = np.tile(total.weights, repeats)
    old, new = (Tail.of(each.reshape(weights.shape), weights, confidence) for each in (before, after))
    seen = np.count_nonzero((after != before) & (after >= new.quantile(1 - confidence)))
    if seen < FEWEST_TAIL_TRIALS and circle.added_expected_loss > 0:
        warn(
            f"the loan loses in only {seen} trials of the tail, so its capital is small, but neither the"
            " figure nor its error can be trusted; run with more trials"
        )
    return old, new
