"""Labelled correlation matrices."""

import numpy as np
import pandas as pd

from creditdist.arrays import Floats
from creditdist.errors import Fault, InputError
from creditdist.tables.format import Format
from creditdist.tables.limits import MOST_LISTED
from creditdist.tables.numbers import shift_point
from creditdist.tables.reader import Source, read_table
from creditdist.tables.spellings import label_key
from creditdist.tables.table import Table

_ROUNDING = 1e-6
_FIGURE = r"[-+\d.,eE% ]*"


def read_correlation_matrix(source: Source, format: Format | None = None) -> tuple[list[str], Floats, str]:
    """The labels, the full symmetric matrix in their order, and the file's SHA-256.

    Labels stand in the header and, in any order, in the first column, which may be left out. One triangle
    is enough. A diagonal of 100 shows that the matrix is in percent. It need not be positive semi-definite.
    """
    table = read_table(source, format, short_rows=True)
    if not table.headers:
        raise InputError(
            Fault("the matrix is empty", "give one row and one column for each label", table.name)
        )
    labels, rows = _labels(table)
    columns = [table.fractions(label, maximum=None) for label in labels]
    table.raise_faults()
    matrix = np.column_stack(columns)[rows]
    diagonal = np.diag(matrix)[~np.isnan(np.diag(matrix))]
    if len(diagonal) and np.allclose(diagonal, 100):
        matrix = shift_point(matrix.ravel(), -2).reshape(matrix.shape)
    elif len(diagonal) and np.allclose(diagonal, 0.01) and "percent" in table.stated.general:
        # A diagonal of 1 outweighs a title.
        matrix = shift_point(matrix.ravel(), 2).reshape(matrix.shape)
    own = np.eye(len(labels), dtype=bool)
    matrix[own & np.isnan(matrix)] = 1
    # Some programs fill the unused triangle with zeros.
    for unused in (np.triu(~own), np.tril(~own)):
        if len(labels) > 2 and not matrix[unused].any() and np.nan_to_num(matrix.T[unused]).all():
            matrix[unused] = np.nan
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    in_file_order = np.argsort(rows)
    for wrong, problem, fix in (
        (own & (abs(matrix - 1) > _ROUNDING), "{value} stands on the diagonal", "write 1 or 100% there"),
        (abs(matrix) > 1 + _ROUNDING, "{value} is not from -1 to 1", "write a fraction, or add a % sign"),
        (np.tril(np.isnan(matrix)), "this pair has no correlation", "fill in either triangle"),
        (
            np.tril(abs(matrix - matrix.T) > _ROUNDING),
            "{value} differs from its mirror image",
            "make them equal",
        ),
    ):
        for column in np.flatnonzero(wrong.any(axis=0))[:MOST_LISTED]:
            table.refuse(wrong[in_file_order, column], labels[column], problem, fix)
    table.raise_faults()
    return labels, np.where(own, 1.0, np.clip((matrix + matrix.T) / 2, -1, 1)), table.sha256


def _labels(table: Table) -> tuple[list[str], list[int]]:
    """The header's labels, and the position of each one's row."""
    if len(table) == len(table.headers) > 0 and table.text(table.headers[0]).str.fullmatch(_FIGURE).all():
        return table.headers, list(range(len(table)))
    first = _label_column(table)
    labels = [header for header in table.headers if header != first]
    if len(labels) > len(table):
        # A column of words, such as comments, is no part of the matrix.
        labels = [label for label in labels if not table.text(label).str.contains(r"^[^\W\d]{3}").any()]
    if not len(table) or len(table) != len(labels):
        problem = f"the matrix has {len(table)} rows and {len(labels)} columns beside its labels"
        raise InputError(Fault(problem, "give one row and one column for each label", table.name))
    keys = pd.Series([label_key(label) for label in table.text(first)])
    table.refuse(keys.duplicated().to_numpy(), first, "{value} is repeated", "keep one row for it")
    known = keys.isin([label_key(label) for label in labels]).to_numpy()
    table.refuse(~known, first, "{value} heads no column", "use the same labels for rows and columns")
    table.raise_faults()
    positions = {key: position for position, key in enumerate(keys)}
    return labels, [positions[label_key(label)] for label in labels]


def _label_column(table: Table) -> str:
    """The first column, unless the last is the one that repeats the headers."""
    keys = set(map(label_key, table.headers))
    first, last = (sum(label_key(cell) in keys for cell in table.text(table.headers[at])) for at in (0, -1))
    return table.headers[-1 if last == len(table) > first else 0]
