"""Where a proposed loan stands in a run's book: its index, its group and its guarantor."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from creditdist.arrays import Floats
from creditdist.book import resolved
from creditdist.book.labels import EMPTY, as_text, find_column
from creditdist.book.side_tables import SideTables, Weights
from creditdist.errors import Fault, InputError, suggest, warn
from creditdist.model.definition import LossModel
from creditdist.model.factors import EIGENVALUE_TOLERANCE, index_variances
from creditdist.scenarios.case import Case
from creditdist.scenarios.loadings.weights import KEY, borrowers, obligor_ids
from creditdist.tables import label_key

GUARANTOR_TRAITS = ("guarantor_pd", "guarantor_rating", "guarantor_class")
_SAME_WEIGHT = 1e-10


@dataclass(frozen=True)
class Placing:
    """`columns` has the weight of each tape column whose labels are factors."""

    base: Case
    columns: Mapping[str, float]
    table: Weights | None
    group_column: str | None

    @classmethod
    def of(cls, base: Case, model: Mapping[str, Any], tables: SideTables) -> "Placing":
        """`model` is the stored run file's section."""
        table, book = tables.get(KEY), base.book
        table = table if isinstance(table, Weights) else None
        named = {} if table else model.get("loadings") or {}
        columns = {find_column(name, book.columns, book.headers): weight for name, weight in named.items()}
        return cls(base, columns, table, (model.get("groups") or {}).get("column"))

    def index(self, row: pd.Series, fields: Mapping[str, Any]) -> tuple[LossModel, int]:
        """A new obligor's index, and the model that has it."""
        return self._index_of(self.base.model, self._weights(row, fields))

    def _index_of(self, model: LossModel, named: list[tuple[str, float]]) -> tuple[LossModel, int]:
        weights = np.zeros(len(self.base.factors))
        for name, weight in named:
            weights[self._position(name)] += weight
        if model.loadings is None:
            return model, int(weights.argmax())
        weights = weights / (np.linalg.norm(weights) or 1)
        if index_variances(weights[None], model.factor_correlation)[0] <= EIGENVALUE_TOLERANCE:
            raise InputError(
                Fault("the proposed loan's weights are none, or cancel out", "give other labels")
            )
        if len(known := np.flatnonzero(np.abs(model.loadings.weights - weights).max(axis=1) < _SAME_WEIGHT)):
            return model, int(known[0])
        loadings = replace(model.loadings, weights=np.vstack([model.loadings.weights, weights]))
        return replace(model, loadings=loadings), model.n_indexes

    def doubt_labels(self, loan: Mapping[str, Any], index: int) -> None:
        """An obligor on the tape keeps its index."""
        if loadings := self.base.model.loadings:
            own = {label_key(loadings.factors[at]) for at in np.flatnonzero(loadings.weights[index])}
            for column, weight in self.columns.items():
                if weight and column in loan and label_key(_label(loan[column])) not in own:
                    warn(f"the obligor keeps its factors, though the loan's {column} is {loan[column]!r}")

    def group(self, loan: Mapping[str, Any], own: pd.Series | None) -> int:
        """The code of the group that the loan names, or else of its obligor's; −1 for none."""
        if self.group_column is None:
            return -1
        names = list(self.base.book.obligor_table[resolved.GROUP].cat.categories)
        held = -1 if own is None or pd.isna(own[resolved.GROUP]) else names.index(own[resolved.GROUP])
        if (name := _label(loan.get(self.group_column))) == EMPTY:
            return held
        named = next((at for at, each in enumerate(names) if label_key(each) == label_key(name)), -1)
        if held >= 0 and named != held:
            problem = f"the obligor is in the group {names[held]!r}, not {name!r}"
            raise InputError(Fault(problem, f"leave {self.group_column} out"))
        if named < 0:
            warn(f"the tape has no group {name!r}, so the obligor stands alone")
        return named

    def guarantor(self, loan: Mapping[str, Any]) -> int | None:
        """The position among the book's obligors of the guarantor that the loan names, if it is there."""
        book, name = self.base.book, str(loan.get("guarantor_id", "")).strip()
        if not name or (ids := obligor_ids(book)) is None or not len(found := np.flatnonzero(ids == name)):
            return None
        guarantor = book.obligor_table.iloc[found[0]]
        if guarantor["count"] > 1:
            raise InputError(Fault(f"{name!r} is a pool, which cannot guarantee", "name a single obligor"))
        if guarantor["defaulted"]:
            warn(f"the guarantor {name!r} is in default already, so it pays nothing")
        if unused := [key for key in GUARANTOR_TRAITS if key in loan]:
            warn(f"the guarantor {name!r} is on the tape, so {' and '.join(unused)} is not used")
        return int(found[0])

    def guarantor_index(self, model: LossModel, loan: Mapping[str, Any], index: int) -> tuple[LossModel, int]:
        """A guarantor that is not on the tape has the loan's `index`, unless the file of weights names it."""
        listed = self._listed(str(loan.get("guarantor_id", "")).strip())
        return self._index_of(model, listed) if listed else (model, index)

    def moves(self, guarantor: int, amount: float) -> bool:
        """Whether a guarantor would follow the loan. One that is not on the tape follows its largest."""
        book = self.base.book
        backed = book.values(resolved.GUARANTOR) == guarantor
        held = np.minimum(book.values(resolved.GUARANTEED), book.values("ead"))[backed].max(initial=0)
        return bool(borrowers(book)[guarantor] != guarantor and amount > held)

    def _listed(self, name: object) -> list[tuple[str, float]]:
        """An obligor's weights in the file."""
        if not self.table or name not in self.table.obligors:
            return []
        entries = np.flatnonzero(np.array(self.table.obligor) == self.table.obligors.index(str(name)))
        found = [(self.table.factors[self.table.factor[at]], self.table.weight[at]) for at in entries]
        return [(factor, weight) for factor, weight in found if weight]

    def _weights(self, row: pd.Series, fields: Mapping[str, Any]) -> list[tuple[str, float]]:
        if self.columns:
            if "factor" in fields and "factor" not in self.columns:
                problem = f"{KEY} takes the factors from {' and '.join(self.columns)}"
                raise InputError(Fault(problem, "give those, and leave factor out"))
            labels = (
                (self._label(name, row, fields), weight) for name, weight in self.columns.items() if weight
            )
            return [(label, weight) for label, weight in labels if label != EMPTY]
        if self.table and (name := row.get("obligor_id")) in self.table.obligors:
            return self._listed(name)
        if self.table:
            warn(f"{KEY} lacks the loan's obligor, which is on its own factor alone")
        return [(self._own_factor(fields), 1.0)]

    def _label(self, column: str, row: pd.Series, fields: Mapping[str, Any]) -> str:
        if column == "factor":
            return self._own_factor(fields)
        if column not in row or (column == "sector" and column not in fields):
            problem = f"the proposed loan has no {column}, whose labels are factors"
            raise InputError(Fault(problem, f"give its {column}"))
        return _label(row[column])

    def _position(self, factor: str) -> int:
        names = [label_key(name) for name in self.base.factors]
        if label_key(factor) not in names:
            raise InputError(Fault(f"the run has no factor {factor!r}", suggest(factor, self.base.factors)))
        return names.index(label_key(factor))

    def _own_factor(self, fields: Mapping[str, Any]) -> str:
        """The factor that is named, or else the one that the sector's loans have."""
        base, sector = self.base, fields.get("sector")
        if fields.get("factor") is not None:
            return str(fields["factor"])
        if sector is None:
            raise InputError(Fault("the proposed loan has no sector", suggest("", base.sectors)))
        key, tape = label_key(str(sector)), base.facilities
        peers = tape["sector"].isin([name for name in base.sectors if label_key(name) == key])
        used = tape["factor"][peers].unique()
        if not len(used):
            fix = suggest(str(sector), base.sectors) + ", or name the loan's factor"
            raise InputError(Fault(f"the run has no sector {sector!r}", fix))
        if len(used) > 1 and key not in map(label_key, base.factors):
            raise InputError(Fault(f"loans in {sector!r} have several factors", "name the loan's factor"))
        return str(used[0] if len(used) == 1 else sector)


def index_name(factors: list[str], weights: Floats) -> str:
    """Such as `0.6 DE + 0.8 Energy`."""
    used = np.flatnonzero(weights)
    if len(used) == 1 and weights[used[0]] > 0:
        return factors[int(used[0])]
    return " + ".join(f"{weights[at]:.3g} {factors[at]}" for at in used).replace("+ -", "− ")


def _label(value: object) -> str:
    return str(as_text(pd.Series([value]))[0]).strip() or EMPTY
