"""Simulating without a store, for studies that need only the whole book's losses. They are those of a run."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import xarray as xr
from threadpoolctl import threadpool_limits

from creditdist.engine.planning import Planner, schedule_of
from creditdist.engine.reduction import total_estimates, warn_if_thin, with_errors
from creditdist.engine.stopping import relative_error, simulate_until_precise
from creditdist.model.expected_loss import expected_losses
from creditdist.risk.sample import Sample
from creditdist.scenarios.case import Case
from creditdist.simulation.plan import Plan
from creditdist.spec.run import RunSpec
from creditdist.variables import COORDINATES, CUBE, described


@dataclass(frozen=True)
class Totals:
    """The whole book's losses, and their known mean."""

    sample: Sample
    expected_loss: float
    levels: Sequence[float]

    @cached_property
    def figures(self) -> xr.Dataset:
        """By confidence level, under the cube's names."""
        tail = self.sample.tail(min(self.levels))
        known = {"total_expected_loss": self.expected_loss, "trials": self.sample.weights.size}
        figures = known | with_errors(total_estimates(self.sample, tail, self.levels, self.expected_loss))
        variables = {
            name: (CUBE[name.removesuffix("_se")].dims, values, described(name, CUBE))
            for name, values in figures.items()
        }
        levels = "confidence", list(self.levels), described("confidence", COORDINATES)
        return xr.Dataset(variables, {"confidence": levels})


class MemoryRun:
    """A base case that is planned once, and gives the totals of any scenario as a run of the two would."""

    def __init__(self, spec: RunSpec, base: Case) -> None:
        self._spec, self.schedule = spec, schedule_of(spec, base)
        with threadpool_limits(1):
            self._planner, self.plan = Planner.with_base(spec, self.schedule, base)
        self._base = _Growing(base, self.plan)

    def totals(self, case: Case | None = None) -> Totals:
        """By default the base's."""
        levels, blocks = self._spec.confidence, self.schedule.most_blocks
        with threadpool_limits(1):
            own = (
                self._base
                if case is None or case is self._base.case
                else _Growing(case, self._planner.plan(case.exposures, case.model))
            )
            if (precision := self.schedule.precision) is not None:
                blocks = simulate_until_precise(
                    self.schedule,
                    precision,
                    lambda more: [each.error(more.stop, max(levels)) for each in (self._base, own)],
                ).blocks
            sample = own.first(blocks)
        tail = sample.tail(min(levels))
        warn_if_thin(own.case.name, levels, [tail.tail_trials(level, own.mean) for level in levels])
        return Totals(sample, own.mean, levels)


class _Growing:
    """A case's blocks, each simulated once."""

    def __init__(self, case: Case, plan: Plan) -> None:
        self.case, self._plan = case, plan
        self.mean = float(expected_losses(case.exposures, case.model).sum())
        self._parts: list[Sample] = []

    def first(self, blocks: int) -> Sample:
        if (done := sum(map(len, self._parts))) < blocks:
            self._parts.append(self._plan.totals(range(done, blocks)))
        return Sample.joined(self._parts)[:blocks]

    def error(self, blocks: int, confidence: float) -> tuple[str, float]:
        return self.case.name, relative_error(self.first(blocks), confidence, self.mean, self.case.mode)
