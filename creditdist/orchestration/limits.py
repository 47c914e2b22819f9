"""What only a scheduled run checks: the change since the run before, and macro scenarios' hurdles."""

from collections.abc import Iterator, Sequence

import pandas as pd
import xarray as xr

from creditdist.engine.inputs import Inputs
from creditdist.engine.limits import faults
from creditdist.engine.limits.figures import Figures, NoValueError
from creditdist.engine.limits.usage import usage
from creditdist.errors import warn
from creditdist.report.breaches import amount, breaches_in_words
from creditdist.report.exhibits.path_summaries import path_summaries
from creditdist.spec.risk_limit import Limit as Limit
from creditdist.store.backend import Store
from creditdist.store.stored_run import StoredRun

_MOST_NAMED = 4


def check_limits(limits: Sequence[Limit], inputs: Inputs) -> None:
    """A label that has left the tape must not cost the night's run, so it is a breach and no fault."""
    faults.check_limits(limits, inputs.spec, inputs.base.book, labels=False)
    for doubt in doubts(limits):
        warn(doubt)


def doubts(limits: Sequence[Limit]) -> list[str]:
    """A change above 100% may be meant, but is likelier a % sign left out."""
    return [
        f"{limit} may change by {100 * most:,.10g}%: for {most:g}%, write `max_change: {most:g}%`"
        for limit in limits
        if (most := limit.max_change) is not None and most > 1
    ]


def missed_hurdles(store: Store) -> list[str]:
    """Each macro scenario whose capital ratio falls below the run file's own hurdle, in words."""
    return [
        f"the capital ratio in {name} falls to {own['lowest_capital_ratio']:.2%} in {own['lowest_period']},"
        f" below its hurdle of {own['hurdle']:.2%}"
        for name, own in path_summaries(store).items()
        if "hurdle" in own and own["lowest_capital_ratio"] < own["hurdle"]
    ]


def breaches(
    limits: Sequence[Limit], run: StoredRun | xr.Dataset, previous: StoredRun | xr.Dataset | None
) -> list[str]:
    """The breaches, in words. A cube will do for limits on totals and sectors."""
    now = Figures(run)
    found = breaches_in_words(usage(limits, now))
    if previous is None:
        return found
    before = Figures(previous)
    for limit in limits:
        moves = [] if limit.max_change is None else list(_moves(limit, limit.max_change, now, before))
        found += moves[:_MOST_NAMED]
        if len(moves) > _MOST_NAMED:
            found.append(f"the limit on the change in {limit} has {len(moves) - _MOST_NAMED:,} more breaches")
    return found


def _moves(limit: Limit, most: float, now: Figures, before: Figures) -> Iterator[str]:
    """The largest first. A label that only one of the runs has counts as 0 in the other."""
    for scenario in now.scenarios(limit):
        own = limit.model_copy(update={"scenario": scenario})
        after = _values(now, own)
        earlier = _values(before, own.model_copy(update={"confidence": now.level(limit)}))
        if after is None:
            continue  # That is a breach already.
        if earlier is None:
            yield f"{own} has no value in the previous run, so its change cannot be checked"
            continue
        if limit.only_label is not None:
            earlier.index = after.index
        after, earlier = after.align(earlier, fill_value=0.0)
        move = (after - earlier).abs()
        for label in move[move > most * earlier.abs()].sort_values(ascending=False).index:
            what = own.model_copy(update={"label": label}) if limit.by else own
            moved = f"moved from {amount(earlier[label])} to {amount(after[label])}"
            yield f"{what} {moved}, by more than its limit of {100 * most:g}%"


def _values(figures: Figures, limit: Limit) -> pd.Series | None:
    try:
        parts = figures.of(limit, limit.scenario)
    except NoValueError:
        return None
    values = pd.Series(parts.values, parts.labels)
    return None if values.isna().any() else values
