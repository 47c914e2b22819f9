"""The book's largest losses without and with loans to one obligor that stands alone, in the same economies.

Each stored trial is split into one for each outcome of the obligor, with its chance in that trial. So the
loan brings no luck of its own, and even a tiny one is measured well.
"""

import numpy as np

from creditdist.arrays import Bools, Floats
from creditdist.attribution.large_names import loss_terms
from creditdist.attribution.moving.book import OutcomeBook
from creditdist.attribution.moving.chances import Chances
from creditdist.attribution.moving.pieces import Pieces
from creditdist.model.conditional import ConditionalPds
from creditdist.model.definition import LossModel
from creditdist.model.stochastic_correlation import threshold_probits
from creditdist.risk.tail import Tail
from creditdist.simulation.schedule import FEWEST_BLOCKS
from creditdist.studies.desk.circle import Circle
from creditdist.studies.desk.redrawing import CIRCLE_STREAM
from creditdist.studies.desk.trials import StoredTrials

_MOST_SPLIT_TRIALS = 2**24


def split_tails(
    stored: StoredTrials, circle: Circle, whole: LossModel, confidence: float
) -> tuple[Tail, Tail]:
    """For an obligor that can only survive or default. `whole` is the excerpt's model."""
    own, model, held = circle.exposures, circle.model, ~circle.is_new
    terms = loss_terms(own.ead, own.lgd, own.lgd_k, model)
    amounts = np.stack([held, np.ones(len(held))]) @ terms.amounts
    probit = threshold_probits(own.default_prob, own.asset_correlation, model)
    pds = ConditionalPds.of(probit, own.asset_correlation, model)

    # Trials that cannot come near VaR even with the default are left as they are.
    wanted, _ = stored.reaching(confidence, circle.spans.sum())
    trials, losses, weights = stored.some(wanted, circle, whole), stored.total.losses, stored.total.weights
    prob, others, added = np.zeros_like(losses), losses.copy(), np.zeros((2, *losses.shape))
    prob[wanted] = trials.default_probs(pds, 0)[0]
    added[:, wanted] = amounts @ trials.supposed_lgds(terms.curves, model.lgd, 0)
    others[wanted] -= _own_losses(
        stored, circle, wanted, confidence, prob[wanted] * (held @ (own.ead * own.lgd))
    )
    # Doubling the trials halves their weights in a mean, which the 2 undoes.
    split = 2 * np.hstack([weights * (1 - prob), weights * prob])
    before, after = (Tail.of(np.hstack([others, others + loss]), split, confidence) for loss in added)
    return before, after


def outcome_tails(
    stored: StoredTrials, circle: Circle, whole: LossModel, confidence: float
) -> tuple[Tail, Tail, int]:
    """For one with many outcomes, whose number comes last. Only trials that may come near VaR are kept."""
    book = OutcomeBook.of(circle.exposures, circle.model)
    outcomes, grades, only = book.losses.fixed.shape[1], book.losses.grades, np.zeros(1, np.int64)
    # The held loans' losses, and all loans'.
    parts, pieces = np.stack([~circle.is_new, np.ones(len(circle.is_new))]), Pieces.of(book, only)
    fixed, amounts = parts @ book.losses.fixed, (parts @ pieces.shares).reshape(2, *pieces.amounts.shape)

    wanted, floor = stored.reaching(confidence, circle.spans.sum())
    kept = max(int(wanted.sum(axis=1).max()), 1)
    blocks = min(max(_MOST_SPLIT_TRIALS // (kept * outcomes), FEWEST_BLOCKS), len(wanted))
    wanted[blocks:] = False
    trials = stored.some(wanted, circle, whole)
    chances = Chances.of(book.exposures, book.model, only, book.losses.periods).given(trials.states)[0]
    chances = chances.clip(min=0).astype(float)
    chances /= chances.sum(axis=0)
    rates = pieces.rates(trials.states.by_draw().factors, np.random.default_rng([stored.seed, CIRCLE_STREAM]))
    own = np.repeat(fixed[..., None], len(trials.losses), axis=-1)
    own[:, grades:] += np.einsum("apy,pyt->ayt", amounts, rates)
    own += trials.losses - _own_losses(stored, circle, wanted, confidence, (chances * own[0]).sum(axis=0))

    filled = np.arange(kept) < wanted[:blocks].sum(axis=1, keepdims=True)
    losses, weights = np.full((2, outcomes, blocks, kept), floor), np.zeros((outcomes, blocks, kept))
    losses[..., filled] = own
    # A mean is over a block's places, which are not as many as its trials.
    weights[:, filled] = trials.weights * chances * (outcomes * kept / wanted.shape[1])
    *sides, weights = (each.swapaxes(0, 1).reshape(blocks, -1) for each in (*losses, weights))
    before, after = (Tail.of(each, weights, confidence) for each in sides)
    return before, after, outcomes


def _own_losses(
    stored: StoredTrials, circle: Circle, wanted: Bools, confidence: float, mean: Floats
) -> Floats:
    """What the obligor lost in the stored trials, or else its `mean` there."""
    if not stored.replayed(circle, confidence).any():
        return mean
    return np.asarray(stored.own_losses(wanted, circle.members, np.ones((1, 1)))[0])
