"""Reading numbers in any country's spelling, a whole column at a time."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from creditdist.arrays import Bools, Floats, Ints
from creditdist.tables.cells import Cells, distinct, matches, to_floats

_SAMPLE = 1000
_SPACES = r"[ \x{a0}\x{2007}\x{2009}\x{202f}]"
MISSING = r"(?i)|na|n/a|n\.a\.|#n/a|<na>|nan|null|none|nd|\\n|\.|-+|–|—"
CURRENCY_CODES = (
    "USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|RON|TRY|ZAR|BRL|MXN|SGD|HKD|KRW|AED|SAR"
    "|NGN|GHS|KES|NPR"
)
_CURRENCY = rf"(?:[A-Z]{{0,2}}\p{{Sc}}|{CURRENCY_CODES}|Rs\.?|kr\.?|Fr\.|zł|Kč)"
_SIGN = r"[-+−–]"
_PARTS = (
    rf"^(?P<open>\()? ?(?P<sign>{_SIGN})? ?(?P<before>{_CURRENCY})? *(?P<inner>{_SIGN}|\()? ?"
    rf"(?P<digits>[\d.,](?:[\d.,'’ ]*[\d.,])?(?:[eE][-+]?\d{{1,3}})?) ?(?P<unit>%|bps?)?"
    rf"(?P<early>\))? ?(?P<after>{_CURRENCY})?(?P<close>\)|-)?$"
)


def _grammar(decimal: str, group: str) -> str:
    """Digits in groups of three, or in India's groups of two, with this decimal mark."""
    grouped = "|".join(rf"[1-9]\d{{0,2}}(?:{mark}\d{{3}})+" for mark in (group, " ", "['’]"))
    whole = rf"(?:\d+|{grouped}|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}})"
    return rf"(?:{whole}(?:{decimal}\d*)?|{decimal}\d+)(?:[eE][-+]?\d+)?"


_GRAMMARS = {".": _grammar(r"\.", ","), ",": _grammar(",", r"\.")}


@dataclass
class Numbers:
    """A column as written: `2.5%` has the value 2.5 and the exponent -2. NaN is empty, or at fault."""

    values: Floats
    exponents: Ints
    unreadable: Bools
    # Cells such as 1,234, where nothing shows which mark is the decimal one.
    ambiguous: Bools
    currencies: list[str] = field(default_factory=list)


def parse_numbers(cells: Cells, decimal: str | None, elsewhere: Callable[[], str | None]) -> Numbers:
    """Read a column. Its own cells choose the decimal mark if they can, and `elsewhere` if they cannot."""
    size = len(cells.array)
    plain = _plain_numbers(cells, decimal)
    if plain is not None:
        numbers = Numbers(plain, np.zeros(size, np.int8), np.zeros(size, bool), np.zeros(size, bool))
    else:
        numbers = _spelled_numbers(_untyped_text(cells), decimal, elsewhere)
    if cells.typed is not None:
        typed = ~np.isnan(cells.typed)
        numbers.values[typed] = cells.typed[typed]
        if cells.percent is not None:
            shown = typed & cells.percent
            numbers.values[shown] = shift_point(cells.typed[shown], 2)
            numbers.exponents[shown] = -2
    if (infinite := np.isinf(numbers.values)).any():
        numbers.unreadable |= infinite
        numbers.values[infinite] = np.nan
    return numbers


def decimal_marks(columns: Iterable[Cells]) -> set[str]:
    """The decimal marks that the first rows of the numeric columns prove."""
    marks: set[str] = set()
    for cells in columns:
        if not cells.is_numeric:
            text = _untyped_text(cells.take(slice(0, _SAMPLE))).combine_chunks()
            fits = _fits(_split(text)["digits"])
            if (fits["."] | fits[","] | matches(text, MISSING)).all():
                marks |= set(_proofs(fits))
    return marks


def currency_signs(cells: Cells) -> pd.Categorical:
    """The sign or code on each number, as written; an empty string where it has none."""
    text, positions = distinct(_untyped_text(cells))
    parts = _split(text)
    signs = pc.binary_join_element_wise(parts["before"], parts["after"], "")
    return pd.Categorical(signs.to_pylist()).take(positions)


def shift_point(values: Floats, exponent: int) -> Floats:
    """`values` × 10^`exponent`, as if typed so: dividing would leave 0.07% a bit away from 0.0007."""
    unique, positions = np.unique(values, return_inverse=True)
    text = pa.array(unique).cast(pa.string())
    plain = matches(text, r"-?[\d.]+")
    shifted = pc.binary_join_element_wise(text.filter(plain), f"e{exponent}", "").cast(pa.float64())
    unique[plain] = np.asarray(shifted)
    unique[~plain] = [float(Decimal(str(value)).scaleb(exponent)) for value in unique[~plain]]
    return unique[positions]


def _untyped_text(cells: Cells) -> pa.ChunkedArray:
    return cells.text() if cells.typed is None else pc.if_else(np.isnan(cells.typed), cells.text(), "")


def _plain_numbers(cells: Cells, decimal: str | None) -> Floats | None:
    """The fast path, for a column that a program wrote and whose point cannot be a thousands separator."""
    if cells.is_numeric:
        return to_floats(cells.array)
    if cells.typed is not None:
        return None
    array = cells.array
    for mark in [decimal] if decimal else ".,":
        proved = (
            decimal
            or matches(array[:_SAMPLE], rf".*(?:\b0|\d{{4}})[{mark}].*|.*[{mark}](?:\d\d?|\d{{4,}})").any()
        )
        try:
            if mark == ".":
                array[:_SAMPLE].cast(pa.float64())
                if proved or not pc.any(pc.match_substring(array, ".")).as_py():
                    return to_floats(array)
            elif proved and not pc.any(pc.match_substring(array, ".")).as_py():
                return to_floats(pc.replace_substring(array, ",", "."))
        except pa.ArrowInvalid:
            continue
    return None


def _split(text: pa.Array) -> dict[str, pa.Array]:
    parts = pc.extract_regex(pc.replace_substring_regex(text, _SPACES, " "), _PARTS)
    return {part.name: pc.struct_field(parts, part.name).fill_null("") for part in parts.type}


def _fits(digits: pa.Array) -> dict[str, Bools]:
    return {mark: matches(digits, grammar) for mark, grammar in _GRAMMARS.items()}


def _proofs(fits: dict[str, Bools]) -> dict[str, Bools]:
    """For each mark that some cell needs, the cells that can be read in no other way."""
    only = {".": fits["."] & ~fits[","], ",": fits[","] & ~fits["."]}
    return {mark: cells for mark, cells in only.items() if cells.any()}


def _spelled_numbers(
    column: pa.ChunkedArray, decimal: str | None, elsewhere: Callable[[], str | None]
) -> Numbers:
    text, positions = distinct(column)
    parts = _split(text)
    digits = parts["digits"]
    fits = _fits(digits)
    marked = matches(digits, ".*[.,].*")
    if decimal is None:
        proofs = _proofs(fits)
        if proofs:
            # Where cells disagree, those of the rarer kind are the ones reported.
            decimal = max(proofs, key=lambda mark: int(proofs[mark][positions].sum()))
        elif (marked & fits["."]).any():
            decimal = elsewhere()
    ambiguous = marked & fits["."] & (decimal is None)

    signs = pc.binary_join_element_wise(*(parts[p] for p in ("open", "sign", "inner", "early", "close")), "")
    negative = matches(signs, r"[-−–]|\(\)")
    good = fits[decimal or "."] & (negative | matches(signs, r"\+?")) & ~ambiguous
    digits = pc.replace_substring_regex(digits.filter(good), "[.'’ ]" if decimal == "," else "[,'’ ]", "")
    values = np.full(len(text), np.nan)
    values[good] = np.asarray(pc.replace_substring(digits, ",", ".").cast(pa.float64()))
    values[negative] *= -1
    exponents = (-2 * matches(parts["unit"], "%") - 4 * matches(parts["unit"], "bps?")).astype(np.int8)
    unreadable = ~(good | ambiguous | matches(text, MISSING))
    currencies = pc.binary_join_element_wise(parts["before"], parts["after"], "").filter(good).unique()
    return Numbers(
        values[positions],
        exponents[positions],
        unreadable[positions],
        ambiguous[positions],
        sorted(filter(None, currencies.to_pylist())),
    )
