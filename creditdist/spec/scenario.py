"""One scenario, as the engine runs it."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, StringConstraints, model_validator

from creditdist.spec.base import Number, Section
from creditdist.spec.factor_stress import FactorStress
from creditdist.spec.macro import MacroSpec
from creditdist.spec.model import FactorCorrelation
from creditdist.spec.shock import Operation, Shock, distinct_currencies

BASE = "base"
LARGEST_SCALE = 100


class SweepPoint(Section):
    """Where a scenario lies in the sweep that made it.

    `coordinates` has keys such as `pd.multiply`, `lgd.add` and `factor_correlation`: all of the sweep's for
    a grid, and the one that moves for a sweep of one input at a time.
    """

    sweep: str
    coordinates: dict[str, Number]


class ScenarioSpec(Section):
    """Its parts apply in the order shocks, fx, credit_spreads, factor_correlation, macro, factor_stress."""

    name: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]
    description: str | None = None
    shocks: tuple[Shock, ...] = ()
    # By currency: what happens to the worth of one unit in the reporting currency.
    fx: Annotated[dict[str, Operation], AfterValidator(distinct_currencies)] = Field(default_factory=dict)
    # By grade, or for `all`: what happens to the spread at which migration revalues loans.
    credit_spreads: dict[str, Operation] = Field(default_factory=dict)
    factor_correlation: FactorCorrelation | None = None
    macro: MacroSpec | None = None
    factor_stress: FactorStress | None = None
    # Multiplies every move away from the base: 0 is none of the scenario, and 2 is twice as much.
    scale: Annotated[Number, Field(ge=0, le=LARGEST_SCALE)] = 1.0
    allow_double_counting: bool = False
    sweep_point: SweepPoint | None = None

    @model_validator(mode="after")
    def _check_counted_once(self) -> Self:
        shocked = [name for name in ("pd", "rating") if any(getattr(shock, name) for shock in self.shocks)]
        movers = {
            f"a shock to {' or '.join(shocked)}": shocked,
            "macro": self.macro,
            "factor_stress": self.factor_stress,
        }
        used = [name for name, part in movers.items() if part]
        if len(used) > 1 and not self.allow_double_counting:
            raise ValueError(
                f"{' and '.join(used)} each move the PDs, so that one downturn is counted twice: keep one of"
                " them, or set `allow_double_counting: true` if they stand for separate events"
            )
        return self
