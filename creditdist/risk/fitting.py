"""Making low-noise contributions add up to a total that was estimated otherwise."""

import numpy as np

from creditdist.arrays import Floats

_EDGE = 1e-15
_WIDEST_SEARCH = 40.0


def fit_to_total(values: Floats, ceilings: Floats, sizes: Floats, total: float) -> tuple[Floats, Floats]:
    """`values`, moved so that they sum to `total`, and the share of a small gap that each takes.

    The gap is the luck of who defaulted, whose variance is size × value × (1 − value / ceiling), so it falls
    mostly on the large names. Moving the log-odds of value / ceiling in proportion to size shares it out in
    that way, and keeps every value between 0 and its ceiling.
    """
    from scipy.optimize import brentq

    if not ceilings.any():
        return np.zeros(len(values)), np.zeros(len(values))
    share = np.clip(values / np.where(ceilings > 0, ceilings, 1), _EDGE, 1 - _EDGE)
    against = (1 - share) / share
    sizes = sizes / sizes.max()
    # Not in a closure, which SciPy would hold on to until the next garbage collection.
    given = against, sizes, ceilings, total

    start = _gap(0.0, *given)
    ends = -np.sign(start) * np.array([1.0, 4.0, _WIDEST_SEARCH])
    end = next((end for end in ends if _gap(end, *given) * start < 0), None)
    rate = _moved(ends[-1] if end is None else brentq(_gap, 0.0, end, given, xtol=1e-9), against, sizes)
    fitted = ceilings * rate
    # Rates before and after are averaged, since a rate that is driven to 0 or 1 has taken its share.
    rate = (rate + _moved(0.0, against, sizes)) / 2
    variance = sizes * ceilings * rate * (1 - rate)
    return fitted * (total / fitted.sum() if fitted.any() else 0.0), variance / variance.sum()


def _moved(step: float, against: Floats, sizes: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.asarray(1 / (1 + against * np.exp(-np.sinh(step) * sizes)))


def _gap(step: float, against: Floats, sizes: Floats, ceilings: Floats, total: float) -> float:
    return float(ceilings @ _moved(step, against, sizes)) - total


def fit_between(
    values: Floats, floors: Floats, ceilings: Floats, sizes: Floats, total: float
) -> tuple[Floats, Floats]:
    """The same for values that lie between `floors`, which may be negative, and `ceilings`."""
    fitted, shares = fit_to_total(values - floors, ceilings - floors, sizes, total - floors.sum())
    return fitted + floors, shares
