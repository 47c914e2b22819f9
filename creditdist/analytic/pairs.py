"""How likely two obligors are to default together."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from creditdist.analytic.coverage import fractions
from creditdist.arguments import reads_text
from creditdist.arrays import Floats
from creditdist.errors import Fault, InputError
from creditdist.model.copula import default_threshold

_legendre = cache(np.polynomial.legendre.leggauss)


@reads_text("first_pd", "second_pd", "correlation")
def joint_default_probability(
    first_pd: ArrayLike, second_pd: ArrayLike, correlation: ArrayLike, degrees_of_freedom: float | None = None
) -> Floats:
    """The chance that both default, given the `correlation` between their latent variables.

    That correlation is the product of their loadings and their factors' correlation. Arguments broadcast.
    """
    from scipy.integrate import tanhsinh

    first, second = fractions("a PD", first_pd), fractions("a PD", second_pd)
    if not (np.abs(correlation) <= 1).all():
        raise InputError(Fault("a correlation is outside [−1, 1]", "give it as a fraction"))
    if degrees_of_freedom is not None and not 0 < degrees_of_freedom < np.inf:
        raise InputError(Fault(f"degrees_of_freedom is {degrees_of_freedom:g}", "give a number above 0"))

    # Plackett's identity: the probability's derivative in arcsin(correlation) has a closed form.
    def growth(angle: Floats, a: Floats, b: Floats) -> Floats:
        side = np.where(angle < 0, -1, 1)
        distance = ((a - side * b) / np.cos(angle)) ** 2 + 2 * side * a * b / (1 + np.abs(np.sin(angle)))
        if degrees_of_freedom is None:
            return np.asarray(np.exp(-distance / 2))
        return np.asarray(np.exp(-degrees_of_freedom / 2 * np.log1p(distance / degrees_of_freedom)))

    certain = (first * (1 - first) == 0) | (second * (1 - second) == 0)
    thresholds = [default_threshold(np.where(certain, 0.5, p), degrees_of_freedom) for p in (first, second)]
    area = tanhsinh(growth, -np.pi / 2, np.arcsin(correlation), args=thresholds, minlevel=5).integral
    opposed = np.maximum(first + second - 1, 0)
    return np.asarray(np.where(certain, first * second, opposed + area / (2 * np.pi)))


@reads_text("first_pd", "second_pd", "correlation")
def default_correlation(
    first_pd: ArrayLike, second_pd: ArrayLike, correlation: ArrayLike, degrees_of_freedom: float | None = None
) -> Floats:
    """The correlation between two default indicators; NaN where a PD is 0 or 1.

    Kulkarni's eq. 17 omits the square root, and Antwi's eq. 7 a PD under it; this follows Kulkarni's Table 6.
    """
    joint = joint_default_probability(first_pd, second_pd, correlation, degrees_of_freedom)
    first, second = np.asarray(first_pd, dtype=float), np.asarray(second_pd, dtype=float)
    spread = np.sqrt(first * (1 - first) * second * (1 - second))
    return np.asarray((joint - first * second) / np.where(spread > 0, spread, np.nan))


def default_covariance(first: Floats, second: Floats | float, correlation: Floats) -> Floats:
    """Of two Gaussian defaults with these thresholds. It is several times quicker than the joint probability.

    Plackett's integral is taken over the tangent of half the angle, which needs no sine.
    """
    squares, cross = (first**2 + np.square(second)) / 2, first * second
    end, area = correlation / (1 + np.sqrt(1 - correlation**2)), np.zeros(len(first))
    highest = np.abs(correlation).max(initial=0)
    nodes = 8 if highest <= 0.6 else 24 if highest <= 0.95 else 96
    for node, weight in zip(*_legendre(nodes), strict=True):
        tangent = end * ((node + 1) / 2)
        inverse = 1 / (1 + tangent**2)
        sine = 2 * tangent * inverse
        area += weight * inverse * np.exp((cross * sine - squares) / (1 - sine**2))
    return np.asarray(area * end / (2 * np.pi))
