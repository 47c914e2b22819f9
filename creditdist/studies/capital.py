"""Regulatory capital of a run file's scenarios, without any simulation."""

import json
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain

import numpy as np
import pandas as pd
import xarray as xr

from creditdist.arguments import column_names
from creditdist.arrays import Floats
from creditdist.book.cross_table import CrossTable
from creditdist.book.grouping import grouping_columns
from creditdist.engine.inputs import Inputs, checked_cases, load_inputs
from creditdist.errors import warn
from creditdist.regulatory.capital import regulatory_capital
from creditdist.regulatory.rows import note_subject
from creditdist.spec.load import SpecSource
from creditdist.variables import COORDINATES, CUBE, FACILITIES, IRB_INPUTS, REGULATORY_AMOUNTS, described

_FACILITY_LABELS = ("row", "facility_id", "obligor_id", "sector", "asset_class", "defaulted")
_LONG_NAMES = COORDINATES | {"row": "Row on the tape"}


def capital(spec: SpecSource, by: str | Sequence[str] = "sector") -> xr.Dataset:
    """IRB, standardised and Basel I figures of a run file (a path or a mapping), by scenario and `by`.

    `by` is `facility`, `obligor` or a tape column, or a list of them for a cross-table. By facility, the
    inputs of the IRB formula are included. The attribute `notes` is JSON: for each scenario, the floors that
    bit and what was assumed.
    """
    names, inputs = column_names(by), load_inputs(spec, allow_all_defaulted=True)
    book = inputs.base.book
    columns = grouping_columns(book, names, key="by")
    if columns in (["sector"], ["facility"]):
        return capital_by(inputs, columns)[columns[0]]
    table = CrossTable.of(book, names, (*REGULATORY_AMOUNTS, "scenario"))
    figures = capital_by(inputs, ["facility"])["facility"]
    sums = {
        name: (
            ("scenario", *table.dims),
            np.stack([table.sum(row) for row in figures[name].values]),
            figures[name].attrs,
        )
        for name in REGULATORY_AMOUNTS
    }
    return figures.drop_dims("facility").assign(sums).assign_coords(table.coords)


def capital_by(inputs: Inputs, groupings: Sequence[str]) -> dict[str, xr.Dataset]:
    """One dataset for each of `groupings`, from one pass over the scenarios."""
    regulation, base = inputs.spec.regulation, inputs.base.facilities
    figures: dict[str, list[dict[str, Floats]]] = {by: [] for by in groupings}
    floored, notes = [], {}
    for case in chain([inputs.base], checked_cases(inputs, inputs.spec.scenarios)):
        result = regulatory_capital(case.facilities, regulation, base)
        for by, scenarios in figures.items():
            scenarios.append(result.by_sector(base) if by == "sector" else result.by_facility())
        floored.append(result.floored_rwa)
        notes[case.name] = result.notes
    _warn_of_notes(notes)

    common = xr.Dataset(
        {"total_floored_rwa": ("scenario", floored, described("total_floored_rwa", CUBE))},
        {"scenario": list(notes)},
        {
            "rules": regulation.rules,
            "rules_version": regulation.rule_set.version,
            "approach": regulation.approach,
            "scaling": regulation.applied_scaling,
            "capital_ratio": regulation.applied_capital_ratio,
            "output_floor": regulation.applied_output_floor,
            "pd_pass_through": regulation.pd_pass_through,
            "notes": json.dumps(notes),
        },
    )
    return {
        by: common.assign(_stacked(scenarios, by)).assign_coords(_labels(base, by))
        for by, scenarios in figures.items()
    }


def _warn_of_notes(notes: Mapping[str, Iterable[str]]) -> None:
    """Warn of each kind of regulatory note once, for the first scenario that has it."""
    seen = set()
    for position, (scenario, texts) in enumerate(notes.items()):
        for text in texts:
            if (subject := note_subject(text)) not in seen:
                seen.add(subject)
                warn(f"Regulatory capital{f' in {scenario!r}' if position else ''}: {text}.")


def _stacked(scenarios: list[dict[str, Floats]], by: str) -> dict[str, xr.Variable]:
    """Empties `scenarios` as it goes, so that a large book's figures are not held twice."""
    return {
        name: xr.Variable(
            ("scenario", by), np.stack([each.pop(name) for each in scenarios]), described(name, FACILITIES)
        )
        for name in REGULATORY_AMOUNTS | IRB_INPUTS
        if name in scenarios[0]
    }


def _labels(facilities: pd.DataFrame, by: str) -> dict[str, xr.Variable]:
    if by == "sector":
        return {by: xr.Variable(by, list(facilities[by].cat.categories))}
    return {
        name: xr.Variable(by, np.asarray(facilities[name]), described(name, _LONG_NAMES))
        for name in _FACILITY_LABELS
        if name in facilities
    }
