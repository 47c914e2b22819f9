"""A book: its obligors, and their facilities."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from creditdist.arrays import Bools, Floats, Ints
from creditdist.book import resolved
from creditdist.model.definition import Exposures, Grading, Guarantees, Margins, Terms

# An obligor has one of each. The tape's reader settles rows that disagree, or refuses them.
OBLIGOR_FIELDS = (
    *("obligor_id", "defaulted", "factor", "pd", "count", "asset_correlation"),
    *(resolved.INDEX, resolved.GROUP, *resolved.GRADING),
)
_POSITIONS = ("row", "obligor")
_MADE_UP_ID = r"(guarantor of )?row \d+"


def row_hashes(facilities: pd.DataFrame) -> Ints:
    """A number from all that the tape says in each row, and from nothing that its place there decides."""
    own = facilities[[name for name in resolved.visible(facilities.columns) if name not in _POSITIONS]]
    ids = {name: own[name] for name in ("facility_id", "obligor_id") if name in own}
    own = own.assign(**{name: each.mask(each.str.fullmatch(_MADE_UP_ID), "") for name, each in ids.items()})
    return np.asarray(pd.util.hash_pandas_object(own, index=False, categorize=False)).view(np.int64)


@dataclass(frozen=True)
class Book:
    """`obligor_table` has the `OBLIGOR_FIELDS`; a pool is one row of it. `facility_table` has all else, in
    the tape's order, and its column `obligor` is a position in the first.

    `columns` is the order of both tables' columns on the tape, and `headers` the tape's header for a field.
    """

    obligor_table: pd.DataFrame
    facility_table: pd.DataFrame
    columns: tuple[str, ...]
    headers: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, facilities: pd.DataFrame, headers: Mapping[str, str] | None = None) -> "Book":
        """From the rows of a `CheckedTape`, or of `facilities`."""
        own = [name for name in OBLIGOR_FIELDS if name in facilities]
        obligor = facilities["obligor"].to_numpy()
        row = np.empty(obligor.max() + 1, np.int64)
        row[obligor] = np.arange(len(obligor))
        obligors = (facilities[own] if _counts_up(obligor) else facilities[own].take(row)).reset_index(
            drop=True
        )
        return cls(obligors, facilities.drop(columns=own), tuple(facilities.columns), headers or {})

    @cached_property
    def facilities(self) -> pd.DataFrame:
        """The facilities, with their obligors' fields beside them: a view for reading."""
        return pd.DataFrame({name: self.column(name) for name in self.columns}, copy=False)

    def column(self, name: str) -> pd.Series:
        """A column of either table, by facility."""
        if name in self.facility_table:
            return self.facility_table[name]
        column = self.obligor_table[name]
        return (column if self.has_one_row_each else column.take(self.obligor)).set_axis(
            self.facility_table.index
        )

    @cached_property
    def has_one_row_each(self) -> bool:
        """Whether each facility is an obligor of its own, at the same position."""
        return len(self.obligor_table) == len(self.facility_table) and _counts_up(self.obligor)

    def unemptied(self, name: str) -> pd.Series:
        """As `column`, but a guarantor's rows outside `portfolio.where` show the tape's amounts."""
        if resolved.OUTSIDE + name not in self.columns:
            return self.column(name)
        return self.column(name).mask(self.column(resolved.STAND_IN), self.column(resolved.OUTSIDE + name))

    def values(self, name: str) -> Floats:
        """A numeric column, by obligor or by facility as its own table has it."""
        return np.asarray((self.obligor_table if name in OBLIGOR_FIELDS else self.facility_table)[name])

    def with_values(self, **columns: Any) -> "Book":
        """The book with columns replaced or added, each given as `values` has it."""
        by_obligor = {name: values for name, values in columns.items() if name in OBLIGOR_FIELDS}
        by_facility = {name: values for name, values in columns.items() if name not in OBLIGOR_FIELDS}
        obligors, facilities = (
            self.obligor_table.assign(**by_obligor),
            self.facility_table.assign(**by_facility),
        )
        names = tuple(dict.fromkeys([*self.columns, *columns]))
        return replace(self, obligor_table=obligors, facility_table=facilities, columns=names)

    @property
    def obligor(self) -> Ints:
        """Each facility's obligor."""
        return np.asarray(self.facility_table["obligor"])

    @property
    def sectors(self) -> list[str]:
        return list(self.facility_table["sector"].cat.categories)

    @property
    def factors(self) -> list[str]:
        return list(self.obligor_table["factor"].cat.categories)

    @property
    def dimensions(self) -> dict[str, pd.Categorical]:
        """Each facility's label, by the dimension's name."""
        own = (name for name in self.columns if name.startswith(resolved.BY))
        return {name.removeprefix(resolved.BY): self.facility_table[name].array for name in own}

    @property
    def uncovered(self) -> Floats:
        """By facility: the exposure that `lgd` applies to."""
        ead = self.values("ead")
        return np.maximum(ead - self.values(resolved.COVER), 0) if resolved.COVER in self.columns else ead

    @cached_property
    def covered_share(self) -> Floats:
        ead = self.values("ead")
        return np.asarray(1 - np.divide(self.uncovered, ead, out=np.ones(len(ead)), where=ead > 0))

    @property
    def guaranteed(self) -> Floats:
        """By facility: the part of `uncovered` that a guarantor answers for. One in default pays nothing."""
        if resolved.GUARANTOR not in self.columns:
            return np.zeros(len(self.obligor))
        guarantor = np.asarray(self.facility_table[resolved.GUARANTOR])
        pays = (guarantor >= 0) & self.performing[guarantor] & self.modelled
        return np.where(pays, np.minimum(self.values(resolved.GUARANTEED), self.uncovered), 0.0)

    @property
    def performing(self) -> Bools:
        """Which obligors are simulated: all but those already defaulted on the tape."""
        return np.asarray(~self.obligor_table["defaulted"].to_numpy())

    @property
    def modelled(self) -> Bools:
        """Which facilities belong to them."""
        return self.performing if self.has_one_row_each else self.performing[self.obligor]

    def by_sector(self, values: Floats) -> Floats:
        """Sums over facilities, in the order of `sectors`."""
        sector = self.facility_table["sector"].cat.codes.to_numpy(np.int64)
        return np.asarray(np.bincount(sector, values, len(self.sectors)), float)

    @cached_property
    def exposures(self) -> Exposures:
        """The performing obligors and their facilities as arrays, each in its table's order."""
        performing, modelled = self.performing, self.modelled
        factor = self.obligor_table.get(resolved.INDEX, self.obligor_table["factor"].cat.codes)
        obligor = _among(self.obligor, modelled)
        return Exposures(
            default_prob=_among(self.values("pd"), performing),
            asset_correlation=_among(self.values("asset_correlation"), performing),
            factor=_among(factor.to_numpy(np.int64), performing),
            count=_among(np.asarray(self.values("count"), np.int64), performing),
            obligor=np.asarray(obligor, np.int64) if performing.all() else self._positions()[obligor],
            sector=_among(self.facility_table["sector"].cat.codes.to_numpy(np.int64), modelled),
            ead=_among(self.uncovered, modelled),
            lgd=_among(self.values("lgd"), modelled),
            lgd_k=_among(self.values("lgd_k"), modelled),
            n_sectors=len(self.sectors),
            group=self._groups(),
            guarantees=self._guarantees(),
            margins=self._margins(),
            has_indexes=resolved.INDEX in self.columns,
            grading=self._grading(),
            terms=self._terms(),
        )

    def identities(self) -> Ints | None:
        """A number from all that the tape says of each performing obligor, whatever the order of its rows.

        None for a book without loadings, links or terms, whose equal obligors have always kept their order.
        """
        if not {resolved.INDEX, resolved.GROUP, resolved.GUARANTOR, resolved.TERM} & set(self.columns):
            return None
        sums = np.zeros(len(self.obligor_table), np.int64)
        np.add.at(sums, self.obligor, row_hashes(self.facilities))
        if resolved.STAND_IN in self.columns:
            # Only its borrower tells apart a guarantor with no name.
            guarantor = np.asarray(self.facility_table[resolved.GUARANTOR])
            nameless = np.asarray(self.facility_table.get("guarantor_id", "") == "") & (guarantor >= 0)
            np.add.at(sums, guarantor[nameless], sums[self.obligor[nameless]])
        return sums[self.performing]

    def _grading(self) -> Grading | None:
        if resolved.GRADE not in self.columns:
            return None
        grade, matrix, row_pd, shift = (
            _among(self.values(name), self.performing) for name in resolved.GRADING
        )
        return Grading(grade.astype(np.int64), matrix.astype(np.int64), row_pd, shift)

    def _terms(self) -> Terms | None:
        if resolved.TERM not in self.columns:
            return None
        maturity, coupon, amortisation = (
            _among(self.values(name), self.modelled)
            for name in (resolved.TERM, resolved.COUPON, resolved.AMORTISATION)
        )
        grades = sum(name.startswith(resolved.VALUE) for name in self.columns)
        values = [self.values(f"{resolved.VALUE}{grade}")[self.modelled] for grade in range(grades)]
        own_values = np.column_stack(values) if values else None
        return Terms(
            maturity, coupon, amortisation.astype(np.int64), own_values, self.covered_share[self.modelled]
        )

    def _groups(self) -> Ints | None:
        if resolved.GROUP not in self.columns:
            return None
        return np.asarray(self.obligor_table[resolved.GROUP].cat.codes.to_numpy(np.int64)[self.performing])

    def _positions(self) -> Ints:
        """Each obligor's position among the performing ones."""
        return np.cumsum(self.performing) - 1

    def _guarantees(self) -> Guarantees | None:
        if resolved.GUARANTOR not in self.columns:
            return None
        guarantor = np.asarray(self.facility_table[resolved.GUARANTOR])[self.modelled]
        facility = np.flatnonzero((guarantor >= 0) & self.performing[guarantor])
        if not len(facility):
            return None
        return Guarantees(
            facility, self._positions()[guarantor[facility]], self.guaranteed[self.modelled][facility]
        )

    def _margins(self) -> Margins | None:
        if not (dimensions := self.dimensions.values()):
            return None
        labels = np.column_stack([each.codes[self.modelled].astype(np.int16) for each in dimensions])
        return Margins(labels, tuple(len(each.categories) for each in dimensions))


def _counts_up(codes: Ints) -> bool:
    """Whether codes from 0, which are all in use, are 0, 1, 2…"""
    return bool((codes[1:] > codes[:-1]).all())


def _among(column: NDArray[Any], chosen: Bools) -> NDArray[Any]:
    """With no copy if all are chosen. It is not read-only, for which Numba would compile a kernel anew."""
    if chosen.all() and column.flags.c_contiguous:
        with suppress(ValueError):
            (view := column.view()).setflags(write=True)
            return view
    return column[chosen]
