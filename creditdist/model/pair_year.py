"""One year's joint moves of two obligors, given their indexes.

The t scale, a stochastic correlation and their group's term are drawn afresh each year, and are averaged out
by the trapezoid rule. Given those too, the two are independent, or in a group of correlation 1 move as one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import special

from creditdist.arrays import Floats, Ints
from creditdist.model.conditional import ConditionalPds
from creditdist.model.copula import normal_nodes, t_scale
from creditdist.model.definition import LossModel

# The trapezoid rule's step, in standard deviations of a normal integrand. Its error is then 3e-4 at most.
STEP, REACH = 1.5, 6.0
NEGLIGIBLE = 1e-6
FIXED = np.zeros(1), np.ones(1)
_VALUES_AT_ONCE, _VALUES_KEPT = 2**19, 2**24


@dataclass(frozen=True)
class PairYear:
    """`entries` places the thresholds in `pds`, by obligor, row and grade. `shared` ties own terms."""

    model: LossModel
    pds: ConditionalPds
    entries: Ints
    shared: float

    def transition(self, indexes: Floats, *rows: Ints) -> Callable[[Floats], Floats]:
        """From chances by point and starting `rows`, to those of both ending in given grades or worse.

        `indexes` is by obligor and point. Default counts as a last row and grade.
        """
        size, weights, points = self.entries.shape[1] + 1, self._fresh[-1], indexes.shape[1]
        starts = len(rows[0]) * len(rows[1])
        work = len(weights) * size * (starts * size if self._as_one else len(rows[1]))
        together = max(_VALUES_AT_ONCE // work, 1)

        def tables(start: int) -> tuple[Floats, ...]:
            first, second = map(self._worse, self.entries, indexes[:, start : start + together], rows)
            if self._as_one:
                both = np.minimum(first[:, :, None, :, None], second[:, None, :, None])
                return ((both.reshape(-1, len(weights)) @ weights).reshape(len(first), starts, -1),)
            return (
                (first * weights).transpose(0, 2, 3, 1).reshape(len(first), -1, len(rows[0])),
                second.transpose(0, 3, 1, 2).reshape(len(first), -1, size),
            )

        kept = points * (starts * size**2 if self._as_one else work) <= _VALUES_KEPT
        tables_at = cache(tables) if kept else tables

        def moved(state: Floats, start: int) -> Floats:
            own, (first, *second) = state[start : start + together], tables_at(start)
            if self._as_one:
                return np.asarray((own.reshape(len(own), 1, -1) @ first).reshape(-1, size, size))
            return np.asarray((first @ own).reshape(len(own), size, -1) @ second[0])

        return lambda state: np.concatenate([moved(state, start) for start in range(0, points, together)])

    @property
    def _as_one(self) -> bool:
        return self.shared > 1 - NEGLIGIBLE

    def _worse(self, entries: Ints, index: Floats, rows: Ints) -> Floats:
        """One obligor's chance of each grade or worse, by point, row, grade and fresh draw."""
        scale, own_score, common, _ = self._fresh
        size, factor, score = entries.shape[1] + 1, np.repeat(index, len(scale)), None
        if stochastic := self.model.stochastic_correlation:
            score = stochastic.link * factor + np.sqrt(1 - stochastic.link**2) * np.tile(
                own_score, len(index)
            )
        alive = rows[rows < size - 1]
        scores = self.pds[entries[alive].ravel()].scores(factor, np.tile(scale, len(index)), score)
        scores = scores.reshape(len(alive), size - 1, len(index), -1).transpose(2, 0, 1, 3)
        if self.shared and not self._as_one:
            scores = (scores - np.sqrt(self.shared) * common) / np.sqrt(1 - self.shared)
        chances = np.ones((len(index), len(rows), size, len(scale)))
        chances[:, : len(alive), 1:] = special.ndtr(scores)
        return chances

    @cached_property
    def _fresh(self) -> Floats:
        """As rows: the t scale, the correlation's own score, the group's term, and their weights."""
        freedom, shared = self.model.degrees_of_freedom, self.shared
        scores, weights = normal_nodes(min(0.8, 0.13 * freedom), REACH) if freedom else FIXED
        group_step = STEP * np.sqrt((1 - shared) / (1 + shared))
        points, weight = product_rule(
            (t_scale(scores, freedom) if freedom else np.ones(1), weights),
            normal_nodes(1, 4) if self.model.stochastic_correlation else FIXED,
            normal_nodes(group_step, REACH) if shared and not self._as_one else FIXED,
        )
        return np.vstack([points, weight])


def product_rule(*rules: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
    """Points, by rule and point, and their weights."""
    points, weights = (every_combination(*lines) for lines in zip(*rules, strict=True))
    return points, weights.prod(axis=0)


def every_combination(*lines: Floats) -> Floats:
    return np.array(np.meshgrid(*lines, indexing="ij")).reshape(len(lines), -1)
