"""Which quarters of its tables a macro scenario projects, and how they lie against the book's date."""

import datetime
from collections.abc import Iterator, Sequence

from creditdist.errors import Fault, InputError
from creditdist.scenarios.macro.economies import VariablePath
from creditdist.scenarios.macro.quarters import quarter_after, quarter_label, quarter_of
from creditdist.spec.frameworks import QUARTERS_A_YEAR
from creditdist.spec.macro import MacroSpec


def projected_quarters(
    macro: MacroSpec, paths: Sequence[VariablePath], as_of: datetime.date | None, key: str, notes: list[str]
) -> range:
    given = range(min(path.given.start for path in paths), max(path.given.stop for path in paths))
    span, file = (
        f"the scenario runs from {quarter_label(given[0])} to {quarter_label(given[-1])}",
        paths[0].file,
    )
    fix = "give a longer scenario, or fewer `quarters`"
    # A table that is all history is a replay, from its first date.
    marked = [path.start for path in paths if path.start is not None and path.start in given]
    start = max(marked, default=given.start)
    if macro.start is not None:
        start = quarter_of(macro.start, f"{key}.start")
    elif not marked and _may_hold_history(macro, given):
        if as_of and quarter_after(as_of) in given:
            start, fix = (
                quarter_after(as_of),
                "give a scenario that runs further beyond `as_of`, or a `start`",
            )
        why = "its first quarter" if start == given.start else "just after `as_of`"
        notes.append(
            f"{span} and marks no history, so the projection starts in {quarter_label(start)}, {why};"
            " `start` confirms that, or names another"
        )
    if start not in given:
        raise InputError(Fault(span, "start it within those dates", file, key=f"{key}.start"))
    quarters, least = range(start, given.stop), macro.quarters or QUARTERS_A_YEAR
    if len(quarters) < least:
        problem = f"{span}, which leaves {len(quarters)} quarters where {least} are needed"
        raise InputError(Fault(problem, fix, file, key=key))
    return quarters[: macro.quarters]


def _may_hold_history(macro: MacroSpec, given: range) -> bool:
    """Whether the tables are longer than the framework's scenario. One that is not must lose no quarter."""
    if macro.framework is None or macro.history:
        return False
    # The Fed's allowance looks a year beyond the horizon.
    return len(given) > macro.horizon + (0 if macro.is_staged else QUARTERS_A_YEAR)


def date_notes(first: int | None, as_of: datetime.date | None) -> Iterator[str]:
    """`first` is the projection's first quarter, if it is dated."""
    if first is not None and as_of is not None and first != (due := quarter_after(as_of)):
        fix = (
            f"give the current scenario's file, or set `start: {quarter_label(due)}` if the earlier dates in"
            " this one are history"
            if first < due
            else "the quarters between bring no losses, so give the tape of the scenario's date"
        )
        yield (
            f"the projection starts in {quarter_label(first)}, but the book is as of {as_of}, so it should"
            f" start in {quarter_label(due)}; {fix}"
        )
