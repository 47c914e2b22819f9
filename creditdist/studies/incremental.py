"""The deal desk: what proposed loans would add to a stored run's capital, and to the use of its limits."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
import xarray as xr

from creditdist.arguments import plain, reads_text
from creditdist.errors import warn
from creditdist.spec.risk_limit import Limit
from creditdist.spec.scenario import BASE
from creditdist.store.source import StoreSource
from creditdist.store.stored_run import StoredRun
from creditdist.studies.desk.opened import ALL_DEALS, OpenRun
from creditdist.studies.desk.sheet import Deals, is_typed
from creditdist.studies.raroc import USUAL_HURDLE
from creditdist.tables.format import Format
from creditdist.variables import DEAL_LIMITS, described

# A sweep may have hundreds of scenarios, and each takes time and memory.
_MOST_OPENED = 16


@reads_text("hurdle", "cost")
def incremental_capital(
    store: StoreSource,
    loan: Deals,
    confidence: float | str | None = None,
    *,
    scenario: str = BASE,
    hurdle: float = USUAL_HURDLE,
    cost: float = 0.0,
    format: Format | None = None,
) -> xr.Dataset:
    """The rise in the book's `economic_capital`, `value_at_risk` and `expected_shortfall` from `loan`.

    `loan` has a tape's fields or the tape's own headers, as in {"ead": 5e6, "lgd": "45%", "pd": 0.01,
    "sector": "Energy"}, and `scenario` reaches it as it would a row of the tape. With the `obligor_id` of a
    borrower on the tape, it defaults together with that borrower's other loans. The result also has the
    loan's IRB capital and the figures of `raroc`; its attributes say how the loan was read. If the run has
    limits, `limits_breached` counts those that the loan would breach, and a warning names them.

    A DataFrame or a file gives each of its deals alone, along `deal`, and all of them as `together_NAME`.
    `format` has the file's settings, as in {"decimal": "comma"}.
    To ask about one deal after another, use `open_desk`.
    """
    desk = Desk(OpenRun(StoredRun.open(store)))
    return desk.incremental_capital(
        loan, confidence, scenario=scenario, hurdle=hurdle, cost=cost, format=format
    )


@dataclass(frozen=True)
class Desk:
    """A finished run, held in memory by `open_desk`. A deal leaves it as it was."""

    _run: OpenRun

    @reads_text("hurdle", "cost")
    def incremental_capital(
        self,
        loan: Deals,
        confidence: float | str | None = None,
        *,
        scenario: str = BASE,
        hurdle: float = USUAL_HURDLE,
        cost: float = 0.0,
        format: Format | None = None,
    ) -> xr.Dataset:
        """As the function of that name."""
        found = self._run.appraise(loan, scenario, confidence, hurdle, cost, format)
        for position, rows in found.limits[found.limits["worsened"]].groupby("limit"):
            names = list(dict.fromkeys(rows["deal"]))
            alone = [name for name in names if name != ALL_DEALS]
            more = f" and {len(alone) - 1} more, each alone," if len(alone) > 1 else ""
            who = "the loan" if is_typed(loan) else f"{alone[0]!r}{more}" if alone else "the deals together"
            what = "cannot be checked against" if (rows["problem"] != "").all() else "would breach"
            noise = ", though the excess is within the simulation's noise" * bool(rows["within_noise"].all())
            warn(f"{who} {what} limit {position}, on {self._run.limits.limits[position]}{noise}")
        for position in found.narrowly_kept["limit"]:
            limit = self._run.limits.limits[position]
            warn(f"limit {position}, on {limit}, would hold, but by less than the simulation's noise")
        return found.figures

    def limits(self, loan: Deals, *, format: Format | None = None) -> xr.Dataset:
        """As `creditdist.limits`, with each deal in the book, and for the labels that it moves.

        `value_before` is the figure without the deal. `worsened` marks a breach that it makes or adds to.
        """
        table = self._run.appraise(loan, BASE, None, USUAL_HURDLE, 0.0, format).limits
        return xr.Dataset(
            {name: ("check", table[name].to_numpy(), described(name, DEAL_LIMITS)) for name in table}
        )


def open_desk(
    store: StoreSource,
    scenarios: str | Sequence[str] | None = None,
    limits: Sequence[Mapping[str, Any] | Limit] | pd.DataFrame | None = None,
) -> Desk:
    """Read a store once, so that each deal after that is quick.

    `scenarios` are made ready now, by default the first 16; any other is when a deal first asks for it.
    `limits`, written as a run file has them, take the place of the run's own, and `[]` checks none.
    """
    run = OpenRun(StoredRun.open(store), limits)
    names = run.run.scenarios[:_MOST_OPENED] if scenarios is None else plain(scenarios)
    run.prepare(names if isinstance(names, Iterable) and not isinstance(names, str) else [names])
    return Desk(run)
