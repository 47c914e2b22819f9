"""Which of a satellite's segments each obligor follows."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from creditdist.arrays import Ints
from creditdist.book.book import Book
from creditdist.errors import Fault, raise_faults, suggest
from creditdist.scenarios.case import Case
from creditdist.spec.macro import MacroSpec
from creditdist.spec.satellite import NO_SEGMENT, SatelliteSpec
from creditdist.tables import label_key

_OTHERWISE = "default"
_UNMAPPED = -1


def assign_segments(
    case: Case, macro: MacroSpec, satellite: SatelliteSpec, key: str, notes: list[str]
) -> Ints:
    """Each obligor's position among the segments. One past the last stands for those that do not move.

    The first that applies counts: the run file's sector, its asset class, its `default`, the satellite's
    asset class, and a segment with the sector's own name.
    """
    names = [*satellite.segments, NO_SEGMENT]
    position = {label_key(name): at for at, name in enumerate(names)}
    raise_faults(_unknown_names(case, macro, names, key))
    by_sector = {label_key(sector): name for sector, name in macro.segments.items()}
    usual = {kind: name for name, segment in satellite.segments.items() for kind in segment.asset_classes}

    sector, kind = case.book.column("sector").cat, case.book.column("asset_class").cat
    pair = sector.codes.to_numpy(np.int64) * len(kind.categories) + kind.codes.to_numpy(np.int64)
    chosen = np.full(len(sector.categories) * len(kind.categories), len(names) - 1)
    faults = []
    for code in np.flatnonzero(np.bincount(pair[case.modelled])):
        own, own_kind = (
            sector.categories[code // len(kind.categories)],
            kind.categories[code % len(kind.categories)],
        )
        told = by_sector.get(label_key(own)) or macro.asset_classes.get(own_kind) or by_sector.get(_OTHERWISE)
        namesake = position.get(label_key(own), _UNMAPPED) if label_key(own) != NO_SEGMENT else _UNMAPPED
        name = told or usual.get(own_kind)
        chosen[code] = position[label_key(name)] if name else namesake
        if chosen[code] == _UNMAPPED:
            problem = f"the satellite has no segment for the sector {own!r}, of asset class {own_kind}"
            fix = (
                f"set `segments: {{{own}: SEGMENT}}` or `asset_classes: {{{own_kind}: SEGMENT}}`, where"
                f" SEGMENT is one of {', '.join(names)}"
            )
            faults.append(Fault(problem, fix, key=key))
        elif not told and namesake not in (_UNMAPPED, chosen[code]):
            notes.append(
                f"the sector {own!r} follows the segment {name!r}, by its asset class {own_kind}, and not the"
                " segment of its own name; `segments` changes that"
            )
    raise_faults(faults[:50])
    return largest_of(
        case.book, np.where(case.modelled, chosen[pair], len(names) - 1), "in several segments", notes
    )


def _unknown_names(case: Case, macro: MacroSpec, names: list[str], key: str) -> Iterator[Fault]:
    sectors = {_OTHERWISE, *map(label_key, case.sectors)}
    for sector in macro.segments:
        if label_key(sector) not in sectors:
            fix = suggest(sector, case.sectors)
            yield Fault(f"the tape has no sector {sector!r}", fix, key=f"{key}.segments")
    if len(set(map(label_key, macro.segments))) < len(macro.segments):
        yield Fault("two names differ only in case or padding", "keep one of them", key=f"{key}.segments")
    mappings: Mapping[str, Mapping[str, str]] = {
        "segments": macro.segments,
        "asset_classes": macro.asset_classes,
    }
    for part, mapping in mappings.items():
        for name in mapping.values():
            if label_key(name) not in map(label_key, names):
                yield Fault(
                    f"the satellite has no segment {name!r}", suggest(name, names), key=f"{key}.{part}"
                )


def largest_of(book: Book, codes: Ints, what: str, notes: list[str]) -> Ints:
    """An obligor has one PD, so all its facilities follow the code under which it has most exposure."""
    obligor = book.obligor
    some = np.empty(len(book.obligor_table), int)
    some[obligor] = codes
    split = (np.bincount(obligor, codes != some[obligor]) > 0)[obligor]
    if not split.any():
        return some
    rows = pd.DataFrame({"obligor": obligor, "code": codes, "ead": book.unemptied("ead").to_numpy()})[split]
    sums = rows.groupby(["obligor", "code"], as_index=False).sum()
    largest = sums.sort_values("ead", ascending=False, kind="stable").drop_duplicates("obligor")
    some[largest["obligor"]] = largest["code"]
    notes.append(f"{len(largest):,} obligors have facilities {what}, and follow their largest")
    return some
