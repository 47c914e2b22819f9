"""One score, which the sampler can shift, decides when the first of many rare, large names defaults.

The first rings of a race's buckets are independent exponentials. Run each bucket's time at its own share of
the race's speed: then the first ring of all comes at an exponential time, which the score gives; it falls to
a bucket by those shares; and every other bucket waits a fresh exponential time from there. That is exact.
"""

import math

from creditdist.simulation.compiling import called, inlined
from creditdist.simulation.simulator import States
from creditdist.simulation.skipping.hazard import normal_cdf
from creditdist.simulation.skipping.layout import KernelBook
from creditdist.simulation.variates import STEP, U, binomial, exponential, random_bits, uniform


@inlined
def clock_of(score: float) -> float:
    """−log(1 − Φ): a standard exponential from a normal score, and the hazard that reaches that score."""
    return -math.log1p(-normal_cdf(score)) if score < 0 else -math.log(normal_cdf(-score))


@called
def first_ring(states: States, race: int, start: float, end: float, trial: U, stream: U) -> float:
    """The time of the first ring, a standard exponential, of a bucket with that share of the race."""
    first = clock_of(states.own_scores[race, trial])
    wins = start <= uniform(states.key[trial] + STEP * U(race + 1)) < end
    return float(first * (end - start) + (0.0 if wins else exponential(random_bits(~stream))))


@inlined
def bucket_ring(book: KernelBook, bucket: int, states: States, trial: U, stream: U) -> float:
    start, end = book.buckets.race[bucket, 0], book.buckets.race[bucket, 1]
    return first_ring(states, book.buckets.large_name[bucket], start, end, trial, stream)


@called
def pool_defaults(book: KernelBook, bucket: int, states: States, trial: U, stream: U, score: float) -> float:
    """How many of a racing pool default, at the conditional PD Φ(score)."""
    size = book.buckets.pool_size[bucket]
    clock = bucket_ring(book, bucket, states, trial, stream) / size
    if -math.expm1(-clock) >= normal_cdf(score):
        return 0.0
    return 1 + binomial(stream, size - 1, max(1 - normal_cdf(-score) * math.exp(clock), 0.0))
