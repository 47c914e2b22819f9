"""A folder to start from: run files, a sample book and scenarios that run as they are."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from string import Template

import pandas as pd

from creditdist.errors import Fault, InputError, raise_faults
from creditdist.protection import check_destinations, check_home
from creditdist.spec.load import library_files
from creditdist.starter import scenario_files
from creditdist.starter.bank_details import COUNTRIES, SAMPLE_FX, sample_bank
from creditdist.starter.eba_parameters import eba_parameters
from creditdist.starter.sample_bank import SAMPLE_RATINGS, sample_factor_correlation
from creditdist.starter.sample_bonds import BOND_RATE, BOND_SPREADS, sample_bonds

_SCENARIOS = ("severe-recession", "property-slump", "energy-shock")
_RUN_FILES = (
    "run",
    "plain",
    "analytic",
    "challengers",
    "regulatory",
    "bonds",
    "provisions",
    "eba",
    "fed",
    "boe",
)
# The bank's capital and earnings, as shares of its exposure.
_ACCOUNTS = {
    "irb_cet1": 0.1,
    "standardised_cet1": 0.11,
    "operational_rwa": 0.08,
    "yearly_income": 0.014,
    "stressed_income": 0.01,
    "quarterly_income": 0.0025,
    "quarterly_dividends": 0.001,
}


def init(folder: str | os.PathLike[str], facilities: int = 50_000) -> Path:
    """Write the sample run into `folder`, and return its run file's path. No existing file is replaced."""
    check_home(os.fspath(folder))
    root = Path(folder)
    if not 100 <= facilities <= 10_000_000:
        raise InputError(Fault(f"the sample cannot have {facilities:,} facilities", "give 100 to 10,000,000"))
    if root.is_file():
        raise InputError(Fault("this is a file", "name a new or empty folder", str(root)))
    scenarios = {f"scenarios/{name}.yaml": library_files()[name].read_text("utf-8") for name in _SCENARIOS}
    tape, countries = sample_bank(facilities), {name: loading for name, (_, loading, _) in COUNTRIES.items()}
    exposure = (tape["drawn"] + tape["ccf"].fillna(0) * tape["undrawn"]) * tape["currency"].map(SAMPLE_FX)
    settings = _limits(tape, exposure) | {
        **{name: _amount(share * exposure.sum()) for name, share in _ACCOUNTS.items()},
        "first_year": str(scenario_files.FIRST_YEAR),
        "ratings": _inline(SAMPLE_RATINGS | {"D": 1}),
        "fx": _inline(SAMPLE_FX),
        "bond_rate": f"{BOND_RATE:g}",
        "bond_spreads": _inline(BOND_SPREADS),
        "scenarios": "\n".join(f"  - {name}" for name in scenarios),
    }
    templates = (Path(__file__).with_name(f"{name}.yaml") for name in _RUN_FILES)
    texts = scenarios | {
        **{file.name: Template(file.read_text("utf-8")).substitute(settings) for file in templates},
        "sample-book.csv": tape.to_csv(index=False, lineterminator="\n"),
        "sample-bonds.csv": sample_bonds().to_csv(index=False, lineterminator="\n"),
        "sample-factor-correlation.csv": sample_factor_correlation(countries).to_csv(lineterminator="\n"),
        "scenarios/sample-eba-parameters.csv": eba_parameters(tape, exposure).to_csv(
            index=False, lineterminator="\n"
        ),
    }
    files = {name: text.encode() for name, text in texts.items()} | {
        "scenarios/sample-eba-macro.xlsx": scenario_files.eba_workbook(),
        "scenarios/sample-eba-history.csv": scenario_files.eba_history(),
        "scenarios/sample-fed-severely-adverse.csv": scenario_files.fed_scenario(),
        "scenarios/sample-fed-history.csv": scenario_files.fed_history(),
        "scenarios/sample-boe-variable-paths.xlsx": scenario_files.boe_workbook(),
    }
    existing = (root / name for name in files if (root / name).exists())
    raise_faults(
        Fault("this file exists already", "name a new or empty folder", str(path)) for path in existing
    )
    check_destinations(*(os.path.abspath(root / name) for name in files))
    (root / "scenarios").mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (root / name).write_bytes(content)
    return root / "run.yaml"


def _inline(values: Mapping[str, float]) -> str:
    return "{" + ", ".join(f"{name}: {value:g}" for name, value in values.items()) + "}"


def _amount(value: float) -> str:
    return f"{float(f'{value:.2g}'):_.0f}"


def _limits(tape: pd.DataFrame, exposure: pd.Series) -> dict[str, str]:
    """Bounds that the sample keeps within at any size. A small book is lumpy, and needs more room."""
    group = tape["group_id"].mask(tape["group_id"] == "", tape["obligor_id"])
    largest, lumpiness = exposure.groupby(group).sum().max() / exposure.sum(), len(tape) ** -0.5
    return {
        "group_share": f"{math.ceil(125 * largest)}%",
        "country_share": f"{min(5 * math.ceil(9 + 100 * lumpiness), 95)}%",
        "capital": _amount(exposure.sum() * (0.12 + 2 * lumpiness)),
    }
