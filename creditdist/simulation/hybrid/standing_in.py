"""The hybrid standing in for the exact method: in its pilot, and for a changed book in a stored run."""

from dataclasses import replace

from creditdist.arrays import NamedArrays
from creditdist.model.definition import Exposures, LossModel
from creditdist.simulation.choosing import simulator_for
from creditdist.simulation.hybrid.assembly import Assembly
from creditdist.simulation.hybrid.simulator import Hybrid
from creditdist.simulation.hybrid.tightening import may_gain
from creditdist.simulation.schedule import exact_nanoseconds
from creditdist.simulation.simulator import Simulator
from creditdist.simulation.skipping.simulator import Skipping

# What making a hybrid costs, and how many times quicker its trials must be, in nanoseconds.
_FIXED_COST, _COST_OF_A_FACILITY, _QUICKER = 1.5e8, 200, 4


def pilot_for(exact: Simulator, exposures: Exposures, model: LossModel, trials: int) -> Simulator:
    """The hybrid, where that saves time. Not if the sampler shifts any name: the two number those apart."""
    cost = exact_nanoseconds(exposures, model)
    if cost * trials < _FIXED_COST + _COST_OF_A_FACILITY * len(exposures.ead) or not may_gain(exposures):
        return exact
    if (exact.cells().large_name >= 0).any():
        return exact
    assembly = Assembly.of(replace(exposures, margins=None), model)
    hybrid = assembly.within(assembly.first_named(), cost / _QUICKER)
    return exact if hybrid is None or (hybrid.cells().large_name >= 0).any() else hybrid


def in_place_of(
    stored: Simulator, exposures: Exposures, model: LossModel, arrangement: NamedArrays | None = None
) -> Simulator:
    """For another book of the same obligors, by the same method. `arrangement` is for the exact one."""
    if isinstance(stored, Hybrid):
        assembly = Assembly.of(replace(exposures, margins=None), model, stored.arrangement)
        return assembly.hybrid(assembly.first_named(), rearrange=True)
    simulator = simulator_for(model).prepare(exposures, model, arrangement)
    if isinstance(stored, Skipping) and isinstance(simulator, Skipping) and not stored.sweeps:
        return simulator.without_sweep()
    return simulator
