"""Breached limits in words, the same in a terminal, a warning, the page and a scheduled flow."""

import math
from collections.abc import Callable
from typing import Any

import pandas as pd

# Of each limit. Its other breaches are counted.
_MOST_NAMED = 3
_MOST_DIGITS = 12


def amount(value: float, sign: str = "-", more_digits: int = 0) -> str:
    if math.isnan(value):
        return "n/a"
    return f"{value:{sign},.{more_digits}f}" if abs(value) >= 1000 else f"{value:{sign}.{4 + more_digits}g}"


def worst_first(usage: pd.DataFrame) -> pd.DataFrame:
    """By limit: what could not be checked, and then the fullest."""
    keys = usage.assign(checked=usage["problem"] == "")
    order = ["limit", "checked", "breached", "usage", "value"]
    return usage.loc[keys.sort_values(order, ascending=[True, True, False, False, False]).index]


def fullest(usage: pd.DataFrame) -> pd.DataFrame:
    """Each limit's worst row, with the count of its `breaches`."""
    first = worst_first(usage).drop_duplicates("limit")
    return first.assign(breaches=first["limit"].map(usage.groupby("limit")["breached"].sum()))


def breaches_in_words(usage: pd.DataFrame) -> list[str]:
    found: list[str] = []
    for _, own in worst_first(usage[usage["breached"].astype(bool)]).groupby("limit"):
        named = own if len(own) <= _MOST_NAMED + 1 else own.head(_MOST_NAMED)
        found += map(breach_in_words, named.itertuples())
        if len(rest := own.iloc[len(named) :]):
            noisy = int(rest["within_noise"].sum())
            note = f", {noisy:,} of them within the simulation's noise" if noisy else ""
            found.append(f"the limit on {subject(own.iloc[0])} has {len(rest):,} more breaches{note}")
    return found


def subject(row: Any, label: bool = False, with_level: bool = True) -> str:
    """What a row of the usage bounds: its whole column, or its own `label`."""
    level = "" if math.isnan(row.confidence) or not with_level else f" at {100 * row.confidence:.10g}%"
    if label and row.label:
        return f"{row.figure}{level} of {'' if row.by == 'sector' else row.by + ' '}{row.label}"
    return f"{row.figure}{level}{f' by {row.by}' if row.by else ''}"


def is_share_bound(row: Any) -> bool:
    """Whether the share is the tighter of a limit's bounds."""
    return not math.isnan(row.max_share) and row.allowed != row.max


def breach_in_words(row: Any) -> str:
    what = f"{subject(row, label=True)} in {row.scenario}"
    if row.problem:
        return f"{what} cannot be checked: {row.problem.rstrip('.')}"
    error = f" ± {amount(row.value_se)}" if row.value_se > 0 else ""
    if is_share_bound(row):
        share, _ = _apart(row.share, row.max_share, lambda each, more: f"{100 * each:.{1 + more}f}%")
        text = f"{amount(row.value)}{error}, or {share} of the book's"
        bound = f"{100 * row.max_share:.10g}%"
    else:
        value, bound = _apart(row.value, row.max, lambda each, more: amount(each, more_digits=more))
        text = value + error
    noise = "; the excess is within the simulation's noise" if row.within_noise else ""
    return f"{what} is {text}, above its limit of {bound}{noise}"


def _apart(value: float, bound: float, write: Callable[[float, int], str]) -> tuple[str, str]:
    """With digits enough to tell them apart."""
    more = next((n for n in range(_MOST_DIGITS) if write(value, n) != write(bound, n)), _MOST_DIGITS)
    return write(value, more), write(bound, more)
