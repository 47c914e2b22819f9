"""Mehler's formula, which sums the covariances of all pairs of defaults with no obligor × obligor matrix.

Two defaults with thresholds c and c′ and latent correlation r have covariance Σₖ rᵏ aₖ(c) aₖ(c′), with
aₖ = φ Heₖ₋₁ / √k!. As r is a product of two loadings and a correlation of indexes, each order k sums over the
obligors an index at a time, and then over the pairs of indexes.
"""

import numpy as np

from creditdist.arrays import Floats
from creditdist.errors import Fault, InputError

_HIGHEST_CORRELATION = 0.999
_PAIRS_AT_ONCE = 2**18
# Rows × orders × pairs of indexes: about a minute.
_MOST_WORK = 1e12


def between_indexes(left: Floats, right: Floats, first: Floats, second: Floats) -> Floats:
    """Σₖ leftₖᵀ Cᵏ rightₖ for each row of `left` and `right`, which are by order k, row and index.

    C is `first` @ `second`ᵀ, and comes in strips.
    """
    total, rows = np.zeros(right.shape[1]), max(_PAIRS_AT_ONCE // len(first), 1)
    for start in range(0, len(first), rows):
        own = slice(start, start + rows)
        strip = first[own] @ second.T
        power = np.ones_like(strip)
        for one, other in zip(left, right, strict=True):
            power *= strip
            total += ((one @ power.T) * other[:, own]).sum(axis=1)
    return total


def check_correlations(method: str, asset_correlation: Floats) -> None:
    """Nearer to 1, the series takes too many orders."""
    if (highest := asset_correlation.max(initial=0)) > _HIGHEST_CORRELATION:
        raise InputError(
            Fault(
                f"{method} does not cover an asset correlation of {highest:g}",
                f"keep correlations at or below {_HIGHEST_CORRELATION}, or simulate with `creditdist run`",
            )
        )


def check_work(method: str, orders: float, indexes: int, rows: int) -> None:
    # Raising the indexes' correlations to the next power costs as much as some twenty rows.
    if (rows + 20) * orders * indexes**2 > _MOST_WORK:
        problem = f"{method} would take too long for {indexes:,} indexes"
        raise InputError(Fault(problem, "use coarser loadings, or simulate with `creditdist run`"))
