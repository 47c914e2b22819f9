"""The Fed's 2026 scenarios through the satellites, and the cost of a projection and a reverse stress."""

import os
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import creditdist
from benchmarks.books import benchmark_spec
from benchmarks.measure import Result, cpu_seconds
from creditdist.engine.inputs import read_inputs
from creditdist.regulatory.capital import regulatory_capital
from creditdist.spec.scenario_entries import read_satellite

_FED = Path(os.environ.get("CREDITDIST_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"), "fed")
# The Fed's own severely adverse loss rates over nine quarters, in per cent.
_PUBLISHED = {"business": 9.0, "commercial property": 8.8, "cards": 17.1, "mortgages": 1.5}
_LGD = 0.5


def run() -> Iterator[Result]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", creditdist.CreditdistWarning)
        if _FED.is_dir():
            yield from _fed_losses("us-banks")
            for multiple in (1, 0.5, 2):
                yield from _fed_losses("fed-supervisory", multiple)
        else:
            print("  The Fed's files are absent; set CREDITDIST_TEST_DATA to the folder that holds fed/.")
        yield from _projection_cost()
        yield from _reverse_stress()


def _fed_losses(satellite: str, multiple: float = 1) -> Iterator[Result]:
    """On a book whose PD × LGD is that `multiple` of each segment's long-run rate."""
    rows = [
        {
            "sector": name,
            "asset_class": own.asset_classes[0],
            "pd": multiple * own.long_run_rate / _LGD,
            "lgd": _LGD,
        }
        for name, own in read_satellite(satellite).segments.items()
    ]
    history = _FED / "2026_Final_Historic_Domestic.csv"
    scenarios = [
        {
            "name": name,
            "macro": {
                "path": _FED / f"2026_Final_Supervisory_{name}_Domestic.csv",
                "history": history,
                "satellite": satellite,
            },
        }
        for name in ("Baseline", "Severely_Adverse")
    ]
    paths = creditdist.project({"portfolio": pd.DataFrame(rows).assign(ead=1.0), "scenarios": scenarios})
    for sector, published in _PUBLISHED.items():
        baseline, severe = 100 * paths["cumulative_loss_rate"].sel(sector=sector, period="2028Q1").values
        label = f"Nine-quarter loss, {satellite}, {sector}, PD × {multiple:g}"
        yield Result(f"{label}, baseline", baseline, "%")
        yield Result(f"{label}, severely adverse (Fed: {published})", severe, "%")


def _projection_cost() -> Iterator[Result]:
    dates = pd.period_range("2024Q1", periods=21, freq="Q").astype(str)
    bump = np.exp(-(((np.arange(21) - 13) / 4) ** 2))
    macro = pd.DataFrame({"Date": dates, "Unemployment rate": 4 + 5 * bump, "Real GDP growth": 2 - 5 * bump})
    with tempfile.TemporaryDirectory() as folder:
        macro.to_csv(path := Path(folder, "macro.csv"), index=False)
        scenario = {"name": "macro", "macro": {"path": path, "start": "2026Q1"}}
        inputs = read_inputs(benchmark_spec(1_000_000, own_pd=True) | {"scenarios": [scenario]})
        seconds = cpu_seconds(lambda: inputs.case(inputs.spec.scenarios[0]).paths, repeats=1)
        stressing = cpu_seconds(lambda: inputs.case(inputs.spec.scenarios[0]), repeats=1)
    capital = cpu_seconds(lambda: regulatory_capital(inputs.base.facilities, inputs.spec.regulation))
    yield Result("A macro scenario's PDs and LGDs for 1,000,000 facilities", stressing, "CPU-s")
    yield Result("The same with `paths`, whose RWA covers 13 quarters", seconds, "CPU-s")
    yield Result("That, against 13 times the book's regulatory capital", seconds / capital / 13, "×")


def _reverse_stress() -> Iterator[Result]:
    for label, model in (("Gaussian", {}), ("downturn", {"preset": "downturn"})):
        spec = benchmark_spec(20_000, own_pd=True, **model) | {"simulation": {"trials": 16_384}}
        found = creditdist.reverse(spec, 1e9)
        cube = creditdist.run(spec | {"scenarios": [found.scenario]})
        miss = 100 * abs(float(cube["total_expected_loss"][1]) / found.loss - 1)
        yield Result(
            f"Reverse stress, {label}: EL as `given` against the loss asked for", miss, "%", at_most=1
        )
