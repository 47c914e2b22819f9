"""Proposed loans and the limits that they use, on the terminal, as JSON and as CSV."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

from creditdist.report.breaches import amount, breaches_in_words, fullest, is_share_bound, subject
from creditdist.report.terminal import Amounts, print_table, print_text
from creditdist.report.terminal.decision_tables import (
    at_level,
    break_even_spreads,
    percent,
    print_terms,
    returns,
)
from creditdist.spec.scenario import BASE
from creditdist.studies.desk.figures import DIM
from creditdist.studies.desk.opened import ALL_DEALS, Appraisal
from creditdist.variables import DEAL_DETAILS, TOGETHER

_YEARLY = "yearly_expected_loss"


def deals_as_frame(figures: xr.Dataset) -> pd.DataFrame:
    """A row for each deal, with how it was read before its figures."""
    if DIM not in figures.dims:
        details = {name: value for name, value in figures.attrs.items() if name in DEAL_DETAILS}
        return pd.DataFrame([details | _plain(figures)])
    frame = _alone(figures).to_dataframe().reset_index()
    return frame[[*(name for name in DEAL_DETAILS if name in frame), *_alone(figures).data_vars]]


def deals_as_dict(found: Appraisal) -> dict[str, Any]:
    figures = found.figures
    if DIM in figures.dims:
        own = {"deals": deals_as_frame(figures).to_dict("records"), "together": _plain(_together(figures))}
    else:
        own = _plain(figures)
    limits = {"limits": found.limits.to_dict("records"), "breaches": _breaches(found)}
    return figures.attrs | own | (limits if "limits_breached" in figures else {})


def print_deals(found: Appraisal) -> None:
    figures, usage = found.figures, found.limits
    if DIM in figures.dims:
        _print_many(figures)
    else:
        _print_one(figures)
    print_terms(figures)
    if "limits_breached" not in figures:
        return
    is_several = figures.sizes.get(DIM, 1) > 1
    print_text()
    if len(shown := usage[usage["deal"] == ALL_DEALS] if is_several else usage):
        _print_limits(shown, "all the deals" if is_several else "the loan")
    none = "No breach would be made or added to" if usage["breached"].any() else "No limit would be breached"
    for breach in _breaches(found) or [none]:
        print_text(f"{breach}.")
    for row in found.narrowly_kept.itertuples():
        print_text(
            f"The limit on {subject(row, label=True)} would hold, but by less than the simulation's noise."
        )


def _print_one(figures: xr.Dataset) -> None:
    loan, write = figures.attrs, Amounts(float(figures["expected_shortfall"]))
    start = "A loan" if loan["scenario"] == BASE else f"In {loan['scenario']}, a loan"
    print_text(
        f"{start} of {float(figures['exposure']):,.2f} to {'a new' if loan['new_obligor'] else 'an existing'}"
        f" obligor: PD {percent(loan['pd'], 3)}, LGD {percent(loan['lgd'])}, asset correlation"
        f" {loan['asset_correlation']:.3f}, factor {loan['factor']}{_loan_terms(loan)}.\n"
    )
    rows = [
        [
            "Added capital",
            _simulated(figures, "economic_capital", write),
            write(figures["regulatory_capital"]),
        ],
        ["Added expected loss", *[write(figures["expected_loss"])] * 2],
        *([["The same for one year", *[write(figures[_YEARLY])] * 2]] if _YEARLY in figures else []),
        ["Added expected shortfall", _simulated(figures, "expected_shortfall", write), ""],
        ["Break-even spread", *break_even_spreads(figures, True)],
        ["RAROC", *returns(figures, True)],
    ]
    print_table(f"The loan {at_level(figures)}, amounts in {write.unit}", ["", "Economic", "IRB"], rows)


def _print_many(figures: xr.Dataset) -> None:
    alone, together = _alone(figures), _together(figures)
    write, has_limits = Amounts(float(abs(alone["economic_capital"]).max())), "limits_breached" in figures

    def cells(own: xr.Dataset) -> list[str]:
        return [
            *(write(own[name]) for name in ("exposure", "expected_loss")),
            _simulated(own, "economic_capital", write),
            write(own["regulatory_capital"]),
            break_even_spreads(own, True)[0],
            returns(own, True)[0],
            *([f"{int(own['limits_breached'])}"] if has_limits else []),
        ]

    rows = []
    for own in (alone.isel({DIM: at}) for at in range(alone.sizes[DIM])):
        obligor = f"{own['obligor'].item()}{' (new)' * own['new_obligor'].item()}".strip()
        rows.append([str(own[DIM].item()), obligor, percent(own["pd"], 3), percent(own["lgd"]), *cells(own)])
    headers = [
        "Deal",
        "Obligor",
        "PD",
        "LGD",
        "Exposure",
        "EL",
        "Added EC",
        "IRB capital",
        "Break-even",
        "RAROC",
    ]
    title = f"{figures.attrs['scenario']}: each deal alone {at_level(figures)}, in {write.unit}"
    rows += [["All together", "", "", "", *cells(together)]] * (len(rows) > 1)
    print_table(title, headers + ["Limits breached"] * has_limits, rows, labels=2)
    if alone.sizes[DIM] > 1:
        print_text(
            f"Together they add EC of {_simulated(together, 'economic_capital', write)}; their figures"
            f" alone sum to {write(alone['economic_capital'].sum())}."
        )


def _print_limits(usage: pd.DataFrame, deals: str) -> None:
    rows = []
    for row in fullest(usage).itertuples():
        # Rounding must not hide a narrow breach.
        used = (
            (math.ceil if row.breached else math.floor)(1000 * row.usage)
            if math.isfinite(row.usage)
            else None
        )
        bound = f"{100 * row.max_share:.10g}%" if is_share_bound(row) else amount(row.max)
        before = amount(row.value_before) + _error(math.sqrt(max(row.value_se**2 - row.added_se**2, 0)))
        added = amount(row.value - row.value_before, "+") + _error(row.added_se)
        share = "n/a" if used is None else f"{used / 1000:.1%}"
        rows.append([subject(row), row.label, row.scenario, before, added, bound, share])
    headers = ["Limit on", "Label", "Scenario", "Before", "Added", "Limit", "Used after"]
    print_table(f"Limits with {deals}, each where it is fullest", headers, rows, labels=3)


def _error(error: float) -> str:
    return f" ± {amount(error)}" if error > 0 else ""


def _breaches(found: Appraisal) -> list[str]:
    words, usage = [], found.limits
    for (deal, already), own in usage[usage["worsened"]].groupby(["deal", "breached_before"], sort=False):
        who = "The deals together" if deal == ALL_DEALS else deal if DIM in found.figures.dims else "The loan"
        what = "add to a breach" if already else "breach a limit"
        words += [f"{who} would {what}: {breach}" for breach in breaches_in_words(own)]
    return words


def _loan_terms(loan: Mapping[Any, Any]) -> str:
    terms = [f"grade {loan['grade']}"] if "grade" in loan else []
    terms += [f"maturity {loan['maturity']:.3g} years", loan.get("amortisation", "")]
    if "coupon" in loan:
        terms.append(f"coupon {percent(loan['coupon'], 2)}")
    return "".join(f", {term}" for term in (*terms, loan.get("labels")) if term)


def _simulated(figures: xr.Dataset, name: str, write: Amounts) -> str:
    return write(figures[name], figures[f"{name}_se"])


def _alone(figures: xr.Dataset) -> xr.Dataset:
    return figures[[name for name in figures if not str(name).startswith(TOGETHER)]]


def _together(figures: xr.Dataset) -> xr.Dataset:
    own = {name: str(name).removeprefix(TOGETHER) for name in figures if str(name).startswith(TOGETHER)}
    return figures[list(own)].rename(own)


def _plain(figures: xr.Dataset) -> dict[str, Any]:
    return {str(name): each.item() for name, each in figures.items()}
