"""Migration on the rated book of 20,000, against dense NumPy with plain sampling."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from benchmarks.books import benchmark_spec, with_migration
from benchmarks.measure import Result, cpu_seconds
from benchmarks.runs import quiet_run
from creditdist.engine.inputs import read_inputs
from creditdist.model.moves import Moves
from creditdist.model.valuation import UnitLosses
from creditdist.scenarios.case import Case
from creditdist.simulation.migration.simulator import Migrating
from creditdist.simulation.sampling.trials import Economy, Mixture, draw_trials

_OBLIGORS, _LEVEL, _PRECISION = 20_000, 0.999, 0.005
_BASELINE_TRIALS, _KERNEL_TRIALS = 1_000, 4_096
_YEARS = {"an ordinary year": 0.0, "a 1-in-1,000 year": -3.1}


def migration_spec(**model: Any) -> dict[str, Any]:
    return with_migration(benchmark_spec(_OBLIGORS, **model))


def baseline_seconds(case: Case, shift: float) -> float:
    """For one trial. Obligors are sorted by grade, so that each grade's thresholds are searched once."""
    book, moves, unit = (
        case.exposures,
        Moves.of(case.exposures, case.model),
        UnitLosses.of(case.exposures, case.model),
    )
    order = np.argsort(moves.kind, kind="stable")
    runs = np.searchsorted(moves.kind[order], np.arange(len(moves.grade) + 1))
    levels = special.ndtri(moves.worse[:, 0, ::-1]) / np.sqrt(0.8)
    losses = book.ead[:, None] * np.column_stack([unit.revalued[:, 0], book.lgd + unit.premium[:, 0]])
    table, starts, sector = (
        losses[order, ::-1].ravel(),
        losses.shape[1] * np.arange(len(order)),
        book.sector[order],
    )
    root, rng = 0.5 * np.linalg.cholesky(case.model.factor_correlation), np.random.default_rng(0)

    def simulate() -> None:
        state = np.empty(len(order), np.int64)
        for _ in range(_BASELINE_TRIALS):
            latent = rng.standard_normal(len(order)) + (root @ rng.standard_normal(10) + 0.4 * shift)[sector]
            for own, first, last in zip(levels, runs, runs[1:], strict=False):
                state[first:last] = np.searchsorted(own, latent[first:last])
            np.bincount(sector, table[starts + state], 10)

    return cpu_seconds(simulate) / _BASELINE_TRIALS


def kernel_seconds(case: Case, shift: float) -> float:
    simulator, economy = Migrating.prepare(case.exposures, case.model), Economy.of(case.model)
    trials = draw_trials(economy, Mixture.single(economy.axes, shift), "random", _KERNEL_TRIALS, (1,))
    return cpu_seconds(lambda: simulator.split_losses(trials.states)) / _KERNEL_TRIALS


def plain_trials(spec: dict[str, Any]) -> float:
    """What plain sampling needs, from the variance of a sample quantile and the slope of a long run's VaR."""
    step = (1 - _LEVEL) / 5
    cube = quiet_run(spec | {"confidence": [_LEVEL - step, _LEVEL, _LEVEL + step]}, trials=2**17)
    low, capital, high = cube["total_economic_capital"].values[0]
    return float(_LEVEL * (1 - _LEVEL) * ((high - low) / (2 * step) / (_PRECISION * capital)) ** 2)


def run() -> Iterator[Result]:
    spec, five = migration_spec(), migration_spec(horizon={"years": 5, "draws": "yearly", "persistence": 0.5})
    case, longer = (read_inputs(each).base for each in (spec, five))
    baselines = {name: baseline_seconds(case, shift) for name, shift in _YEARS.items()}
    for name, shift in _YEARS.items():
        seconds = kernel_seconds(case, shift)
        yield Result(f"{name}: the kernel, for each obligor and trial", seconds / _OBLIGORS * 1e9, "ns")
        yield Result("  against the baseline", baselines[name] / seconds, "times", at_least=5)
        yield Result(
            "  five yearly draws against one", kernel_seconds(longer, shift) / seconds, "times", at_most=6
        )
    times = [cpu_seconds(partial(quiet_run, each, trials=2**15), 2) for each in (spec, five)]
    yield Result("a whole run of five years against one", times[1] / times[0], "times", at_most=6)

    needed, precise = plain_trials(spec), partial(quiet_run, spec, precision=_PRECISION)
    cube, seconds = precise(), cpu_seconds(precise)
    error = (cube["total_economic_capital_se"] / cube["total_economic_capital"]).item()
    yield Result("EC 99.9% to 0.5%: trials of plain sampling", needed, "")
    yield Result("  the baseline", needed * baselines["an ordinary year"], "CPU-s")
    yield Result(
        f"  creditdist's whole run, {cube['trials'].item():,} trials to {error:.2%}", seconds, "CPU-s"
    )
    yield Result(
        "  against the baseline", needed * baselines["an ordinary year"] / seconds, "times", at_least=500
    )
