"""Expected losses under migration and over several years, by formula or quadrature."""

from dataclasses import dataclass

import numpy as np

from creditdist.arrays import Floats
from creditdist.model.definition import Exposures, LossModel
from creditdist.model.moves import Moves
from creditdist.model.valuation import UnitLosses


@dataclass(frozen=True)
class ExpectedPath:
    """`default` and `migration` are by facility, at the horizon, and add up to EL.

    The book's own are by year, cumulative. `ends` is by obligor, and grade then default, at the horizon.
    """

    default: Floats
    migration: Floats
    default_by_year: Floats
    migration_by_year: Floats
    ends: Floats


def expected_path(exposures: Exposures, model: LossModel) -> ExpectedPath:
    linked = model.lgd is not None and model.lgd.kendall_tau != 0
    if model.condition or linked or exposures.guarantees or model.horizon.persistence:
        raise NotImplementedError
    moves, unit, ead = Moves.of(exposures, model), UnitLosses.of(exposures, model), exposures.unguaranteed
    kind, default, before, totals = moves.kind[exposures.obligor], np.zeros(len(ead)), 0.0, []
    for year, chances in enumerate(moves.distributions()):
        at = unit.year(year)
        lost = unit.balance[:, at] * exposures.lgd + unit.premium[:, at]
        default, before = default + ead * lost * (chances[:, -1] - before)[kind], chances[:, -1]
        migration = ead * (chances[kind, :-1] * unit.revalued[:, at]).sum(axis=1)
        totals.append((default.sum(), migration.sum()))
    return ExpectedPath(default, migration, *np.array(totals).T, chances[moves.kind])
