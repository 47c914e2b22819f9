"""A book and a model, made ready to simulate."""

from dataclasses import dataclass

from creditdist.arrays import NamedArrays
from creditdist.model.definition import Exposures, LossModel
from creditdist.risk.sample import sector_axes
from creditdist.scenarios.case import Case
from creditdist.simulation.choosing import simulator_for
from creditdist.simulation.plan import Plan
from creditdist.simulation.sampling.trials import Economy, Mixture, Points
from creditdist.simulation.sampling.tuning import choose_mixture
from creditdist.simulation.schedule import Schedule
from creditdist.spec.run import RunSpec


def schedule_of(spec: RunSpec, base: Case) -> Schedule:
    settings = spec.simulation
    return Schedule.of(settings.trial_budget, settings.precision, base.exposures, base.model)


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
        arrangement = simulator_for(base.model).arrange(base.exposures, base.book.identities())
        plan = cls(spec, schedule, base.sectors, arrangement).plan(base.exposures, base.model)
        return cls(spec, schedule, base.sectors, arrangement, plan.mixture), plan

    def plan(self, exposures: Exposures, model: LossModel) -> Plan:
        settings, economy = self.spec.simulation, Economy.of(model)
        simulator = simulator_for(model).prepare(exposures, model, self.arrangement)
        if settings.sampler == "plain" or settings.shift is not None:
            mixture = Mixture.single(economy.axes, settings.shift or 0.0)
        else:
            confidence = self.spec.confidence
            weights = model.loadings.weights if model.loadings else None
            mixture = choose_mixture(
                simulator, economy, confidence, self.schedule, settings.seed, self.mixture, weights
            )
        points: Points = (settings.points or "sobol") if settings.quasi_random else "random"
        axes = sector_axes(self.sectors)
        return Plan(model, simulator, economy, mixture, points, settings.seed, self.schedule.block_size, axes)
