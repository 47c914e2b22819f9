"""Reading and checking one field's column."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from creditdist.arrays import Bools, Floats
from creditdist.book.field import TapeField
from creditdist.book.fields import CHOICE_ADVICE, CHOICE_SPELLINGS
from creditdist.errors import Fault, suggest
from creditdist.tables import Table, label_key
from creditdist.tables.format import PER_YEAR
from creditdist.tables.spellings import folded

_FLAGS = dict.fromkeys(("1", "1.0", "true", "t", "yes", "y", "x"), 1.0)
_FLAGS |= dict.fromkeys(("0", "0.0", "false", "f", "no", "n"), 0.0)
# How many of a header's unit make one of the field's.
_DIVISORS: dict[str, dict[str, float]] = {
    "sales": {"currency": 1e6, "thousands": 1e3, "billions": 1e-3},
}
# In these, a placeholder is an empty cell.
_MAY_LACK, _PLACEHOLDERS = ("stage", "amortisation"), ("", "na", "nan", "null", "none", "notapplicable")
_SUMMED = ("ead", "drawn", "undrawn")
# No whole book has these at 1% or less.
NEVER_TINY = ("lgd", "regulatory_lgd", "asset_correlation", "ccf", "ltv")
LARGEST_AMOUNT = 1e30


def read_field(table: Table, header: str, field: TapeField) -> Any:
    """Floats for numbers, fractions and flags, a Categorical for labels and dates, text for identifiers."""
    if field.kind == "identifier":
        return table.identifiers(header, unique=field.name == "facility_id")
    if field.kind == "date":
        codes, days = pd.factorize(table.dates(header, ends=True), sort=True)
        return pd.Categorical.from_codes(codes, days.strftime("%Y-%m-%d"))
    if field.kind == "label":
        return _as_choices(table, header, field) if field.choices else table.labels(header)
    if field.kind == "flag":
        labels = table.labels(header)
        flags = look_up(labels, _FLAGS)
        table.refuse(np.isnan(flags) & ~labels.isna(), header, "{value} is neither yes nor no", "write one")
        return flags
    if field.kind == "fraction":
        values = _fractions(table, header, field)
    else:
        values = table.numbers(header, amounts=field.name in _SUMMED)
        if divisor := _DIVISORS.get(field.name, {}).get(table.unit(header) or ""):
            values /= divisor
            table.notes.append(f"{header!r} was divided by {divisor:,g}. {field.description}.")
        if field.name == "days_past_due":
            values = _in_days(table, header, values)
    check_range(table, header, field, values)
    return values


def look_up(labels: pd.Categorical, values: Mapping[str, float]) -> Floats:
    """Each label's value, whatever its case; NaN where it is empty or unknown."""
    by_key = {label_key(label): value for label, value in values.items()}
    found = [by_key.get(label_key(label), np.nan) for label in labels.categories]
    return np.asarray(np.array([*found, np.nan])[labels.codes])


def as_flags(column: pd.Series) -> Floats | None:
    """A column of unknown meaning as 1, 0 and NaN; None if it holds more than yes and no."""
    codes, distinct = pd.factorize(column)
    flags = [_FLAGS.get(label_key(str(label))) for label in distinct]
    return None if None in flags else np.asarray(np.array([*flags, np.nan])[codes])


def relabel(codes: Any, names: list[str | None]) -> pd.Categorical:
    """Labels from codes into `names`, which may repeat in any case, or be None. Only those in use remain."""
    used = np.flatnonzero(np.bincount(np.add(codes, 1, dtype=np.intp), minlength=len(names) + 1)[1:])
    keys = {index: label_key(name) for index in used.tolist() if (name := names[index]) is not None}
    spelling = {key: names[index] for index, key in reversed(keys.items())}
    position = {
        key: code for code, key in enumerate(sorted(spelling, key=lambda key: folded(spelling[key] or "")))
    }
    recoded = np.full(len(names) + 1, -1, np.int32)
    recoded[list(keys)] = [position[key] for key in keys.values()]
    return pd.Categorical.from_codes(recoded[codes], [spelling[key] for key in position])


def is_empty(values: Any) -> Bools:
    return np.asarray(values == "" if isinstance(values, pd.Series) else pd.isna(values), dtype=bool)


def _fractions(table: Table, header: str, field: TapeField) -> Floats:
    values = table.fractions(header, maximum=field.maximum)
    tiny = field.name in NEVER_TINY and 0 < np.nanmax(values, initial=0) <= 0.01
    if tiny and table.unit(header) == "percent" and not table.has_unit_setting(header):
        problem = "the header says percent, but no value is above 1%"
        fix = f"set `portfolio.units: {{{field.name}: fraction}}` if 0.45 means 45%, or else percent"
        table.faults.append(Fault(problem, fix, table.name, column=header))
    return values


def _in_days(table: Table, header: str, values: Floats) -> Floats:
    # In `DPD (m)`, the m is for months.
    unit = "months" if table.unit(header) == "millions" else table.unit(header)
    if unit in (None, "days"):
        return values
    if unit not in PER_YEAR:
        problem = f"the column is in {unit}, which is no length of time"
        table.faults.append(Fault(problem, "give days past due", table.name, column=header))
        return values
    days = PER_YEAR["days"] / PER_YEAR[unit]
    table.notes.append(f"{header!r} is in {unit}, and was multiplied by {days:.4g} to give days.")
    return values * days


def check_range(table: Table, header: str, field: TapeField, values: Floats) -> None:
    if field.minimum is not None:
        problem = "{value} is " + (f"below {field.minimum:g}" if field.minimum else "negative")
        table.refuse(values < field.minimum, header, problem, "correct the value")
    maximum = LARGEST_AMOUNT if field.maximum is None else field.maximum
    table.refuse(values > maximum, header, f"{{value}} is above {maximum:g}", "correct the value")
    if field.name == "asset_correlation":
        problem = "a correlation of 1 leaves the obligor no risk of its own"
        table.refuse(values == 1, header, problem, "give a value below 1")
    elif field.name == "lgd_k":
        table.refuse(values <= 1, header, "{value} gives no Beta distribution", "give a value above 1")
    elif field.name == "count":
        table.refuse(values % 1 > 0, header, "{value} is not a whole number", "count the pool's obligors")


def squeezed(text: str) -> str:
    return re.sub(r"[\W_]", "", folded(text))


def choices_meant(labels: Iterable[str], field: TapeField) -> list[str | None]:
    """The choice that each label stands for, if any."""
    spellings = {choice: choice for choice in field.choices} | CHOICE_SPELLINGS.get(field.name, {})
    known = {squeezed(spelling): choice for spelling, choice in spellings.items()}
    # A numbered choice in a column with empty cells is often saved as 2.0.
    return [known.get(squeezed(re.sub(r"(?<=\d)[.,]0+$", "", label))) for label in labels]


def _as_choices(table: Table, header: str, field: TapeField) -> pd.Categorical:
    known_doubts = len(table.doubts)
    labels = table.labels(header)
    # A choice has no near spelling: each is understood, or refused.
    del table.doubts[known_doubts:]
    names = choices_meant(labels.categories, field)
    chosen = relabel(labels.codes, names)
    unknown, problem = chosen.isna() & ~labels.isna(), f"{{value}} is not a known {field.name}"
    words = [squeezed(label) for label in labels.categories]
    if field.name in _MAY_LACK:
        unknown &= np.array([*(word not in _PLACEHOLDERS for word in words), False])[labels.codes]
    for pattern, advice in CHOICE_ADVICE.get(field.name, {}).items():
        advised = np.array([*(bool(re.search(pattern, word)) for word in words), False])[labels.codes]
        table.refuse(unknown & advised, header, problem, advice)
    if unknown.any():
        fix = suggest(labels[int(unknown.argmax())], field.choices)
        fix = fix if names.count(None) == 1 else suggest("", field.choices)
        table.refuse(unknown, header, problem, fix)
    return chosen
