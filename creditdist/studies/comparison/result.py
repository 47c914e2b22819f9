"""The changes from point to point, summed by cause, as a Dataset."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from creditdist.arrays import Floats
from creditdist.risk.estimate import Estimate
from creditdist.risk.tail_weights import BATCHES
from creditdist.studies.comparison.labels import Cells
from creditdist.studies.comparison.route import OF_THE_MODEL, Point
from creditdist.studies.comparison.trials import Measured
from creditdist.variables import COMPARISON, COMPARISON_BY, described

SIMULATED = ("value_at_risk", "expected_shortfall", "economic_capital")
# A change within this many standard errors may be noise.
NOISE_ERRORS = 2.0

# By name: at the start, and at each point.
_Levels = dict[str, list[Estimate]]


def comparison_dataset(
    start: Mapping[str, Floats],
    points: Sequence[Point],
    measured: Sequence[Measured],
    steps: list[str],
    cells: Cells,
) -> xr.Dataset:
    """`start` has the formulas' sums in the first run. `measured` begins with that run, too."""
    sums = {name: [start[name], *(point.sums[name] for point in points)] for name in start}
    totals = {name: [np.asarray(each.sum()) for each in own] for name, own in sums.items()}
    variables: dict[str, Any] = {}
    whole_step = "book_{}_change" if cells.dimensions else "{}_change"
    for pattern, dims, name, estimate in _changes(
        _levels(totals, [each.total for each in measured]),
        points,
        steps,
        "total_{}",
        "total_{}_change",
        whole_step,
    ):
        variables |= _variables(pattern, dims, name, estimate.value, estimate.error, COMPARISON)
    if cells.dimensions:
        taken = {"run", "step", *COMPARISON, *COMPARISON_BY}
        # A tape may have a column named as one of the figures is.
        own = {
            f"tape_{by}" if by.removesuffix("_se") in taken else by: each
            for by, each in cells.dimensions.items()
        }
        variables |= {by: (by, each.labels.to_numpy()) for by, each in own.items()}
        levels = _levels(sums, [each.parts for each in measured if each.parts is not None])
        for pattern, dims, name, estimate in _changes(
            levels, points, steps, "{}", "net_{}_change", "{}_change"
        ):
            value, error = cells.table(estimate.value), cells.table(estimate.error)
            variables |= _variables(pattern, (*dims, *own), name, value, error, COMPARISON_BY)
    touched = {step: np.zeros(len(points[0].loans), bool) for step in steps}
    for point in points:
        touched[point.rules_step] |= point.loans
    variables["loans"] = (
        "step",
        [int(each.sum()) for each in touched.values()],
        described("loans", COMPARISON),
    )
    result = xr.Dataset(variables, {"run": ["a", "b"], "step": steps})
    change, noise = (float(result[f"total_economic_capital_change{end}"]) for end in ("", "_se"))
    return result.assign(
        beyond_noise=((), abs(change) > NOISE_ERRORS * noise, described("beyond_noise", COMPARISON))
    )


def _levels(sums: Mapping[str, list[Floats]], simulated: list[Estimate]) -> _Levels:
    levels = {name: [Estimate.exact(each, BATCHES) for each in own] for name, own in sums.items()}
    return levels | {
        "value_at_risk": [each[0] for each in simulated],
        "expected_shortfall": [each[1] for each in simulated],
        "economic_capital": [
            each[0] - mean for each, mean in zip(simulated, sums["expected_loss"], strict=True)
        ],
    }


def _changes(
    levels: _Levels, points: Sequence[Point], steps: list[str], ends: str, whole: str, by_step: str
) -> Iterator[tuple[str, tuple[str, ...], str, Estimate]]:
    """Each figure in both runs, its whole change and its steps, under those three patterns of names."""
    for name, own in levels.items():
        changes = dict.fromkeys(steps, own[0] - own[0])
        for point, before, after in zip(points, own, own[1:], strict=False):
            step = point.step if name in (*OF_THE_MODEL, *SIMULATED) else point.rules_step
            changes[step] = changes[step] - (before - after)
        yield ends, ("run",), name, Estimate.stack([own[0], own[-1]])
        yield whole, (), name, own[-1] - own[0]
        yield by_step, ("step",), name, Estimate.stack(list(changes.values()))


def _variables(
    pattern: str,
    dims: tuple[str, ...],
    figure: str,
    value: Floats,
    error: Floats,
    declared: Mapping[str, str],
) -> dict[str, Any]:
    name = pattern.format(figure)
    own = {name: value} | ({f"{name}_se": error} if figure in SIMULATED else {})
    return {key: (dims, values, described(key, {**COMPARISON_BY, **declared})) for key, values in own.items()}


def whole_book(result: xr.Dataset) -> xr.Dataset:
    """A comparison as it is without `by`."""
    book = result.drop_dims([dim for dim in result.dims if dim not in ("run", "step")])
    return book.rename(
        {name: str(name).removeprefix("book_") for name in book.data_vars if str(name).startswith("book_")}
    )


def shown_steps(book: xr.Dataset) -> list[str]:
    """Those that touch a loan, or hold sampling noise."""
    shown = (book["loans"] > 0) | (book["expected_shortfall_change"] != 0)
    return list(map(str, book["step"].values[shown.values]))
