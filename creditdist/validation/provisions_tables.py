"""IFRS 9's illustrative examples, and a loan's expected credit loss on a transition matrix."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from creditdist.studies.provisions import provisions
from creditdist.validation.creditmetrics import MATRIX
from creditdist.validation.table import Row, Table

_SOURCE = "IFRS Foundation; figures taken second-hand"
# Example 12's receivables by days past due: a day in that span, the amount, its loss rate and the allowance.
_AGEING = {
    "current": (0, 15e6, 0.003, 45_000),
    "1–30 days": (15, 7.5e6, 0.016, 120_000),
    "31–60 days": (45, 4e6, 0.036, 144_000),
    "61–90 days": (75, 2.5e6, 0.066, 165_000),
    "over 90 days": (120, 1e6, 0.106, 106_000),
}
# By unemployment: the scenario's weight, its loss, and their product.
_OUTCOMES = {"4%": (0.2, 30, 6), "5%": (0.5, 70, 35), "6%": (0.3, 170, 51)}


def tables() -> Iterator[Table]:
    note = "None of them discounts. A loss rate is run as a PD with an LGD of 100%."
    yield Table("IFRS 9's illustrative examples", _SOURCE, [*_twelve_months(), *_provision_matrix()], note)
    note = "Losses are weighted. The most likely scenario alone would give 70."
    yield Table(
        "Three scenarios' weighted loss", f"Transition Resource Group (2015), {_SOURCE}", _weighted(), note
    )
    note = "1,000,000 rated BB on CreditMetrics' matrix, rounding on the diagonal; five years, LGD 45%, 6%."
    yield Table(
        "Expected credit loss of a BB loan", "Our own, from the matrix's powers", _on_a_matrix(), note
    )


def _twelve_months() -> list[Row]:
    tape = {"ead": [1e6, 2e5, 3e5], "pd": [0.005, 0.00375, 0.00225], "lgd": [0.25, 1, 1], "maturity": 10}
    printed = {"8: a loan, PD 0.5%, LGD 25%": 1250, "9: group X": 750, "9: group Y": 675}
    return _rows(printed, _provided(tape)["weighted_ecl"].values)


def _provision_matrix() -> list[Row]:
    """Trade receivables hold their lifetime loss, at the matrix's own rate however late they are."""
    days, amounts, rates, allowances = zip(*_AGEING.values(), strict=True)
    tape = {"ead": amounts, "pd": rates, "lgd": 1, "maturity": 1, "days_past_due": days, "stage": 2}
    ecl = _provided(tape, staging={"default_days_past_due": None})["weighted_ecl"].values
    printed = {f"12: {name}": own for name, own in zip(_AGEING, allowances, strict=True)}
    return _rows(printed | {"12: in all": 580_000}, [*ecl, ecl.sum()])


def _weighted() -> list[Row]:
    shocks = [{"name": name, "shocks": [{"pd": {"set": own[1] / 1000}}]} for name, own in _OUTCOMES.items()]
    weights = {name: own[0] for name, own in _OUTCOMES.items()}
    figures = _provided({"ead": [1000], "pd": 0.07, "lgd": 1, "maturity": 1}, shocks, weights=weights)
    parts = (figures["weight"] * figures["ecl"]).values[1:, 0]
    printed = {f"Unemployment of {name}": own[2] for name, own in _OUTCOMES.items()}
    return _rows(printed | {"Weighted": 92}, [*parts, figures["weighted_ecl"].item()])


def _on_a_matrix() -> list[Row]:
    tape = {"ead": 1e6, "rating": "BB", "lgd": 0.45, "maturity": 5, "amortisation": ["bullet", "linear"]}
    with tempfile.TemporaryDirectory() as folder:
        MATRIX.to_csv(path := Path(folder, "matrix.csv"))
        figures = _provided(tape, matrix=path, discount=0.06).isel(scenario=0)
    exact = {"12-month": 4500.00, "Lifetime, bullet": 32256.02, "Lifetime, linear": 17976.38}
    computed = figures["ecl_12_months"].values[0], *figures["ecl_lifetime"].values
    return [
        Row(name=name, exact=value, computed=float(own), tolerance=0.005)
        for (name, value), own in zip(exact.items(), computed, strict=True)
    ]


def _provided(tape: dict[str, Any], scenarios: Any = (), **settings: Any) -> xr.Dataset:
    return provisions({"portfolio": pd.DataFrame(tape), "scenarios": scenarios, "provisions": settings})


def _rows(printed: dict[str, int], computed: Any) -> list[Row]:
    return [
        Row(name=name, printed=value, computed=float(own), tolerance=0.005)
        for (name, value), own in zip(printed.items(), computed, strict=True)
    ]
