"""What a run's migration and run-off ask of a proposed loan: a matrix, terms, and perhaps values."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from creditdist.arrays import Floats
from creditdist.basel.ratings import are_agency_grades
from creditdist.book.features import Features
from creditdist.book.labels import Labels, find_column
from creditdist.book.matrices import CURVES_KEY, KEY, VALUES_KEY, matrices_of, segment_labels
from creditdist.book.side_tables import Curves, SideTables, table_at
from creditdist.book.tape.values import USUAL_VALUES, like_prices
from creditdist.errors import Fault, InputError, raise_faults, suggest, warn
from creditdist.model.definition import Exposures, Terms
from creditdist.scenarios.case import Case
from creditdist.spec.migration import OTHER_SEGMENTS, MigrationSpec
from creditdist.tables import read_table

RATINGS = ("rating", "external_rating")
FILE = "the proposed loan"


@dataclass(frozen=True)
class LoanGrading:
    """`spec` is None without migration. `column` is the tape's whose labels have their own matrices."""

    base: Case
    spec: MigrationSpec | None
    tables: SideTables
    column: str | None

    @classmethod
    def of(cls, base: Case, model: Mapping[str, Any], tables: SideTables) -> "LoanGrading":
        """`model` is the stored run file's section."""
        spec = None if base.model.migration is None else MigrationSpec.model_validate(model["migration"])
        column = find_column(spec.by, base.book.columns, base.book.headers) if spec and spec.by else None
        return cls(base, spec, tables, column)

    @property
    def grades(self) -> tuple[str, ...]:
        return self.base.model.migration.grades if self.base.model.migration else ()

    @property
    def value_names(self) -> list[str]:
        """The fields that stand for the loan's row in the run's table of values."""
        return [f"value_{grade}" for grade in self.grades] if self.spec and self.spec.values else []

    @property
    def has_terms(self) -> bool:
        return self.base.exposures.terms is not None and not self.value_names

    def matrix(self, fields: Mapping[str, Any], obligor: int | None) -> int:
        """The position of the loan's matrix. `obligor` is among the run's performing ones."""
        if self.spec is None or self.column is None:
            return 0
        names, grading = segment_labels(self.spec), self.base.exposures.grading
        if obligor is not None and grading is not None and self.column not in fields:
            return int(grading.matrix[obligor])
        if self.column not in fields:
            problem = f"the proposed loan has no {self.column}, which picks its transition matrix"
            raise InputError(Fault(problem, f"give its {self.column}"))
        label = str(fields[self.column])
        labels = Labels.of(pd.Series([label], name=self.column))
        if (name := next((name for name in names if labels.rows([name])[0]), OTHER_SEGMENTS)) not in names:
            problem = f"{KEY} has no matrix for the {self.column} {label!r}"
            raise InputError(Fault(problem, suggest(label, names)))
        if obligor is not None and grading is not None and names[grading.matrix[obligor]] != name:
            problem = f"the obligor migrates by the matrix {names[grading.matrix[obligor]]!r}, not {name!r}"
            raise InputError(Fault(problem, f"leave {self.column} out"))
        return names.index(name)

    def features(self, features: Features, matrix: int) -> Features:
        """For a tape of the loan alone, which has just that `matrix`."""
        if self.spec is None:
            return replace(features, terms=self.has_terms)
        tape, scale = self.base.book.facility_table, features.rating_scale
        # One loan's rating cannot show what the tape's did: that the scale is the bank's own.
        if scale == "auto" and all(name in tape for name in RATINGS):
            scale = "internal" if are_agency_grades(tape["rating"].cat.categories) is False else scale
        return replace(
            features,
            terms=self.has_terms,
            migration=self.spec.model_copy(update={"by": None, "values": None}),
            matrices=[matrices_of(self.spec, self.tables)[matrix]],
            curves=table_at(self.tables, CURVES_KEY, Curves) if self.has_terms else None,
            rating_scale=scale,
        )

    def graded(
        self, read: Exposures, loan: Mapping[str, Any], matrix: int, obligor: int | None, face: float
    ) -> Exposures:
        """The loan as it was `read`, on the run's matrices. `face` is its exposure in its own currency."""
        if (grading := read.grading) is None or (held := self.base.exposures.grading) is None:
            return read
        grade = grading.grade.copy()
        if obligor is not None:
            given = [name for name in RATINGS if name in loan]
            if given and grade[0] != held.grade[obligor]:
                own, other = self.grades[held.grade[obligor]], self.grades[grade[0]]
                problem = f"the obligor migrates from the grade {own}, not {other}"
                raise InputError(Fault(problem, f"leave {' and '.join(given)} out"))
            grade[0] = held.grade[obligor]
        read = replace(read, grading=replace(grading, grade=grade, matrix=grading.matrix + matrix))
        if not self.value_names:
            return read
        size, values = len(read.ead), self._values(loan, face, int(grade[0]))
        terms = Terms(
            np.ones(size),
            np.full(size, np.nan),
            np.zeros(size, np.int64),
            np.tile(values, (size, 1)),
            np.zeros(size),
        )
        return replace(read, terms=terms)

    def _values(self, loan: Mapping[str, Any], face: float, grade: int) -> Floats:
        """By grade, for one unit of exposure."""
        if missing := [name for name in self.value_names if name not in loan]:
            problem = f"the run's loans are valued by `{VALUES_KEY}`, so the proposed loan needs values too"
            raise InputError(Fault(problem, f"give the amount that it is worth as {', '.join(missing)}"))
        table = read_table(
            pd.DataFrame([{"facility_id": "", **{name: loan[name] for name in self.value_names}}])
        )
        values = np.concatenate([table.numbers(name, amounts=True) for name in self.value_names])
        raise_faults(
            Fault(f"{loan[name]!r} is not an amount of 0 or more", "give what it is worth", FILE, column=name)
            for name, value in zip(self.value_names, values, strict=True)
            if not 0 <= value < np.inf
        )
        if not USUAL_VALUES[0] * face <= values[grade] <= USUAL_VALUES[1] * face:
            problem = (
                f"in its own grade it is worth {values[grade]:,.6g}, far from its exposure of {face:,.6g}"
            )
            raise InputError(Fault(problem, "give amounts, not prices", FILE, column=self.value_names[grade]))
        if face and like_prices(values[[grade]], np.array([face])).any():
            warn(f"the loan's value of {values[grade]:,.6g} looks like a price: give it as an amount")
        return values / face if face else np.ones(len(values))
