"""CreditRisk+ on a run's tape and scenarios."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from creditdist.analytic.creditriskplus import contributions
from creditdist.analytic.creditriskplus.solution import METHOD, Solution
from creditdist.analytic.loss_range import LossRange
from creditdist.arguments import column_names, plain, reads_text
from creditdist.arrays import Floats
from creditdist.book.cross_table import CrossTable
from creditdist.engine.inputs import load_inputs
from creditdist.errors import Fault, InputError, warn
from creditdist.scenarios.case import Case
from creditdist.spec.creditriskplus import CreditRiskPlusSpec
from creditdist.spec.faults import validate
from creditdist.spec.scenario import BASE
from creditdist.spec.yaml_file import Document
from creditdist.store.stored_run import StoredRun
from creditdist.studies.challengers.creditrisk import solved
from creditdist.studies.challengers.creditrisk_notes import doubts, volatility_source
from creditdist.studies.challengers.subject import FromFile, FromStore, Subject, with_pd_sd
from creditdist.studies.source import Run, is_stored
from creditdist.variables import COORDINATES, CREDITRISK_PLUS, described

ALL = "all"
_LEVEL, _SECTOR, _LOSS = ("confidence",), ("gamma_sector",), ("loss",)
_Variables = dict[str, tuple[tuple[str, ...], Any]]


@reads_text(amounts=("unit",))
def creditrisk_plus(
    run: Run,
    scenario: str | Sequence[str] = BASE,
    by: str | Sequence[str] | None = None,
    *,
    unit: float | None = None,
    conventions: str | None = None,
) -> xr.Dataset:
    """CreditRisk+ on a run file (a path or a mapping) or a store, as amounts in the tape's units.

    `value_at_risk`, `expected_shortfall` and `economic_capital` are by `confidence`. Beside them are
    `expected_loss`, `standard_deviation`, the `loss_unit`, and the `probability` of each `loss`. `by` is
    `obligor`, `facility`, a tape column or a list of them, and gives each figure its `NAME_contribution`.

    A list for `scenario`, or `all`, adds that dimension and leaves out the distribution. There a scenario
    that the model does not cover is NaN, with a warning. `unit` and `conventions` replace the run file's.
    """
    subject = FromStore.of(StoredRun.open(run)) if is_stored(run) else FromFile(load_inputs(with_pd_sd(run)))
    given = {"unit": unit, "conventions": conventions}
    section = (subject.spec.creditriskplus or CreditRiskPlusSpec()).model_dump()
    section |= {key: value for key, value in given.items() if value is not None}
    settings = validate(CreditRiskPlusSpec, Document(section), ".")
    names, is_one = _scenario_names(scenario, subject.spec.scenario_names)

    results: dict[str, xr.Dataset] = {}
    refused: dict[str, InputError] = {}
    table, warned = None, set[str]()
    for case in subject.cases(names):
        if by is not None and table is None:
            table = CrossTable.of(case.book, column_names(by), (*CREDITRISK_PLUS, "scenario", "confidence"))
        try:
            solution = solved(subject, case, settings)
        except InputError as error:
            refused[case.name] = error
            continue
        notes = _notes(subject, case, settings, solution)
        for note in (note for note in notes if note not in warned):
            warn(f"{METHOD}{f' in {case.name!r}' * (case.name != BASE)}: {note}.")
        warned.update(notes)
        results[case.name] = _dataset(case, solution, subject.spec.confidence, table, is_one, notes)
    if not results:
        raise next(iter(refused.values()))
    for name, reason in refused.items():
        warn(f"{name!r} is left out: {reason}")
    result = next(iter(results.values())) if is_one else _stacked(results.values(), names)
    return result.assign_attrs(settings.model_dump(exclude_none=True))


def _scenario_names(scenario: str | Sequence[str], known: list[str]) -> tuple[list[str], bool]:
    """And whether just one was asked for, not a list."""
    is_one = isinstance(name := plain(scenario), str)
    names = [name] if is_one else list(map(plain, scenario)) if isinstance(scenario, Iterable) else []
    if not names or not all(isinstance(each, str) for each in names):
        fix = f"give a name, a list of names, or {ALL!r}"
        raise InputError(Fault(f"{scenario!r} names no scenario", fix, key="scenario"))
    if names == [ALL] and ALL not in known:
        return known, False
    return list(dict.fromkeys(names)), is_one


def _notes(subject: Subject, case: Case, settings: CreditRiskPlusSpec, solution: Solution) -> list[str]:
    levels, possible = subject.spec.confidence, LossRange.of(case.exposures, case.model)
    notes = list(doubts(subject, case, settings, solution))
    if (
        len(solution.sectors.drivers.variance)
        and "factor_correlation" not in subject.spec.model.model_fields_set
    ):
        notes.append(
            "`model.factor_correlation` is 1 by default, so all sectors move together. For the original's"
            " independent sectors, set it to 0"
        )
    for level in levels:
        if reason := possible.breach(solution.value_at_risk(level)):
            return [*notes, f"VaR from {100 * level:.8g}% on is {reason}, since a loan may default twice"]
    return notes


def _dataset(
    case: Case,
    solution: Solution,
    levels: Sequence[float],
    table: CrossTable | None,
    with_distribution: bool,
    notes: list[str],
) -> xr.Dataset:
    law, sectors = solution.distribution, solution.sectors
    value_at_risk = np.array([solution.value_at_risk(level) for level in levels])
    variables: _Variables = {
        "value_at_risk": (_LEVEL, value_at_risk),
        "expected_shortfall": (_LEVEL, [solution.expected_shortfall(level) for level in levels]),
        "economic_capital": (_LEVEL, value_at_risk - solution.expected_loss),
        "expected_loss": ((), solution.expected_loss),
        "standard_deviation": ((), solution.standard_deviation),
        "expected_defaults": ((), solution.risks.defaults.sum()),
        "loss_unit": ((), law.unit),
        "banding_error": ((), solution.banding_error),
        "gamma_sector": (_SECTOR, np.array(sectors.names, object)),
        "sector_expected_loss": (_SECTOR, sectors.expected_loss),
        "sector_relative_sd": (_SECTOR, np.sqrt(sectors.drivers.own + sectors.drivers.driven_variance)),
        "sector_common_sd": (_SECTOR, np.sqrt(sectors.drivers.driven_variance)),
    }
    if with_distribution:
        variables |= {"loss": (_LOSS, law.losses), "probability": (_LOSS, law.probabilities)}
    coords: dict[str, Any] = {
        "scenario": ((), case.name, described("scenario", COORDINATES)),
        "confidence": (_LEVEL, list(levels), described("confidence", COORDINATES)),
    }
    if table is not None:
        variables |= _contributions(case, solution, levels, table)
        coords |= table.coords
    return xr.Dataset(
        {name: (*each, described(name, CREDITRISK_PLUS)) for name, each in variables.items()},
        coords,
        {"pd_sd": volatility_source(solution), "notes": notes},
    )


def _contributions(case: Case, solution: Solution, levels: Sequence[float], table: CrossTable) -> _Variables:
    """An obligor's figures are shared among its facilities by what each loses in default."""
    exposures, modelled = case.exposures, case.modelled
    whole = (exposures.count * exposures.amount)[exposures.obligor]
    share = np.divide(exposures.ead * exposures.lgd, whole, out=np.zeros(len(whole)), where=whole > 0)

    def summed(by_obligor: Floats) -> Floats:
        by_row = np.zeros(len(modelled))
        by_row[modelled] = share * by_obligor[exposures.obligor]
        return table.sum(by_row)

    mean, by_level = summed(contributions.expected_losses(solution)), (*table.dims, *_LEVEL)
    value_at_risk, shortfall = (
        np.stack([summed(row) for row in each], axis=-1)
        for each in contributions.tail_contributions(solution, levels)
    )
    return {
        "exposure": (table.dims, table.sum(case.book.values("ead") * modelled)),
        "expected_loss_contribution": (table.dims, mean),
        "standard_deviation_contribution": (
            table.dims,
            summed(contributions.deviation_contributions(solution)),
        ),
        "value_at_risk_contribution": (by_level, value_at_risk),
        "expected_shortfall_contribution": (by_level, shortfall),
        "economic_capital_contribution": (by_level, value_at_risk - mean[..., None]),
    }


def _stacked(results: Iterable[xr.Dataset], names: list[str]) -> xr.Dataset:
    """A sector is absent from a scenario that leaves it no risk."""
    results = list(results)
    sectors = list(dict.fromkeys(name for each in results for name in each["gamma_sector"].values))
    stacked = xr.concat([each.reindex(gamma_sector=sectors) for each in results], "scenario", data_vars="all")
    notes = list(dict.fromkeys(note for each in results for note in each.attrs["notes"]))
    return stacked.reindex(scenario=names).assign_attrs(notes=notes)
