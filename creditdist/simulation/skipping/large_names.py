"""Finding, from the book alone, the obligors whose defaults the sampler must be able to bring about.

A pilot cannot find them: a name with a PD of one in a million may rule ES, and never default in it.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from creditdist.arrays import Bools, Floats, Ints
from creditdist.simulation.simulator import LARGE_NAMES

_LARGE_SHARE = 0.1
_MOST_RACES = LARGE_NAMES // 2
# Large names are classed by amount, in powers of this. A class is rare if so few of it default in a year.
_CLASS_RATIO, _RARE_DEFAULTS = 2, 0.005


@dataclass(frozen=True)
class Names:
    """By obligor. A group counts as one name, its first member, and the others have no `amount`."""

    amount: Floats
    default_prob: Floats
    count: Ints
    others_loss: float = 0.0


class LargeNames(NamedTuple):
    """Each of `alone` has a score to itself. The obligors of each of `races` share one."""

    alone: Ints
    races: list[Ints]

    def rows(self, obligors: int) -> Ints:
        """By obligor: its row of the large names' scores, or −1."""
        rows = np.full(obligors, -1)
        for row, own in enumerate([*self.alone[:, None], *self.races]):
            rows[own] = row
        return rows


def large_names(names: Names, bad_year_pd: Floats, order: Ints) -> LargeNames:
    """Those whose default alone is a good part of a bad year's loss. Among equals, `order` decides."""
    amount, large = _large(names, bad_year_pd)
    singles = order[large[order] & (names.count[order] == 1)]
    singles = singles[np.argsort(-amount[singles], kind="stable")]
    if not _rare_classes(names, amount, large, singles[:LARGE_NAMES]).any():
        return LargeNames(singles[:LARGE_NAMES], [])
    alone = singles[: LARGE_NAMES - _MOST_RACES]
    kind = _rare_classes(names, amount, large, alone)[order]
    kinds = np.unique(kind[kind > 0])
    races = np.array_split(kinds, min(len(kinds), _MOST_RACES)) if len(kinds) else []
    return LargeNames(alone, [order[np.isin(kind, race)] for race in races])


def has_rare_names_besides(names: Names, bad_year_pd: Floats, covered: Ints) -> bool:
    """Whether a scenario has made some. The bar is higher than a base's, so mild shocks keep its trials."""
    amount, large = _large(replace(names, others_loss=10 * names.others_loss), 10 * bad_year_pd)
    return bool(_rare_classes(names, amount, large, covered, _RARE_DEFAULTS / 4).any())


def _large(names: Names, bad_year_pd: Floats) -> tuple[Floats, Bools]:
    # Single precision, so that the rounding of a sum over facilities cannot change the choice.
    amount = names.amount.astype(np.float32)
    return amount, amount > np.float32(
        _LARGE_SHARE * (amount * names.count) @ bad_year_pd + _LARGE_SHARE * names.others_loss
    )


def _rare_classes(
    names: Names, amount: Floats, large: Bools, covered: Ints, rare: float = _RARE_DEFAULTS
) -> Ints:
    """By obligor: its class, counted from 1 for the largest amounts, if that class is rare; else 0."""
    others = large & (names.default_prob > 0)
    others[covered] = False
    kind = np.zeros(len(amount), np.int64)
    if others.any():
        kind[others] = 1 + np.log(amount[others].max() / amount[others].astype(float)) // np.log(_CLASS_RATIO)
    defaults = np.bincount(kind, names.default_prob * names.count).astype(np.float32)
    # Smaller names do not matter behind larger ones that default often.
    is_rare = np.append(False, np.cumsum(defaults[1:]) < rare)
    return np.where(is_rare[kind], kind, 0)
