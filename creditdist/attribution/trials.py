"""A stored scenario's trials, drawn again for those that matter."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from creditdist.arrays import Floats, Ints
from creditdist.attribution.normal import normal_cdf
from creditdist.errors import RunError
from creditdist.model.conditional import ConditionalPds
from creditdist.model.definition import BetaLgd
from creditdist.model.grids import bilinear, neighbours
from creditdist.model.lgd import DRAW_REACH, FACTOR_REACH, RANK_REACH, recovery_ranks
from creditdist.risk.tail_weights import TailWeights
from creditdist.simulation.plan import Plan
from creditdist.simulation.simulator import States

# Apart from the streams of the blocks and of the pilot.
_LGD_STREAM = 8
_CHECKED_TRIALS = 32
_MOST_ROW_TRIALS, _FEWEST_TRIALS = 2**29, 2**12
_IS_SPARING = ContextVar("is_sparing", default=False)


@dataclass(frozen=True)
class SomeTrials:
    """Trials of a few blocks. `losses` are the whole book's."""

    states: States
    losses: Floats
    weights: Floats
    # A spare standard normal draw for each trial, for the LGD of a default that is only supposed.
    spare: Floats

    @classmethod
    def draw(cls, plan: Plan, losses: Floats, blocks: range, floor: float) -> "SomeTrials":
        """The trials of `blocks` that lose at least `floor`. `losses` is by block and trial."""
        states, figures = [], []
        for block in blocks:
            trials, own = plan.trials(block), np.flatnonzero(losses[block] >= floor)
            states.append(trials.states.select(own))
            figures.append((losses[block, own], trials.weights[own], spare_draws(plan, block)[own]))
        joined = States(*(np.concatenate(arrays, axis=-1) for arrays in zip(*states, strict=True)))
        return cls(joined, *(np.concatenate(arrays) for arrays in zip(*figures, strict=True)))

    def reaching(self, floor: float) -> "SomeTrials":
        return self.select(np.flatnonzero(self.losses >= floor))

    def select(self, own: Ints) -> "SomeTrials":
        figures = (self.losses, self.weights, self.spare)
        return SomeTrials(self.states.select(own), *(array[own] for array in figures))

    def in_runs(self, size: int) -> Iterator["SomeTrials"]:
        for first in range(0, len(self.losses), size):
            yield self.select(np.arange(first, min(first + size, len(self.losses))))

    def thinned(self, share: float, weigh: TailWeights, largest: float) -> "SomeTrials":
        """About that `share` of them. Each stays with a chance that follows its part in the tail's sums, with
        or without the `largest` amount added, and then counts for more.
        """
        if share >= 1 or not len(self.losses):
            return self
        parts = weigh.few(self.losses + np.array([[0], [largest]])) * self.weights
        parts /= np.maximum(parts.sum(axis=-1, keepdims=True), 1e-300)
        size = np.sqrt((parts**2).sum(axis=(0, 1)))
        chance = np.clip(share * size / (size.mean() or 1), share / 10, 1)
        kept = np.flatnonzero(special.ndtr(self.spare) < chance)
        return replace(self, weights=self.weights / chance).select(kept)

    def default_probs(self, obligors: ConditionalPds, factor: int | Ints) -> Floats:
        """By obligor and trial. The obligors are on one factor, or each has its own."""
        return normal_cdf(self.default_scores(obligors, factor))

    def default_scores(self, obligors: ConditionalPds, factor: int | Ints) -> Floats:
        scores = self.states.correlation_scores
        return obligors.scores(
            self.states.factors[factor], self.states.scale, scores[factor] if len(scores) else None
        )

    def supposed_lgds(self, curves: Floats, link: BetaLgd | None, factor: int) -> Floats:
        """The LGD that a default on this factor would have, by curve and trial; all 1 under fixed LGD."""
        if link is None:
            return np.ones((1, len(self.losses)))
        return along_grid(curves, supposed_ranks(link, self.states.factors[factor], self.spare), RANK_REACH)


def spare_draws(plan: Plan, block: int) -> Floats:
    return np.random.default_rng([plan.seed, _LGD_STREAM, block]).standard_normal(plan.block_size)


def affordable_share(rows: int, trials: int) -> float:
    """Of the tail's `trials`, for a table that works out so many `rows` in each."""
    affordable = 0 if _IS_SPARING.get() else _MOST_ROW_TRIALS / max(rows, 1)
    return min(max(affordable, _FEWEST_TRIALS) / trials, 1.0)


@contextmanager
def sparingly() -> Iterator[None]:
    """Estimators that are made in this block read the fewest trials that serve. Their errors allow for it."""
    token = _IS_SPARING.set(True)
    try:
        yield
    finally:
        _IS_SPARING.reset(token)


def supposed_ranks(link: BetaLgd, factor: Floats, draws: Floats) -> Floats:
    """Recovery ranks' scores, from the factor's values and standard normal draws."""
    ranks = recovery_ranks(link)
    row = grid_position(factor, FACTOR_REACH, ranks.shape[0])
    return bilinear(ranks, row, grid_position(draws, DRAW_REACH, ranks.shape[1]))


def check_replay(plan: Plan, losses: Floats) -> None:
    """Refuse to pair stored losses with other trials than theirs, as another library version might draw."""
    block = int(losses.max(axis=1).argmax())
    largest = np.argsort(losses[block])[-_CHECKED_TRIALS:]
    again = (
        plan.simulator.losses(plan.trials(block).states.select(largest)).reshape(-1, len(largest)).sum(axis=0)
    )
    stored = losses[block, largest]
    # Rounding on another processor may change a default now and then.
    if np.sum(~np.isclose(again, stored, rtol=1e-6, atol=0)) > np.count_nonzero(stored) // 4:
        raise RunError(
            "this installation draws other trials than those in the store: use the library versions in the"
            " store's attributes, or run again with --overwrite"
        )


def along_grid(table: Floats, values: Floats, reach: float) -> Floats:
    """Every row of a table whose columns run evenly from −reach to reach, at each of `values`."""
    below, above, up = neighbours(grid_position(values, reach, table.shape[1]), table.shape[1])
    return np.asarray(table[:, below] * (1 - up) + table[:, above] * up)


def grid_position(values: Floats, reach: float, size: int) -> Floats:
    return np.asarray((np.clip(values, -reach, reach) + reach) * ((size - 1) / (2 * reach)))
