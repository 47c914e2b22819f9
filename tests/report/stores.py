"""Small runs for the report's tests. Each is made once."""

import tempfile
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import creditdist
from creditdist.studies.optimize import optimize

# Text that a page, a chart, a spreadsheet or a terminal would act on, were it not kept as text.
SCRIPT = "</script><script>window.hit=1</script>"
IMAGE = "<img src=x onerror=window.hit=1>"
LINK = '<a href="x">go</a> &amp; %{y}'
FORMULA = "=cmd()"
SECTORS = [SCRIPT, IMAGE, FORMULA, "[red]{{7*7}}", "2024"]
# The hardest scenario of `full`.
WORST = "grid: pd ×6, lgd +0.1"

# Only a run that turns their features on has them.
FEATURE_TABLES = (
    "limits",
    "dimensions",
    "groups",
    "group_changes",
    "concentration",
    "concentration_indices",
    "features",
)
MOVING_TABLES = ("migration", "migration_directions", "migration_moves", "years")
FRAMEWORK_TABLES = ("stress_tests", "cet1_waterfall", "path_segments", "path_stages")

QUARTERS = ["2026Q1", "2026Q2", "2026Q3", "2026Q4", "2027Q1", "2027Q2"]
STARTING_CAPITAL, HURDLE = 6e6, 0.07
SATELLITE = {
    "segments": {
        "firms": {
            "asset_classes": ["corporate"],
            "long_run_rate": 0.01,
            "correlation": 0.05,
            "intercept": -2.9,
            "terms": [{"variable": "unemployment", "coefficient": 0.1}],
        }
    }
}

_FOLDER = tempfile.TemporaryDirectory()


def make(name, tape, trials=2048, **sections):
    store = Path(_FOLDER.name, f"{name}.zarr")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", creditdist.CreditdistWarning)
        creditdist.run({"portfolio": {"path": tape}, "simulation": {"trials": trials}, **sections}, store)
    return store


def book(size, sectors):
    rng = np.random.default_rng(5)
    return pd.DataFrame(
        {
            "obligor_id": [f"Firm {number}" for number in range(size)],
            "sector": np.resize(sectors, size),
            "ead": rng.lognormal(13, 0.5, size).round(),
            "pd": rng.choice([0.005, 0.02], size),
            "lgd": 0.45,
            "spread": rng.uniform(0.01, 0.03, size),
        }
    )


@cache
def full():
    """A run with something for every section, and with unruly names."""
    tape = book(120, SECTORS)
    tape.loc[:1, ["obligor_id", "ead"]] = [[FORMULA, 4e6], [IMAGE, 3e6]]
    macro = Path(_FOLDER.name, "macro.csv")
    pd.DataFrame({"date": QUARTERS, "unemployment": [5, 7, 9, 10, 9, 8]}).to_csv(macro, index=False)
    capital = {"starting": STARTING_CAPITAL, "hurdle": HURDLE}
    scenarios = [
        {"name": LINK, "description": SCRIPT, "shocks": [{"pd": {"multiply": 4}}]},
        {"name": "downturn", "macro": {"path": str(macro), "satellite": SATELLITE, "capital": capital}},
        {"name": "exactly", "factor_stress": {"mode": "given", "levels": {"all": -4}}},
        {"name": "grid", "sweep": {"pd": {"multiply": [0.5, 1, 6]}, "lgd": {"add": [0, 0.1]}}},
    ]
    store = make("full", tape, model={"factor_correlation": 0.6}, scenarios=scenarios, bridge=["base"])
    optimize(store, points=3)
    return store


@cache
def pool():
    """200 equal loans of 1 on one factor, whose loss distribution is known. It has no 99.9% level."""
    tape = pd.DataFrame({"ead": [200.0], "count": 200, "pd": 0.02, "lgd": 1.0})
    return make("pool", tape, 16384, model={"asset_correlation": 0.2}, confidence=[0.9, 0.995])


@cache
def wide():
    """More sectors and scenarios than the page shows."""
    sectors = [f"{number} Wholesale and retail trade, and repair of vehicles" for number in range(42)]
    scenarios = [
        {"name": f"A regional downturn with a long name, number {n}", "shocks": [{"pd": {"multiply": 2 + n}}]}
        for n in range(16)
    ]
    return make("wide", book(84, sectors), 1024, scenarios=scenarios, confidence=[0.99])
