"""A book and a model, made ready to simulate."""

import logging
from dataclasses import dataclass, replace
from functools import partial

from creditdist.arrays import Ints, NamedArrays
from creditdist.model.definition import Exposures, LossModel
from creditdist.risk.sample import sector_axes
from creditdist.scenarios.case import Case
from creditdist.simulation.choosing import simulator_for
from creditdist.simulation.hybrid.assembly import NAMED, Assembly
from creditdist.simulation.hybrid.simulator import Hybrid
from creditdist.simulation.hybrid.standing_in import pilot_for
from creditdist.simulation.hybrid.tightening import Tightening, may_gain
from creditdist.simulation.plan import Plan
from creditdist.simulation.sampling.trials import Economy, Mixture, Points
from creditdist.simulation.sampling.tuning import choose_mixture
from creditdist.simulation.schedule import Schedule, exact_nanoseconds
from creditdist.simulation.simulator import Simulator
from creditdist.spec.run import RunSpec

# The hybrid is suggested where the exact blocks take so many CPU-seconds, and so many times as long as its
# own.
_SLOW_SECONDS, _MUCH_QUICKER = 15, 5
# About what the hybrid takes for a trial, and for a label or an index in it.
_HYBRID_NANOSECONDS, _NANOSECONDS_A_ROW = 4000, 100


def schedule_of(spec: RunSpec, base: Case) -> Schedule:
    settings, hybrid = spec.simulation, spec.simulation.method == "hybrid"
    return Schedule.of(settings.trial_budget, settings.precision, base.exposures, base.model, hybrid)


def suggest_hybrid(spec: RunSpec, schedule: Schedule, base: Case) -> None:
    """Advice, and no warning about the figures, so it goes to the log."""
    if spec.simulation.method == "hybrid" or not may_gain(base.exposures):
        return
    trials = schedule.checkpoints[0] * schedule.block_size * len(spec.scenario_names)
    exact, hybrid = _trial_nanoseconds(spec, base)
    if exact * trials > _SLOW_SECONDS * 1e9 and exact > _MUCH_QUICKER * hybrid:
        logging.getLogger("creditdist").warning(
            "On a book of this size, `simulation: {method: hybrid}` is usually much quicker. It keeps its"
            " bias below a quarter of the standard error."
        )


def simulation_seconds(spec: RunSpec, case: Case) -> float:
    """About the CPU time of one case's trials; with a `precision`, of a million at most."""
    settings, (exact, hybrid) = spec.simulation, _trial_nanoseconds(spec, case)
    trials = min(settings.trial_budget, 2**20) if settings.precision else settings.trial_budget
    exact += _NANOSECONDS_A_ROW * case.model.n_indexes
    return trials * (min(exact, hybrid) if settings.method == "hybrid" else exact) / 1e9


def _trial_nanoseconds(spec: RunSpec, case: Case) -> tuple[float, float]:
    """By the exact method, and by the hybrid."""
    book, model = case.exposures, case.model
    exact, splits = exact_nanoseconds(book, model), 1 + len(spec.dimensions)
    hybrid = (_HYBRID_NANOSECONDS + _NANOSECONDS_A_ROW * splits * model.n_indexes) * model.horizon.draws
    if book.guarantees:
        hybrid += round(exact * 2 * len(book.guarantees.facility) / len(book.ead))
    return exact, hybrid


@dataclass(frozen=True)
class Planner:
    """Plans on the base's `arrangement` and `mixture` share its random numbers, which quiets changes."""

    spec: RunSpec
    schedule: Schedule
    sectors: list[str]
    arrangement: NamedArrays | None = None
    mixture: Mixture | None = None

    @classmethod
    def with_base(cls, spec: RunSpec, schedule: Schedule, base: Case) -> tuple["Planner", Plan]:
        """The planner of the base's scenarios, and the base's own plan."""
        planner, identity = cls(spec, schedule, base.sectors), base.book.identities()
        if (plan := planner._hybrid(base.exposures, base.model, identity)) is not None:
            assert isinstance(plan.simulator, Hybrid)
            return replace(planner, arrangement=plan.simulator.arrangement, mixture=plan.mixture), plan
        arrangement = simulator_for(base.model).arrange(base.exposures, identity)
        plan = planner._exact(base.exposures, base.model, arrangement)
        return replace(planner, arrangement=arrangement, mixture=plan.mixture), plan

    def plan(self, exposures: Exposures, model: LossModel) -> Plan:
        """Where the base is drawn wholly by name, so are its scenarios."""
        if self.arrangement is not None and NAMED not in self.arrangement:
            return self._exact(exposures, model, self.arrangement)
        return self._hybrid(exposures, model) or self._exact(exposures, model, None)

    def _hybrid(self, exposures: Exposures, model: LossModel, identity: Ints | None = None) -> Plan | None:
        settings = self.spec.simulation
        if settings.method != "hybrid" or not may_gain(exposures):
            return None
        tune, levels = partial(self._mixture, model=model), self.spec.confidence
        tightening = Tightening(Economy.of(model), levels, self.schedule, self._points, settings.seed, tune)
        found = tightening.tightened(Assembly.of(exposures, model, self.arrangement, identity))
        return found and self._plan(model, found.hybrid, found.mixture, tuple(found.bounds.tolist()))

    def _exact(self, exposures: Exposures, model: LossModel, arrangement: NamedArrays | None) -> Plan:
        simulator = simulator_for(model).prepare(exposures, model, arrangement)
        trials = self.schedule.pilot_trials * self._is_tuned
        mixture = self._mixture(pilot_for(simulator, exposures, model, trials), model)
        bounds = (0.0,) * len(self.spec.confidence) * (self.spec.simulation.method == "hybrid")
        return self._plan(model, simulator, mixture, bounds)

    def _plan(
        self, model: LossModel, simulator: Simulator, mixture: Mixture, bounds: tuple[float, ...]
    ) -> Plan:
        seed, size, axes = self.spec.simulation.seed, self.schedule.block_size, sector_axes(self.sectors)
        return Plan(model, simulator, Economy.of(model), mixture, self._points, seed, size, axes, bounds)

    def _mixture(self, simulator: Simulator, model: LossModel) -> Mixture:
        settings, economy = self.spec.simulation, Economy.of(model)
        if not self._is_tuned:
            return Mixture.single(economy.axes, settings.shift or 0.0)
        weights = model.loadings.weights if model.loadings else None
        return choose_mixture(
            simulator, economy, self.spec.confidence, self.schedule, settings.seed, self.mixture, weights
        )

    @property
    def _is_tuned(self) -> bool:
        return self.spec.simulation.sampler != "plain" and self.spec.simulation.shift is None

    @property
    def _points(self) -> Points:
        settings = self.spec.simulation
        return (settings.points or "sobol") if settings.quasi_random else "random"
