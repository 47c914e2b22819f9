"""Amounts by facility, summed by sector and by segment."""

from collections import defaultdict

import numpy as np

from creditdist.arrays import Floats
from creditdist.book.book import Book
from creditdist.scenarios.macro.tape_segments import TapeSegments

# What the names of the figures by sector and by segment start with.
PREFIXES = ("", "segment_")


class Tally:
    """An amount that is given as a tuple, one for each stage, gets `stage` as its last axis."""

    def __init__(self, book: Book, segments: TapeSegments) -> None:
        self._book, self._segments = book, segments
        self._opening: dict[str, Floats] = {}
        self._periods: dict[str, list[Floats]] = defaultdict(list)

    def open(self, **amounts: Floats | tuple[Floats, ...]) -> None:
        self._opening |= self._sums(amounts)

    def add_period(self, **amounts: Floats | tuple[Floats, ...]) -> None:
        for name, sums in self._sums(amounts).items():
            self._periods[name].append(sums)

    def figures(self) -> dict[str, Floats]:
        return self._opening | {name: np.stack(sums, axis=1) for name, sums in self._periods.items()}

    def _sums(self, amounts: dict[str, Floats | tuple[Floats, ...]]) -> dict[str, Floats]:
        return {
            prefix + name: np.stack(list(map(summed, own)), axis=-1)
            if isinstance(own, tuple)
            else summed(own)
            for prefix, summed in zip(PREFIXES, (self._book.by_sector, self._by_segment), strict=True)
            for name, own in amounts.items()
        }

    def _by_segment(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self._segments.codes, values, len(self._segments.labels)), float)
