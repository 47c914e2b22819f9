"""PDs by grade and horizon from a rating transition matrix."""

import warnings
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from creditdist.arguments import is_pandas, reads_text
from creditdist.arrays import Floats
from creditdist.calibration.arguments import NOT_NEGATIVE, POSITIVE, checked
from creditdist.errors import Fault, InputError, raise_faults, suggest, warn

NotRated = Literal["spread", "stay"]

ROUNDING_ALLOWED = 0.0101
_POOR_GENERATOR = 0.01


def _in_column_order(matrix: Any) -> Any:
    """A DataFrame's rows follow its columns, if both have the same labels."""
    if is_pandas(matrix) and matrix.index.is_unique and matrix.index.isin(matrix.columns).all():
        return matrix.loc[[label for label in matrix.columns if label in matrix.index]]
    return matrix


def row_total(matrix: Floats) -> float:
    """What the rows should add up to: 100 for a matrix in percent, and otherwise 1."""
    usual = np.median(matrix.sum(axis=1))
    # Fractions under a title that says % have been divided by 100.
    return 100.0 if usual > 10 else 0.01 if 0.005 < usual < 0.0102 else 1.0


def count_grades(matrix: Floats) -> int:
    """The rows above any last ones that are never left, which stand for default and withdrawn ratings."""
    grades = len(matrix)
    while grades > 1 and np.flatnonzero(matrix[grades - 1]).tolist() == [grades - 1]:
        grades -= 1
    return grades


@reads_text("published")
def transition_matrix(published: ArrayLike, not_rated: NotRated = "spread") -> Floats:
    """A square matrix whose rows add up to exactly 1, and whose last state, default, is never left.

    `published` has a row for each grade, in percent or fractions. Its columns are the same grades, then
    default, then optionally the withdrawn ratings. `spread` shares those out over all other states, default
    included; `stay` leaves them in their grade. Rounding goes to the diagonal, so that the PDs stay as
    printed. Last rows for default and withdrawn ratings may be given or not.
    """
    if not_rated not in ("spread", "stay"):
        raise InputError(Fault(f"not_rated is {not_rated!r}", suggest(not_rated, ["spread", "stay"])))
    rows = np.atleast_2d(checked(published=(_in_column_order(published), NOT_NEGATIVE))[0])
    rows = rows / row_total(rows)
    grades = count_grades(rows)
    rows = rows[:grades]
    if rows.shape[1] - grades not in (1, 2):
        fix = "give a column for each grade, then one for default, then at most one for withdrawn ratings"
        raise InputError(Fault(f"the matrix has {grades} grades and {rows.shape[1]} columns", fix))
    raise_faults(
        Fault(f"row {row} adds up to {total:.2%}", "give every state, withdrawn ratings included")
        for row, total in enumerate(rows.sum(axis=1))
        if abs(total - 1) > ROUNDING_ALLOWED
    )
    rated = 1 - rows[:, grades + 1 :].sum(axis=1, keepdims=True)
    if (rated <= 0).any():
        raise InputError(Fault(f"every rating in row {rated.argmin()} is withdrawn", "merge it with another"))
    matrix = np.eye(grades + 1)
    matrix[:grades] = rows[:, : grades + 1] / (rated if not_rated == "spread" else 1)
    np.fill_diagonal(matrix, np.maximum(matrix.diagonal() + 1 - matrix.sum(axis=1), 0))
    return np.asarray(matrix / np.maximum(matrix.sum(axis=1, keepdims=True), 1))


@reads_text("matrix")
def transition_generator(matrix: ArrayLike) -> Floats:
    """The valid generator nearest to the matrix's logarithm, row by row in least squares.

    The logarithm of an observed matrix nearly always has negative rates, which no Markov chain can have.
    """
    square = transition_matrix(matrix)
    roots = np.linalg.eigvals(square)
    if ((roots.real < 1e-9) & (np.abs(roots.imag) < 1e-9)).any():
        fix = "ask only for whole multiples of its period, or give a matrix for a shorter period"
        raise InputError(Fault("the transition matrix has no real logarithm", fix))
    with warnings.catch_warnings():
        # SciPy remarks on errors of 1e-13, far below any matrix's rounding.
        warnings.filterwarnings("ignore", "logm result may be inaccurate")
        rates = np.real(linalg.logm(square))
    diagonal = np.eye(len(rates), dtype=bool)
    for _ in rates:
        live = diagonal | (rates > 0)
        rates = np.where(live, rates, 0)
        rates -= live * (rates.sum(axis=1) / live.sum(axis=1))[:, None]
    return np.asarray(rates)


@reads_text("matrix")
def transition_pds(matrix: ArrayLike, horizons: ArrayLike = 1.0, *, period: float = 1.0) -> Floats:
    """Cumulative PD by grade and horizon, from a matrix that spans `period` years.

    Whole periods use powers of the matrix itself, so that regularising cannot move a published PD. The
    generator says how much of the next period's defaults have come at any time between.
    """
    years, span = checked(horizons=(horizons, NOT_NEGATIVE), period=(period, POSITIVE))
    square, periods = transition_matrix(matrix), np.round(np.atleast_1d(years) / span, 12)
    whole = np.floor(periods).astype(int)
    before, after = (
        np.transpose([np.linalg.matrix_power(square, power)[:-1, -1] for power in powers])
        for powers in (whole, whole + 1)
    )
    if (periods == whole).all():
        return np.asarray(np.minimum(before, 1))
    generator = transition_generator(square)
    if (miss := np.abs(linalg.expm(generator) - square).max()) > _POOR_GENERATOR:
        warn(f"the nearest generator misses the matrix by {miss:.1%}: PDs between whole periods are rough")
    start, now, end = (
        linalg.expm(times[:, None, None] * generator)[:, :-1, -1].T for times in (whole, periods, whole + 1)
    )
    even = np.broadcast_to(periods - whole, now.shape).copy()
    share = np.divide(now - start, end - start, out=even, where=end - start > 1e-15)
    return np.asarray(np.minimum(before + (after - before) * np.clip(share, 0, 1), 1))
