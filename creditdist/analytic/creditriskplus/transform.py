"""The loss distribution from its generating function, exp(Q₀) Π (1 − s²Qₖ)^(−1/s²), by Fourier inversion.

The original's recursion starts from the chance of no loss, which can underflow from 750 expected defaults,
and subtracts nearly equal terms. On the unit circle the function is at most 1, and neither happens.

With Λ(x, v) = −log(1 − vx) / v, the function's logarithm is ΣΛₖ, where Λₖ = Λ(Qₖ, s²). Under `Drivers` each
driver takes its shares of those terms, and Λ(their sum, its variance) stands for them.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import fft, sparse

from creditdist.analytic.creditriskplus.bands import Bands
from creditdist.analytic.creditriskplus.drivers import Drivers
from creditdist.analytic.creditriskplus.sectors import Sectors
from creditdist.analytic.distribution import exceedance
from creditdist.arrays import Floats, Ints

Spectrum = NDArray[np.complex128]

# Minus the log of the most chance that may lie beyond either end. The transform wraps that round.
_LOG_ODDS = -math.log(1e-13)
_TILT_STEP = 0.9


@dataclass(frozen=True)
class Transform:
    """`defaults` is their expected number, by sector and loss in units."""

    defaults: sparse.csr_array
    drivers: Drivers

    @classmethod
    def of(cls, bands: Bands, index: Ints, sectors: Sectors) -> "Transform":
        cells = np.tile(index, 2), np.concatenate([bands.step, bands.step + 1])
        shape = len(sectors.weights), int(bands.step.max()) + 2
        defaults = np.concatenate([bands.low, bands.high])
        if math.prod(shape) <= 4 * len(defaults):
            flat = np.bincount(cells[0] * shape[1] + cells[1], defaults, math.prod(shape))
            by_index = sparse.csr_array(flat.reshape(shape))
        else:
            by_index = sparse.csr_array((defaults, cells), shape=shape)
        return cls(sparse.csr_array(sectors.weights.T) @ by_index, sectors.drivers)

    @cached_property
    def window(self) -> range:
        """The losses, in units, outside which Chernoff's bound leaves no chance that counts."""
        steps = np.arange(self.defaults.shape[1], dtype=float)
        means = self.defaults @ steps
        deviation = math.sqrt((self.defaults @ steps**2).sum() + means @ self.drivers.covariances(means))
        # Losses only jump upwards, so the lower tail is thinner than a normal's, and the upper one fatter.
        reach = math.sqrt(2 * _LOG_ODDS)
        start = max(math.floor(means.sum() - reach * deviation), 0)
        tilt, end = min(reach / deviation, 2 * _LOG_ODDS / steps[-1]), math.inf
        while (bound := (self._log_moment(tilt, steps) + _LOG_ODDS) / tilt) < end or end == math.inf:
            tilt, end = tilt * _TILT_STEP, bound
        return range(start, start + fft.next_fast_len(max(math.ceil(end) - start, len(steps)), real=True))

    @cached_property
    def _spectra(self) -> tuple[Spectrum, Spectrum]:
        """The generating function, and by driver what weighting the economies by it multiplies that by."""
        drivers = self.drivers
        logarithm = np.zeros(len(self._step_less_one), complex)
        driven = np.zeros((len(drivers.variance), len(logarithm)), complex)
        for sector, shares in enumerate(drivers.shares):
            own = _mixed(self._exponent(sector), drivers.own[sector])
            logarithm += (1 - shares.sum()) * own
            for row, share in zip(driven, shares, strict=True):
                row += share * own
        for row, variance in zip(driven, drivers.variance, strict=True):
            logarithm += _mixed(row, variance)
            row[:] = 1 / (1 - variance * row)
        return np.exp(logarithm, out=logarithm), driven

    def probabilities(self) -> Floats:
        """Of each loss in the window. Rounding, of about 10⁻¹⁶, is kept from making any negative."""
        return np.asarray(self._inverse(self._spectra[0]).clip(min=0))

    def given_default(self, sector: int) -> Floats:
        """Of the rest of the loss, given a default in that sector: the function's derivative in its Q."""
        (spectrum, driven), shares = self._spectra, self.drivers.shares[sector]
        weighted = spectrum * (1 - shares.sum() + shares @ driven)
        return self._inverse(weighted / (1 - self.drivers.own[sector] * self._exponent(sector)))

    def _inverse(self, spectrum: Spectrum) -> Floats:
        return np.asarray(np.roll(fft.irfft(spectrum, len(self.window)), -self.window.start))

    def _exponent(self, sector: int) -> Spectrum:
        """Q = Σ μ (zᵛ − 1). As (z − 1) times a sum of positive terms, it keeps its digits near z = 1."""
        beyond = exceedance(self.defaults[[sector]].toarray()[0])
        return np.asarray(self._step_less_one * fft.rfft(beyond, len(self.window)))

    @cached_property
    def _step_less_one(self) -> Spectrum:
        angle = 2 * np.pi * fft.rfftfreq(len(self.window))
        return np.asarray(-2 * np.sin(angle / 2) ** 2 - 1j * np.sin(angle))

    def _log_moment(self, tilt: float, steps: Floats) -> float:
        """log E[exp(tilt × loss)]."""
        drivers = self.drivers
        own = _mixed_moments(self.defaults @ np.expm1(tilt * steps), drivers.own)
        if not np.isfinite(own).all():
            return math.inf
        driven = _mixed_moments(own @ drivers.shares, drivers.variance)
        return float(own @ (1 - drivers.shares.sum(axis=1)) + driven.sum())


def _mixed(exponent: Spectrum, variance: float) -> Spectrum:
    """Λ. NumPy's complex log1p would lose the digits of a small argument."""
    if variance < 1e-100:
        return exponent
    real, imaginary = -variance * exponent.real, -variance * exponent.imag
    logarithm = np.log1p(real * (2 + real) + imaginary**2) / 2 + 1j * np.arctan2(imaginary, 1 + real)
    return np.asarray(logarithm * (-1 / variance))


def _mixed_moments(exponents: Floats, variances: Floats) -> Floats:
    """Λ of real arguments; infinite where the moment does not exist."""
    scaled = exponents * variances
    moments = np.where(scaled < 1, exponents, np.inf)
    mixed = (variances > 0) & (scaled < 1)
    moments[mixed] = -np.log1p(-scaled[mixed]) / variances[mixed]
    return moments
