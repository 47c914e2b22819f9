"""Contributions of the largest obligors, trial by trial.

In each trial the obligor's own loss is taken out, a default is put in its place, and the result is weighted
by the obligor's PD in that trial: E[Lᵢ g(L)] = E[pᵢ lᵢ g(L − Lᵢ + lᵢ)]. E[g(L)] is taken in the same way, so
a name that the tail cannot do without gets just its amount. Equal obligors form one kind, and share the mean
of their estimates.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from creditdist.arrays import Floats, Ints
from creditdist.attribution.trials import SomeTrials
from creditdist.model.conditional import ConditionalPds
from creditdist.model.definition import Exposures, LossModel
from creditdist.model.lgd import lgd_mix
from creditdist.risk.estimate import Estimate
from creditdist.risk.tail_weights import TailWeights
from creditdist.simulation.plan import Plan


@dataclass(frozen=True)
class LossTerms:
    """A facility loses Σ amount × curve at default. Under fixed LGD there are no curves, and one column."""

    amounts: sparse.csr_array
    curves: Floats


def loss_terms(ead: Floats, lgd: Floats, lgd_k: Floats, model: LossModel) -> LossTerms:
    if model.lgd is None:
        own = (amount := ead * lgd) != 0
        column = amount[own], np.zeros(np.count_nonzero(own), np.int64), np.append(0, np.cumsum(own))
        return LossTerms(sparse.csr_array(column, (len(ead), 1)), np.empty((0, 0)))
    mix = lgd_mix(lgd, lgd_k)
    entries = ead[mix.facility] * mix.share, (mix.facility, mix.curve)
    amounts = sparse.csr_array(entries, (len(ead), len(mix.curves)))
    amounts.eliminate_zeros()
    return LossTerms(amounts, mix.curves)


@dataclass(frozen=True)
class _Group:
    """The kinds on one factor. `amounts` is what one member loses, by kind and curve."""

    factor: int
    kinds: slice
    amounts: Floats
    pds: ConditionalPds


class LargeNames:
    """`sums` gives a table with a row for each kind and curve, and `weights` reads facilities off it."""

    def __init__(
        self, plan: Plan, exposures: Exposures, probits: Floats, terms: LossTerms, obligors: Ints
    ) -> None:
        self._plan, self._exposures, self._terms = plan, exposures, terms
        self._watched = plan.simulator.watching(obligors)
        facilities = np.flatnonzero(np.isin(exposures.obligor, obligors))
        owners = sparse.csr_array(
            (np.ones(len(facilities)), (exposures.obligor[facilities], facilities)),
            (len(probits), len(exposures.obligor)),
        )
        amounts = (owners[obligors] @ terms.amounts).toarray() / exposures.count[obligors, None]
        traits = [values[obligors] for values in (exposures.factor, probits, exposures.asset_correlation)]
        kinds, self._kind = np.unique(np.column_stack([*traits, amounts]), axis=0, return_inverse=True)
        self._members = np.bincount(self._kind, exposures.count[obligors])
        self._kind_by_obligor = np.full(len(probits), -1)
        self._kind_by_obligor[obligors] = self._kind
        # Only the pairs of a kind and a curve that some facility has get a row.
        self._used = kinds[:, 3:] > 0
        self._row = np.cumsum(self._used).reshape(self._used.shape) - 1
        self.rows = int(self._used.sum())
        self.largest = float(amounts.sum(axis=1).max(initial=0))

        factors, starts = np.unique(kinds[:, 0], return_index=True)
        self._groups = []
        for factor, own in zip(factors, map(slice, starts, [*starts[1:], len(kinds)]), strict=True):
            pds = ConditionalPds.of(kinds[own, 1], kinds[own, 2], plan.model)
            self._groups.append(_Group(int(factor), own, kinds[own, 3:], pds))

    def sums(self, trials: SomeTrials, weigh: TailWeights) -> Floats:
        """The table's part from these trials, by row: each weight with the loss, then each without."""
        table = np.zeros((*self._used.shape, 2 * weigh.columns))
        if not self.rows or not len(trials.losses):
            return np.asarray(table[self._used])
        log = self._watched.events(trials.states)
        kind, as_drawn = self._kind[log.obligor], weigh.all(trials.losses)
        for group in self._groups:
            own = np.flatnonzero((kind >= group.kinds.start) & (kind < group.kinds.stop))
            row, trial, count = kind[own] - group.kinds.start, log.trial[own], log.defaults[own]
            lgds = trials.supposed_lgds(self._terms.curves, self._plan.model.lgd, group.factor)
            with_default, probs = (
                trials.losses + group.amounts @ lgds,
                trials.default_probs(group.pds, group.factor),
            )
            defaults, survives = probs * trials.weights, (1 - probs) * trials.weights
            weights = weigh.all(with_default)
            # Members that did default have their own loss taken out first.
            cell, taken, share = (row, trial), log.loss[own] / count, count / self._members[kind[own]]
            change = (weigh.all(with_default[cell] - taken) - weights[:, row, trial]) * share * defaults[cell]
            spared = (weigh.all(trials.losses[trial] - taken) - as_drawn[:, trial]) * share * survives[cell]
            weights *= defaults
            chances = weights.sum(axis=-1) + as_drawn @ survives.T
            for column in range(weigh.columns):
                np.add.at(weights[column], cell, change[column])
                chances[column] += np.bincount(row, change[column] + spared[column], len(probs))
            table[group.kinds, :, : weigh.columns] = np.moveaxis(weights @ lgds.T, 0, -1)
            table[group.kinds, :, weigh.columns :] = chances.T[:, None]
        return np.asarray(table[self._used])

    def contributions(self, table: Floats, rows: slice, weigh: TailWeights) -> tuple[Estimate, Floats]:
        return weigh.contributions(*np.split(table[rows], 2, axis=1))

    def weights(self, facilities: Ints) -> sparse.csr_array:
        """By facility and row of the table. Other obligors' facilities have no entries."""
        kind = self._kind_by_obligor[self._exposures.obligor[facilities]]
        large = np.flatnonzero(kind >= 0)
        terms = self._terms.amounts[facilities[large]].tocoo()
        position = large[terms.row]
        return sparse.csr_array(
            (terms.data, (position, self._row[kind[position], terms.col])), (len(facilities), self.rows)
        )
