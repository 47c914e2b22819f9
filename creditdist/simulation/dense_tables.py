"""The dense reference's own matrices and loan values, worked out one obligor and one payment at a time."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from creditdist.arrays import Floats, Ints
from creditdist.model.amortisation import ANNUITY, BULLET
from creditdist.model.definition import Exposures, LossModel


def own_matrices(exposures: Exposures, model: LossModel) -> tuple[Ints, Floats]:
    """By obligor: its first grade, and its square one-year matrix, with default last."""
    probs, grading = exposures.default_prob, exposures.grading
    if model.migration is None:
        return np.zeros(len(probs), np.int64), np.array([[[1 - prob, prob], [0, 1]] for prob in probs])
    assert grading is not None
    matrices = []
    for prob, grade, matrix, row_pd, shift in zip(
        probs, grading.grade, grading.matrix, grading.row_pd, grading.shift, strict=True
    ):
        rows = model.migration.matrices[matrix].copy()
        if not rows[grade, :-1].any():
            rows[grade, grade] = 1
        rows[grade] = [*(rows[grade, :-1] * (1 - row_pd) / rows[grade, :-1].sum()), row_pd]
        at_or_worse = np.cumsum(rows[:, ::-1], axis=1)[:, ::-1]
        at_or_worse = special.ndtr(special.ndtri(at_or_worse / at_or_worse[:, :1]) + shift)
        at_or_worse[grade] = [*np.maximum(at_or_worse[grade, :-1], prob), prob]
        rows = at_or_worse - np.pad(at_or_worse[:, 1:], ((0, 0), (0, 1)))
        matrices.append(np.vstack([rows, np.eye(rows.shape[1])[-1]]))
    return grading.grade, np.array(matrices)


def loan_losses(exposures: Exposures, model: LossModel, year: int) -> tuple[Floats, Floats, Floats]:
    """By facility, for a unit in that year (from 0): the balance, the premium, and the loss in each grade."""
    balance, premium, revalued = _unsecured(exposures, model, year)
    if (guarantees := exposures.guarantees) and model.migration and exposures.grading:
        calm = replace(model, migration=replace(model.migration, spread_moves=np.zeros(revalued.shape[1])))
        unshocked, grades = _unsecured(exposures, calm, year)[2], exposures.grading.grade
        for at, guarantor, amount in zip(
            guarantees.facility, guarantees.guarantor, guarantees.amount, strict=True
        ):
            start = unshocked[at, grades[guarantor]]
            backed = [
                revalued[at, min(grade, grades[guarantor])] - start for grade in range(revalued.shape[1])
            ]
            if amount and grades[guarantor] < grades[exposures.obligor[at]]:
                revalued[at] = np.average([revalued[at], backed], 0, [exposures.ead[at] - amount, amount])
    if year and (terms := exposures.terms) and terms.covered is not None:
        for at in np.flatnonzero((terms.covered > 0) & (terms.covered < 1) & (balance > 0)):
            owed, cover = balance[at] / min(terms.maturity[at] - year, 1), terms.covered[at]
            for figure in (balance, premium, revalued):
                figure[at] *= max(1 - cover / owed, 0) / (1 - cover)
    return balance, premium, revalued


def _unsecured(exposures: Exposures, model: LossModel, year: int) -> tuple[Floats, Floats, Floats]:
    size, terms, migration = len(exposures.ead), exposures.terms, model.migration
    balance, premium = np.ones(size), np.zeros(size)
    revalued = np.zeros((size, len(migration.grades) if migration else 1))
    if terms is None or (migration is None and not year):
        return balance, premium, revalued
    for at, (maturity, coupon, kind) in enumerate(
        zip(terms.maturity, terms.coupon, terms.amortisation, strict=True)
    ):
        exposed = np.clip(maturity - year, 0, 1) if year else 1.0
        if migration is None:
            balance[at] = exposed * _owed(maturity, coupon, kind, year)
            continue
        assert exposures.grading is not None
        grade = exposures.grading.grade[exposures.obligor[at]]
        if terms.values is not None:
            premium[at], revalued[at] = (
                terms.values[at, grade] - 1,
                terms.values[at, grade] - terms.values[at],
            )
            continue
        rate = _rate(migration.curves[grade], maturity - 1) if math.isnan(coupon) else coupon
        unchanged = _value(maturity, rate, kind, year + 1, migration.curves[grade])
        curves = migration.curves + migration.spread_moves[:, None]
        revalued[at] = [unchanged - _value(maturity, rate, kind, year + 1, curve) for curve in curves]
        owed = _owed(maturity, rate, kind, year)
        balance[at], premium[at] = exposed * owed, 0 if math.isnan(coupon) else exposed * (unchanged - owed)
    return balance, premium, revalued


def _owed(maturity: float, rate: float, kind: int, date: float) -> float:
    if date == 0 or date >= maturity:
        return float(date == 0)
    if kind == BULLET:
        return 1.0
    if kind == ANNUITY and abs(rate) > 0:
        return float((1 - (1 + rate) ** (date - maturity)) / (1 - (1 + rate) ** -maturity))
    return 1 - date / maturity


def _value(maturity: float, rate: float, kind: int, date: int, curve: Floats) -> float:
    """What is paid in the year that ends at `date`, and all later payments discounted to it."""
    value = 0.0
    for start in range(date - 1, max(math.ceil(maturity), 1)):
        end = min(start + 1, maturity)
        payment = _owed(maturity, rate, kind, start) * (1 + rate * (end - start))
        payment -= _owed(maturity, rate, kind, start + 1)
        value += payment / (1 + _rate(curve, end - date)) ** max(end - date, 0)
    return value


def _rate(curve: Floats, tenor: float) -> float:
    return float(np.interp(tenor, np.arange(1, len(curve) + 1), curve))
