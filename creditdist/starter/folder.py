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
from creditdist.starter.bank_details import COUNTRIES, SAMPLE_FX, sample_bank
from creditdist.starter.sample_bank import SAMPLE_RATINGS, sample_factor_correlation
from creditdist.starter.sample_bonds import BOND_RATE, BOND_SPREADS, sample_bonds

_SCENARIOS = ("severe-recession", "property-slump", "energy-shock")
_RUN_FILES = ("run.yaml", "plain.yaml", "analytic.yaml", "regulatory.yaml", "bonds.yaml")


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
    settings = _limits(tape) | {
        "ratings": _inline(SAMPLE_RATINGS | {"D": 1}),
        "fx": _inline(SAMPLE_FX),
        "bond_rate": f"{BOND_RATE:g}",
        "bond_spreads": _inline(BOND_SPREADS),
        "scenarios": "\n".join(f"  - {name}" for name in scenarios),
    }
    templates = {name: Template(Path(__file__).with_name(name).read_text("utf-8")) for name in _RUN_FILES}
    files = scenarios | {
        **{name: template.substitute(settings) for name, template in templates.items()},
        "sample-book.csv": tape.to_csv(index=False, lineterminator="\n"),
        "sample-bonds.csv": sample_bonds().to_csv(index=False, lineterminator="\n"),
        "sample-factor-correlation.csv": sample_factor_correlation(countries).to_csv(lineterminator="\n"),
    }
    existing = (root / name for name in files if (root / name).exists())
    raise_faults(
        Fault("this file exists already", "name a new or empty folder", str(path)) for path in existing
    )
    check_destinations(*(os.path.abspath(root / name) for name in files))
    (root / "scenarios").mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (root / name).write_text(text, "utf-8")
    return root / "run.yaml"


def _inline(values: Mapping[str, float]) -> str:
    return "{" + ", ".join(f"{name}: {value:g}" for name, value in values.items()) + "}"


def _limits(tape: pd.DataFrame) -> dict[str, str]:
    """Bounds that the sample keeps within at any size. A small book is lumpy, and needs more room."""
    exposure = (tape["drawn"] + tape["ccf"].fillna(0) * tape["undrawn"]) * tape["currency"].map(SAMPLE_FX)
    group = tape["group_id"].mask(tape["group_id"] == "", tape["obligor_id"])
    largest, lumpiness = exposure.groupby(group).sum().max() / exposure.sum(), len(tape) ** -0.5
    return {
        "group_share": f"{math.ceil(125 * largest)}%",
        "country_share": f"{min(5 * math.ceil(9 + 100 * lumpiness), 95)}%",
        "capital": f"{float(f'{exposure.sum() * (0.12 + 2 * lumpiness):.2g}'):_.0f}",
    }
