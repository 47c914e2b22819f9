"""A stored scenario's trials, held in memory for one deal after another."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from creditdist.arrays import Bools, Floats, Ints
from creditdist.attribution.trials import SomeTrials, check_replay, spare_draws
from creditdist.model.definition import LossModel
from creditdist.risk.sample import Sample, Split
from creditdist.risk.tail import Tail
from creditdist.simulation.sampling.trials import Economy
from creditdist.store.stored_run import StoredRun
from creditdist.studies.desk.circle import Circle

# An amount is small below this share of the loss that halves the tail probability.
_SMALL_AMOUNT = 0.05
# In a book of more obligors than this, a small circle is not worth replaying.
_MANY_OBLIGORS = 2**15
# In numbers. Beyond the first, scores are held in single precision, and beyond the second not at all.
_MOST_DOUBLES, _MOST_HELD = 2**22, 2**25
_FACTORS_AT_ONCE = 2**23


class _Draws(NamedTuple):
    """What some trials (the last axis) start from."""

    scores: NDArray[np.floating[Any]]
    key: NDArray[np.uint64]
    spare: Floats

    def select(self, trials: Any) -> "_Draws":
        return _Draws(*(array[..., trials] for array in self))  # type: ignore[arg-type]


class StoredTrials:
    """`total` has the book's losses. A choice of trials is a mask over those, by block and trial."""

    def __init__(self, run: StoredRun, scenario: str) -> None:
        self._run, self._scenario = run, scenario
        plan, self.total = run.plan(scenario), run.totals(scenario)
        check_replay(plan, self.total.losses)
        self.model, self.seed, self._economy = plan.model, plan.seed, plan.economy
        # The simulator is as large as the book, and only a replay needs it.
        self._plan = replace(plan, simulator=None, economy=_on(plan.economy, np.zeros(1, np.int64)))  # type: ignore[arg-type]
        self._is_drawn = plan.simulator.draws(np.arange(np.count_nonzero(run.book.performing)))
        self._splits: dict[int | None, Split] = {}

    def prepare(self) -> None:
        _ = self._held, self.tail

    @cached_property
    def tail(self) -> Tail:
        return self.total.tail()

    def reaching(self, confidence: float, rise: float) -> tuple[Bools, float]:
        """The trials that may come near VaR if they lose `rise` more, and the least loss that does."""
        floor = self.tail.quantile(4 * (1 - confidence)) - rise
        return self.total.losses >= floor, floor

    def is_small(self, amount: float, confidence: float) -> bool:
        above, var, below = (self.tail.quantile(times * (1 - confidence)) for times in (0.5, 1, 2))
        return amount <= _SMALL_AMOUNT * min(above - var, var - below)

    def replayed(self, circle: Circle, confidence: float) -> Bools:
        """Which of the circle's members have their own stored losses taken out of the trials.

        For the others, a mean or a fresh draw is taken out. That leaves their own luck in the book once more,
        which is negligible where they are small. All are small that the hybrid does not draw by name, and it
        names a whole circle or none of it.
        """
        is_many = len(self._run.book.obligor_table) > _MANY_OBLIGORS
        is_needless = is_many and self.is_small(circle.spans[~circle.is_new].sum(), confidence)
        return self._is_drawn[circle.members] & (not is_needless)

    def some(self, wanted: Bools, circle: Circle, model: LossModel) -> SomeTrials:
        """Their states are on the circle's indexes. `model` has the run's and those that deals add."""
        draws, economy = self._draws(wanted), _on(_extended(self._economy, model), circle.indexes)
        states = economy.states(draws.scores.astype(float, copy=False), draws.key)
        return SomeTrials(states, self.total.losses[wanted], self.total.weights[wanted], draws.spare)

    def own_losses(self, wanted: Bools, members: Ints, shares: Floats) -> Floats:
        """By part and trial. `shares` has each part's share of each of `members`."""
        draws, found = self._draws(wanted), []
        with self._run.unreplaced():
            watched = self._run.plan(self._scenario).simulator.watching(members)
        together = max(_FACTORS_AT_ONCE // (self.model.n_indexes * self._economy.draws), 1)
        for first in range(0, len(draws.key), together):
            own = draws.select(slice(first, first + together))
            log = watched.events(self._economy.states(own.scores.astype(float), own.key.copy()))
            found.append(
                shares @ sparse.csr_array((log.loss, (log.obligor, log.trial)), (len(members), len(own.key)))
            )
        return np.hstack(found)

    def parts(self, dimension: str | None) -> Iterator[Sample]:
        """The losses of each label of a dimension, or of each sector. Each holds until the next comes."""
        margin = None if dimension is None else self._run.dimensions.index(dimension)
        if (split := self._splits.get(margin)) is None:
            blocks, stored = len(self.total), self._run.simulation(self._scenario)
            split = Split(partial(stored.batches, range(blocks), margin), blocks, dimension or "sector")
            if len(split.labels) * self.total.losses.size <= _MOST_HELD:
                self._splits[margin] = split
        return split.parts()

    def _draws(self, wanted: Bools) -> _Draws:
        return self._drawn(wanted) if self._held is None else self._held.select(np.flatnonzero(wanted))

    @cached_property
    def _held(self) -> _Draws | None:
        if (size := self.total.losses.size * self._economy.axes) > _MOST_HELD:
            return None
        draws = self._drawn(np.ones(self.total.losses.shape, bool))
        return draws if size <= _MOST_DOUBLES else draws._replace(scores=draws.scores.astype(np.float32))

    def _drawn(self, wanted: Bools) -> _Draws:
        blocks = []
        for block, own in enumerate(wanted):
            trials = self._plan.trials(block)
            blocks.append(
                _Draws(trials.scores, trials.states.key, spare_draws(self._plan, block)).select(own)
            )
        return _Draws(*(np.concatenate(arrays, axis=-1) for arrays in zip(*blocks, strict=True)))


def _on(economy: Economy, indexes: Ints) -> Economy:
    """The same trials, with just those indexes."""
    law, later = economy.law, economy.later
    law = replace(law, mean=law.mean[indexes], loadings=law.loadings[indexes])
    return replace(economy, law=law, later=later and replace(later, loadings=later.loadings[indexes]))


def _extended(economy: Economy, model: LossModel) -> Economy:
    """With the last indexes of `model`, which the run did not have."""
    if (known := len(economy.law.mean)) == model.n_indexes:
        return economy

    def extended(stored: Floats, own: Floats) -> Floats:
        if np.allclose(own[:known], stored):
            return np.vstack([stored, own[known:]])
        # Another machine chose other principal components, so turn these onto the stored ones.
        left, _, right = np.linalg.svd(own[:known].T @ stored)
        return np.vstack([stored, own[known:] @ left @ right])

    own, law, later = Economy.of(model), economy.law, economy.later
    mean = np.append(law.mean, own.law.mean[known:])
    law = replace(law, mean=mean, loadings=extended(law.loadings, own.law.loadings))
    if later and own.later:
        later = replace(later, loadings=extended(later.loadings, own.later.loadings))
    return replace(economy, law=law, later=later)
