"""Refusing, before a run, a limit that it could not check."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from creditdist.book.book import Book
from creditdist.engine.limits.labels import column_of, is_simulated_apart, labels_of, position_of
from creditdist.errors import Fault, InputError, raise_faults, suggest, warn
from creditdist.spec.risk_limit import ALL_SCENARIOS, CHANGE, Limit
from creditdist.spec.run import RunSpec
from creditdist.variables import WITH_MIGRATION

# Among more labels than this, the search for the nearest one takes seconds.
_MOST_SEARCHED = 20_000


def check_limits(limits: Sequence[Limit], spec: RunSpec, book: Book, labels: bool = True) -> None:
    """Without `labels`, one that the tape lacks is left to be a breach."""
    faults = []
    for position, limit in enumerate(limits, 1):
        key = f"limits[{position}]"
        own = (*_run_faults(limit, spec), *_book_faults(limit, book, labels))
        faults += [replace(fault, file=None, key=key) for fault in own]
        if limit.max_share == 1:
            warn(f"{key} allows a share of 100%; if you meant one in a hundred, write 1%")
    raise_faults(faults)


def _run_faults(limit: Limit, spec: RunSpec) -> Iterator[Fault]:
    if limit.scenario not in (names := [*spec.scenario_names, ALL_SCENARIOS]):
        yield Fault(f"the run has no scenario {limit.scenario!r}", suggest(limit.scenario, names))
    if limit.figure.removesuffix(CHANGE) in WITH_MIGRATION and spec.model.migration is None:
        yield Fault(
            f"a run without migration has no {limit.figure}", "set `model.migration`, or drop the limit"
        )
    if limit.confidence is not None and limit.confidence not in spec.confidence:
        fix = f"use one of {list(spec.confidence)}"
        yield Fault(f"the run has no confidence level {limit.confidence:g}", fix)


def _book_faults(limit: Limit, book: Book, labels: bool) -> Iterator[Fault]:
    if (by := limit.column) is None:
        return
    try:
        column = column_of(book, limit)
    except InputError as error:
        yield from error.faults
        return
    if limit.is_standalone and not is_simulated_apart(column):
        problem = f"stand-alone capital is known only by sector and by dimension, and {by!r} is neither"
        yield Fault(problem, "add the column to `dimensions`, or limit economic_capital")
    if labels and (label := limit.only_label) is not None:
        known = labels_of(book, column)
        if position_of(label, known, by) is None:
            fix = suggest(label, known) if len(known) <= _MOST_SEARCHED else "write it as the tape has it"
            yield Fault(f"the tape has no {by} {label!r}", fix)
