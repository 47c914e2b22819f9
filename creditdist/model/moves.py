"""Obligors' chances of each grade and of default over the horizon. Without migration there is one grade.

An obligor ends worse than grade j if its latent variable lies below the quantile of that chance. Its own
matrix is its segment's, with its own row for the grade that it starts in. With one draw, year t has the row
of that matrix's t-th power. With yearly draws, each year has the row of the grade that it begins in.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from creditdist.arrays import Floats, Ints
from creditdist.model.conditional import ConditionalPds
from creditdist.model.definition import Exposures, Horizon, LossModel
from creditdist.model.repeats import without_repeats
from creditdist.model.stochastic_correlation import threshold_probits

# A PD of 0 has no threshold, and one near it would move its row without bound.
LEAST_MOVING_PD = 1e-5
_NEARLY_CERTAIN = 1 - 1e-15


@dataclass(frozen=True)
class Moves:
    """Obligors of one `kind` move alike. `example` and the starting `grade` are by kind.

    `worse` is by kind, row and grade: the chance of ending worse than that grade, so the last is that of
    default. A row is a year if there is one draw, and else the grade that a year begins in.
    """

    kind: Ints
    example: Ints
    grade: Ints
    worse: Floats
    horizon: Horizon

    @classmethod
    def of(cls, exposures: Exposures, model: LossModel, *traits: Floats | Ints) -> "Moves":
        """Kinds also differ in the further `traits`, which are by obligor."""
        grading, prob, horizon = exposures.grading, exposures.default_prob, model.horizon
        if model.migration is None:
            example, kind = kinds_of(prob, *traits)
            grade, worse = np.zeros(len(example), np.int64), prob[example, None, None]
        else:
            assert grading is not None
            own: tuple[Any, ...] = (grading.matrix, grading.grade, grading.row_pd, grading.shift, prob)
            example, kind = kinds_of(*own, *traits)
            matrix, grade, row_pd, shift, prob = (values[example] for values in own)
            rows = rescaled(model.migration.matrices[matrix, grade], grade, row_pd)
            worse = np.maximum(shifted(worse_than(rows), shift[:, None]), prob[:, None])[:, None]
            worse[:, 0, -1] = prob
            if horizon.years > 1:
                others = shifted(worse_than(model.migration.matrices)[matrix], shift[:, None, None])
                others[np.arange(len(grade)), grade] = worse[:, 0]
                worse = others
        moves = cls(kind, example, grade, worse, replace(horizon, yearly=horizon.years > 1))
        if horizon.years == 1 or horizon.yearly:
            return moves
        powers = np.stack([worse_than(each) for each in moves.distributions()], axis=1)
        powers[..., -1] = np.maximum.accumulate(powers[..., -1], axis=1)
        return replace(moves, worse=powers, horizon=horizon)

    def __getitem__(self, kinds: Ints | slice) -> "Moves":
        """Some of the kinds. Its `kind` means nothing."""
        return replace(self, example=self.example[kinds], grade=self.grade[kinds], worse=self.worse[kinds])

    def distributions(self, given: Callable[[int], Floats] | None = None) -> Iterator[Floats]:
        """At each year-end: chances by kind, any further axes, and grade then default.

        `given(draw)` has `worse` as that draw's economy leaves it, with the further axes after the first.
        Without it, the years are independent of each other.
        """
        given = given or (lambda _: self.worse)
        if not self.horizon.yearly:
            yield from np.moveaxis(chances_of(given(0)), -2, 0)
            return
        now = chances_of(given(0)[np.arange(len(self.grade)), ..., self.grade, :])
        yield now
        for year in range(1, self.horizon.years):
            defaulted, now = (
                now[..., -1],
                np.einsum("...g,...gh->...h", now[..., :-1], chances_of(given(year))),
            )
            now[..., -1] += defaulted
            yield now


@dataclass(frozen=True)
class ConditionalMoves:
    """`Moves` in given economies, under every feature of the model."""

    moves: Moves
    pds: ConditionalPds

    @classmethod
    def of(cls, moves: Moves, asset_correlation: Floats, model: LossModel) -> "ConditionalMoves":
        """`asset_correlation` is by kind."""
        correlation = np.repeat(asset_correlation, np.prod(moves.worse.shape[1:]))
        probits = threshold_probits(moves.worse.ravel(), correlation, model)
        return cls(moves, ConditionalPds.of(probits, correlation, model))

    def distributions(self, factor: Floats, scale: Floats, score: Floats | None) -> Iterator[Floats]:
        """At each year-end: chances by kind, trial, and grade then default.

        Y and the correlation's `score` are by draw, kind and trial, and S by draw and trial.
        """
        kinds, rows, grades = self.moves.worse.shape

        def given(draw: int) -> Floats:
            def spread(values: Floats) -> Floats:
                return np.repeat(np.broadcast_to(values, (kinds, scale.shape[1])), rows * grades, axis=0)

            worse = self.pds.given(
                spread(factor[draw]), scale[draw], None if score is None else spread(score[draw])
            )
            return np.moveaxis(worse.reshape(kinds, rows, grades, -1), -1, 1)

        return self.moves.distributions(given)


def worse_than(chances: Floats) -> Floats:
    """From chances by grade then default, on the last axis. What is certain is exactly 1."""
    worse = np.cumsum(chances[..., :0:-1], axis=-1)[..., ::-1]
    return np.where(np.cumsum(chances[..., :-1], axis=-1) > 0, np.minimum(worse, 1), 1.0)


def chances_of(worse: Floats) -> Floats:
    """The inverse of `worse_than`."""
    return np.asarray(-np.diff(worse, prepend=1.0, append=0.0, axis=-1))


def kinds_of(*traits: Floats | Ints) -> tuple[Ints, Ints]:
    """One example of each distinct combination, and each entry's kind. The entries' order decides nothing."""
    kept, position = without_repeats(*traits)
    if any(np.isnan(values[kept]).any() for values in traits):
        # NaN equals nothing, whatever its bits.
        kept = position = np.arange(len(position))
    traits = tuple(values[kept] for values in traits)
    order = np.lexsort(traits)
    first = np.arange(len(order)) == 0
    for values in traits:
        first[1:] |= values[order[1:]] != values[order[:-1]]
    kind = np.empty(len(order), np.int64)
    kind[order] = np.cumsum(first) - 1
    return kept[order[first]], kind[position]


def rescaled(rows: Floats, grade: Ints, default_prob: Floats) -> Floats:
    """Each row with that chance of default, and its other chances in their old proportions."""
    performing = rows[:, :-1].copy()
    doomed = np.flatnonzero(~performing.any(axis=1))
    performing[doomed, grade[doomed]] = 1
    return np.column_stack(
        [performing * ((1 - default_prob) / performing.sum(axis=1))[:, None], default_prob]
    )


def shifted(worse: Floats, shift: Floats) -> Floats:
    return np.where(shift == 0, worse, special.ndtr(special.ndtri(worse) + shift))


def threshold_move(before: Floats, after: Floats) -> Floats:
    """Φ⁻¹(after) − Φ⁻¹(before), where each PD counts as at least `LEAST_MOVING_PD`."""
    start, end = (special.ndtri(np.clip(prob, LEAST_MOVING_PD, _NEARLY_CERTAIN)) for prob in (before, after))
    return np.asarray(end - start)
