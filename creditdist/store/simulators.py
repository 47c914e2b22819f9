"""A plan's simulator as named arrays. The keys are the stored format."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from creditdist.arrays import NamedArrays
from creditdist.errors import RunError
from creditdist.simulation.hybrid.simulator import Hybrid
from creditdist.simulation.migration.layout import Circles, Loans, MovingBook, Names, Pieces, Shape
from creditdist.simulation.migration.simulator import Migrating
from creditdist.simulation.simulator import Simulator
from creditdist.simulation.skipping.layout import (
    Buckets,
    Extras,
    KernelBook,
    LinkedBook,
    Members,
    Parts,
    Tables,
    no_extras,
)
from creditdist.simulation.skipping.simulator import Guarantors, Skipping
from creditdist.store.small_names import small_arrays, small_from

_SKIPPING, _MIGRATING = "skipping", "migrating"
_ARRANGEMENT = "named.arrangement."
# Each in the order of its tuple's fields.
_BUCKETS = ("start", "key", "factor", "sector", "pool_size", "large_name", "race", "bounds", "swept_below")
_MEMBERS = ("level", "slope", "amount", "obligor", "first_part")
_PARTS = ("sector", "amount", "curve")
_EXTRAS = ("first_part", "rows", "amount", "curve", "guarantor")
_TABLES = ("slopes", "recovery_ranks", "lgd_curves", "lgd_means", "lgd_deviations")
_SHAPE = ("years", "draws", "grades", "rows", "periods")
_CIRCLES = ("start", "correlation", "large_name", "race")
_NAMES = ("obligor", "key", "kind", "grade", "factor", "slope", "size", "pool", "guarantor", "first_loan")
_LOANS = ("facility", "rows", "values", "fixed", "balance", "first_piece")
_PIECES = ("amount", "curve", "guarantor")


def simulator_arrays(simulator: Simulator) -> dict[str, Any]:
    if isinstance(simulator, Hybrid):
        arrays = simulator_arrays(simulator.named) | small_arrays(simulator.small)
        arrays |= {_ARRANGEMENT + key: each for key, each in simulator.arrangement.items()}
        return arrays | {"named.obligors": simulator.obligors, "named.facilities": simulator.facilities}
    assert isinstance(simulator, Skipping | Migrating)
    arrays = (
        _skipping_arrays(simulator) if isinstance(simulator, Skipping) else _migrating_arrays(simulator.book)
    )
    arrays |= {"n_sectors": simulator.n_sectors, **named("book.tables", _TABLES, simulator.book.tables)}
    if simulator.margin_sizes:
        arrays["margin_sizes"] = np.array(simulator.margin_sizes)
    return arrays


def simulator_from(arrays: NamedArrays) -> Simulator:
    kind = arrays["simulator"].item() if "simulator" in arrays else _SKIPPING
    if kind not in (_SKIPPING, _MIGRATING):
        raise RunError(
            f"the plan is for the simulator {kind!r}, which this version lacks: upgrade creditdist"
        )
    exact = _skipping_from(arrays) if kind == _SKIPPING else _migrating_from(arrays)
    if "named.obligors" not in arrays:
        return exact
    arrangement = {
        key.removeprefix(_ARRANGEMENT): arrays[key] for key in arrays if key.startswith(_ARRANGEMENT)
    }
    return Hybrid(
        exact, arrays["named.obligors"], arrays["named.facilities"], arrangement, small_from(arrays)
    )


def listed(arrays: NamedArrays, table: str, keys: Sequence[str]) -> list[Any]:
    return [arrays[f"{table}.{key}"] for key in keys]


def _skipping_arrays(simulator: Skipping) -> dict[str, Any]:
    book = simulator.book
    arrays = {"simulator": _SKIPPING, **_book_arrays("book", book)}
    if linked := simulator.linked:
        arrays |= _book_arrays("linked", linked.book)
        arrays |= {"linked.factor": linked.factor, "linked.correlation": linked.correlation}
    if simulator.guarantors:
        arrays["guarantors"] = simulator.guarantors.obligors
    return arrays


def _book_arrays(name: str, book: KernelBook) -> dict[str, Any]:
    arrays = named(f"{name}.buckets", _BUCKETS, book.buckets) | named(
        f"{name}.members", _MEMBERS, book.members
    )
    arrays |= named(f"{name}.parts", _PARTS, book.parts)
    for table, extras in (("guaranteed", book.guaranteed), ("margins", book.margins)):
        if len(extras.first_part):
            arrays |= named(f"{name}.{table}", _EXTRAS, extras)
    return arrays


def named(table: str, keys: Sequence[str], values: Sequence[Any]) -> dict[str, Any]:
    return {f"{table}.{key}": value for key, value in zip(keys, values, strict=True)}


def _skipping_from(arrays: NamedArrays) -> Skipping:
    is_linked = "linked.factor" in arrays

    def extras(table: str) -> Extras:
        return Extras(*listed(arrays, table, _EXTRAS)) if f"{table}.amount" in arrays else no_extras()

    def book(name: str) -> KernelBook:
        size = len(arrays[f"{name}.buckets.key"])
        # Format 1 has neither.
        later = named(
            f"{name}.buckets", ("race", "swept_below"), (np.zeros((size, 2)), np.full(size, -np.inf))
        )
        return KernelBook(
            Buckets(*listed({**later, **arrays}, f"{name}.buckets", _BUCKETS)),
            Members(*listed(arrays, f"{name}.members", _MEMBERS)),
            Parts(*listed(arrays, f"{name}.parts", _PARTS)),
            Tables(*listed(arrays, "book.tables", _TABLES)),
            extras(f"{name}.guaranteed"),
            extras(f"{name}.margins"),
        )

    linked = (
        LinkedBook(book("linked"), arrays["linked.factor"], arrays["linked.correlation"])
        if is_linked
        else None
    )
    guarantors = Guarantors.of(linked, arrays.get("guarantors", np.empty(0, np.int64)))
    return Skipping(book("book"), arrays["n_sectors"].item(), linked, guarantors, _margin_sizes(arrays))


def _migrating_arrays(book: MovingBook) -> dict[str, Any]:
    return {
        "simulator": _MIGRATING,
        **named("book.shape", _SHAPE, book.shape),
        **named("book.circles", _CIRCLES, book.circles),
        **named("book.names", _NAMES, book.names),
        **named("book.loans", _LOANS, book.loans),
        **named("book.pieces", _PIECES, book.pieces),
        "book.thresholds": book.thresholds,
        "book.rankings": book.rankings,
    }


def _migrating_from(arrays: NamedArrays) -> Migrating:
    book = MovingBook(
        Shape(*map(int, listed(arrays, "book.shape", _SHAPE))),
        Circles(*listed(arrays, "book.circles", _CIRCLES)),
        Names(*listed(arrays, "book.names", _NAMES)),
        Loans(*listed(arrays, "book.loans", _LOANS)),
        Pieces(*listed(arrays, "book.pieces", _PIECES)),
        Tables(*listed(arrays, "book.tables", _TABLES)),
        arrays["book.thresholds"],
        arrays["book.rankings"],
    )
    return Migrating(book, arrays["n_sectors"].item(), _margin_sizes(arrays))


def _margin_sizes(arrays: NamedArrays) -> tuple[int, ...]:
    return tuple(map(int, arrays.get("margin_sizes", ())))
