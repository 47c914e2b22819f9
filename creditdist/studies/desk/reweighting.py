"""How a book's EL would move, if deals changed the weights of `all` in a factor stress."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from creditdist.arrays import Floats, Ints
from creditdist.model.definition import FactorCondition
from creditdist.scenarios.case import Case
from creditdist.scenarios.factor_stress import after_condition, factor_exposures

_SAMPLE = 1_000


@dataclass(frozen=True)
class Reweighting:
    """`sample` has some obligors before the factor stress, and `losses` the stressed EL that each stands for.

    `weights` are the whole book's, and make the index at `position` in the `condition`.
    """

    sample: Case
    losses: Floats
    weights: Floats
    condition: FactorCondition
    position: int

    @classmethod
    def of(
        cls,
        whole: Case,
        losses: Floats,
        condition: FactorCondition,
        position: int,
        shocked: Callable[[Ints], tuple[Case, Ints]],
    ) -> "Reweighting":
        """`losses` is by row. `shocked` gives a case with the obligors asked for, and lists all it has."""
        book, own = whole.book, whole.exposures
        # The factors' moves mostly cancel, so each must have its due share of the sample.
        order = np.flatnonzero(book.performing)[np.lexsort((own.default_prob, own.factor))]
        running = np.cumsum(np.bincount(book.obligor, losses.clip(min=0))[order])
        share = running[-1] / _SAMPLE
        picked = order[np.searchsorted(running, (np.arange(_SAMPLE) + 0.5) * share)]
        sample, obligors = shocked(np.unique(picked))
        stood_for = share * np.bincount(np.searchsorted(obligors, picked), minlength=len(obligors))
        return cls(sample, stood_for, factor_exposures(whole), condition, position)

    def moved(self, added: Floats) -> float:
        """With so much more exposure to each factor."""
        weights, indices = self.weights + added, self.condition.indices.copy()
        indices[self.position] = weights / np.sqrt(weights @ self.sample.model.factor_correlation @ weights)
        old, new = (
            after_condition(self.sample, each).book.values("pd")
            for each in (self.condition, replace(self.condition, indices=indices))
        )
        return float(self.losses @ np.divide(new - old, old, out=np.zeros_like(old), where=old > 0))
