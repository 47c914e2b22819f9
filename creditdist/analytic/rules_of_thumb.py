"""Capital from two moments, and the confidence level that a rating implies."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from scipy import special

from creditdist.analytic.coverage import confidence_levels
from creditdist.arguments import figures_by_label, reads_text
from creditdist.errors import Fault, InputError, suggest
from creditdist.grades import match_grades


@dataclass(frozen=True)
class BetaFit:
    """A Beta(`alpha`, `beta`) distribution of the loss as a fraction of `exposure`."""

    alpha: float
    beta: float
    exposure: float

    @reads_text("confidence")
    def value_at_risk(self, confidence: float) -> float:
        return self.exposure * float(special.betaincinv(self.alpha, self.beta, confidence_levels(confidence)))

    @property
    def median(self) -> float:
        return self.value_at_risk(0.5)

    @property
    def skewness(self) -> float:
        a, b = self.alpha, self.beta
        return 2 * (b - a) * math.sqrt((a + b + 1) / (a * b)) / (a + b + 2)

    @property
    def excess_kurtosis(self) -> float:
        a, b = self.alpha, self.beta
        return 6 * ((a - b) ** 2 * (a + b + 1) / (a * b) - (a + b + 2)) / ((a + b + 2) * (a + b + 3))


def fit_beta(expected_loss: float, standard_deviation: float, exposure: float) -> BetaFit:
    """The Beta distribution on [0, exposure] with this mean and standard deviation (Kulkarni, Table 10)."""
    widest_variance = expected_loss * (exposure - expected_loss)
    if not (
        expected_loss > 0 and standard_deviation > 0 and standard_deviation**2 < widest_variance * (1 - 1e-9)
    ):
        raise InputError(
            Fault(
                f"no Beta distribution between 0 and {exposure:g} has a mean of {expected_loss:g} "
                f"and a standard deviation of {standard_deviation:g}",
                "the standard deviation must be above 0 and below √(mean × (exposure − mean))",
            )
        )
    size = widest_variance / standard_deviation**2 - 1
    return BetaFit(size * expected_loss / exposure, size * (1 - expected_loss / exposure), exposure)


def capital_multiplier(value_at_risk: float, expected_loss: float, standard_deviation: float) -> float:
    """How many standard deviations of loss the economic capital is (Kulkarni, A.2.5)."""
    if not standard_deviation > 0:
        raise InputError(
            Fault(
                f"a standard deviation of {standard_deviation:g} implies no capital multiplier",
                "give one above 0",
            )
        )
    return (value_at_risk - expected_loss) / standard_deviation


def implied_confidence(rating: str, scale: Mapping[str, float]) -> float:
    """The confidence level of a bank that aims at `rating`: one less that rating's one-year PD in `scale`."""
    scale = figures_by_label(scale, "scale")
    grade = rating if rating in scale else match_grades([rating], scale)[0]
    if grade is None:
        fix = suggest(rating, scale) if scale else "give a rating scale under portfolio.ratings"
        raise InputError(Fault(f"the target rating {rating!r} has no PD", fix))
    default_prob = float(scale[grade])
    confidence = round(1 - default_prob, 10)
    if not 0 < confidence < 1:
        raise InputError(
            Fault(
                f"the rating {rating!r} has a PD of {default_prob:g}, which implies no confidence level",
                "give it a PD between 0 and 1, such as the floor of 0.03%",
            )
        )
    return confidence
