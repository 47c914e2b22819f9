"""The tornado: how far capital swings along each axis of a sweep."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from statistics import median_low
from typing import Any

import pandas as pd

from creditdist.report.exhibits import definitions
from creditdist.report.exhibits.capital import with_errors
from creditdist.spec.sweep import split_axis

_NO_MOVE = {"multiply": 1.0, "add": 0.0, "notches": 0.0}

# A scenario's coordinates, its change in capital against base, and that change's error.
_Point = tuple[Mapping[str, float], float, float]


def sweep_points(attributes: Mapping[str, Any]) -> dict[str, Mapping[str, Any]]:
    """The `sweep_point` of each scenario that a sweep made."""
    entries = attributes["run_file"]["scenarios"]
    return {entry["name"]: entry["sweep_point"] for entry in entries if entry.get("sweep_point")}


def tornado(attributes: Mapping[str, Any], totals: pd.DataFrame) -> pd.DataFrame:
    """A row for each axis, the widest swing first. A grid's other axes are held at its anchor."""
    changes = totals.set_index("scenario")[with_errors("economic_capital_change")].dropna().T.to_dict("list")
    sweeps: dict[str, list[_Point]] = defaultdict(list)
    for scenario, point in sweep_points(attributes).items():
        if scenario in changes:
            sweeps[point["sweep"]].append((point["coordinates"], *changes[scenario]))
    rows = []
    for sweep, points in sweeps.items():
        swings = sorted(_swings(points), key=_width, reverse=True)
        rows += [{"sweep": sweep, **swing} for swing in swings]
    return pd.DataFrame(rows)


def _swings(points: Sequence[_Point]) -> Iterator[dict[str, Any]]:
    axes = dict.fromkeys(axis for place, *_ in points for axis in place)
    anchor = {axis: _mildest(axis, [place[axis] for place, *_ in points if axis in place]) for axis in axes}
    is_grid = len(points[0][0]) > 1
    centre = next(change for place, *change in points if place == anchor) if is_grid else [0.0, 0.0]
    for axis in axes:
        along = [
            (change, place[axis], error)
            for place, change, error in points
            if axis in place
            and all(value == anchor[other] for other, value in place.items() if other != axis)
        ]
        (lowest, at_lowest, lowest_error), (highest, at_highest, highest_error) = min(along), max(along)
        yield {
            "input": _input(axis),
            "lowest_at": _setting(axis, at_lowest),
            "lowest_change": lowest,
            "lowest_change_se": lowest_error,
            "highest_at": _setting(axis, at_highest),
            "highest_change": highest,
            "highest_change_se": highest_error,
            "anchor": ", ".join(f"{_input(a)} {_setting(a, v)}" for a, v in anchor.items())
            if is_grid
            else "",
            "anchor_change": centre[0],
            "anchor_change_se": centre[1],
        }


def _width(swing: Mapping[str, Any]) -> float:
    ends = [swing[f"{end}_change"] for end in ("lowest", "highest", "anchor")]
    return float(max(ends) - min(ends))


def _mildest(axis: str, values: Sequence[float]) -> float:
    """The value nearest to no shock at all; the middle one where values are set outright."""
    none = _NO_MOVE.get(split_axis(axis)[1])
    return median_low(values) if none is None else min(values, key=lambda value: abs(value - none))


def _input(axis: str) -> str:
    return definitions.input_name(split_axis(axis)[0])


def _setting(axis: str, value: float) -> str:
    return definitions.operation(split_axis(axis)[1], value)
