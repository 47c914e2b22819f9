"""Other books of a run's obligors, planned on that run's random numbers.

Each meets the same economies, with the same buckets where it can. A step's error is then far below a run's.
"""

from dataclasses import replace

import numpy as np

from creditdist.arrays import Floats, Ints, NamedArrays
from creditdist.engine.planning import Planner
from creditdist.errors import Fault, InputError
from creditdist.model.definition import Exposures, LossModel
from creditdist.simulation.choosing import simulator_for
from creditdist.simulation.hybrid.assembly import Assembly
from creditdist.simulation.hybrid.simulator import Hybrid
from creditdist.simulation.hybrid.standing_in import in_place_of
from creditdist.simulation.hybrid.summing import TooManyCellsError
from creditdist.simulation.plan import Plan
from creditdist.simulation.sampling.trials import Economy
from creditdist.simulation.simulator import Simulator
from creditdist.studies.comparison.side import Side

# The hybrid draws a name by itself once it has so many times the share of the largest that it did not.
_GROWN = 2


class Plans:
    """What one book has to change, such as the sampler or the buckets, the next keeps."""

    def __init__(self, side: Side) -> None:
        self._side, self._plan = side, side.run.plan(side.scenario)
        self._tries_hybrid = side.borrows_hybrid
        self._arranged: tuple[Exposures, NamedArrays] | None = None

    def of(self, exposures: Exposures, model: LossModel) -> Plan:
        if self._tries_hybrid:
            own, self._tries_hybrid = self._side.case, False
            quicker = self._tuned(own.exposures, own.model, None, "hybrid")
            self._plan = quicker if isinstance(quicker.simulator, Hybrid) else self._plan
        plan, economy = self._plan, Economy.of(model)
        if isinstance(plan.simulator, Hybrid):
            simulator, arrangement = self._hybrid(plan.simulator, exposures, model)
        else:
            simulator, arrangement = self._exact(exposures, model)
        if economy.axes != plan.economy.axes or _stress(model) != _stress(plan.model):
            method = "hybrid" if isinstance(simulator, Hybrid) else "exact"
            mixture = self._tuned(exposures, model, arrangement, method).mixture
            plan = self._plan = replace(plan, model=model, economy=economy, mixture=mixture)
        return replace(plan, model=model, simulator=simulator, economy=economy)

    def _exact(self, exposures: Exposures, model: LossModel) -> tuple[Simulator, NamedArrays]:
        kind = simulator_for(model)
        if self._arranged is None or not _fits(exposures, self._arranged[0]):
            book = self._side.inputs.base.book
            own = book.exposures if _fits(exposures, book.exposures) else exposures
            self._arranged = own, kind.arrange(own, book.identities())
        arrangement = self._arranged[1]
        return in_place_of(self._plan.simulator, exposures, model, arrangement), arrangement

    def _hybrid(self, first: Hybrid, exposures: Exposures, model: LossModel) -> tuple[Simulator, NamedArrays]:
        own = self._side.case.exposures
        last, arrangement = self._arranged or (own, first.arrangement)
        largest = np.delete(_shares(own), first.obligors).max(initial=0)
        try:
            assembly = Assembly.of(exposures, model, arrangement)
            named = assembly.naming.with_links(
                assembly.first_named() | (_shares(exposures) > _GROWN * largest)
            )
            hybrid = assembly.hybrid(named, rearrange=not _fits(exposures, last, np.flatnonzero(named)))
        except TooManyCellsError:
            problem = "the hybrid's tables would be too large with so many labels"
            raise InputError(Fault(problem, "name a coarser column", key="by")) from None
        self._arranged = exposures, hybrid.arrangement
        return hybrid, hybrid.arrangement

    def _tuned(
        self, exposures: Exposures, model: LossModel, arrangement: NamedArrays | None, method: str
    ) -> Plan:
        spec, manifest = self._side.inputs.spec, self._side.run.manifest
        spec = spec.model_copy(update={"simulation": spec.simulation.model_copy(update={"method": method})})
        planner = Planner(spec, manifest.schedule, manifest.sectors, arrangement)
        return planner.plan(replace(exposures, margins=None), model)


def _fits(new: Exposures, old: Exposures, obligors: Ints | slice = slice(None)) -> bool:
    """An obligor's factor and a pool's size are part of its place among the random numbers."""
    return bool(((new.factor == old.factor) & (new.count == old.count))[obligors].all())


def _shares(exposures: Exposures) -> Floats:
    amount = exposures.amount
    return np.asarray(amount / (amount @ exposures.count or 1))


def _stress(model: LossModel) -> object:
    return model.condition and (model.condition.mode, model.condition.levels.tolist())
