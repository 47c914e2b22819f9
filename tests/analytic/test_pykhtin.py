import numpy as np
import pytest
from scipy import integrate, stats

from creditdist import CreditdistWarning, InputError, read_inputs
from creditdist.analytic import (
    asrf_capital,
    granularity_adjustment,
    joint_default_probability,
    multi_factor_adjustment,
    pykhtin,
)
from creditdist.analytic.pairs import default_covariance
from creditdist.model.definition import BetaLgd, Horizon, Loadings, LossModel
from creditdist.validation.pykhtin_tables import pykhtin_run
from tests.analytic.books import book, one_factor

FACTORS = np.array([[1, 0.5, -0.2], [0.5, 1, 0.3], [-0.2, 0.3, 1]])
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def by_pairs(prob, correlation, amount, noise, indexes, level):
    """The paper's sums over all pairs of obligors, with numerical derivatives."""
    y, loading, threshold = stats.norm.ppf(1 - level), np.sqrt(correlation), stats.norm.ppf(prob)
    c = amount * stats.norm.cdf((threshold - loading * y) / np.sqrt(1 - correlation))
    a = loading * (indexes @ c) / np.sqrt(c @ indexes @ c)
    left = (np.outer(loading, loading) * indexes - np.outer(a, a)) / np.sqrt(np.outer(1 - a**2, 1 - a**2))

    def given(x):
        return stats.norm.cdf((threshold - a * x) / np.sqrt(1 - a**2))

    def variance(x):
        p = given(x)
        both = joint_default_probability(p[:, None], p, left)
        np.fill_diagonal(both, p)
        return amount @ (both - np.outer(p, p)) @ amount + noise @ p

    h = 1e-3
    (low, mean, high), (v_low, v, v_high) = np.array(
        [[amount @ given(x), variance(x)] for x in (y - h, y, y + h)]
    ).T
    slope, curvature = (high - low) / (2 * h), (high - 2 * mean + low) / h**2
    tail = integrate.quad(lambda x: amount @ given(x) * stats.norm.pdf(x), -12, y)[0]
    return (
        mean - ((v_high - v_low) / (2 * h) - v * (curvature / slope + y)) / (2 * slope),
        (tail - stats.norm.pdf(y) * v / (2 * slope)) / (1 - level),
    )


@pytest.mark.parametrize(("level", "highest"), [(0.99, 0.3), (0.9997, 0.3), (0.999, 0.95)])
@pytest.mark.parametrize("has_loadings", [False, True])
def test_the_series_is_the_papers_sum_over_pairs(level, highest, has_loadings, monkeypatch):
    monkeypatch.setattr(pykhtin, "_AT_ONCE", 7)
    rng = np.random.default_rng(4)
    prob, correlation, ead = rng.uniform(0.001, 0.08, 24), rng.uniform(0, highest, 24), rng.uniform(1, 9, 24)
    weights = rng.uniform(-0.3, 1, (5, 3)) if has_loadings else np.eye(3)
    index = np.arange(24) % len(weights)
    model = LossModel(
        FACTORS, lgd=BetaLgd(), loadings=Loadings(tuple("abc"), weights) if has_loadings else None
    )
    covariance = weights[index] @ FACTORS @ weights[index].T
    indexes = covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))
    result = multi_factor_adjustment(book(prob, correlation, ead, lgd=0.4, factor=index), model, level)
    expected = by_pairs(prob, correlation, 0.4 * ead, ead**2 * 0.24 / 4, indexes, level)
    assert (result.value_at_risk, result.expected_shortfall) == pytest.approx(expected, rel=2e-6)


def test_on_one_factor_it_is_asrf_with_the_granularity_adjustment():
    exposures, model = book([0.01, 0.05], [0.2, 0.1], [3, 1], count=[400, 900], lgd=0.5), one_factor()
    result = multi_factor_adjustment(exposures, model, "99.9%")
    assert result.systematic_adjustment == 0
    assert result.granularity_adjustment == pytest.approx(granularity_adjustment(exposures, model, 0.999))
    assert result.one_factor_value_at_risk == pytest.approx(
        28.5 + asrf_capital(exposures, model, 0.999).sum()
    )


def test_a_certain_default_only_shifts_the_loss_and_one_draw_raises_the_pds():
    def figures(prob, **model):
        exposures = book(prob, 0.2, [1, 2, 500, 9], count=[900, 700, 1, 1], factor=[0, 1, 2, 2])
        result = multi_factor_adjustment(exposures, LossModel(FACTORS, **model), 0.999)
        return np.array([result.value_at_risk, result.expected_shortfall])

    assert figures([0.01, 0.02, 1, 0]) == pytest.approx(figures([0.01, 0.02, 0, 0]) + 500)
    over_two = figures([0.01, 0.02, 0, 0], horizon=Horizon(2))
    assert over_two == pytest.approx(figures([0.0199, 0.0396, 0, 0]))
    assert list(figures([0, 0, 1, 0])) == [500, 500]


@pytest.mark.parametrize("correlation", [-0.99, -0.5, 0, 0.2, 0.6, 0.9, 0.999])
def test_the_quick_covariance_is_the_joint_probability_less_the_product(correlation):
    first, second = np.array([1e-6, 1e-3, 0.02, 0.5, 0.9]), np.array([1e-6, 0.05, 3e-4, 0.01, 0.9])
    found = default_covariance(stats.norm.ppf(first), stats.norm.ppf(second), np.full(5, correlation))
    expected = joint_default_probability(first, second, correlation) - first * second
    assert found == pytest.approx(expected, rel=1e-6, abs=1e-13)


@pytest.mark.filterwarnings("error:.*Pykhtin")
def test_it_warns_on_the_papers_poor_book_and_not_on_its_good_ones():
    def on(name, correlation):
        case = read_inputs(pykhtin_run(name, correlation)).base
        return multi_factor_adjustment(case.exposures, case.model, 0.999)

    assert [on(name, 0.5).doubt for name in ("granular", "I", "II")] == ["", "", ""]
    with pytest.warns(CreditdistWarning, match="may be poor.*single names is 67% of capital"):
        on("II", 0.1)


def test_it_warns_of_a_large_name_and_of_a_sector_far_from_the_proxy():
    lumpy = book(0.002, 0.2, [1, 200], count=[10_000, 1])
    with pytest.warns(CreditdistWarning, match="largest single default"):
        multi_factor_adjustment(lumpy, one_factor(), 0.999)
    apart = book([0.05, 0.002], [0.02, 0.4], 1, count=10**6, factor=[0, 1])
    with pytest.warns(CreditdistWarning, match="factors far from the best one"):
        multi_factor_adjustment(apart, LossModel(np.eye(2)), 0.999)
    remote = book([0.05, 1e-4], [0.1, 0.7], [1, 3], count=5000, factor=[0, 1])
    with pytest.warns(CreditdistWarning, match="0.999: other sectors take over"):
        multi_factor_adjustment(remote, LossModel(np.eye(2)), 0.999)
    with pytest.warns(CreditdistWarning, match="above the largest possible loss"):
        multi_factor_adjustment(book(0.1, 0.05, [1, 1]), one_factor(), 0.999)


@pytest.mark.parametrize(
    ("correlation", "factors", "words"),
    [
        (0, np.eye(2), "do not rise"),
        (0.2, np.array([[1, -1], [-1, 1.0]]), "do not rise"),
        (0.9999, np.eye(2), "0.9999"),
    ],
)
def test_books_that_it_cannot_expand(correlation, factors, words):
    with pytest.raises(InputError, match=words):
        multi_factor_adjustment(book(0.01, correlation, 1, count=50, factor=[0, 1]), LossModel(factors), 0.99)
