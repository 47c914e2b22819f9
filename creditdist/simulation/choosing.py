"""Which kernel simulates a model."""

from creditdist.model.definition import LossModel
from creditdist.simulation.migration.simulator import Migrating
from creditdist.simulation.skipping.simulator import Skipping


def simulator_for(model: LossModel) -> type[Skipping] | type[Migrating]:
    return Skipping if model.is_one_year_default else Migrating
