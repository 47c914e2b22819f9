"""PD curves: the chance of default in each year, given survival to its start."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from creditdist.arrays import Floats, Ints
from creditdist.model.moves import chances_of, rescaled, threshold_move, worse_than
from creditdist.provisioning.shifted_matrix import ShiftedMatrix
from creditdist.provisioning.starts import Starts

# Names, and names × grades, that stay in the processor's cache.
_AT_ONCE, _CHANCES_AT_ONCE = 2**12, 24_000
_NEARLY_ONE, _NEARLY_NONE = 1 - 2.0**-53, 1e-300


@dataclass(frozen=True)
class Curves:
    """Arrays are by name: an obligor today, or a facility at its origination.

    Without `starts`, the hazard is the `long_run` PD. With them, a name moves by their matrix. If it starts
    in a single grade, that grade's row is rescaled to its own PD.

    A scenario replaces the first years. `shocked` is the PD that its shocks leave, which moves no other
    chance. `path` has each year's PD, and moves all thresholds of the matrix as far as that of default.
    `stressed` is the first year's chance of ending worse than each grade, under a factor stress.
    """

    long_run: Floats
    starts: Starts | None = None
    shocked: Floats | None = None
    path: tuple[Floats, ...] = ()
    stressed: Floats | None = None

    @property
    def first_year(self) -> Floats:
        return self._default_prob(0)

    def under(self, stress: Callable[[Floats], Floats]) -> "Curves":
        """`stress` turns a chance for each name into that chance in the stressed year."""
        names = np.arange(len(self.long_run))
        worse = self.first_year[:, None] if self.starts is None else worse_than(next(self._own_rows(names)))
        worse = np.column_stack([stress(column) for column in worse.T])
        return replace(self, stressed=np.maximum.accumulate(worse[:, ::-1], axis=1)[:, ::-1])

    def by_length(self, rows: Ints, end: Floats) -> Iterator[tuple[Ints, int]]:
        """`rows` in small batches whose `end` falls in the same year, with that year's number."""
        size = _AT_ONCE if self.starts is None else min(_AT_ONCE, _CHANCES_AT_ONCE // len(self.starts.matrix))
        years = np.maximum(np.ceil(end[rows]), 1).astype(np.int16)
        order, start = rows[np.argsort(years, kind="stable")], 0
        for length, stop in enumerate(np.cumsum(np.bincount(years))):
            for first in range(start, stop, size):
                yield order[first : min(first + size, stop)], length
            start = stop

    def cumulative(self, names: Ints, parts: Floats) -> Floats:
        """By name and year: the chance of default by then, given how much of each year counts.

        The hazard is constant within a year.
        """
        hazards = self._hazards(names, parts.shape[1])
        return np.asarray(-np.expm1(np.cumsum(parts * np.log1p(-np.minimum(hazards, _NEARLY_ONE)), axis=1)))

    def _hazards(self, names: Ints, years: int) -> Floats:
        if self.starts is not None:
            return np.column_stack(list(self._migrating(self.starts, names, years)))
        return np.column_stack([self._default_prob(year)[names] for year in range(years)])

    def _default_prob(self, year: int) -> Floats:
        if year == 0 and self.stressed is not None:
            return self.stressed[:, -1]
        if year < len(self.path):
            return self.path[year]
        return self.shocked if year == 0 and self.shocked is not None else self.long_run

    def _migrating(self, starts: Starts, names: Ints, years: int) -> Iterator[Floats]:
        """`alive` is by grade and name, which is the quicker order."""
        at, is_single = (starts.grade[names], np.arange(len(names))), starts.share[names] == 0
        own_rows, forecast = self._own_rows(names), max(len(self.path), 1)
        now = next(own_rows)
        yield now[:, -1]
        for year in range(1, min(forecast, years)):
            alive = now[:, :-1].T / np.maximum(now[:, :-1].sum(axis=1), _NEARLY_NONE)
            own = alive[at] * is_single
            alive[at] -= own
            now = self._moved[year].move(names, alive.T)
            if is_single.any():
                now += own[:, None] * next(own_rows)
            yield now[:, -1]
        alive, grades = now[:, :-1].T.copy(), np.arange(len(starts.matrix))
        surviving = rescaled(starts.matrix, grades, np.zeros(len(grades)))[:, :-1].T.copy()
        probs = np.repeat(starts.matrix[:, -1:], len(names), axis=1)
        probs[at] = np.where(is_single, self.long_run[names], probs[at])
        for _ in range(forecast, years):
            lost = alive * probs
            yield lost.sum(axis=0) / np.maximum(alive.sum(axis=0), _NEARLY_NONE)
            alive = surviving @ np.subtract(alive, lost, out=lost)

    def _own_rows(self, names: Ints) -> Iterator[Floats]:
        """The chances from where each name starts, in the first year and each later year of the path."""
        assert self.starts is not None
        if self.stressed is not None:
            yield chances_of(self.stressed[names])
        elif not self.path:
            yield self.starts.rows(names, self.first_year[names])
        if self.path:
            thresholds = special.ndtri(worse_than(self.starts.rows(names, self._before_path[names])))
            for year in range(self.stressed is not None, len(self.path)):
                prob, shift = self.path[year][names], self._moved[year].shift[names]
                worse = np.maximum(special.ndtr(thresholds + shift[:, None]), prob[:, None])
                worse[:, -1] = prob
                yield chances_of(worse)

    @cached_property
    def _before_path(self) -> Floats:
        """A mixture of grades has no row of its own to take a shock, so the path's move includes that."""
        assert self.starts is not None and self.shocked is not None
        return np.where(self.starts.rated, self.shocked, self.long_run)

    @cached_property
    def _moved(self) -> list[ShiftedMatrix]:
        """For each year of the path."""
        assert self.starts is not None
        return [
            ShiftedMatrix.of(self.starts.matrix, threshold_move(self._before_path, prob))
            for prob in self.path
        ]
