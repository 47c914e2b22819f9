"""CreditRisk+'s correlated sectors against gamma variables under a Gaussian copula, on granular books."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special, stats

from benchmarks.measure import Result
from creditdist import creditrisk_plus
from creditdist.arrays import Floats

_TRIALS, _LEVEL, _PD = 1_000_000, 0.999, 0.01
# Blocks, sectors in each, the correlation within and between them, and the spread of the log volatilities.
_BOOKS = {
    "50 alike, correlation 0.05": (50, 1, 1, 0.05, 0),
    "50 alike, correlation 0.3": (50, 1, 1, 0.3, 0),
    "10 alike, correlation 0.6": (10, 1, 1, 0.6, 0),
    "20 unlike, correlation 0.3": (20, 1, 1, 0.3, 0.4),
    "20 unlike, correlation 0.9": (20, 1, 1, 0.9, 0.4),
    "2 blocks of 2, 0.9 within, 0 between": (2, 2, 0.9, 0, 0),
    "2 blocks of 10, 0.8 within, 0.3 between": (2, 10, 0.8, 0.3, 0.2),
    "5 blocks of 6, 0.7 within, 0.2 between": (5, 6, 0.7, 0.2, 0.2),
    "25 blocks of 2, 0.9 within, 0 between": (25, 2, 0.9, 0, 0),
}


def run() -> Iterator[Result]:
    rng = np.random.default_rng(1)
    for name, (blocks, size, within, between, spread) in _BOOKS.items():
        correlation = between + (within - between) * np.kron(np.eye(blocks), np.ones((size, size)))
        np.fill_diagonal(correlation, 1)
        loss, deviation = (rng.lognormal(0, each, blocks * size) for each in (0.6, spread))
        names = [f"S{number:02}" for number in range(len(loss))]
        tape = pd.DataFrame({"sector": names, "ead": loss / _PD, "pd_sd": _PD * deviation})
        spec = {
            "portfolio": tape.assign(pd=_PD, lgd=1, count=10**8),
            "model": {"factor_correlation": pd.DataFrame(correlation, names, names)},
            "confidence": _LEVEL,
        }
        result, swing = creditrisk_plus(spec, by="sector"), loss * deviation
        gap = result["economic_capital"].item() / _simulated(loss, deviation, correlation, rng) - 1
        shares = result["standard_deviation_contribution"] / result["standard_deviation"]
        misses = shares.values - swing * (correlation @ swing) / (swing @ correlation @ swing)
        yield Result(f"{name}: capital", 100 * gap, "% above")
        yield Result("  variance in the wrong sectors", 50 * float(np.abs(misses).sum()), "%")


def _simulated(loss: Floats, deviation: Floats, correlation: Floats, rng: np.random.Generator) -> float:
    scores, grid = rng.multivariate_normal(0 * loss, correlation, _TRIALS).T, np.linspace(-6, 6, 601)
    total = sum(
        own * np.interp(score, grid, stats.gamma.isf(special.ndtr(-grid), sd**-2, scale=sd**2))
        for own, sd, score in zip(loss, deviation, scores, strict=True)
    )
    return float(np.quantile(total, _LEVEL) - loss.sum())
