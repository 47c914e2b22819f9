"""Array type names shared by every layer, and a choice between arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
NamedArrays = Mapping[str, NDArray[Any]]


def either(rows: Bools, values: ArrayLike, others: Floats) -> Floats:
    """`np.where`, for rows that most books do not have. Without any, the result is `others` and no copy."""
    return np.where(rows, values, others) if rows.any() else others
