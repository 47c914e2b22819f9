import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from creditdist.analytic import exact_distribution, lattice, loss_standard_deviation
from creditdist.errors import CreditdistWarning, InputError
from creditdist.model.definition import FactorCondition, LossModel
from tests.analytic.books import book, one_factor


def enumerate_losses(default_prob, correlation, amount, freedom):
    """Every set of defaulters and its chance, by Gauss rules that share nothing with the product's."""
    factor, factor_weight = np.polynomial.hermite_e.hermegauss(120)
    if freedom is None:
        scale, scale_weight, threshold = np.ones(1), np.ones(1), stats.norm.ppf(default_prob)
    else:
        points, scale_weight = np.polynomial.legendre.leggauss(150)
        scale, threshold = 3 * (points + 1), stats.t.ppf(default_prob, freedom)
        scale_weight = scale_weight * stats.chi.pdf(scale * np.sqrt(freedom), freedom)
    weight = np.outer(scale_weight, factor_weight)
    score = threshold * scale[:, None, None] - np.sqrt(correlation) * factor[:, None]
    prob = stats.norm.cdf(score / np.sqrt(1 - correlation))
    outcomes = np.array(list(itertools.product([False, True], repeat=len(amount))))
    chances = [(np.where(outcome, prob, 1 - prob).prod(axis=2) * weight).sum() for outcome in outcomes]
    return outcomes @ amount, np.array(chances) / weight.sum()


PDS, CORRELATIONS = np.array([0.002, 0.03, 0.03, 0.2, 0.6]), np.array([0.5, 0.2, 0.2, 0.0, 0.35])


@pytest.mark.parametrize("freedom", [None, 3, 7.5])
def test_matches_enumeration_of_all_defaults(freedom):
    amount = np.array([0.7, 0.3, 0.3, 1.1, 0.45])
    result = exact_distribution(book(PDS, CORRELATIONS, amount), one_factor(degrees_of_freedom=freedom))
    assert result.unit == pytest.approx(0.05)
    assert not result.discretised
    losses, chances = enumerate_losses(PDS, CORRELATIONS, amount, freedom)
    expected = np.bincount(np.round(losses / 0.05).astype(int), chances)
    assert result.probabilities == pytest.approx(expected, rel=1e-7, abs=1e-12)


def test_amounts_without_a_common_unit_are_discretised_openly():
    amount = np.sqrt([2, 3, 5, 7, 11])
    with pytest.warns(CreditdistWarning, match="steps of 0.000692.*no common unit"):
        result = exact_distribution(book(PDS, CORRELATIONS, amount), one_factor())
    losses, chances = enumerate_losses(PDS, CORRELATIONS, amount, None)
    assert result.discretised
    assert result.expected_loss == pytest.approx(PDS @ amount, rel=1e-10)
    order = np.argsort(losses)
    true_var = losses[order][np.searchsorted(np.cumsum(chances[order]), 0.99)]
    assert result.value_at_risk(0.99) == pytest.approx(true_var, abs=len(amount) * result.unit)


@pytest.mark.filterwarnings("ignore:the exact distribution counts")
@given(
    st.lists(
        st.tuples(
            st.sampled_from([0, 1e-4, 0.02, 0.5, 1]),
            st.floats(0, 0.9),
            st.floats(0.01, 9),
            st.integers(1, 40),
        ),
        min_size=1,
        max_size=5,
    ),
    st.sampled_from([0.3, 1, 20]),
)
def test_a_coarse_unit_keeps_the_mean_and_reports_the_added_variance(rows, unit):
    default_prob, correlation, amount, count = np.array(rows).T
    exposures = book(default_prob, correlation, amount, count=count)
    result = exact_distribution(exposures, one_factor(), unit)
    assert result.expected_loss == pytest.approx(count * amount @ default_prob, rel=1e-7)
    assert result.standard_deviation**2 - result.added_variance == pytest.approx(
        loss_standard_deviation(exposures, one_factor()) ** 2, rel=1e-6, abs=1e-9
    )


def test_a_chosen_unit_warns_when_it_distorts():
    with pytest.warns(CreditdistWarning, match="52.6% of the variance"):
        # The loss of 1 becomes 2 half of the time: variances 0.09 and 0.19.
        exact_distribution(book(0.1, 0.2, 1), one_factor(), unit=2)


def test_a_pool_is_a_mixture_of_binomials():
    result = exact_distribution(book(0.02, 0.2, 3.0, lgd=0.5, count=5000), one_factor())

    def tail(factor):
        prob = stats.norm.cdf((stats.norm.ppf(0.02) - 0.2**0.5 * factor) / 0.8**0.5)
        return stats.binom.sf(1000, 5000, prob) * stats.norm.pdf(factor)

    assert 1 - result.cdf(1500) == pytest.approx(integrate.quad(tail, -9, 0, points=[-2.9])[0], rel=1e-7)


@pytest.mark.parametrize(("freedom", "percent"), [(None, 10.18), (5, 21.69), (3, 26.08)])
def test_a_large_pool_nears_the_granular_limit(freedom, percent):
    result = exact_distribution(
        book(0.02, 0.2, 100 / 20_000, lgd=0.45, count=20_000), one_factor(degrees_of_freedom=freedom)
    )
    assert result.value_at_risk(0.999) == pytest.approx(percent, abs=0.015)


@pytest.mark.parametrize(
    ("mode", "freedom", "mean", "value_at_risk"),
    [("given", None, 1.90, 1.90), ("within", None, 3.02, 11.91), ("given", 5, 1.51, 24.4)],
)
def test_factor_stresses(mode, freedom, mean, value_at_risk):
    model = one_factor(
        degrees_of_freedom=freedom, condition=FactorCondition(mode, np.ones((1, 1)), np.array([-1.7507]))
    )
    count = 10**9 if (mode, freedom) == ("given", None) else 10**5
    result = exact_distribution(book(0.01, 0.2, 100 / count, lgd=0.45, count=count), model, unit=0.00045)
    assert result.expected_loss == pytest.approx(mean, abs=0.005)
    assert result.value_at_risk(0.999) == pytest.approx(value_at_risk, rel=0.003)


def test_measures_of_a_binomial():
    result = exact_distribution(book(0.1, 0.0, 2.0, count=30), one_factor())
    truth = stats.binom(30, 0.1)
    assert (result.skewness, result.excess_kurtosis) == pytest.approx(truth.stats("sk"))
    assert (result.median, result.value_at_risk(0.999)) == (2 * truth.median(), 2 * truth.ppf(0.999))
    assert result.tranche_loss(3, 8) == pytest.approx(truth.expect(lambda k: np.clip(2 * k - 3, 0, 5)))
    with pytest.raises(InputError, match="from 8 to 3"):
        result.tranche_loss(8, 3)
    with pytest.raises(InputError, match=r"confidence level is 99\.9"):
        result.value_at_risk(99.9)


def test_ties():
    assert exact_distribution(book(0.001, 0.2, 1.0), one_factor()).value_at_risk(0.999) == 0
    assert exact_distribution(book(0.0005, 0.2, 1.0), one_factor()).expected_shortfall(
        0.999
    ) == pytest.approx(0.5)


def test_certain_and_empty_losses():
    certain = exact_distribution(
        book([1, 0, 0.3], 0.2, [5, 7, 9], lgd=[1, 1, 0]), one_factor(degrees_of_freedom=3)
    )
    assert (certain.expected_loss, certain.value_at_risk(0.01), certain.standard_deviation) == (5, 5, 0)
    assert np.isnan(certain.skewness)
    assert exact_distribution(book(0.3, 0.2, 5, lgd=0), one_factor()).expected_shortfall(0.999) == 0


def test_an_obligors_facilities_default_together():
    two_loans = replace(book([0.1, 0.1], 0.2, [1, 2]), obligor=np.zeros(2, int))
    one_obligor = replace(
        two_loans, default_prob=np.array([0.1]), asset_correlation=np.array([0.2]), count=np.ones(1, int)
    )
    result = exact_distribution(one_obligor, one_factor())
    assert (result.unit, *result.probabilities) == pytest.approx((3, 0.9, 0.1))


def test_unused_and_perfectly_correlated_factors_are_one_factor():
    expected = exact_distribution(book([0.1, 0.2], 0.3, 1), one_factor()).probabilities
    for factor, matrix in (([0, 1], np.ones((2, 2))), ([1, 1], np.eye(2))):
        result = exact_distribution(book([0.1, 0.2], 0.3, 1, factor=factor), LossModel(matrix))
        assert result.probabilities == pytest.approx(expected)


@pytest.mark.parametrize("unit", [0, -1, 1e-9, np.nan, np.inf])
def test_an_impossible_unit_is_refused(unit):
    with pytest.raises(InputError, match="loss unit"):
        exact_distribution(book(0.1, 0.2, 1), one_factor(), unit)


def test_too_much_work_is_refused(monkeypatch):
    monkeypatch.setattr(lattice, "_MOST_WORK", 1e6)
    with pytest.raises(InputError, match="too long"):
        exact_distribution(book(0.1, 0.2, np.arange(1, 100)), one_factor())
