"""Expected losses under migration and over several years, by formula or quadrature."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import sparse

from creditdist.arrays import Floats, Ints
from creditdist.model.definition import Exposures, LossModel
from creditdist.model.joint_path import yearly_loss_rates
from creditdist.model.lgd import LgdShapes
from creditdist.model.outlooks import Traits, outlooks
from creditdist.model.valuation import UnitLosses

_FACILITIES_AT_ONCE = 2**14


@dataclass(frozen=True)
class ExpectedPath:
    """`default` and `migration` are by facility, at the horizon, and add up to EL.

    The book's own are by year, cumulative. `ends` is by kind, and grade then default, at the horizon.
    The obligors of one `kind` have the same grade and the same chances.
    """

    default: Floats
    migration: Floats
    default_by_year: Floats
    migration_by_year: Floats
    ends: Floats
    kind: Ints


def expected_path(exposures: Exposures, model: LossModel) -> ExpectedPath:
    size, years = len(exposures.ead), model.horizon.years
    grades = len(model.migration.grades) if model.migration else 1
    default, migration, by_year = np.zeros(size), np.zeros(size), np.zeros((2, years))
    if not len(exposures.count):
        return ExpectedPath(
            default, migration, by_year[0], by_year[1], np.empty((0, grades + 1)), np.empty(0, np.int64)
        )
    traits, lgds, unit = (
        Traits(exposures, model),
        LgdShapes.of(exposures, model),
        UnitLosses.of(exposures, model),
    )
    kind, batches = outlooks(traits, lgds)
    ends, unguaranteed = np.empty((kind.max() + 1, grades + 1)), exposures.unguaranteed
    for kinds, values, runs in _with_facilities(batches, kind[exposures.obligor], len(ends)):
        ends[kinds] = np.column_stack([values[:, -1, :grades], values[:, :, grades].sum(axis=1)])
        for (row, own), year in product(runs, range(years)):
            chances, at, ead = values[row, year], unit.year(year), unguaranteed[own]
            lost = unit.balance[own, at] * lgds.mean(own, chances[:, grades + 1 :]) + unit.premium[own, at]
            default[own] += ead * lost * chances[:, grades]
            migration[own] = exposures.ead[own] * np.einsum(
                "fg,fg->f", chances[:, :grades], unit.revalued[own, at]
            )
            by_year[:, year] += default[own].sum(), migration[own].sum()
    if (guarantees := exposures.guarantees) and len(guarantees.facility):
        balance = unit.balance[guarantees.facility]
        losses = guarantees.amount[:, None] * balance * yearly_loss_rates(traits, lgds)
        default += np.bincount(guarantees.facility, losses.sum(axis=1), size)
        by_year[0] += losses.sum(axis=0).cumsum()
    ends /= ends.sum(axis=1, keepdims=True)
    return ExpectedPath(default, migration, by_year[0], by_year[1], ends, kind)


def _with_facilities(
    batches: Iterator[tuple[Ints, Floats]], kind: Ints, size: int
) -> Iterator[tuple[Ints, Floats, list[tuple[Ints, Ints | slice]]]]:
    """Each batch of the `size` kinds, with runs of its values' rows and their facilities.

    `kind` is by facility.
    """
    members = None
    for kinds, values in batches:
        if len(kinds) == size:
            row, starts = np.argsort(kinds)[kind], range(0, len(kind), _FACILITIES_AT_ONCE)
            runs = (slice(first, first + _FACILITIES_AT_ONCE) for first in starts)
            yield kinds, values, [(row[run], run) for run in runs]
            continue
        if members is None:
            members = sparse.csr_array((np.ones(len(kind)), (kind, np.arange(len(kind)))), (size, len(kind)))
        yield kinds, values, [members[kinds].nonzero()]
