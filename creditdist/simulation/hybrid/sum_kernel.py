"""The hot loops of making a hybrid: picking the obligors that stand for all, and adding up weights."""

from typing import NamedTuple

import numpy as np

from creditdist.arrays import Bools, Floats, Ints
from creditdist.simulation.compiling import inlined, kernel
from creditdist.simulation.hybrid.layout import ALL_SUMS, DOUBT, GROSS, MEAN, SPLIT, THIRD, VARIANCE
from creditdist.simulation.variates import U


class Owners(NamedTuple):
    """Some obligors, whose facilities run from `start`. See `Lumps` for the rest."""

    start: Ints
    members: Floats
    stake: Floats
    tied: Floats
    unlike: Floats


@kernel
def eliminate(matrix: Floats, pivot_row: Floats, column: int) -> int:
    """Clear the `column` with multiples of the `pivot_row`, and return the row of the largest entry."""
    largest, found = np.int64(0), 0
    for row in range(len(matrix)):
        values, multiple, own = matrix[row], matrix[row, column], np.int64(0)
        for at in range(len(values)):
            values[at] -= multiple * pivot_row[at]
            # Sizes compare as their bits do, and a loop over those is vectorised.
            own = np.maximum(own, np.float64(abs(values[at])).view(np.int64))
        if own > largest:
            largest, found = own, row
    return found


@kernel
def add_facilities(
    owners: Owners,
    losses: Floats,
    spreads: Floats,
    cells: Ints,
    is_split: Bools,
    readings: Floats,
    room: tuple[Floats, Floats],
    sums: Floats,
) -> None:
    """`sums` is by cell, reading, and then each sum's outcomes followed by the pairs.

    `losses` and their `spreads` are one pool member's, by facility and outcome. `cells` is by split and
    facility, `is_split` by split and owner, and `readings` by reading and owner. A facility's variance is its
    covariance with its obligor's loss, so that those of any split add up.
    """
    size, (whole, terms) = losses.shape[1], room
    for owner in range(len(owners.members)):
        first, last = owners.start[owner], owners.start[owner + 1]
        for outcome in range(size):
            loss, spread = 0.0, 0.0
            for facility in range(first, last):
                loss, spread = loss + losses[facility, outcome], spread + spreads[facility, outcome]
            whole[0, outcome], whole[1, outcome] = loss, spread
        for facility in range(first, last):
            _fill_terms(owners, owner, losses[facility], spreads[facility], whole, terms)
            for split in range(len(cells)):
                for outcome in range(size):
                    terms[SPLIT * size + outcome] = (
                        abs(terms[VARIANCE * size + outcome]) * is_split[split, owner]
                    )
                cell = sums[U(cells[split, facility])]
                if size == 1:
                    _add_seven(readings, owner, terms, cell)
                    continue
                for reading in range(len(readings)):
                    weight, target = readings[reading, owner], cell[reading]
                    for at in range(len(terms)):
                        target[at] += weight * terms[at]


@inlined
def _fill_terms(
    owners: Owners, owner: int, losses: Floats, spreads: Floats, whole: Floats, terms: Floats
) -> None:
    size, count, tied = len(losses), owners.members[owner], owners.tied[owner]
    # Its group's covariances lie between none and `tied` times its own variance. Half is drawn.
    widened, pair = count * (1 + tied / 2), ALL_SUMS * size
    for one in range(size):
        square = losses[one] * whole[0, one] + spreads[one] * whole[1, one]
        terms[MEAN * size + one], terms[GROSS * size + one] = count * losses[one], count * abs(losses[one])
        terms[VARIANCE * size + one] = widened * square
        terms[THIRD * size + one] = count * abs(square) * owners.stake[owner] * (1 + tied) ** 2
        terms[DOUBT * size + one] = count * abs(square) * (tied / 2 + owners.unlike[owner])
        for other in range(one + 1):
            twice = losses[other] * whole[0, one] if other < one else 0.0
            terms[pair] = -widened * (losses[one] * whole[0, other] + twice)
            pair += 1


@inlined
def _add_seven(readings: Floats, owner: int, terms: Floats, cell: Floats) -> None:
    """With one outcome. A loop this short is quicker with its length known."""
    held = terms[0], terms[1], terms[2], terms[3], terms[4], terms[5], terms[6]
    for reading in range(len(readings)):
        weight = readings[reading, owner]
        for at in range(ALL_SUMS + 1):
            cell[reading, at] += weight * held[at]
