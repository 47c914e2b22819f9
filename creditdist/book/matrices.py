"""A run's transition matrices among its side tables, and the grade of a matrix that a rating means."""

from collections.abc import Iterable, Sequence

import numpy as np

from creditdist.arrays import Floats, Ints
from creditdist.basel.ratings import IN_DEFAULT, are_agency_grades, rating_notch
from creditdist.book.side_tables import SideTables, Transitions, table_at
from creditdist.grades import match_grades
from creditdist.spec.migration import MigrationSpec

KEY = "model.migration"
MATRIX_KEY, CURVES_KEY, VALUES_KEY = f"{KEY}.matrix", f"{KEY}.curves", f"{KEY}.values"
PROVISIONS_MATRIX_KEY = "provisions.matrix"

# The first notch of each letter grade after AAA.
_LETTER_STARTS = [rating_notch(name) or 0 for name in ("AA+", "A+", "BBB+", "BB+", "B+", "CCC+", "CC", "C")]
_CCC = _LETTER_STARTS[-3]
_TINY_PD = 1e-5


def matrices_of(spec: MigrationSpec, tables: SideTables) -> list[Transitions]:
    """In the order of the segments' sorted labels, which is that of `Migration.matrices`."""
    keys = [f"{MATRIX_KEY}.{label}" for label in segment_labels(spec)] or [MATRIX_KEY]
    return [table_at(tables, key, Transitions) for key in keys]


def segment_labels(spec: MigrationSpec) -> list[str]:
    return sorted(spec.matrix) if isinstance(spec.matrix, dict) else []


def default_probs(matrices: Iterable[Transitions]) -> Floats:
    """By matrix and grade."""
    return np.array([[row[-1] for row in matrix.rows] for matrix in matrices])


def nearest_grades(by_grade: Floats, default_prob: Floats) -> Ints:
    """For each PD, the grade whose own is nearest in ratio. `by_grade` is one row of PDs, or one for each."""
    ratios = np.maximum(by_grade, _TINY_PD) / np.maximum(default_prob, _TINY_PD)[:, None]
    return np.asarray(np.abs(np.log(ratios)).argmin(axis=1))


def notches_of(grades: Sequence[str]) -> list[int] | None:
    """Each grade's notches below AAA, if the grades are an agency's."""
    notches = [notch for notch in map(rating_notch, grades) if notch is not None and notch < IN_DEFAULT]
    return notches if len(set(notches)) == len(grades) and are_agency_grades(grades) else None


def grade_positions(ratings: Iterable[str], grades: Sequence[str]) -> list[int | None]:
    """Each rating's place among the performing `grades`: `len(grades)` for default, and None for no place.

    Among an agency's grades, a rating in any agency's spelling takes the nearest of its own letters: Baa1 is
    BBB+, or else BBB. All ratings from CCC+ to C count as one letter grade where their own is absent.
    """
    ratings, notches = list(ratings), notches_of(grades)
    return [
        _by_notch(rating, notches, len(grades)) if grade is None else grades.index(grade)
        for rating, grade in zip(ratings, match_grades(ratings, grades), strict=True)
    ]


def means_default(rating: str) -> bool:
    return rating_notch(rating) == IN_DEFAULT or rating.casefold() in ("default", "defaulted")


def _by_notch(rating: str, notches: list[int] | None, default: int) -> int | None:
    if means_default(rating):
        return default
    notch = rating_notch(rating)
    if notches is None or notch is None or notch > IN_DEFAULT:
        return None
    alike = [own for own in notches if _letter(own) == _letter(notch)]
    alike = alike or [own for own in notches if min(own, notch) >= _CCC]
    return notches.index(min(alike, key=lambda own: (abs(own - notch), -own))) if alike else None


def _letter(notch: int) -> int:
    return sum(notch >= start for start in _LETTER_STARTS)
