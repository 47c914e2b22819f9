"""Contributions of the largest obligors and groups, trial by trial.

A unit's own losses, and those on the loans that it guarantees, are taken out of each trial. Each outcome of a
member is put in their place, and weighted by its chance there: E[Lᵢ g(L)] = Σ E[p l g(L − Lᵢ + l)]. A group
first gets a fresh shared term, drawn towards the bad side, and its other members fresh outcomes.
"""

from itertools import count

import numpy as np
from scipy import sparse, special

from creditdist.arrays import Floats, Ints
from creditdist.attribution.linked_events import summing
from creditdist.attribution.moving.book import OutcomeBook
from creditdist.attribution.moving.chances import Chances
from creditdist.attribution.moving.counted import averaging
from creditdist.attribution.moving.pieces import Pieces
from creditdist.attribution.moving.thinning import kept_share
from creditdist.attribution.trials import SomeTrials
from creditdist.risk.estimate import Estimate
from creditdist.risk.tail_weights import TailWeights
from creditdist.simulation.migration import views
from creditdist.simulation.migration.simulator import Migrating
from creditdist.simulation.simulator import States

_OUTCOMES_AT_ONCE, _REPLAYED_AT_ONCE = 2**17, 2**22
_MOST_REPEATS = 4
# A group's term is drawn at this power of a uniform's quantile, which bounds its weight by the same number.
_LEANING = 3


class ReplayedNames:
    """`sums` gives a row for each kind of facility: each weight with its loss, then each without."""

    def __init__(
        self, book: OutcomeBook, simulator: Migrating, unit: Ints, losses: Floats, weigh: TailWeights
    ) -> None:
        """`unit` is by obligor, and −1 for those not replayed. None is a pool. `losses` are the book's."""
        from creditdist.attribution.moving.weighing import Weighing

        own, grades, periods = book.exposures, book.losses.grades, book.losses.periods
        members = np.flatnonzero(unit >= 0)
        members = members[np.argsort(simulator.order()[members])]
        # Numbered in an order that the tape's does not change, since that decides their draws.
        _, first, self._unit = np.unique(unit[members], return_index=True, return_inverse=True)
        self._unit = np.argsort(np.argsort(first))[self._unit]
        size, units = len(members), len(first)
        # A last entry answers for "no guarantor".
        number, unit = np.full((2, len(unit) + 1), -1)
        number[members], unit[members] = np.arange(size), self._unit
        self._book, self._simulator, self._is_grouped = book, simulator, units < size
        self._chances, self._pieces = Chances.of(own, book.model, members, periods), Pieces.of(book, number)
        self._by_unit, self._by_member = summing(self._unit, units), summing(self._pieces.member, size)

        # By facility: its unit, and the member outside that unit that guarantees it.
        self._home = unit[own.obligor]
        self._backer = np.where(unit[book.guarantor] != self._home, number[book.guarantor], -1)
        inside = unit[self._pieces.guarantor] == self._unit[self._pieces.member]
        self._inside, self._outside = (
            np.flatnonzero(inside),
            np.flatnonzero(~inside & (self._pieces.guarantor >= 0)),
        )
        self._inner_guarantor = number[self._pieces.guarantor[self._inside]]

        held = np.flatnonzero(self._home >= 0)
        member, outcomes = number[own.obligor[held]], grades + periods
        self._fixed = summing(member, size) @ book.losses.fixed[held]
        cells = np.repeat(held, outcomes), (member[:, None] * outcomes + np.arange(outcomes)).ravel()
        fixed = sparse.csr_array((book.losses.fixed[held].ravel(), cells), (len(own.ead), size * outcomes))
        owned = sparse.csr_array((np.ones(len(fixed.indices)), fixed.indices, fixed.indptr), fixed.shape)
        self._reading, mean = averaging(book.kinds(self._home >= 0))
        self._with_loss, self._without = mean @ sparse.hstack([fixed, self._pieces.shares]), mean @ owned
        self._lumps = mean @ book.claims / np.diff(mean.indptr)
        self.rows = mean.shape[0]
        self._columns = weigh.columns_for(self.rows)
        self._weighing = Weighing(weigh, self._columns)

        least, most = book.bounds
        backed = np.flatnonzero(self._backer >= 0)
        ranges = np.bincount(self._home[held], (most - least)[held], units)
        ranges += np.bincount(self._unit[self._backer[backed]], book.guaranteed[backed], units)
        self.largest = float(ranges.max())
        work = size * (self._chances.work + 25 * outcomes) * (1 + self._is_grouped)
        work += self._pieces.amounts.size * (25 if book.model.lgd is None else 100)
        work += len(backed) * periods**2
        share = kept_share(work * _MOST_REPEATS, losses, weigh.floor - self.largest) * _MOST_REPEATS
        self._repeats = max(int(share), 1) if self._is_grouped else 1
        self._kept_share = kept_share(work, losses, weigh.floor - self.largest)

    def sums(self, trials: SomeTrials, weigh: TailWeights) -> Floats:
        trials = trials.reaching(weigh.floor - self.largest).thinned(self._kept_share, weigh, self.largest)
        sums = np.zeros((self._with_loss.shape[1], self._columns))
        for many in trials.in_runs(max(_REPLAYED_AT_ONCE // len(sums), 64)):
            rng = np.random.default_rng(many.states.key[0])
            others, backed, failed = self._replayed(many)
            together = max(_OUTCOMES_AT_ONCE // len(sums), 16)
            for first, some in zip(count(0, together), many.in_runs(together), strict=False):
                run = slice(first, first + together)
                start = rng.random((len(others), len(some.losses)))
                for repeat in range(self._repeats):
                    uniform = (repeat + 1 - start) / self._repeats
                    self._add(sums, some, others[:, run], backed[..., run], failed[:, run], uniform, rng)
        return np.hstack([self._with_loss @ sums, self._without @ sums[: self._fixed.size]])

    def _replayed(self, trials: SomeTrials) -> tuple[Floats, Floats, Ints]:
        """With trials last: the loss without each unit; by member and period, what its default would add on
        the loans that it guarantees; and the period in which each outside guarantor of a piece defaulted.
        """
        simulator, states, (units, size) = self._simulator, trials.states, self._by_unit.shape
        periods, obligor = self._book.losses.periods, self._book.exposures.obligor
        others = trials.losses - simulator.summed_losses(states, self._home, units)
        backed, failed = np.zeros((size, periods, len(states.key))), np.empty((0, len(states.key)), np.int64)
        if (self._backer >= 0).any():
            others -= self._by_unit @ views.claims(simulator).summed_losses(states, self._backer, size)
            for year in range(periods):
                backed[:, year] = views.claims(simulator, year).summed_losses(states, self._backer, size)
        if len(self._outside):
            guarantors, position = np.unique(self._pieces.guarantor[self._outside], return_inverse=True)
            loan = np.empty(len(self._book.chances), np.int64)
            loan[obligor] = np.arange(len(obligor))
            left = views.default_years(simulator).facility_losses(states, loan[guarantors])
            failed = periods - left.astype(np.int64)[position]
        return others, backed, failed

    def _add(
        self,
        sums: Floats,
        trials: SomeTrials,
        others: Floats,
        backed: Floats,
        failed: Ints,
        uniform: Floats,
        rng: np.random.Generator,
    ) -> None:
        pieces, grades, period = self._pieces, self._book.losses.grades, np.arange(backed.shape[1])[:, None]
        rates = pieces.rates(trials.states.by_draw().factors[:, self._chances.factor], rng)
        rates[self._outside] *= failed[:, None] <= period
        losses = np.repeat(self._fixed[..., None], len(trials.losses), axis=2)
        losses[:, grades:] += backed
        if self._is_grouped:
            masses, outcome = self._fresh(trials.states, uniform, rng)
            twice = self._settle_inside(rates, losses[:, grades:], outcome - grades)
        else:
            masses = self._chances.given(trials.states)
        lost = (pieces.amounts[..., None] * rates).reshape(len(rates), backed[0].size)
        losses[:, grades:] += (self._by_member @ lost).reshape(backed.shape)
        if self._is_grouped:
            drawn = np.take_along_axis(losses, outcome[:, None], axis=1)[:, 0]
            losses += ((others + self._by_unit @ (drawn - twice))[self._unit] - drawn)[:, None]
        else:
            losses += others[self._unit, None]
        masses, plain = masses * (trials.weights / self._repeats), self._fixed.size
        source = np.arange(plain).reshape(self._fixed.shape)
        self._weighing.add(sums[:plain], masses, losses, source.ravel())
        if len(rates):
            rates *= masses[pieces.member, grades:]
            self._weighing.add(sums[plain:], rates, losses, source[pieces.member, grades:].ravel())

    def _fresh(self, states: States, uniform: Floats, rng: np.random.Generator) -> tuple[Floats, Ints]:
        """Chances given fresh group terms, times their likelihood ratio; and outcomes drawn from them."""
        draws = self._chances.draws
        leans = rng.integers(draws, size=uniform.shape) == np.arange(draws)[:, None, None]
        quantiles = np.where(leans, uniform**_LEANING, rng.random(leans.shape)).clip(1e-30, 1 - 1e-15)
        ratio = _LEANING / (quantiles ** (1 / _LEANING - 1)).mean(axis=0)
        shared = special.ndtri(quantiles)[:, self._unit]
        chances = self._chances.given(states, shared, self._book.model.group_correlation)
        outcome = (np.cumsum(chances[:, :-1], axis=1) <= rng.random(chances[:, :1].shape)).sum(axis=1)
        return chances * ratio[self._unit, None], outcome

    def _settle_inside(self, rates: Floats, in_default: Floats, failed: Ints) -> Floats:
        """Apply the guarantees within groups, where `failed` is each member's period of default, or negative.

        Returns, by guarantor, the claims that its own outcome and its borrower's now both count.
        """
        inside, guarantor = self._inside, self._inner_guarantor
        period, by_guarantor = np.arange(rates.shape[1])[:, None], summing(guarantor, len(failed))
        failed = np.where(failed < 0, len(period), failed)[:, None]
        borrower = failed[self._pieces.member[inside]]
        claim = (self._pieces.amounts[inside, :, None] * rates[inside] * (borrower == period)).sum(axis=1)
        rates[inside] *= failed[guarantor] <= period
        for year in range(len(period)):
            in_default[:, year] += by_guarantor @ (claim * (year <= borrower[:, 0]))
        return np.asarray(by_guarantor @ (claim * (failed[guarantor] <= borrower)[:, 0]))

    def contributions(self, table: Floats, rows: slice, weigh: TailWeights) -> tuple[Estimate, Floats]:
        each, moves = weigh.contributions(*np.split(table[rows], 2, axis=1))
        return weigh.allowing_one_more(each, self._lumps[rows] / self._kept_share), moves

    def weights(self, facilities: Ints) -> sparse.csr_array:
        """By facility and row of the table."""
        return self._reading[facilities]
