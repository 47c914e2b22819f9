"""A reverse stress on the terminal, and as JSON."""

import math
from typing import Any

import pandas as pd

from creditdist.report.terminal import amount_unit, print_table, print_text
from creditdist.studies.reverse import ReverseStress
from creditdist.studies.reverse_scale import BreachingScale


def reverse_as_dict(result: ReverseStress | BreachingScale) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if isinstance(value, pd.DataFrame):
            return value.to_dict("index")
        return value.to_dict() if isinstance(value, pd.Series) else value

    return {name: plain(value) for name, value in vars(result).items()}


def print_reverse(result: ReverseStress) -> None:
    rows = [[str(factor), f"{level:+.3f}"] for factor, level in result.levels.sort_values().items()]
    print_table(f"The most likely factor levels for a loss of {result.loss:,.15g}", ["Factor", "Level"], rows)
    unit, divisor = amount_unit(result.loss)
    rows = [
        [str(sector), *(f"{amount / divisor:,.2f}" for amount in amounts), f"{share:.1%}"]
        for sector, *amounts, share in result.sectors.itertuples()
    ]
    title = "Who carries it, in " + ("the tape's units" if divisor == 1 else unit)
    print_table(title, ["Sector", "Exposure", "Base EL", "EL at these levels", "Share"], rows)
    print_text(f"The levels lie {result.distance:.2f} standard deviations from an ordinary year.")
    if result.years > 1:
        held = (
            "are the first year's, since each year is drawn afresh" if result.yearly else "hold for them all"
        )
        print_text(f"Losses are over {result.years} years. The levels {held}.")
    if not math.isnan(result.probability):
        rarity, period = 1 / result.probability, "year" if result.years == 1 else "such period"
        print_text(
            f"A loss at least this large, from any cause, has a chance of {100 * result.probability:.3g}%"
            f" ± {100 * result.probability_se:.2g}%: one {period} in {rarity:,.{int(rarity < 10)}f}."
        )


def print_scale(result: BreachingScale) -> None:
    def shown(value: float) -> str:
        return (
            f"{value:.3%}" if result.measure == "capital_ratio" else f"{value:,.{2 * (result.limit < 1e6)}f}"
        )

    measure = result.measure.replace("capital_ratio", "lowest capital ratio").replace("_", " ")
    measure += f" at {100 * result.confidence:.10g}%" if result.confidence else ""
    rows = [[f"{scale:.10g}", shown(value)] for scale, value in result.tried.items()]
    print_table("Scales tried", ["Scale", measure.capitalize()], rows, labels=0)
    error = f" ± {shown(result.value_se)}" if result.value_se else ""
    print_text(
        f"The limit of {shown(result.limit)} is first breached at a scale of {result.scale:.10g}, where the"
        f" {measure} is {shown(result.value)}{error}."
    )
