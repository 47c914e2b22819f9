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

    def by_obligor(self, losses: Floats) -> Floats:
        """From facilities' losses by outcome. For a pool, one member's."""
        own = self.exposures
        return np.asarray(summing(own.obligor, len(own.count), 1 / own.count[own.obligor]) @ losses)

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        """The least and the most that each facility can lose."""
        own = self.exposures
        least, most = (own.lgd, own.lgd) if self.model.lgd is None else (own.lgd >= 1, own.lgd > 0)
        possible = (self.chances > 0)[own.obligor]
        return (
            self.losses.with_lgd(self.unguaranteed * least).min(axis=1, where=possible, initial=np.inf),
            self.losses.with_lgd(own.ead * most).max(axis=1, where=possible, initial=-np.inf),
        )

    @cached_property
    def stakes(self) -> Floats:
        """By facility: the range of its outcomes' losses at mean LGD, and of no loss."""
        own = self.exposures
        losses = self.losses.with_lgd(own.ead * own.lgd) * (self.chances > 0)[own.obligor]
        return np.asarray(losses.max(axis=1, initial=0) - losses.min(axis=1, initial=0))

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
        alike = (holdings, backs, group, own.count, own.factor, traits.classes, *traits.smooth)
        kind[wanted] = kinds_of(loan[wanted[rows]], *(each[own.obligor[wanted]] for each in alike))[1]
        return kind
