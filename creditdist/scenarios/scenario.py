"""A scenario as a function from the base case to a stressed one."""

from dataclasses import replace
from functools import partial

import numpy as np

from creditdist.book.book import Book
from creditdist.book.side_tables import SideTables
from creditdist.model.factors import index_variances
from creditdist.scenarios.base_case import check_correlation_spread
from creditdist.scenarios.case import Case
from creditdist.scenarios.credit_spreads import apply_credit_spreads
from creditdist.scenarios.factor_matrix import factor_matrix
from creditdist.scenarios.factor_stress import apply_factor_stress
from creditdist.scenarios.frameworks.apply import apply_framework
from creditdist.scenarios.fx import apply_fx
from creditdist.scenarios.loadings.indexes import refuse_still
from creditdist.scenarios.macro.projection import apply_macro
from creditdist.scenarios.provision_notes import scenario_provision_notes
from creditdist.scenarios.row_shift import with_shifted_rows
from creditdist.scenarios.shocks import apply_shocks
from creditdist.spec.library import library_files
from creditdist.spec.run import RunSpec
from creditdist.spec.scenario import ScenarioSpec
from creditdist.spec.table_file import TableFile


def stressed_case(base: Case, scenario: ScenarioSpec, spec: RunSpec, tables: SideTables) -> Case:
    """`tables` must hold the tape's, and those that the scenario names."""
    stress = partial(_stressed, base, scenario, spec, tables)
    return with_shifted_rows(stress(base.book), base, stress)


def _stressed(base: Case, scenario: ScenarioSpec, spec: RunSpec, tables: SideTables, start: Book) -> Case:
    case = replace(base, name=scenario.name, mode="after", notes=_idle(scenario))
    case = apply_shocks(case, scenario, spec, tables, start)
    if scenario.fx:
        case = apply_fx(case, base, scenario, spec, tables)
    if scenario.credit_spreads:
        case = apply_credit_spreads(case, scenario, tables)
    if scenario.factor_correlation is not None:
        repair = spec.model.invalid_factor_correlation == "nearest"
        case = _with_factor_correlation(case, scenario.factor_correlation, repair, tables, scenario.scale)
    if scenario.macro and scenario.macro.framework:
        case = apply_framework(case, scenario.macro, base, spec, tables, scenario.scale)
    elif scenario.macro:
        case = apply_macro(case, scenario.macro, base, spec.regulation, tables, scenario.scale)
        if case.model.migration:
            note = "its path's losses and capital leave out revaluation under migration, which the cube has"
            case = replace(case, notes=(*case.notes, note))
    if scenario.factor_stress:
        case = apply_factor_stress(case, scenario.factor_stress, scenario.scale)
    check_correlation_spread(case)
    return replace(case, notes=(*case.notes, *scenario_provision_notes(case, scenario, spec)))


def _idle(scenario: ScenarioSpec) -> tuple[str, ...]:
    """A name alone gives the base's figures under a stress's label."""
    parts = (scenario.shocks, scenario.fx, scenario.credit_spreads, scenario.macro, scenario.factor_stress)
    if any(parts) or scenario.factor_correlation is not None:
        return ()
    hint = f"; for the library's, write `use: {scenario.name}`" if scenario.name in library_files() else ""
    return (f"the scenario changes nothing, so its figures are the base's{hint}",)


def _with_factor_correlation(
    case: Case, setting: float | TableFile, repair: bool, tables: SideTables, scale: float
) -> Case:
    """A scale above 1 counts as 1: only the matrices between two valid ones are sure to be valid."""
    key = f"scenarios.{case.name}.factor_correlation"
    matrix = factor_matrix(setting, case.factors, repair, tables, key)
    before, notes = case.model.factor_correlation, [*case.notes, *matrix.notes]
    if len(before) == 1:
        notes.append("the book has one factor, so factor_correlation changes nothing")
    values = matrix.values if scale >= 1 else np.asarray(before + scale * (matrix.values - before))
    if loadings := case.model.loadings:
        refuse_still(case.book, index_variances(loadings.weights, values)[case.exposures.factor], key)
    model = replace(case.model, factor_correlation=values)
    return replace(case, model=model, notes=tuple(notes))
