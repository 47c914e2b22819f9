"""From exposures, a model and an arrangement to the migration kernel's arrays."""

import numpy as np

from creditdist.arrays import Floats, Ints
from creditdist.model.definition import Exposures, LossModel
from creditdist.model.lgd import lgd_mix
from creditdist.model.moves import Moves
from creditdist.model.stochastic_correlation import default_thresholds
from creditdist.model.valuation import UnitLosses
from creditdist.simulation.migration.arranging import Arrangement
from creditdist.simulation.migration.layout import PADDING, Circles, Loans, MovingBook, Names, Pieces, Shape
from creditdist.simulation.skipping.assembly import model_tables, obligor_slopes, race_shares

# Up to this size, following each member is quicker than drawing the numbers in each state.
LARGEST_FOLLOWED_POOL = 256
# The skipping kernels' keys are from the streams 0 and 1.
_KEY_STREAM = 2
_FARTHEST = 1e37


def assemble(
    exposures: Exposures, model: LossModel, arrangement: Arrangement, unit: UnitLosses
) -> MovingBook:
    correlation, units = exposures.asset_correlation, arrangement.circles()
    moves = Moves.of(exposures, model, *[correlation] * (model.stochastic_correlation is not None))
    _, rows, grades = moves.worse.shape
    shape = Shape(model.horizon.years, model.horizon.draws, grades, rows, unit.balance.shape[1])
    thresholds = default_thresholds(
        moves.worse.transpose(0, 2, 1).ravel(), np.repeat(correlation[moves.example], grades * rows), model
    ).clip(-_FARTHEST, _FARTHEST)

    obligor, score_row = units.obligor, arrangement.score_row[units.leaders]
    defaults = np.add.reduceat((exposures.default_prob * exposures.count)[obligor], units.start[:-1])
    circles = Circles(
        start=units.start.astype(np.int64),
        correlation=(np.diff(units.start) > 1)
        * float(exposures.group is not None and model.group_correlation),
        large_name=score_row.astype(np.int64),
        race=race_shares(np.where(score_row >= arrangement.first_race, score_row, -1), defaults),
    )
    size, kind = exposures.count[obligor], moves.kind[obligor]
    pooled = size > np.where(arrangement.score_row[obligor] >= 0, 1, LARGEST_FOLLOWED_POOL)
    guarantor = np.full(len(obligor), -1)
    if exposures.guarantees:
        guarantors = np.unique(exposures.guarantees.guarantor)
        guarantor[guarantors] = np.arange(len(guarantors))
    slope, slopes = obligor_slopes(exposures, model)
    name = _inverse(obligor)[exposures.obligor]
    names = Names(
        obligor=obligor.astype(np.int64),
        key=np.random.Philox(_KEY_STREAM).random_raw(len(obligor))[_inverse(arrangement.order)[obligor]],
        kind=kind,
        grade=moves.grade[kind].astype(np.int32),
        factor=exposures.factor[obligor].astype(np.int32),
        slope=slope[obligor].astype(float),
        size=size.astype(np.int64),
        pool=np.where(pooled, np.cumsum(pooled) - 1, -1).astype(np.int32),
        guarantor=guarantor[obligor].astype(np.int32),
        first_loan=_starts(name, len(obligor)),
    )
    loans, pieces, curves = _loans(exposures, model, unit, np.argsort(name, kind="stable"), guarantor)
    return MovingBook(
        shape,
        circles,
        names,
        loans,
        pieces,
        model_tables(model, slopes, curves),
        np.pad(thresholds, (0, PADDING)).astype(np.float32),
        _rankings(thresholds.reshape(-1, grades * rows)[kind[pooled]], shape),
    )


def _loans(
    exposures: Exposures, model: LossModel, unit: UnitLosses, facility: Ints, guarantor: Ints
) -> tuple[Loans, Pieces, Floats]:
    """The facilities in that order, and their LGD curves. `guarantor` is by obligor."""
    members = exposures.count[exposures.obligor]
    own, guaranteed, backer = (
        exposures.unguaranteed / members,
        np.zeros(len(members)),
        np.full(len(members), -1),
    )
    if guarantees := exposures.guarantees:
        guaranteed[guarantees.facility] = guarantees.amount / members[guarantees.facility]
        backer[guarantees.facility] = guarantor[guarantees.guarantor]
    fixed = own[:, None] * unit.premium
    owner: Ints
    curve: Ints
    curves: Floats
    if model.lgd is None:
        fixed += (own * exposures.lgd)[:, None] * unit.balance
        owner, curve, share, curves = np.arange(len(own)), 0 * backer, exposures.lgd, np.empty((0, 0))
    else:
        mix = lgd_mix(exposures.lgd, exposures.lgd_k)
        owner, curve, share, curves = mix.facility, mix.curve, mix.share, mix.curves
    amount = np.concatenate([own[owner] * share * (model.lgd is not None), guaranteed[owner] * share])
    loan, kept = np.tile(_inverse(facility)[owner], 2), np.flatnonzero(amount > 0)
    kept = kept[np.argsort(loan[kept], kind="stable")]
    backers = np.concatenate([np.full(len(owner), -1), backer[owner]])
    pieces = Pieces(amount[kept], np.tile(curve, 2)[kept].astype(np.int32), backers[kept].astype(np.int32))

    rows, values = exposures.sector[:, None], np.empty(0)
    if margins := exposures.margins:
        rows = np.hstack([rows, margins.labels + np.cumsum([exposures.n_sectors, *margins.sizes[:-1]])])
    if model.migration is not None:
        by_state = np.pad(
            ((own + guaranteed)[:, None, None] * unit.revalued)[facility], ((0, 0), (0, 0), (0, 1))
        )
        values = np.pad(by_state.ravel(), (0, PADDING))
    first_piece = _starts(loan[kept], len(facility))
    loans = Loans(
        facility,
        rows[facility].astype(np.int32),
        values,
        fixed[facility],
        unit.balance[facility],
        first_piece,
    )
    return loans, pieces, curves


def _rankings(thresholds: Floats, shape: Shape) -> Ints:
    places = np.arange(shape.grades * shape.rows).reshape(shape.grades, shape.rows)[::-1].T.ravel()
    if shape.draws > 1:
        return np.tile(places, (len(thresholds), 1)).astype(np.int32)
    return np.ascontiguousarray(places[np.argsort(thresholds[:, places], axis=1, kind="stable")], np.int32)


def _inverse(order: Ints) -> Ints:
    rank = np.empty(len(order), np.int64)
    rank[order] = np.arange(len(order))
    return rank


def _starts(owner: Ints, owners: int) -> Ints:
    return np.concatenate([[0], np.cumsum(np.bincount(owner, minlength=owners))])
