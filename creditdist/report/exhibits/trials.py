"""The tables that come from the stored trials."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from creditdist.arrays import Floats
from creditdist.risk.estimate import Estimate
from creditdist.risk.sample import Sample
from creditdist.risk.tail import FEWEST_TAIL_TRIALS, TIE_TOLERANCE
from creditdist.store.stored_run import StoredRun

_CURVE_POINTS = 120
# A curve starts at the median loss, and ends this many times further out than the highest confidence level.
_CURVE_START, _CURVE_REACH = 0.5, 5
_CONVERGENCE_POINTS = 12
# The spread of fewer blocks says too little about the error.
_FEWEST_BLOCKS = 4
_READ_BUDGET_BYTES = 2**31


def affordable_curves(run: StoredRun) -> int:
    """How many scenarios get a curve. Each costs a read of all its trials, in every sector."""
    each = 8 * int(run.cube["trials"][0]) * run.cube.sizes["sector"]
    return max(_READ_BUDGET_BYTES // each, 2)


def exceedance(scenario: str, trials: Sample, highest_confidence: float) -> pd.DataFrame:
    """P(L > loss), as far out as enough trials reach."""
    # A tail holds twice the probability that it is asked for.
    tail = trials.tail(1 - _CURVE_START / 2)
    ends = tail.quantile(_CURVE_START), tail.quantile((1 - highest_confidence) / _CURVE_REACH)
    grid = np.unique(np.linspace(*ends, _CURVE_POINTS))
    beyond = np.searchsorted(-tail.losses, -grid - TIE_TOLERANCE * np.abs(grid))
    # By how many of the grid's losses a trial passes, and by its block: the weight of such trials.
    passed = np.searchsorted(-beyond, -np.arange(len(tail.losses)))
    cell = passed * tail.blocks + tail.trial // tail.block_size
    weights = np.bincount(cell, tail.weights, (len(grid) + 1) * tail.blocks).reshape(-1, tail.blocks)
    chances = Estimate.mean_of(np.cumsum(weights[:0:-1], axis=0)[::-1] / tail.block_size)
    curve = {
        "scenario": scenario,
        "loss": grid,
        "probability": chances.value,
        "probability_se": chances.error,
    }
    return pd.DataFrame(curve)[beyond >= FEWEST_TAIL_TRIALS]


def convergence(trials: Sample, confidence: float, expected_loss: float) -> pd.DataFrame:
    """Economic capital as it would have stood had the run stopped earlier."""
    counts = np.unique(np.geomspace(_FEWEST_BLOCKS, len(trials), _CONVERGENCE_POINTS).round().astype(int))
    capital = [
        trials[:blocks].tail(confidence).value_at_risk(confidence) - expected_loss for blocks in counts
    ]
    return pd.DataFrame(
        {"trials": counts * trials.weights.shape[1], **_with_errors("economic_capital", capital)}
    )


def _with_errors(name: str, estimates: Sequence[Estimate]) -> dict[str, Floats]:
    return {
        name: np.array([float(each.value) for each in estimates]),
        f"{name}_se": np.array([float(each.error) for each in estimates]),
    }
