"""Finding equal entries without sorting, so that a rated book's few kinds are each worked out once."""

import numpy as np

from creditdist.arrays import Floats, Ints

# Fibonacci hashing: 2⁶⁴ over the golden ratio.
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_SLOT_BITS = 16


def without_repeats(*traits: Floats | Ints) -> tuple[Ints, Ints]:
    """Rising entries that stand for all, and by entry the position among them of one with the same bits.

    The first of equal entries is always among them. Where hashes collide, its repeats are too.
    """
    size = len(traits[0])
    words = [
        np.asarray(each, float if each.dtype.kind == "f" else np.int64).view(np.uint64) for each in traits
    ]
    words = [each for each in words if (each != each[:1]).any()]
    hashes, entries = np.zeros(size, np.uint64), np.arange(size)
    for each in words:
        hashes ^= hashes >> np.uint64(32)
        hashes += each
        hashes *= _MULTIPLIER
    slot = (hashes >> np.uint64(64 - min(size.bit_length() + 1, _SLOT_BITS))).view(np.int64)
    first = np.full(slot.max(initial=0) + 1, size)
    np.minimum.at(first, slot, entries)
    first, differs = first.take(slot), np.zeros(size, bool)
    for each in words:
        differs |= each.take(first) != each
    first[differs] = entries[differs]
    kept = np.flatnonzero(first == entries)
    entries[kept] = np.arange(len(kept))
    return kept, entries.take(first)
