"""From a book to its `SmallNames`, for any choice of the names that are drawn one by one."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from creditdist.arrays import Bools, Floats, Ints
from creditdist.model.definition import Exposures, LossModel
from creditdist.simulation.hybrid.kinds import Kinds, numbered
from creditdist.simulation.hybrid.layout import ALL_SUMS, Amounts, Outcomes, Stratum
from creditdist.simulation.hybrid.losses import FacilityLosses, View
from creditdist.simulation.hybrid.lumps import Lumps
from creditdist.simulation.hybrid.skeleton import Bins, Skeleton, probes_of
from creditdist.simulation.hybrid.small_names import SmallNames
from creditdist.simulation.sampling.trials import Economy
from creditdist.simulation.simulator import States

# Not powers of two, at which rows would compete for the same lines of the cache.
_VALUES_AT_ONCE, _FEWEST_AT_ONCE = 20_000, 5000
# Past so many weights, a trial costs more than its names would.
_MOST_WEIGHTS = 2**26


class TooManyCellsError(Exception):
    """The small names' weights would not fit in memory."""


@dataclass(frozen=True)
class Summing:
    """All that does not depend on that choice. Each stratum has one of the `skeletons`."""

    losses: FacilityLosses
    lumps: Lumps
    kinds: Kinds
    outcomes: Outcomes
    skeletons: list[Skeleton]

    @classmethod
    def of(cls, losses: FacilityLosses, lumps: Lumps) -> "Summing":
        model, kinds = losses.model, Kinds.of(losses.exposures, losses.model)
        grades = len(model.migration.grades) if model.migration else 0
        periods = losses.unit.balance.shape[1]
        outcomes = Outcomes(model.horizon.years, grades, periods, losses.shapes, kinds.slopes)
        probes = probes_of(Economy.of(model), outcomes)
        # The root, so that names which will be drawn one by one do not rule.
        sizes = np.bincount(kinds.bin, np.sqrt(lumps.stake) * losses.exposures.count).astype(float)
        strata = (np.flatnonzero(kinds.stratum == each) for each in np.unique(kinds.stratum))
        skeletons = [Skeleton.of(Bins(kinds, own, sizes[own], outcomes), probes) for own in strata]
        return cls(losses, lumps, kinds, outcomes, skeletons)

    @property
    def exposures(self) -> Exposures:
        return self.losses.exposures

    @property
    def model(self) -> LossModel:
        return self.losses.model

    def errors(self, states: States) -> tuple[float, float]:
        """The relative errors that interpolation leaves in these economies' means and variances."""
        sums, lgds = np.sum([each.misses(states) for each in self.skeletons], axis=0), self.losses.lgds
        in_chances, in_squares = (sums[:, 1:] / np.maximum(sums[:, :1], 1e-300)).max(axis=0)
        in_mean = float(in_chances + (lgds.error if lgds else 0.0))
        # Pairs of different outcomes are taken to be no worse than squares, and there are two to each.
        return in_mean, in_mean + 2 * float(in_squares)

    @property
    def sizes(self) -> tuple[int, ...]:
        margins = self.exposures.margins
        return (self.exposures.n_sectors, *(margins.sizes if margins else ()))

    @property
    def further_views(self) -> list[View]:
        """In the order of `further_totals`."""
        last = self.outcomes.years - 1
        return [
            *(View(year, True) for year in range(last)),
            *[View(last, False)] * bool(self.outcomes.grades),
        ]

    def small_names(self, is_small: Bools) -> SmallNames:
        strata, crossings = self._strata(is_small, False), self._strata(is_small & self.lumps.is_split, True)
        return SmallNames(self.outcomes, strata, crossings, self.sizes, self._unchanged(is_small))

    def _strata(self, obligors: Bools, crossing: bool) -> tuple[Stratum, ...]:
        room, strata = _MOST_WEIGHTS, []
        for skeleton, facilities in self._by_stratum(obligors) if obligors.any() else ():
            strata.append(self._stratum(skeleton, facilities, crossing, room))
            room -= strata[-1].weights.size + strata[-1].pairs.size
        return tuple(each for each in strata if each.weights.size)

    def _by_stratum(self, is_small: Bools) -> Iterator[tuple[Skeleton, Ints]]:
        """With the small names' facilities, each obligor's together."""
        obligor = self.exposures.obligor
        facilities = np.flatnonzero(is_small[obligor])
        if len(obligor) > len(is_small):
            facilities = facilities[np.argsort(obligor[facilities], kind="stable")]
        ends = [len(facilities)]
        if len(self.skeletons) > 1:
            stratum = np.unique(self.kinds.stratum, return_inverse=True)[1].astype(np.uint16)
            stratum = stratum[self.kinds.bin[obligor[facilities]]]
            facilities = facilities[np.argsort(stratum, kind="stable")]
            ends = np.cumsum(np.bincount(stratum, minlength=len(self.skeletons))).tolist()
        for skeleton, own in zip(self.skeletons, np.split(facilities, ends), strict=False):
            if len(own):
                yield skeleton, own

    def _unchanged(self, is_small: Bools) -> Floats:
        """By row: what is lost if nobody moves, as when spreads widen."""
        own, further = self.exposures, self.further_views
        if not self.outcomes.grades:
            return np.zeros(sum(self.sizes) + len(further))
        amounts = self.losses.unchanged * (own.ead * is_small[own.obligor])[:, None]
        period, splits = self.losses.unit.year, zip(self.lumps.labels, self.sizes, strict=True)
        last = amounts[:, period(self.outcomes.years - 1)]
        totals = [amounts[:, period(view.year)].sum() * view.revalued for view in further]
        return np.concatenate([*(np.bincount(labels, last, size) for labels, size in splits), totals])

    def _stratum(self, skeleton: Skeleton, facilities: Ints, crossing: bool, room: int) -> Stratum:
        """A facility's partners are all its obligor's facilities; if `crossing`, those under other labels."""
        from creditdist.simulation.hybrid.sum_kernel import Owners, add_facilities

        own, lumps, further = self.exposures, self.lumps, [] if crossing else self.further_views
        obligor = own.obligor[facilities]
        index, row, cells = self._cells(facilities, own.factor[obligor], len(further))
        size = self.outcomes.grades + self.outcomes.periods * len(self.outcomes.shapes)
        shape = len(row), len(skeleton.unmixing), ALL_SUMS * size + size * (size + 1) // 2
        if np.prod(shape) > room:
            raise TooManyCellsError
        sums, terms = np.zeros(shape), np.empty(shape[2])
        splits, last = len(self.sizes), self.outcomes.years - 1
        for part in _whole_obligors(obligor, max(_VALUES_AT_ONCE // size, _FEWEST_AT_ONCE)):
            is_first = np.diff(obligor[part], prepend=-1) > 0
            names, owner = obligor[part][is_first].astype(np.int64), np.cumsum(is_first) - 1
            readings = skeleton.readings(names) if shape[1] else np.empty((0, len(names)))
            count, placed = own.count[names].astype(float), np.ascontiguousarray(cells[:, part])
            owners = Owners(count, lumps.stake[names], lumps.tied[names], lumps.unlike[names], readings)
            final, *others = self.losses.by_outcome(facilities[part], [View(last, True), *further])
            whole = _totals(final, owner)
            if crossing:
                booked = [
                    (final, Amounts(*np.subtract(whole, _totals(final, owner * len(row) + each))), each[None])
                    for each in placed
                ]
            else:
                booked = [(final, whole, placed[:splits])]
                booked += [
                    (each, _totals(each, owner), placed[None, at]) for at, each in enumerate(others, splits)
                ]
            for amounts, partners, own_cells in booked:
                add_facilities(owners, owner, amounts, partners, own_cells, terms, sums)

        year = np.array([last] * sum(self.sizes) + [view.year for view in further])[row]
        order = np.lexsort((row, year, index))
        sums = skeleton.unmixing.T @ sums[order]
        weights = sums[..., : ALL_SUMS * size].reshape(*shape[:2], ALL_SUMS, size).swapaxes(1, 2)
        return Stratum(
            skeleton.bins.grade,
            skeleton.movers,
            index[order],
            year[order],
            row[order],
            np.ascontiguousarray(weights),
            np.ascontiguousarray(sums[..., ALL_SUMS * size :]),
        )

    def _cells(self, facilities: Ints, index: Ints, further: int) -> tuple[Ints, Ints, Ints]:
        """The cells' indexes and rows, and the facilities' cells by split, then by further total."""
        labels = [each[facilities] for each in self.lumps.labels] + [np.zeros(1, np.int64)] * further
        indexes, rows, cells = [], [], np.empty((len(labels), len(index)), np.int32)
        first_row = first_cell = 0
        for at, (label, size) in enumerate(zip(labels, (*self.sizes, *[1] * further), strict=True)):
            used, cells[at] = numbered(index * np.int64(size) + label, self.model.n_indexes * size)
            cells[at] += first_cell
            indexes.append(used // size)
            rows.append(used % size + first_row)
            first_row, first_cell = first_row + size, first_cell + len(used)
        return np.concatenate(indexes), np.concatenate(rows), cells


def _totals(amounts: Amounts, keys: Ints) -> Amounts:
    """For each facility: the sums over all that have its key."""
    if (keys[1:] > keys[:-1]).all():
        return amounts
    group = np.unique(keys, return_inverse=True)[1]
    adding = sparse.csc_array((np.ones(len(keys)), group, np.arange(len(keys) + 1)))
    return Amounts(*((adding @ each).take(group, axis=0) for each in amounts))


def _whole_obligors(obligor: Ints, together: int) -> Iterator[slice]:
    """Runs of about so many facilities. `obligor` rises."""
    first = 0
    while first < len(obligor):
        last = int(np.searchsorted(obligor, obligor[min(first + together, len(obligor)) - 1], "right"))
        yield slice(first, last)
        first = last
