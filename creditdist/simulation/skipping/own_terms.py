"""Inside the kernel: the own terms of the obligors that are drawn one by one.

A member's own term is √c η + √(1 − c) ε. In a large group the first member's whole term comes from a score
that the sampler can shift, and η is drawn given that. So the largest can be made to default, whatever c is.
"""

import math

from creditdist.simulation.compiling import called, inlined
from creditdist.simulation.lanes import hashed
from creditdist.simulation.simulator import States
from creditdist.simulation.skipping.hazard import normal_cdf
from creditdist.simulation.skipping.race import first_ring
from creditdist.simulation.skipping.sieve import UNIFORM_BITS
from creditdist.simulation.variates import STEP, U, lower_quantile, random_bits, tabulated_normal, uniform


@inlined
def member_key(bucket_key: U, place: int) -> U:
    return random_bits(bucket_key + U(place + 1) * STEP)


@inlined
def lies_below(trial_key: U, key: U, score: float) -> bool:
    """Whether the member's uniform number is below Φ(score)."""
    leading = float(hashed(trial_key, key) >> U(32 - UNIFORM_BITS))
    return (leading + uniform(trial_key ^ key)) * 2.0**-UNIFORM_BITS < normal_cdf(score)


@called
def scored_term(states: States, row: int, start: float, end: float, trial: U, stream: U) -> float:
    """The first member's term, where the bucket is a large name or has a share of a race."""
    if end == 0:
        return float(states.own_scores[row, trial])
    return clocked_score(first_ring(states, row, start, end, trial, stream))


@inlined
def clocked_score(clock: float) -> float:
    """The inverse of `clock_of`."""
    return normal_score(-math.expm1(-clock), math.exp(-clock))


@inlined
def normal_score(below: float, above: float) -> float:
    """Φ⁻¹, from a probability and its complement."""
    term = lower_quantile(max(min(below, above), 2.0**-64))
    return term if below < above else -term


@inlined
def shared_given(first: float, stream: U, correlation: float) -> float:
    """√c η, given the first member's term. Its counter lies ahead of the stream's start, and LGDs' behind."""
    draw = tabulated_normal(random_bits(stream + STEP))
    return correlation * first + math.sqrt(correlation * (1 - correlation)) * draw


@inlined
def member_defaults(trial_key: U, key: U, room: float, steepness: float) -> bool:
    """`room` is Φ⁻¹ of the conditional PD less √c η, and `steepness` 1 / √(1 − c), or 0 where c is 1."""
    return room > 0 if steepness == 0 else lies_below(trial_key, key, room * steepness)


@inlined
def steepness_of(correlation: float) -> float:
    return 0.0 if correlation == 1 else 1 / math.sqrt(1 - correlation)
