"""Where an obligor may stand at the horizon: in each grade, or in default since each period.

A period is a year where the year of default matters to the loss, and otherwise the whole horizon.
"""

from dataclasses import dataclass, replace

import numpy as np

from creditdist.arrays import Floats
from creditdist.model.definition import Exposures, LossModel
from creditdist.model.lgd import LgdShapes
from creditdist.model.outlooks import Traits, outlooks
from creditdist.model.valuation import UnitLosses


@dataclass(frozen=True)
class OutcomeLosses:
    """By facility. It loses `fixed`, by outcome; and in default, LGD on the period's `balance`."""

    fixed: Floats
    balance: Floats

    @classmethod
    def of(cls, exposures: Exposures, model: LossModel) -> "OutcomeLosses":
        unit, horizon = UnitLosses.of(exposures, model), model.horizon
        is_tied = horizon.draws > 1 and model.lgd is not None and model.lgd.kendall_tau != 0
        periods = horizon.years if horizon.run_off or exposures.guarantees or is_tied else 1
        premium, balance = (
            np.broadcast_to(each, (len(each), periods)) for each in (unit.premium, unit.balance)
        )
        fixed = unit.revalued[:, -1] * exposures.ead[:, None], premium * exposures.unguaranteed[:, None]
        return cls(np.hstack(fixed), balance)

    @property
    def periods(self) -> int:
        return int(self.balance.shape[1])

    @property
    def grades(self) -> int:
        return int(self.fixed.shape[1]) - self.periods

    def with_lgd(self, amount: Floats) -> Floats:
        """By facility and outcome, if a default on the whole of today's balance loses `amount`."""
        losses = self.fixed.copy()
        losses[:, self.grades :] += self.balance * amount[:, None]
        return losses


def outcome_chances(exposures: Exposures, model: LossModel, periods: int) -> Floats:
    """By obligor and outcome."""
    grades = len(model.migration.grades) if model.migration else 1
    if not len(exposures.count):
        return np.empty((0, grades + periods))
    model = replace(model, lgd=None)
    kind, batches = outlooks(Traits(exposures, model), LgdShapes.of(exposures, model))
    chances = np.empty((kind.max() + 1, grades + periods))
    for kinds, values in batches:
        defaults = values[:, :, grades].reshape(len(kinds), periods, values.shape[1] // periods).sum(axis=2)
        chances[kinds] = np.hstack([values[:, -1, :grades], defaults])
    return chances.take(kind, axis=0)


def earning_years(exposures: Exposures, model: LossModel) -> Floats:
    """By facility: for how many of the horizon's years today's exposure is expected to earn its spread.

    A year counts by the balance that is owed in it, and by the chance that the obligor begins it performing.
    """
    years = model.horizon.years
    defaults = outcome_chances(exposures, model, years)[:, -years:]
    performing = 1 - (np.cumsum(defaults, axis=1) - defaults)
    return np.asarray((UnitLosses.of(exposures, model).owed * performing[exposures.obligor]).sum(axis=1))
