"""The hybrid: a trial's cost as the book grows, its true bias, and its agreement with the exact method."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

import creditdist
from benchmarks.books import benchmark_spec, benchmark_tape
from benchmarks.coverage import hard_spec
from benchmarks.exact_bias import Bias
from benchmarks.hard_books import HardBook, hard_books
from benchmarks.measure import Result, cpu_seconds
from creditdist.engine.inputs import read_inputs
from creditdist.engine.planning import Planner, schedule_of
from creditdist.model.definition import Exposures
from creditdist.simulation.hybrid.simulator import Hybrid
from creditdist.simulation.plan import Plan

LEVELS = [0.5, 0.9, 0.99, 0.999, 0.9999]
_TRIALS, _MILLION, _GIANT, _SMALL_LOANS = 32_768, 1_000_000, 2e9, 60_000
_FIGURES = {
    "totals": ("total_value_at_risk", "total_expected_shortfall", "total_loss_standard_deviation"),
    "sectors' contributions": ("value_at_risk", "expected_shortfall"),
    "stand-alone EC": ("standalone_economic_capital",),
    "changes against base": ("value_at_risk_change",),
}


def run() -> Iterator[Result]:
    with warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("ignore", creditdist.CreditdistWarning)
        yield from trial_costs()
        yield from biases()
        yield from agreement()


def trial_costs() -> Iterator[Result]:
    costs = []
    for obligors in (100_000, 10_000_000):
        plan, _ = _planned(benchmark_spec(obligors, own_pd=True))
        costs.append(cpu_seconds(lambda plan=plan: plan.totals(range(8)), 7) / (8 * plan.block_size))
        yield Result(f"a trial of {obligors:,} obligors", costs[-1] * 1e6, "µs")
    yield Result("the second against the first", costs[1] / costs[0], "times", at_most=2)


def large_books() -> dict[str, pd.DataFrame]:
    """Exposures take some hundred values, which have no common unit, so that transforms are quick."""

    def rated(obligors: int) -> pd.DataFrame:
        tape = benchmark_tape(obligors).astype({"sector": str})
        return tape.assign(ead=np.exp(np.log(tape["ead"]).round(1)))

    million, row = rated(_MILLION), np.arange(_MILLION)
    giants = pd.DataFrame({"sector": "S0", "pd": [2e-5, 3e-4, 4e-3], "ead": [6e10, 2e10, 1e10], "lgd": 0.45})
    return {
        "20,000 loans": rated(20_000),
        "a million loans": million,
        "a million with a PD of 0.03%": million.assign(pd=0.0003),
        "three giants among a million": pd.concat([million, giants], ignore_index=True),
        "a sector of ten beside a million": million.assign(sector=million["sector"].where(row >= 10, "Ten")),
    }


def biases() -> Iterator[Result]:
    """On one factor, where transforms give the truth."""
    for name, tape in large_books().items():
        plan, book = _planned({"portfolio": tape, "model": {"asset_correlation": 0.2}, "confidence": LEVELS})
        assert isinstance(plan.simulator, Hybrid)
        tail = plan.totals(range(2**17 // plan.block_size)).tail()
        bias, quantiles = Bias.of(plan.simulator, book, _GIANT), [tail.value_at_risk(each) for each in LEVELS]
        true = np.abs([bias.at(float(each.value)) for each in quantiles])
        errors = np.array([each.error for each in quantiles])
        yield Result(f"{name}: drawn by name", len(plan.simulator.obligors), "obligors")
        yield Result(
            "  the true bias against the bound, at most", max(true / plan.bias_bounds), "times", at_most=1
        )
        yield Result(
            "  the bound against the error, at most", max(plan.bias_bounds / errors), "times", at_most=0.25
        )


def agreement() -> Iterator[Result]:
    """The two methods have different seeds, so about 95% of their gaps should be within two errors."""
    gaps, hybrids, equal = [], 0, 0
    with TemporaryDirectory() as name:
        folder = Path(name)
        for book in hard_books().values():
            spec = hard_spec(book, folder) | {"scenarios": [], "confidence": LEVELS}
            exact, hybrid = (_run(spec, method, 1, None, 2048) for method in ("exact", "hybrid"))
            equal += hybrid[list(exact)].equals(exact)
        yield Result("hard books on which the hybrid is the exact method, to the bit", equal, "books")
        for name, spec, by_obligor in _specs(folder):
            own, named = _gaps(spec | {"confidence": LEVELS}, folder, by_obligor)
            gaps.append(own.assign(book=name))
            hybrids += named >= 0
            drawn = f"{named:,.0f} by name" if named >= 0 else "all by name"
            widest = own.loc[own["figure"] == "totals", "gap"].max()
            yield Result(f"{name} ({drawn}): the widest gap in a total", widest, "errors", at_most=4)
    yield Result(f"of these {len(gaps)} books, those with small names", hybrids, "books")
    for figure, rows in pd.concat(gaps).groupby("figure"):
        for label, found, target in (
            ("within two errors", rows["gap"] <= 2, {"at_least": 92}),
            ("beyond four", rows["gap"] > 4, {"at_most": 1}),
        ):
            yield Result(f"{figure}: {label}", 100 * found.groupby(rows["book"]).mean().mean(), "%", **target)


def _specs(folder: Path) -> Iterator[tuple[str, dict[str, Any], bool]]:
    for name, book in hard_books().items():
        yield f"{name}, with small loans", hard_spec(_with_small_loans(book), folder), True
    for name, tape in large_books().items():
        yield name, benchmark_spec(1) | {"portfolio": tape}, len(tape) < _MILLION


def _with_small_loans(book: HardBook) -> HardBook:
    """Like its ordinary ones, and together as large as a thousand of those. Some are in groups."""
    rng, tape = np.random.default_rng(0), book.tape
    ordinary = tape[(tape["pd"] > 2e-4) & (tape["sector"] != "Large") & (tape["sector"] != "Tiny")]
    small = ordinary.sample(_SMALL_LOANS, replace=True, random_state=0).reset_index(drop=True)
    size = (ordinary["ead"] / ordinary["count"]).median() * 1000 / _SMALL_LOANS
    small = small.assign(count=1, ead=size * rng.lognormal(-0.5, 1, _SMALL_LOANS))
    if "guarantor_id" in tape:
        small = small.assign(obligor_id="S" + small.index.astype(str), guarantor_id=None, guaranteed=np.nan)
    if "group_id" in tape:
        small["group_id"] = ("S" + (small.index // 3).astype(str)).where(small.index < _SMALL_LOANS / 5)
    return HardBook(pd.concat([tape, small], ignore_index=True), book.model)


def _gaps(spec: dict[str, Any], folder: Path, by_obligor: bool) -> tuple[pd.DataFrame, float]:
    """By `figure`, the `gap` in errors; and how many obligors the hybrid names."""
    stores = folder / "exact.zarr", folder / "hybrid.zarr"
    cubes = [_run(spec, store.stem, seed, store, _TRIALS) for seed, store in enumerate(stores, start=1)]
    pairs = {figure: (cubes, names) for figure, names in _FIGURES.items()}
    if by_obligor:
        shares = [creditdist.contributions(store, by="obligor", confidence=0.999) for store in stores]
        pairs["obligors' contributions"] = shares, _FIGURES["sectors' contributions"]
    rows = []
    for figure, ((exact, hybrid), names) in pairs.items():
        for name in names:
            error = np.hypot(exact[f"{name}_se"], hybrid[f"{name}_se"]).values.ravel()
            gap = np.abs(exact[name] - hybrid[name]).values.ravel()
            # Rounding apart, two figures with no error must be equal.
            counted = np.maximum(gap, error) > 1e-9 * np.abs(exact[name]).values.max()
            rows.append(
                pd.DataFrame({"figure": figure, "gap": gap[counted] / np.maximum(error[counted], 1e-300)})
            )
    return pd.concat(rows), cubes[1]["named_obligors"].values[0]


def _run(spec: dict[str, Any], method: str, seed: int, out: Path | None, trials: int) -> xr.Dataset:
    simulation = {"method": method, "seed": seed, "trials": trials}
    return creditdist.run(spec | {"simulation": simulation}, out, overwrite=True)


def _planned(spec: dict[str, Any]) -> tuple[Plan, Exposures]:
    inputs = read_inputs(spec | {"simulation": {"method": "hybrid"}})
    schedule = schedule_of(inputs.spec, inputs.base)
    return Planner.with_base(inputs.spec, schedule, inputs.base)[1], inputs.base.exposures
