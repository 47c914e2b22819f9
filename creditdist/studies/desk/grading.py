"""What a run's migration and run-off ask of a deal: a matrix, terms, and perhaps values."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from creditdist.basel.ratings import are_agency_grades
from creditdist.book import resolved
from creditdist.book.features import Features
from creditdist.book.labels import Labels
from creditdist.book.matrices import KEY, VALUES_KEY, segment_labels
from creditdist.book.tape.values import USUAL_VALUES, like_prices
from creditdist.errors import Fault, InputError, raise_faults, suggest, warn
from creditdist.model.amortisation import BULLET
from creditdist.spec.migration import OTHER_SEGMENTS
from creditdist.studies.desk.deal import Deal
from creditdist.studies.desk.layout import Layout
from creditdist.studies.desk.placing import label_text

RATINGS = ("rating", "external_rating")


@dataclass(frozen=True)
class LoanGrading:
    """`own` is always the borrower's largest row, or None for a new one."""

    layout: Layout

    def matrix(self, given: Mapping[str, Any], own: pd.Series | None) -> int:
        """The position of the loan's matrix."""
        spec, column = self.layout.features.migration, self.layout.matrix_column
        if spec is None or column is None:
            return 0
        names, held = segment_labels(spec), None if own is None else int(own[resolved.MATRIX])
        if column not in given:
            if held is not None:
                return held
            problem = f"the proposed loan has no {column}, which picks its transition matrix"
            raise InputError(Fault(problem, f"give its {column}"))
        label = label_text(given[column])
        labels = Labels.of(pd.Series([label], name=column))
        if (name := next((name for name in names if labels.rows([name])[0]), OTHER_SEGMENTS)) not in names:
            raise InputError(Fault(f"{KEY} has no matrix for the {column} {label!r}", suggest(label, names)))
        if held is not None and names[held] != name:
            problem = f"the obligor migrates by the matrix {names[held]!r}, not {name!r}"
            raise InputError(Fault(problem, f"leave {column} out"))
        return names.index(name)

    def features(self, matrix: int) -> Features:
        """For a tape of the loan alone, which has just that `matrix`. Only a projection needs its stage."""
        whole, tape = self.layout.features, self.layout.book.facility_table
        scale, migration, collateral = whole.rating_scale, whole.migration, whole.collateral
        # One loan's rating cannot show what the tape's did: that the scale is the bank's own.
        if scale == "auto" and all(name in tape for name in RATINGS):
            scale = "internal" if are_agency_grades(tape["rating"].cat.categories) is False else scale
        return replace(
            whole,
            groups=None,
            dimensions=(),
            collateral=collateral and collateral.model_copy(update={"table": None}),
            terms=self.layout.has_terms,
            migration=migration and migration.model_copy(update={"by": None, "values": None}),
            matrices=whole.matrices[matrix : matrix + 1],
            rating_scale=scale,
            provisions=whole.provisions and whole.stages,
        )

    def check_grade(self, deal: Deal, grade: int, own: pd.Series) -> None:
        given, grades = [name for name in RATINGS if name in deal.fields], self._grades
        if given and grade != (held := int(own[resolved.GRADE])):
            problem = f"the obligor migrates from the grade {grades[held]}, not {grades[grade]}"
            raise InputError(Fault(problem, f"leave {' and '.join(given)} out"))

    def valued(self, deal: Deal, face: float, grade: int) -> dict[str, Any]:
        """The resolved columns that a table of values gives. `face` is the exposure in its own currency."""
        names = self.layout.value_names
        if missing := [name for name in names if name not in deal.values]:
            problem = f"the run's loans are valued by `{VALUES_KEY}`, so the proposed loan needs values too"
            raise InputError(Fault(problem, f"give the amount that it is worth as {', '.join(missing)}"))
        values = np.array([deal.values[name] for name in names])
        raise_faults(
            Fault(f"{value:g} is not an amount of 0 or more", "give what it is worth", column=name)
            for name, value in zip(names, values, strict=True)
            if not 0 <= value < np.inf
        )
        if not USUAL_VALUES[0] * face <= values[grade] <= USUAL_VALUES[1] * face:
            problem = (
                f"in its own grade it is worth {values[grade]:,.6g}, far from its exposure of {face:,.6g}"
            )
            raise InputError(Fault(problem, "give amounts, not prices", column=names[grade]))
        if face and like_prices(values[[grade]], np.array([face])).any():
            warn(f"the loan's value of {values[grade]:,.6g} looks like a price: give it as an amount")
        terms = {resolved.TERM: 1.0, resolved.COUPON: np.nan, resolved.AMORTISATION: BULLET}
        return terms | {
            f"{resolved.VALUE}{at}": value / face if face else 1.0 for at, value in enumerate(values)
        }

    @property
    def _grades(self) -> list[str]:
        return self.layout.features.matrices[0].grades
