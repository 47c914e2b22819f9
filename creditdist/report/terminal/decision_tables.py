"""Contributions and RAROC on the terminal, as JSON and as CSV."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from creditdist.arguments import CROSS
from creditdist.report.terminal import Amounts, print_table, print_text

ERROR_NOTE = "± is one standard error."
_BOOKKEEPING = ("settings", "creditdist_version")


def percent(value: Any, decimals: int = 1, error: Any = None) -> str:
    if not math.isfinite(value):
        return "n/a"
    return f"{float(value):z,.{decimals}%}" + ("" if error is None else f" ± {percent(error, decimals)}")


def at_level(figures: xr.Dataset) -> str:
    return f"at {100 * figures.attrs['confidence']:.10g}%"


def as_rows(figures: xr.Dataset) -> xr.Dataset:
    """A cross-table along its first dimension alone, with a row for each combination that holds anything."""
    dims = figures["exposure"].dims
    if len(dims) == 1:
        return figures
    held = np.nonzero(figures["exposure"].values + figures["regulatory_capital"].values)
    labels = {dim: (dims[0], figures[dim].values[at]) for dim, at in zip(dims, held, strict=True)}
    rows = {name: (dims[0], each.values[held], each.attrs) for name, each in figures.items()}
    return xr.Dataset(rows, labels, figures.attrs)


def as_frame(figures: xr.Dataset) -> pd.DataFrame:
    """A row for each group, with labels before figures."""
    frame = figures.to_dataframe()
    details = [name for name in frame if name in figures.coords]
    return frame[[*details, *figures.data_vars]].reset_index()


def settings_of(figures: xr.Dataset) -> dict[str, Any]:
    return {name: value for name, value in figures.attrs.items() if name not in _BOOKKEEPING}


def groups_as_dict(figures: xr.Dataset, top: int | None) -> dict[str, Any]:
    """The settings, and the groups in falling order of economic capital: all of them, or the `top`."""
    return settings_of(figures) | {"groups": as_frame(_largest(figures, top)).to_dict("records")}


def print_contributions(figures: xr.Dataset, top: int) -> None:
    shown, totals = _largest(figures, top), figures.sum()
    amount = Amounts(float(shown["expected_shortfall"].max()))

    def cells(own: xr.Dataset, errors: bool) -> list[str]:
        capital, shortfall = (
            amount(own[name], own[f"{name}_se"] if errors else None)
            for name in ("economic_capital", "expected_shortfall")
        )
        shares = (percent(own[name] / (totals[name] or np.nan)) for name in ("exposure", "economic_capital"))
        known = (amount(own[name]) for name in ("exposure", "expected_loss", "regulatory_capital"))
        return [*known, capital, shortfall, *shares]

    headers = _label_headers(figures)
    padding = [""] * (len(headers) - 1)
    rows = [[*labels, *cells(own, True)] for labels, own in _rows(shown)]
    if rest := figures["exposure"].size - len(rows):
        rows.append([f"The other {rest:,}", *padding, *cells(totals - shown.sum(), False)])
    rows.append(["Whole book", *padding, *cells(totals, False)])
    title = f"{figures.attrs['scenario']}: contributions {at_level(figures)}, in {amount.unit}"
    columns = ["Exposure", "EL", "IRB capital", "EC", "ES", "Share of exposure", "Share of EC"]
    print_table(title, [*headers, *columns], rows, len(headers))
    print_text(f"EL is expected loss, EC economic capital and ES expected shortfall. {ERROR_NOTE}")


def print_raroc(figures: xr.Dataset, top: int) -> None:
    shown, headers = _largest(figures, top), _label_headers(figures)
    amount = Amounts(float(shown["economic_capital"].max()))
    totals = figures.sum().assign(
        {
            name.removeprefix("total_"): value
            for name, value in figures.attrs.items()
            if name.startswith("total_")
        }
    )

    def cells(own: xr.Dataset, errors: bool) -> list[str]:
        return [
            *(amount(own[name]) for name in ("exposure", "economic_capital", "regulatory_capital")),
            percent(own["spread"], 2),
            *break_even_spreads(own, errors),
            *returns(own, errors),
        ]

    rows = [[*labels, *cells(own, True)] for labels, own in _rows(shown)]
    rows.append(["Whole book", *[""] * (len(headers) - 1), *cells(totals, False)])
    columns = [
        "Exposure",
        "EC",
        "IRB capital",
        "Spread",
        "Break-even on EC",
        "on IRB",
        "RAROC on EC",
        "on IRB",
    ]
    title = f"{figures.attrs['scenario']}: return on capital {at_level(figures)}, amounts in {amount.unit}"
    print_table(title, [*headers, *columns], rows, len(headers))
    if (size := figures["exposure"].size) > top:
        print_text(f"These are the {top:,} of {size:,} that use the most economic capital (EC).")
    print_terms(figures)


def break_even_spreads(own: xr.Dataset, errors: bool) -> list[str]:
    error = own["break_even_spread_se"] if errors else None
    return [percent(own["break_even_spread"], 2, error), percent(own["regulatory_break_even_spread"], 2)]


def returns(own: xr.Dataset, errors: bool) -> list[str]:
    return [percent(own["raroc"], 1, own["raroc_se"] if errors else None), percent(own["regulatory_raroc"])]


def print_terms(figures: xr.Dataset) -> None:
    hurdle, cost = (f"{100 * figures.attrs[name]:g}%" for name in ("hurdle", "cost"))
    print_text(
        f"Break-even spreads pay for expected loss, costs of {cost} of exposure and {hurdle} on capital."
    )
    if (years := figures.attrs.get("years", 1)) > 1:
        print_text(
            f"Income and costs are one year's, and EC is for {years} years. The expected loss of those years"
            " is spread over the ones in which each loan is expected to earn."
        )
    if figures.attrs.get("with_migration"):
        print_text("Expected loss and EC include changes in value from migration. IRB capital is unchanged.")
    print_text(ERROR_NOTE)


def _largest(figures: xr.Dataset, top: int | None) -> xr.Dataset:
    capital = figures["economic_capital"]
    return figures.isel({capital.dims[0]: np.argsort(-capital.values, kind="stable")[:top]})


def _label_names(figures: xr.Dataset) -> list[str]:
    (dimension,) = figures.dims
    details = [str(name) for name in figures.coords if name != dimension]
    return [str(dimension), *(details if CROSS in figures.attrs["by"] else sorted(details))]


def _label_headers(figures: xr.Dataset) -> list[str]:
    return [name[:1].upper() + name[1:] for name in _label_names(figures)]


def _rows(figures: xr.Dataset) -> Iterator[tuple[list[str], xr.Dataset]]:
    names = _label_names(figures)
    for position in range(figures.sizes[names[0]]):
        own = figures.isel({names[0]: position})
        yield [str(own[name].item()) for name in names], own
