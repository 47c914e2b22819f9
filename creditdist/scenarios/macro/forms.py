"""Levels and growth rates: which a table holds, and how one becomes the other."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from creditdist.errors import Fault, InputError
from creditdist.scenarios.macro.quarters import quarter_label
from creditdist.spec.frameworks import QUARTERS_A_YEAR
from creditdist.spec.satellite import Form, Term
from creditdist.tables import label_key

_LEVEL: Form = "level"
_ON_A_YEAR: Form = "year-on-year growth"
# The quarters that each growth rate compares, and the quarters that it is compounded to.
_SPANS: dict[Form, tuple[int, int]] = {
    "quarterly growth": (1, 1),
    "annualised growth": (1, 4),
    _ON_A_YEAR: (4, 4),
}
_YEARLY_WORDS = r"\by[-/o]+y\b|year.(on|over).year"
_QUARTERLY_WORDS = r"\bq[-/o]+q\b|quarter.(on|over).quarter"
_GROWTH_WORDS = rf"growth|inflation|(%|per ?cent(age)?) change|{_YEARLY_WORDS}|{_QUARTERLY_WORDS}"
_KINDS: dict[Form, str] = {
    "annualised growth": r"annuali[sz]ed|\bsaar\b|annual rate",
    _ON_A_YEAR: _YEARLY_WORDS,
    "quarterly growth": _QUARTERLY_WORDS,
}
# No growth rate in per cent stays above this at every date.
_SURELY_A_LEVEL = 50
_INDEX_BASE = 100
_CHOICES = "level, quarterly growth, annualised growth or year-on-year growth"


@dataclass(frozen=True)
class Stretch:
    """One table's figures for a variable, by quarter. `heading` is the table's words for them."""

    values: pd.Series
    yearly: bool
    heading: str
    given_as: Form | None
    file: str
    # A history's figure for the next stretch's first quarter, if that is history too.
    overlap: float = np.nan
    has_history: bool = False

    def within(self, first: int | None, last: int | None) -> "Stretch":
        return replace(self, values=self.values.loc[first:last])


@dataclass(frozen=True)
class Need:
    """What the satellite asks of a variable. `fitted_as` is None if it does not say."""

    variable: str
    fitted_as: Form | None
    terms: Sequence[Term]

    @property
    def form(self) -> Form | None:
        return self.fitted_as or (_LEVEL if any(term.transform == "growth" for term in self.terms) else None)

    @property
    def _uses_level(self) -> bool:
        """Whether an index's base would matter."""
        return self.form == _LEVEL and any(term.transform != "growth" or term.minus for term in self.terms)

    def converted(self, stretches: Sequence[Stretch], notes: list[str]) -> pd.Series:
        """The stretches, which follow each other, as one series in the satellite's form."""
        forms, target = [self._form_of(stretch, notes) for stretch in stretches], self.form
        stretches = self._rebased(stretches, forms, notes)
        written = pd.concat([stretch.values for stretch in stretches])
        if target is None or all(form == target for form in forms):
            return written
        logs: dict[int, float] = {}
        parts, is_index, is_flat = [], False, False
        for stretch, form in zip(stretches, forms, strict=True):
            # An index from year-on-year rates has a made-up pattern within the year, which only they cancel.
            if is_flat and form != _ON_A_YEAR:
                logs = {}
            if form == _LEVEL:
                # An index that growth rates gave cannot be joined to real levels.
                logs = ({} if is_index else logs) | self._logarithms(stretch.values, stretch).to_dict()
                is_index = False
            else:
                is_index |= self._chain(logs, stretch, form or target)
            is_flat = is_index and form == _ON_A_YEAR and not stretch.yearly
            parts.append(stretch.values if form == target else _growth(logs, stretch, target))
        return np.exp(pd.Series(logs).sort_index()) if target == _LEVEL else pd.concat(parts)

    def _rebased(
        self, stretches: Sequence[Stretch], forms: Sequence[Form | None], notes: list[str]
    ) -> Sequence[Stretch]:
        """The Bank of England sets an index to 100 where a scenario starts; a history has its own base."""
        for at, (past, future) in enumerate(pairwise(stretches), start=1):
            if self._uses_level or set(forms[: at + 1]) != {_LEVEL}:
                break
            first, when = future.values.iloc[0], quarter_label(future.values.index[0])
            if first == _INDEX_BASE and future.has_history and np.isnan(past.overlap):
                notes.append(
                    f"{future.heading!r} is 100 in {when}, and its history is taken to have the same base; a"
                    " history that reaches that quarter is scaled to it"
                )
            if past.overlap > 0 and first > 0 and (ratio := first / past.overlap) != 1:
                notes.append(f"the history of {self.variable!r} is scaled by {ratio:.4g}, to meet in {when}")
                return [
                    *(replace(each, values=each.values * ratio) for each in stretches[:at]),
                    *stretches[at:],
                ]
        return stretches

    def _form_of(self, stretch: Stretch, notes: list[str]) -> Form | None:
        target, heading = self.form, stretch.heading
        if stretch.given_as and target is None:
            problem = f"the satellite does not say in which form it was fitted on {self.variable!r}"
            raise InputError(Fault(problem, f"{self._declaring}, where FORM is {_CHOICES}", stretch.file))
        if stretch.given_as:
            return stretch.given_as
        renamed, grows = label_key(heading) != label_key(self.variable), _says(_GROWTH_WORDS, heading)
        kind = next((form for form, words in _KINDS.items() if _says(words, heading)), None)
        if target and renamed and grows and (stretch.yearly or kind):
            self._refuse_level(stretch)
            return _ON_A_YEAR if stretch.yearly else kind
        if target == _LEVEL and renamed and grows:
            problem = f"the satellite needs the level of {self.variable!r}, and {heading!r} is a growth rate"
            raise InputError(
                Fault(problem, f"{self._telling('FORM')}, where FORM is {_CHOICES}", stretch.file)
            )
        if target in _SPANS and not grows and stretch.values.min() > _SURELY_A_LEVEL:
            notes.append(f"{heading!r} is taken for a level, and converted to the satellite's {target}")
            return _LEVEL
        if target != _LEVEL:
            self._refuse_level(stretch)
        if target in _SPANS and renamed:
            notes.append(
                f"{heading!r} is taken for {target} in per cent, as the satellite has it; to confirm or"
                f" convert it, {self._telling('FORM')}"
            )
        return target

    def _refuse_level(self, stretch: Stretch) -> None:
        """A level in place of a growth rate reads as a boom without end, in which nothing is lost."""
        least = stretch.values.min()
        grows = self.form in _SPANS or _says(_GROWTH_WORDS, self.variable)
        doubtful = grows and least > _SURELY_A_LEVEL
        for term in self.terms:
            if term.fitted_range and term.transform in ("level", "mean") and term.minus is None:
                low, high = term.fitted_range
                unnamed = grows and not _says(_GROWTH_WORDS, stretch.heading)
                doubtful |= least > 2 * high - low and (unnamed or (low < 0 and least > _SURELY_A_LEVEL))
        if doubtful:
            problem = (
                f"{stretch.heading!r} never falls below {least:,.6g}, so it seems to be a level, where the"
                f" satellite's {self.variable!r} is a growth rate"
            )
            fix = self._telling(_LEVEL) + ("" if self.form else f", and {self._declaring}")
            raise InputError(Fault(problem, f"{fix}; the forms are {_CHOICES}", stretch.file))

    def _chain(self, logs: dict[int, float], stretch: Stretch, form: Form) -> bool:
        """Carry on the level by the stretch's growth. Returns whether it had to start as an index of 1."""
        compared, compounded = _SPANS[form]
        compared = QUARTERS_A_YEAR if stretch.yearly else compared
        steps = self._logarithms(1 + stretch.values / 100, stretch) * compared / compounded
        if (first := steps.first_valid_index()) is None:
            return False
        before = range(first - compared, first)
        afresh = bool(np.isnan([logs.get(quarter, np.nan) for quarter in before]).any())
        if afresh and form != self.form:
            self._refuse_unknowable(stretch, compared)
        if afresh:
            logs.clear()
            logs.update(dict.fromkeys(before, 0.0))
        for quarter, step in steps.loc[first:].items():
            logs[quarter] = logs[quarter - compared] + step
        return afresh

    def _refuse_unknowable(self, stretch: Stretch, compared: int) -> None:
        """With no level to start from, growth rates give only the growth over their own span's multiples."""
        if self._uses_level:
            problem = f"the satellite uses {self.variable!r} itself, which its growth alone does not give"
        elif (
            compared > 1
            and not stretch.yearly
            and (self.form != _LEVEL or any(term.over % compared for term in self.terms))
        ):
            problem = f"the year-on-year growth of {self.variable!r} does not give each quarter's own"
        else:
            return
        raise InputError(Fault(problem, "give its level, here or in a `history`", stretch.file))

    def _logarithms(self, values: pd.Series, stretch: Stretch) -> pd.Series:
        if (wrong := values <= 0).any():
            at = wrong.idxmax()
            problem = (
                f"{stretch.heading!r} is {stretch.values[at]:g} in {quarter_label(at)}, and a level must stay"
                " above 0"
            )
            raise InputError(Fault(problem, f"correct it, or {self._telling('FORM')}", stretch.file))
        return np.log(values)

    def _telling(self, form: str) -> str:
        return f"set `given_as: {{{self.variable}: {form}}}` beside the file's `path`"

    @property
    def _declaring(self) -> str:
        return f"add `fitted_as: {{{self.variable}: FORM}}` to the satellite"


def _says(words: str, heading: str) -> bool:
    return re.search(words, heading.replace("_", " "), re.IGNORECASE) is not None


def _growth(logs: dict[int, float], stretch: Stretch, form: Form) -> pd.Series:
    """Between yearly figures, growth is even through the year."""
    compared, compounded = _SPANS.get(form, (1, 1))
    compared = QUARTERS_A_YEAR if stretch.yearly else compared
    quarters = stretch.values.index
    steps = [logs.get(quarter, np.nan) - logs.get(quarter - compared, np.nan) for quarter in quarters]
    return pd.Series(100 * np.expm1(np.array(steps) * compounded / compared), quarters)
