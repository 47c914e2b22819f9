"""What a facility loses in each grade and in default, year by year (CreditMetrics, 1997, chapter 2).

A loss is the base value at the unchanged grade, less the value reached. A year-end value is that year's
payment, plus the later ones on the grade's curve with annual compounding. Without run-off, every year is like
the first. Only what is neither covered nor guaranteed is revalued.
"""

from dataclasses import dataclass

import numpy as np

from creditdist.arrays import Floats, Ints
from creditdist.model.amortisation import balances, year_parts
from creditdist.model.definition import Exposures, LossModel, Migration, Terms

_VALUES_AT_ONCE = 2**20


@dataclass(frozen=True)
class UnitLosses:
    """For one unit of exposure, by facility and year; without run-off, one year stands for all.

    A default in that year loses `balance` × LGD + `premium`, and a guaranteed unit `balance` × LGD. A
    facility that ends the year in a grade (the last axis) has lost `revalued`.
    """

    balance: Floats
    premium: Floats
    revalued: Floats

    @classmethod
    def of(cls, exposures: Exposures, model: LossModel) -> "UnitLosses":
        terms, migration, size = exposures.terms, model.migration, len(exposures.ead)
        years = model.horizon.years if model.horizon.run_off else 1
        if migration is None:
            balance = np.ones((size, 1))
            if years > 1:
                assert terms is not None
                opening = balances(terms.maturity, terms.coupon, terms.amortisation, np.arange(years))
                balance = opening * _exposed(terms.maturity, years)
            return cls(balance, np.zeros_like(balance), np.zeros((size, years, 1)))
        assert terms is not None
        assert exposures.grading is not None
        grade = exposures.grading.grade[exposures.obligor]
        if terms.values is not None:
            unchanged = terms.values[np.arange(size), grade, None]
            return cls(np.ones((size, 1)), unchanged - 1, (unchanged - terms.values)[:, None])
        life = int(np.ceil(terms.maturity.max(initial=0)))
        together = max(_VALUES_AT_ONCE // max(life, years * len(migration.grades)), 1)
        parts = [
            _from_cash_flows(
                Terms(terms.maturity[own], terms.coupon[own], terms.amortisation[own]),
                grade[own],
                migration,
                years,
            )
            for own in (slice(first, first + together) for first in range(0, max(size, 1), together))
        ]
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def year(self, year: int) -> int:
        """The position of a year, counted from 0, on the second axis."""
        return min(year, self.balance.shape[1] - 1)


def horizon_values(terms: Terms, curves: Floats, years: int = 1) -> Floats:
    """For one unit of face, by facility, year-end and grade. Every coupon must be known."""
    life = max(int(np.ceil(terms.maturity.max(initial=0))), years)
    owed = balances(terms.maturity, terms.coupon, terms.amortisation, np.arange(life + 1))
    parts = year_parts(terms.maturity, life)
    flows = owed[:, :-1] * (1 + terms.coupon[:, None] * parts) - owed[:, 1:]
    # A last part year is paid between two whole tenors.
    whole = np.where(parts == 1, flows, 0.0)
    last = (flows - whole).sum(axis=1)
    discounts = _discounts(curves, np.arange(1.0, life))
    values = np.empty((len(flows), years, len(curves)))
    for year in range(years):
        tenor = np.maximum(terms.maturity - year - 1, 0)
        values[:, year] = flows[:, year, None] + whole[:, year + 1 :] @ discounts[: life - year - 1]
        own = np.flatnonzero((tenor > 0) & (last != 0))
        values[own, year] += last[own, None] * _discounts(curves, tenor[own])
    return values


def _from_cash_flows(
    terms: Terms, grade: Ints, migration: Migration, years: int
) -> tuple[Floats, Floats, Floats]:
    """A facility with no coupon is taken to pay its grade's rate, and to be worth just its balance."""
    own, known = np.arange(len(grade)), ~np.isnan(terms.coupon)
    coupon = np.where(known, terms.coupon, _rates(migration.curves, terms.maturity - 1)[own, grade])
    terms = Terms(terms.maturity, coupon, terms.amortisation)
    values = horizon_values(terms, migration.curves, years)
    unchanged = values[own, :, grade]
    if migration.spread_moves.any():
        values = horizon_values(terms, migration.curves + migration.spread_moves[:, None], years)
    opening = balances(terms.maturity, coupon, terms.amortisation, np.arange(years))
    exposed = _exposed(terms.maturity, years)
    return opening * exposed, (unchanged - opening) * exposed * known[:, None], unchanged[..., None] - values


def _exposed(maturity: Floats, years: int) -> Floats:
    """The first year counts in full, as in a one-year model, and a later one for as long as the loan runs."""
    parts = year_parts(maturity, years)
    parts[:, 0] = 1
    return parts


def _rates(curves: Floats, tenors: Floats) -> Floats:
    """By tenor and grade: linear between whole years, and flat beyond the ends."""
    return np.column_stack([np.interp(tenors, np.arange(1, len(curve) + 1), curve) for curve in curves])


def _discounts(curves: Floats, tenors: Floats) -> Floats:
    return np.asarray(np.exp(-tenors[:, None] * np.log1p(_rates(curves, tenors))))
