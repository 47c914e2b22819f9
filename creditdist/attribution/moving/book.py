"""What every estimator here needs to know of the book."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from creditdist.arrays import Bools, Floats, Ints
from creditdist.attribution.large_names import LossTerms, loss_terms
from creditdist.attribution.linked_events import summing
from creditdist.model.definition import Exposures, LossModel
from creditdist.model.links import stakes
from creditdist.model.moves import kinds_of
from creditdist.model.outcomes import OutcomeLosses, outcome_chances
from creditdist.model.outlooks import Traits

_FACILITIES_AT_ONCE = 2**13


@dataclass(frozen=True)
class OutcomeBook:
    """`lgds` are for one unit of each facility. `model` has independent years and no factor condition."""

    exposures: Exposures
    model: LossModel
    losses: OutcomeLosses
    lgds: LossTerms

    @classmethod
    def of(cls, exposures: Exposures, model: LossModel) -> "OutcomeBook":
        model = replace(model, condition=None, horizon=replace(model.horizon, persistence=0.0))
        lgds = loss_terms(np.ones(len(exposures.ead)), exposures.lgd, exposures.lgd_k, model)
        return cls(exposures, model, OutcomeLosses.of(exposures, model), lgds)

    @cached_property
    def chances(self) -> Floats:
        """By obligor and outcome."""
        return outcome_chances(self.exposures, self.model, self.losses.periods)

    @cached_property
    def guarantor(self) -> Ints:
        """By facility, or −1."""
        guarantor = np.full(len(self.exposures.ead), -1)
        if guarantees := self.exposures.guarantees:
            guarantor[guarantees.facility] = guarantees.guarantor
        return guarantor

    @cached_property
    def unguaranteed(self) -> Floats:
        return self.exposures.unguaranteed

    @property
    def guaranteed(self) -> Floats:
        return self.exposures.ead - self.unguaranteed

    @cached_property
    def default_prob(self) -> Floats:
        """By obligor, over the horizon."""
        return np.asarray(self.chances[:, self.losses.grades :].sum(axis=1).clip(0, 1))

    @property
    def claims(self) -> Floats:
        """By facility: what one double default costs at mean LGD, or 0 if there can be none."""
        own, fails = self.exposures, self.default_prob > 0
        possible = fails[own.obligor] & fails[self.guarantor]
        return np.asarray(self.guaranteed * own.lgd * possible / own.count[own.obligor])

    @cached_property
    def through_guarantees(self) -> Floats:
        """By obligor: about what its default adds to a bad trial's loss on guaranteed amounts."""
        own = self.exposures
        whole = replace(own, default_prob=self.default_prob)
        return np.maximum(stakes(whole) - own.amount_of(self.unguaranteed), 0)

    @cached_property
    def _is_one_loan_each(self) -> bool:
        own = self.exposures
        return np.array_equal(own.obligor, np.arange(len(own.count))) and bool((own.count == 1).all())

    def by_obligor(self, losses: Floats) -> Floats:
        """From facilities' losses by outcome. For a pool, one member's."""
        own = self.exposures
        if self._is_one_loan_each:
            return losses
        return np.asarray(summing(own.obligor, len(own.count), 1 / own.count[own.obligor]) @ losses)

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        """The least and the most that each facility can lose."""
        own = self.exposures
        least, most = (own.lgd, own.lgd) if self.model.lgd is None else (own.lgd >= 1, own.lgd > 0)
        return self._extreme(np.minimum, self.unguaranteed * least), self._extreme(np.maximum, own.ead * most)

    @cached_property
    def stakes(self) -> Floats:
        """By facility: the range of its outcomes' losses at mean LGD, and of no loss."""
        own = self.exposures
        least, most = (self._extreme(choice, own.ead * own.lgd) for choice in (np.minimum, np.maximum))
        return np.asarray(np.maximum(most, 0) - np.minimum(least, 0))

    def _extreme(self, choice: np.ufunc, amount: Floats) -> Floats:
        """By facility, among the outcomes that it can have. `amount` is as for `OutcomeLosses.with_lgd`."""
        losses, possible = self.losses, self._possible
        found = np.full(len(amount), np.inf if choice is np.minimum else -np.inf)
        # A few rows at a time, since NumPy is slow to reduce along a short last axis.
        for first in range(0, len(found), _FACILITIES_AT_ONCE):
            own = slice(first, first + _FACILITIES_AT_ONCE)
            by_outcome = OutcomeLosses(losses.fixed[own], losses.balance[own]).with_lgd(amount[own])
            found[own] = choice.reduce(np.where(possible[own], by_outcome, found[first]).T.copy())
        return found

    @cached_property
    def _possible(self) -> Bools:
        """By facility and outcome."""
        return np.take(self.chances > 0, self.exposures.obligor, axis=0)

    def kinds(self, wanted: Bools) -> Ints:
        """By facility: a number that only equal facilities of equal obligors share; −1 if not `wanted`."""
        own, kind = self.exposures, np.full(len(wanted), -1)
        rows = np.flatnonzero(np.isin(own.obligor, own.obligor[wanted]))
        figures = (own.ead, self.unguaranteed, own.lgd, own.lgd_k, self.guarantor)
        by_outcome = np.hstack([self.losses.fixed[rows], self.losses.balance[rows]])
        loan = kinds_of(*(each[rows] for each in figures), *by_outcome.T)[1]
        # Sums of random whole numbers tell sets of loans apart, in whatever order they come.
        holdings = np.zeros(len(own.count), np.int64)
        np.add.at(holdings, own.obligor[rows], np.random.default_rng(0).integers(2**62, size=len(rows))[loan])
        backs, traits = np.full(len(own.count) + 1, -1), Traits(own, self.model)
        backs[self.guarantor] = self.guarantor
        group = own.count if own.group is None else own.group
        alike = (holdings, backs, group, own.count, own.factor, traits.classes, *traits.plain)
        kind[wanted] = kinds_of(loan[wanted[rows]], *(each[own.obligor[wanted]] for each in alike))[1]
        return kind
