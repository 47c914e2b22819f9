"""From one date's provisions to the next's, by stage."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from creditdist.arrays import Bools, Floats, Ints
from creditdist.provisioning.staging import STAGES
from creditdist.variables import MOVEMENT, described

STEPS = (
    *("opening", "new", "repaid"),
    *(f"transfers to stage {stage}" for stage in STAGES),
    *("exposure changes", "remeasured on transfer", "risk changes", "closing"),
)


@dataclass(frozen=True)
class Position:
    """By loan, on one date."""

    stage: Ints
    exposure: Floats
    ecl: Floats


def movement(opening: Position, closing: Position, partner: Ints) -> xr.Dataset:
    """`partner` is each opening loan's place among the closing ones, or −1.

    A loan that stays first takes its opening amounts to its new stage. Its ECL then follows its exposure at
    the opening coverage. The rest is remeasurement if it changed stage, and otherwise a change in risk.
    """
    before = np.flatnonzero(partner >= 0)
    after, new = partner[before], np.ones(len(closing.stage), bool)
    new[after] = False
    source, target = opening.stage[before], closing.stage[after]

    def steps(old: Floats, now: Floats, grown: Floats) -> Floats:
        carried, rest = old[before], now[after] - grown
        transfers = (
            _by_stage(target, carried, moved) - _by_stage(source, carried, moved)
            for moved in ((target == stage) & (source != stage) for stage in STAGES)
        )
        return np.array(
            [
                _by_stage(opening.stage, old),
                _by_stage(closing.stage, now, new),
                _by_stage(opening.stage, -old, partner < 0),
                *transfers,
                _by_stage(target, grown - carried),
                _by_stage(target, rest, source != target),
                _by_stage(target, rest, source == target),
                _by_stage(closing.stage, now),
            ]
        )

    was, now = opening.exposure[before], closing.exposure[after]
    # A line that had no exposure has no coverage, so all its change is due to exposure.
    grown = np.where(was > 0, opening.ecl[before] * (now / np.where(was > 0, was, 1)), closing.ecl[after])
    ones = np.ones(len(opening.stage)), np.ones(len(closing.stage)), np.ones(len(before))
    figures = {
        "ecl": steps(opening.ecl, closing.ecl, grown),
        "exposure": steps(opening.exposure, closing.exposure, now),
        "facilities": steps(*ones).astype(np.int64),
    }
    variables = {name: (("step", "stage"), own, described(name, MOVEMENT)) for name, own in figures.items()}
    return xr.Dataset(variables, {"step": np.array(STEPS, object), "stage": list(STAGES)})


def _by_stage(stage: Ints, amounts: Floats, rows: Bools | slice = slice(None)) -> Floats:
    return np.asarray(np.bincount(stage[rows] - 1, amounts[rows], len(STAGES)), float)
