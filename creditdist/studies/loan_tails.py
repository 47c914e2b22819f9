"""The base book's largest losses without a proposed loan, and with it, in the same economies.

Each stored trial is split into one for each outcome of the loan's obligor, with its chance in that trial. So
the loan brings no luck of its own, and even a tiny one is measured well. An obligor with a group or
guarantees does not default by itself, so its whole circle meets each stored economy afresh, several times.
"""

from dataclasses import replace

import numpy as np

from creditdist.arrays import Floats, Ints
from creditdist.attribution.large_names import loss_terms
from creditdist.attribution.moving.book import OutcomeBook
from creditdist.attribution.moving.chances import Chances
from creditdist.attribution.moving.pieces import Pieces
from creditdist.attribution.trials import SomeTrials
from creditdist.errors import warn
from creditdist.model.conditional import ConditionalPds
from creditdist.model.stochastic_correlation import threshold_probits
from creditdist.risk.sample import Sample
from creditdist.risk.tail import FEWEST_TAIL_TRIALS, Tail
from creditdist.scenarios.case import Case
from creditdist.simulation.choosing import simulator_for
from creditdist.simulation.plan import Plan
from creditdist.simulation.schedule import FEWEST_BLOCKS
from creditdist.studies.circle import Circle
from creditdist.studies.proposal import Proposal

# Apart from the streams of the blocks, of the pilot and of the attribution.
_CIRCLE_STREAM = 20
# With more repeats, a trial's copies would pass for a lattice of losses.
_MOST_REPEATS, _MOST_TRIALS, _MOST_OBLIGOR_TRIALS = 16, 2**23, 2**28
_MOST_SPLIT_TRIALS = 2**24


def split_tails(
    total: Sample, plan: Plan, base: Case, proposal: Proposal, confidence: float
) -> tuple[Tail, Tail]:
    """For an obligor that stands alone, and can only survive or default."""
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


def outcome_tails(total: Sample, plan: Plan, circle: Circle, confidence: float) -> tuple[Tail, Tail, int]:
    """For one with many outcomes, whose number comes last. Only trials that may come near VaR are kept."""
    book = OutcomeBook.of(circle.exposures, circle.model)
    outcomes, grades, only = book.losses.fixed.shape[1], book.losses.grades, np.zeros(1, np.int64)
    chances = replace(
        Chances.of(book.exposures, book.model, only, book.losses.periods), factor=circle.indexes
    )
    # The held loans' losses, and all loans'.
    parts = np.ones((2, len(book.exposures.ead)))
    parts[0, -1] = 0
    pieces = Pieces.of(book, only)
    fixed, amounts = parts @ book.losses.fixed, (parts @ pieces.shares).reshape(2, *pieces.amounts.shape)
    watched = plan.simulator.watching(circle.members)

    floor = total.tail().quantile(4 * (1 - confidence)) - _range(circle)
    kept = max(int(np.count_nonzero(total.losses >= floor, axis=1).max()), 1)
    blocks = min(max(_MOST_SPLIT_TRIALS // (kept * outcomes), FEWEST_BLOCKS), len(total))
    losses, weights = np.full((2, blocks, outcomes, kept), floor), np.zeros((blocks, outcomes, kept))
    for block in range(blocks):
        trials = SomeTrials.draw(plan, total.losses, range(block, block + 1), floor)
        own, log = slice(len(trials.losses)), watched.events(trials.states)
        others = trials.losses - np.bincount(log.trial, log.loss, own.stop)
        rng = np.random.default_rng([plan.seed, _CIRCLE_STREAM, block])
        rates = pieces.rates(trials.states.by_draw().factors[:, circle.indexes], rng)
        losses[:, block, :, own] = others + fixed[..., None]
        losses[:, block, grades:, own] += np.einsum("apy,pyt->ayt", amounts, rates)
        split = chances.given(trials.states)[0].clip(min=0).astype(float)
        weights[block, :, own] = trials.weights * split / split.sum(axis=0)
    # A mean is over a block's places, which are not as many as its trials.
    weights = weights.reshape(blocks, -1) * (outcomes * kept / plan.block_size)
    before, after = (Tail.of(each.reshape(blocks, -1), weights, confidence) for each in losses)
    return before, after, outcomes


def redrawn_tails(total: Sample, plan: Plan, circle: Circle, confidence: float) -> tuple[Tail, Tail]:
    """With the circle's stored losses taken out of each trial, and fresh ones put in."""
    losses, exposures = total.losses, circle.exposures
    most = min(_MOST_TRIALS, _MOST_OBLIGOR_TRIALS // len(exposures.count))
    repeats = int(np.clip(most // losses.size, 1, _MOST_REPEATS))
    kind = simulator_for(circle.model)
    # The skipping kernel's buckets are by factor, so they cannot follow a guarantor that moves.
    arrangement = None if circle.model.is_one_year_default else kind.arrange(exposures)
    simulator = kind.prepare(exposures, circle.model, arrangement)
    earlier = kind.prepare(circle.earlier, circle.model, arrangement) if circle.earlier else None
    watched = plan.simulator.watching(circle.members) if len(circle.members) else None
    floor = total.tail().quantile(4 * (1 - confidence)) - _range(circle)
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
            factors=states.factors.take(circle.indexes, axis=-2),
            correlation_scores=scores.take(circle.indexes, axis=-2) if scores.shape[-2] else scores,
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


def _range(circle: Circle) -> float:
    """The most by which the circle and the loan can raise a trial's loss."""
    if circle.model.is_one_year_default:
        return float(circle.exposures.ead.sum())
    least, most = OutcomeBook.of(circle.exposures, circle.model).bounds
    return float(most.clip(min=0).sum() - least.clip(max=0).sum())
