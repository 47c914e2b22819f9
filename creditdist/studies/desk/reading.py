"""Reading a deal's fields as a tape of one row, with a stored run's settings."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from creditdist.book.book import Book
from creditdist.book.features import Features
from creditdist.book.side_tables import ByObligor, Lookup, SideTables
from creditdist.book.tape.field_values import look_up
from creditdist.book.tape.load import load_book, report_assumed_maturity
from creditdist.errors import Fault, InputError, warn
from creditdist.locations import HeldTable
from creditdist.regulatory.ratings import settle_rating_scale
from creditdist.scenarios.base_case import base_case
from creditdist.scenarios.files import model_tables
from creditdist.spec.model import ModelSpec
from creditdist.spec.portfolio import PortfolioSpec
from creditdist.spec.table_file import TableFile
from creditdist.studies.desk.deal import Deal, held_doubts
from creditdist.studies.desk.layout import Layout
from creditdist.studies.desk.wording import for_deals
from creditdist.tables import label_key
from creditdist.tables.source import read_bytes

LACKS = "the loan has no"
_CORRELATIONS = "model.asset_correlation"
# These doubt the run file's settings against a whole tape, which one loan says nothing about.
_OF_A_WHOLE_TAPE = ("mitigation.", "portfolio.ratings sets no PD", "In portfolio.ratings")
_NO_COLUMN = re.compile(r"there is no (\w+) column among")


class LoanReader:
    """`hashes` are those of the run's input files."""

    def __init__(self, layout: Layout, hashes: Mapping[str, str]) -> None:
        self._layout, self._hashes = layout, hashes

    def rows(self, deal: Deal, fields: Mapping[str, Any], features: Features) -> pd.DataFrame:
        """The loan's row, and one for any guarantor that is not in default. `fields` are in plain units."""
        spec, book = self._layout.spec, self._layout.book
        portfolio = self._portfolio(deal, fields)
        try:
            with held_doubts() as doubts:
                tape = load_book(
                    portfolio,
                    spec.regulation.rule_set.conversion_factors,
                    turned_on=spec.regulation.tape_fields,
                    as_of=spec.as_of,
                    features=features,
                )
                rows = report_assumed_maturity(tape).facilities
        except InputError as error:
            raise InputError(*map(_of_a_loan, error.faults)) from None
        for doubt in doubts:
            if not doubt.startswith(_OF_A_WHOLE_TAPE):
                warn(for_deals(doubt))
        if "external_rating" not in book.columns:
            rows = settle_rating_scale(rows, portfolio, spec.regulation)
        # A new guarantor shares a correlation that a row gives, and not one that the run file's rule does.
        is_shared = "asset_correlation" in deal.fields or "asset_correlation" in book.headers
        correlation = rows["asset_correlation"].where((rows.index == 0) | is_shared)
        # The run's defaults may make a pool of every row.
        return self._with_model(rows.assign(count=1, asset_correlation=correlation), fields)

    def rate(self, currency: object) -> float:
        """What one unit of a loan's own currency is worth."""
        return (
            float(look_up(pd.Categorical([currency]), self._rates)[0])
            if pd.notna(currency) and self._rates
            else 1.0
        )

    @property
    def _rates(self) -> Any:
        return self._setting("fx")

    def _portfolio(self, deal: Deal, fields: Mapping[str, Any]) -> PortfolioSpec:
        spec = self._layout.spec
        self._check_currency(fields.get("currency"))
        empty: dict[str, Any] = {"guarantor_id": ""} if spec.mitigation.guarantees else {}
        empty |= {"collateral_value": np.nan} if spec.mitigation.collateral else {}
        # The blank rows above it give the loan its own row's number in every message.
        row = deal.row or 1
        frame = pd.DataFrame([empty | dict(fields)], [row - 1]).reindex(range(row))
        is_converted = "currency" in fields or "currency" in spec.portfolio.defaults
        units: dict[str, Any] = {"maturity": "years"} | ({"pd": "fraction"} if deal.has_plain_pd else {})
        return PortfolioSpec.model_construct(
            path=frame,
            columns={name: name for name in frame},
            defaults=spec.portfolio.defaults,
            units={name: unit for name, unit in units.items() if name in frame},
            ratings=None if "pd" in fields else self._setting("ratings"),
            fx=self._rates if is_converted else None,
        )

    def _check_currency(self, currency: str | None) -> None:
        """With no exchange rates, an amount in another currency would pass for one in the tape's."""
        if currency is None or self._layout.spec.portfolio.fx is not None:
            return
        if (own := self._layout.reporting_currency) is None:
            warn(f"the run has no exchange rates, so the amounts in {currency!r} are taken as converted")
        elif label_key(own) != label_key(currency):
            problem = f"the tape is in {own}, and the run has no rate for {currency!r}"
            raise InputError(Fault(problem, f"give the amounts in {own}", column="currency"))

    def _setting(self, key: str) -> Any:
        """A scale or the exchange rates, as the store has them."""
        if isinstance(table := self._layout.tables.get(key), Lookup):
            return table.values
        if isinstance(setting := getattr(self._layout.spec.portfolio, key), TableFile):
            check_unchanged(key, setting.path, self._hashes)
        return setting

    def _with_model(self, rows: pd.DataFrame, fields: Mapping[str, Any]) -> pd.DataFrame:
        """With the correlations and the spreads of LGD that the run file's rules give."""
        own, tables = self._layout.spec.model, self._layout.tables
        setting = own.asset_correlation if rows["asset_correlation"].isna().any() else 0.0
        if isinstance(setting, TableFile) and isinstance(table := tables.get(_CORRELATIONS), ByObligor):
            ids = [str(fields.get(name, "")) for name in (self.id_field, "guarantor_id")]
            listed = pd.Series([table.values.get(name, np.nan) for name in ids])
            rows = rows.assign(asset_correlation=rows["asset_correlation"].fillna(listed))
            setting = table.values.get("default", "basel")
        model = ModelSpec().model_copy(update={"lgd": own.lgd, "asset_correlation": setting})
        return base_case(Book.of(rows), model, self._model_tables(model)).facilities

    def _model_tables(self, model: ModelSpec) -> SideTables:
        if _CORRELATIONS in self._layout.tables or not isinstance(model.asset_correlation, TableFile):
            return self._layout.tables
        check_unchanged(_CORRELATIONS, model.asset_correlation.path, self._hashes)
        return model_tables(model)

    @property
    def id_field(self) -> str:
        """The one by which side tables name an obligor."""
        return "obligor_id" if "obligor_id" in self._layout.book.columns else "facility_id"


def check_unchanged(key: str, path: str | HeldTable, hashes: Mapping[str, str]) -> None:
    """A store of format 1 has only the hashes of its side tables, so their files must be read again."""
    try:
        change = None if read_bytes(str(path))[1] == hashes[key] else "has changed since the run"
    except InputError:
        change = "can no longer be read"
    if change:
        problem = (
            f"the file of {key}, {path}, {change}, and the store, first written in format 1, does not hold it"
        )
        raise InputError(Fault(problem, "restore the file, or run again"))


def _of_a_loan(fault: Fault) -> Fault:
    if found := _NO_COLUMN.match(fault.problem):
        fix = f"give its {found[1]}, or {fault.fix.partition(', or ')[2]}"
        return replace(fault, problem=f"{LACKS} {found[1]}", fix=fix)
    return fault
