"""CreditRisk+'s five official examples, and one sector against the negative binomial distribution."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from creditdist.studies.creditrisk_plus import creditrisk_plus
from creditdist.validation import creditriskplus_examples as official
from creditdist.validation.table import Row, Table

_SOURCE = "Credit Suisse's CreditRisk+ workbook (1997)"
_TITLES = {
    "1A": "25 obligors in one sector",
    "1B": "without the two largest",
    "1C": "over three years",
    "2": "in three sectors",
    "3": "with weights, and a specific sector",
}
# The workbook prints whole currency units.
_ROUNDING = 0.5


def tables() -> Iterator[Table]:
    yield from map(_example, _TITLES)
    yield _negative_binomial()


def example_run(name: str) -> dict[str, Any]:
    """With the workbook's conventions."""
    loans = [
        (str(number), exposure, official.PDS[rating])
        for number, (exposure, rating) in enumerate(zip(official.EXPOSURES, official.RATINGS, strict=True), 1)
    ]
    later = [
        (f"{number}, year {year}", share * official.EXPOSURES[number - 1], prob)
        for year, obligors in official.LATER_YEARS.items()
        for number, (share, prob) in obligors.items()
    ]
    rows = {"1B": loans[:-2], "1C": loans + later}.get(name, loans)
    tape = pd.DataFrame(rows, columns=["obligor_id", "ead", "pd"]).assign(lgd=1.0)
    tape["pd_sd"] = tape["pd"] / 2
    model: dict[str, Any] = {"factor_correlation": 0}
    if name == "2":
        tape["sector"] = list(official.REGIONS)
    elif name == "3":
        weights = pd.DataFrame(np.divide(official.WEIGHTS, 100), columns=official.SECTORS)
        model["loadings"] = pd.concat([tape["obligor_id"], weights], axis=1)
    settings = {"conventions": "workbook"}
    return {"portfolio": tape, "model": model, "confidence": official.LEVELS, "creditriskplus": settings}


def _example(name: str) -> Table:
    run, allocated = example_run(name), 0.75 if name == "1C" else 0.99
    result, obligors = creditrisk_plus(run, by="obligor"), list(run["portfolio"]["obligor_id"])
    shares = result["value_at_risk_contribution"].sel(confidence=allocated, obligor=obligors)
    figures = zip(
        [
            "Mean",
            *(f"VaR {100 * each:g}%" for each in official.LEVELS),
            *(f"Obligor {each}" for each in obligors),
        ],
        [*official.PERCENTILES[name], *official.CONTRIBUTIONS[name]],
        [result["expected_loss"], *result["value_at_risk"], *shares],
        strict=True,
    )
    rows = [
        Row(name=title, printed=printed, computed=float(found), tolerance=_ROUNDING)
        for title, printed, found in figures
    ]
    note = f"With the workbook's conventions. Obligors' figures are their shares of VaR {100 * allocated:g}%."
    return Table(f"CreditRisk+ example {name}: {_TITLES[name]}", _SOURCE, rows, note)


def _negative_binomial() -> Table:
    defaults, relative_sd, levels = 100_000, 0.5, (0.5, 0.99, 0.9997)
    tape = pd.DataFrame({"count": [100 * defaults], "pd": 0.01, "pd_sd": 0.01 * relative_sd, "lgd": 1.0})
    result = creditrisk_plus({"portfolio": tape.assign(ead=tape["count"]), "confidence": levels})
    law = stats.nbinom(relative_sd**-2, 1 / (1 + defaults * relative_sd**2))
    chances = result["probability"].values
    rows = [
        Row(name=f"VaR {100 * level:g}%", exact=float(law.ppf(level)), computed=float(found))
        for level, found in zip(levels, result["value_at_risk"], strict=True)
    ]
    gap = np.abs(chances - law.pmf(result["loss"].values)).max()
    rows += [
        Row(name="Largest error in a probability", computed=float(gap), below=1e-15),
        Row(name="Negative probabilities", exact=0, computed=int((chances < 0).sum())),
        Row(name="Their sum, less 1", exact=0, computed=float(chances.sum() - 1), tolerance=1e-9),
    ]
    note = "Ten million unit loans with a PD of 1% and a pd_sd of 0.5%, so 100,000 defaults are expected."
    return Table("CreditRisk+ with one sector", "the negative binomial distribution", rows, note)
