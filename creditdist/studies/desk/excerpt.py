"""The part of a run's book that some deals need, so that no step grows with the book.

It has the obligors that groups and guarantees tie the deals to, and a few witnesses: obligors that show the
scenarios and the rules what else the book holds, such as each sector, rating and currency.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from creditdist.arrays import Ints
from creditdist.book import resolved
from creditdist.book.book import Book
from creditdist.book.selection import NoMatch
from creditdist.book.tape.names import rows_named
from creditdist.book.tape.stand_ins import stand_ins
from creditdist.model.definition import LossModel
from creditdist.scenarios.case import Case
from creditdist.scenarios.loadings.weights import obligor_ids
from creditdist.scenarios.shocks import shocked_rows
from creditdist.spec.scenario import BASE
from creditdist.spec.shock import Shock
from creditdist.studies.desk.deal import Deal
from creditdist.studies.desk.layout import Layout
from creditdist.studies.desk.placing import label_text
from creditdist.studies.desk.ties import circles_of
from creditdist.tables import label_key

NOBODY = np.empty(0, np.int64)
_WITNESSED = (("defaulted", "sector", "asset_class"), ("rating",), ("external_rating",))


@dataclass(frozen=True)
class Excerpt:
    """`obligors` and `rows` are the places in the run's book of the first of `base`'s. Deals add the rest.

    `borrowers` and `guarantors` give the obligor that an id means, and `deals` the row of each deal.
    `lookalikes` has the tape's id for an unknown one that differs only in case or leading zeros.
    """

    base: Case
    obligors: Ints
    rows: Ints
    borrowers: Mapping[str, int]
    guarantors: Mapping[str, int]
    lookalikes: Mapping[str, str]
    deals: tuple[int, ...] = ()


class Excerpts:
    """Cuts them from a run's book."""

    def __init__(self, layout: Layout, model: LossModel) -> None:
        self._layout, self._book, self._model = layout, layout.book, model

    def of(self, deals: Sequence[Deal], tied: Ints = NOBODY, alone: Ints = NOBODY) -> Excerpt:
        """Before the deals are added. Of the further obligors, those in `tied` bring their circles."""
        has_ids = "obligor_id" in self._book.columns
        borrowers = self._named(deal.fields.get("obligor_id") for deal in deals if has_ids)
        guarantors = self._named(deal.fields.get("guarantor_id") for deal in deals)
        seeds = np.array([*borrowers.values(), *guarantors.values(), *self._members(deals), *tied], np.int64)
        chosen = np.isin(self._circles, self._circles[seeds])
        chosen[self.witnesses] = chosen[alone] = True
        obligors, rows = np.flatnonzero(chosen), np.flatnonzero(chosen[self._book.obligor])
        borrowers, guarantors = (
            {name: int(np.searchsorted(obligors, at)) for name, at in named.items()}
            for named in (borrowers, guarantors)
        )
        base = Case(BASE, _part(self._book, obligors, rows), self._model)
        unknown = {deal.fields.get("obligor_id", "") for deal in deals if has_ids} - {"", *borrowers}
        return Excerpt(base, obligors, rows, borrowers, guarantors, self._lookalikes(unknown))

    def prepare(self) -> None:
        _ = self._circles, self._groups, self._ids, self.witnesses

    def has_facility(self, name: str) -> bool:
        ids = self._book.facility_table.get("facility_id")
        return ids is not None and bool((ids == name).any())

    @cached_property
    def witnesses(self) -> Ints:
        """With all whom a shock to the largest names picks, since a deal competes with just those."""
        book = self._book
        loans = np.flatnonzero(~stand_ins(book.facility_table))
        kinds = [*_WITNESSED, *[(name,) for name in [self._layout.currency_column] if name]]
        rows = [self._examples(names, loans).index for names in kinds if set(names) <= set(book.columns)]
        # Two factors show that a sector has no one factor.
        rows.append(self._examples(("sector", "factor"), loans).groupby("sector").head(2).index)
        largest = (shock for each in self._layout.spec.scenarios for shock in each.shocks if shock.largest)
        rows += largest_rows(book, largest)
        return np.unique(book.obligor[np.concatenate(rows)])

    def _examples(self, names: Sequence[str], loans: Ints) -> pd.DataFrame:
        """A row with each combination of labels."""
        codes = {name: pd.factorize(self._book.column(name))[0][loans] for name in names}
        return pd.DataFrame(codes, loans).drop_duplicates()

    @cached_property
    def _circles(self) -> Ints:
        book = self._book
        groups = book.obligor_table.get(resolved.GROUP)
        guarantor = np.asarray(book.facility_table.get(resolved.GUARANTOR, NOBODY))
        backed = np.flatnonzero(guarantor >= 0)
        group = (
            np.full(len(book.obligor_table), -1) if groups is None else groups.cat.codes.to_numpy(np.int64)
        )
        return circles_of(group, book.obligor[backed], guarantor[backed])

    @cached_property
    def _ids(self) -> pd.Series | None:
        return obligor_ids(self._book)

    @cached_property
    def _groups(self) -> dict[str, int]:
        """A member of each group, by its name's key."""
        if (groups := self._book.obligor_table.get(resolved.GROUP)) is None:
            return {}
        return {label_key(name): at for at, name in groups.dropna().drop_duplicates().items()}

    def _named(self, names: Iterable[str | None]) -> dict[str, int]:
        wanted = sorted(set(filter(None, names)))
        if not wanted or self._ids is None:
            return {}
        found = rows_named(pd.Index(wanted), self._ids, np.ones(len(self._ids), bool))
        return {name: int(at) for name, at in zip(wanted, found, strict=True) if at >= 0}

    def _lookalikes(self, names: Collection[str]) -> dict[str, str]:
        if not names or (ids := self._ids) is None:
            return {}
        alike = ids[self._bare_ids.isin(_bare(pd.Series(list(names))))]
        found = dict(zip(_bare(alike), alike, strict=True))
        keys = zip(names, _bare(pd.Series(list(names))), strict=True)
        return {name: found[key] for name, key in keys if key in found}

    @cached_property
    def _bare_ids(self) -> pd.Series:
        return _bare(pd.Series(self._ids))

    def _members(self, deals: Sequence[Deal]) -> Iterator[int]:
        keys = (label_key(label_text(deal.given.get(self._layout.group_column or ""))) for deal in deals)
        return (self._groups[key] for key in keys if key in self._groups)


def largest_rows(book: Book, shocks: Iterable[Shock]) -> list[Ints]:
    """The rows that each distinct choice of the largest names picks."""
    found: list[Ints] = []
    for shock in {repr((each.where, each.largest, each.collateral_value)): each for each in shocks}.values():
        try:
            found.append(np.flatnonzero(shocked_rows(book, shock, "", [])))
        except NoMatch:
            found.append(NOBODY)
    return found


def _bare(ids: pd.Series) -> pd.Series:
    return ids.astype("str").str.lower().str.lstrip("0")


def _part(book: Book, obligors: Ints, rows: Ints) -> Book:
    """A witness loses a guarantor that is not among them. Sectors and factors keep their positions."""
    columns = tuple(name for name in book.columns if not name.startswith(resolved.BY))
    by_obligor = book.obligor_table.take(obligors).reset_index(drop=True)
    by_row = book.facility_table.filter(columns).take(rows).reset_index(drop=True)
    by_row["obligor"] = np.searchsorted(obligors, by_row["obligor"])
    if resolved.GUARANTOR in by_row:
        by_row[resolved.GUARANTOR] = pd.Index(obligors).get_indexer(by_row[resolved.GUARANTOR])
    if resolved.GROUP in by_obligor:
        by_obligor[resolved.GROUP] = by_obligor[resolved.GROUP].cat.remove_unused_categories()
    return replace(book, obligor_table=by_obligor, facility_table=by_row, columns=columns)
