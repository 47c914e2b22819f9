"""The optimised sector mixes and their frontiers, on the terminal and as JSON."""

import json
from typing import Any

import xarray as xr

from creditdist.report.terminal import Amounts, print_table, print_text
from creditdist.report.terminal.decision_tables import ERROR_NOTE, at_level, percent, settings_of
from creditdist.studies.optimize import MIXES

_FRONTIER = "frontier_"


def print_mixes(result: xr.Dataset) -> None:
    amount = Amounts(float(result["expected_shortfall"].max()))
    shares = result["share"].transpose("sector", "mix")
    rows = [[str(own["sector"].item()), *map(percent, own.values)] for own in shares]
    print_table("Share of exposure", ["Sector", *MIXES.values()], rows)

    headers = ["Return", "Turnover", "ES", "ES against today", "EC", "IRB capital"]

    def cells(own: xr.Dataset) -> list[str]:
        return [
            percent(own["return_rate"], 3),
            percent(own["turnover"]),
            amount(own["expected_shortfall"], own["expected_shortfall_se"]),
            amount(own["expected_shortfall_change"], own["expected_shortfall_change_se"], "+"),
            amount(own["economic_capital"], own["economic_capital_se"]),
            amount(own["regulatory_capital"]),
        ]

    if "objective" in result.dims:
        for objective in result["objective"].values:
            frontier = _frontier(result).sel(objective=objective)
            rows = [cells(frontier.isel(point=point)) for point in range(frontier.sizes["point"])]
            print_table(f"Frontier: {MIXES[objective]}, in {amount.unit}", headers, rows, labels=0)
    rows = [[label, *cells(result.sel(mix=mix))] for mix, label in MIXES.items()]
    required = percent(result.attrs["required_return"], 3)
    title = f"For a return of at least {required}: risk {at_level(result)}, in {amount.unit}"
    print_table(title, ["Mix", *headers], rows)
    print_text("Return is spread income less expected loss, over exposure. ES is expected shortfall, and EC")
    print_text(f"economic capital. {ERROR_NOTE}")
    if years := result.attrs.get("horizon_years"):
        print_text(
            f"ES and EC are over {years} years. The return is an average year's: income less EL per year."
        )


def mixes_as_dict(result: xr.Dataset) -> dict[str, Any]:
    """Lists run over `sector`; on the frontier, over its points first."""

    def along(figures: xr.Dataset, dim: str) -> dict[str, Any]:
        return {
            label: {name: each.sel({dim: label}).values for name, each in figures.items() if dim in each.dims}
            for label in figures[dim].values.tolist()
        }

    return {
        **json.loads(result.attrs["settings"]),
        **settings_of(result),
        "sector": result["sector"].values,
        "mixes": along(result, "mix"),
        "frontier": along(_frontier(result), "objective") if "objective" in result.dims else {},
    }


def _frontier(result: xr.Dataset) -> xr.Dataset:
    names = {name: str(name).removeprefix(_FRONTIER) for name in result if str(name).startswith(_FRONTIER)}
    return result[list(names)].rename(names)
