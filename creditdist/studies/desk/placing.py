"""Where a deal stands in a run's book: its index, its group and its guarantor."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from creditdist.arrays import Floats
from creditdist.book import resolved
from creditdist.book.labels import EMPTY, as_text
from creditdist.book.side_tables import Weights
from creditdist.book.tape.names import are_placeholders, are_zeros
from creditdist.errors import Fault, InputError, suggest, warn
from creditdist.model.definition import LossModel
from creditdist.model.factors import EIGENVALUE_TOLERANCE, index_variances
from creditdist.scenarios.case import Case
from creditdist.scenarios.loadings.weights import KEY, borrowers
from creditdist.studies.desk.layout import Layout
from creditdist.tables import label_key

GUARANTOR_TRAITS = ("guarantor_pd", "guarantor_rating", "guarantor_class")
_SAME_WEIGHT = 1e-10


@dataclass(frozen=True)
class Placing:
    """`base` is an excerpt of the run's. `given` is always all that is known of the loan, by column."""

    base: Case
    layout: Layout

    def index(self, name: str, given: Mapping[str, Any]) -> tuple[LossModel, int]:
        """The index of a new obligor of that `name`, and the model that has it."""
        return self.index_of(self.base.model, self._weights(name, given))

    def index_of(self, model: LossModel, named: list[tuple[str, float]]) -> tuple[LossModel, int]:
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

    def group(self, given: Mapping[str, Any], own: pd.Series | None) -> str | None:
        """The group that the loan names, or else its obligor's."""
        if (column := self.layout.group_column) is None:
            return None
        names = self.base.book.obligor_table[resolved.GROUP].cat.categories
        held = None if own is None or pd.isna(own[resolved.GROUP]) else str(own[resolved.GROUP])
        name = label_text(given.get(column))
        known = next((each for each in names if label_key(each) == label_key(name)), None)
        if known is None and (are_placeholders([name]) | are_zeros([name]))[0]:
            return held
        if held is not None and known != held:
            raise InputError(
                Fault(f"the obligor is in the group {held!r}, not {name!r}", f"leave {column} out")
            )
        if known is None:
            warn(f"the tape has no group {name!r}, so the obligor stands alone")
        return known or name

    def check_guarantor(self, guarantor: int, fields: Mapping[str, Any]) -> None:
        """Of one that the book has."""
        own, name = self.base.book.obligor_table.iloc[guarantor], fields["guarantor_id"]
        if own["count"] > 1:
            raise InputError(Fault(f"{name!r} is a pool, which cannot guarantee", "name a single obligor"))
        if own["defaulted"]:
            warn(f"the guarantor {name!r} is in default already, so it pays nothing")
        said = self.guarantor_traits(guarantor)
        if unused := [key for key in GUARANTOR_TRAITS if key in fields and fields[key] != said.get(key)]:
            warn(f"the guarantor {name!r} is on the tape, so {' and '.join(unused)} is not used")

    def guarantor_traits(self, guarantor: int) -> dict[str, Any]:
        """What the tape would say of a guarantor that the run has, in a further row that it guarantees."""
        book, said = self.base.book, {}
        if borrowers(book)[guarantor] != guarantor:
            rows = book.facility_table[book.values(resolved.GUARANTOR) == guarantor]
            said = rows.iloc[0].reindex(GUARANTOR_TRAITS).dropna().to_dict()
        return said | {"guarantor_pd": book.values("pd")[guarantor]}

    def guarantor_index(self, model: LossModel, name: str, index: int) -> tuple[LossModel, int]:
        """A guarantor that is not on the tape has the loan's `index`, unless the file of weights names it."""
        return self.index_of(model, listed) if (listed := self.listed(name)) else (model, index)

    def moves(self, guarantor: int, amount: float) -> bool:
        """Whether a guarantor would follow the loan. One that is not on the tape follows its largest."""
        book = self.base.book
        backed = book.values(resolved.GUARANTOR) == guarantor
        held = np.minimum(book.values(resolved.GUARANTEED), book.values("ead"))[backed].max(initial=0)
        return bool(borrowers(book)[guarantor] != guarantor and amount > held)

    @property
    def _table(self) -> Weights | None:
        return table if isinstance(table := self.layout.tables.get(KEY), Weights) else None

    def listed(self, name: str) -> list[tuple[str, float]]:
        """An obligor's weights in the file."""
        if not (table := self._table) or name not in table.obligors:
            return []
        entries = np.flatnonzero(np.array(table.obligor) == table.obligors.index(name))
        return [(table.factors[table.factor[at]], table.weight[at]) for at in entries if table.weight[at]]

    def _weights(self, name: str, given: Mapping[str, Any]) -> list[tuple[str, float]]:
        if columns := self.layout.loading_columns:
            if "factor" in given and "factor" not in (*columns, *self.base.book.headers):
                problem = f"{KEY} takes the factors from {' and '.join(columns)}"
                raise InputError(Fault(problem, "give those, and leave factor out"))
            return [(self._label(column, given), weight) for column, weight in columns.items() if weight]
        if self._table and name in self._table.obligors:
            return self.listed(name)
        if self._table:
            warn(f"{KEY} lacks the loan's obligor, which is on its own factor alone")
        return [(self._own_factor(given), 1.0)]

    def _label(self, column: str, given: Mapping[str, Any]) -> str:
        if column == "factor":
            return self._own_factor(given)
        if column not in given:
            problem = f"the proposed loan has no {column}, whose labels are factors"
            raise InputError(Fault(problem, f"give its {column}"))
        return label_text(given[column])

    def _position(self, factor: str) -> int:
        names = [label_key(name) for name in self.base.factors]
        if label_key(factor) not in names:
            raise InputError(Fault(f"the run has no factor {factor!r}", suggest(factor, self.base.factors)))
        return names.index(label_key(factor))

    def _own_factor(self, given: Mapping[str, Any]) -> str:
        """The factor that is named, or else the one that the sector's loans have."""
        base, sector = self.base, given.get("sector")
        if given.get("factor") is not None:
            return str(given["factor"])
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


def label_text(value: object) -> str:
    return str(as_text(pd.Series([value]))[0]).strip() or EMPTY
