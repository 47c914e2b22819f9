"""A macro scenario's tables, read through its satellite into a factor path for each segment."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from creditdist.arrays import Floats, Ints
from creditdist.book.side_tables import SideTables
from creditdist.errors import Fault, InputError, collecting, raise_faults, suggest
from creditdist.scenarios.case import Case
from creditdist.scenarios.macro import path_checks
from creditdist.scenarios.macro.countries import country_code
from creditdist.scenarios.macro.economies import Economies, VariablePath
from creditdist.scenarios.macro.forms import Need
from creditdist.scenarios.macro.satellite import driver_values, segment_factor, segment_probit
from creditdist.scenarios.macro.segments import assign_segments, largest_of
from creditdist.scenarios.macro.start import projected_quarters
from creditdist.scenarios.macro.tape_segments import tape_segments
from creditdist.spec.library import US_BANKS, US_BANKS_FORMS
from creditdist.spec.macro import MacroSpec
from creditdist.spec.satellite import SatelliteSpec, Segment, Term, variables_of
from creditdist.spec.scenario_entries import read_satellite
from creditdist.tables import label_key

_MOST_FAULTS = 50
_library_satellite = cache(read_satellite)


@dataclass(frozen=True)
class FactorPaths:
    """`factors` is by segment and quarter. `anchors` has each segment's level just before the first quarter.

    Under the long-run anchor they are not needed, and are 0. `at` has each obligor's position in `segments`,
    or one past their end if it does not move. A satellite's segment stands there once for each economy.
    """

    segments: list[Segment]
    at: Ints
    quarters: range
    factors: Floats
    anchors: Floats
    notes: list[str]


@dataclass(frozen=True)
class _Part:
    """A satellite's segment in one economy. `paths` has the variables of each of its terms."""

    name: str
    paths: tuple[tuple[VariablePath, ...], ...]


def factor_paths(
    case: Case, macro: MacroSpec, tables: SideTables, key: str, as_of: datetime.date | None = None
) -> FactorPaths:
    satellite, notes = read_satellite(macro.satellite), list[str]()
    _check_names(macro, satellite, key)
    parts, at = _parts(case, macro, satellite, tables, key, notes)
    segments = [satellite.segments[part.name] for part in parts]
    terms = [list(zip(own.terms, part.paths, strict=True)) for own, part in zip(segments, parts, strict=True)]
    distinct = list(dict.fromkeys(each for own in terms for each in own))

    quarters = projected_quarters(macro, [path for _, paths in distinct for path in paths], as_of, key, notes)
    needed = range(quarters.start - (macro.anchor == "start"), quarters.stop)
    faults = (fault for term, paths in distinct for fault in path_checks.missing(term, paths, needed, key))
    raise_faults(list(dict.fromkeys(faults))[:_MOST_FAULTS])
    earliest = needed.start - max(term.reach for term, _ in distinct)
    values = {}
    for term, paths in distinct:
        own = {name: path.values for name, path in zip(term.variables, paths, strict=True)}
        table = pd.DataFrame(own).reindex(range(earliest, needed.stop))
        values[term, paths] = driver_values(term, table).to_numpy()[-len(needed) :]
        notes += path_checks.doubts(term, paths, table, values[term, paths])

    drivers = [np.array([values[each] for each in own]) for own in terms]
    for name in dict.fromkeys(part.name for part in parts):
        segment, alike = satellite.segments[name], [i for i, part in enumerate(parts) if part.name == name]
        stacked = np.array([drivers[position] for position in alike])
        path_checks.refuse_absurd(name, segment, stacked, key)
        notes += path_checks.beyond_fit(name, segment, stacked, quarters)
        if satellite.imitates:
            notes += path_checks.unlike_the_supervisors(case.book, name, segment, np.isin(at, alike))
    factors = np.array(
        [segment_factor(own, segment_probit(own, each)) for own, each in zip(segments, drivers, strict=True)]
    )
    anchors = factors[:, 0] if macro.anchor == "start" else np.zeros(len(factors))
    if satellite.imitates and macro.anchor == "start":
        notes.append(
            "`anchor: start` discards the level of losses that the satellite has from the supervisor"
        )
    return FactorPaths(
        segments, at, quarters, factors[:, -len(quarters) :], anchors, list(dict.fromkeys(notes))
    )


def _check_names(macro: MacroSpec, satellite: SatelliteSpec, key: str) -> None:
    """A misspelt variable would leave the real one to be read from the column of its own name."""
    known = {label_key(name): name for name in satellite.variables}
    raise_faults(
        Fault(f"the satellite has no variable {name!r}", suggest(name, known.values()), key=f"{key}.{part}")
        for file in (macro, *macro.files.values())
        for part, names in (("columns", file.columns), ("given_as", file.given_as))
        for name in names
        if label_key(name) not in known
    )


def _parts(
    case: Case, macro: MacroSpec, satellite: SatelliteSpec, tables: SideTables, key: str, notes: list[str]
) -> tuple[list[_Part], Ints]:
    """The parts that some obligor follows, and each obligor's position among them."""
    names = list(satellite.segments)
    assigned = assign_segments(case, macro, satellite, key, notes)
    moves = assigned < len(names)
    if not moves.any():
        raise InputError(Fault("no row follows a segment", "map some to one under `segments`", key=key))
    terms = [term for at in np.unique(assigned[moves]) for term in satellite.segments[names[at]].terms]
    economies = Economies(macro, _needs(satellite, terms), tables, key)
    notes += _idle_columns(case, macro, economies.columns, key)
    places = tape_segments(case.book, economies.columns, key)
    place = largest_of(
        case.book, places.codes, f"under several labels of {' and '.join(places.columns)}", notes
    )
    pairs, position = np.unique((assigned * len(places.labels) + place)[moves], return_inverse=True)
    parts: dict[_Part, int] = {}
    positions = []
    try:
        with collecting() as attempt:
            for segment, own in zip(*np.divmod(pairs, len(places.labels)), strict=True):
                labels, paths = dict(zip(places.columns, places.labels[own], strict=True)), {}
                own_terms = satellite.segments[names[segment]].terms
                for variable in (variables := variables_of(own_terms)):
                    with attempt():
                        paths[variable] = economies.path(variable, labels)
                if len(paths) == len(variables):
                    by_term = tuple(tuple(paths[name] for name in term.variables) for term in own_terms)
                    positions.append(parts.setdefault(_Part(names[segment], by_term), len(parts)))
    except InputError as error:
        raise InputError(*error.faults[:_MOST_FAULTS]) from None
    notes += economies.notes
    at = np.full(len(assigned), len(parts))
    at[moves] = np.array(positions)[position]
    return list(parts), at


def _needs(satellite: SatelliteSpec, terms: Sequence[Term]) -> dict[str, Need]:
    is_us_banks = satellite.segments == _library_satellite(US_BANKS).segments
    forms = (US_BANKS_FORMS if is_us_banks else {}) | satellite.fitted_as
    return {
        name: Need(name, forms.get(name), [term for term in terms if name in term.variables])
        for name in variables_of(terms)
    }


def _idle_columns(case: Case, macro: MacroSpec, picking: Sequence[str], key: str) -> Iterator[str]:
    for column in macro.segment_by:
        if column not in picking:
            labels = tape_segments(case.book, [column], key).names
            if len(set(map(country_code, labels)) - {None}) > 1:
                yield f"the macro tables have no figures by {column}, so every country follows the same ones"
