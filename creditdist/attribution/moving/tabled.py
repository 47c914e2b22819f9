"""Contributions of the many small obligors, read off a table.

An outcome k with the chance p and the loss l counts E[p g(L − Lᵢ + l)]. To first order in the amounts, Lᵢ may
be replaced by its mean over the trials that count. That needs no replay: E[p g(L + shift)] is tabulated by
node, outcome and shift. For a member of a group or a guarantor, the shift includes what others then lose.
"""

import numpy as np
from scipy import sparse

from creditdist.arrays import Bools, Floats, Ints
from creditdist.attribution.moving.book import OutcomeBook
from creditdist.attribution.moving.chances import Chances
from creditdist.attribution.moving.knock_on import group_shifts
from creditdist.attribution.moving.nodes import Nodes, in_the_tail
from creditdist.attribution.moving.thinning import kept_share
from creditdist.attribution.reading import Stencils
from creditdist.attribution.small_names import Axis, lgd_shapes
from creditdist.attribution.trials import SomeTrials, along_grid
from creditdist.model.lgd import FACTOR_REACH
from creditdist.model.outcomes import outcome_chances
from creditdist.risk.estimate import Estimate, widened
from creditdist.risk.tail_weights import BATCHES, FEW_WEIGHTS, TailWeights
from creditdist.simulation.plan import Plan

_USUAL_ROWS, _MOST_ROWS = 2**17, 2**19
_FEWEST_SHIFTS, _MOST_SHIFTS = 3, 32
_PROBED_TRIALS = 256
_CHANCES_AT_ONCE, _OBLIGORS_AT_ONCE = 2**18, 2**12


class TabledNames:
    """`sums` gives a table by node, term and shift, for each unit of the node's chance of the outcome.

    The terms are the outcomes and then, if LGD is tied to the economy, each period's default with each shape.
    """

    def __init__(
        self, book: OutcomeBook, plan: Plan, small: Bools, step: float, losses: Floats, weigh: TailWeights
    ) -> None:
        """`step` is a small amount, and `losses` are the book's, by block and trial."""
        self._book, self._obligors = book, np.flatnonzero(small)
        self._number = np.where(small, np.cumsum(small) - 1, -1)
        model, grades, periods = book.model, book.losses.grades, book.losses.periods
        self._loadings, shapes, spread = lgd_shapes(book.lgds.curves, model)
        self._shapes = shapes if model.lgd is not None and model.lgd.kendall_tau else shapes[:0]
        self._outcome = np.append(
            np.arange(grades + periods), np.repeat(grades + np.arange(periods), len(self._shapes))
        )
        terms = len(self._outcome)
        self._nodes = Nodes.of(book.exposures, model, self._obligors, _MOST_ROWS // (terms * _FEWEST_SHIFTS))
        nodes = np.arange(len(self._nodes.exposures.factor))
        self._chances = Chances.of(self._nodes.exposures, model, nodes, periods)
        probe = _probe(plan, losses, weigh.floor)
        usual, self._usual = outcome_chances(self._nodes.exposures, model, periods), book.chances
        if self._nodes.error:
            usual = in_the_tail(usual, self._nodes.exposures, model, probe)
            self._usual = in_the_tail(book.chances, book.exposures, model, probe)
        usual = usual[:, self._outcome]
        self._per_chance = np.divide(1, usual, np.zeros_like(usual), where=usual > 1e-30).astype(np.float32)

        shifts = self._shifts(book.lgds.amounts @ spread, probe)
        most = int(np.clip(_USUAL_ROWS // (len(nodes) * terms), _FEWEST_SHIFTS, _MOST_SHIFTS))
        self._axis = _shift_axis(shifts, step, most, weigh.lattice)
        self.largest = float(self._axis.nodes[-1])
        self.rows = len(nodes) * terms * len(self._axis.nodes)
        self._starts = self._nodes.corners.ravel() * (terms * len(self._axis.nodes))
        work = self._chances.work + terms * (2 + len(self._axis.nodes) // 4)
        self._kept_share = kept_share(len(nodes) * work, losses, weigh.floor - self.largest)

    def _shifts(self, added_lgd: Floats, probe: SomeTrials) -> Floats:
        """By small obligor and outcome. `added_lgd` is E[LGD²] / E[LGD], by facility."""
        book, own = self._book, self._book.exposures
        means, shifts = (
            book.by_obligor(book.losses.with_lgd(book.unguaranteed * lgd))[self._obligors]
            for lgd in (own.lgd, added_lgd)
        )
        for losses in (means, shifts):
            losses[:, book.losses.grades :] += book.through_guarantees[self._obligors, None]
        # By node: the mean chance of each outcome, over the trials in which each counts.
        outcomes = means.shape[1]
        usual = np.empty((len(self._per_chance), outcomes, outcomes))
        for nodes in self._node_runs(probe):
            chances = self._chances[nodes].given(probe.states).clip(min=0)
            both = (chances * probe.weights) @ chances.swapaxes(1, 2)
            usual[nodes] = both / np.maximum(both.sum(axis=2, keepdims=True), 1e-300)
        for some in np.array_split(np.arange(len(means)), len(means) // _OBLIGORS_AT_ONCE + 1):
            place, weights = self._nodes.stencil(some)
            node = self._nodes.corners[place]
            ends = np.arange(len(some) + 1) * node.shape[1]
            mix = sparse.csr_array((weights.T.ravel(), node.ravel(), ends), (len(some), len(usual)))
            mixed = (mix @ usual.reshape(len(usual), -1)).reshape(-1, outcomes, outcomes)
            shifts[some] -= np.einsum("okj,oj->ok", mixed, means[some])
        shifts += group_shifts(book, self._obligors, means)
        return np.asarray(shifts * (book.chances[self._obligors] > 0))

    def _node_runs(self, trials: SomeTrials) -> list[Ints]:
        size = self._per_chance.size * len(trials.losses)
        nodes = np.arange(len(self._per_chance))
        return np.array_split(nodes, min(size // _CHANCES_AT_ONCE + 1, len(nodes)))

    def sums(self, trials: SomeTrials, weigh: TailWeights) -> Floats:
        """The table's part from these trials, by row and weight. A last row has the weights' own sums."""
        trials = trials.reaching(weigh.floor - self.largest).thinned(self._kept_share, weigh, self.largest)
        table = np.zeros((self.rows + 1, FEW_WEIGHTS), np.float32)
        if not len(trials.losses):
            return table
        # By trial, then by shift and weight.
        shifted = weigh.few(trials.losses + self._axis.nodes[:, None]) * trials.weights
        weights = np.ascontiguousarray(shifted.T, np.float32).reshape(len(trials.losses), -1)
        by_node, grades = table[:-1].reshape(*self._per_chance.shape, -1), self._book.losses.grades
        for nodes in self._node_runs(trials):
            own = self._chances[nodes]
            chances = own.given(trials.states)
            if len(self._shapes):
                factors, factor = np.unique(own.factor, return_inverse=True)
                shapes = along_grid(self._shapes, trials.states.by_draw().factors[:, factors], FACTOR_REACH)
                shaped = chances[:, grades:, None] * shapes.astype(np.float32).transpose(2, 1, 0, 3)[factor]
                chances = np.hstack([chances, shaped.reshape(len(nodes), -1, len(weights))])
            sums = (chances.reshape(-1, len(weights)) @ weights).reshape(*chances.shape[:2], -1)
            by_node[nodes] = sums * self._per_chance[nodes, :, None]
        table[-1] = weigh.few(trials.losses) @ trials.weights
        return table

    def contributions(self, table: Floats, rows: slice, weigh: TailWeights) -> tuple[Estimate, Floats]:
        sums, chances = table[:-1][rows].astype(float), table[-1:].astype(float)
        each, moves = weigh.contributions(sums, chances if self._kept_share < 1 else None)
        if self._nodes.error:
            # A coarse grid's error is the same for all of a node's rows, and unrelated to another node's.
            nodes = len(self._per_chance)
            across = widened(np.zeros((nodes, 1, BATCHES)), np.array(self._nodes.error**2))
            node = np.arange(self.rows)[rows] // (self.rows // nodes)
            each = Estimate(each.value, each.deviations + each.value[..., None] * across[node])
        return each, moves

    def weights(self, facilities: Ints) -> Stencils:
        """Other obligors' facilities have none."""
        number = self._number[self._book.exposures.obligor[facilities]]
        own = np.flatnonzero(number >= 0)
        amounts, (place, across) = self._amounts(facilities[own]).T, self._nodes.stencil(number[own])
        shift, along = self._axis.stencil(
            (number[own] * self._book.chances.shape[1] + self._outcome[:, None]).ravel()
        )
        low, high = along.reshape(2, *amounts.shape) * amounts
        rows = shift.reshape(amounts.shape) + np.arange(len(amounts))[:, None] * len(self._axis.nodes)
        return Stencils(
            own, self._starts, place * len(across), np.arange(len(across)), across, rows, 1, low, high
        )

    def _amounts(self, facilities: Ints) -> Floats:
        """By facility and term: what it loses there, times its own chance of that."""
        book, own = self._book, self._book.exposures
        amounts, at_risk = book.losses.fixed.take(facilities, axis=0), book.losses.balance[facilities]
        at_risk = at_risk * book.unguaranteed[facilities, None]
        if len(self._shapes):
            shaped = at_risk[..., None] * (book.lgds.amounts[facilities] @ self._loadings)[:, None]
            amounts = np.hstack([amounts, shaped.reshape(-1, len(self._outcome) - amounts.shape[1])])
        else:
            amounts[:, book.losses.grades :] += at_risk * own.lgd[facilities, None]
        return np.asarray(amounts * self._usual.take(own.obligor[facilities], axis=0)[:, self._outcome])


def _probe(plan: Plan, losses: Floats, floor: float) -> SomeTrials:
    """A few trials of the tail."""
    blocks = np.searchsorted(np.cumsum(np.count_nonzero(losses >= floor, axis=1)), _PROBED_TRIALS) + 1
    trials = SomeTrials.draw(plan, losses, range(len(losses))[:blocks], floor)
    return trials.select(np.arange(0, len(trials.losses), max(len(trials.losses) // _PROBED_TRIALS, 1)))


def _shift_axis(shifts: Floats, step: float, most: int, lattice: float) -> Axis:
    """Even nodes, one of them 0. Where losses lie on a `lattice`, so do the nodes."""
    lowest, highest = shifts.min(initial=0), shifts.max(initial=0)
    farthest = max(highest, -lowest) or 1.0
    step = max(min(step, farthest), (highest - lowest) / (most - 2)) or farthest
    if 0 < lattice < 2 * (highest - lowest):
        step = lattice * np.ceil(step / lattice)
    first = np.floor(lowest / step)
    nodes = step * np.arange(first, max(np.ceil(highest / step), first + 1) + 1)
    return Axis(nodes, shifts.ravel() / step - first, 2)
