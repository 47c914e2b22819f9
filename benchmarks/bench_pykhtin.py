"""The error of Pykhtin's adjustment against the simulation on random books, with and without its warning."""

from collections.abc import Iterator

import numpy as np

from benchmarks.measure import Result
from benchmarks.random_books import LEVELS, random_book
from creditdist import read_inputs
from creditdist.analytic.pykhtin import PykhtinBook
from creditdist.engine.memory import MemoryRun

# The warning's thresholds were chosen on the seeds below 400.
SEEDS = range(1000, 1300)


def run() -> Iterator[Result]:
    errors, warned = map(np.array, zip(*(row for seed in SEEDS for row in _errors(seed)), strict=True))
    for name, own in (("no warning", errors[~warned]), ("a warning", errors[warned])):
        yield Result(f"books and levels with {name}", len(own), "")
        yield Result("  median error", 100 * float(np.median(own)), "% of capital")
        yield Result("  share with an error above 5%", 100 * float(np.mean(own > 0.05)), "%")
    yield Result("largest error with no warning", 100 * float(errors[~warned].max()), "% of capital")


def _errors(seed: int) -> Iterator[tuple[float, bool]]:
    """By level: the larger error of VaR less EL and of ES less EL, and whether it was warned of."""
    inputs = read_inputs(random_book(seed))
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
