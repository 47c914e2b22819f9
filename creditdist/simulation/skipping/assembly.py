"""From exposures, a model and buckets to the kernel's arrays."""

import numpy as np

from creditdist.arrays import Floats, Ints
from creditdist.model import stochastic_correlation as stochastic
from creditdist.model.definition import Exposures, LossModel
from creditdist.model.grids import covering_nodes
from creditdist.model.lgd import conditional_lgd_moments, recovery_ranks
from creditdist.simulation.skipping.bucketing import Bucketing
from creditdist.simulation.skipping.layout import (
    Buckets,
    KernelBook,
    LinkedBook,
    Members,
    Tables,
)
from creditdist.simulation.skipping.parts import PartTables

# Stands for the infinite thresholds of PD 0 and 1, and stays finite through the kernel's products.
_CERTAIN = 1e100
_NO_TABLE = np.empty((0, 0))


def assemble(
    exposures: Exposures, model: LossModel, bucketing: Bucketing
) -> tuple[KernelBook, LinkedBook | None, Ints]:
    """The books of the two kernels, and the guarantors that their parts refer to."""
    slope, slopes = obligor_slopes(exposures, model)
    level = levels(exposures.default_prob, exposures.asset_correlation, model)
    cut = PartTables(exposures, model)
    tables = model_tables(model, slopes, cut.curves)
    amount = exposures.amount_of(exposures.unguaranteed)
    races = _race_shares(exposures, [bucketing, *filter(None, [bucketing.linked])])

    def laid_out(own: Bucketing, stream: int) -> KernelBook:
        first_part, parts, guaranteed, margins = cut.laid_out(own)
        members = Members(
            level=level[own.obligor],
            slope=slope[own.obligor],
            amount=np.where(own.vacant, 0.0, amount[own.obligor]),
            obligor=np.where(own.vacant, -1, own.obligor).astype(np.int32),
            first_part=first_part,
        )
        buckets = _buckets(exposures, own, members, stream, races[stream])
        return KernelBook(buckets, members, parts, tables, guaranteed, margins)

    linked = None
    if (units := bucketing.linked) is not None:
        correlation = units.pooled * (0.0 if exposures.group is None else float(model.group_correlation))
        linked = LinkedBook(laid_out(units, 1), exposures.factor[units.obligor].astype(np.int64), correlation)
    return laid_out(bucketing, 0), linked, cut.guarantors


def model_tables(model: LossModel, slopes: Floats, curves: Floats) -> Tables:
    if model.lgd is None:
        return Tables(slopes, *[_NO_TABLE] * 4)
    return Tables(slopes, recovery_ranks(model.lgd), curves, *conditional_lgd_moments(curves, model.lgd))


def _buckets(
    exposures: Exposures, bucketing: Bucketing, members: Members, stream: int, race: Floats
) -> Buckets:
    starts = bucketing.start[:-1]
    bounds = [
        extreme.reduceat(values, starts)
        for values in (members.level, members.slope)
        for extreme in (np.minimum, np.maximum)
    ]
    return Buckets(
        start=bucketing.start.astype(np.int64),
        key=np.random.Philox(stream).random_raw(len(starts)),
        factor=exposures.factor[bucketing.obligor[starts]].astype(np.int64),
        sector=bucketing.sector.astype(np.int64),
        pool_size=np.where(bucketing.pooled, exposures.count[bucketing.obligor[starts]], 0.0),
        large_name=bucketing.large_name.astype(np.int64),
        race=race,
        bounds=np.column_stack(bounds),
        swept_below=bucketing.swept_below,
    )


def _race_shares(exposures: Exposures, arranged: list[Bucketing]) -> list[Floats]:
    """`Buckets.race` of each, by the buckets' expected defaults. A race may have buckets in both."""
    row = np.concatenate([np.where(each.racing, each.large_name, -1) for each in arranged])
    defaults = np.concatenate([_expected_defaults(exposures, each) for each in arranged])
    return np.split(race_shares(row, defaults), [len(arranged[0].racing)])


def race_shares(row: Ints, defaults: Floats) -> Floats:
    """Where each runner's share starts and ends. `row` is its race, or −1."""
    shares = np.zeros((len(row), 2))
    for race in np.unique(row[row >= 0]):
        own = row == race
        ends = np.cumsum(defaults[own] + 1e-6 * (defaults[own].max() or 1))
        shares[own] = np.column_stack([np.append(0, ends[:-1]), ends]) / ends[-1]
    return shares


def _expected_defaults(exposures: Exposures, bucketing: Bucketing) -> Floats:
    starts = bucketing.start[:-1]
    members = np.where(bucketing.pooled, exposures.count[bucketing.obligor[starts]], 1)
    return np.asarray(np.add.reduceat(exposures.default_prob[bucketing.obligor], starts) * members)


def levels(prob: Floats, correlation: Floats, model: LossModel) -> Floats:
    """`Members.level`, for thresholds with these chances."""
    threshold = np.clip(stochastic.default_thresholds(prob, correlation, model), -_CERTAIN, _CERTAIN)
    return np.asarray(threshold if model.stochastic_correlation else threshold / np.sqrt(1 - correlation))


def obligor_slopes(exposures: Exposures, model: LossModel) -> tuple[Floats, Floats]:
    """`Members.slope` by obligor, and `Tables.slopes`."""
    correlation = exposures.asset_correlation
    if model.stochastic_correlation is None:
        return _slope(correlation), _NO_TABLE
    means, position = covering_nodes(correlation, stochastic.MEAN_NODES)
    slopes = _slope(stochastic.correlation_quantiles(means, model.stochastic_correlation.sd))
    # Interpolation reads one row past the last position.
    return position, np.vstack([slopes, slopes[-1:]])


def _slope(correlation: Floats) -> Floats:
    return np.sqrt(correlation / (1 - correlation))
