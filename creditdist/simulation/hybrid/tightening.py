"""Drawing more and more names one by one, until the hybrid's bias is negligible or it saves nothing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from creditdist.arrays import Bools, Floats, Ints
from creditdist.model.definition import Exposures
from creditdist.simulation.hybrid.assembly import Assembly
from creditdist.simulation.hybrid.bias import Judgement, judge
from creditdist.simulation.hybrid.naming import FIRST_OF_BOOK, FIRST_OF_LABEL
from creditdist.simulation.hybrid.simulator import Hybrid
from creditdist.simulation.sampling.trials import Economy, Mixture, Points, draw_trials
from creditdist.simulation.schedule import Schedule, exact_nanoseconds

# A bound is negligible below this share of the standard error.
NEGLIGIBLE = 0.25
# The run's error is only foreseen, so the bound that is stored keeps further below it.
_MARGIN = 1.5
# The streams 0 and 1 are the run's blocks and the sampler's pilot.
_STREAM, _BLOCKS, _BLOCK_SIZE = 2, 16, 256
# With a precision, another scenario may need so many times the trials that this one does.
_LONGER = 4
_MORE_NAMES, _FAR_TOO_HIGH = 3, 30
_WORTH_IT, _FEWEST_OBLIGORS = 0.7, 2 * FIRST_OF_BOOK


class Tightened(NamedTuple):
    """`bounds` are those of the whole book's VaR, by level."""

    hybrid: Hybrid
    mixture: Mixture
    bounds: Floats


def may_gain(exposures: Exposures) -> bool:
    return len(exposures.count) > _FEWEST_OBLIGORS and bool(exposures.ead.any())


@dataclass(frozen=True)
class Tightening:
    """`tune` chooses a simulator's sampler."""

    economy: Economy
    levels: Sequence[float]
    schedule: Schedule
    points: Points
    seed: int
    tune: Callable[[Hybrid], Mixture]

    def tightened(self, assembly: Assembly) -> Tightened | None:
        """None if the exact method is about as quick."""
        exposures, model = assembly.summing.exposures, assembly.summing.model
        budget, named, mixture = _WORTH_IT * exact_nanoseconds(exposures, model), assembly.first_named(), None
        while (hybrid := assembly.within(named, budget)) is not None:
            # Further names that are large change the sampler; small ones do not.
            if mixture is None or (hybrid.cells().large_name >= 0).any():
                mixture = self.tune(hybrid)
            size = min(self.schedule.block_size, max(_BLOCK_SIZE, int(mixture.slices.sum())))
            pilot = [
                draw_trials(self.economy, mixture, self.points, size, (self.seed, _STREAM, block))
                for block in range(_BLOCKS * max(_BLOCK_SIZE // size, 1))
            ]
            found = judge(hybrid, assembly.summing, ~named, pilot, self.levels)
            allowed = self._allowed(found, size, len(pilot))
            if (found.bounds <= allowed).all():
                return Tightened(replace(hybrid, small=hybrid.small.for_drawing()), mixture, found.bounds[-1])
            growth = _MORE_NAMES * (found.bounds > allowed).any(axis=1)
            named = _widened(
                assembly, named, growth * np.where((found.bounds > _FAR_TOO_HIGH * allowed).any(axis=1), 5, 1)
            )
        return None

    def _allowed(self, found: Judgement, size: int, blocks: int) -> Floats:
        """By row and level, from the errors that the run will have."""
        schedule = self.schedule
        trials = float(schedule.most_blocks * schedule.block_size)
        if schedule.precision is not None:
            top = np.argmax(self.levels)
            # EC is taken to be half of VaR.
            wanted = schedule.precision * abs(found.quantiles[-1, top]) / 2
            needed = size * blocks * (found.errors[-1, top] / wanted) ** 2 if wanted else trials
            trials = min(_LONGER * max(needed, schedule.checkpoints[0] * schedule.block_size), trials)
        allowed = NEGLIGIBLE * found.errors * np.sqrt(size * blocks / trials)
        # Quasi-random points gain more from larger blocks, in the direction of the whole book's losses.
        allowed[-1] /= _MARGIN * (1.0 if self.points == "random" else (schedule.block_size / size) ** 0.25)
        return np.asarray(allowed)


def _widened(assembly: Assembly, named: Bools, growth: Ints) -> Bools:
    """By each row's `growth` times its names. Where many are equal, it takes more to add any."""
    counts = assembly.naming.counts(named)
    of_labels = growth[: len(counts)] * np.maximum(counts, FIRST_OF_LABEL)
    of_book = int(growth[len(counts) :].max()) * max(int(named.sum()), FIRST_OF_BOOK)
    while np.array_equal(wider := assembly.naming.widened(named, of_book, of_labels), named):
        if max(of_book, of_labels.max()) > len(named):
            return np.ones(len(named), bool)
        of_book, of_labels = 4 * of_book, 4 * of_labels
    return wider
