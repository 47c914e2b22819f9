"""How much disk and memory a run needs, so that one that cannot fit is refused before it begins."""

import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import psutil
import pyarrow as pa

from creditdist.engine.bridge import simulated_rungs
from creditdist.engine.planning import schedule_of
from creditdist.errors import RunError, warn
from creditdist.scenarios.case import Case
from creditdist.simulation.migration.simulator import further_totals
from creditdist.spec.run import RunSpec
from creditdist.storage_errors import patiently
from creditdist.store.backend import Store
from creditdist.store.trees import local_size
from creditdist.variables import CAPITAL_MODES

# Measured on the sample bank. Plans, the facilities' figures and the tape are all stored packed.
_PLAN_BYTES_AN_OBLIGOR, _PLAN_BYTES_A_PART, _FIGURE_BYTES_A_FACILITY, _TAPE_BYTES_A_CELL = 28, 16, 55, 2
# What a further simulation's plan takes, as a share of the base's.
_NEW_IN_A_PLAN = 0.4
_METADATA_BYTES = 200_000
_PROVISION_BYTES_A_FACILITY = 40
# The least that reducing a scenario holds for each trial: totals, weights, one sector, and a sort.
_MEMORY_A_TRIAL = 40
_MOST_FACILITIES_REUSING = 2**21
_FEWER = "use fewer trials, scenarios, sectors or dimensions"


@dataclass(frozen=True)
class Size:
    """In bytes. With a `precision`, a run stops between its `fewest_trials` and its `most_trials`."""

    fewest_trials: int
    most_trials: int
    trial_bytes: int
    book_bytes: int

    @classmethod
    def of(cls, spec: RunSpec, base: Case) -> "Size":
        schedule, scenarios = schedule_of(spec, base), len(spec.scenario_names)
        stresses = {each.name: each.factor_stress for each in spec.scenarios}
        bridges = sum(
            (stress := stresses.get(name)) is None or stress.mode in CAPITAL_MODES
            for name in set(spec.bridged_names)
        )
        simulations = scenarios + bridges * len(simulated_rungs(base))
        facilities, columns = len(base.book.facility_table), len(base.book.columns)
        obligors = len(base.book.obligor_table)
        plan_bytes = _PLAN_BYTES_AN_OBLIGOR * obligors + _PLAN_BYTES_A_PART * (facilities - obligors)
        labels = sum(len(each.categories) for each in base.book.dimensions.values())
        plan_bytes += _PLAN_BYTES_A_PART * facilities * bool(labels)
        if not (model := base.model).is_one_year_default:
            horizon, states = model.horizon, len(model.migration.grades) + 1 if model.migration else 0
            plan_bytes += 8 * facilities * (states + 2) * (horizon.years if horizon.run_off else 1)
            labels += len(further_totals(horizon.years, model.migration is not None))
        return cls(
            fewest_trials=schedule.checkpoints[0] * schedule.block_size,
            most_trials=schedule.most_blocks * schedule.block_size,
            trial_bytes=8 * ((len(base.sectors) + 1) * simulations + labels * scenarios),
            book_bytes=round(plan_bytes * (1 + _NEW_IN_A_PLAN * (simulations - 1)))
            + facilities * (_FIGURE_BYTES_A_FACILITY * scenarios + _TAPE_BYTES_A_CELL * columns)
            + facilities * _PROVISION_BYTES_A_FACILITY * scenarios * (spec.provisions is not None),
        )

    @property
    def store_bytes(self) -> int:
        """What the store is expected to take, if every trial is simulated."""
        return self.most_trials * self.trial_bytes + self.book_bytes + _METADATA_BYTES

    def check_disk(self, store: Store) -> None:
        """An object store tells no free space."""
        if not store.is_folder:
            return
        path = Path(store.address)
        free = shutil.disk_usage(next(each for each in (path, *path.parents) if os.path.exists(each))).free
        if self.store_bytes > free and store.has("inputs"):
            # What it holds is either this run's already, or is replaced.
            free += patiently(lambda: local_size(store.address), str(store))
        problem = f"the store needs about {in_bytes(self.store_bytes)}, and {store} has {in_bytes(free)} free"
        # How well the book packs is only a guess, which must not stop a run that fits.
        if self.fewest_trials * self.trial_bytes + self.book_bytes // 4 > free:
            raise RunError(f"there is no room: {problem}: free some space, give another --out, or {_FEWER}")
        if self.store_bytes > free:
            warn(f"{problem}, so the run may fill the disk")

    def check_memory(self) -> None:
        """For a run whose tasks are done on this machine."""
        limits = [psutil.virtual_memory().total + psutil.swap_memory().total]
        if hasattr(psutil, "RLIMIT_AS"):
            limits += [psutil.Process().rlimit(kind)[0] for kind in (psutil.RLIMIT_AS, psutil.RLIMIT_DATA)]
        needed, limit = _MEMORY_A_TRIAL * self.fewest_trials, min(each for each in limits if each > 0)
        if needed + psutil.Process().memory_info().rss > limit:
            raise RunError(
                f"{self.fewest_trials:,} trials need over {in_bytes(needed)} of memory beside the book, and a"
                f" process here may use {in_bytes(limit)}: use fewer trials, or a machine with more memory"
            )


def release_memory(facilities: int) -> None:
    """Give freed memory back, if the book's columns are too long to fit in the gaps that it leaves.

    Under the command, Arrow's pool is the C library's, so this takes in what NumPy has freed.
    """
    if facilities > _MOST_FACILITIES_REUSING:
        pa.default_memory_pool().release_unused()


def in_bytes(size: int) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:,.1f} MB"
