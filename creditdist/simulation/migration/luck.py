"""Inside the kernel: a name's own term, where a score that the sampler can shift decides it.

Over yearly draws the score sets an exponential clock, which each year's hazard of default runs down. The
year in which it rings gets the term of a default, and any other a fresh term above the default threshold.
Each year's term is so a standard normal, whatever went before.
"""

import math

from creditdist.model.stochastic_correlation import SCORE_REACH, SCORE_STEP
from creditdist.simulation.compiling import called, inlined
from creditdist.simulation.migration.layout import MovingBook
from creditdist.simulation.simulator import States
from creditdist.simulation.skipping.lookup import between, locate, split
from creditdist.simulation.skipping.own_terms import clocked_score, normal_score
from creditdist.simulation.skipping.race import clock_of, first_ring
from creditdist.simulation.variates import STEP, U, uniform


@inlined
def slope_in(book: MovingBook, name: int, states: States, draw: int, trial: int) -> float:
    slope: float = book.names.slope[name]
    if not len(book.tables.slopes):
        return slope
    score = states.correlation_scores[draw, book.names.factor[name], trial]
    return between(book.tables.slopes, split(slope), locate(score, SCORE_REACH, SCORE_STEP))


@inlined
def conditional_line(
    book: MovingBook, name: int, states: States, draw: int, trial: int
) -> tuple[float, float]:
    """a and b: the latent variable lies below a threshold if the own term lies below a × threshold + b."""
    slope = slope_in(book, name, states, draw, trial)
    factor = states.factors[draw, book.names.factor[name], trial]
    return math.sqrt(1 + slope * slope) * states.scale[draw, trial], -slope * factor


@called
def first_clock(book: MovingBook, circle: int, states: States, trial: int) -> float:
    row, start, end = (
        book.circles.large_name[circle],
        book.circles.race[circle, 0],
        book.circles.race[circle, 1],
    )
    if end == 0:
        return clock_of(states.own_scores[row, trial])
    stream = states.key[trial] ^ book.names.key[book.circles.start[circle]]
    return first_ring(states, row, start, end, U(trial), stream)


@called
def clocked_term(clock: float, hazard: float, stream: U) -> tuple[float, float]:
    """The year's term, and the clock for the next year."""
    fresh = uniform(stream - STEP)
    if clock < hazard:
        return clocked_score(clock), -math.log(fresh)
    above = math.exp(-hazard) * fresh
    return normal_score(1 - above, above), clock - hazard
