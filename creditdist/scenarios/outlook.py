"""A scenario year by year, as provisions take it."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from creditdist.arrays import Floats
from creditdist.book.side_tables import SideTables
from creditdist.provisioning.outlook import Outlook
from creditdist.scenarios.case import Case
from creditdist.scenarios.factor_stress import apply_factor_stress
from creditdist.scenarios.rate_path import RatePath
from creditdist.scenarios.scenario import stressed_case
from creditdist.spec.run import RunSpec
from creditdist.spec.scenario import ScenarioSpec


def outlook_of(base: Case, scenario: ScenarioSpec | None, spec: RunSpec, tables: SideTables) -> Outlook:
    """No `scenario` is the base. Under the modes `after` and `given` alike, the first year is the bad one."""
    assert spec.provisions is not None
    if scenario is None:
        return Outlook(base.book, base.model)
    case = stressed_case(base, scenario.model_copy(update={"factor_stress": None}), spec, tables)
    model = case.model
    if stress := scenario.factor_stress:
        held = stress.model_copy(update={"mode": "given"}) if stress.mode == "after" else stress
        model = apply_factor_stress(case, held, scenario.scale).model
    if case.rates is None:
        return Outlook(case.book, model)
    years = list(_years(case.rates, base.book.values("pd"), spec.provisions.reversion_years))
    return Outlook(case.rates.book, model, *zip(*years, strict=True))


def _years(path: RatePath, long_run_pd: Floats, reversion_years: int) -> Iterator[tuple[Floats, Floats]]:
    """A year's PD is the mean of its periods' annual rates, and its LGD their mean by PD."""
    obligor, long_run = path.book.obligor, (long_run_pd, path.book.values("lgd"))
    periods = _periods(path, long_run, reversion_years * path.per_year)
    while own := list(islice(periods, path.per_year)):
        own += [long_run] * (path.per_year - len(own))
        total = np.sum([prob for prob, _ in own], axis=0)
        loss, weight = sum(prob[obligor] * lgd for prob, lgd in own), total[obligor]
        yield total / path.per_year, np.divide(loss, weight, out=own[0][1].copy(), where=weight > 0)


def _periods(path: RatePath, long_run: tuple[Floats, Floats], steps: int) -> Iterator[tuple[Floats, Floats]]:
    """The path, and then the periods between its end and the long run, which is `steps` away."""
    for period in range(path.periods):
        yield (last := path.at(period))
    for step in range(1, steps):
        prob, lgd = (own + step / steps * (usual - own) for own, usual in zip(last, long_run, strict=True))
        yield prob, lgd
