"""Correlated sectors as independent ones: each gives a share of its defaults to one common sector.

Where all sectors have the relative deviation s and the correlation c, that share is c, and the common
sector's variance is s²/c. A sector's two parts then add up to a gamma variable again, correlated as it was.
"""

import numpy as np

from creditdist.arrays import Floats
from creditdist.errors import Fault, InputError

_ROUNDS, _HALVINGS = 200, 60
_TINY = 1e-9


def split_off_common(loss: Floats, deviation: Floats, correlation: Floats) -> tuple[Floats, float, Floats]:
    """Each sector's common share, the common sector's relative variance, and that of what each sector keeps.

    `loss` is the sectors' expected loss, and `deviation` their relative one. The book's variance is kept.
    """
    swing = loss * deviation
    with_others = correlation @ swing - swing
    between = float(swing @ with_others)
    if abs(between) <= 1e-12 * float(swing @ swing):
        return np.zeros(len(loss)), 0.0, deviation**2
    if between < 0:
        problem = "CreditRisk+ does not cover factors whose correlations are negative on the whole"
        fix = "set `creditriskplus: {sectors: independent}`, or simulate the model with `creditdist run`"
        raise InputError(Fault(problem, fix, key="model.factor_correlation"))
    loading = _common_loadings(swing, with_others)
    # A share of 1 would leave the sector's own variance nothing to stand on.
    share = loading * np.minimum(deviation * (loading**2 @ loss) / (loading @ swing), 1)
    own = (1 - loading**2) * (deviation / np.maximum(1 - share, 1e-15)) ** 2
    return share, float((loading @ swing) / (share @ loss)) ** 2, own


def _common_loadings(swing: Floats, with_others: Floats) -> Floats:
    """Loadings b in (0, 1], for which bₖbₗ gives each sector its covariance with all the others.

    Where no such b exists, the book's variance is still matched.
    """
    loading = np.ones(len(swing))
    for _ in range(_ROUNDS):
        wanted = with_others / np.maximum(_others(loading * swing), np.finfo(float).tiny ** 0.5)
        loading = np.sqrt(loading * np.clip(wanted, _TINY**2, 1 / _TINY)).clip(_TINY, 1)
    low, high = np.log(_TINY), -np.log(_TINY)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        scaled = np.minimum(loading * np.exp(middle), 1)
        is_short = (scaled * swing) @ _others(scaled * swing) < swing @ with_others
        low, high = (middle, high) if is_short else (low, middle)
    return np.asarray(scaled)


def _others(values: Floats) -> Floats:
    return np.asarray(values.sum() - values)
