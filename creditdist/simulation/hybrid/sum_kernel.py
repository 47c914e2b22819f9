"""The hot loops of making a hybrid: picking the obligors that stand for all, and adding up weights."""

from typing import NamedTuple

import numpy as np

from creditdist.arrays import Floats, Ints
from creditdist.simulation.compiling import inlined, kernel
from creditdist.simulation.hybrid.layout import ALL_SUMS, DOUBT, GROSS, MEAN, THIRD, VARIANCE, Amounts
from creditdist.simulation.variates import U


class Owners(NamedTuple):
    """Some obligors. `readings` is by reading and obligor; see `Lumps` for the others."""

    members: Floats
    stake: Floats
    tied: Floats
    unlike: Floats
    readings: Floats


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
    owners: Owners, owner: Ints, own: Amounts, partners: Amounts, cells: Ints, terms: Floats, sums: Floats
) -> None:
    """`sums` is by cell, reading, and then each sum's outcomes followed by the pairs, as `terms` is.

    `cells` is by split and facility. A facility's variance is the covariance of its `own` loss with that of
    its `partners`.
    """
    readings = owners.readings
    for facility in range(len(owner)):
        at = U(owner[facility])
        _fill_terms(owners, at, own, partners, facility, terms)
        for split in range(len(cells)):
            cell = sums[U(cells[split, facility])]
            if len(terms) == ALL_SUMS + 1:
                _add_one_outcome(readings, at, terms, cell)
                continue
            for reading in range(len(readings)):
                weight, target = readings[reading, at], cell[reading]
                for term in range(len(terms)):
                    target[term] += weight * terms[term]


@inlined
def _fill_terms(
    owners: Owners, owner: U, own: Amounts, partners: Amounts, facility: int, terms: Floats
) -> None:
    losses, others, count, tied = (
        own.means[facility],
        partners.means[facility],
        owners.members[owner],
        owners.tied[owner],
    )
    # Its group's covariances lie between none and `tied` times its own variance. Half is drawn.
    size, widened = len(losses), count * (1 + tied / 2)
    pair = ALL_SUMS * size
    for one in range(size):
        square = (
            losses[one] * others[one] + own.deviations[facility, one] * partners.deviations[facility, one]
        )
        terms[MEAN * size + one], terms[GROSS * size + one] = count * losses[one], count * abs(losses[one])
        terms[VARIANCE * size + one] = widened * square
        terms[THIRD * size + one] = count * abs(square) * owners.stake[owner] * (1 + tied) ** 2
        terms[DOUBT * size + one] = count * abs(square) * (tied / 2 + owners.unlike[owner])
        for other in range(one + 1):
            twice = losses[other] * others[one] if other < one else 0.0
            terms[pair] = -widened * (losses[one] * others[other] + twice)
            pair += 1


@inlined
def _add_one_outcome(readings: Floats, owner: U, terms: Floats, cell: Floats) -> None:
    """A loop this short is quicker with its length known."""
    held = terms[0], terms[1], terms[2], terms[3], terms[4], terms[5]
    for reading in range(len(readings)):
        weight = readings[reading, owner]
        for at in range(ALL_SUMS + 1):
            cell[reading, at] += weight * held[at]
