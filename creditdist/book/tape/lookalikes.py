"""Columns that look like a field but were not read as one. Such a column would change the result."""

import difflib
import re
from collections.abc import Collection, Iterable

import pandas as pd

from creditdist.book.fields import BALANCES, BORROWERS, FIELDS
from creditdist.book.tape.field_values import as_flags
from creditdist.book.tape.tape import Tape
from creditdist.tables.headers import header_key, header_words

# Too doubtful to be read unasked.
_HINTS = {
    "maturity": ("term", "tenor", "remaining life", "residual life", "duration", "ttm", "laufzeit"),
    "maturity_date": (
        *("maturity", "matures", "mat date", "mat dt", "expiry", "expiration", "end date", "due date"),
        *("last repayment", "final repayment", "last payment date", "termination date"),
    ),
    "obligor_id": tuple(
        f"{who} {word}"
        for who in (*BORROWERS, "debtor", "cust", "cpty")
        for word in ("id", "key", "nr", "num")
    ),
    "sector": ("nace", "naics", "sic", "gics"),
    "sales": ("turnover", "revenue", "revenues"),
    "undrawn": ("undisbursed", "unused", "unutilised", "unutilized"),
    "defaulted": ("non performing", "npl flag", "default status", "default indicator"),
}
_AT_FIRST = r"\b(orig\w*|initial|inception|grant\w*)\b"
_INTEREST = r"\b(interest|int|fixed|nominal|contract\w*|loan) rate\b|^(interest|rate)( %| pct)?$"
# For the fields that a feature turns on: patterns that a header's words must all match. The first field wins.
_KEYWORDS = {
    "stage": (r"\b(stage|staging|stg)\d?\b|(ifrs|ecl|impairment).*bucket", r"^(?!.*(project|construction))"),
    "days_past_due": (r"\bdpd|past ?due|overdue|arrear|delinq|\bdlq|days late",),
    "pd_sd": (
        r"\b(sd|std|stdev|stddev|sigma|vol|volatility|deviation)\b",
        r"^(?!.*(lgd|ead|asset|recovery))",
    ),
    "origination_pd": (_AT_FIRST, r"\bpd\b|default prob|probability of default"),
    "origination_rating": (_AT_FIRST, r"\b(rating|grade)\b"),
    "origination_date": (rf"{_AT_FIRST}|\b(start|disburs|drawdown|booking|open|issue)", r"\b(date|dt)\b"),
    "coupon": (rf"coupon|\bcpn\b|{_INTEREST}", r"^(?!.*(effective|\b(date|type|freq)))"),
    "effective_rate": (rf"\b(eir|apr|irr|yield)\b|\b(effective|eff|discount)\b.*\b(rate|int)|{_INTEREST}",),
    "amortisation": (r"amort|repay|payment (type|method|profile)", r"^(?!.*\b(date|dt|cost|amount|amt)\b)"),
    "provisions": (r"provision|allowance|impairment|\b(ecl|llp|prov)\b|loss reserve", r"^(?!.*(stage|flag))"),
}
# These are part of too many other names, such as `account count` or `conversion factor`.
_COMMON_WORDS = ("count", "factor", "commitment")
_SHORTEST_MISSPELT = 6


def name_lookalikes(tape: Tape, sought: Collection[str] = ()) -> None:
    """Warn of a likely column for a field that has none, and note a second column for one that has.

    Of the fields that a feature turns on, only those `sought` count.
    """
    table = tape.table
    unused = [header for header in table.headers if header not in tape.headers.values()]
    # What describes a guarantor is no field of the borrower's.
    unused = [header for header in unused if "guarantor" not in header.casefold()]
    settled = {*tape.spec.columns, *tape.unsettled}
    for name in (name for name in _KEYWORDS if name in sought and name not in (*settled, *tape.headers)):
        for header in [h for h in unused if _has_keywords(h, name) and not _is_another(tape, h, name)]:
            unused.remove(header)
            _warn(tape, header, name, f"`portfolio.columns: {{{name}: {header}}}`")
    if {"maturity", "maturity_date"} & {*settled, *tape.headers}:
        settled |= {"maturity", "maturity_date"} - set(tape.headers)
    if "ead" in tape.headers:
        settled |= {"drawn", "ccf", "commitment"}
        # A balance leaves out what may still be drawn.
        settled |= set() if tape.headers["ead"] in table.matching(BALANCES) else {"undrawn"}
    elif "drawn" in tape.headers:
        settled.add("ead")
    for name, field in FIELDS.items():
        if name in settled or (field.turned_on_by and name != "maturity_date"):
            continue
        if name in tape.headers:
            table.notes += [
                f"{header!r} was not read, since {tape.headers[name]!r} is the {name}; "
                f"`portfolio.columns: {{{name}: {header}}}` would choose it."
                for header in table.matching((name, *field.spellings))
                if header in unused
            ]
            continue
        for header in [h for h in unused if _resembles(h, name) and not _is_another(tape, h, name)]:
            unused.remove(header)
            fix = f"`portfolio.columns: {{{name}: {header}}}`"
            if name == "maturity_date" or (name == "maturity" and _is_dated(tape, header)):
                name_it = header not in table.matching(("maturity_date", *FIELDS["maturity_date"].spellings))
                fix = (
                    "the run file's `as_of`"
                    + f" and `portfolio.columns: {{maturity_date: {header}}}`" * name_it
                )
            _warn(tape, header, name, fix)


def _warn(tape: Tape, header: str, name: str, fix: str) -> None:
    tape.warnings.append(
        f"{header!r} was not read as {name}. If it is that, set {fix}; "
        f"if not, `portfolio.columns: {{{name}: null}}`."
    )


def _has_keywords(header: str, name: str) -> bool:
    return all(re.search(pattern, " ".join(header_words(header))) for pattern in _KEYWORDS[name])


def _is_another(tape: Tape, header: str, name: str) -> bool:
    """Whether the header has another field's longer name, as `Sovereign rating` has beside `rating`."""
    for other, field in FIELDS.items():
        if other == name or {name, other} == {"maturity", "maturity_date"}:
            continue
        spellings = (other, *field.spellings)
        longer = [spelling for spelling in spellings if _contains(spelling, [name])]
        named = header_key(header) in map(header_key, spellings) or _contains(header, longer)
        # A `Local currency` of EUR and USD is no flag, and may well be the currency.
        if named and (field.kind != "flag" or as_flags(pd.Series(tape.table.values(header))) is not None):
            return True
    return False


def _is_dated(tape: Tape, header: str) -> bool:
    return bool(tape.table.holds_dates(header, serials=False).any())


def _resembles(header: str, name: str) -> bool:
    spellings = (name, *FIELDS[name].spellings)
    within = [spelling for spelling in (*spellings, *_HINTS.get(name, ())) if spelling not in _COMMON_WORDS]
    long = [key for key in map(header_key, spellings) if len(key) >= _SHORTEST_MISSPELT and key != "factor"]
    return _contains(header, within) or bool(difflib.get_close_matches(header_key(header), long, cutoff=0.87))


def _contains(header: str, spellings: Iterable[str]) -> bool:
    words = f" {' '.join(header_words(header))} "
    return any(f" {' '.join(header_words(spelling))} " in words for spelling in spellings)
