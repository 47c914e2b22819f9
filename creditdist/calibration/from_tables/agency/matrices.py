"""Reading transition matrices: labelled or bare, single or stacked."""

import numpy as np

from creditdist.arrays import Floats, Ints
from creditdist.calibration.arguments import NOT_NEGATIVE
from creditdist.calibration.from_tables import columns
from creditdist.calibration.from_tables.agency import words
from creditdist.calibration.from_tables.agency.periods import chosen_period
from creditdist.calibration.transitions import ROUNDING_ALLOWED, count_grades, row_total
from creditdist.errors import Fault, InputError
from creditdist.tables import Table, label_key
from creditdist.tables.headers import header_key, is_figure

_STACK_HEADERS = ["fromstates", "tostates", "periods"]
_IF_CUMULATIVE = "for cumulative default rates, give a row for each grade and add --cumulative"


def read_transitions(
    table: Table, label: str | None, period: float | None, *, named: bool, shortfall_withdrawn: bool
) -> tuple[list[str], Floats, float]:
    """The grades, their rows (to each grade, then default, then any withdrawn), and the years spanned."""
    if list(map(header_key, table.headers[:3])) == _STACK_HEADERS:
        rows, headers, span = _stacked(table, period)
        grades = [str(number) for number in range(len(rows))]
    elif label is None:
        rows, headers, span = np.arange(len(table)), table.headers, period or 1.0
        grades = [header for header in headers if not words.is_size(header)][: len(rows)]
    else:
        grades, rows, headers, span = _labelled(table, label, period)
    spare = headers[len(rows) :] if label else headers
    sizes = [header for header in spare if words.is_size(header)]
    remarks = [header for header in spare if label and _holds_remarks(table, header)]
    headers = [header for header in headers if header not in sizes + remarks]
    matrix = _shares(table, headers, sizes, rows)
    rows = rows[: count_grades(matrix[rows])]
    grades, exits = grades[: len(rows)], headers[len(rows) :]
    if len(exits) not in (1, 2) or (len(exits) == 1 and words.is_withdrawn(exits[0])):
        problem = f"the matrix has {len(rows)} grades and {len(headers)} columns of figures"
        fix = "give a column for each grade, then one for default, then at most one for withdrawn ratings"
        problem += f", which end with {columns.listed(exits)}" * (len(exits) > 2)
        raise InputError(Fault(problem, f"{fix}; {_IF_CUMULATIVE}", table.name))
    _check_totals(table, matrix, rows, may_fall_short=shortfall_withdrawn, has_withdrawn=len(exits) == 2)
    matrix = matrix[rows]
    if len(exits) == 2:
        matrix = _default_before_withdrawn(table, matrix, exits)
    if shortfall_withdrawn:
        rated = matrix[:, : len(rows) + 1]
        matrix = np.c_[rated, np.maximum(1 - rated.sum(axis=1), 0)]
    if label is None and not named and all(map(is_figure, grades)):
        table.notes.append("The grades have numbers for names; --grades gives them others.")
    columns.finish(table, set(table.headers) - set(remarks))
    return grades, matrix, span


def _holds_remarks(table: Table, header: str) -> bool:
    cells = table.text(header)
    is_exit = words.is_default(header) or words.is_withdrawn(header)
    return not is_exit and not any(map(is_figure, cells)) and bool(cells.str.match(r"[^\W\d]{3}").any())


def _shares(table: Table, headers: list[str], sizes: list[str], rows: Ints) -> Floats:
    """The figures as shares of their row, from fractions, percentages or numbers of issuers."""
    matrix = np.column_stack(
        [columns.require(table, h, table.fractions(h, maximum=None), NOT_NEGATIVE.or_gap()) for h in headers]
    )
    # An empty cell is a move that never happened; the row's total shows if it is anything else.
    matrix = np.nan_to_num(matrix)
    table.raise_faults()
    whole, sums = row_total(matrix[rows]), matrix.sum(axis=1, keepdims=True)
    counted = (matrix[rows] % 1 == 0).all() and (np.abs(sums[rows] / whole - 1) > ROUNDING_ALLOWED).any()
    for header in sizes if counted else ():
        # A total of 96 beside percentages only repeats their shortfall.
        totals = table.text(header).str.replace(r"[ ,.'](?=\d{3}\b)", "", regex=True).iloc[rows]
        percentages = sums[rows].min() > 60 and sums[rows].max() <= 101
        if totals.tolist() == [f"{total:.0f}" for total in sums[rows, 0]] and not percentages:
            table.notes.append(f"The figures add up to {header!r}, and were read as numbers of issuers.")
            return np.asarray(matrix / np.maximum(sums, 1))
    return np.asarray(matrix / whole)


def _check_totals(
    table: Table, matrix: Floats, rows: Ints, *, may_fall_short: bool, has_withdrawn: bool
) -> None:
    totals, read = matrix.sum(axis=1), np.isin(np.arange(len(table)), rows)
    short_fix = (
        "correct the row"
        if has_withdrawn or may_fall_short
        else "if the rest was withdrawn, add --shortfall withdrawn"
    )
    for wrong, fix in (
        (totals > 1 + ROUNDING_ALLOWED, "correct the row; beside numbers of issuers, give their Total"),
        (totals <= 0 if may_fall_short else totals < 1 - ROUNDING_ALLOWED, short_fix),
    ):
        fix += f"; {_IF_CUMULATIVE}"
        table.refuse(read & wrong, None, lambda at: f"the row adds up to {totals[at]:.2%}", fix)


def _default_before_withdrawn(table: Table, matrix: Floats, exits: list[str]) -> Floats:
    defaults, withdrawn = list(filter(words.is_default, exits)), list(filter(words.is_withdrawn, exits))
    if exits[0] in withdrawn:
        return np.asarray(np.c_[matrix[:, :-2], matrix[:, -1], matrix[:, -2]])
    if exits[1] in defaults:
        problem = f"the column {exits[0]!r} has no row, or one that is never left"
        table.faults.append(Fault(problem, "give that grade's row; head withdrawn ratings NR", table.name))
    elif exits[0] not in defaults and exits[1] not in withdrawn:
        if matrix[0, -2] > matrix[0, -1]:
            problem = "nothing shows which of the last two columns is default"
            table.faults.append(Fault(problem, "head them D and NR", table.name))
        table.notes.append("The last two columns were read as default and withdrawn ratings.")
    return matrix


def _labelled(table: Table, label: str, period: float | None) -> tuple[list[str], Ints, list[str], float]:
    tenor = table.find("period", words.PERIOD_SPELLINGS, required=False)
    spans = columns.years(table, tenor) if tenor else np.full(len(table), period or 1.0)
    names = columns.names(table, label)
    keys = names.map(label_key)
    columns.refuse_repeats(table, label, keys, spans)
    table.raise_faults()
    span = chosen_period(table.name, table.notes, np.unique(spans).tolist(), period)
    # Nothing leaves default, and a row for withdrawn ratings is no grade.
    chosen = (spans == span) & [not (words.is_default(name) or words.is_withdrawn(name)) for name in names]
    # On a scale that runs from A to G, default has another name.
    if {"d", "default"} <= set(map(words.state_key, table.headers)):
        chosen |= (spans == span) & (keys == "d").to_numpy()
    by_key = {label_key(header): header for header in table.headers if header not in (label, tenor)}
    alike = {words.state_key(header): key for key, header in by_key.items() if key not in set(keys)}
    keys = keys.where(keys.isin(by_key), names.map(words.state_key).map(alike))
    fix = "use the same names for rows and columns"
    headless = ~keys.isin(by_key).to_numpy() | keys.where(chosen).duplicated().to_numpy()
    table.refuse(chosen & headless, label, "{value} heads no column", fix)
    if not chosen.any():
        table.faults.append(Fault("the matrix has no grades", "give a row for each", table.name))
    table.raise_faults()
    headers = [by_key.pop(key) for key in keys[chosen]]
    return names[chosen].tolist(), np.flatnonzero(chosen), headers + list(by_key.values()), span


def _stacked(table: Table, period: float | None) -> tuple[Ints, list[str], float]:
    """The layout of the transitionMatrix library: a row of sizes and tenors, then a matrix for each tenor."""
    first = np.array([table.numbers(header)[0] for header in table.headers])
    grades, states, count = np.nan_to_num(first[:3]).astype(int).tolist()
    spans = first[3 : 3 + count]
    if min(grades, states, count) < 1 or len(table) != 1 + grades * count or np.sum(spans > 0) != count:
        problem = f"the sizes and tenors here do not describe the {len(table) - 1} rows below"
        table.faults.append(
            Fault(problem, "correct them, or restore the rows", table.name, int(table.rows[0]))
        )
    table.raise_faults()
    span = chosen_period(table.name, table.notes, spans.tolist(), period)
    return 1 + grades * int(np.argmax(spans == span)) + np.arange(grades), table.headers[:states], span
