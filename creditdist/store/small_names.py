"""A hybrid plan's small names as named arrays. The keys are the stored format."""

from typing import Any

import numpy as np

from creditdist.arrays import NamedArrays
from creditdist.simulation.hybrid.layout import Movers, Outcomes, Stratum
from creditdist.simulation.hybrid.small_names import SmallNames

_OUTCOMES = ("years", "grades", "periods", "shapes", "slopes")
_STRATUM = ("grade", "thresholds", "slope", "factor", "year", "row", "weights", "pairs")


def small_arrays(small: SmallNames) -> dict[str, Any]:
    arrays: dict[str, Any] = {"sizes": np.array(small.sizes), "unchanged": small.unchanged}
    arrays |= {"strata": len(small.strata), **dict(zip(_OUTCOMES, small.outcomes, strict=True))}
    for at, (grade, movers, *cells) in enumerate(small.strata):
        arrays |= {f"{at}.{key}": each for key, each in zip(_STRATUM, (grade, *movers, *cells), strict=True)}
    return {f"small.{key}": each for key, each in arrays.items()}


def small_from(arrays: NamedArrays) -> SmallNames:
    years, grades, periods, shapes, slopes = (arrays[f"small.{key}"] for key in _OUTCOMES)
    strata = []
    for at in range(int(arrays["small.strata"])):
        grade, thresholds, slope, *cells = (arrays[f"small.{at}.{key}"] for key in _STRATUM)
        strata.append(Stratum(int(grade), Movers(thresholds, slope), *cells))
    outcomes = Outcomes(int(years), int(grades), int(periods), shapes, slopes)
    return SmallNames(
        outcomes, tuple(strata), tuple(map(int, arrays["small.sizes"])), arrays["small.unchanged"]
    )
