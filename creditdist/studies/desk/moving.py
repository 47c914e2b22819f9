"""How a further loan changes its borrower: the factors follow the largest labels, and the correlation all."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from creditdist.book.book import Book
from creditdist.errors import InputError, warn
from creditdist.model.definition import LossModel
from creditdist.model.factors import index_weights
from creditdist.scenarios.loadings.weights import obligor_labels
from creditdist.studies.desk.placing import Placing, index_name, label_text
from creditdist.studies.desk.stacking import with_records
from creditdist.tables import label_key


@dataclass(frozen=True)
class Borrower:
    """`own` is a row of it in the excerpt, and `loan` the further one."""

    placing: Placing
    own: pd.Series
    loan: Mapping[str, Any]

    def correlation(self, loans_own: float) -> float:
        """The mean by exposure, as in a run."""
        before, held, added = float(self.own["asset_correlation"]), self._rows["ead"].sum(), self.loan["ead"]
        if np.isclose(before, loans_own, rtol=1e-9, atol=0) or not held + added:
            return before
        return float((held * before + added * loans_own) / (held + added))

    def placed(self, name: str, index: int, names_factor: bool) -> tuple[LossModel, int, str]:
        """The model, and the borrower's index and `factor`. `index` is the one that it has had."""
        base, columns = self.placing.base, self.placing.layout.loading_columns
        unmoved = base.model, index, str(self.own["factor"])
        factor = unmoved[2] if names_factor else self._factor()
        sides = {
            column: (unmoved[2], factor) if column == "factor" else self._largest(column)
            for column, weight in (columns or {"factor": 1.0}).items()
            if weight
        }
        if all(before == after for before, after in sides.values()) or self.placing.listed(name):
            return base.model, index, factor
        weights = [(label, columns.get(column, 1.0)) for column, (_, label) in sides.items() if label]
        try:
            model, moved = self.placing.index_of(base.model, weights)
        except InputError as error:
            reason = error.faults[0].problem
            warn(f"a new run would move the obligor to the loan's factors, but it stays, since {reason}")
            return unmoved
        old, new = (
            index_name(base.factors, row / np.linalg.norm(row))
            for row in index_weights(model)[[index, moved]]
        )
        warn(f"the loan moves its obligor from the factor {old!r} to {new!r}, which the figures include")
        return model, moved, factor

    def _factor(self) -> str:
        """Its largest sector, unless the tape or a default names its factor."""
        layout, held = self.placing.layout, str(self.own["factor"])
        before, after = self._largest("sector")
        if (
            before == after
            or label_key(before) != label_key(held)
            or "factor" in layout.spec.portfolio.defaults
        ):
            return held
        if "factor" not in layout.book.headers:
            return after
        warn(f"the obligor keeps the factor {held!r}; if its cell is empty, a new run gives it {after!r}")
        return held

    def _largest(self, column: str) -> tuple[str, str]:
        """Its label with the most exposure, without the loan and with it; an empty string for none."""
        given = {
            label_key(label_text(value)) for value in (*self._rows[column].unique(), self.loan.get(column))
        }
        if len(given) == 1:
            return ("" if pd.isna(self.own[column]) else label_text(self.own[column]),) * 2
        found = (obligor_labels(book, column, []) for book in (self.placing.base.book, self._with_loan))
        before, after = ([*names, ""][codes[self.own["obligor"]]] for names, codes in found)
        return before, before if label_key(before) == label_key(after) else after

    @cached_property
    def _rows(self) -> pd.DataFrame:
        book = self.placing.base.book
        return book.facilities[book.obligor == self.own["obligor"]]

    @cached_property
    def _with_loan(self) -> Book:
        book = self.placing.base.book
        return with_records(book, {}, {len(book.obligor): self.loan})
