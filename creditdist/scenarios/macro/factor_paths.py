"""A macro scenario's files, joined and read through its satellite into a factor path for each segment."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditdist.arrays import Floats, Ints
from creditdist.book.side_tables import MacroTable, SideTables, table_at
from creditdist.errors import Fault, InputError, collecting, raise_faults, suggest
from creditdist.scenarios.case import Case
from creditdist.scenarios.macro.satellite import driver_values, segment_factor
from creditdist.scenarios.macro.segments import assign_segments
from creditdist.scenarios.macro.series import Series, quarter_label, quarter_of, series_of
from creditdist.spec.macro import MacroSpec
from creditdist.spec.satellite import SatelliteSpec, Segment, Term
from creditdist.spec.scenario_entries import read_satellite
from creditdist.tables import label_key

QUARTERS_A_YEAR = 4
# A variable that stays below this share of its term's fitted size is probably in other units.
_DOUBTFUL_SIZE = 0.05


@dataclass(frozen=True)
class FactorPaths:
    """`factors` is by segment and quarter. `anchors` has each segment's level just before the first quarter.

    Under the long-run anchor they are not needed, and are 0. `at` has each obligor's position in `segments`,
    or one past their end if it does not move.
    """

    segments: list[Segment]
    at: Ints
    quarters: range
    factors: Floats
    anchors: Floats
    notes: list[str]


def _check_columns(macro: MacroSpec, satellite: SatelliteSpec, key: str) -> None:
    """A misspelt variable would leave the real one to be read from the column of its own name."""
    terms = [term for segment in satellite.segments.values() for term in segment.terms]
    known = {label_key(name): name for term in terms for name in term.variables}
    files = {key: macro} | ({f"{key}.history": macro.history} if macro.history else {})
    raise_faults(
        Fault(f"the satellite has no variable {name!r}", suggest(name, known.values()), key=f"{at}.columns")
        for at, file in files.items()
        for name in file.columns
        if label_key(name) not in known
    )


def factor_paths(case: Case, macro: MacroSpec, tables: SideTables, key: str) -> FactorPaths:
    satellite, notes = read_satellite(macro.satellite), list[str]()
    _check_columns(macro, satellite, key)
    assigned = assign_segments(case, macro, satellite, key, notes)
    present = np.flatnonzero(np.bincount(assigned)[: len(satellite.segments)])
    if not len(present):
        raise InputError(Fault("no row follows a segment", "map some to one under `segments`", key=key))
    segments = {name: each for at, (name, each) in enumerate(satellite.segments.items()) if at in present}
    terms = [term for segment in segments.values() for term in segment.terms]
    variables = list(dict.fromkeys(name for term in terms for name in term.variables))
    history = None
    with collecting() as attempt:
        with attempt():
            scenario = series_of(table_at(tables, f"{key}.path", MacroTable), variables)
        if macro.history:
            with attempt():
                history = series_of(table_at(tables, f"{key}.history", MacroTable), variables)
    files = [scenario, *([history] if history else [])]
    notes += [note for series in files for note in series.notes]
    if any(series.yearly for series in files):
        notes += _yearly_notes(terms)

    quarters = _quarters(macro, scenario, key)
    needed = range(quarters.start - (macro.anchor == "start"), quarters.stop)
    table = _joined(scenario, history, needed.start - max(term.reach for term in terms), needed.stop, notes)
    raise_faults(fault for term in terms for fault in _missing(term, table, needed, scenario, history, key))

    notes += dict.fromkeys(_unit_notes(terms, table))
    rows = []
    for name, segment in segments.items():
        drivers = np.array([driver_values(term, table).loc[list(needed)] for term in segment.terms])
        notes += _beyond_fit(name, segment, drivers[:, -len(quarters) :], quarters)
        rows.append(segment_factor(segment, drivers))
    factors = np.array(rows)
    anchors = factors[:, 0] if macro.anchor == "start" else np.zeros(len(factors))
    at = np.searchsorted(present, assigned)
    return FactorPaths(list(segments.values()), at, quarters, factors[:, -len(quarters) :], anchors, notes)


def _quarters(macro: MacroSpec, scenario: Series, key: str) -> range:
    given = range(int(scenario.values.index[0]), int(scenario.values.index[-1]) + 1)
    span = f"the scenario runs from {quarter_label(given[0])} to {quarter_label(given[-1])}"
    start = given.start if macro.start is None else quarter_of(macro.start, f"{key}.start")
    if start not in given:
        raise InputError(Fault(span, "start it within those dates", scenario.file, key=f"{key}.start"))
    quarters, least = range(start, given.stop), macro.quarters or QUARTERS_A_YEAR
    if len(quarters) < least:
        problem = f"{span}, which leaves {len(quarters)} quarters where {least} are needed"
        raise InputError(
            Fault(problem, "give a longer scenario, or fewer `quarters`", scenario.file, key=key)
        )
    return quarters[: macro.quarters]


def _joined(
    scenario: Series, history: Series | None, first: int, stop: int, notes: list[str]
) -> pd.DataFrame:
    """The quarters from `first`. Where both files have a quarter, the scenario's stands."""
    if history is None:
        return scenario.values.reindex(range(first, stop))
    start, last = int(scenario.values.index[0]), int(history.values.index[-1])
    if last < start - 1:
        problem = (
            f"the dates have a gap: {quarter_label(last + 1)} is missing, between the history's end and the"
            f" scenario's start in {quarter_label(start)}"
        )
        raise InputError(
            Fault(problem, "give the history that was published with the scenario", history.file)
        )
    if last >= start:
        notes.append(
            f"the history runs to {quarter_label(last)}, and is used up to {quarter_label(start - 1)}; if its"
            " figures were revised after the scenario was published, the revision counts as a move"
        )
    return pd.concat([history.values.loc[: start - 1], scenario.values]).reindex(range(first, stop))


def _missing(
    term: Term, table: pd.DataFrame, needed: range, scenario: Series, history: Series | None, key: str
) -> list[Fault]:
    faults = []
    for variable in term.variables:
        used = table[variable].loc[needed.start - term.reach : needed[-1] - term.lag]
        if not used.hasnans:
            continue
        quarter = int(used.index[used.isna()][0])
        source = history if history and quarter < scenario.values.index[0] else scenario
        if quarter >= source.values.index[0]:
            problem, fix = f"{variable!r} has no value for {quarter_label(quarter)}", "fill it in"
        else:
            problem = (
                f"the history is too short: {term.label} needs {variable!r} from {quarter_label(quarter)},"
                f" and the data starts in {quarter_label(int(source.values.index[0]))}"
            )
            fix = "give a `history` that goes back so far, or a later `start`"
        faults.append(Fault(problem, fix, source.file, key=key))
    return faults


def _yearly_notes(terms: list[Term]) -> list[str]:
    lumpy = (term for term in terms if term.transform in ("change", "growth") and term.over % QUARTERS_A_YEAR)
    return [
        f"a yearly figure stands in all four quarters, so {label} sees each year's whole move at once"
        for label in dict.fromkeys(term.label for term in lumpy)
    ]


def _unit_notes(terms: list[Term], table: pd.DataFrame) -> Iterator[str]:
    """Fractions in place of per cent stay inside a fitted range that spans 0, and pass for a calm economy."""
    for term in terms:
        if term.fitted_range is None or term.transform == "growth":
            continue
        largest = table[term.variables].abs().to_numpy(na_value=0).max()
        if 0 < largest < _DOUBTFUL_SIZE * np.abs(term.fitted_range).max():
            yield (
                f"{term.variable!r} never passes ±{largest:.4g}, far less than the satellite was fitted on;"
                " if it is a fraction where the satellite has per cent, the stress is all but lost"
            )


def _beyond_fit(name: str, segment: Segment, drivers: Floats, quarters: range) -> list[str]:
    notes = []
    for term, values in zip(segment.terms, drivers, strict=True):
        low, high = term.fitted_range or (-np.inf, np.inf)
        excess = np.maximum(low - values, values - high)
        worst = int(excess.argmax())
        # The range is written to six digits.
        if excess[worst] > 1e-5 * abs(values[worst]) + 1e-12:
            notes.append(
                f"{term.label} reaches {values[worst]:.4g} in {quarter_label(quarters[worst])}, outside the"
                f" range of {low:.4g} to {high:.4g} that the satellite's segment {name!r} was fitted on"
            )
    return notes
