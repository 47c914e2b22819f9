"""Every modelled facility's contributions to VaR and ES, fitted to the cube's sector figures."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from creditdist.arrays import Bools, Floats, Ints
from creditdist.attribution.large_names import LargeNames, loss_terms
from creditdist.attribution.linked_names import LinkedNames
from creditdist.attribution.moving.book import OutcomeBook
from creditdist.attribution.moving.parts import MovingNames, moving_names
from creditdist.attribution.reading import COLUMNS, FIGURES, add_rows, add_values, fill_errors
from creditdist.attribution.small_names import SmallNames
from creditdist.attribution.trials import SomeTrials, check_replay
from creditdist.model.definition import Exposures, LossModel
from creditdist.model.links import linked_units, stakes
from creditdist.model.stochastic_correlation import threshold_probits
from creditdist.risk.contributions import Allocation, Contributions
from creditdist.risk.estimate import Estimate, widened
from creditdist.risk.fitting import fit_between
from creditdist.risk.sample import Batches, Split
from creditdist.risk.tail_weights import BATCHES, TailWeights, in_batches
from creditdist.simulation.plan import Plan

MEASURES = ("value_at_risk", "expected_shortfall")
# An amount is small below this share of the loss that halves the tail probability.
_SMALL_AMOUNT = 0.05
# A book of up to the first number of obligors is all replayed; of a larger one, at most the second number.
_FEW_OBLIGORS, _MOST_LARGE_NAMES = 256, 1024
_FACILITIES_AT_ONCE, _TRIALS_AT_ONCE = 2**13, 2**12

_Names = LargeNames | SmallNames | LinkedNames | MovingNames


class FacilityCapital:
    """`values` is by modelled facility and measure. Errors are not held, but made for any grouping."""

    def __init__(
        self,
        exposures: Exposures,
        plan: Plan,
        batches: Batches,
        confidence: float,
        lowest_confidence: float,
        targets: Mapping[str, Floats],
    ) -> None:
        """`batches` reads the plan's trials, and `targets` has the cube's figures by measure and sector."""
        self._exposures = exposures
        split = Split(batches, sum(map(len, batches())), "sector")
        allocation = Allocation.at(split.total.tail(lowest_confidence), confidence)
        # By sector: the cube's deviations, less those of its facilities' own estimates.
        self._gaps = _sector_deviations(split, allocation, targets)
        losses, weigh = split.total.losses, TailWeights.of(allocation)
        check_replay(plan, losses)
        self._own = OwnEstimates(exposures, plan, losses, weigh)
        floors: Floats
        if (book := self._own.outcomes) is None:
            floors, ceilings = np.zeros(len(exposures.ead)), _ceilings(exposures, plan.model)
            sizes = _sizes(exposures, exposures.ead * exposures.lgd)
        else:
            floors, ceilings = book.bounds
            sizes = _sizes(exposures, book.stakes)

        order = _in_order(exposures.sector)
        raw, sums = self._own.values(order, exposures.sector, exposures.n_sectors)
        self._gaps -= sums.reshape(len(sums), len(MEASURES), -1)[..., 1:]

        self.values, self._shares = raw, np.empty_like(raw)
        ends = np.cumsum(np.bincount(exposures.sector, minlength=exposures.n_sectors))
        for measure, name in enumerate(MEASURES):
            for rows, target in zip(np.split(order, ends[:-1]), targets[name], strict=True):
                self.values[rows, measure], self._shares[rows, measure] = fit_between(
                    raw[rows, measure], floors[rows], ceilings[rows], sizes[rows], float(target)
                )

    def errors(self, group: Ints, n_groups: int) -> Floats:
        """Standard errors of the sums over `group`, by group and measure."""
        errors, sums = np.zeros((n_groups, len(MEASURES))), np.zeros(COLUMNS)
        group = group[order := _in_order(group)].astype(np.int64, copy=False)
        ends, gaps = np.append(group[1:] != group[:-1], True), np.ascontiguousarray(self._gaps)
        for own, read in self._own.read(order):
            shares, sector = self._shares.take(order[own], axis=0), self._exposures.sector[order[own]]
            fill_errors(errors, group[own], ends[own], read, shares, gaps, sector, sums)
        return errors

    def value_at_risk(self, group: Ints, n_groups: int) -> Estimate:
        """The sums over `group`, with deviations that pair with another scenario's. For a small book."""
        sums = self._own.sums(np.arange(len(group)), group, n_groups)
        np.add.at(
            sums[:, 1 : 1 + BATCHES], group, self._shares[:, :1] * self._gaps[self._exposures.sector, 0]
        )
        sums[:, 0] = np.bincount(group, self.values[:, 0], n_groups)
        return summed_value_at_risk(sums)


class OwnEstimates:
    """Facilities' contributions before they are fitted, which needs only those facilities and their links.

    Unless it `replays`, every obligor is read off a table, and `exposures` need not be the plan's own.
    """

    def __init__(
        self, exposures: Exposures, plan: Plan, losses: Floats, weigh: TailWeights, replays: bool = True
    ) -> None:
        is_large = _large if replays else _none
        self.outcomes = None if plan.model.is_one_year_default else OutcomeBook.of(exposures, plan.model)
        parts: Sequence[_Names]
        if self.outcomes is None:
            parts = _names(exposures, plan, weigh, int(np.count_nonzero(losses >= weigh.floor)), is_large)
        else:
            parts = moving_names(self.outcomes, plan, losses, weigh, _SMALL_AMOUNT * weigh.reach, is_large)
        self._parts = _tables(parts, plan, losses, weigh)

    def sums(self, facilities: Ints, group: Ints, n_groups: int) -> Floats:
        """The tables' columns, summed over the `group` of each of `facilities`."""
        sums = np.zeros((n_groups, COLUMNS))
        for own, read in self.read(facilities):
            np.add.at(sums, group[own], read)
        return sums

    def values(self, order: Ints, sector: Ints, n_sectors: int) -> tuple[Floats, Floats]:
        """Contributions by facility and measure, and `FIGURES` by sector. `order` sorts all by `sector`."""
        values, sums = np.empty((len(order), len(MEASURES))), np.zeros((n_sectors, FIGURES))
        for first in range(0, len(order), _FACILITIES_AT_ONCE):
            facilities = order[first : first + _FACILITIES_AT_ONCE]
            own = np.zeros((len(facilities), len(MEASURES)))
            for part, table in self._parts:
                add_values(own, sums, sector[facilities], part.weights(facilities), table)
            values[facilities] = own
        return values, sums

    def read(self, order: Ints) -> Iterator[tuple[slice, Floats]]:
        """A few of the facilities in `order` at a time, with their columns of the tables."""
        for first in range(0, len(order), _FACILITIES_AT_ONCE):
            facilities = order[own := slice(first, first + _FACILITIES_AT_ONCE)]
            read = np.zeros((len(facilities), COLUMNS))
            for part, table in self._parts:
                add_rows(read, part.weights(facilities), table)
            yield own, read


def summed_value_at_risk(sums: Floats) -> Estimate:
    """From `OwnEstimates.sums`. As in `errors`, two errors reach wherever else VaR may lie."""
    seen = Estimate(sums[:, 0], sums[:, 1 : 1 + BATCHES])
    moved = np.abs(sums[:, FIGURES:]).max(axis=1) / 2
    return Estimate(seen.value, seen.deviations, np.maximum(moved**2 - seen.error**2, 0))


def _tables(
    parts: Sequence[_Names], plan: Plan, losses: Floats, weigh: TailWeights
) -> list[tuple[_Names, Floats]]:
    """Each kind of names with its table."""
    floor = weigh.floor - max((part.largest for part in parts), default=0.0)
    sums: dict[int, Floats] = {}
    for batch in range(BATCHES):
        blocks, together = range(batch, len(losses), BATCHES), max(_TRIALS_AT_ONCE // plan.block_size, 1)
        for first in range(0, len(blocks), together):
            trials = SomeTrials.draw(plan, losses, blocks[first : first + together], floor)
            for at, part in enumerate(parts):
                own = part.sums(trials, weigh)
                if at not in sums:
                    sums[at] = np.zeros((BATCHES, *own.shape), own.dtype)
                sums[at][batch] += own
    return [(part, _table(part, np.moveaxis(sums.pop(at), 0, -1), weigh)) for at, part in enumerate(parts)]


def _table(part: _Names, sums: Floats, weigh: TailWeights) -> Floats:
    table = np.empty((part.rows, COLUMNS))
    for first in range(0, part.rows, _FACILITIES_AT_ONCE):
        rows = slice(first, first + _FACILITIES_AT_ONCE)
        each, moves = part.contributions(sums, rows, weigh)
        figures = np.concatenate([each.value[..., None], each.deviations], axis=-1)
        table[rows] = np.hstack([figures.reshape(len(moves), -1), moves])
    return table


def _names(
    exposures: Exposures,
    plan: Plan,
    weigh: TailWeights,
    tail_trials: int,
    is_large: Callable[[Floats, float], Bools],
) -> list[_Names]:
    model, step = plan.model, _SMALL_AMOUNT * weigh.reach
    probits = threshold_probits(exposures.default_prob, exposures.asset_correlation, model)
    terms = loss_terms(exposures.unguaranteed, exposures.lgd, exposures.lgd_k, model)
    amount = np.maximum(exposures.amount, stakes(exposures)) * (exposures.default_prob > 0)
    # A group is one name. A guaranteed borrower's loss depends on its guarantor, so it is a unit too.
    unit, guaranteed = linked_units(exposures), np.zeros(len(amount), bool)
    if guarantees := exposures.guarantees:
        guaranteed[exposures.obligor[guarantees.facility]] = True
    name = np.where(unit >= 0, unit, unit.max(initial=0) + 1 + np.arange(len(unit)))
    large = is_large(np.bincount(name, amount).astype(float), step)[name] & ~(
        guaranteed & (exposures.count > 1)
    )
    large[large] = plan.simulator.draws(np.flatnonzero(large))
    linked = large & ((unit >= 0) | guaranteed)

    parts: list[_Names] = []
    if (alone := large & ~linked).any():
        parts.append(LargeNames(plan, exposures, probits, terms, np.flatnonzero(alone)))
    if (small := (amount > 0) & ~large).any():
        parts.append(SmallNames(exposures, model, probits, terms, small, step, tail_trials))
    if linked.any() or guarantees:
        whole = loss_terms(exposures.ead, exposures.lgd, exposures.lgd_k, model)
        parts.append(LinkedNames(plan, exposures, probits, whole, np.where(linked, name, -1), tail_trials))
    return parts


def _large(amount: Floats, small_amount: float) -> Bools:
    """Which obligors are replayed one by one. The cut is by amount, so equal obligors are treated alike."""
    if np.count_nonzero(amount) <= _FEW_OBLIGORS:
        return amount > 0
    if len(amount) > _MOST_LARGE_NAMES:
        small_amount = max(small_amount, np.partition(amount, -_MOST_LARGE_NAMES - 1)[-_MOST_LARGE_NAMES - 1])
    return amount > small_amount


def _none(amount: Floats, small_amount: float) -> Bools:
    return np.zeros(len(amount), bool)


def _sector_deviations(split: Split, allocation: Allocation, targets: Mapping[str, Floats]) -> Floats:
    """The cube's contributions' deviations, by sector, measure and batch, with all their error in them."""
    shared = Contributions([allocation])
    for sector in split.parts():
        shared.add(sector)
    both = in_batches(Estimate.stack(shared.results(), axis=1))
    value, unseen, deviations = both.value[..., 0], np.asarray(both.unseen)[..., 0], both.deviations[:, :, 0]
    # A cube of an earlier version has other estimates than these.
    unseen = unseen + (np.column_stack([targets[name] for name in MEASURES]) - value) ** 2
    return widened(deviations, unseen)


def _ceilings(exposures: Exposures, model: LossModel) -> Floats:
    """The most that each facility can contribute."""
    lgd = exposures.lgd if model.lgd is None else exposures.lgd > 0
    return np.asarray(exposures.ead * lgd * (exposures.default_prob > 0)[exposures.obligor])


def _sizes(exposures: Exposures, amounts: Floats) -> Floats:
    """By facility: what its obligor, or one of its pool, has at stake in its sector."""
    if len(exposures.obligor) == len(exposures.count):
        return amounts / exposures.count[exposures.obligor]
    _, pair = np.unique(exposures.obligor * exposures.n_sectors + exposures.sector, return_inverse=True)
    return np.bincount(pair, amounts)[pair] / exposures.count[exposures.obligor]


def _in_order(group: Ints) -> Ints:
    """Facilities in the order of their groups. Short numbers are sorted by radix."""
    return np.argsort(group.astype(np.min_scalar_type(group.max(initial=0))), kind="stable")
