"""Contributions of large groups, large guarantors and guaranteed amounts.

A large unit (a group, or one obligor) is drawn afresh in each trial, given the default of a member that is
picked by the chances q. Weighted by 1 / Σ q / p over the members that then default, that stands for every
year in which any does. What is guaranteed to a small borrower counts just as it fell.
"""

import numpy as np
from scipy import sparse, special

from creditdist.arrays import Floats, Ints
from creditdist.attribution.large_names import LossTerms
from creditdist.attribution.linked_events import Events, Watch, summing
from creditdist.attribution.trials import SomeTrials, affordable_share
from creditdist.model.conditional import ConditionalPds
from creditdist.model.definition import Exposures
from creditdist.model.links import stakes
from creditdist.risk.estimate import Estimate
from creditdist.risk.tail_weights import FEW_WEIGHTS, TailWeights
from creditdist.simulation.plan import Plan

# Few members are drawn several times in a trial.
_DRAWS_IN_A_TRIAL, _MOST_REPEATS = 512, 8
_MEMBER_TRIALS_AT_ONCE, _MOST_TRIALS_AT_ONCE = 2**19, 2**10


class LinkedNames:
    """`sums` gives a row for each member and each guarantee, then the weights' sums as each unit saw them."""

    def __init__(
        self,
        plan: Plan,
        exposures: Exposures,
        probits: Floats,
        terms: LossTerms,
        unit: Ints,
        tail_trials: int,
    ) -> None:
        """`unit` is by obligor, and −1 for those not drawn afresh. `terms` are of whole facilities."""
        members = np.flatnonzero(unit >= 0)
        members = members[np.argsort(plan.simulator.order()[members])]
        # A simulator keeps a group's members together.
        self._starts = np.flatnonzero(np.diff(unit[members], prepend=-1))
        self._unit = np.repeat(np.arange(len(self._starts)), np.diff(self._starts, append=len(members)))
        self._watch = watch = Watch(plan, exposures, terms, members)
        self._exposures, self._correlation = exposures, plan.model.group_correlation
        self._pds = ConditionalPds.of(probits[members], exposures.asset_correlation[members], plan.model)
        self._repeats = int(np.clip(_DRAWS_IN_A_TRIAL // max(len(members), 1), 1, _MOST_REPEATS))
        stake = stakes(exposures)[members].astype(np.float32).astype(float)
        self._picks = self._shares(self._shares(np.ones(len(members))) + self._shares(stake))

        units, size = len(self._starts), len(members)
        unit_of = np.concatenate([self._unit, np.full(len(watch.obligors) - size, units)])
        home, backing = unit_of[watch.borrower], unit_of[watch.guarantor]
        self._drawn = np.flatnonzero(home < units)
        self._inside = (home == backing)[self._drawn]
        self._given = np.flatnonzero((backing < units) & (backing != home))
        self._by_unit = summing(self._unit, units)
        self._by_borrower = summing(watch.borrower[self._drawn], size, watch.claim[self._drawn])
        self._by_guarantor = summing(watch.guarantor[self._given], size, watch.claim[self._given])
        self._seen_by = np.concatenate([self._unit, home])
        self.rows = len(self._seen_by)

        most = np.bincount(exposures.obligor, terms.amounts.sum(axis=1), len(unit))[watch.obligors]
        backed = np.bincount(backing[self._given], most[watch.borrower[self._given]], units)
        self.largest = float((self._by_unit @ most[:size] + backed).max(initial=0))
        self._kept_share = affordable_share(len(watch.obligors), tail_trials)
        self._matrix = self._facility_weights(members)

    def _shares(self, values: Floats) -> Floats:
        totals = np.bincount(self._unit, values)[self._unit]
        return np.asarray(values / np.where(totals > 0, totals, 1))

    def sums(self, trials: SomeTrials, weigh: TailWeights) -> Floats:
        table = np.zeros((self.rows + len(self._starts) + 1, weigh.columns_for(self.rows)))
        trials = trials.reaching(weigh.floor - self.largest).thinned(self._kept_share, weigh, self.largest)
        size = len(self._unit)
        together = int(
            np.clip(_MEMBER_TRIALS_AT_ONCE // max(size + len(self._drawn), 1), 1, _MOST_TRIALS_AT_ONCE)
        )
        for some in trials.in_runs(together):
            rng = np.random.default_rng(some.states.key[0])
            events, as_drawn = (
                self._watch.events(some, rng),
                (self._weigh(weigh, some.losses) * some.weights).T,
            )
            fallen = events.claims @ as_drawn
            fallen[self._drawn] = 0
            table[size : self.rows] += fallen
            table[self.rows :] += as_drawn.sum(axis=0)
            if size:
                table[self.rows : -1] -= ((self._by_unit @ events.defaults[:size]) > 0) @ as_drawn
                self._add_supposed(table, some, events, weigh, rng)
        return table

    def _weigh(self, weigh: TailWeights, losses: Floats) -> Floats:
        return weigh.all(losses) if weigh.columns_for(self.rows) > FEW_WEIGHTS else weigh.few(losses)

    def _add_supposed(
        self, table: Floats, trials: SomeTrials, events: Events, weigh: TailWeights, rng: np.random.Generator
    ) -> None:
        watch, size, drawn = self._watch, len(self._unit), self._drawn
        lost = events.losses[:size] + self._by_guarantor @ events.claims[self._given]
        without = trials.losses - (self._by_unit @ lost).toarray()
        given = (self._by_guarantor @ events.supposed[watch.borrower[self._given]]).toarray()
        fails = events.defaults[watch.guarantor[drawn]].toarray()
        scores = trials.default_scores(self._pds, watch.factor[:size])
        probs, start = np.maximum(special.ndtr(scores), 1e-300), rng.random(without.shape)
        for repeat in range(self._repeats):
            defaults = self._defaults(scores, probs, (start + repeat) / self._repeats, rng)
            member, trial = np.nonzero(defaults)
            rates = np.zeros(defaults.shape)
            rates[member, trial] = watch.lgd_ratios(
                member, trials.states.factors[watch.factor[member], trial], rng
            )
            fails[self._inside] = defaults[watch.guarantor[drawn[self._inside]]]
            claims = rates[watch.borrower[drawn]] * fails
            losses = rates * watch.amount[:size, None] + self._by_borrower @ claims + defaults * given
            odds = self._by_unit @ (defaults * self._picks[:, None] / probs)
            weights = self._weigh(weigh, without + self._by_unit @ losses) * (
                trials.weights / odds / self._repeats
            )
            for column, own in enumerate(weights):
                table[:size, column] += np.einsum("mt,mt->m", rates, own[self._unit])
                table[size + drawn, column] += np.einsum("mt,mt->m", claims, own[self._seen_by[size + drawn]])
                table[self.rows : -1, column] += own.sum(axis=1)

    def _defaults(self, scores: Floats, probs: Floats, picking: Floats, rng: np.random.Generator) -> Floats:
        """By member and trial, given that the one which the uniform `picking` names in each unit defaults."""
        last = np.append(self._starts[1:], len(scores))[:, None] - 1
        picked = np.searchsorted(np.cumsum(self._picks), np.arange(len(last))[:, None] + picking)
        cell = np.clip(picked, self._starts[:, None], last), np.arange(scores.shape[1])
        own, c = special.ndtri((1 - rng.random(picked.shape)) * probs[cell]).clip(-38, 38), self._correlation
        shared = c * own + np.sqrt(c * (1 - c)) * rng.standard_normal(own.shape)
        defaults = shared[self._unit] + np.sqrt(1 - c) * rng.standard_normal(scores.shape) < scores
        defaults[cell] = True
        return np.asarray(defaults)

    def contributions(self, table: Floats, rows: slice, weigh: TailWeights) -> tuple[Estimate, Floats]:
        chances = table[self.rows + self._seen_by[rows]]
        each, moves = weigh.contributions(table[: self.rows][rows], chances)
        # Double defaults are rare.
        seldom = np.arange(self.rows)[rows] >= len(self._unit)
        return weigh.allowing_one_more(each, seldom / self._kept_share), moves

    def weights(self, facilities: Ints) -> sparse.csr_array:
        """By facility and row of the table."""
        return self._matrix[facilities]

    def _facility_weights(self, members: Ints) -> sparse.csr_array:
        book, guarantees = self._exposures, self._watch.guarantees
        own = np.flatnonzero(np.isin(book.obligor, members))
        facility = np.concatenate([own, guarantees.facility])
        row = np.concatenate([self._watch.number[book.obligor[own]], np.arange(len(members), self.rows)])
        amounts = np.concatenate([book.unguaranteed[own], guarantees.amount]) * book.lgd[facility]
        # A pool's row counts its members' defaults.
        amounts /= book.count[book.obligor[facility]]
        return sparse.csr_array((amounts, (facility, row)), (len(book.ead), self.rows))
