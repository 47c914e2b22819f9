"""The EBA's stage flows and impairments, on a book of three rows."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from creditdist.studies.projection import project
from creditdist.validation.table import Row, Table

_COLUMNS = (
    *("year", "pd_stage1", "pd_stage2", "stage1_to_2", "stage2_to_1"),
    *("lgd_stage1", "lgd_stage2", "lifetime_loss_rate_stage2", "lgd_stage3"),
)
_PARAMETERS = {
    "baseline": [(year, 0.01, 0.08, 0.05, 0.25, 0.30, 0.35, 0.06, 0.45) for year in (1, 2, 3)],
    "adverse": [
        (1, 0.02, 0.14, 0.12, 0.12, 0.36, 0.40, 0.11, 0.52),
        (2, 0.03, 0.18, 0.14, 0.10, 0.40, 0.44, 0.12, 0.52),
        (3, 0.025, 0.15, 0.10, 0.14, 0.38, 0.42, 0.10, 0.52),
    ],
}
_IMPAIRMENTS = {"baseline": (6.0210, 5.9247, 5.8221), "adverse": (35.1228, 29.1899, 14.7436)}
_TAPE = {
    "stage": [1, 2, 3],
    "ead": [850, 120, 30],
    "provisions": [2.55, 7.2, 13.5],
    "pd": [0.01, 0.08, 1],
    "lgd": [0.30, 0.35, 0.45],
}


def tables() -> Iterator[Table]:
    with tempfile.TemporaryDirectory() as folder:
        files = {name: Path(folder, f"{name}.csv") for name in _PARAMETERS}
        for name, file in files.items():
            pd.DataFrame(_PARAMETERS[name], columns=_COLUMNS).to_csv(file, index=False)
        scenarios = [
            {"name": name, "macro": {"framework": "eba", "parameters": file, "baseline": files["baseline"]}}
            for name, file in files.items()
        ]
        charges = project({"portfolio": pd.DataFrame(_TAPE), "scenarios": scenarios})["impairment"].sum(
            "sector"
        )
    rows = [
        Row(
            name=f"{name}, year {year + 1}",
            exact=exact,
            computed=float(charges.sel(scenario=name)[year]),
            tolerance=5e-5,
        )
        for name, years in _IMPAIRMENTS.items()
        for year, exact in enumerate(years)
    ]
    note = "Stages of 850, 120 and 30, with provisions of 2.55, 7.2 and 13.5. The parameters are made up."
    source = "The formulas of the EBA's 2027 draft methodological note, at second hand"
    yield Table("Impairments in the EBA's projection", source, rows, note)
