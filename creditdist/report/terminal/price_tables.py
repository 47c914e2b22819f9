"""Tranche prices for the terminal."""

import pandas as pd

from creditdist.report.terminal import amount_unit, print_table

_AMOUNTS = ("attachment", "detachment", "expected_loss", "expected_loss_se", "premium", "premium_se")
_HEADERS = ("Attachment", "Detachment", "Expected loss", "±", "Premium", "±", "% of tranche", "±")


def print_prices(prices: pd.DataFrame) -> None:
    # The lowest tranche sets the unit, so that a thin one beside a senior one keeps its digits.
    unit, divisor = amount_unit(prices["detachment"].min())
    rate = 100 * prices["discount_rate"].iloc[0]
    first = prices.iloc[0]
    cover = f"{first['years']} years" if first.get("years", 1) > 1 else "one year"
    cover += " of defaults, without migration's losses" if first.get("defaults_only") else ""
    print_table(
        f"Upfront premiums for {cover}, discounted at {rate:g}%; amounts in {unit}; ± standard error",
        ["Scenario", *_HEADERS],
        [
            [
                row["scenario"],
                *(f"{row[key] / divisor:,.4f}" for key in _AMOUNTS),
                *(f"{100 * row[key]:.4f}" for key in ("premium_rate", "premium_rate_se")),
            ]
            for row in prices.to_dict("records")
        ],
    )
