"""The books that the bridge's rungs stand for: with guarantors substituted, and without name risk."""

from dataclasses import replace

import numpy as np
from scipy import special

from creditdist.arrays import Floats
from creditdist.basel.irb import capital_rate
from creditdist.model.copula import conditional_pd
from creditdist.model.definition import Exposures, LossModel
from creditdist.model.factors import index_law
from creditdist.regulatory.capital import basel_correlations
from creditdist.scenarios.case import Case
from creditdist.spec.run import BRIDGE_CONFIDENCE

# So many names that their own luck is a millionth of the loss.
_GRANULAR_COUNT = 2**44
# Each cell costs a draw in every trial, so a varied book gets wide ones: in Φ⁻¹(PD), and in arcsin √ρ.
_PROBIT_CELL, _ANGLE_CELL = 0.1, 0.02
_MOST_FINE_CELLS, _FINE = 512, 100
# With loadings, cells widen further until there are so few, or one for each index.
_MOST_CELLS, _COARSER = 2048, (1 / 2, 1 / 4, 1 / 8, 1 / 16, 0)
_BAD_YEAR = float(special.ndtri(BRIDGE_CONFIDENCE))


def substituted(case: Case) -> tuple[Exposures, float]:
    """The book as Basel sees guarantees, and the unadjusted IRB capital which that saves.

    A guaranteed amount is owed by the guarantor if that takes less capital, and otherwise by the borrower.
    """
    exposures = case.exposures
    if (guarantees := exposures.guarantees) is None:
        return exposures, 0.0
    facility, obligor = guarantees.facility, exposures.obligor
    correlation = basel_correlations(case.facilities)[case.modelled]
    mean_correlation = np.bincount(obligor, correlation) / np.bincount(obligor)
    own, guarantors = (
        capital_rate(exposures.default_prob[owner], exposures.lgd[facility], its_correlation)
        for owner, its_correlation in (
            (obligor[facility], correlation[facility]),
            (guarantees.guarantor, mean_correlation[guarantees.guarantor]),
        )
    )
    # Capital falls again at high PDs, which does not make a weak guarantor a good one.
    safer = exposures.default_prob[guarantees.guarantor] < exposures.default_prob[obligor[facility]]
    helps = safer & (guarantors < own)
    moved, amount = facility[helps], guarantees.amount[helps]
    rows = np.append(np.arange(len(obligor)), moved)
    left = np.maximum(exposures.ead - np.bincount(moved, amount, len(obligor)), 0)
    book = replace(
        exposures,
        obligor=np.append(obligor, guarantees.guarantor[helps]),
        sector=exposures.sector[rows],
        ead=np.append(left, amount),
        lgd=exposures.lgd[rows],
        lgd_k=exposures.lgd_k[rows],
        guarantees=None,
        margins=None,
        grading=None,
        terms=None,
    )
    return book, float(amount @ (own - guarantors)[helps])


def granular(exposures: Exposures, model: LossModel) -> Exposures:
    """The book without name risk: obligors of one index and like PD and correlation become one huge pool."""
    amount = exposures.amount * exposures.count
    probit = np.clip(special.ndtri(exposures.default_prob), -9, 9)
    loading = np.sqrt(exposures.asset_correlation)
    for fineness in (_FINE, 1, *(_COARSER if model.loadings else ())):
        places = (probit + 9) / _PROBIT_CELL * fineness, np.arcsin(loading) / _ANGLE_CELL * fineness
        code = (exposures.factor * 10**5 + places[0].round()) * 10**5 + places[1].round()
        _, first, cell = np.unique(code, return_index=True, return_inverse=True)
        if len(first) <= (_MOST_FINE_CELLS if fineness == _FINE else _MOST_CELLS):
            break
    total = np.bincount(cell, amount).astype(float)

    def mean(values: Floats) -> Floats:
        # Rounded, so that the order of the tape's rows cannot reach the random numbers.
        return np.asarray((np.bincount(cell, amount * values) / np.where(total > 0, total, 1)).round(12))

    prob, correlation, factor = mean(exposures.default_prob), mean(loading) ** 2, exposures.factor[first]
    if fineness < 1:
        link = _links_to_bad_year(exposures, model)
        stressed = conditional_pd(exposures.default_prob, (loading * link[exposures.factor]) ** 2, -_BAD_YEAR)
        correlation = _fitted_correlations(prob, mean(stressed), link[factor], correlation)
    cells = len(total)
    return Exposures(
        default_prob=prob,
        asset_correlation=correlation,
        factor=factor,
        count=np.full(cells, _GRANULAR_COUNT),
        obligor=np.arange(cells),
        sector=np.zeros(cells, np.int64),
        ead=total,
        lgd=np.ones(cells),
        lgd_k=np.full(cells, np.nan),
        n_sectors=exposures.n_sectors,
    )


def _links_to_bad_year(exposures: Exposures, model: LossModel) -> Floats:
    """Each index's correlation with the mean of all, weighted by their losses in a bad year; at least 0.3."""
    stressed = conditional_pd(exposures.default_prob, exposures.asset_correlation, -_BAD_YEAR)
    losses = np.bincount(exposures.factor, exposures.amount * exposures.count * stressed, model.n_indexes)
    loadings = index_law(model).loadings
    direction = losses @ loadings
    return np.asarray((loadings @ direction / (np.linalg.norm(direction) or 1)).clip(0.3, 1).round(6))


def _fitted_correlations(prob: Floats, stressed: Floats, link: Floats, otherwise: Floats) -> Floats:
    """The ρ at which each pool has the `stressed` PD of its members, so that a wide cell keeps its tail.

    With sin θ = √ρ × link, Φ⁻¹(stressed) cos θ − z sin θ = Φ⁻¹(PD), where z is the bad year's score.
    """
    usable = (prob > 0) & (stressed > prob) & (stressed < 1)
    threshold, score = (special.ndtri(np.where(usable, each, 0.5)) for each in (prob, stressed))
    angle = np.arccos((threshold / np.hypot(score, _BAD_YEAR)).clip(-1, 1)) - np.arctan2(_BAD_YEAR, score)
    return np.where(usable, np.minimum((np.sin(angle) / link) ** 2, 0.9999).round(9), otherwise)
