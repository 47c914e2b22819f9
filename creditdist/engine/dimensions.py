"""The groups `by/COLUMN`: the cube's figures by sector, for a further column, and their changes."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from creditdist.arrays import Floats
from creditdist.engine.reduction import Reduced
from creditdist.risk.estimate import Estimate
from creditdist.store.manifest import Manifest
from creditdist.variables import BY_DIMENSION, CAPITAL_MODES, COORDINATES, described


def build_dimension(manifest: Manifest, reduced: Sequence[Reduced], name: str) -> xr.Dataset:
    position = list(manifest.dimensions).index(name)
    rows = []
    for scenario, own in zip(manifest.scenarios, reduced, strict=True):
        row: dict[str, Floats] = {}
        for figure, values in scenario.by[name].items():
            change = np.subtract(values, manifest.scenarios[0].by[name][figure])
            row |= {figure: np.asarray(values), f"{figure}_change": change}
        for figure, (estimate, error) in own.by[position].items():
            change_of = estimate - reduced[0].by[position][figure].estimate
            if figure.endswith("economic_capital") and scenario.mode not in CAPITAL_MODES:
                change_of = Estimate(change_of.value * np.nan, change_of.deviations * np.nan)
            row |= {figure: estimate.value, f"{figure}_se": error}
            row |= {f"{figure}_change": change_of.value, f"{figure}_change_se": change_of.error}
        rows.append(row)
    variables = {
        each: (
            ("scenario", name, *variable.dims[1:]),
            np.array([row[each] for row in rows]),
            described(each, BY_DIMENSION),
        )
        for figure, variable in BY_DIMENSION.items()
        if figure in rows[0]
        for each in ((figure, f"{figure}_se") if variable.simulated else (figure,))
    }
    labels = {
        "scenario": np.array([scenario.name for scenario in manifest.scenarios], object),
        name: np.array(manifest.dimensions[name], object),
        "confidence": np.array(manifest.confidence),
    }
    names = {name: name} | COORDINATES
    return xr.Dataset(
        variables, {dim: (dim, values, described(dim, names)) for dim, values in labels.items()}
    )
