"""Whether the blocks follow from their plans, and the cube from the blocks."""

import numpy as np
import xarray as xr

from creditdist.arrays import Floats
from creditdist.engine.checks.findings import Verification, comparison, near_in_all
from creditdist.engine.cube import build_cube
from creditdist.engine.groups import result_groups
from creditdist.engine.reduction import reduce_scenario
from creditdist.engine.stopping import Outcome
from creditdist.store.provenance import is_from_here
from creditdist.store.stored_run import StoredRun

# Where last digits differ, now and then that tips a default.
_TOLERANCE, _TIPPED_TRIALS = 1e-9, 0.002
# With the errors, these depend on an estimator that a release may improve. Each adds up to its `total_`.
_SHARED_OUT = ("value_at_risk", "expected_shortfall", "economic_capital")


def recompute_blocks(run: StoredRun, sample: int | None, found: Verification) -> None:
    for index, simulation in enumerate(run.manifest.simulations):
        stored = run.simulation_at(index)
        for block in np.random.default_rng().permutation(run.blocks)[:sample].tolist():
            anew, one = stored.simulate(block), range(block, block + 1)
            kept = [next(stored.batches(one, margin)) for margin in (None, *range(len(stored.margins)))]
            agree = comparison(stored.record(block), _nearly_same_trials, found)
            found.recomputed += 1
            pairs = zip(
                (kept[0].weights, *(each.losses for each in kept)),
                (anew.weights, anew.losses, *anew.margins),
                strict=True,
            )
            if not all(agree(*pair) for pair in pairs):
                found.problems.append(f"block {block} of {simulation.name!r} is not what its plan gives")


def recompute_cube(run: StoredRun, found: Verification) -> None:
    manifest = run.manifest
    simulations = {index: run.simulation_at(index) for index in range(len(manifest.simulations))}
    reduced = [
        reduce_scenario(each, simulations, manifest.confidence, run.blocks) for each in manifest.scenarios
    ]
    anew = build_cube(manifest, Outcome(run.blocks, None), reduced)
    origins = [manifest.attributes, *(each.origin or manifest.attributes for each in manifest.scenarios)]
    agree = comparison(min(origins, key=is_from_here), near_in_all, found)
    found.cube_recomputed = True
    excused = []
    for name in map(str, anew.variables):
        stored = name in run.cube.variables
        if stored and agree(run.cube[name].values, anew[name].values):
            continue
        if run.other_version is None or (stored and not _may_be_an_older_estimate(run.cube, name)):
            found.problems.append(f"the cube's {name} is not what the blocks give")
        elif stored:
            excused.append(name)
    for group, figures in result_groups(manifest, reduced):
        kept = run.group(group)
        for key, values in figures.variables.items():
            if key in kept.variables and agree(kept[key].values, values.values):
                continue
            if run.other_version is None:
                found.problems.append(f"{group}/{key} is not what the blocks give")
            else:
                excused.append(f"{group}/{key}")
    if excused:
        found.not_compared.append(
            f"the cube's {', '.join(excused)}: creditdist {run.other_version} estimated them in another way"
        )


def _may_be_an_older_estimate(cube: xr.Dataset, name: str) -> bool:
    if name in _SHARED_OUT:
        return near_in_all(cube[name].sum("sector", skipna=False).values, cube[f"total_{name}"].values)
    return name.endswith("_se") or name == "tail_trials"


def _nearly_same_trials(stored: Floats, anew: Floats) -> bool:
    differs = ~np.isclose(stored, anew, rtol=_TOLERANCE, atol=0).reshape(-1, stored.shape[-1]).all(axis=0)
    return int(differs.sum()) <= max(1, _TIPPED_TRIALS * stored.shape[-1])
