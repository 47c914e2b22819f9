"""From a book, and the names to draw one by one, to a `Hybrid`."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from creditdist.arrays import Bools, Ints, NamedArrays
from creditdist.model.definition import Exposures, LossModel
from creditdist.model.links import BAD_YEAR
from creditdist.simulation.choosing import simulator_for
from creditdist.simulation.hybrid.cells import joined_cells, small_cells
from creditdist.simulation.hybrid.losses import FacilityLosses
from creditdist.simulation.hybrid.lumps import Lumps
from creditdist.simulation.hybrid.naming import Naming
from creditdist.simulation.hybrid.simulator import Hybrid
from creditdist.simulation.hybrid.summing import Summing, TooManyCellsError
from creditdist.simulation.schedule import exact_nanoseconds
from creditdist.simulation.simulator import Cells

# In an arrangement: the obligors that the hybrid draws by name. The other keys arrange those.
NAMED = "named"


@dataclass(frozen=True)
class Assembly:
    """`arrangement` is another hybrid's, of the same obligors."""

    summing: Summing
    naming: Naming
    arrangement: NamedArrays | None = None
    identity: Ints | None = None

    @classmethod
    def of(
        cls,
        exposures: Exposures,
        model: LossModel,
        arrangement: NamedArrays | None = None,
        identity: Ints | None = None,
    ) -> "Assembly":
        losses = FacilityLosses.of(exposures, model)
        summing = Summing.of(losses, Lumps.of(losses))
        return cls(summing, Naming(exposures, summing.lumps, summing.sizes), arrangement, identity)

    def first_named(self) -> Bools:
        if self.arrangement is None:
            return self.naming.first()
        named = np.zeros(len(self.summing.exposures.count), bool)
        named[self.arrangement[NAMED]] = True
        return self.naming.with_links(named)

    def within(self, named: Bools, nanoseconds: float) -> Hybrid | None:
        """None if a trial would take longer."""
        own = self.summing.exposures.of_obligors(np.flatnonzero(named))
        if (left := nanoseconds - exact_nanoseconds(own, self.summing.model)) <= 0 or named.all():
            return None
        try:
            hybrid = self.hybrid(named)
        except TooManyCellsError:
            return None
        return hybrid if hybrid.small.nanoseconds < left else None

    def hybrid(self, named: Bools, rearrange: bool = False) -> Hybrid:
        exposures, model = self.summing.exposures, self.summing.model
        obligors, kind = np.flatnonzero(named), simulator_for(model)
        small, cells = self.summing.small_names(~named), small_cells(self.summing, ~named)
        own = replace(exposures.of_obligors(obligors), others_loss=_bad_year_loss(cells))
        arrangement = self.arrangement
        if arrangement is None or rearrange or not np.array_equal(arrangement[NAMED], obligors):
            identity = None if self.identity is None else self.identity[obligors]
            arrangement = {NAMED: obligors, **kind.arrange(own, identity)}
        simulator, facilities = (
            kind.prepare(own, model, arrangement),
            np.flatnonzero(named[exposures.obligor]),
        )
        return Hybrid(
            simulator,
            obligors,
            facilities,
            arrangement,
            small,
            lambda: joined_cells(simulator.cells(), cells),
        )


def _bad_year_loss(cells: Cells) -> float:
    level, slope = cells.level, cells.slope
    if len(cells.slopes):
        slope = cells.slopes[slope.astype(np.int64), cells.slopes.shape[1] // 2]
        level = level * np.sqrt(1 + slope**2)
    return float(cells.amount @ special.ndtr(level - slope * BAD_YEAR))
