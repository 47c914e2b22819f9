"""A hybrid plan's small names as named arrays. The keys are the stored format."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from creditdist.arrays import NamedArrays
from creditdist.simulation.hybrid.layout import Movers, Outcomes, Stratum
from creditdist.simulation.hybrid.small_names import SmallNames

_OUTCOMES = ("years", "grades", "periods", "shapes", "slopes")
_STRATUM = ("grade", "thresholds", "slope", "factor", "year", "row", "weights", "pairs")


def small_arrays(small: SmallNames) -> dict[str, Any]:
    arrays: dict[str, Any] = {"sizes": np.array(small.sizes), "unchanged": small.unchanged}
    arrays |= dict(zip(_OUTCOMES, small.outcomes, strict=True))
    for name, strata in (("strata", small.strata), ("crossings", small.crossings)):
        arrays[name] = len(strata)
        for at, (grade, movers, *cells) in enumerate(strata):
            own = zip(_STRATUM, (grade, *movers, *cells), strict=True)
            arrays |= {f"{name}.{at}.{key}": each for key, each in own}
    return {f"small.{key}": each for key, each in arrays.items()}


def small_from(arrays: NamedArrays) -> SmallNames:
    years, grades, periods, shapes, slopes = (arrays[f"small.{key}"] for key in _OUTCOMES)
    outcomes = Outcomes(int(years), int(grades), int(periods), shapes, slopes)
    strata, crossings = (tuple(_strata(arrays, f"small.{name}")) for name in ("strata", "crossings"))
    return SmallNames(
        outcomes, strata, crossings, tuple(map(int, arrays["small.sizes"])), arrays["small.unchanged"]
    )


def _strata(arrays: NamedArrays, name: str) -> Iterator[Stratum]:
    for at in range(int(arrays[name])):
        grade, thresholds, slope, *cells = (arrays[f"{name}.{at}.{key}"] for key in _STRATUM)
        yield Stratum(int(grade), Movers(thresholds, slope), *cells)
