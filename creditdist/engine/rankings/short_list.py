"""The obligors whose capital may move most, found from figures that need no simulation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from creditdist.arrays import Bools, Floats, Ints
from creditdist.book import resolved
from creditdist.book.book import Book
from creditdist.engine.rankings.units import Units
from creditdist.spec.scenario import BASE
from creditdist.store.stored_run import StoredRun

# So many names come from each sign of a large move.
DEPTH = 100
_WHOLE_BOOK = 5000
_STRIDE = 32


@dataclass(frozen=True)
class ShortList:
    """The facilities in `rows`, which are all those of so many `obligors`.

    `places` has, for each kind of units, each one's best place by any sign; `DEPTH` if it has none.
    """

    rows: Ints
    obligors: int
    is_whole: bool
    kinds: Sequence[Units]
    places: dict[str, Ints]

    @classmethod
    def of(
        cls, run: StoredRun, scenarios: Sequence[str], confidence: float, kinds: Sequence[Units]
    ) -> "ShortList":
        book = run.book
        is_whole = len(book.obligor_table) <= _WHOLE_BOOK
        places = {units.by: np.full(len(units.members), 0 if is_whole else DEPTH) for units in kinds}
        for units, sign in () if is_whole else _signs(run, scenarios, confidence, kinds):
            first = _largest(sign * units.is_name)
            places[units.by][first] = np.minimum(places[units.by][first], np.arange(len(first)))
        chosen = np.zeros(len(book.obligor_table), bool)
        for units in kinds:
            chosen[book.obligor[(places[units.by] < DEPTH)[units.codes]]] = True
        chosen = _with_links(book, chosen)
        return cls(np.flatnonzero(chosen[book.obligor]), int(chosen.sum()), is_whole, kinds, places)


def _signs(
    run: StoredRun, scenarios: Sequence[str], confidence: float, kinds: Sequence[Units]
) -> Iterator[tuple[Units, Floats]]:
    """Figures by unit, each of which is large where some kind of scenario moves capital much."""
    capital = run.cube["economic_capital"].sel(confidence=confidence)
    growth = (capital.sel(scenario=list(scenarios)) / capital.sel(scenario=BASE, drop=True) - 1).values
    for units in kinds:
        own, sector = units.base("economic_capital"), np.empty(len(units.members), np.int64)
        sector[units.codes] = run.book.facility_table["sector"].cat.codes
        yield from ((units, own), (units, units.base("exposure")))
        # A scenario moves even the names that it spares, as their sector's part in the tail shifts.
        for each in np.where(np.isfinite(growth), growth, 0):
            yield from ((units, moved := own * each[sector]), (units, -moved))
    for name in ("regulatory_capital", "expected_loss", "asset_correlation"):
        base, *stressed = run.facility_figures([BASE, *scenarios], name)
        for change in (
            np.nan_to_num(each - base) * run.book.modelled for each in stressed if (each != base).any()
        ):
            for units in kinds:
                moved = units.sum(change)
                if name == "asset_correlation":
                    moved *= units.base("economic_capital") / np.bincount(units.codes)
                yield from ((units, moved), (units, -moved))


def _largest(sign: Floats) -> Ints:
    """The places of the first `DEPTH` above 0, in order. A sample's cut spares sorting the rest."""
    sample = np.sort(sign[::_STRIDE])
    places = np.flatnonzero(sign >= max(sample[-min(DEPTH, len(sample))] * (len(sample) >= DEPTH), 1e-300))
    return places[np.argsort(-sign[places], kind="stable")[:DEPTH]]


def _with_links(book: Book, chosen: Bools) -> Bools:
    """With every obligor that groups and guarantees tie to one of them, at whatever remove."""
    size, links = len(chosen), []
    if resolved.GROUP in book.columns:
        group = book.obligor_table[resolved.GROUP].cat.codes.to_numpy(np.int64)
        links.append([member := np.flatnonzero(group >= 0), size + group[member]])
    if resolved.GUARANTOR in book.columns:
        guarantor = np.asarray(book.facility_table[resolved.GUARANTOR], np.int64)
        links.append([book.obligor[guarantor >= 0], guarantor[guarantor >= 0]])
    if not links:
        return chosen
    ends = np.hstack(links)
    nodes = max(size, ends.max(initial=0) + 1)
    graph = sparse.coo_array((np.ones(ends.shape[1], bool), tuple(ends)), (nodes, nodes))
    circle = sparse.csgraph.connected_components(graph, directed=False)[1][:size]
    return np.isin(circle, circle[chosen])
