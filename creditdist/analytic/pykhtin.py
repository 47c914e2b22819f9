"""Pykhtin's (2004) multi-factor adjustment: a one-factor proxy of the book, corrected to first order."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from creditdist.analytic import mehler
from creditdist.analytic.coverage import Feature, as_one_year, confidence_levels, require_covered
from creditdist.analytic.deviation import default_cost_variance
from creditdist.analytic.loss_range import LossRange
from creditdist.analytic.pairs import default_covariance
from creditdist.arguments import reads_text
from creditdist.arrays import Floats, Ints
from creditdist.errors import Fault, InputError, warn
from creditdist.model.definition import Exposures, LossModel
from creditdist.model.factors import EIGENVALUE_TOLERANCE, index_weights

_METHOD = "Pykhtin's adjustment"
_SUPPORTED = (Feature.SEVERAL_FACTORS, Feature.LOADINGS, Feature.RANDOM_LGD)
_SMALLEST_TERM = 1e-10
# A part's arrays stay in the processor's cache.
_AT_ONCE = 2**13
# Obligors above this loading need many orders of the series, so they share parts.
_STRONG = 0.75
# Shares of capital beyond which a first-order correction can be over 5% off: `python -m benchmarks pykhtin`.
_MOST_SYSTEMATIC, _MOST_GRANULAR, _LARGEST_NAME = 1 / 12, 0.5, 0.25
# Likewise, the correlation between the best factor and that of a tail a tenth as likely.
_LEAST_LIKENESS = 0.98


@dataclass(frozen=True)
class MultiFactorAdjustment:
    """VaR is the one-factor proxy's, plus what the other factors add, plus what single names add.

    `doubt` says why the figures may be poor on this book; it is empty where no such sign is seen.
    """

    confidence: float
    value_at_risk: float
    expected_shortfall: float
    one_factor_value_at_risk: float
    systematic_adjustment: float
    granularity_adjustment: float
    doubt: str


@reads_text("confidence")
def multi_factor_adjustment(
    exposures: Exposures, model: LossModel, confidence: float
) -> MultiFactorAdjustment:
    """VaR and ES of a Gaussian book on any number of factors, as amounts, by Pykhtin (2004).

    With l(y) and v(y) the loss's mean and variance given the best single factor, at y = Φ⁻¹(1 − confidence),
    VaR is l − [v′ − v (l″/l′ + y)] / 2l′. The paper sums v over all pairs of obligors; Mehler's series gives
    the same sum in linear time. It warns where the result is known to be poor, or is no possible loss.
    """
    result = PykhtinBook.of(exposures, model).at(confidence)
    if reason := LossRange.of(exposures, model).breach(result.value_at_risk):
        warn(f"with {_METHOD}, VaR at {confidence:g} is {result.value_at_risk:,.6g}, {reason}")
    elif result.doubt:
        warn(f"{_METHOD} may be poor at {confidence:g}: {result.doubt}")
    return result


@dataclass(frozen=True)
class _Names:
    """Obligors that may or may not default. `total` is a pool's amount, and `squares` its members' squared.

    `noise` sums the members' variances of what a default costs.
    """

    threshold: Floats
    loading: Floats
    index: Ints
    total: Floats
    squares: Floats
    noise: Floats

    def part(self, start: int) -> "_Names":
        return _Names(*(each[start : start + _AT_ONCE] for each in vars(self).values()))


@dataclass(frozen=True)
class PykhtinBook:
    """A book that is made ready once for all confidence levels. `certain` is what sure defaults add."""

    parts: list[_Names]
    weights: Floats
    covariances: Floats
    strongest: Floats
    expected_loss: float
    certain: float
    certain_variance: float
    largest: float

    @classmethod
    def of(cls, exposures: Exposures, model: LossModel) -> "PykhtinBook":
        exposures, model = as_one_year(exposures, model)
        require_covered(_METHOD, exposures, model, *_SUPPORTED)
        mehler.check_correlations(_METHOD, exposures.asset_correlation)
        prob, amount, loading = exposures.default_prob, exposures.amount, np.sqrt(exposures.asset_correlation)
        total, noise = exposures.count * amount, exposures.count * default_cost_variance(exposures, model)
        sure, live = prob >= 1, np.flatnonzero((prob > 0) & (prob < 1) & (amount > 0))
        key = exposures.factor[live] + model.n_indexes * (loading[live] > _STRONG)
        order = live[np.argsort(key.astype(np.min_scalar_type(2 * model.n_indexes)), kind="stable")]
        threshold, amounts = (
            special.ndtri(prob[order]),
            (each[order] for each in (total, total * amount, noise)),
        )
        names = _Names(threshold, loading[order], exposures.factor[order], *amounts)
        weights, strongest = index_weights(model), np.zeros(model.n_indexes)
        np.maximum.at(strongest, names.index, names.loading)
        return cls(
            parts=[names.part(start) for start in range(0, len(order), _AT_ONCE)],
            weights=weights,
            covariances=weights @ model.factor_correlation,
            strongest=strongest,
            expected_loss=float(prob @ total),
            certain=float(total[sure].sum()),
            certain_variance=float(noise[sure].sum()),
            largest=float(amount[live].max(initial=0)),
        )

    def at(self, confidence: float) -> MultiFactorAdjustment:
        factor = -float(special.ndtri(confidence_levels(confidence)))
        if not self.parts and not self.certain_variance:
            return MultiFactorAdjustment(confidence, self.certain, self.certain, self.certain, 0.0, 0.0, "")
        with_proxy, _ = self._proxy(factor)
        left = np.sqrt(np.where(1 - with_proxy**2 > EIGENVALUE_TOLERANCE, 1 - with_proxy**2, 0))
        highest = float(np.max(_left_loading(self.strongest, with_proxy, left)))
        mehler.check_work(_METHOD, orders := _orders(highest**2), len(left), 2)
        series, sums = np.zeros((orders, 2, len(left))), np.zeros(6)
        for part in self.parts:
            sums += _add_part(part, factor, with_proxy, left, highest, series)
        mean, slope, curvature, beyond, by_names, by_names_slope = sums.tolist()
        if not slope < 0:
            problem = f"{_METHOD} does not cover a book whose losses do not rise with any one factor"
            fix = (
                "give asset correlations above 0 and factors that do not cancel out, or use `creditdist run`"
            )
            raise InputError(Fault(problem, fix, key="model"))
        scale = np.divide(1, left, out=np.zeros(len(left)), where=left > 0)[:, None]
        first, second = (
            scale * np.column_stack(each)
            for each in ((self.covariances, -with_proxy), (self.weights, with_proxy))
        )
        by_factors, half_slope = mehler.between_indexes(series[:, :1], series, first, second).tolist()
        by_names += self.certain_variance

        def adjustment(variance: float, variance_slope: float) -> float:
            return (variance * (factor + curvature / slope) - variance_slope) / (2 * slope)

        proxy, variance = self.certain + mean, by_factors + by_names
        systematic, granular = adjustment(by_factors, 2 * half_slope), adjustment(by_names, by_names_slope)
        tail = beyond - float(_density(np.array(factor))) * variance / (2 * slope)
        value_at_risk = proxy + systematic + granular
        likeness = self._proxy(special.ndtri((1 - confidence) / 10))[1] @ with_proxy if left.any() else 1.0
        return MultiFactorAdjustment(
            confidence=confidence,
            value_at_risk=value_at_risk,
            expected_shortfall=self.expected_loss + tail / (1 - confidence),
            one_factor_value_at_risk=proxy,
            systematic_adjustment=systematic,
            granularity_adjustment=granular,
            doubt=self._doubt(value_at_risk - self.expected_loss, systematic, granular, float(likeness)),
        )

    def _doubt(self, capital: float, systematic: float, granular: float, likeness: float) -> str:
        if not capital > 0:
            return "its VaR is not above the expected loss"
        signs = (
            (abs(systematic), _MOST_SYSTEMATIC, "the correction for factors far from the best one is"),
            (abs(granular), _MOST_GRANULAR, "the correction for single names is"),
            (self.largest, _LARGEST_NAME, "the largest single default costs"),
        )
        found = [
            f"{words} {size / capital:.0%} of capital" for size, most, words in signs if size > most * capital
        ]
        return "; ".join(
            found + ["other sectors take over further out in the tail"] * (likeness < _LEAST_LIKENESS)
        )

    def _proxy(self, factor: float) -> tuple[Floats, Floats]:
        """Each index's correlation with the one factor that fits best, and its weight in that factor.

        All are 0 if the indexes cancel out.
        """
        stressed = np.zeros(len(self.weights))
        for part in self.parts:
            score = (part.threshold - part.loading * factor) / np.sqrt(1 - part.loading**2)
            stressed += np.bincount(part.index, part.total * special.ndtr(score), len(stressed))
        covariance = self.covariances @ (stressed @ self.weights)
        variance = stressed @ covariance
        if not variance > EIGENVALUE_TOLERANCE * stressed.sum() ** 2:
            return 0 * stressed, 0 * stressed
        return np.clip(covariance / np.sqrt(variance), -1, 1), stressed / np.sqrt(variance)


def _add_part(
    part: _Names, factor: float, with_proxy: Floats, left: Floats, highest: float, series: Floats
) -> Floats:
    """Add the part's terms of Mehler's series, and their slopes in the factor, to `series` by index.

    Returns its l, l′ and l″, the covariance of its loss with the tail, and its names' own v and v′.
    """
    loading = part.loading * with_proxy[part.index]
    spread = np.sqrt(1 - loading**2)
    score, steepness = (part.threshold - loading * factor) / spread, loading / spread
    prob, density = special.ndtr(score), _density(score)
    slope = -steepness * density
    second_moment = part.squares + part.noise
    variance = prob @ (second_moment - part.squares * prob)
    variance_slope = slope @ (second_moment - 2 * part.squares * prob)

    rest = part.loading * left[part.index] / spread
    starts = np.flatnonzero(np.diff(part.index, prepend=-1))
    sums = np.empty((min(_orders(rest.max() * highest), len(series)), 2, len(starts)))
    term, previous = rest * density, np.zeros(len(rest))
    for order, own in enumerate(sums, start=1):
        following = score * term - (order - 1) / np.sqrt(order) * rest * previous
        term_slope, squared = steepness * following, part.squares * term
        own[:] = np.add.reduceat(part.total * term, starts), np.add.reduceat(part.total * term_slope, starts)
        # The series pairs each obligor with itself too, as if it were two.
        variance -= squared @ term
        variance_slope -= 2 * (squared @ term_slope)
        previous, term = term, following * rest / np.sqrt(order + 1)
    np.add.at(series[: len(sums)].T, part.index[starts], sums.T)

    in_tail = default_covariance(part.threshold, factor, loading)
    means = [part.total @ each for each in (prob, slope, steepness * score * slope, in_tail)]
    return np.array([*means, variance, variance_slope])


def _left_loading(loading: Floats, with_proxy: Floats, left: Floats) -> Floats:
    """Given the proxy, the loading on what is `left` of the index."""
    return np.asarray(loading * left / np.sqrt(1 - (loading * with_proxy) ** 2))


def _orders(correlation: float) -> int:
    return int(np.ceil(np.log(_SMALLEST_TERM) / np.log(correlation))) if correlation > 0 else 0


def _density(score: Floats) -> Floats:
    return np.asarray(np.exp(-0.5 * score**2) / np.sqrt(2 * np.pi))
