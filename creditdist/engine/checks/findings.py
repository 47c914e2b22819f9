"""What `verify` finds, and how near two figures must be."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from creditdist.storage_errors import StorageError
from creditdist.store.provenance import is_from_here

# On another CPU or with other libraries, last digits differ.
_FIGURE_TOLERANCE, _LEAST_SCALE = 1e-6, 1e-9

Comparison = Callable[[Any, Any], bool]


@dataclass
class Verification:
    """`chunks` and `blocks` count what checksums were checked; `recomputed`, the blocks simulated anew.

    `exact` is true only if figures were recomputed and compared to the bit. That needs the CPU type, BLAS
    kernel and versions that the run had; with others, a tolerance applies. `derived` says whether EL,
    regulatory capital and plans were derived from the tape again. `not_compared` names what could not be
    judged, as in a store of another version: that is no damage.
    """

    problems: list[str] = field(default_factory=list)
    chunks: int = 0
    blocks: int = 0
    recomputed: int = 0
    cube_recomputed: bool = False
    exact: bool = False
    derived: bool = False
    not_compared: list[str] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return not self.problems


@contextmanager
def noting(found: Verification, what: str) -> Iterator[None]:
    try:
        yield
    except (StorageError, MemoryError):
        raise
    except Exception:  # Damaged metadata makes Zarr and xarray raise errors of every kind.
        found.problems.append(f"{what} is missing or damaged")


def comparison(origin: Mapping[str, Any], nearly: Comparison, found: Verification) -> Comparison:
    """To the bit for what was worked out on a machine like this one."""
    if is_from_here(origin):
        return same
    found.exact = False
    return nearly


def same(stored: Any, anew: Any) -> bool:
    stored, anew = np.asarray(stored), np.asarray(anew)
    if stored.dtype.kind == anew.dtype.kind == "f":
        return np.array_equal(stored, anew, equal_nan=True)
    return bool(stored.tolist() == anew.tolist())


def near_in_all(stored: Any, anew: Any) -> bool:
    """Within a millionth of the largest value."""
    return _near(stored, anew, 0, _FIGURE_TOLERANCE)


def near_in_each(stored: Any, anew: Any) -> bool:
    """Within a millionth of each value, so that a small loan's figure counts as much as a large one's."""
    return _near(stored, anew, _FIGURE_TOLERANCE, _FIGURE_TOLERANCE * _LEAST_SCALE)


def _near(stored: Any, anew: Any, of_each: float, of_largest: float) -> bool:
    stored, anew = np.asarray(stored), np.asarray(anew)
    if stored.shape != anew.shape or not stored.dtype.kind == anew.dtype.kind == "f":
        return same(stored, anew)
    scale = float(np.abs(anew[np.isfinite(anew)]).max(initial=0))
    return np.allclose(stored, anew, rtol=of_each, atol=of_largest * scale, equal_nan=True)
