"""The error of Pykhtin's adjustment against the simulation on random books, with and without its warning."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.measure import Result
from benchmarks.random_books import LEVELS, random_book, unlike_sectors
from creditdist import read_inputs
from creditdist.analytic.pykhtin import PykhtinBook
from creditdist.engine.memory import MemoryRun

# The warning's thresholds were chosen on the seeds below 400.
SEEDS = range(1000, 1200)


def run() -> Iterator[Result]:
    books = (make(seed) for make in (random_book, unlike_sectors) for seed in SEEDS)
    errors, warned = np.array([list(_errors(book)) for book in books]).T
    for title, levels in (("at 95%", slice(1)), ("from 99%", slice(1, None))):
        for name, flag in (("no warning", 0), ("a warning", 1)):
            own = 100 * errors[levels][warned[levels] == flag]
            yield Result(f"books and levels {title} with {name}", len(own), "")
            yield Result("  median error", float(np.median(own)), "% of capital")
            yield Result("  largest error", float(own.max()), "% of capital")
            yield Result("  share with an error above 5%", 100 * float(np.mean(own > 5)), "%")


def _errors(run: dict[str, Any]) -> Iterator[tuple[float, bool]]:
    """By level: the larger error of VaR less EL and of ES less EL, and whether it was warned of."""
    inputs = read_inputs(run)
    totals = MemoryRun(inputs.spec, inputs.base).totals()
    book = PykhtinBook.of(inputs.base.exposures, inputs.base.model)
    for level in LEVELS:
        result, simulated = book.at(level), totals.figures.sel(confidence=level)
        pairs = (
            (getattr(result, name), float(simulated[f"total_{name}"]))
            for name in ("value_at_risk", "expected_shortfall")
        )
        yield (
            max(abs((own - true) / (true - totals.expected_loss)) for own, true in pairs),
            bool(result.doubt),
        )
