"""Reverse stress: from a loss to the economy that most likely brings it about."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import yaml
from threadpoolctl import threadpool_limits

from creditdist.arguments import reads_text
from creditdist.arrays import Floats
from creditdist.engine.inputs import Inputs, read_inputs
from creditdist.engine.memory import MemoryRun
from creditdist.errors import Fault, InputError, warn
from creditdist.model.expected_loss import expected_losses
from creditdist.model.valuation import UnitLosses
from creditdist.protection import protecting
from creditdist.risk.estimate import Estimate
from creditdist.risk.sample import Sample
from creditdist.risk.tail import FEWEST_TAIL_TRIALS
from creditdist.scenarios.case import Case
from creditdist.spec.factor_stress import FURTHEST_LEVEL, FactorStress
from creditdist.spec.load import SpecSource
from creditdist.spec.scenario import ScenarioSpec
from creditdist.tables.write import write_text

_CLOSE_ENOUGH, _MOST_CORRECTIONS = 1e-4, 10
# The tail probabilities at which the sampler is aimed in turn, each `_AIM_STEP` times rarer than the last.
_AIM_STEP, _AIMING_BLOCKS = 100, 8
_AIMS = [1e-3 / _AIM_STEP**step for step in range(7)]


@dataclass(frozen=True)
class ReverseStress:
    """`levels` is by factor; `sectors` has each one's exposure, base EL, EL at those levels, and share of it.

    `distance` is how many standard deviations the levels lie from an ordinary year. `probability` is the
    chance of losing at least `loss` over the horizon of `years`, from all causes, simulated with the error
    `probability_se`. If the draws are `yearly`, the levels are the first year's.
    """

    loss: float
    expected_loss: float
    levels: pd.Series
    distance: float
    probability: float
    probability_se: float
    sectors: pd.DataFrame
    scenario: dict[str, Any]
    _sources: tuple[str, ...] = field(default=(), repr=False, compare=False)
    years: int = 1
    yearly: bool = False

    def write(self, destination: str | os.PathLike[str]) -> None:
        """Write `scenario` as a scenario file."""
        write_scenario(self.scenario, destination, self._sources)


@reads_text(amounts=("loss",))
def reverse(spec: SpecSource, loss: float) -> ReverseStress:
    """The most likely factor levels at which the base book's expected loss is `loss`, in the tape's units."""
    inputs = read_inputs(spec)
    base = inputs.base
    with threadpool_limits(1):
        scenario, losses, distance = _likeliest(inputs, loss)
        probability, error = _rarity(inputs, loss)
    exposures = base.exposures
    amounts = {
        "exposure": base.book.values("ead")[base.modelled],
        "base_expected_loss": expected_losses(exposures, base.model),
        "expected_loss": losses,
        "share": losses / losses.sum(),
    }
    by_sector = {
        name: np.bincount(exposures.sector, own, exposures.n_sectors) for name, own in amounts.items()
    }
    sectors = pd.DataFrame(by_sector, pd.Index(base.sectors, name="sector"))
    keys = scenario.model_dump(mode="json", exclude_defaults=True)
    return ReverseStress(
        loss=loss,
        expected_loss=float(losses.sum()),
        levels=pd.Series(keys["factor_stress"]["levels"], name="level").rename_axis("factor"),
        distance=distance,
        probability=probability,
        probability_se=error,
        sectors=sectors.sort_values("expected_loss", ascending=False, kind="stable"),
        scenario=keys,
        _sources=inputs.files,
        years=base.model.horizon.years,
        yearly=base.model.horizon.draws > 1,
    )


def write_scenario(keys: dict[str, Any], destination: str | os.PathLike[str], sources: Iterable[str]) -> None:
    with protecting(sources):
        write_text(yaml.safe_dump(keys, sort_keys=False, width=100, allow_unicode=True), destination)


def _likeliest(inputs: Inputs, loss: float) -> tuple[ScenarioSpec, Floats, float]:
    """The scenario, each facility's expected loss in it, and its distance."""
    from creditdist.studies.reverse_point import LossSurface

    base = inputs.base
    surface = LossSurface(base.exposures, base.model, FURTHEST_LEVEL)
    ordinary = floor = float(surface.loss(np.zeros(surface.loadings.shape[1])))
    is_simple = base.model.is_one_year_default
    if base.exposures.guarantees or not is_simple:
        ordinary = float(_given(inputs, _scenario(base, loss, np.zeros(len(base.factors)))).sum())
    if not ordinary < loss < np.inf:
        usual = "an ordinary year loses" if base.model.horizon.years == 1 else "ordinary levels lose"
        problem = f"a loss of {loss:,.10g} needs no stress: {usual} {ordinary:,.6g}"
        raise InputError(Fault(problem, "name a larger one, in the tape's units", key="loss"))
    if loss <= 0:
        raise InputError(Fault(f"{loss:,.10g} is no loss", "name an amount above 0", key="loss"))
    # An ordinary year may gain, and later years lose whatever the levels, so there the excess is what scales.
    own_origin, origin = (0.0, 0.0) if is_simple else (floor, ordinary)
    aim = floor + loss - ordinary
    if is_simple:
        aim = loss if loss > floor else loss * floor / ordinary
    for _ in range(_MOST_CORRECTIONS):
        scores = surface.likeliest(aim)
        if scores is None:
            raise InputError(
                Fault(_out_of_reach(base, loss), "name a smaller one, in the tape's units", key="loss")
            )
        scenario, distance = _scenario(base, loss, surface.loadings @ scores), float(np.linalg.norm(scores))
        losses = _given(inputs, scenario)
        if abs(losses.sum() / loss - 1) < _CLOSE_ENOUGH:
            break
        # The surface is interpolated, so the engine's own expected loss corrects the aim.
        aim = own_origin + (aim - own_origin) * ((loss - origin) / (float(losses.sum()) - origin))
    else:
        warn(f"the levels found bring an expected loss of {losses.sum():,.6g}, and not quite {loss:,.10g}")
    return scenario, losses, distance


def _out_of_reach(base: Case, loss: float) -> str:
    exposures, model = base.exposures, base.model
    premium = exposures.unguaranteed @ UnitLosses.of(exposures, model).premium[:, 0]
    problem = (
        f"no factor levels within ±{FURTHEST_LEVEL:g} bring an expected loss of {loss:,.10g}; if every"
        f" obligor defaulted, the loss at mean LGD would be {exposures.ead @ exposures.lgd + premium:,.0f}"
    )
    if model.degrees_of_freedom is not None:
        problem += "; the t copula reaches such losses through its common scale, which is not a factor"
    if model.horizon.draws > 1:
        problem += "; under yearly draws the levels hold for the first year only"
    return problem


def _given(inputs: Inputs, scenario: ScenarioSpec) -> Floats:
    case = inputs.case(scenario)
    return expected_losses(case.exposures, case.model)


def _scenario(base: Case, loss: float, levels: Floats) -> ScenarioSpec:
    return ScenarioSpec(
        name=f"reverse-{loss:.15g}",
        description=f"The most likely factor levels at which the expected loss is {loss:,.15g}.",
        factor_stress=FactorStress(
            mode="given", levels=dict(zip(base.factors, levels.round(6).tolist(), strict=True))
        ),
    )


def _rarity(inputs: Inputs, loss: float) -> tuple[float, float]:
    """P(L ≥ loss) and its standard error.

    Short trial runs walk the sampler's aim out to that loss. Aimed beyond it, the sampler would miss the
    likeliest ways there, and understate both the chance and its error.
    """
    settings = inputs.spec.simulation.model_copy(update={"precision": None})

    def chance(sample: Sample) -> tuple[Estimate, int]:
        tail = sample.tail()
        reached = tail.ranks(loss)[1]
        return tail.mean(np.ones(reached)), reached

    for aim in _AIMS:
        aimed = {"simulation": settings, "confidence": (1 - aim * _AIM_STEP, 1 - aim)}
        run = MemoryRun(inputs.spec.model_copy(update=aimed), inputs.base)
        blocks = run.schedule.most_blocks
        if chance(run.plan.totals(range(blocks, blocks + _AIMING_BLOCKS)))[0].value > aim / 3:
            break
    found, reached = chance(run.plan.totals(range(blocks)))
    if reached < FEWEST_TAIL_TRIALS:
        warn(
            f"only {reached} trials lose {loss:,.10g}, so its chance cannot be trusted; use more trials, and"
            " `sampler: auto`"
        )
    return (float(found.value), float(found.error)) if reached else (np.nan, np.nan)
