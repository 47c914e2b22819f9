"""From a scenario's blocks, taken in block order, to its figures and their errors."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from creditdist.arrays import Floats
from creditdist.engine.bridge import bridge_steps
from creditdist.engine.distrust import Distrust, of_bias
from creditdist.errors import warn
from creditdist.risk.contributions import Allocation, Contributions
from creditdist.risk.estimate import Estimate
from creditdist.risk.first_allocation import FirstAllocation
from creditdist.risk.sample import Sample, Split
from creditdist.risk.tail import FEWEST_TAIL_TRIALS, Tail, standard_deviation
from creditdist.risk.tail_weights import in_batches
from creditdist.spec.run import BRIDGE_CONFIDENCE
from creditdist.store.blocks import StoredSimulation
from creditdist.store.manifest import Rung, Scenario


class Part(NamedTuple):
    """A variable by label and level. The `estimate` is in batches, which is enough to pair it."""

    estimate: Estimate
    error: Floats


@dataclass(frozen=True)
class Reduced:
    """A scenario's simulated variables and their errors, by their names in the cube.

    `deviations` are those of its total VaR, and so of its EC, and `step` its lattice's. They pair it with the
    base.
    """

    figures: dict[str, Floats]
    deviations: Floats
    step: Floats
    # Why figures cannot be trusted, if the trials contradict the book.
    doubts: Sequence[str]
    # For each further dimension.
    by: Sequence[Mapping[str, Part]] = ()
    # The group `horizons`' simulated variables.
    by_year: Mapping[str, Floats] = field(default_factory=dict)

    def change_from(self, base: "Reduced", name: str) -> Estimate:
        after, before = (
            Estimate(each.figures[name], each.deviations, step=each.step) for each in (self, base)
        )
        return after - before


def with_errors(estimates: Mapping[str, Estimate]) -> dict[str, Floats]:
    return {
        **{name: estimate.value for name, estimate in estimates.items()},
        **{f"{name}_se": estimate.error for name, estimate in estimates.items()},
    }


def reduce_scenario(
    scenario: Scenario, simulations: Mapping[int, StoredSimulation], levels: Sequence[float], blocks: int
) -> Reduced:
    """`simulations` holds the scenario's own, and those of its bridge."""
    own, mended = simulations[scenario.simulation], scenario.estimators > 1
    split = Split(lambda: own.batches(range(blocks)), blocks, "sector")
    tail = split.total.tail(min(levels))
    allocations = [(Allocation if mended else FirstAllocation).at(tail, level) for level in levels]
    distrust, mean = Distrust(allocations[-1]), own.entry.expected_loss
    missed = ["the book"] if distrust.misses_mean(split.total, mean) else []
    estimates = total_estimates(split.total, tail, levels, mean)
    tail_trials = _tail_trials(tail, levels, mean)
    years = [with_errors(estimates) | {"tail_trials": tail_trials}]
    estimates |= _shared_out(split, scenario.figures["expected_loss"], allocations, missed)
    del split
    by = []
    for margin, (name, figures) in enumerate(scenario.by.items()):
        split = Split(partial(own.batches, range(blocks), margin), blocks, name)
        parts = _shared_out(split, figures["expected_loss"], allocations, missed)
        by.append({figure: Part(in_batches(each), each.error) for figure, each in parts.items()})
    if not mended:
        for name in ("total_expected_shortfall", "total_loss_standard_deviation"):
            estimates[name] = replace(estimates[name], unseen=0.0)
    if len(own.margins) > len(scenario.by):
        further = Split(partial(own.batches, range(blocks), len(scenario.by)), blocks, "total").parts()
        for at, earlier_mean in enumerate(scenario.by_year["total_expected_loss"][:-1]):
            years.insert(at, _year_figures(next(further), levels, earlier_mean))
        for defaults in further:
            default_mean = mean - float(np.sum(scenario.figures["migration_expected_loss"]))
            to_level = defaults.tail(min(levels)).value_at_risk
            estimates["total_default_only_economic_capital"] = (
                Estimate.stack([*map(to_level, levels)]) - default_mean
            )
    if scenario.bridge:
        capital = estimates["total_economic_capital"][levels.index(BRIDGE_CONFIDENCE)]
        rungs = [
            capital if rung.simulation == scenario.simulation else _capital(simulations, rung, blocks)
            for rung in scenario.bridge
        ]
        estimates["capital_bridge"] = bridge_steps([replace(each, step=each.step * mended) for each in rungs])
    var = estimates["total_value_at_risk"]
    doubts = distrust.of_large_names(scenario.loss_by_size) + distrust.of_means(missed)
    if own.entry.hybrid:
        doubts += of_bias(own.entry.hybrid.bias_bounds, var.error, levels)
    return Reduced(
        with_errors(estimates) | {"tail_trials": tail_trials},
        var.deviations,
        np.asarray(var.step * mended),
        doubts,
        by,
        {name: np.array([year[name] for year in years]) for name in years[0]},
    )


def _year_figures(total: Sample, levels: Sequence[float], mean: float) -> dict[str, Floats]:
    tail = total.tail(min(levels))
    return with_errors(total_estimates(total, tail, levels, mean)) | {
        "tail_trials": _tail_trials(tail, levels, mean)
    }


def _tail_trials(tail: Tail, levels: Sequence[float], mean: float) -> Floats:
    return np.array([tail.tail_trials(level, mean) for level in levels])


def _shared_out(
    split: Split, expected_losses: float | list[float], allocations: Sequence[Allocation], missed: list[str]
) -> dict[str, Estimate]:
    """The parts' figures. Those whose trials miss their expected loss are added to `missed`."""
    shared, distrust = Contributions(allocations), Distrust(allocations[-1])
    levels, means = [each.confidence for each in allocations], np.asarray(expected_losses)[:, None]
    standalone = []
    for label, part, (mean,) in zip(split.labels, split.parts(), means, strict=True):
        shared.add(part)
        if len(means) > 1 and distrust.misses_mean(part, mean) and repr(label) not in missed:
            missed.append(repr(label))
        alone = part.tail(min(levels))
        standalone.append(Estimate.stack([alone.value_at_risk(level) for level in levels]))
    to_var, to_shortfall = shared.results()
    return {
        "value_at_risk": to_var,
        "expected_shortfall": to_shortfall,
        "economic_capital": to_var - means,
        "standalone_economic_capital": Estimate.stack(standalone) - means,
    }


def total_estimates(total: Sample, tail: Tail, levels: Sequence[float], mean: float) -> dict[str, Estimate]:
    var = Estimate.stack([tail.value_at_risk(level) for level in levels])
    return {
        "total_value_at_risk": var,
        "total_expected_shortfall": Estimate.stack([tail.expected_shortfall(level) for level in levels]),
        "total_economic_capital": var - mean,
        "total_loss_standard_deviation": standard_deviation(total.losses, total.weights, mean),
    }


def _capital(simulations: Mapping[int, StoredSimulation], rung: Rung, blocks: int) -> Estimate:
    if rung.simulation is None:
        return Estimate.exact(rung.amount, blocks)
    stored = simulations[rung.simulation]
    return (
        stored.totals(blocks).tail(BRIDGE_CONFIDENCE).value_at_risk(BRIDGE_CONFIDENCE)
        - stored.entry.expected_loss
    )


def warn_if_thin(scenario: str, levels: Iterable[float], tail_trials: Iterable[float]) -> None:
    counts = zip(levels, tail_trials, strict=True)
    if thin := [f"{100 * level:g}%" for level, count in counts if count < FEWEST_TAIL_TRIALS]:
        warn(
            f"{scenario}: fewer than {FEWEST_TAIL_TRIALS} trials lie in the tail at {', '.join(thin)},"
            " so neither the figures nor their errors there can be trusted; use more trials"
        )
