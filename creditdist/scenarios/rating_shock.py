"""A shock to ratings, by notches: PDs move along the run's scale, and agency ratings along their own."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from creditdist.arrays import Floats, Ints
from creditdist.basel.ratings import IN_DEFAULT, are_agency_grades, rating_notch
from creditdist.book import resolved
from creditdist.book.book import Book
from creditdist.book.matrices import PROVISIONS_MATRIX_KEY, matrices_of, notches_of
from creditdist.book.named_scales import given_scale
from creditdist.book.side_tables import SideTables, Transitions, table_at
from creditdist.errors import Fault, InputError
from creditdist.grades import NOT_RATED, bare_rating, match_grades
from creditdist.regulatory.rows import Rows, share_of
from creditdist.scenarios.step import Changes, Step
from creditdist.spec.run import RunSpec
from creditdist.spec.shock import Notches


@dataclass(frozen=True)
class Ladder:
    """A scale's performing grades, each with its notch. Those of an `agency` keep their distance from AAA."""

    notches: Mapping[str, int]
    default_probs: Mapping[str, float]
    agency: bool

    @classmethod
    def of(cls, scale: Mapping[str, float], kind: str) -> "Ladder":
        """`kind` is `regulation.rating_scale`."""
        rated = {grade: prob for grade, prob in scale.items() if bare_rating(grade) != NOT_RATED and prob < 1}
        notches = {grade: notch for grade in rated if (notch := _performing_notch(grade)) is not None}
        judged = are_agency_grades(rated) is not False if kind == "auto" else kind == "agency"
        if judged and len(notches) == len(rated):
            return cls(notches, rated, agency=True)
        return cls({grade: notch for notch, grade in enumerate(_best_first(rated))}, rated, agency=False)

    @classmethod
    def of_matrix(cls, matrix: Transitions) -> "Ladder":
        notches, probs = notches_of(matrix.grades), (row[-1] for row in matrix.rows)
        steps = dict(zip(matrix.grades, notches or range(len(matrix.grades)), strict=True))
        return cls(steps, dict(zip(matrix.grades, probs, strict=True)), agency=notches is not None)

    @property
    def ends(self) -> tuple[int, int]:
        return min(self.notches.values()), max(self.notches.values())

    def positions(self, rows: Rows, column: str) -> Floats:
        """Each row's notch; NaN where it has none."""
        labels, codes = rows.labels(column)
        found = [
            self.notches[grade] if grade else _performing_notch(label) if self.agency else None
            for label, grade in zip(labels, match_grades(labels, self.notches), strict=True)
        ]
        return np.asarray(np.array([*found, None], float)[codes])

    def default_prob(self, positions: Floats) -> Floats:
        """Geometric between two grades, or linear where one has a PD of 0; flat beyond the ends."""
        by_notch = {
            self.notches[grade]: self.default_probs[grade] for grade in _best_first(self.default_probs)
        }
        notches, probs = np.array(sorted(by_notch.items())).T
        place = np.interp(positions, notches, np.arange(len(notches)))
        better, worse, way = probs[np.floor(place).astype(int)], probs[np.ceil(place).astype(int)], place % 1
        geometric, linear = better ** (1 - way) * worse**way, better + way * (worse - better)
        return np.asarray(np.where(better * worse > 0, geometric, linear))


def move_ratings(book: Book, move: Notches, step: Step, spec: RunSpec, tables: SideTables) -> Changes:
    """A PD moves in proportion to its grade's, or by as much where that is 0."""
    ladders, own, position = _places(book, spec, tables, f"{step.key}.rating")
    picked, obligor = step.obligors(), book.obligor
    fix = "give the tape a `rating` on that scale, or loosen the shock's `where`"
    scale = "a transition matrix" if spec.portfolio.ratings is None else "`portfolio.ratings`"
    chosen = step.some(picked & ~np.isnan(position), f"has a rating on the scale in {scale}", fix)
    step.note((picked & ~chosen)[obligor], "moves no PD, for lack of a rating on the scale,")

    so_far = np.zeros(len(picked))
    so_far[obligor] = Rows(book.facility_table).numbers(resolved.NOTCHES, empty=0.0)
    total = so_far + picked * step.scale * move.notches
    start, end = (np.nan_to_num(position) - notches for notches in (so_far, total))
    best, worst = ladders[0].ends
    beyond = (np.minimum(start, end) < best) | (np.maximum(start, end) > worst)
    step.note((chosen & beyond & (start != end))[obligor], "runs off the rating scale, and stops at its end,")

    before, (old, new) = book.values("pd"), np.empty((2, len(own)))
    for at, ladder in enumerate(ladders):
        rows = own == at
        old[rows], new[rows] = ladder.default_prob(start[rows]), ladder.default_prob(end[rows])
    moved = np.where(old > 0, share_of(before, old) * new, before + new)
    default_prob = step.clipped("pd", moved, before, chosen & (new != old))
    return {"pd": default_prob, resolved.NOTCHES: total[obligor]}


def _places(book: Book, spec: RunSpec, tables: SideTables, key: str) -> tuple[list[Ladder], Ints, Floats]:
    """The ladders, and each obligor's ladder and notch. With no scale, they are the matrices' PDs."""
    if spec.portfolio.ratings is None and spec.model.migration is not None:
        ladders = [Ladder.of_matrix(matrix) for matrix in matrices_of(spec.model.migration, tables)]
        matrix, grade = (book.values(name).astype(np.int64) for name in (resolved.MATRIX, resolved.GRADE))
        return ladders, matrix, np.array(list(ladders[0].notches.values()), float)[grade]
    only = np.zeros(len(book.obligor_table), np.int64)
    if spec.portfolio.ratings is None and spec.provisions and spec.provisions.matrix:
        ladder = Ladder.of_matrix(table_at(tables, PROVISIONS_MATRIX_KEY, Transitions))
        graded, position = book.values(resolved.CURVE_GRADE), np.empty(len(only))
        notches = np.array([*ladder.notches.values(), np.nan])
        position[book.obligor] = notches[np.nan_to_num(graded, nan=-1).astype(np.int64)]
        return [ladder], only, position
    ladder = _ladder(book, spec, tables, key)
    return [ladder], only, _obligor_positions(book, ladder)


def _ladder(book: Book, spec: RunSpec, tables: SideTables, key: str) -> Ladder:
    scale = given_scale(spec.portfolio.ratings, tables)
    # The setting describes `rating`, so it says nothing of a scale that only `external_rating` is on.
    described = any(match_grades(Rows(book.facility_table).labels("rating")[0], scale))
    ladder = Ladder.of(scale, spec.regulation.rating_scale if described else "auto")
    if len(ladder.notches) < 2:
        fix = "give each grade's PD in `portfolio.ratings`, such as sp-2005; the tape's own PDs stay"
        raise InputError(Fault("there is no rating scale for the PDs to move along", fix, key=key))
    return ladder


def _obligor_positions(book: Book, ladder: Ladder) -> Floats:
    """The worst `rating` among an obligor's rows, or else the worst `external_rating`."""
    rows, found = Rows(book.facility_table), np.full((2, len(book.obligor_table)), np.nan)
    np.fmax.at(found[0], book.obligor, ladder.positions(rows, "rating"))
    # An agency's A is not the A of a bank's own scale.
    if ladder.agency or are_agency_grades(ladder.notches):
        for column in ("external_rating", resolved.STAND_IN_RATING):
            np.fmax.at(found[1], book.obligor, ladder.positions(rows, column))
    return np.asarray(np.where(np.isnan(found[0]), found[1], found[0]))


def _performing_notch(label: str) -> int | None:
    notch = rating_notch(label)
    return notch if notch is not None and notch < IN_DEFAULT else None


def _best_first(scale: Mapping[str, float]) -> list[str]:
    """Numbered grades in their order, which may run either way; others by PD, and then by name."""
    if scale and all(grade.isdecimal() for grade in scale):
        order = sorted(scale, key=int)
        return order if scale[order[0]] <= scale[order[-1]] else order[::-1]
    return sorted(scale, key=lambda grade: (scale[grade], rating_notch(grade) or 0, grade))
