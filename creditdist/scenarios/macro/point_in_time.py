"""From a segment's factor to its obligors' point-in-time PDs and its facilities' LGDs."""

import numpy as np
from scipy import special

from creditdist.arrays import Floats
from creditdist.book.book import Book
from creditdist.scenarios.macro.factor_paths import FactorPaths
from creditdist.spec.macro import MacroSpec


class PointInTime:
    """Annual PDs and loss rates in a quarter: Φ(slope × Φ⁻¹(the tape's own rate) + shift).

    That PD and the loss rate follow one formula is Frye and Jacobs's LGD function (2012).
    """

    def __init__(self, book: Book, macro: MacroSpec, paths: FactorPaths, scale: float) -> None:
        segments, at = paths.segments, paths.at
        correlation = np.array([segment.correlation for segment in segments])
        slope = 1 / np.sqrt(1 - correlation) if macro.anchor == "long-run" else np.ones(len(segments))
        move = scale * (paths.factors - paths.anchors[:, None])
        still = np.zeros(len(paths.quarters))
        self._obligor, self._segment, self._moves = book.obligor, at, at < len(segments)
        self._facility_segment = at[book.obligor]
        self._factors = np.vstack([paths.anchors[:, None] + move, still])
        self._shifts = np.vstack([-np.sqrt(correlation / (1 - correlation))[:, None] * move, still])
        self._pd, self._lgd = book.values("pd"), book.values("lgd")
        # Scaled as well, so that a scale of 0 leaves the book as it is.
        slopes = np.append(1 + min(scale, 1) * (slope - 1), 1)[at]
        self._pd_probit = slopes * special.ndtri(self._pd)
        self._loss_probit = None
        if macro.lgd != "fixed":
            self._loss_probit = slopes[book.obligor] * special.ndtri(self._pd[book.obligor] * self._lgd)

    def factor(self, quarter: int) -> Floats:
        """By facility."""
        return np.asarray(self._factors[:, quarter][self._facility_segment])

    def default_prob(self, quarter: int) -> Floats:
        """By obligor."""
        shift = self._shifts[:, quarter][self._segment]
        return np.where(self._moves, special.ndtr(self._pd_probit + shift), self._pd)

    def loss_rate(self, quarter: int) -> Floats:
        """By facility."""
        if self._loss_probit is None:
            return np.asarray(self.default_prob(quarter)[self._obligor] * self._lgd)
        return np.asarray(special.ndtr(self._loss_probit + self._shifts[:, quarter][self._facility_segment]))

    def rates(self, quarter: int) -> tuple[Floats, Floats]:
        """PDs by obligor, and LGDs by facility."""
        default_prob = self.default_prob(quarter)
        return default_prob, self.lgd(default_prob, self.loss_rate(quarter))

    def mean_rates(self, quarters: range) -> tuple[Floats, Floats]:
        """As `rates`, over several quarters."""
        default_prob = np.mean([self.default_prob(quarter) for quarter in quarters], axis=0)
        loss_rate = np.mean([self.loss_rate(quarter) for quarter in quarters], axis=0)
        return default_prob, self.lgd(default_prob, loss_rate)

    def lgd(self, default_prob: Floats, loss_rate: Floats) -> Floats:
        if self._loss_probit is None:
            return self._lgd
        moved = (self._moves & (default_prob > 0))[self._obligor]
        lgd = np.divide(loss_rate, default_prob[self._obligor], self._lgd.copy(), where=moved)
        return np.asarray(np.minimum(lgd, 1))
