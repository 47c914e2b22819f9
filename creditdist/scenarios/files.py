"""Reading the tables that the model and the scenarios name. Applying a scenario then opens no file."""

from collections.abc import Callable, Iterable
from functools import partial

import pandas as pd

from creditdist.book.side_tables import (
    ByObligor,
    Lookup,
    MacroTable,
    Matrix,
    ParameterTable,
    SideTables,
    Weights,
)
from creditdist.errors import InputError, collecting
from creditdist.scenarios.frameworks.parameter_file import read_parameters
from creditdist.scenarios.loadings.file import CORRELATION_SPELLINGS, OBLIGOR_SPELLINGS, read_weights
from creditdist.scenarios.macro.series import read_macro_table
from creditdist.spec.model import ModelSpec
from creditdist.spec.scenario import ScenarioSpec
from creditdist.spec.scenario_entries import read_satellite
from creditdist.spec.table_file import TableFile
from creditdist.tables import TableFormat, read_correlation_matrix, read_table

_ScenarioTable = Matrix | MacroTable | ParameterTable
_GROUPS = ("group", "sector", "rating", "factor")


def model_tables(model: ModelSpec) -> SideTables:
    tables: dict[str, Lookup | ByObligor | Matrix | Weights] = {}
    with collecting() as attempt:
        if isinstance(model.asset_correlation, TableFile):
            with attempt():
                tables["model.asset_correlation"] = _asset_correlations(model.asset_correlation)
        if isinstance(model.factor_correlation, TableFile):
            with attempt():
                tables["model.factor_correlation"] = _matrix(model.factor_correlation)
        if isinstance(model.loadings, TableFile):
            with attempt():
                tables["model.loadings"] = read_weights(model.loadings)
    return tables


def scenario_tables(scenarios: Iterable[ScenarioSpec]) -> SideTables:
    """A file that several scenarios read alike, as a sweep's do, is read and held once."""
    tables: dict[str, _ScenarioTable] = {}
    known: dict[str, _ScenarioTable] = {}
    with collecting() as attempt:
        for scenario in scenarios:
            for part, reading in _readings(scenario).items():
                with attempt():
                    if repr(reading) not in known:
                        known[repr(reading)] = reading()
                    tables[f"scenarios.{scenario.name}.{part}"] = known[repr(reading)]
    return tables


def _readings(scenario: ScenarioSpec) -> dict[str, Callable[[], _ScenarioTable]]:
    """How to read each file, by its key. Equal readings have the same `repr`."""
    readings: dict[str, Callable[[], _ScenarioTable]] = {}
    if isinstance(scenario.factor_correlation, TableFile):
        readings["factor_correlation"] = partial(_matrix, scenario.factor_correlation)
    if (macro := scenario.macro) and macro.parameters:
        for key, own in {"macro.parameters": macro.parameters, "macro.baseline": macro.baseline}.items():
            if own:
                readings[key] = partial(read_parameters, own, macro.segment_by)
    elif macro:
        variables = read_satellite(macro.satellite).variables
        for key, file in macro.files.items():
            readings[f"macro.{key}"] = partial(read_macro_table, file, variables, macro.segment_by)
    return readings


def _matrix(file: TableFile) -> Matrix:
    labels, values, sha256 = read_correlation_matrix(file.path, TableFormat.of(file))
    return Matrix(sha256=sha256, labels=labels, values=values.tolist())


def _asset_correlations(file: TableFile) -> Lookup | ByObligor:
    table = read_table(file.path, TableFormat.of(file))
    # Beside ids, labels that repeat only describe the obligors.
    by_obligor = bool(table.matching(("obligor_id", *OBLIGOR_SPELLINGS))) and all(
        table.text(header).duplicated().any() for header in table.matching(_GROUPS)
    )
    group = (
        table.find("obligor_id", OBLIGOR_SPELLINGS)
        if by_obligor
        else table.find("group", _GROUPS, position=1)
    )
    header = table.find("asset_correlation", CORRELATION_SPELLINGS, position=2)
    if group is None or header is None:
        raise InputError(*table.faults)
    groups = table.identifiers(group).replace("", None) if by_obligor else pd.Series(table.labels(group))
    values, noun = table.fractions(header), "obligor" if by_obligor else "group"
    table.refuse(groups.isna().to_numpy(), group, f"the {noun} is missing", "name it")
    table.refuse(groups.duplicated().to_numpy(), group, "{value} is repeated", "keep one row for it")
    problem = "{value} is not an asset correlation"
    table.refuse(~((values >= 0) & (values < 1)), header, problem, "give a value from 0 to below 1")
    table.raise_faults()
    by_name = dict(zip(groups.tolist(), values.tolist(), strict=True))
    if by_obligor:
        return ByObligor(sha256=table.sha256, file=table.name, values=by_name)
    return Lookup(sha256=table.sha256, values=by_name)
