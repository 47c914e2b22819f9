"""Which estimator takes which obligors."""

from collections.abc import Callable

import numpy as np

from creditdist.arrays import Bools, Floats
from creditdist.attribution.moving.book import OutcomeBook
from creditdist.attribution.moving.counted import CountedLosses
from creditdist.attribution.moving.replayed import ReplayedNames
from creditdist.attribution.moving.tabled import TabledNames
from creditdist.risk.tail_weights import TailWeights
from creditdist.simulation.hybrid.simulator import Hybrid
from creditdist.simulation.migration import views
from creditdist.simulation.migration.simulator import Migrating
from creditdist.simulation.plan import Plan

MovingNames = TabledNames | ReplayedNames | CountedLosses


def moving_names(
    book: OutcomeBook,
    plan: Plan,
    losses: Floats,
    weigh: TailWeights,
    step: float,
    is_large: Callable[[Floats, float], Bools],
) -> list[MovingNames]:
    """`losses` are the book's. `is_large` picks names by their amounts and the small amount `step`."""
    own, simulator = book.exposures, plan.simulator
    if isinstance(simulator, Hybrid) and isinstance(simulator.named, Migrating):
        simulator = simulator.named.renumbered(simulator.obligors, simulator.facilities)
    assert isinstance(simulator, Migrating)
    size, lumps = len(own.count), book.stakes / own.count[own.obligor]
    amount = np.bincount(own.obligor, lumps, size) + book.through_guarantees
    # A group is one name.
    name = np.arange(size)
    if own.group is not None and plan.model.group_correlation:
        name = np.unique(np.where(own.group >= 0, size + own.group, name), return_inverse=True)[1]
    large = is_large(np.bincount(name, amount).astype(float), step)[name]
    large[large] = plan.simulator.draws(np.flatnonzero(large))
    # One member cannot be taken out of a pool, but a pool's own luck is less.
    pooled = large & (own.count > 1) & (amount > step)
    replayed, grouped = large & (own.count == 1), np.bincount(name)[name] > 1
    small = (amount > 0) & ~(replayed | pooled)

    parts: list[MovingNames] = [
        ReplayedNames(book, simulator, np.where(chosen, name, -1), losses, weigh)
        for chosen in (replayed & ~grouped, replayed & grouped)
        if chosen.any()
    ]
    if small.any():
        parts.append(TabledNames(book, plan, small, step, losses, weigh))
    if pooled.any():
        parts.append(CountedLosses(book, simulator, lumps * pooled[own.obligor], losses, weigh))
    if (claims := book.claims * small[own.obligor]).any():
        parts.append(CountedLosses(book, views.claims(simulator), claims, losses, weigh))
    return parts
