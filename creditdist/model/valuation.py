"""What a facility loses in each grade and in default, year by year (CreditMetrics, 1997, chapter 2).

A loss is the base value at the unchanged grade, less the value reached. A year-end value is that year's
payment, plus the later ones on the grade's curve with annual compounding. Without run-off, every year is like
the first. What collateral covers is not revalued, and a part that a better grade guarantees is valued in
that grade at worst.
"""

from dataclasses import dataclass, replace

import numpy as np

from creditdist.arrays import Floats, Ints
from creditdist.model.amortisation import balances, uncovered_shares, year_parts
from creditdist.model.definition import Exposures, LossModel, Migration, Terms
from creditdist.model.repeats import without_repeats

_VALUES_AT_ONCE = 2**20


@dataclass(frozen=True)
class UnitLosses:
    """For one unit of exposure, by facility and year; without run-off, one year stands for all.

    In default, an unguaranteed unit loses `balance` × LGD + `premium`, and a guaranteed one `balance` × LGD.
    A facility that ends the year in a grade (the last axis) has lost `revalued`, as a mean over all its
    units. `owed` is the balance before collateral, which keeps its value while a loan is repaid.
    """

    balance: Floats
    premium: Floats
    revalued: Floats
    owed: Floats

    @classmethod
    def of(cls, exposures: Exposures, model: LossModel) -> "UnitLosses":
        terms, years = exposures.terms, model.horizon.years if model.horizon.run_off else 1
        if model.migration is not None:
            owed, premium, revalued = _under_migration(exposures, model.migration, years)
        else:
            owed = np.ones((len(exposures.ead), 1))
            if years > 1:
                assert terms is not None
                opening = balances(terms.maturity, terms.coupon, terms.amortisation, np.arange(years))
                owed = opening * _exposed(terms.maturity, years)
            premium, revalued = np.zeros_like(owed), np.zeros((*owed.shape, 1))
        if years == 1 or terms is None or terms.covered is None or not terms.covered.any():
            return cls(owed, premium, revalued, owed)
        left = uncovered_shares(owed / np.maximum(_exposed(terms.maturity, years), 1e-300), terms.covered)
        revalued *= left[..., None]
        return cls(owed * left, premium * left, revalued, owed)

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


def _under_migration(exposures: Exposures, migration: Migration, years: int) -> tuple[Floats, Floats, Floats]:
    terms, grading = exposures.terms, exposures.grading
    assert terms is not None
    assert grading is not None
    grade = grading.grade[exposures.obligor]
    owed, premium, revalued = _valued(terms, np.arange(len(grade)), grade, migration, years)
    if guarantees := exposures.guarantees:
        helps = grading.grade[guarantees.guarantor] < grade[guarantees.facility]
        own, floor = guarantees.facility[helps], grading.grade[guarantees.guarantor[helps]]
        unshocked = replace(migration, spread_moves=0 * migration.spread_moves)
        before = _valued(terms, own, grade, unshocked, years)[2][np.arange(len(own)), :, floor]
        reached = np.minimum(np.arange(len(migration.grades)), floor[:, None, None])
        backed = np.take_along_axis(revalued[own], reached, axis=2) - before[..., None]
        share = guarantees.amount[helps] / np.maximum(exposures.ead[own], 1e-300)
        revalued[own] += share[:, None, None] * (backed - revalued[own])
    return owed, premium, revalued


def _valued(
    terms: Terms, facilities: Ints, grade: Ints, migration: Migration, years: int
) -> tuple[Floats, Floats, Floats]:
    """These facilities' balances, premiums and revaluations, with no mitigation. `grade` is of them all."""
    if terms.values is not None:
        unchanged = terms.values[facilities, grade[facilities], None]
        return np.ones(unchanged.shape), unchanged - 1, (unchanged - terms.values[facilities])[:, None]
    width = max(int(np.ceil(terms.maturity.max(initial=0))), years * len(migration.grades))
    kept, position = without_repeats(
        *(each[facilities] for each in (terms.maturity, terms.coupon, terms.amortisation, grade))
    )
    parts = [
        _from_cash_flows(
            Terms(terms.maturity[own], terms.coupon[own], terms.amortisation[own]),
            grade[own],
            migration,
            years,
        )
        for own in np.array_split(facilities[kept], len(kept) * width // _VALUES_AT_ONCE + 1)
    ]
    owed, premium, revalued = (
        np.concatenate(each).take(position, axis=0) for each in zip(*parts, strict=True)
    )
    return owed, premium, revalued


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
