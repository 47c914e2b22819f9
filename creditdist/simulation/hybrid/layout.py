"""The arrays that the hybrid's kernels read."""

from typing import NamedTuple

from creditdist.arrays import Floats, Ints

# The sums that are kept for each row of the losses. A stored plan has only the first two; the others bound
# its bias. `THIRD` is at least the third cumulant's size, and the variance may be out by `DOUBT`. `GROSS` is
# the mean with gains counted as losses.
MEAN, VARIANCE, THIRD, DOUBT, GROSS = range(5)
DRAWN_SUMS, ALL_SUMS = 2, 5


class Movers(NamedTuple):
    """Kinds of obligor. `thresholds` has the axes of `Moves.worse`, and `slope` is as `Members.slope`."""

    thresholds: Floats
    slope: Floats


class Outcomes(NamedTuple):
    """An obligor ends in one of `grades` (none without migration), or defaults in one of `periods`.

    Where recoveries follow the economy, a default's chance is shared among a few levels of the factor, by the
    `shapes`, which are by level and on `FACTOR_GRID`. `slopes` is as `Tables.slopes`.
    """

    years: int
    grades: int
    periods: int
    shapes: Floats
    slopes: Floats


class Amounts(NamedTuple):
    """One pool member's losses, by facility and outcome. Only a random LGD gives them `deviations`."""

    means: Floats
    deviations: Floats


class Stratum(NamedTuple):
    """The small names that start in one `grade`, as weights on a few `movers`.

    A cell is those of one index (`factor`) in one `row` of the losses, as they stand at the end of its
    `year`. Cells are in order of index and year. `weights` is by cell, sum, mover and outcome. `pairs`, by
    cell, mover and pair of outcomes, gives the squares of the names' means, which the variance leaves out.
    """

    grade: int
    movers: Movers
    factor: Ints
    year: Ints
    row: Ints
    weights: Floats
    pairs: Floats
