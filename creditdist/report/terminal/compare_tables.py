"""A comparison of two runs, on the terminal and as JSON."""

from typing import Any

import xarray as xr

from creditdist.report.terminal import Amounts, print_table, print_text
from creditdist.report.terminal.decision_tables import ERROR_NOTE, at_level
from creditdist.studies.compare import NOISE_ERRORS, STEPS

_COLUMNS = {
    "expected_loss": "EL",
    "value_at_risk": "VaR",
    "expected_shortfall": "ES",
    "economic_capital": "EC",
}


def print_comparison(result: xr.Dataset) -> None:
    amount = Amounts(float(result["total_value_at_risk"].max()))

    def cells(own: xr.Dataset, pattern: str, sign: str) -> list[str]:
        names = [pattern.format(name) for name in _COLUMNS]
        return [amount(own[name], own.get(f"{name}_se"), sign) for name in names]

    def verdict(own: xr.Dataset, name: str) -> str:
        return "yes" if abs(own[name]) > NOISE_ERRORS * own[f"{name}_se"] else "no"

    rows = [["Run A", "", *cells(result.sel(run="a"), "total_{}", "-"), ""]]
    for step in result["step"].values:
        own = result.sel(step=step)
        if own["loans"] or own["expected_shortfall_change"]:
            figures = [*cells(own, "{}_change", "+"), verdict(own, "economic_capital_change")]
            rows.append([STEPS[step], f"{int(own['loans']):,}", *figures])
    rows.append(["Run B", "", *cells(result.sel(run="b"), "total_{}", "-"), ""])
    whole = [*cells(result, "total_{}_change", "+"), verdict(result, "total_economic_capital_change")]
    print_text(f"A: {result.attrs['a']}\nB: {result.attrs['b']}\n")
    print_table(
        f"{result.attrs['scenario']}: from A to B {at_level(result)}, in {amount.unit}",
        ["Step", "Loans", *_COLUMNS.values(), "EC beyond noise"],
        [*rows, ["Whole change", "", *whole]],
    )
    for name, label in (("total_exposure", "Exposure"), ("total_regulatory_capital", "IRB capital")):
        print_text(f"{label} went from {' to '.join(map(amount, result[name].values))}.")
    if years := result.attrs.get("horizon_years"):
        print_text(f"The horizon, in years, is {years[0]} in A and {years[1]} in B.")
    print_text("EL is expected loss, VaR value at risk, ES expected shortfall, and EC economic capital.")
    print_text(f"{ERROR_NOTE} Beyond noise means more than {NOISE_ERRORS:g} of them.")


def comparison_as_dict(result: xr.Dataset) -> dict[str, Any]:
    """Lists run over `run` or over `step`."""
    return {**result.attrs, **{str(name): each.values for name, each in result.variables.items()}}
