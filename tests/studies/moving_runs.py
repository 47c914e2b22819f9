"""Runs of moving books as arrays, and their exact figures by enumerating every pattern of outcomes."""

from dataclasses import replace

import numpy as np
from scipy import stats

from creditdist.attribution.facility_capital import MEASURES, FacilityCapital
from creditdist.model.definition import Grading, Terms
from creditdist.risk.contributions import Allocation, Contributions
from creditdist.risk.sample import Sample, Split, sector_axes
from creditdist.simulation.dense_tables import loan_losses, own_matrices
from creditdist.simulation.migration.simulator import Migrating
from creditdist.simulation.plan import Plan
from creditdist.simulation.sampling.trials import Economy, Mixture
from tests.moving_books import MATRIX, alike


def bonds(ead, grade, maturity, coupon=0.06):
    """One for each obligor, on one factor."""
    grade, each = np.array(grade), np.ones(len(grade))
    book = alike(len(grade), MATRIX[grade, -1], 0.25, 0.5)
    terms = Terms(each * maturity, each * coupon, 0 * grade)
    grading = Grading(grade, 0 * grade, book.default_prob, 0 * each)
    return replace(book, ead=each * ead, grading=grading, terms=terms)


def attributed(exposures, model, confidence, block_size=2**9, seed=1):
    """Facilities' contributions and errors, by facility and measure, and the sectors' that they add up to."""
    economy = Economy.of(model)
    axes = sector_axes(map(str, range(exposures.n_sectors)))
    mixture = Mixture.single(economy.axes, -1.0)
    plan = Plan(model, Migrating.prepare(exposures, model), economy, mixture, "sobol", seed, block_size, axes)
    sample = Sample.joined(replace(plan.simulate(block), margins=()) for block in range(32))
    sectors = Contributions([Allocation.at(sample.tail(confidence), confidence)])
    for sector in Split(lambda: iter([sample]), 32, "sector").parts():
        sectors.add(sector)
    targets = {name: each.value[:, 0] for name, each in zip(MEASURES, sectors.results(), strict=True)}
    capital = FacilityCapital(exposures, plan, lambda: iter([sample]), confidence, confidence, targets)
    size = len(exposures.ead)
    return capital.values, capital.errors(np.arange(size), size), np.column_stack(list(targets.values()))


def enumerated(exposures, model, confidence):
    """For `bonds` under one draw or independent years: VaR, and each one's contributions to VaR and ES."""
    (start, matrices), years = own_matrices(exposures, model), model.horizon.years
    nodes, weights = np.polynomial.hermite_e.hermegauss(40 if model.horizon.draws == 1 else 12)
    draws = np.stack(np.meshgrid(*[nodes] * model.horizon.draws)).reshape(model.horizon.draws, -1)
    joint = np.prod(np.meshgrid(*[weights] * model.horizon.draws), axis=0).reshape(-1, 1)
    losses = np.zeros((1, 0))
    by_year = [loan_losses(exposures, model, year * model.horizon.run_off) for year in range(years)]
    for own, (grade, matrix, rho) in enumerate(
        zip(start, matrices, exposures.asset_correlation, strict=True)
    ):
        now, defaulted = np.eye(len(matrix))[[grade] * len(joint)], [np.zeros(len(joint))]
        for year in range(years):
            if model.horizon.yearly:
                now = np.einsum("yg,ygh->yh", now, _given(matrix, rho, draws[year]))
            else:
                now = _given(np.linalg.matrix_power(matrix, year + 1), rho, draws[0])[:, grade]
            defaulted.append(now[:, -1])
        chances = np.column_stack([now[:, :-1], *np.diff(defaulted, axis=0)])
        in_default = [balance[own] * exposures.lgd[own] + premium[own] for balance, premium, _ in by_year]
        lost = exposures.ead[own] * np.append(by_year[-1][2][own], in_default)
        joint = (joint[:, :, None] * chances[:, None]).reshape(len(joint), -1)
        losses = np.column_stack([np.repeat(losses, len(lost), axis=0), np.tile(lost, len(losses))])
    prob, total = joint.sum(axis=0) / joint.sum(), losses.sum(axis=1).round(9)
    order = np.argsort(total)
    var = total[order][np.searchsorted(np.cumsum(prob[order]), confidence)]
    beyond, at = prob * (total > var), prob * (total == var)
    to_var = at @ losses / at.sum()
    return var, to_var, (beyond @ losses + (1 - confidence - beyond.sum()) * to_var) / (1 - confidence)


def _given(matrix, rho, factors):
    thresholds = stats.norm.ppf(np.cumsum(matrix[:, :0:-1], axis=1)[:, ::-1].clip(0, 1))
    worse = stats.norm.cdf((thresholds - np.sqrt(rho) * factors[:, None, None]) / np.sqrt(1 - rho))
    return -np.diff(worse, prepend=1, append=0)
