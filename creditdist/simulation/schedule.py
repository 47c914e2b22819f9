"""How a run's trials are cut into blocks. Only the run file and the book decide, never the workers."""

from dataclasses import dataclass

import numpy as np

from creditdist.model.definition import Exposures, LossModel
from creditdist.model.links import linked_units
from creditdist.simulation.sampling.trials import SLICES
from creditdist.simulation.skipping.bucketing import LARGEST_WRITTEN_POOL

# Errors come from the spread between blocks, which needs this many.
FEWEST_BLOCKS = 32
# In units of one default's cost, a few nanoseconds: a second or two for a block, less for a task or a pilot.
_BLOCK_WORK, _TASK_WORK, _PILOT_WORK = 2**27, 2**25, 2**25
_LARGEST_BLOCK, _SMALLEST_COSTLY_BLOCK = 2**15, 2**8
# A block has a loss for each sector and trial, and a task holds all its blocks: 64 MB at most.
_MOST_LOSSES = 2**23
# With a precision, blocks are small enough for the stopping rule to stop early.
_PRECISION_SHRINK = 32
_POOL_WORK, _FACTOR_WORK, _LINKED_TO_A_DEFAULT, _FOLLOWED_TO_A_DEFAULT = 20, 30, 8, 4
# Blocks are cut before the hybrid knows how many names it needs, so this allows for many.
_HYBRID_WORK = 2**14
# The sampler's trials have several times the expected defaults, and each takes some nanoseconds.
_DEFAULT_NANOSECONDS, _POOL_NANOSECONDS, _LOOK_NANOSECONDS = 20, 100, 1


@dataclass(frozen=True)
class Schedule:
    block_size: int
    most_blocks: int
    precision: float | None
    blocks_per_task: int
    pilot_trials: int

    @classmethod
    def of(
        cls,
        trials: int,
        precision: float | None,
        exposures: Exposures,
        model: LossModel,
        hybrid: bool = False,
    ) -> "Schedule":
        economy = model.n_indexes * model.horizon.draws
        book_work = _book_work(exposures, model)
        trial_work = (min(book_work, _HYBRID_WORK) if hybrid else book_work) + _FACTOR_WORK * economy
        largest = min(_BLOCK_WORK // trial_work, _LARGEST_BLOCK) // (_PRECISION_SHRINK if precision else 1)
        fitting = _MOST_LOSSES // max(exposures.n_sectors, economy * (model.horizon.draws > 1))
        wanted = min(trials // FEWEST_BLOCKS, max(largest, _SMALLEST_COSTLY_BLOCK), fitting)
        # A power of two, at which Sobol points are evenly spread.
        size = _power_of_two(max(wanted, SLICES))
        # With a precision, `trials` is a ceiling.
        blocks = trials // size if precision else -(-trials // size)
        rows = exposures.n_sectors + (sum(exposures.margins.sizes) if exposures.margins else 0)
        return cls(
            block_size=size,
            most_blocks=max(blocks, FEWEST_BLOCKS),
            precision=precision,
            blocks_per_task=max(min(_TASK_WORK // (trial_work * size), _MOST_LOSSES // (rows * size), 8), 1),
            pilot_trials=_power_of_two(max(min(_PILOT_WORK // trial_work, trials // 2, 2**14), 2**11)),
        )

    @property
    def checkpoints(self) -> list[int]:
        """The numbers of blocks after which a run may stop."""
        if self.precision is None:
            return [self.most_blocks]
        doublings = (FEWEST_BLOCKS << step for step in range(self.most_blocks.bit_length()))
        return [*(blocks for blocks in doublings if blocks < self.most_blocks), self.most_blocks]


def exact_nanoseconds(exposures: Exposures, model: LossModel) -> float:
    """About what a trial of the exact method costs."""
    if not model.is_one_year_default:
        return _book_work(exposures, model) * _FOLLOWED_TO_A_DEFAULT * _LOOK_NANOSECONDS
    skipped = exposures.default_prob * exposures.count * _DEFAULT_NANOSECONDS
    skipped[exposures.count > LARGEST_WRITTEN_POOL] = _POOL_NANOSECONDS
    sieved = len(skipped) if exposures.has_indexes else np.count_nonzero(linked_units(exposures) >= 0)
    return float(skipped.sum() + sieved * _LOOK_NANOSECONDS)


def _book_work(exposures: Exposures, model: LossModel) -> int:
    if model.is_one_year_default:
        defaults = round(float((exposures.default_prob * exposures.count).clip(max=_POOL_WORK).sum()))
        return defaults + int(np.count_nonzero(linked_units(exposures) >= 0)) // _LINKED_TO_A_DEFAULT
    followed = int(exposures.count.clip(max=_POOL_WORK * _FOLLOWED_TO_A_DEFAULT).sum())
    return followed * model.horizon.years // _FOLLOWED_TO_A_DEFAULT


def _power_of_two(limit: int) -> int:
    return 1 << (limit.bit_length() - 1)
