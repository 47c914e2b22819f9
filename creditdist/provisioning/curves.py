"""PD curves: the chance of default in each year, given survival to its start."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from creditdist.arrays import Floats, Ints
from creditdist.model.moves import chances_of, rescaled, shifted, worse_than
from creditdist.provisioning.shifted_matrix import ShiftedMatrix

_AT_ONCE = 2**12
_NEARLY_ONE = 1 - 2.0**-53


@dataclass(frozen=True)
class Curves:
    """Arrays are by name: an obligor today, or a facility at its origination.

    Without a `matrix`, the hazard is the `long_run` PD. With one, a name starts in its `grade` and moves by
    the matrix, in which that grade's row is rescaled to its own PD.

    A scenario replaces the first years. `shocked` is the PD that its shocks leave, which moves no other
    chance. `path` has each year's PD, and moves all thresholds of the matrix as far as that of default.
    `stressed` is the first year's chance of ending worse than each grade, under a factor stress.
    """

    long_run: Floats
    matrix: Floats | None = None
    grade: Ints | None = None
    shocked: Floats | None = None
    path: tuple[Floats, ...] = ()
    stressed: Floats | None = None

    @property
    def first_year(self) -> Floats:
        return self._default_prob(0)

    def under(self, stress: Callable[[Floats], Floats]) -> "Curves":
        """`stress` turns a chance for each name into that chance in the stressed year."""
        names = np.arange(len(self.long_run))
        worse = self.first_year[:, None] if self.matrix is None else worse_than(self._own_rows(0, names))
        worse = np.column_stack([stress(column) for column in worse.T])
        return replace(self, stressed=np.maximum.accumulate(worse[:, ::-1], axis=1)[:, ::-1])

    def cumulative(self, names: Ints, parts: Floats) -> Floats:
        """By name and year: the chance of default by then, given how much of each year counts.

        The hazard is constant within a year.
        """
        hazards = self._hazards(names, parts.shape[1])
        return np.asarray(-np.expm1(np.cumsum(parts * np.log1p(-np.minimum(hazards, _NEARLY_ONE)), axis=1)))

    def _hazards(self, names: Ints, years: int) -> Floats:
        if self.matrix is not None:
            return np.column_stack(list(self._migrating(self.matrix, names, years)))
        return np.column_stack([self._default_prob(year)[names] for year in range(years)])

    def _default_prob(self, year: int) -> Floats:
        if year == 0 and self.stressed is not None:
            return self.stressed[:, -1]
        if year < len(self.path):
            return self.path[year]
        return self.shocked if year == 0 and self.shocked is not None else self.long_run

    def _migrating(self, matrix: Floats, names: Ints, years: int) -> Iterator[Floats]:
        assert self.grade is not None
        grade = self.grade[names]
        at, usual = (np.arange(len(names)), grade), rescaled(matrix[grade], grade, self.long_run[names])
        now = self._own_rows(0, names)
        yield now[:, -1]
        for year in range(1, years):
            others = now[:, :-1] / np.maximum(now[:, :-1].sum(axis=1, keepdims=True), 1e-300)
            own, others[at] = others[at][:, None], 0
            if year < len(self.path):
                now = own * self._own_rows(year, names) + self._moved[year].move(names, others)
            else:
                now = own * usual + others @ matrix
            yield now[:, -1]

    def _own_rows(self, year: int, names: Ints) -> Floats:
        """The row of each name's starting grade, in the first year or a year of the path."""
        assert self.matrix is not None and self.grade is not None
        if year == 0 and self.stressed is not None:
            return chances_of(self.stressed[names])
        grade, start = self.grade[names], self.long_run if self.shocked is None else self.shocked
        rows = rescaled(self.matrix[grade], grade, start[names])
        if not self.path:
            return rows
        prob, shift = self.path[year][names], self._moved[year].shift[names]
        worse = np.maximum(shifted(worse_than(rows), shift[:, None]), prob[:, None])
        worse[:, -1] = prob
        return chances_of(worse)

    @cached_property
    def _moved(self) -> list[ShiftedMatrix]:
        """For each year of the path. A PD of 0 or 1 has no threshold to measure a move by."""
        assert self.matrix is not None and self.shocked is not None
        start = special.ndtri(self.shocked)
        with np.errstate(invalid="ignore"):
            shifts = [special.ndtri(prob) - start for prob in self.path]
        return [ShiftedMatrix.of(self.matrix, np.nan_to_num(own, posinf=0, neginf=0)) for own in shifts]


def by_length(rows: Ints, end: Floats) -> Iterator[tuple[Ints, int]]:
    """`rows` in small batches whose `end` falls in the same year, with that year's number."""
    years = np.maximum(np.ceil(end[rows]), 1).astype(np.int16)
    order, start = rows[np.argsort(years, kind="stable")], 0
    for length, stop in enumerate(np.cumsum(np.bincount(years))):
        for first in range(start, stop, _AT_ONCE):
            yield order[first : min(first + _AT_ONCE, stop)], length
        start = stop
