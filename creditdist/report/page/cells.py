"""A table's column, as the texts that a reader sees."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from creditdist.errors import printable
from creditdist.report.exhibits.columns import ERROR_SUFFIX, Kind, column
from creditdist.report.page.labels import distinct
from creditdist.report.page.wording import MISSING, Unit, exact_percent, level, odds, percent_decimals

_LONGEST_TEXT = 2000
_WIDEST_ERRORS = 300
_RATIOS = ("capital_ratio", "starting_capital_ratio", "lowest_capital_ratio")
# These differ from row to row only in the second decimal.
_FINE_RATES = ("return_rate", "coverage", "stress_capital_buffer", *_RATIOS)
# What a column is judged by: another column, or a number. Rounding must not make the two look equal.
_BOUNDS: dict[str, str | float] = {
    **dict.fromkeys(_RATIOS, "hurdle"),
    "amount": "allowed",
    "allowed": "amount",
    "usage": 1.0,
}
_OWN_WRITERS: dict[str, Callable[[float], str]] = {
    "hurdle": lambda rate: exact_percent(rate, 2),
    "weight": exact_percent,
    "confidence": level,
}
_WRITERS: dict[Kind, Callable[[float], str]] = {
    "chance": odds,
    "ledger": "{:,.2f}".format,
    "index": lambda value: Unit.suiting(0).showing(value).plain(value),
    "count": "{:,.0f}".format,
}


class Cell(NamedTuple):
    """`value` is the unrounded figure, by which the table is sorted."""

    text: str
    error: str = ""
    value: float | None = None


def cells(frame: pd.DataFrame, name: str, unit: Unit) -> list[Cell]:
    kind = column(name).kind
    if kind == "text":
        return _texts(frame[name].tolist())
    values = _numbers(frame, name)
    if write := _OWN_WRITERS.get(name, _WRITERS.get(kind)):
        return [Cell(MISSING) if math.isnan(value) else Cell(write(value), "", value) for value in values]
    if kind == "rate":
        largest = max((abs(value) for value in values if math.isfinite(value)), default=0.0)
        unit = Unit.of_rates(2 if name in _FINE_RATES else percent_decimals(largest))
    errors, bounds = _numbers(frame, name + ERROR_SUFFIX), _numbers(frame, _BOUNDS.get(name, math.nan))
    unit = _showing_errors(unit, errors)
    signed = kind == "change" or name == "against_simulation"
    return [_figure(*each, unit, signed) for each in zip(values, errors, bounds, strict=True)]


def table_unit(frame: pd.DataFrame, names: Sequence[str], unit: Unit) -> Unit:
    """Amounts share the decimals of the first that is simulated, so that a row's figures add up."""
    simulated = (name for name in names if name + ERROR_SUFFIX in frame and column(name).kind != "rate")
    first = next(simulated, None)
    return unit if first is None else _showing_errors(unit, _numbers(frame, first + ERROR_SUFFIX))


def _showing_errors(unit: Unit, errors: list[float]) -> Unit:
    """To the first digit of each error, but for one that is far below the rest."""
    largest = max((error for error in errors if error > 0), default=0.0)
    return unit.within(min((error for error in errors if error > largest / _WIDEST_ERRORS), default=0.0) / 2)


def _figure(value: float, error: float, bound: float, unit: Unit, signed: bool) -> Cell:
    if math.isnan(value):
        return Cell(MISSING)
    own = unit.within(error) if math.isnan(bound) else unit.within(error).apart(value, bound)
    return Cell(own.signed(value) if signed else own.plain(value), unit.error(error), value)


def _numbers(frame: pd.DataFrame, source: str | float) -> list[float]:
    if isinstance(source, str) and source in frame:
        return list(frame[source].to_numpy(float, na_value=math.nan).tolist())
    return [math.nan if isinstance(source, str) else source] * len(frame)


def _texts(values: list[Any]) -> list[Cell]:
    texts = [MISSING if pd.isna(value) else str(value) for value in values]
    long = list(dict.fromkeys(text for text in texts if len(text) > _LONGEST_TEXT))
    short = dict(zip(long, distinct(long, _LONGEST_TEXT), strict=True))
    return [Cell(short.get(text) or printable(text)) for text in texts]
