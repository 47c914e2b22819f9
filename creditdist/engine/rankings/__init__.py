"""The obligors and groups that use most capital in each scenario, and those whose capital moves most.

A small book is attributed whole in each scenario. A large one has its base case attributed whole, and the
changes simulated for a short list.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from creditdist.arrays import Bools, Floats, Ints
from creditdist.engine.rankings.estimates import Capital, capitals
from creditdist.engine.rankings.short_list import DEPTH, ShortList
from creditdist.engine.rankings.units import FIGURES, Units
from creditdist.spec.scenario import BASE
from creditdist.store.kept import RANKINGS
from creditdist.store.stored_run import StoredRun
from creditdist.variables import RANKINGS as VARIABLES
from creditdist.variables import described

MOST_NAMES, MOST_FALLS = 20, 10
_CLEAR_ERRORS = 2
# A name is not missed if it would lead a ranked one by under this share of the scenario's largest move.
_SLIGHT = 1e-3
# A child group cannot use the names of the cube's dimensions.
_STORED_AS = {"scenario": "in_scenario", "sector": "in_sector"}

_Entries = dict[str, Any]


def kept_rankings(run: StoredRun, scenarios: Sequence[str], confidence: float) -> xr.Dataset:
    """`scenarios` are those besides the base. Without any, the kept contributions have it all."""
    with run.unreplaced():
        if not scenarios:
            return rankings(run, scenarios, confidence)
        settings: dict[str, Any] = {"scenarios": list(scenarios), "confidence": confidence}
        return run.keeper(BASE).kept(
            f"{RANKINGS}/at_{confidence}", settings, lambda: rankings(run, **settings)
        )


def ranking_table(found: xr.Dataset) -> pd.DataFrame:
    table = pd.DataFrame({name: each.values for name, each in found.items()})
    return table.rename(columns={stored: name for name, stored in _STORED_AS.items()})


def rankings(run: StoredRun, scenarios: Sequence[str], confidence: float) -> xr.Dataset:
    """An entry for each name that is among a scenario's largest, or its largest rises or falls.

    The attribute `short_list` counts the obligors on it, and is 0 where there was none. `unsettled` has the
    scenarios in which its first half would have given another ranking.
    """
    kinds = Units.all_of(run, confidence)
    entries = [_base_entries(units) for units in kinds]
    attributes: dict[str, Any] = {"confidence": confidence, "short_list": 0, "unsettled": []}
    if scenarios and kinds[0].is_name.any():
        listed = ShortList.of(run, scenarios, confidence, kinds)
        with threadpool_limits(1):
            base, *stressed = capitals(run, [BASE, *scenarios], confidence, listed)
        for scenario, own in zip(scenarios, stressed, strict=True):
            found = [_entries(scenario, *each, listed) for each in zip(kinds, base, own, strict=True)]
            entries += [each for each, _ in found]
            attributes["unsettled"] += [scenario] * (not all(is_settled for _, is_settled in found))
        attributes["short_list"] = 0 if listed.is_whole else listed.obligors
    stored = {
        _STORED_AS.get(name, name): np.concatenate([each[name] for each in entries]) for name in entries[0]
    }
    variables = {name: ("entry", values, described(name, VARIABLES)) for name, values in stored.items()}
    return xr.Dataset(variables, attrs=attributes)


def _base_entries(units: Units) -> _Entries:
    top = _first(units.base("economic_capital"), units.is_name, MOST_NAMES)
    changes = dict.fromkeys(("economic_capital_change", "economic_capital_change_se"), np.zeros(len(top)))
    return _labels(units, BASE, top) | {name: units.base(name)[top] for name in FIGURES} | changes


def _entries(
    scenario: str, units: Units, base: Capital, own: Capital, listed: ShortList
) -> tuple[_Entries, bool]:
    """And whether the short list was long enough."""
    change, present, error = own.capital - base.capital, own.units, own.capital.error
    if not listed.is_whole:
        error = np.maximum(error, np.hypot(units.base("economic_capital_se")[present], change.error))
    # From the base case's fitted figure, so that the two scenarios' figures differ by just the change.
    level, is_name = units.base("economic_capital")[present] + change.value, units.is_name[present]
    orders = [(level, error, MOST_NAMES), (change.value, change.error, MOST_NAMES)]
    orders.append((-change.value, change.error, MOST_FALLS))
    top = np.unique(np.concatenate([_first(values, is_name, most) for values, _, most in orders]))
    figures = {
        "exposure": own.exposure,
        "expected_loss": own.expected_loss,
        "economic_capital": level,
        "economic_capital_se": error,
        "economic_capital_change": change.value,
        "economic_capital_change_se": change.error,
    }
    is_early = listed.places[units.by][present] < DEPTH // 2
    return (
        _labels(units, scenario, present[top]) | {name: values[top] for name, values in figures.items()},
        all(_is_settled(*order, is_name & is_early, is_name & ~is_early) for order in orders),
    )


def _labels(units: Units, scenario: str, chosen: Ints) -> _Entries:
    names, sectors = units.names_and_sectors(chosen)
    return {
        "by": np.full(len(chosen), units.by, object),
        "scenario": np.full(len(chosen), scenario, object),
        "name": names.astype(object),
        "sector": sectors.astype(object),
        "members": units.members[chosen],
    }


def _first(values: Floats, eligible: Bools, most: int) -> Ints:
    """The places of the largest of those above 0, in order."""
    places = np.flatnonzero(eligible & (values > 0))
    if len(places) > most:
        places = places[values[places] >= np.partition(values[places], -most)[-most]]
    return places[np.argsort(-values[places], kind="stable")[:most]]


def _is_settled(values: Floats, errors: Floats, most: int, early: Bools, late: Bools) -> bool:
    """Whether no `late` name is clearly above the last of the `early` ones that are ranked."""
    ranked = _first(values, early, most)
    last = values[ranked[-1]] if len(ranked) == most else 0.0
    slight = _SLIGHT * np.abs(values).max(initial=0)
    return not np.any((values - _CLEAR_ERRORS * errors)[late] > last + slight)
