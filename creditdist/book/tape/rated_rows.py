"""The grade of a transition matrix that each row's rating means."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from creditdist.arrays import Bools, Floats
from creditdist.basel.ratings import are_agency_grades
from creditdist.book.features import Features
from creditdist.book.matrices import MATRIX_KEY, grade_positions, means_default, notches_of
from creditdist.book.side_tables import Transitions
from creditdist.book.tape.tape import Tape
from creditdist.errors import Fault, suggest
from creditdist.grades import NOT_RATED, bare_rating, match_grades
from creditdist.spec.migration import SHIPPED_MATRIX
from creditdist.tables import label_key


def rating_fields(tape: Tape, features: Features, key: str = MATRIX_KEY) -> list[str]:
    """The fields that give a row its grade, in turn. An agency's A is not the A of a bank's own scale."""
    matrix, has_external = features.matrices[0], "external_rating" in tape.fields
    if "rating" not in tape.fields:
        return ["external_rating" if has_external else "rating"]
    if notches_of(matrix.grades) is None:
        return ["rating"]
    labels = list(tape.fields["rating"][tape.kept].remove_unused_categories().categories)
    scale = features.rating_scale
    is_internal = scale == "internal" or (scale == "auto" and are_agency_grades(labels) is False)
    if is_internal and not _is_scale_of(matrix, labels):
        if has_external:
            return ["external_rating"]
        fix = f"give your own grades' matrix in `{key}`, or agency ratings in `external_rating`"
        if scale == "internal":
            problem = "`rating` is an internal scale, and the matrix has an agency's grades"
            tape.table.faults.append(Fault(problem, fix, tape.table.name, column=tape.headers.get("rating")))
        elif None not in grade_positions(labels, matrix.grades):
            tape.warnings.append(f"`{key}` takes `rating` as agency ratings. If they are not, {fix}.")
    return ["rating", "external_rating"] if has_external and scale != "internal" else ["rating"]


def row_grades(
    tape: Tape, fields: list[str], matrix: Transitions, own_pd: Floats, key: str = MATRIX_KEY
) -> Floats:
    """NaN where a row is unrated, and one past the last grade where it is in default."""
    grade = np.where(own_pd == 1, len(matrix.grades), np.nan)
    # What `portfolio.defaults` fills in gives way to a rating that the tape has.
    for is_filled in (False, True):
        for name in (name for name in fields if name in tape.fields):
            header = tape.headers.get(name)
            filled = tape.table.empty(header) if header and name in tape.default_values else header is None
            if (rows := np.isnan(grade) & (filled == is_filled)).any():
                grade = np.where(rows, _checked(tape, name, rows, matrix, own_pd < 1, key), grade)
    return grade


def positions_of(ratings: pd.Categorical, grades: Sequence[str]) -> Floats:
    return np.asarray(np.array([*grade_positions(ratings.categories, grades), None], float)[ratings.codes])


def refuse_unrated(tape: Tape, rows: Bools, name: str) -> None:
    if name not in tape.fields:
        tape.require(name, rows, "give one in `portfolio.defaults`, since migration starts from a grade")
        return
    fix = f"give it a grade, or empty the cell and set `portfolio.defaults: {{{name}: GRADE}}`"
    tape.refuse(rows, name, "the row has no rating, and migration starts from one", fix)


def _is_scale_of(matrix: Transitions, labels: list[str]) -> bool:
    """Whether a bank's own matrix has named its grades as an agency would. Single letters prove little."""
    rated = [label for label in labels if not means_default(label) and bare_rating(label) != NOT_RATED]
    found = match_grades(rated, matrix.grades)
    return matrix.file != SHIPPED_MATRIX and (all(found) or any(len(grade or "") > 1 for grade in found))


def _checked(tape: Tape, name: str, rows: Bools, matrix: Transitions, has_pd: Bools, key: str) -> Floats:
    ratings, grades = tape.fields[name], matrix.grades
    found = positions_of(ratings, grades)
    rated = np.array([*(bare_rating(each) != NOT_RATED for each in ratings.categories), False])
    fix = f"{suggest('', grades)}, or give a matrix that has the grade in `{key}`"
    if grades[0].isdecimal():
        fix += "; `matrix: {path: FILE, grades: [AAA, AA, …]}` names a matrix's grades"
    unknown = rows & np.isnan(found) & rated[ratings.codes]
    tape.refuse(
        unknown, name, lambda row: f"the grade {ratings[row]!r} is not in the matrix {matrix.file}", fix
    )

    in_default = rows & (found == len(grades))
    fix = "flag the row as `defaulted`, or give it a performing grade"
    tape.refuse(
        in_default & has_pd, name, lambda row: f"{ratings[row]!r} is a default, but the PD is below 1", fix
    )
    tape.record_rule("pd", "set to 1, as the rating is a default", in_default)
    for code, at in enumerate(grade_positions(ratings.categories, grades)):
        label = ratings.categories[code]
        if at is not None and at < len(grades) and label_key(label) != label_key(grades[at]):
            tape.record_rule(name, f"{label!r} migrates as {grades[at]!r}", rows & (ratings.codes == code))
    return found
