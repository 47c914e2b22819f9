"""Provisions for a million facilities with their own PDs and lives of up to 30 years."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from benchmarks.books import GRADE_PDS, benchmark_tape
from benchmarks.commands import python, write_run
from benchmarks.measure import Result, cpu_seconds
from creditdist.book.tape.load import load_book
from creditdist.engine.inputs import Inputs, load_inputs
from creditdist.model.amortisation import AMORTISATIONS
from creditdist.provisioning.loans import Loans
from creditdist.provisioning.losses import credit_losses
from creditdist.scenarios.outlook import outlook_of
from creditdist.spec.portfolio import PortfolioSpec
from creditdist.spec.scenario import BASE, ScenarioSpec

FACILITIES = 1_000_000
_JOBLESS = [5.5, 6.5, 8, 9, 9.5, 10, 9.5, 9, 8.5, 8, 7.5, 7, 6.5]
_SEGMENT = {
    "asset_classes": ["corporate"],
    "long_run_rate": 0.01,
    "correlation": 0.1,
    "intercept": -2.9,
    "terms": [{"variable": "jobless", "coefficient": 0.1}],
}
_SCENARIOS = [
    {"name": "shock", "shocks": [{"pd": {"multiply": 2}, "lgd": {"add": 0.1}}]},
    {"name": "factor stress", "factor_stress": {"levels": {"all": "1 in 25"}}},
    {"name": "13 quarters", "macro": {"path": "macro.csv", "satellite": {"segments": {"firms": _SEGMENT}}}},
]


def run(facilities: int = FACILITIES) -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        quarters = pd.period_range("2027Q1", periods=len(_JOBLESS), freq="Q")
        pd.DataFrame({"Date": quarters, "jobless": _JOBLESS}).to_csv(Path(folder, "macro.csv"), index=False)
        hazard = write_run(folder, _spec(facilities))
        spec = yaml.safe_load(hazard.read_text())
        spec["provisions"]["matrix"] = "sp-1981-2016"
        (matrix := hazard.with_name("matrix.yaml")).write_text(yaml.safe_dump(spec))
        runs = {"hazard": hazard, "matrix": matrix}
        # First, since a child's peak counts what this process held when it started.
        for curve, file in runs.items():
            used = python("-m", "creditdist", "provisions", file)
            yield Result(
                f"The command, four scenarios, {curve}: memory", used.peak_gigabytes, "GB", at_most=2
            )
            yield Result(f"The command, four scenarios, {curve}: time", used.cpu_seconds, "CPU-s")
        reading = cpu_seconds(partial(load_book, PortfolioSpec(path=Path(folder, "book.csv"))))
        yield Result(f"Reading {facilities:,} facilities", reading, "CPU-s")
        for curve, file in runs.items():
            inputs = load_inputs(file)
            for scenario in (None, *inputs.spec.scenarios):
                ratio = cpu_seconds(partial(_one_scenario, inputs, scenario), 1) / reading
                name = f"Provisions, {curve}, {scenario.name if scenario else BASE}"
                yield Result(name, ratio, "× reading the tape", at_most=10)


def _one_scenario(inputs: Inputs, scenario: ScenarioSpec | None) -> None:
    """All that a worker does, with applying the scenario and the curves expected at origination."""
    spec, base, tables = inputs.spec, inputs.base, inputs.tables
    credit_losses(Loans.of(base.book, spec.provisions, tables), outlook_of(base, scenario, spec, tables))


def _spec(facilities: int) -> dict[str, Any]:
    rng, tape = np.random.default_rng(3), benchmark_tape(facilities, own_pd=True)
    grade = np.abs(np.log(tape["pd"].to_numpy()[:, None] / GRADE_PDS)).argmin(axis=1)
    tape = tape.assign(
        facility_id=np.char.mod("F%08d", np.arange(facilities)),
        ead=tape["ead"].round(2),
        rating=pd.Categorical.from_codes(grade, ["AAA", "AA", "A", "BBB", "BB", "B", "CCC"]),
        maturity=rng.uniform(0.1, 30, facilities).round(2),
        amortisation=pd.Categorical.from_codes(rng.integers(0, 3, facilities), AMORTISATIONS),
        effective_rate=rng.uniform(0.02, 0.09, facilities).round(4),
        origination_pd=np.minimum(tape["pd"] * rng.lognormal(0, 0.8, facilities), 0.5).round(6),
        days_past_due=rng.choice([0, 45, 120], facilities, p=[0.96, 0.03, 0.01]),
    )
    weights = {BASE: 0.5, "shock": 0.1, "factor stress": 0.1, "13 quarters": 0.3}
    return {"portfolio": tape, "provisions": {"weights": weights}, "scenarios": _SCENARIOS}
