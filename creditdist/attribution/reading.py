"""Reading facilities' figures off a table, as weighted sums of its rows, and summing their errors."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from creditdist.arrays import Bools, Floats, Ints
from creditdist.risk.tail_weights import BATCHES, MOST_OTHER_PLACES
from creditdist.simulation.compiling import kernel

# A table's columns: for VaR and then ES, a value and its deviations; then `TailWeights.contributions`' moves.
_MEASURES = 2
FIGURES = _MEASURES * (1 + BATCHES)
COLUMNS = FIGURES + MOST_OTHER_PLACES


class Stencils(NamedTuple):
    """Weights that are a product, of one for a node of a grid and one for a row of that node. Written out as
    a sparse matrix, they would take longer to make than to use. Their tables have no moves.

    The last axis of `place`, `across`, `rows`, `low` and `high` runs over the facilities at the positions
    `own`. Corner c has the weight `across[c]`, and its node's rows start at `starts[place + around[c]]`.
    Within a node, term t has the weight `low[t]` on the row `rows[t]`, and `high[t]` on that `step` later.
    """

    own: Ints
    starts: Ints
    place: Ints
    around: Ints
    across: Floats
    rows: Ints
    step: int
    low: Floats
    high: Floats


def add_rows(read: Floats, weights: Stencils | sparse.csr_array, table: Floats) -> None:
    """Add `weights` @ `table` to `read`."""
    if isinstance(weights, Stencils):
        _add_stencils(read, table, *_contiguous(weights))
    elif len(rows := np.flatnonzero(np.diff(weights.indptr))):
        read[rows] += weights[rows] @ table


def add_values(
    values: Floats, sums: Floats, sector: Ints, weights: Stencils | sparse.csr_array, table: Floats
) -> None:
    """Add the measures' own columns of `weights` @ `table` to `values`, and all `FIGURES` to the `sums` of
    each facility's `sector`. It is quickest for facilities in the order of their sectors.
    """
    if isinstance(weights, Stencils):
        _add_stencil_values(values, sums, sector, np.zeros(len(table)), table, *_contiguous(weights))
    elif len(rows := np.flatnonzero(np.diff(weights.indptr))):
        read = weights[rows] @ table
        values[rows] += read[:, : FIGURES : 1 + BATCHES]
        _add_by_group(sums, sector[rows], read)


def _contiguous(weights: Stencils) -> list[Any]:
    return [each if isinstance(each, int) else np.ascontiguousarray(each) for each in weights]


@kernel
def _add_stencils(
    read: Floats,
    table: Floats,
    own: Ints,
    starts: Ints,
    place: Ints,
    around: Ints,
    across: Floats,
    rows: Ints,
    step: int,
    low: Floats,
    high: Floats,
) -> None:
    for at in range(len(own)):
        sums = read[own[at]]
        for corner in range(len(around)):
            start = starts[place[at] + around[corner]]
            for term in range(len(rows)):
                below, above = across[corner, at] * low[term, at], across[corner, at] * high[term, at]
                if below != 0 or above != 0:
                    first, second = table[start + rows[term, at]], table[start + rows[term, at] + step]
                    for column in range(FIGURES):
                        sums[column] += below * first[column] + above * second[column]


@kernel
def _add_stencil_values(
    values: Floats,
    sums: Floats,
    sector: Ints,
    totals: Floats,
    table: Floats,
    own: Ints,
    starts: Ints,
    place: Ints,
    around: Ints,
    across: Floats,
    rows: Ints,
    step: int,
    low: Floats,
    high: Floats,
) -> None:
    """`totals` gathers a sector's weights on each row of the table, which is then read whole just once."""
    for at in range(len(own)):
        value_at_risk, shortfall = 0.0, 0.0
        for corner in range(len(around)):
            start = starts[place[at] + around[corner]]
            for term in range(len(rows)):
                below, above = across[corner, at] * low[term, at], across[corner, at] * high[term, at]
                if below != 0 or above != 0:
                    first, second = start + rows[term, at], start + rows[term, at] + step
                    totals[first] += below
                    totals[second] += above
                    value_at_risk += below * table[first, 0] + above * table[second, 0]
                    shortfall += below * table[first, 1 + BATCHES] + above * table[second, 1 + BATCHES]
        values[own[at], 0] += value_at_risk
        values[own[at], 1] += shortfall
        if at + 1 < len(own) and sector[own[at + 1]] == sector[own[at]]:
            continue
        summed = sums[sector[own[at]]]
        for row in range(len(totals)):
            if totals[row] != 0:
                for column in range(FIGURES):
                    summed[column] += totals[row] * table[row, column]
                totals[row] = 0.0


@kernel
def _add_by_group(sums: Floats, group: Ints, read: Floats) -> None:
    for at in range(len(group)):
        own, row = sums[group[at]], read[at]
        for column in range(FIGURES):
            own[column] += row[column]


@kernel
def fill_errors(
    errors: Floats,
    group: Ints,
    ends: Bools,
    read: Floats,
    shares: Floats,
    gaps: Floats,
    sector: Ints,
    sums: Floats,
) -> None:
    """The errors, by group and measure, of the groups whose last facility is among these, as `ends` marks.

    Facilities come in the order of their `group`, and `sums` carries what an unfinished one has so far. Each
    takes its `shares`, by measure, of its `sector`'s `gaps`.
    """
    for at in range(len(group)):
        row = read[at]
        for column in range(COLUMNS):
            sums[column] += row[column]
        for measure in range(_MEASURES):
            deviations, gap = sums[measure * (1 + BATCHES) + 1 :], gaps[sector[at], measure]
            for batch in range(BATCHES):
                deviations[batch] += shares[at, measure] * gap[batch]
        if not ends[at]:
            continue
        for measure in range(_MEASURES):
            deviations, squares = sums[measure * (1 + BATCHES) + 1 :], 0.0
            for batch in range(BATCHES):
                squares += deviations[batch] ** 2
            errors[group[at], measure] = np.sqrt(squares / (BATCHES * (BATCHES - 1)))
        # In a lumpy book, other names default wherever else VaR may lie. Two errors must reach them.
        for column in range(FIGURES, COLUMNS):
            errors[group[at], 0] = max(errors[group[at], 0], abs(sums[column]) / 2)
        for column in range(COLUMNS):
            sums[column] = 0.0
