"""A one-year transition matrix for a run, from any table that `calibrate ratings` reads or writes."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from scipy import linalg

from creditdist.arrays import Floats
from creditdist.book.side_tables import Transitions, digest
from creditdist.calibration.from_tables.agency import words
from creditdist.calibration.from_tables.agency.layout import open_agency_table
from creditdist.calibration.from_tables.agency.matrices import read_transitions
from creditdist.calibration.from_tables.grade_order import best_first
from creditdist.calibration.from_tables.ratings import from_cumulative, is_cumulative, renamed
from creditdist.calibration.transitions import transition_generator, transition_matrix
from creditdist.errors import CreditdistWarning, Fault, InputError, warn
from creditdist.spec import limits
from creditdist.spec.migration import SHIPPED_MATRIX, MatrixFile
from creditdist.tables import Table, TableFormat, label_key, read_rating_scale, without_credentials
from creditdist.tables.scale import PD_SPELLINGS

# S&P Global's average one-year transition rates of global corporates, 1981–2016, in per cent, as the library
# transitionMatrix (Open Risk) gives them. The last two columns are default and withdrawn ratings.
_SHIPPED = {
    "AAA": (87.05, 9.03, 0.53, 0.05, 0.08, 0.03, 0.05, 0.00, 3.17),
    "AA": (0.52, 86.82, 8.00, 0.51, 0.05, 0.07, 0.02, 0.02, 3.99),
    "A": (0.03, 1.77, 87.79, 5.33, 0.32, 0.13, 0.02, 0.06, 4.55),
    "BBB": (0.01, 0.10, 3.51, 85.56, 3.79, 0.51, 0.12, 0.18, 6.23),
    "BB": (0.01, 0.03, 0.12, 4.97, 76.98, 6.92, 0.61, 0.72, 9.63),
    "B": (0.00, 0.03, 0.09, 0.19, 5.15, 74.26, 4.46, 3.76, 12.06),
    "CCC": (0.00, 0.00, 0.13, 0.19, 0.63, 12.91, 43.97, 26.78, 15.39),
}
_OPTION = re.compile(r"--(grades|period|section|shortfall)( withdrawn)?")


def read_matrix(source: MatrixFile | str) -> Transitions:
    """Withdrawn ratings are taken out, rounding goes to the diagonal, and the best grade comes first."""
    if isinstance(source, str):
        rows = transition_matrix(list(_SHIPPED.values()))[:-1].tolist()
        return Transitions(sha256=digest(_SHIPPED), file=SHIPPED_MATRIX, grades=list(_SHIPPED), rows=rows)
    format = TableFormat.of(source)
    with _in_run_file_terms(source) as notes:
        opened = open_agency_table(source.path, format, source.section, source.period)
        table, label = opened.table, opened.label
        if is_cumulative(table, label):
            grades, matrix = _defaults_only(table, str(label), source)
        else:
            grades, published, span = read_transitions(
                table,
                label,
                opened.matrix_period(source.period),
                named=source.grades is not None,
                shortfall_withdrawn=source.shortfall == "withdrawn",
            )
            _refuse_many(table, len(grades))
            matrix = _for_a_year(transition_matrix(published, source.not_rated), span, table.name)
        if (stated := _stated_order(grades, source.grades or ())) is None:
            grades = renamed(grades, source.grades)
        order = best_first(grades, matrix, table.name, stated)
    rows = matrix[np.ix_(order, [*order, -1])].tolist()
    grades = [grades[at] for at in order]
    return Transitions(sha256=table.sha256, file=table.name, grades=grades, rows=rows, notes=notes)


def _stated_order(grades: list[str], names: Sequence[str]) -> list[int] | None:
    """The table's own names give its order, where other names replace them."""
    own, listed = list(map(label_key, grades)), list(map(label_key, names))
    return [own.index(name) for name in listed] if sorted(own) == sorted(listed) else None


@contextmanager
def _in_run_file_terms(source: MatrixFile) -> Iterator[list[str]]:
    """The readers' advice names options of the command, which here are keys beside the matrix's `path`.

    Their warnings end up in the list, so that a run can keep them.
    """

    def key(option: re.Match[str]) -> str:
        return f"`{option[1]}{':' * bool(option[2])}{option[2] or ''}` (beside the matrix's `path`)"

    def reworded(text: str) -> str:
        return _OPTION.sub(key, re.sub(r"; for cumulative [^;]*--cumulative", "", text))

    notes: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield notes
    except InputError as error:
        name = without_credentials(source.path)
        faults = (replace(each, fix=reworded(each.fix), file=each.file or name) for each in error.faults)
        raise InputError(*faults) from None
    for warning in caught:
        if warning.category is CreditdistWarning:
            notes.append(reworded(str(warning.message)))
        else:
            warnings.warn(warning.message, stacklevel=2)


def _refuse_many(table: Table, grades: int) -> None:
    if grades > limits.GRADES:
        problem = f"the matrix has {grades:,} grades; the limit is {limits.GRADES}"
        raise InputError(Fault(problem, "merge neighbouring grades", table.name))


def _defaults_only(table: Table, label: str, source: MatrixFile) -> tuple[list[str], Floats]:
    """A rating scale, or cumulative default rates, as a matrix in which a grade is left only by default."""
    if table.matching(("pd", *PD_SPELLINGS)) and not table.text(label).duplicated().any():
        scale = read_rating_scale(source.path, TableFormat.of(source))[0]
        scale = {name: prob for name, prob in scale.items() if prob < 1 and not words.is_withdrawn(name)}
        grades, probs = list(scale), np.array(list(scale.values()))
    else:
        grades, by_horizon = from_cumulative(table, label, np.ones(1))
        probs = by_horizon[:, 0]
    if not grades:
        raise InputError(Fault("the table has no performing grade", "give a row for each", table.name))
    _refuse_many(table, len(grades))
    warn(
        f"{table.name} has default rates, and no moves between grades. Each grade keeps its one-year PD and"
        " is left only by default, so no grade will ever change; for that, give the transition matrix."
    )
    matrix = np.diag([*(1 - probs), 1.0])
    matrix[:-1, -1] = probs
    return grades, matrix


def _for_a_year(matrix: Floats, span: float, name: str) -> Floats:
    if span == 1:
        return matrix
    if abs(1 / span - (times := round(1 / span))) < 0.01 * times:
        warn(f"{name}: the matrix spans {span:.3g} years, so a year's is its power of {times}.")
        return np.asarray(np.linalg.matrix_power(matrix, times))
    warn(f"{name}: the matrix spans {span:.3g} years, so a year's is taken from its nearest generator.")
    year = np.maximum(linalg.expm(transition_generator(matrix) / span), 0)
    return np.asarray(year / year.sum(axis=1, keepdims=True))
