"""Under migration by segment: the matrix that each obligor follows."""

import numpy as np
import pandas as pd

from creditdist.arrays import Bools, Ints
from creditdist.book.labels import Labels
from creditdist.book.matrices import KEY, MATRIX_KEY, segment_labels
from creditdist.book.tape.headers import named_header
from creditdist.book.tape.obligors import OTHER_RULES, Obligors, largest_label
from creditdist.book.tape.tape import Tape
from creditdist.errors import Fault
from creditdist.spec.migration import OTHER_SEGMENTS, MigrationSpec


def obligor_matrices(tape: Tape, obligors: Obligors, spec: MigrationSpec, needed: Bools) -> Ints:
    """By row. Only the `needed` rows must have one."""
    if spec.by is None or (found := _column(tape, spec.by)) is None:
        return np.zeros(len(tape), np.int64)
    (labels, header), names = found, segment_labels(spec)
    matrix = _row_matrices(tape, labels, names, spec.by)
    tape.table.refuse(
        needed & (matrix < 0),
        header,
        lambda row: f"there is no matrix for the {spec.by} {labels.names[labels.codes[row]]!r}",
        f"add it to `{MATRIX_KEY}`, or give one under `{OTHER_SEGMENTS}`",
    )
    own = np.where(needed & (matrix >= 0), matrix, np.nan)
    highest, differs = obligors.conflicts(own)
    if differs.any() and tape.spec.conflicting_pd == "refuse":
        fix = f"give an obligor one {spec.by}, {OTHER_RULES} for the matrix of its largest"
        obligors.refuse("matrix", own, highest, lambda at: repr(names[int(at)]), fix, header)
    else:
        tape.record_rule(spec.by, "conflicting, and migrating by the obligor's largest", differs)
    return largest_label(obligors, matrix.clip(min=0), tape.fields["ead"])


def _column(tape: Tape, name: str) -> tuple[Labels, str | None] | None:
    """The labels and header of a field, or of any other column. None if that is at fault."""
    if name in tape.fields:
        return Labels.of(pd.Series(tape.fields[name], name=name)), tape.headers.get(name)
    if (header := named_header(tape.table, name, f"{KEY}.by")) is None:
        return None
    fields = (field for field, own in tape.headers.items() if own == header and field in tape.fields)
    if field := next(fields, None):
        return _column(tape, field)
    return Labels.of(pd.Series(tape.table.values(header), name=header)), header


def _row_matrices(tape: Tape, labels: Labels, names: list[str], column: str) -> Ints:
    """Positions in `names`, or −1."""
    matrix = np.full(len(tape), -1)
    tape.warnings += labels.doubts
    for at, name in enumerate(names):
        rows = labels.rows([name])
        if (matrix[rows] >= 0).any():
            problem = f"{name!r} and {names[matrix[rows].max()]!r} are spellings of one label"
            tape.table.faults.append(Fault(problem, "keep one of them", key=MATRIX_KEY))
        if not rows.any() and name != OTHER_SEGMENTS:
            tape.warnings.append(f"{MATRIX_KEY} names {name!r}, which no row has as its {column}.")
        matrix[rows] = at
    return np.where(matrix < 0, names.index(OTHER_SEGMENTS), matrix) if OTHER_SEGMENTS in names else matrix
