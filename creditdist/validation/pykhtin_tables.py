"""Table C of Pykhtin (2004): ten buckets, each on a factor of its own, in books of four sizes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from creditdist.analytic import multi_factor_adjustment
from creditdist.engine.inputs import read_inputs
from creditdist.engine.memory import MemoryRun
from creditdist.validation.experiment import TRIALS, simulated
from creditdist.validation.table import Row, Table

_LEVEL = 0.999
_PDS = (0.001, 0.002, 0.002, 0.005, 0.005, 0.01, 0.01, 0.02, 0.02, 0.05)
_LOANS = {
    "granular": (10**11,) * 10,
    "I": (50, 100) * 5,
    "II": (10, 20) * 5,
    "III": (10, 20, 50, 50, 100, 100, 200, 200, 500, 1000),
}
# By factor correlation and book: VaR, and ES where the paper gives it.
_PRINTED: dict[float, dict[str, tuple[float, ...]]] = {
    0.5: {"granular": (2.15,), "I": (2.33, 2.76), "II": (3.06, 3.55), "III": (2.32, 2.77)},
    0.3: {"I": (1.90, 2.18), "II": (2.80, 3.15)},
    0.1: {"I": (1.55, 1.71), "II": (2.82, 3.09)},
}


def tables() -> Iterator[Table]:
    rows = []
    for correlation, books in _PRINTED.items():
        for book, printed in books.items():
            case = read_inputs(pykhtin_run(book, correlation)).base
            result = multi_factor_adjustment(case.exposures, case.model, _LEVEL)
            figures = zip(
                ("VaR", "ES"), printed, (result.value_at_risk, result.expected_shortfall), strict=False
            )
            rows += [
                Row(
                    name=f"{name}, book {book}, correlation {correlation}",
                    printed=own,
                    computed=found,
                    tolerance=0.005,
                )
                for name, own, found in figures
            ]
    inputs = read_inputs(pykhtin_run("II", 0.1))
    rows.append(
        Row(
            name="The same VaR of book II, simulated",
            **simulated(MemoryRun(inputs.spec, inputs.base).totals().figures, "value_at_risk", _LEVEL),
            reason="On 150 loans and nearly independent factors, the formula is a tenth too high, and warns.",
        )
    )
    note = "At 99.9%, in % of exposure. Books I, II and III have 750, 150 and 2,230 loans, with Beta LGDs."
    yield Table("The multi-factor adjustment", "Pykhtin (2004), table C, at second hand", rows, note)


def pykhtin_run(book: str, factor_correlation: float) -> dict[str, Any]:
    lgd, lgd_sd = np.tile([0.5, 0.3], 5), np.tile([0.2, 0.1], 5)
    tape = pd.DataFrame(
        {
            "sector": list("ABCDEFGHIJ"),
            "ead": 10.0,
            "count": _LOANS[book],
            "pd": _PDS,
            "lgd": lgd,
            "lgd_k": lgd * (1 - lgd) / lgd_sd**2,
            "asset_correlation": np.repeat([0.6, 0.5, 0.4, 0.3, 0.2], 2) ** 2,
        }
    )
    model = {"factor_correlation": factor_correlation, "lgd": "beta"}
    return {"portfolio": tape, "model": model, "confidence": [_LEVEL], "simulation": {"trials": TRIALS}}
