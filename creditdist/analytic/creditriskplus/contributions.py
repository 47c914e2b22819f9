"""Each obligor's share of CreditRisk+'s figures. They are exact, and add up to the totals."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from creditdist.analytic.creditriskplus.solution import Solution
from creditdist.analytic.distribution import exceedance
from creditdist.arrays import Floats


def expected_losses(solution: Solution) -> Floats:
    return _by_obligor(solution, solution.risks.expected_loss) + solution.certain


def deviation_contributions(solution: Solution) -> Floats:
    """Each obligor's covariance with the book, over the book's standard deviation."""
    risks, bands = solution.risks, solution.bands
    amount = bands.unit * bands.step if solution.workbook else risks.amount
    covariance = risks.expected_loss * (amount + _systematic_amount(solution))
    return _by_obligor(solution, covariance / solution.standard_deviation)


def tail_contributions(solution: Solution, levels: Sequence[float]) -> tuple[Floats, Floats]:
    """To VaR and to ES, by level and obligor: its mean loss where the book's is at VaR, and in the tail.

    For defaults of size ν that come at the rate μ from sector k, E[their loss; L = x] is ν μ Pₖ(x − ν). Pₖ
    is the book's distribution with each economy weighted by that sector's variable.
    """
    law, risks, bands, weights = (
        solution.distribution,
        solution.risks,
        solution.bands,
        solution.sectors.weights,
    )
    positions = np.searchsorted(law.losses, [law.value_at_risk(level) for level in levels])
    rows, steps = np.arange(len(risks.index)), np.arange(solution.transform.defaults.shape[1])
    members = sparse.csr_array((np.ones(len(rows)), (risks.index, rows)), shape=(len(weights), len(rows)))
    # By level and size of a default: where the rest of the loss stands, after one place for below the window.
    rest = np.maximum(positions[:, None] + 1 - steps, 0)
    sums = np.zeros((len(rows), 2 * len(levels)))
    for sector, share in enumerate(weights.T):
        chance = np.append(0, solution.transform.given_default(sector).clip(min=0))
        above = exceedance(chance)
        by_step = (bands.unit * steps * np.vstack([chance[rest], above[rest]])).T
        own = slice(None) if share.all() else members[np.flatnonzero(share)].indices
        sums[own] += bands.matrix(own, share[risks.index[own]], len(steps)) @ by_step
    at, beyond = np.split(sums.T, 2)
    for row, (level, position) in enumerate(zip(levels, positions, strict=True)):
        at[row] /= law.probabilities[position]
        # What the losses above VaR lack of the tail's chance is at VaR itself.
        lacking = 1 - level - law.probabilities[position + 1 :].sum()
        beyond[row] = (beyond[row] + lacking * at[row]) / (1 - level)
        if solution.workbook:
            at[row] = _as_in_workbook(solution, level)
    return _by_obligor(solution, at) + solution.certain, _by_obligor(solution, beyond) + solution.certain


def _as_in_workbook(solution: Solution, level: float) -> Floats:
    """EL, and a share of the rest. That is the covariance's, but with the PD before banding."""
    risks, amount = solution.risks, solution.bands.unit * solution.bands.step
    shares = risks.defaults * amount * (amount + _systematic_amount(solution))
    capital = solution.value_at_risk(level) - solution.expected_loss
    return np.asarray(risks.expected_loss + capital * shares / shares.sum())


def _systematic_amount(solution: Solution) -> Floats:
    sectors = solution.sectors
    return np.asarray((sectors.weights @ sectors.covariances)[solution.risks.index])


def _by_obligor(solution: Solution, by_risk: Floats) -> Floats:
    result = np.zeros((*by_risk.shape[:-1], len(solution.certain)))
    result[..., solution.risks.obligors] = by_risk
    return result
