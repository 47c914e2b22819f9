"""Sorting obligors into the kernel's buckets.

Buckets depend on what the obligors are, never on their names or the tape's order. Scenarios keep the base's
buckets, and with them its random numbers.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from creditdist.arrays import Bools, Floats, Ints
from creditdist.model.definition import Exposures
from creditdist.simulation.skipping.large_names import LargeNames, has_rare_names_besides, large_names
from creditdist.simulation.skipping.layout import MIXED
from creditdist.simulation.skipping.units import Units

# A bucket is split while its bound lets through more idle rings in a trial than a new bucket would cost.
_IDLE_RINGS = 2.0
# Keeps a bucket's amounts in the processor's nearer caches.
_LARGEST_BUCKET = 8192
# With fewer obligors than this to an index, a bucket's own costs outweigh a look at every member.
_FEWEST_TO_SKIP = 2000
# Small pools are written out name by name, which beats one binomial draw each, while memory allows.
LARGEST_WRITTEN_POOL, _MOST_WRITTEN_MEMBERS = 256, 4_000_000
# Above this conditional PD, a sweep of a bucket costs less than skipping.
_SWEPT_PD = 0.033
# A smaller book would gain little time by sweeping, and keeps the random numbers of earlier releases.
_FEWEST_TO_SWEEP = 50_000
# Ordinary and bad years, at which a bucket's cost is judged.
_FACTOR_LEVELS, _FACTOR_WEIGHTS = np.array([0.0, -2.5]), np.array([0.85, 0.15])


@dataclass(frozen=True)
class Bucketing:
    """Each member's obligor, in bucket order. A `vacant` member holds a place and loses nothing."""

    obligor: Ints
    vacant: Bools
    start: Ints
    sector: Ints
    pooled: Bools
    large_name: Ints
    racing: Bools
    swept_below: Floats
    # The obligors of the linked kernel, which are in none of these buckets. There, `pooled` marks a group.
    linked: "Bucketing | None" = None


@dataclass(frozen=True)
class _Risk:
    """By obligor, under the Gaussian copula. `scores` are Φ⁻¹ of the PD at each of `_FACTOR_LEVELS`."""

    scores: Floats
    bad_year_pd: Floats
    rate: Floats

    @classmethod
    def of(cls, exposures: Exposures) -> "_Risk":
        prob = special.ndtr(scores := _scores(exposures, _FACTOR_LEVELS))
        return cls(scores, prob[-1], _default_rate(prob))


def assign_buckets(exposures: Exposures, identity: Ints | None = None) -> Bucketing:
    """`identity` tells apart obligors that lose alike, where it matters which of them is which."""
    pooled = _kept_as_pools(exposures.count)
    home = _home_sectors(exposures)
    risk, group = _Risk.of(exposures), _groups(exposures, home)
    # Single precision, so that the rounding of a sum over facilities cannot change the order.
    amount = exposures.amount.astype(np.float32)
    sector_mix = sector_mix_of(exposures)
    keys = (exposures.count, sector_mix, amount, exposures.asset_correlation, exposures.default_prob)
    order: Ints = _sorted_by(keys, group)
    if identity is not None:
        order = _ties_settled(order, (*keys, exposures.amount, home, exposures.factor), identity)
    units = Units.of(exposures, order)
    large, races = large_names(*units.names(exposures, risk.bad_year_pd), order)
    score_row = LargeNames(large, races).rows(len(order))
    free = np.ones(len(order), bool)
    free[units.obligor] = False
    ordinary = free & (score_row < 0) & (exposures.count == 1)
    sieved = order[ordinary[order]] if _skipping_saves_nothing(exposures, ordinary) else order[:0]
    free[sieved] = False

    def written_out(obligors: Ints) -> list[Ints]:
        singles = obligors[~pooled[obligors]]
        return list(_runs(np.repeat(singles, exposures.count[singles]), group, risk))

    others = order[(free & (score_row < 0))[order]]
    # Each kind of bucket: the members, whether they are pooled, and the row of their own score.
    kinds = [(written_out(others), False, -1), (list(others[pooled[others], None]), True, -1)]
    kinds += [([name], True, row) for row, name in enumerate(large[:, None]) if free[name[0]]]
    for row, race in enumerate((race[free[race]] for race in races), start=len(large)):
        # Within a bucket the first ring falls on any member alike, so their PDs must be near each other.
        decade = np.floor(np.log10(exposures.default_prob[race]))
        kinds += [(written_out(race[decade == each]), False, row) for each in np.unique(decade)]
        kinds.append((list(race[pooled[race], None]), True, row))
    obligor, start = _joined([run for runs, _, _ in kinds for run in runs])
    runs, are_pooled, rows = zip(*kinds, strict=True)
    sizes = [len(each) for each in runs]
    large_name, is_pool = np.repeat(rows, sizes), np.repeat(are_pooled, sizes)
    swept_below = _swept_below(risk, obligor, start, len(obligor))
    return Bucketing(
        obligor=obligor,
        vacant=np.zeros(len(obligor), bool),
        start=start,
        sector=_sectors(home, obligor, start),
        pooled=is_pool,
        large_name=large_name,
        racing=large_name >= len(large),
        swept_below=np.where(is_pool | (large_name >= 0), -np.inf, swept_below),
        linked=_linked(units, sieved, score_row[units.leaders], len(large)),
    )


def _sorted_by(keys: tuple[Floats | Ints, ...], group: Ints) -> Ints:
    """`np.lexsort((*keys, group))`, but only ties in the last key are sorted by the others."""
    order = np.argsort(keys[-1])
    order = order[np.argsort(group.astype(np.min_scalar_type(group.max(initial=0)))[order], kind="stable")]
    places = _tied_places(np.diff(keys[-1][order]) == 0, len(order))
    tied = np.sort(order[places])
    order[places] = tied[np.lexsort([values[tied] for values in (*keys, group)])]
    return order


def _tied_places(like_the_next: Bools, size: int) -> Ints:
    return np.flatnonzero((np.append(like_the_next, False) | np.append(False, like_the_next))[:size])


def _swept_below(risk: _Risk, obligor: Ints, start: Ints, book_size: int) -> Floats:
    """The factor's level at which each bucket reaches `_SWEPT_PD`; −∞ if a bad year does not."""
    ordinary, bad = (np.add.reduceat(each[obligor], start[:-1]) / np.diff(start) for each in risk.scores)
    score = special.ndtri(_SWEPT_PD)
    level = _FACTOR_LEVELS[-1] * (score - ordinary) / np.maximum(bad - ordinary, 1e-9)
    return np.where((bad > score) & (book_size >= _FEWEST_TO_SWEEP), level, -np.inf)


def _skipping_saves_nothing(exposures: Exposures, obligors: Bools) -> bool:
    is_scattered = exposures.has_indexes or exposures.others_loss > 0
    return is_scattered and obligors.sum() < _FEWEST_TO_SKIP * len(np.unique(exposures.factor[obligors]))


def _linked(units: Units, sieved: Ints, score_row: Ints, first_race: int) -> Bucketing | None:
    """A bucket for each group or large guarantor, and then some for all the others together."""
    sizes = np.diff(units.start)
    own = (sizes > 1) | (score_row >= 0)
    others = np.concatenate([units.leaders[~own], sieved])
    obligor = np.concatenate([units.obligor[np.repeat(own, sizes)], others])
    if not len(obligor):
        return None
    further = np.diff(np.arange(0, len(others), _LARGEST_BUCKET), append=len(others))
    large_name = np.concatenate([score_row[own], np.full(len(further), -1)])
    return Bucketing(
        obligor=obligor,
        vacant=np.zeros(len(obligor), bool),
        start=np.cumsum(np.concatenate([[0], sizes[own], further])),
        sector=np.full(len(large_name), MIXED),
        pooled=np.concatenate([sizes[own] > 1, np.zeros(len(further), bool)]),
        large_name=large_name,
        racing=large_name >= first_race,
        swept_below=np.full(len(large_name), -np.inf),
    )


def _units_of(linked: Bucketing | None) -> Units:
    if linked is None:
        return Units(np.empty(0, np.int64), np.zeros(1, np.int64))
    alone = np.flatnonzero(np.repeat(~linked.pooled, np.diff(linked.start)))
    return Units(linked.obligor, np.union1d(linked.start, alone))


def _ties_settled(order: Ints, traits: tuple[Floats | Ints, ...], identity: Ints) -> Ints:
    """Obligors with the very same `traits` swap places, into the order of `identity`."""
    ordered = [values[order] for values in traits]
    # Those that differ only in last bits may lie between two that are the same.
    near = np.diff(ordered[0]) == 0
    for values in ordered[1:5]:
        near &= np.diff(values) == 0
    places = _tied_places(near, len(order))
    tied, own = order[places], [values[places] for values in ordered]
    settled = order.copy()
    settled[places[np.lexsort(own)]] = tied[np.lexsort((identity[tied], *own))]
    return settled


def adapt_buckets(base: Bucketing, exposures: Exposures) -> Bucketing:
    """The base's buckets for a stressed book, less the members that would make their bucket slow.

    Those move to new buckets. Their old places stay, vacant, so that the others keep their clocks. A book
    whose stress has made rare, large names gets buckets of its own.
    """
    if not len(exposures.count):
        return base
    risk, arranged = _Risk.of(exposures), [base, *filter(None, [base.linked])]
    units = _units_of(base.linked)
    covered = np.concatenate(
        [each.obligor[np.repeat(each.large_name >= 0, np.diff(each.start))] for each in arranged]
    )
    names, bad_year_pd = units.names(exposures, risk.bad_year_pd)
    if not units.serve(exposures) or has_rare_names_besides(names, bad_year_pd, covered):
        return assign_buckets(exposures)
    starts, sizes = base.start[:-1], np.diff(base.start)
    rate = risk.rate[base.obligor]
    useful = np.add.reduceat(rate, starts)
    idle = sizes * np.maximum.reduceat(rate, starts) - useful
    leaves = np.repeat(idle > 4 * _IDLE_RINGS, sizes) & (rate > 3 * np.repeat(useful / sizes, sizes))
    if not leaves.any():
        return base
    # A vacant place copies a member that stays, so that it does not widen the bucket's bounds.
    stays = np.minimum.reduceat(np.where(leaves, len(leaves), np.arange(len(leaves))), starts)
    kept = np.where(leaves, np.repeat(base.obligor[stays], sizes), base.obligor)
    home = _home_sectors(exposures)
    moved, start = _joined(list(_runs(base.obligor[leaves], _groups(exposures, home), risk)))
    return Bucketing(
        obligor=np.concatenate([kept, moved]),
        vacant=np.concatenate([leaves, np.zeros(len(moved), bool)]),
        start=np.concatenate([base.start, len(kept) + start[1:]]),
        sector=np.concatenate([base.sector, _sectors(home, moved, start)]),
        pooled=np.concatenate([base.pooled, np.zeros(len(start) - 1, bool)]),
        large_name=np.concatenate([base.large_name, np.full(len(start) - 1, -1)]),
        racing=np.concatenate([base.racing, np.zeros(len(start) - 1, bool)]),
        swept_below=np.concatenate([base.swept_below, _swept_below(risk, moved, start, len(kept))]),
        linked=base.linked,
    )


def _runs(members: Ints, group: Ints, risk: _Risk) -> Iterator[Ints]:
    """Cut members, already in the order of their `group`, into buckets."""
    if not len(members):
        return
    pending = np.split(members, np.flatnonzero(np.diff(group[members])) + 1)[::-1]
    traits = [(risk.scores.take(run, axis=1), risk.rate[run]) for run in pending]
    while pending:
        run, (scores, rate) = pending.pop(), traits.pop()
        low, high = scores.min(axis=1), scores.max(axis=1)
        if len(run) * _default_rate(special.ndtr(high[:, None]))[0] - rate.sum() > _IDLE_RINGS:
            widest = np.argmax(high - low)
            lower = scores[widest] < (low[widest] + high[widest]) / 2
            for half in (np.flatnonzero(~lower), np.flatnonzero(lower)):
                pending.append(run[half])
                traits.append((scores.take(half, axis=1), rate[half]))
        else:
            yield from np.array_split(run, -(-len(run) // _LARGEST_BUCKET))


def _scores(exposures: Exposures, factors: Floats) -> Floats:
    """Φ⁻¹ of the Gaussian conditional PD, by factor level and obligor."""
    correlation = exposures.asset_correlation
    threshold = np.clip(special.ndtri(exposures.default_prob), -9, 9)
    return np.asarray((threshold - np.sqrt(correlation) * factors[:, None]) / np.sqrt(1 - correlation))


def bad_year_pds(exposures: Exposures) -> Floats:
    return np.asarray(special.ndtr(_scores(exposures, _FACTOR_LEVELS[-1:])[0]))


def _default_rate(prob: Floats) -> Floats:
    return np.asarray((_FACTOR_WEIGHTS[:, None] * prob).sum(axis=0))


def _kept_as_pools(count: Ints) -> Bools:
    sizes, pools = np.unique(count[(count > 1) & (count <= LARGEST_WRITTEN_POOL)], return_counts=True)
    return count > int(sizes[np.cumsum(sizes * pools) <= _MOST_WRITTEN_MEMBERS].max(initial=1))


def _home_sectors(exposures: Exposures) -> Ints:
    """Each obligor's one sector, or MIXED."""
    home = np.empty(len(exposures.count), np.int64)
    home[exposures.obligor] = exposures.sector
    home[exposures.obligor[home[exposures.obligor] != exposures.sector]] = MIXED
    return home


def _groups(exposures: Exposures, home: Ints) -> Ints:
    """A number for each factor and `home`. A sector with too few defaults for buckets counts as MIXED."""
    mixed = exposures.factor * (exposures.n_sectors + 1)
    group = mixed + home - MIXED
    defaults = np.bincount(group, exposures.default_prob * exposures.count).astype(np.float32)
    return np.where(defaults[group] < 1, mixed, group)


def sector_mix_of(exposures: Exposures) -> Floats:
    """A number that tells apart obligors which differ only in their sectors, LGDs or LGD spreads."""
    trait = np.sqrt(exposures.sector + 2.0) + 1 / np.nan_to_num(exposures.lgd_k, nan=1.0)
    return np.bincount(exposures.obligor, exposures.ead * trait, len(exposures.count)).astype(np.float32)


def _joined(runs: list[Ints]) -> tuple[Ints, Ints]:
    return np.concatenate([np.empty(0, np.int64), *runs]), np.cumsum([0, *map(len, runs)])


def _sectors(home: Ints, obligor: Ints, start: Ints) -> Ints:
    least, most = (extreme.reduceat(home[obligor], start[:-1]) for extreme in (np.minimum, np.maximum))
    return np.where(least == most, least, MIXED)
