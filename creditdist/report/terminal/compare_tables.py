"""A comparison of two runs, on the terminal and as JSON."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from creditdist.report.terminal import Amounts, print_table, print_text
from creditdist.report.terminal.decision_tables import ERROR_NOTE, at_level
from creditdist.studies.comparison.result import NOISE_ERRORS, shown_steps, whole_book
from creditdist.studies.comparison.steps import STEPS

_SIMULATED = {
    "expected_loss": "EL",
    "value_at_risk": "VaR",
    "expected_shortfall": "ES",
    "economic_capital": "EC",
}
_BY_FORMULA = {
    "exposure": "Exposure",
    "regulatory_capital": "IRB capital",
    "ecl": "ECL",
    "weighted_ecl": "Weighted ECL",
}
_BY_LABEL = ("expected_loss", "economic_capital", "regulatory_capital", "weighted_ecl")


def print_comparison(result: xr.Dataset, top: int) -> None:
    """With `by`, the `top` labels whose EC changed most have their own steps."""
    book, title = whole_book(result), f"{result.attrs['scenario']}: from A to B"
    amount = Amounts(float(result["total_value_at_risk"].max()))
    print_text(f"A: {result.attrs['a']}\nB: {result.attrs['b']}\n")
    rows = [
        [label, loans, *_cells(own, pattern, _SIMULATED, amount), _verdict(own, pattern)]
        for label, loans, own, pattern in _lines(book)
    ]
    headers = ["Step", "Loans", *_SIMULATED.values(), "EC beyond noise"]
    print_table(f"{title} {at_level(result)}, in {amount.unit}", headers, rows)
    names = {name: text for name, text in _BY_FORMULA.items() if f"total_{name}" in result}
    rows = [
        [label, *_cells(own, pattern, names, amount)]
        for label, _, own, pattern in _lines(book)
        if label != STEPS["sampling"]
    ]
    print_table(f"{title} by formula, in {amount.unit}", ["Step", *names.values()], rows)
    if by := [str(dim) for dim in result.dims if dim not in ("run", "step")]:
        _print_labels(result, by, top, amount)
    if years := result.attrs.get("horizon_years"):
        print_text(f"The horizon, in years, is {years[0]} in A and {years[1]} in B.")
    print_text("EL is expected loss, VaR value at risk, ES expected shortfall, and EC economic capital.")
    if "ecl" in names:
        print_text("ECL is this scenario's expected credit loss. The provisions are the weighted one.")
    print_text(f"{ERROR_NOTE} Beyond noise means more than {NOISE_ERRORS:g} of them.")


def comparison_as_dict(result: xr.Dataset) -> dict[str, Any]:
    """Lists run over `run` or over `step`, and then over each of `by`."""
    by = [dim for dim in result.dims if dim not in ("run", "step")]
    figures = {str(name): each.values for name, each in result.variables.items()}
    own = {"by": {dim: figures.pop(str(dim)) for dim in by}} if by else {}
    return {**result.attrs, **own, **figures}


def _lines(book: xr.Dataset) -> list[tuple[str, str, xr.Dataset, str]]:
    """Each row's label and count of loans, its figures, and the pattern of their names."""
    steps = [
        (STEPS[step], f"{int(book['loans'].sel(step=step)):,}", book.sel(step=step), "{}_change")
        for step in shown_steps(book)
    ]
    first, second = ((f"Run {run.upper()}", "", book.sel(run=run), "total_{}") for run in "ab")
    return [first, *steps, second, ("Whole change", "", book, "total_{}_change")]


def _cells(own: xr.Dataset, pattern: str, figures: Mapping[str, str], amount: Amounts) -> list[str]:
    sign = "+" if pattern.endswith("_change") else "-"
    return [amount(own[name], own.get(f"{name}_se"), sign) for name in map(pattern.format, figures)]


def _verdict(own: xr.Dataset, pattern: str) -> str:
    if not (name := pattern.format("economic_capital")).endswith("_change"):
        return ""
    return "yes" if abs(own[name]) > NOISE_ERRORS * own[f"{name}_se"] else "no"


def _print_labels(result: xr.Dataset, by: list[str], top: int, amount: Amounts) -> None:
    names = {name: (_SIMULATED | _BY_FORMULA)[name] for name in _BY_LABEL if name in result}
    sizes = np.abs(result["net_economic_capital_change"].values)
    held = np.flatnonzero((result["exposure"] + abs(result["regulatory_capital"])).sum("run").values)
    order, rows = held[np.argsort(-sizes.ravel()[held], kind="stable")], []
    for place in zip(*np.unravel_index(order[:top], sizes.shape), strict=True):
        own = result.isel(dict(zip(by, place, strict=True)))
        labels, blank = [str(own[dim].item()) for dim in by], [""] * len(by)
        rows.append([*labels, "Run A", *_cells(own.sel(run="a"), "{}", names, amount)])
        for step in result["step"].values:
            changes = own.sel(step=step)
            if any(amount(changes[f"{name}_change"]) != amount(0) for name in names):
                rows.append([*blank, STEPS[step], *_cells(changes, "{}_change", names, amount)])
        rows.append([*blank, "Run B", *_cells(own.sel(run="b"), "{}", names, amount)])
        rows.append([*blank, "Whole change", *_cells(own, "net_{}_change", names, amount)])
    title = f"By {' and '.join(by)} {at_level(result)}, the largest change in EC first, in {amount.unit}"
    print_table(title, [*by, "Step", *names.values()], rows, labels=len(by) + 1)
    if len(order) > top:
        print_text(f"These are {top:,} of {len(order):,}. --top shows more, and --json all.")
