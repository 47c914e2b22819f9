"""The group `paths`, of one scenario and of several."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from creditdist.variables import COORDINATES, FRAMEWORK_PATHS, PATHS, WATERFALL, described


def paths_dataset(
    figures: Mapping[str, Any], sectors: Sequence[str], periods: Sequence[str], segments: Sequence[str] | None
) -> xr.Dataset:
    """One scenario's paths. Only a framework has `segments`. A variable that `figures` lacks is NaN."""
    labels = {"sector": np.array(sectors, object), "period": np.array(periods, object)}
    declared, texts = PATHS, {}
    if segments is not None:
        labels |= {
            "segment": np.array(segments, object),
            "stage": np.arange(1, 4),
            "waterfall_step": np.array(list(WATERFALL), object),
        }
        declared = PATHS | FRAMEWORK_PATHS
        texts = {"framework": np.array(str(figures.get("framework", "")), object)}
    figures = {**figures, **texts}
    variables = {
        name: (
            each.dims,
            figures.get(name, np.full([len(labels[dim]) for dim in each.dims], np.nan)),
            described(name, declared),
        )
        for name, each in declared.items()
    }
    return xr.Dataset(
        variables, {dim: (dim, own, described(dim, COORDINATES)) for dim, own in labels.items()}
    )


def figures_of(paths: xr.Dataset) -> dict[str, Any]:
    """One scenario's figures, with no array of Python objects."""
    return {
        str(name): each.values.astype(str) if each.dtype == object else each.values
        for name, each in paths.data_vars.items()
    }


def segments_of(paths: xr.Dataset) -> list[str] | None:
    return paths["segment"].values.tolist() if "segment" in paths.dims else None


def joined_paths(paths: Iterable[tuple[str, xr.Dataset]]) -> xr.Dataset:
    """Several scenarios' paths, by their names. A year and a quarter never have the same label."""
    named = dict(paths)
    segments = next(filter(None, map(segments_of, named.values())), None)
    each = []
    for name, own in named.items():
        if segments and segments_of(own) is None:
            own = paths_dataset(
                figures_of(own), own["sector"].values.tolist(), own["period"].values.tolist(), segments
            )
        each.append(own.expand_dims(scenario=[name]))
    return xr.concat(each, "scenario", join="outer", combine_attrs="drop_conflicts")
