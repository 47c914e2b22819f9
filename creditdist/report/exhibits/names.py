"""The borrowers and the groups that use most capital, and those whose capital a scenario moves most."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from creditdist.engine.rankings import MOST_FALLS, MOST_NAMES, kept_rankings, ranking_table
from creditdist.errors import RunError
from creditdist.report.exhibits.capital import share_of, with_errors, with_share
from creditdist.report.exhibits.optional import left_out_on
from creditdist.store.stored_run import StoredRun

_LABELS = {"obligor": ["obligor", "sector"], "group": ["group", "members"]}
_FIGURES = ["exposure", "expected_loss", *with_errors("economic_capital")]
_CHANGE = "economic_capital_change"


@dataclass(frozen=True)
class Rankings:
    """`entries` has the rows of `kept_rankings`, and `totals` the summary at their confidence level.

    A book that was not ranked whole had a `short_list` of so many obligors. In its `unsettled` scenarios, a
    longer list might hold further names.
    """

    entries: pd.DataFrame
    totals: pd.DataFrame
    short_list: int = 0
    unsettled: Sequence[str] = ()

    @classmethod
    def of(cls, run: StoredRun, scenarios: Sequence[str], totals: pd.DataFrame) -> "Rankings":
        # Other library versions may be unable to replay the trials. The other tables need no replay.
        with left_out_on("the top borrowers are", RunError):
            found = kept_rankings(run, scenarios, float(totals["confidence"].iloc[0]))
            return cls(ranking_table(found), totals, found.attrs["short_list"], found.attrs["unsettled"])
        return cls(pd.DataFrame(), totals)

    def scenarios(self, by: str) -> list[str]:
        return [scenario for column, scenario in self._tables if column == by]

    def largest(self, by: str, scenario: str | None) -> pd.DataFrame:
        """`by` is `obligor` or `group`. Shares are of the whole book's."""
        if scenario is None or (own := self._tables.get((by, scenario))) is None:
            return pd.DataFrame()
        total = self.totals[self.totals["scenario"] == scenario].iloc[0]
        top = own[own["economic_capital"] > 0].nlargest(MOST_NAMES, "economic_capital")
        top = with_share(top, "economic_capital", "capital_share", total)
        return top.assign(exposure_share=share_of(top["exposure"], total["exposure"]))

    def rises(self, by: str, scenario: str) -> pd.DataFrame:
        own = self._tables[by, scenario]
        return own[own[_CHANGE] > 0].nlargest(MOST_NAMES, _CHANGE)

    def falls(self, by: str, scenario: str) -> pd.DataFrame:
        own = self._tables[by, scenario]
        return own[own[_CHANGE] < 0].nsmallest(MOST_FALLS, _CHANGE)

    def changes(self, by: str) -> pd.DataFrame:
        """For each scenario, from the largest rise down to the largest fall."""
        parts = [
            part for name in self.scenarios(by) for part in (self.rises(by, name), self.falls(by, name)[::-1])
        ]
        return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()

    @cached_property
    def _tables(self) -> dict[tuple[str, str], pd.DataFrame]:
        if self.entries.empty:
            return {}
        return {
            (by, scenario): own.rename(columns={"name": by})[
                ["scenario", *_LABELS[by], *_FIGURES, *with_errors(_CHANGE)]
            ]
            for (by, scenario), own in self.entries.groupby(["by", "scenario"], sort=False)
        }
