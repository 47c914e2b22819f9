"""The macro scenarios' projections on the terminal."""

from typing import Any

import numpy as np

from creditdist.report.exhibits.path_summaries import path_summaries
from creditdist.report.terminal import amount_unit, print_table, print_text
from creditdist.store.backend import Store
from creditdist.variables import WATERFALL

_WATERFALLS_A_TABLE = 4
_PROVISIONS = {
    "opening_provisions": "Opening provisions",
    "impairment": "Impairments",
    "provisions": "Closing provisions",
}
_BY_PERIOD = {
    "impairment": "Impairment",
    "provisions": "Provisions",
    **{f"stage{stage}_exposure": f"Stage {stage}" for stage in (1, 2, 3)},
    "capital": "CET1",
    "total_rwa": "RWA",
    "capital_ratio": "Ratio",
}


def print_paths(store: Store, scenario: str | None = None) -> None:
    """A row for each macro scenario, after `scenario`'s losses by sector if it is one of them."""
    summaries = path_summaries(store)
    if not summaries:
        return
    unit, divisor = amount_unit(max(summary["loss"] for summary in summaries.values()))
    unit = "the tape's units" if divisor == 1 else unit
    print_text()
    if own := summaries.get(scenario or ""):
        rows = [[sector, _percent(rate)] for sector, rate in own["loss_rate_by_sector"].items()]
        print_table(f"{scenario}: losses over {own['quarters']} quarters", ["Sector", "Loss rate"], rows)
        if "framework" in own:
            _print_periods(f"{scenario}: by period, in {unit}", own["periods"], divisor)
    headers = ["Scenario", "From", "Quarters", "Loss", "Loss rate", "EC's year from"]
    rows = [
        [
            name,
            own["first_period"],
            str(own["quarters"]),
            f"{own['loss'] / divisor:,.2f}",
            _percent(own["loss_rate"]),
            own["cube_year_from"],
        ]
        for name, own in summaries.items()
    ]
    print_table(f"Projected losses, in {unit}", headers, rows)
    rows = [
        [name, own["framework"], *(f"{own[each] / divisor:z,.2f}" for each in _PROVISIONS)]
        for name, own in summaries.items()
        if "framework" in own
    ]
    if rows:
        print_table(
            f"Impairments, in {unit}", ["Scenario", "Framework", *_PROVISIONS.values()], rows, labels=2
        )
    rows = [
        [
            name,
            _percent(own["starting_capital_ratio"]),
            _percent(own["lowest_capital_ratio"]),
            own["lowest_period"],
            _percent(own["hurdle"]),
            f"{own['largest_capital_shortfall'] / divisor:,.2f}",
        ]
        for name, own in summaries.items()
        if "hurdle" in own
    ]
    if rows:
        headers = ["Scenario", "Start", "Low point", "In", "Hurdle", "Shortfall"]
        print_table(f"Capital ratio over the whole projection; shortfall in {unit}", headers, rows)
    _print_waterfalls({name: own for name, own in summaries.items() if "waterfall" in own})


def _print_periods(title: str, periods: dict[str, dict[str, float]], divisor: float) -> None:
    names = list(next(iter(periods.values())))
    rows = [
        [
            label,
            *(
                _percent(own[name]) if name == "capital_ratio" else f"{own[name] / divisor:z,.2f}"
                for name in names
            ),
        ]
        for label, own in periods.items()
    ]
    print_table(title, ["Period", *(_BY_PERIOD[name] for name in names)], rows)


def _print_waterfalls(summaries: dict[str, dict[str, Any]]) -> None:
    """A column for each scenario, a few to a table."""
    names = list(summaries)
    for first in range(0, len(names), _WATERFALLS_A_TABLE):
        shown = {name: summaries[name] for name in names[first : first + _WATERFALLS_A_TABLE]}
        rows = [
            [
                text,
                *(f"{own['waterfall'][step]:{'' if step == 'start' else '+'}z.2%}" for own in shown.values()),
            ]
            for step, text in WATERFALL.items()
        ]
        rows.append(["Low point", *(_percent(own["lowest_capital_ratio"]) for own in shown.values())])
        buffers = [own.get("stress_capital_buffer", np.nan) for own in shown.values()]
        if not np.isnan(buffers).all():
            rows.append(["Stress capital buffer", *map(_percent, buffers)])
        print_table("CET1 ratio, from the start to the low point", ["", *shown], rows)


def _percent(value: float) -> str:
    return "n/a" if np.isnan(value) else f"{value:.2%}"
