"""The sections on the borrowers and the groups that use most capital, and whose capital moves most."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from creditdist.report.exhibits import Exhibits
from creditdist.report.exhibits.names import Rankings
from creditdist.report.page.blocks import Block, Text, note, table
from creditdist.report.page.controls import by_scenario
from creditdist.report.page.wording import Unit, level, percent
from creditdist.spec.scenario import BASE

# In the overview, so many for each scenario.
_FIRST_RISES = 3
_CHANGE = "economic_capital_change"


def borrowers(exhibits: Exhibits, unit: Unit) -> list[Block]:
    return _Names(exhibits, unit, "obligor", "borrower", "sector").blocks()


def groups(exhibits: Exhibits, unit: Unit) -> list[Block]:
    blocks = _Names(exhibits, unit, "group", "group", "members").blocks()
    return [*blocks, note("A borrower that belongs to no group counts as a group of one.")] if blocks else []


@dataclass(frozen=True)
class _Names:
    exhibits: Exhibits
    page_unit: Unit
    by: str
    noun: str
    detail: str

    @property
    def rankings(self) -> Rankings:
        return self.exhibits.rankings

    def blocks(self) -> list[Block]:
        """The pack has the largest names of one scenario, the hardest one's rises, and every one's first."""
        ranked = self.rankings.scenarios(self.by)
        stressed = [name for name in self.exhibits.all_stressed["scenario"] if name in ranked]
        asked = self.exhibits.names_scenario or BASE
        rising = stressed[:1] if asked == BASE else [name for name in stressed if name == asked]
        printed = [*self._largest(asked), *(block for name in rising for block in self._rises(name))]
        if not (printed := printed + self._overview(stressed)):
            return []

        def view(scenario: str) -> list[Block]:
            if scenario == BASE:
                return printed if asked == BASE else self._largest(BASE)
            if scenario not in ranked:
                return [note(self._unranked(scenario))]
            moves = [*self._rises(scenario), *self._falls(scenario)]
            return [*(moves or [note(f"No {self.noun}'s capital changes.")]), *self._largest(scenario)]

        return [by_scenario(self.exhibits.offered, view, printed), *self._method(bool(stressed))]

    def _largest(self, scenario: str) -> list[Block]:
        top = self.rankings.largest(self.by, scenario)
        if top.empty or top["capital_share"].isna().any():
            return []
        these = f"these {len(top)} {self.noun}s use" if len(top) > 1 else f"this {self.noun} uses"
        names = [self.by, "economic_capital", *[_CHANGE] * (scenario != BASE), "capital_share"]
        return [
            Text(
                f"In “{scenario}”, {these} {percent(top['capital_share'].sum())} of the capital, on"
                f" {percent(top['exposure_share'].sum())} of the exposure."
            ),
            self._table(
                f"Largest contributions to {self._capital} in “{scenario}”",
                top,
                [*names, "exposure", "expected_loss", self.detail],
            ),
        ]

    def _rises(self, scenario: str) -> list[Block]:
        return self._moves("rises", scenario, self.rankings.rises(self.by, scenario))

    def _falls(self, scenario: str) -> list[Block]:
        return self._moves("falls", scenario, self.rankings.falls(self.by, scenario))

    def _moves(self, way: str, scenario: str, top: pd.DataFrame) -> list[Block]:
        names = [self.by, _CHANGE, "economic_capital", "exposure", "expected_loss", self.detail]
        caption = f"Largest {way} in {self._capital} from base to “{scenario}”"
        return [self._table(caption, top, names)] if len(top) else []

    def _overview(self, scenarios: list[str]) -> list[Block]:
        firsts = [
            top for name in scenarios if len(top := self.rankings.rises(self.by, name).head(_FIRST_RISES))
        ]
        if not firsts or len(scenarios) == 1:
            return []
        caption = f"Each scenario's largest rises in {self._capital} against base"
        return [
            self._table(
                caption, pd.concat(firsts), ["scenario", self.by, _CHANGE, "economic_capital", self.detail]
            )
        ]

    def _table(self, caption: str, top: pd.DataFrame, names: list[str]) -> Block:
        unit = self._unit.showing(top["economic_capital"].abs().max())
        return table(unit.label(caption), top, unit, names)

    @cached_property
    def _unit(self) -> Unit:
        """One for all the section's tables, whatever is chosen."""
        top = self.rankings.largest(self.by, BASE)
        return self.page_unit if top.empty else Unit.suiting(top["economic_capital"].abs().max())

    @property
    def _capital(self) -> str:
        return f"economic capital at {level(self.exhibits.confidence)}"

    def _unranked(self, scenario: str) -> str:
        if scenario in set(self.exhibits.conditional["scenario"]):
            return (
                f"“{scenario}” has no economic capital. The command `contributions` gives its losses by name."
            )
        return f"Only the hardest scenarios are ranked. For “{scenario}”, write the report with --names."

    def _method(self, has_changes: bool) -> list[Block]:
        if not (has_changes and self.rankings.short_list):
            return []
        unsettled = ", ".join(f"“{name}”" for name in self.rankings.unsettled)
        check = (
            f"In {unsettled}, names from the second half of that list would be ranked, so a longer one might"
            " hold more."
            if unsettled
            else "Half of that list gives the same ranking, within the errors."
        )
        return [
            note(
                f"Changes are simulated for a short list of {self.rankings.short_list:,} borrowers: the"
                f" largest, and those whose expected loss, IRB capital or sector moves most. {check} The"
                " command `contributions` covers every borrower, and agrees within the errors."
            )
        ]
