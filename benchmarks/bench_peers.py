"""CPU time to a given error of VaR 99.9% on the rated book of 20,000, against other open tools.

CCRUNCHER_CMD is the path of a `ccruncher-cmd`. CREDITRISKENGINE_PYTHON is the Python of an environment that
has creditriskengine. A peer whose variable is not set is skipped.

The cost of an estimate is its variance × its CPU time, on one thread. The tools take turns, seed by seed, so
that other load on the machine falls on all alike.

- Ours is each method with the default sampler at the default number of trials. Its variance is the mean
  square of the stated errors; the spread over seeds, which is far noisier, is shown as a check. Start-up is
  reading the book and planning, with the sampler's pilot. Blocks, their storage and the reduction by sector
  all count.
- A peer's variance is that of a plain sample's quantile, α(1 − α) / (trials × density²). Its own few tail
  losses would give the density badly, so that comes from two of our quantiles on either side of VaR.
- CCruncher keeps its default antithetic pairs, which save it time. The formula holds for them, since a trial
  and its mirror image practically never both exceed VaR. It also draws a time for each default, and is asked
  for the total loss only. Start-up is the time of a run of one block. Its three years are ours with one draw.
- creditriskengine has no t copula; its Gaussian model is the same as ours. Start-up is its imports.
"""

import os
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks import peer_ccruncher, peer_creditriskengine
from benchmarks.books import benchmark_spec
from benchmarks.measure import Result
from benchmarks.runs import quiet_run
from creditdist.engine.inputs import read_inputs
from creditdist.engine.job import claimed
from creditdist.engine.tasks.plan import PlanSimulation

OBLIGORS = 20_000
TAIL = 0.001
SEEDS = range(1, 9)
MODELS = {
    "Gaussian": {},
    "t": {"copula": "t", "degrees_of_freedom": 5},
    "three years": {"horizon": {"years": 3, "draws": "once"}},
}
METHODS = ("exact", "hybrid")


@dataclass(frozen=True)
class Peer:
    name: str
    variable: str
    version: Callable[[str], str]
    simulate: Callable[[str, dict[str, Any], int, int], tuple[np.ndarray, float]]
    models: tuple[str, ...]
    trials_per_seed: int
    target: float | None = None


PEERS = (
    Peer(
        "CCruncher",
        "CCRUNCHER_CMD",
        peer_ccruncher.version,
        peer_ccruncher.simulate,
        models=tuple(MODELS),
        trials_per_seed=16_384,
        target=20_000,
    ),
    Peer(
        "creditriskengine",
        "CREDITRISKENGINE_PYTHON",
        peer_creditriskengine.version,
        peer_creditriskengine.simulate,
        models=("Gaussian",),
        trials_per_seed=2_048,
    ),
)


def run() -> Iterator[Result]:
    paths = {}
    for peer in PEERS:
        if path := os.environ.get(peer.variable):
            print(f"  {peer.name} {peer.version(path)}")
            paths[peer] = path
        else:
            print(f"  Skipping {peer.name}: {peer.variable} is not set.")
    for model in MODELS:
        if able := {peer: path for peer, path in paths.items() if model in peer.models}:
            yield from _compare(model, able)


def _compare(model: str, paths: dict[Peer, str]) -> Iterator[Result]:
    spec = benchmark_spec(OBLIGORS, **MODELS[model])
    # First, so that they also load the kernels.
    trial_variance, _ = _plain_trial_variance(spec), _our_run(spec, "hybrid", 0)
    ours, theirs = {method: [] for method in METHODS}, {peer: [] for peer in paths}
    for seed in SEEDS:
        for method in METHODS:
            ours[method].append(_our_run(spec, method, seed))
        for peer, path in paths.items():
            theirs[peer].append(peer.simulate(path, spec, peer.trials_per_seed, seed))

    costs = {}
    for method, runs in ours.items():
        estimates, errors, start_ups, seconds = np.transpose(runs)
        our_variance, label = np.mean(errors**2), f"{model}, {method}"
        costs[method] = our_variance * seconds.mean()
        yield Result(f"{label}, VaR", estimates.mean() / 1e6, "m")
        yield Result(f"{label}, stated error of one run", our_variance**0.5 / 1e6, "m")
        yield Result(f"{label}, spread over {len(SEEDS)} seeds", estimates.std(ddof=1) / 1e6, "m")
        yield Result(f"{label}, one run, start-up apart", seconds.mean(), "CPU-s")
        yield Result(f"{label}, start-up", start_ups.mean(), "CPU-s")

    for peer, runs in theirs.items():
        losses = np.concatenate([sample for sample, _ in runs])
        trial_seconds = sum(spent for _, spent in runs) / losses.size
        estimate = np.quantile(losses, 1 - TAIL, method="inverted_cdf")
        variance = trial_variance / losses.size
        gap = abs(estimate - estimates.mean()) / np.sqrt(variance + our_variance / len(SEEDS))
        label = f"{model}, {peer.name}"
        yield Result(f"{label}, obligor-trials per CPU-second", OBLIGORS / trial_seconds / 1e9, "bn")
        yield Result(f"{label}, VaR from {losses.size:,} trials", estimate / 1e6, "m")
        yield Result(f"{label}, its error", variance**0.5 / 1e6, "m")
        yield Result(f"{label}, distance from our VaR", gap, "errors", at_most=3)
        for method, cost in costs.items():
            ratio, target = trial_variance * trial_seconds / cost, peer.target if method == "hybrid" else None
            yield Result(f"{label}, variance × time over {method}", ratio, "×", at_least=target)


def _plain_trial_variance(spec: dict[str, Any]) -> float:
    """The variance of a plain sample's VaR, times its number of trials."""
    # VaR is nearly straight in the logarithm of the tail probability, so a wide step adds little bias.
    step = 0.3
    levels = (1 - TAIL * np.exp([step, -step])).tolist()
    lower, upper = quiet_run(spec | {"confidence": levels}, seed=0)["total_value_at_risk"].values.ravel()
    density = 2 * step * TAIL / (upper - lower)
    return float(TAIL * (1 - TAIL) / density**2)


def _our_run(spec: dict[str, Any], method: str, seed: int) -> tuple[float, float, float, float]:
    """VaR, its stated error, and the CPU time up to the end of planning and after it."""
    start, finished = time.process_time(), {}

    def progress(stage: str, done: int, due: int) -> None:
        finished[stage] = time.process_time()

    with claimed(read_inputs(spec | {"simulation": {"method": method, "seed": seed}}), None) as job:
        cube = job.run(progress=progress)
    return (
        cube["total_value_at_risk"].item(),
        cube["total_value_at_risk_se"].item(),
        finished[PlanSimulation.stage] - start,
        time.process_time() - finished[PlanSimulation.stage],
    )
