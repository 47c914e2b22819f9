"""What may be wrong with the figures that a satellite is given."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from creditdist.arrays import Bools, Floats
from creditdist.book.book import Book
from creditdist.errors import Fault, InputError
from creditdist.scenarios.macro.economies import VariablePath
from creditdist.scenarios.macro.quarters import quarter_label
from creditdist.scenarios.macro.satellite import segment_probit
from creditdist.spec.frameworks import QUARTERS_A_YEAR
from creditdist.spec.satellite import Segment, Term

# A variable that stays below this share of its term's fitted size is probably in other units.
_DOUBTFUL_SIZE = 0.05
# Beyond it, a rate is within 1e-15 of 0 or 1.
_ABSURD_PROBIT = 8
_UNLIKE = 2
_IDLE_PROBIT, _LIKE_A_FRACTION = 0.05, 0.5


def missing(term: Term, paths: Sequence[VariablePath], needed: range, key: str) -> Iterator[Fault]:
    for path in paths:
        used = path.values.reindex(range(needed.start - term.reach, needed.stop - term.lag))
        if not used.hasnans:
            continue
        quarter, first = int(used.isna().idxmax()), path.values.first_valid_index()
        begun = [each for each in path.stretches if each.values.index[0] <= quarter]
        if quarter < path.given.start and path.lacks:
            yield from path.lacks
        elif first is not None and quarter < min(first, needed.start + 1):
            problem = (
                f"the history is too short: {term.label} needs {path.name} from {quarter_label(quarter)},"
                f" and the data starts in {quarter_label(first)}"
            )
            fix = "give a `history` that goes back so far, or a later `start`"
            yield Fault(problem, fix, path.stretches[0].file, key=key)
        else:
            file = begun[-1].file if begun else path.file
            yield Fault(f"{path.name} has no value for {quarter_label(quarter)}", "fill it in", file, key=key)


def doubts(term: Term, paths: Sequence[VariablePath], table: pd.DataFrame, driver: Floats) -> Iterator[str]:
    """`table` has the term's variables in the quarters that count, and `driver` the term itself."""
    yearly = any(each.yearly for path in paths for each in path.stretches)
    if yearly and term.transform in ("change", "growth") and term.over % QUARTERS_A_YEAR:
        yield (
            f"a yearly figure stands in all four quarters, so {term.label} sees each year's"
            " whole move at once"
        )
    # Fractions in place of per cent stay inside a fitted range that spans 0, and pass for a calm economy.
    if term.fitted_range and term.transform != "growth":
        largest = table.abs().to_numpy(na_value=0).max()
        if 0 < largest < _DOUBTFUL_SIZE * np.abs(term.fitted_range).max():
            yield (
                f"{paths[0].name} never passes ±{largest:.4g}, far less than the satellite was fitted on;"
                " if it is a fraction where the satellite has per cent, the stress is all but lost"
            )
    # With no range to go by, the sign is figures as small as fractions, which the coefficient leaves idle.
    elif np.abs(term.coefficient * driver).max() < _IDLE_PROBIT:
        written = pd.concat([each.values for path in paths for each in path.stretches])
        if 0 < written.abs().max() < _LIKE_A_FRACTION:
            yield (
                f"{term.variable!r} is given in figures so small that {term.label} hardly moves the rate;"
                " if they are fractions where the satellite has per cent, the stress is all but lost"
            )


def beyond_fit(name: str, segment: Segment, drivers: Floats, quarters: range) -> Iterator[str]:
    """`drivers` is by economy, term and quarter, and may start before `quarters`."""
    for at, term in enumerate(segment.terms):
        values = drivers[:, at, -len(quarters) :].ravel()
        low, high = term.fitted_range or (-np.inf, np.inf)
        excess = np.maximum(low - values, values - high)
        worst = int(excess.argmax())
        # The range is written to six digits.
        if excess[worst] > 1e-5 * abs(values[worst]) + 1e-12:
            when = quarter_label(quarters[worst % len(quarters)])
            yield (
                f"{term.label} reaches {values[worst]:.4g} in {when}, outside the range of {low:.4g} to"
                f" {high:.4g} that the satellite's segment {name!r} was fitted on"
            )


def unlike_the_supervisors(book: Book, name: str, segment: Segment, obligors: Bools) -> Iterator[str]:
    """An imitation gives the supervisor's rate to a row whose PD × LGD is the segment's long-run rate."""
    ead = book.values("ead") * obligors[book.obligor]
    if not ead.sum():
        return
    rate = np.average(book.values("pd")[book.obligor] * book.values("lgd"), weights=ead)
    if not 1 / _UNLIKE <= rate / segment.long_run_rate <= _UNLIKE:
        yield (
            f"the tape's PD × LGD is {rate:.2%} in the segment {name!r}, where the satellite gives the"
            f" supervisor's losses to {segment.long_run_rate:.2%}; this book's are therefore"
            f" {'higher' if rate > segment.long_run_rate else 'lower'}"
        )


def refuse_absurd(name: str, segment: Segment, drivers: Floats, key: str) -> None:
    """A rate of 0 or 1 in every quarter comes from a variable in the wrong form or unit."""
    for own in drivers:
        if np.abs(probit := segment_probit(segment, own)).min() > _ABSURD_PROBIT:
            at = int(np.argmax(np.abs([term.coefficient for term in segment.terms] * own[:, 0])))
            term = segment.terms[at]
            problem = (
                f"the segment {name!r} has a rate of {int(probit[0] > 0):.0%} throughout, since"
                f" {term.label} is {own[at, 0]:,.6g}"
            )
            fix = (
                "give it in the satellite's units; for a level in place of a growth rate, set"
                f" `given_as: {{{term.variable}: level}}`, and add `fitted_as: {{{term.variable}: FORM}}` to"
                " the satellite"
            )
            raise InputError(Fault(problem, fix, key=key))
