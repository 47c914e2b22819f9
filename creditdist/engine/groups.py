"""The groups of results beside the cube: by further dimension, by year, and the expected migration."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from creditdist.engine.dimensions import build_dimension
from creditdist.engine.reduction import Reduced
from creditdist.store.manifest import Manifest
from creditdist.store.opening import BY
from creditdist.variables import COORDINATES, HORIZONS, MIGRATION, Variable, described


def result_groups(manifest: Manifest, reduced: Sequence[Reduced]) -> Iterator[tuple[str, xr.Dataset]]:
    scenarios = manifest.scenarios
    rows: list[dict[str, Any]]
    for name in manifest.dimensions:
        yield f"{BY}/{name}", build_dimension(manifest, reduced, name)
    if manifest.years:
        rows = [{**each.by_year, **own.by_year} for each, own in zip(scenarios, reduced, strict=True)]
        labels = {"year": np.arange(1, manifest.years + 1), "confidence": np.array(manifest.confidence)}
        yield "horizons", _dataset(manifest, rows, HORIZONS, labels)
    if grades := manifest.grades:
        rows = [{"expected_exposure": np.array(each.expected_exposure)} for each in scenarios]
        labels = {"grade": np.array(grades, object), "to_grade": np.array([*grades, "default"], object)}
        yield "migration", _dataset(manifest, rows, MIGRATION, labels)


def _dataset(
    manifest: Manifest,
    rows: Sequence[Mapping[str, Any]],
    declared: Mapping[str, Variable],
    labels: dict[str, Any],
) -> xr.Dataset:
    variables = {
        name: (
            ("scenario", *declared[name.removesuffix("_se")].dims),
            np.array([row[name] for row in rows]),
            described(name, declared),
        )
        for name in sorted(rows[0])
    }
    labels = {"scenario": np.array([each.name for each in manifest.scenarios], object), **labels}
    return xr.Dataset(
        variables, {dim: (dim, own, described(dim, COORDINATES)) for dim, own in labels.items()}
    )
