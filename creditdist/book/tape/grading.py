"""Under migration: each obligor's grade and matrix, and the matrix's PD where nothing else gives one."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from creditdist.arrays import Bools, Floats, Ints
from creditdist.basel.ratings import are_agency_grades
from creditdist.book import resolved
from creditdist.book.features import Features
from creditdist.book.labels import Labels
from creditdist.book.matrices import (
    KEY,
    MATRIX_KEY,
    default_probs,
    grade_positions,
    notches_of,
    segment_labels,
)
from creditdist.book.tape.headers import named_header
from creditdist.book.tape.obligors import Obligors, largest_label, weighted_mean
from creditdist.book.tape.tape import Tape
from creditdist.errors import Fault, suggest
from creditdist.grades import NOT_RATED, bare_rating, match_grades
from creditdist.spec.migration import OTHER_SEGMENTS, SHIPPED_MATRIX, MigrationSpec
from creditdist.tables import label_key

# A PD is far from its grade's beyond this ratio. Below Basel's floor, all PDs count as alike.
_FAR, _FLOOR = 5, 0.0005
_RULES = "or set `portfolio.conflicting_pd` to worst or exposure-weighted"


def settle_grades(tape: Tape, obligors: Obligors, features: Features, own_pd: Floats) -> None:
    """`own_pd` is each row's before its obligor's other rows had a say."""
    spec, grades = features.migration, features.matrices[0].grades
    assert spec is not None
    default, known = len(grades), len(tape.table.faults)
    grade, sources = _row_grades(tape, features, own_pd < 1, own_pd != 1)
    is_sound = len(tape.table.faults) == known
    grade[own_pd == 1] = default
    grade = _obligor_grades(tape, obligors, grade, [*grades, "default"], sources[0])
    performing = (tape.fields["pd"] != 1) & (grade != default)
    if is_sound and not tape.unsettled & {"rating", "external_rating"}:
        _refuse_unrated(tape, np.isnan(grade) & performing, sources[0])
    matrix = _obligor_matrices(tape, obligors, spec, performing)

    probs = np.pad(default_probs(features.matrices), ((0, 0), (0, 1)), constant_values=1)
    of_grade = np.where(np.isnan(grade), np.nan, probs[matrix, np.nan_to_num(grade).astype(int)])
    given = tape.fields["pd"]
    tape.record_default("pd", "taken from the obligor's other rows", np.isnan(own_pd) & (given < 1))
    tape.record_rule("pd", "defaulted, as another of the obligor's rows is", np.isnan(own_pd) & (given == 1))
    tape.record_rule("pd", "taken from the transition matrix", np.isnan(given) & ~np.isnan(grade))
    tape.fields["pd"] = np.where(np.isnan(given) | (grade == default), of_grade, given)
    _doubt_far_pds(tape, of_grade, performing)
    # A defaulted row has no grade, and the worst stands in.
    tape.resolved[resolved.GRADE] = np.fmin(grade, default - 1).astype(np.int16)
    tape.resolved[resolved.MATRIX] = matrix.astype(np.int16)
    tape.table.notes.append(_summary(tape, features, sources))


def with_rows(facilities: pd.DataFrame, features: Features, first_added: int) -> pd.DataFrame:
    """The book with each obligor's row of its matrix settled. From `first_added`, rows are new guarantors.

    Such a guarantor follows its borrower's matrix, in the grade of its rating, or else that nearest its PD.
    """
    grade, added = facilities[resolved.GRADE].to_numpy(copy=True), facilities[first_added:]
    if len(added):
        probs = default_probs(features.matrices)[added[resolved.MATRIX]]
        logs, own = np.log(np.maximum(probs, 1e-5)), np.log(np.maximum(added["pd"].to_numpy(), 1e-5))
        found, grades = np.abs(logs - own[:, None]).argmin(axis=1), features.matrices[0].grades
        for column in ("external_rating", resolved.STAND_IN_RATING):
            if column in added and notches_of(grades):
                rated = _positions(added[column].array, grades)
                found = np.where(rated < len(grades), rated, found)
        grade[first_added:] = found
    return facilities.assign(
        **{resolved.GRADE: grade, resolved.ROW_PD: facilities["pd"], resolved.ROW_SHIFT: 0.0}
    )


def _positions(ratings: pd.Categorical, grades: Sequence[str]) -> Floats:
    return np.asarray(np.array([*grade_positions(ratings.categories, grades), None], float)[ratings.codes])


def _row_grades(tape: Tape, features: Features, has_pd: Bools, needed: Bools) -> tuple[Floats, list[str]]:
    """Each row's place in the matrix, NaN if it is unrated; and the fields that gave them."""
    grades, sources = features.matrices[0].grades, _sources(tape, features)
    grade = np.full(len(tape), np.nan)
    # What `portfolio.defaults` fills in gives way to a rating that the tape has.
    for is_filled in (False, True):
        for name in (name for name in sources if name in tape.fields):
            ratings, header = tape.fields[name], tape.headers.get(name)
            filled = tape.table.empty(header) if header and name in tape.default_values else header is None
            rated = np.array([*(bare_rating(each) != NOT_RATED for each in ratings.categories), False])
            rows, found = needed & np.isnan(grade) & (filled == is_filled), _positions(ratings, grades)
            _refuse_unknown(tape, name, rows & np.isnan(found) & rated[ratings.codes], features)
            fix = "flag the row as `defaulted`, or give it a performing grade"
            problem = "{value} is a default, but the row's PD is below 1"
            tape.refuse(rows & has_pd & (found == len(grades)), name, problem, fix)
            for code, at in enumerate(grade_positions(ratings.categories, grades)):
                label = ratings.categories[code]
                if at is not None and at < len(grades) and label_key(label) != label_key(grades[at]):
                    tape.record_rule(
                        name, f"{label!r} migrates as {grades[at]!r}", rows & (ratings.codes == code)
                    )
            grade = np.where(rows, found, grade)
    return grade, sources


def _sources(tape: Tape, features: Features) -> list[str]:
    """An agency's A is not the A of a bank's own scale."""
    matrix, has_external = features.matrices[0], "external_rating" in tape.fields
    if "rating" not in tape.fields:
        return ["external_rating" if has_external else "rating"]
    if notches_of(matrix.grades) is None:
        return ["rating"]
    labels = list(tape.fields["rating"][tape.kept].remove_unused_categories().categories)
    scale = features.rating_scale
    is_internal = scale == "internal" or (scale == "auto" and are_agency_grades(labels) is False)
    rated = (
        label for label in labels if grade_positions([label], []) != [0] and bare_rating(label) != NOT_RATED
    )
    if is_internal and not (matrix.file != SHIPPED_MATRIX and all(match_grades(rated, matrix.grades))):
        if has_external:
            return ["external_rating"]
        fix = f"give your own grades' matrix in `{MATRIX_KEY}`, or agency ratings in `external_rating`"
        if scale == "internal":
            problem = "`rating` is an internal scale, and the matrix has an agency's grades"
            tape.table.faults.append(Fault(problem, fix, tape.table.name, column=tape.headers.get("rating")))
        elif None not in grade_positions(labels, matrix.grades):
            tape.warnings.append(f"Migration reads `rating` as agency ratings. If they are not, {fix}.")
    return ["rating", "external_rating"] if has_external and scale != "internal" else ["rating"]


def _refuse_unknown(tape: Tape, name: str, rows: Bools, features: Features) -> None:
    if not (rows & tape.kept).any():
        return
    ratings, matrix = tape.fields[name], features.matrices[0]
    fix = f"{suggest('', matrix.grades)}, or give a matrix that has the grade in `{MATRIX_KEY}`"
    if matrix.grades[0].isdecimal():
        fix += "; `matrix: {path: FILE, grades: [AAA, AA, …]}` names a matrix's grades"
    tape.refuse(rows, name, lambda row: f"the grade {ratings[row]!r} is not in the matrix {matrix.file}", fix)


def _refuse_unrated(tape: Tape, rows: Bools, name: str) -> None:
    if name not in tape.fields:
        tape.require(name, rows, "give one in `portfolio.defaults`, since migration starts from a grade")
        return
    fix = f"give it a grade, or empty the cell and set `portfolio.defaults: {{{name}: GRADE}}`"
    tape.refuse(rows, name, "the row has no rating, and migration starts from one", fix)


def _obligor_grades(tape: Tape, obligors: Obligors, grade: Floats, names: list[str], field: str) -> Floats:
    """Rows that disagree are settled as their PDs are. A mean that lies between two grades is rounded."""
    settled, differs = obligors.conflicts(grade)
    tape.record_default(field, "taken from the obligor's other rows", np.isnan(grade) & ~np.isnan(settled))
    if not differs.any():
        return settled
    if (rule := tape.spec.conflicting_pd) == "refuse":
        fix, header = f"give an obligor one grade, {_RULES}", tape.headers.get(field)
        obligors.refuse("grade", grade, settled, _shown(names), fix, header)
        return settled
    tape.record_rule(field, f"conflicting, and migrating from the obligor's {rule} grade", differs)
    if rule == "exposure-weighted":
        live = differs & (settled < len(names) - 1)
        weights = np.where(np.isnan(grade), 0, tape.fields["ead"])[live]
        mean = weighted_mean(obligors.codes[live], np.nan_to_num(grade[live]), weights, settled[live])
        settled[live] = np.floor(mean + 0.5 + 1e-9)
    return settled


def _obligor_matrices(tape: Tape, obligors: Obligors, spec: MigrationSpec, needed: Bools) -> Ints:
    names, matrix = segment_labels(spec), np.full(len(tape), -1)
    if spec.by is None:
        return matrix + 1
    field = spec.by if spec.by in tape.fields else None
    header = tape.headers.get(field) if field else named_header(tape.table, spec.by, f"{KEY}.by")
    if not (field or header):
        return matrix + 1
    field = field or next((name for name, own in tape.headers.items() if own == header), None)
    column = tape.fields[field] if field in tape.fields else tape.table.values(str(header))
    labels = Labels.of(pd.Series(column, name=field or header))
    tape.warnings += labels.doubts
    for at, name in enumerate(names):
        rows = labels.rows([name])
        if (matrix[rows] >= 0).any():
            problem = f"{name!r} and {names[matrix[rows].max()]!r} are spellings of one label"
            tape.table.faults.append(Fault(problem, "keep one of them", key=MATRIX_KEY))
        if not rows.any() and name != OTHER_SEGMENTS:
            tape.warnings.append(f"{MATRIX_KEY} names {name!r}, which no row has as its {spec.by}.")
        matrix[rows] = at
    if OTHER_SEGMENTS in names:
        matrix[matrix < 0] = names.index(OTHER_SEGMENTS)
    tape.table.refuse(
        needed & (matrix < 0),
        header,
        lambda row: f"there is no matrix for the {spec.by} {labels.names[labels.codes[row]]!r}",
        f"add it to `{MATRIX_KEY}`, or give one under `{OTHER_SEGMENTS}`",
    )
    own = np.where(needed & (matrix >= 0), matrix, np.nan)
    highest, differs = obligors.conflicts(own)
    if differs.any() and tape.spec.conflicting_pd == "refuse":
        fix = f"give an obligor one {spec.by}, {_RULES} for the matrix of its largest"
        obligors.refuse("matrix", own, highest, _shown(names), fix, header)
    elif differs.any():
        tape.record_rule(
            spec.by, "conflicting, and migrating by the matrix of the obligor's largest", differs
        )
    return largest_label(obligors, matrix.clip(min=0), tape.fields["ead"])


def _shown(names: list[str]) -> Callable[[float], str]:
    return lambda position: repr(names[int(position)])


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


def _summary(tape: Tape, features: Features, sources: list[str]) -> str:
    spec, matrices = features.migration, features.matrices
    assert spec is not None
    grades = matrices[0].grades
    headers = " or else ".join(repr(tape.headers.get(name, name)) for name in sources)
    matrix = f"{len(matrices)} matrices by {spec.by}" if spec.by else f"the matrix {matrices[0].file}"
    valued = "the table of values" if spec.values else "forward curves" if spec.curves else "rate and spreads"
    return (
        f"Obligors migrate from {headers} by {matrix}, over {len(grades)} grades from {grades[0]} to "
        f"{grades[-1]}, and loans are revalued by {valued}."
    )
