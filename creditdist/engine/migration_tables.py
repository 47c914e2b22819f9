"""Reading the matrices and curves of `model.migration`. The tape's reader needs them, so they come first."""

from creditdist.book.matrices import CURVES_KEY, MATRIX_KEY, grade_positions, segment_labels
from creditdist.book.side_tables import SideTables, Transitions
from creditdist.calibration.from_tables.columns import listed
from creditdist.calibration.from_tables.migration_curves import read_curves
from creditdist.calibration.from_tables.migration_matrix import read_matrix
from creditdist.errors import Fault, collecting, raise_faults
from creditdist.spec.migration import MigrationSpec


def migration_tables(spec: MigrationSpec | None) -> SideTables:
    if spec is None:
        return {}
    if isinstance(spec.matrix, dict):
        sources = {f"{MATRIX_KEY}.{label}": spec.matrix[label] for label in segment_labels(spec)}
    else:
        sources = {MATRIX_KEY: spec.matrix}
    matrices: dict[str, Transitions] = {}
    with collecting() as attempt:
        for key, source in sources.items():
            with attempt():
                matrices[key] = read_matrix(source)
    first = next(iter(matrices.values()))
    raise_faults(
        Fault(
            f"its grades are {listed(own.grades)}, but those of {first.file} are {listed(first.grades)}",
            "give every segment's matrix the same grades",
            own.file,
            key=key,
        )
        for key, own in matrices.items()
        if grade_positions(own.grades, first.grades) != list(range(len(first.grades)))
    )
    return matrices if spec.values else {**matrices, CURVES_KEY: read_curves(spec, first.grades)}
