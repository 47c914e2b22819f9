"""With a transition matrix: each obligor's grade, and the matrix's PD where nothing else gives one."""

from dataclasses import replace

import numpy as np
import pandas as pd

from creditdist.arrays import Bools, Floats, Ints
from creditdist.book import resolved
from creditdist.book.features import Features
from creditdist.book.matrices import PROVISIONS_MATRIX_KEY, default_probs, nearest_grades, notches_of
from creditdist.book.tape.matrix_segments import obligor_matrices
from creditdist.book.tape.obligors import OTHER_RULES, Obligors, weighted_mean
from creditdist.book.tape.rated_rows import positions_of, rating_fields, refuse_unrated, row_grades
from creditdist.book.tape.tape import Tape

# A PD is far from its grade's beyond this ratio. All PDs below Basel's floor count as alike.
_FAR, _FLOOR = 5, 0.0005


def settle_grades(tape: Tape, obligors: Obligors, features: Features, own_pd: Floats) -> None:
    """`own_pd` is each row's before its obligor's other rows had a say."""
    assert features.migration is not None
    grades, known = features.matrices[0].grades, len(tape.table.faults)
    fields = rating_fields(tape, features)
    own_grade = row_grades(tape, fields, features.matrices[0], own_pd)
    is_sound = len(tape.table.faults) == known and not tape.unsettled & {"rating", "external_rating"}
    grade, differs = _obligor_grades(tape, obligors, own_grade, [*grades, "default"], fields[0])
    performing = (tape.fields["pd"] != 1) & (grade != len(grades))
    matrix = obligor_matrices(tape, obligors, features.migration, performing)
    probs = default_probs(features.matrices)

    # An obligor with no exposure, such as a guarantor, is never revalued.
    idle = np.isnan(grade) & (tape.fields["pd"] < 1) & (obligors.highest(tape.fields["ead"]) == 0)
    grade[idle] = nearest_grades(probs[matrix[idle]], tape.fields["pd"][idle])
    tape.record_default(fields[0], "the grade nearest the PD, as the obligor has no exposure", idle)
    if is_sound:
        refuse_unrated(tape, np.isnan(grade) & performing, fields[0])

    of_row, of_obligor = (grade_pds(probs, matrix, each) for each in (own_grade, grade))
    _settle_pds(tape, obligors, own_pd, of_row, of_obligor, differs & performing)
    tape.fields["pd"][~performing] = 1
    _doubt_far_pds(tape, of_obligor, performing)
    # A defaulted row has no grade, and the worst stands in.
    tape.resolved[resolved.GRADE] = np.fmin(grade, len(grades) - 1).astype(np.int16)
    tape.resolved[resolved.MATRIX] = matrix.astype(np.int16)
    tape.table.notes.append(_summary(tape, features, fields))


def settle_curve_grades(tape: Tape, obligors: Obligors, features: Features, own_pd: Floats) -> None:
    """As `settle_grades`, for `provisions.matrix`. A row with a PD needs no rating."""
    matrix, known = features.provisions_matrix, len(tape.table.faults)
    assert matrix is not None
    fields, default = (
        rating_fields(tape, replace(features, matrices=[matrix]), PROVISIONS_MATRIX_KEY),
        len(matrix.grades),
    )
    own_grade = row_grades(tape, fields, matrix, own_pd, PROVISIONS_MATRIX_KEY)
    is_sound = len(tape.table.faults) == known and not tape.unsettled & {"rating", "external_rating"}
    grade, differs = _obligor_grades(tape, obligors, own_grade, [*matrix.grades, "default"], fields[0])
    performing = (tape.fields["pd"] != 1) & (grade != default)
    probs, only = default_probs([matrix]), np.zeros(len(tape), np.int64)
    of_row, of_obligor = (grade_pds(probs, only, each) for each in (own_grade, grade))
    if features.migration is None:
        _settle_pds(tape, obligors, own_pd, of_row, of_obligor, differs & performing)
        tape.fields["pd"][~performing] = 1
    if is_sound:
        tape.require("pd", np.isnan(tape.fields["pd"]), "give a rating, or a pd in `portfolio.defaults`")
    if not features.matrices or features.matrices[0].rows != matrix.rows:
        _doubt_far_pds(tape, of_obligor, performing)
    unrated = np.isnan(grade) & performing
    tape.record_default(fields[0], "for provisions, a mixture of the grades around the PD", unrated)
    tape.resolved[resolved.CURVE_GRADE] = np.minimum(grade, default - 1)
    # Where `rating` is on another scale than the matrix, so is the rating at origination.
    if "origination_rating" in tape.fields and (fields[0] == "rating" or "rating" not in tape.fields):
        first = positions_of(tape.fields["origination_rating"], matrix.grades)
        tape.resolved[resolved.ORIGINATION_GRADE] = np.minimum(first, default - 1)


def with_rows(facilities: pd.DataFrame, features: Features, first_added: int) -> pd.DataFrame:
    """The book with each obligor's row of its matrix settled. From `first_added`, rows are new guarantors.

    Such a guarantor follows its borrower's matrix, in the grade of its rating, or else that nearest its PD.
    """
    grade, added = facilities[resolved.GRADE].to_numpy(copy=True), facilities[first_added:]
    grades = features.matrices[0].grades
    found = nearest_grades(default_probs(features.matrices)[added[resolved.MATRIX]], added["pd"].to_numpy())
    for column in ("external_rating", resolved.STAND_IN_RATING):
        if column in added and notches_of(grades):
            rated = positions_of(added[column].array, grades)
            found = np.where(rated < len(grades), rated, found)
    grade[first_added:] = found
    return facilities.assign(
        **{resolved.GRADE: grade, resolved.ROW_PD: facilities["pd"], resolved.ROW_SHIFT: 0.0}
    )


def grade_pds(probs: Floats, matrix: Ints, grade: Floats) -> Floats:
    """1 in default, and NaN with no grade."""
    padded = np.column_stack([probs, np.ones(len(probs)), np.full(len(probs), np.nan)])
    return np.asarray(padded[matrix, np.nan_to_num(grade, nan=-1).astype(np.int64)])


def _obligor_grades(
    tape: Tape, obligors: Obligors, grade: Floats, names: list[str], field: str
) -> tuple[Floats, Bools]:
    """Also the rows whose obligor's disagree. Those are settled as PDs are, and a half grade goes down."""
    settled, differs = obligors.conflicts(grade)
    tape.record_default(field, "taken from the obligor's other rows", np.isnan(grade) & ~np.isnan(settled))
    if not differs.any():
        return settled.copy(), differs
    if (rule := tape.spec.conflicting_pd) == "refuse":
        fix, header = f"give an obligor one grade, {OTHER_RULES}", tape.headers.get(field)
        obligors.refuse("grade", grade, settled, lambda at: repr(names[int(at)]), fix, header)
        return settled, differs
    tape.record_rule(field, f"conflicting, and migrating from the obligor's {rule} grade", differs)
    if rule == "exposure-weighted":
        live = differs & (settled < len(names) - 1)
        settled[live] = np.floor(_mean(tape, obligors, grade, live) + 0.5 + 1e-9)
    return settled, differs


def _settle_pds(
    tape: Tape, obligors: Obligors, own: Floats, of_row: Floats, of_obligor: Floats, differs: Bools
) -> None:
    """Where an obligor's grades differ, each row's PD enters the rule, as it would from a rating scale."""
    given, lacking = tape.fields["pd"], np.isnan(own)
    tape.record_default("pd", "taken from the obligor's other rows", lacking & ~np.isnan(given) & ~differs)
    tape.record_rule(
        "pd", "taken from the transition matrix", lacking & (np.isnan(given) | differs) & (of_obligor < 1)
    )
    settled = tape.fields["pd"] = np.where(np.isnan(given), of_obligor, given)
    if differs.any():
        by_row = np.where(lacking, of_row, own)
        is_weighted = tape.spec.conflicting_pd == "exposure-weighted"
        settled[differs] = (
            _mean(tape, obligors, by_row, differs) if is_weighted else obligors.highest(by_row)[differs]
        )


def _mean(tape: Tape, obligors: Obligors, values: Floats, rows: Bools) -> Floats:
    """For each of `rows`, the mean by exposure of its obligor's values that are known."""
    weights, highest = np.where(np.isnan(values), 0, tape.fields["ead"])[rows], obligors.highest(values)[rows]
    return weighted_mean(obligors.codes[rows], np.nan_to_num(values[rows]), weights, highest)


def _doubt_far_pds(tape: Tape, of_grade: Floats, performing: Bools) -> None:
    own = tape.fields["pd"]
    ratio = np.maximum(own, _FLOOR) / np.maximum(of_grade, _FLOOR)
    if (far := ((ratio > _FAR) | (ratio < 1 / _FAR)) & performing & tape.kept).any():
        first = int(far.argmax())
        tape.warnings.append(
            f"{far.sum():,} rows have a PD over {_FAR} times above or below their grade's in the matrix (row "
            f"{tape.table.rows[first]} has {own[first]:.3%} for {of_grade[first]:.3%}). Their own PDs are "
            "used, with their grades' other moves; check that the ratings and the matrix share a scale."
        )


def _summary(tape: Tape, features: Features, fields: list[str]) -> str:
    spec, matrices = features.migration, features.matrices
    assert spec is not None
    grades = matrices[0].grades
    headers = " or else ".join(repr(tape.headers.get(name, name)) for name in fields)
    matrix = f"a matrix for each {spec.by}" if spec.by else f"the matrix {matrices[0].file}"
    valued = "the table of values" if spec.values else "forward curves" if spec.curves else "rate and spreads"
    return (
        f"Obligors migrate from {headers} by {matrix}, over {len(grades)} grades from {grades[0]} to "
        f"{grades[-1]}, and loans are revalued by {valued}."
    )
