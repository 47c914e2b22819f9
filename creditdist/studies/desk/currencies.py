"""The currency of each deal, where its amounts, their headers or a title name one."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from creditdist.studies.desk.layout import Layout
from creditdist.studies.desk.units import AMOUNTS
from creditdist.tables import Table, label_key
from creditdist.tables.currencies import are_at_odds, caption_currencies, named_currency

_EXPOSURES = ("ead", "drawn")
_ONE_CURRENCY = "give all of a deal's amounts in one currency, and name only that"

# A header, and a currency that is stated for one deal's amount under it.
_Stated = tuple[str, str]


def settle_currencies(
    table: Table, headers: Mapping[str, str], columns: dict[str, list[Any]], layout: Layout
) -> None:
    """A deal without a `currency` takes its exposure's, in `columns`. Any that disagrees is a fault."""
    stated = _stated(table, headers, columns, layout)
    if not any(stated):
        return
    if layout.spec.portfolio.fx is None:
        _check_unconverted(table, stated, layout)
        return
    exposures = [headers[name] for name in _EXPOSURES if name in headers]
    otherwise = layout.spec.portfolio.defaults.get("currency") or layout.reporting_currency
    currencies = columns.setdefault("currency", [None] * len(table))
    for at, own in enumerate(stated):
        leading = next((each for each in own if each[0] in exposures), None)
        if currencies[at] is None and leading:
            currencies[at] = _rated(table, at, leading, layout)
            if currencies[at] is None:
                continue
        held = currencies[at] or otherwise
        for header, currency in own:
            if held and are_at_odds(currency, str(held)):
                problem = f"{{value}} is in {currency}, but the deal is in {held}"
                _refuse(table, at, header, problem, _ONE_CURRENCY)


def _stated(
    table: Table, headers: Mapping[str, str], columns: Mapping[str, list[Any]], layout: Layout
) -> list[list[_Stated]]:
    found: list[list[_Stated]] = [[] for _ in range(len(table))]
    titled = sorted(caption_currencies(table.stated.captions, layout.currencies))
    for name in (name for name in (*AMOUNTS, *layout.value_names) if name in columns):
        header = headers[name]
        # The tape's own header means what it does on the tape.
        is_tapes = label_key(header) == label_key(layout.book.headers.get(name, ""))
        named = named_currency(header, layout.currencies)
        shared = titled if not named else [] if is_tapes else [named]
        for own, value, sign in zip(found, columns[name], table.currency_signs(header), strict=True):
            # Text is a share of the exposure.
            if value and not isinstance(value, str):
                own += [(header, each) for each in (sign, *shared) if each]
    return found


def _rated(table: Table, at: int, stated: _Stated, layout: Layout) -> str | None:
    """The one of the run's currencies that is meant."""
    header, currency = stated
    fits = [name for name in layout.currencies if not are_at_odds(currency, name)]
    if len(fits) == 1:
        return fits[0]
    if fits:
        _refuse(table, at, header, f"{currency} could be {' or '.join(fits)}", "give the deal's currency")
    else:
        fix = f"give the amounts in one of {', '.join(layout.currencies)}"
        _refuse(table, at, header, f"{{value}} is in {currency}, for which the run has no rate", fix)
    return None


def _check_unconverted(table: Table, stated: list[list[_Stated]], layout: Layout) -> None:
    """With no rates, all must be in the tape's currency; or where that is unknown, in one."""
    tapes = layout.reporting_currency or named_currency(layout.book.headers.get("ead", ""))
    first = tapes or next(currency for own in stated for _, currency in own)
    if not tapes:
        table.doubts.append(f"the run has no exchange rates, so {first} is taken to be the tape's currency")
    for at, own in enumerate(stated):
        for header, currency in own:
            if are_at_odds(currency, first):
                other = "the tape" if tapes else "another amount"
                problem = f"{{value}} is in {currency} and {other} in {first}, and the run has no rates"
                _refuse(table, at, header, problem, "give all amounts in the tape's currency")


def _refuse(table: Table, at: int, header: str, problem: str, fix: str) -> None:
    table.refuse(np.arange(len(table)) == at, header, problem, fix)
