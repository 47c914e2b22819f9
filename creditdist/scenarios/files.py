"""Reading the tables that the model and the scenarios name. Applying a scenario then opens no file."""

from collections.abc import Iterable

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
from creditdist.spec.frameworks import ParameterFile
from creditdist.spec.macro_files import SeriesFile
from creditdist.spec.model import ModelSpec
from creditdist.spec.scenario import ScenarioSpec
from creditdist.spec.scenario_entries import read_satellite
from creditdist.spec.table_file import TableFile
from creditdist.tables import TableFormat, read_correlation_matrix, read_table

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
    tables: dict[str, Matrix | MacroTable | ParameterTable] = {}
    known: dict[str, Matrix | MacroTable | ParameterTable] = {}
    with collecting() as attempt:
        for scenario in scenarios:
            for part, (file, variables) in _named_files(scenario).items():
                with attempt():
                    if (reading := repr((file, variables))) not in known:
                        known[reading] = _read(file, variables)
                    tables[f"scenarios.{scenario.name}.{part}"] = known[reading]
    return tables


def _named_files(scenario: ScenarioSpec) -> dict[str, tuple[TableFile, list[str]]]:
    """Each file by its key, with the macro variables, or the columns of labels, that are wanted of it."""
    files: dict[str, tuple[TableFile, list[str]]] = {}
    if isinstance(scenario.factor_correlation, TableFile):
        files["factor_correlation"] = scenario.factor_correlation, []
    if (macro := scenario.macro) and macro.parameters:
        own = {"macro.parameters": macro.parameters, "macro.baseline": macro.baseline}
        files |= {key: (file, list(macro.segment_by)) for key, file in own.items() if file}
    elif macro:
        variables = read_satellite(macro.satellite).variables
        files |= {f"macro.{key}": (file, variables) for key, file in macro.files.items()}
    return files


def _read(file: TableFile, wanted: list[str]) -> Matrix | MacroTable | ParameterTable:
    if isinstance(file, ParameterFile):
        return read_parameters(file, tuple(wanted))
    return read_macro_table(file, wanted) if isinstance(file, SeriesFile) else _matrix(file)


def _matrix(file: TableFile) -> Matrix:
    labels, values, sha256 = read_correlation_matrix(file.path, TableFormat.of(file))
    return Matrix(sha256=sha256, labels=labels, values=values.tolist())


def _asset_correlations(file: TableFile) -> Lookup | ByObligor:
    table = read_table(file.path, TableFormat.of(file))
    # Beside ids, labels that repeat only describe the obligors.
    by_obligor = bool(table.matching(("obligor_id", *OBLIGOR_SPELLINGS))) and all(
        table.text(header).duplicated().any() for header in table.matching(_GROUPS)
    )
    group = table.find("obligor_id", OBLIGOR_SPELLINGS) if by_obligor else table.find("group", _GROUPS)
    header = table.find("asset_correlation", CORRELATION_SPELLINGS)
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
