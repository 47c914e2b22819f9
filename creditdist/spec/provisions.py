"""The run file's `provisions` section."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from creditdist.spec.base import Fraction, Number, Section, Whole, parse_number
from creditdist.spec.migration import MatrixSource
from creditdist.spec.scenario import BASE

_Days = Annotated[Whole, Field(ge=0)]
# Three weights of 33.33% add up.
_WEIGHT_ROUNDING = 2e-4


def _rate_below(limit: float) -> BeforeValidator:
    """Beyond `limit`, a % sign has most likely been forgotten."""

    def check(given: Any) -> Any:
        if isinstance(value := parse_number(given), int | float) and value >= limit:
            hint = "" if str(given).strip().endswith("%") else f"; for {value:g} per cent, write {value:g}%"
            raise ValueError(f"{100 * value:g}% is too high: give less than {100 * limit:g}%{hint}")
        return given

    return BeforeValidator(check)


class StagingSpec(Section):
    """None turns a rule off."""

    pd_ratio: Annotated[Number, Field(ge=1), _rate_below(100)] | None = 3.0
    low_risk_pd: Annotated[Fraction, _rate_below(0.1)] | None = 0.003
    days_past_due: _Days | None = 30
    default_days_past_due: _Days | None = 90

    @model_validator(mode="after")
    def _check_days(self) -> Self:
        late, last = self.days_past_due, self.default_days_past_due
        if late is not None and last is not None and late > last:
            raise ValueError(
                f"stage 3 starts beyond {last} days, before stage 2: raise default_days_past_due"
            )
        return self


class ProvisionsSpec(Section):
    standard: Literal["ifrs9", "cecl"] = "ifrs9"
    # Without it, the hazard is constant at the tape's PD.
    matrix: MatrixSource | None = None
    # For rows with no `effective_rate`.
    discount: Annotated[Number, Field(gt=-0.2), _rate_below(1)] | None = None
    staging: StagingSpec = Field(default_factory=StagingSpec)
    weights: dict[str, Fraction] = Field(default_factory=lambda: {BASE: 1.0})
    # After a macro path, its last rates return to the tape's in a straight line over this many years.
    reversion_years: Annotated[Whole, Field(ge=0, le=30)] = 0
    # In years, for overdrafts and loans past their maturity.
    shortest_life: Annotated[Number, Field(ge=0, le=30)] = 0.0
    # Whether an excess of provisions on defaulted rows may cover the others' IRB expected loss.
    offset_defaulted: bool = True

    @field_validator("weights")
    @classmethod
    def _check_sum(cls, weights: dict[str, float]) -> dict[str, float]:
        if abs((total := math.fsum(weights.values())) - 1) > _WEIGHT_ROUNDING:
            raise ValueError(f"the weights add up to {100 * total:g}%: make that 100%")
        return weights

    def weight(self, scenario: str) -> float:
        return self.weights.get(scenario, 0.0) / math.fsum(self.weights.values())
