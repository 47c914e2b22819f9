"""The run file's `simulation` section."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from creditdist.spec import limits
from creditdist.spec.base import Fraction, Number, Section, Whole

_DEFAULT_TRIALS = 2**17
_DEFAULT_TRIALS_WITH_PRECISION = 2**22


def _without_separators(value: Any) -> Any:
    """`100.000` would otherwise pass for a hundred."""
    if isinstance(value, str) and re.fullmatch(r"\d{1,3}([., ']\d{3})+", value):
        raise ValueError(f"{value} has a thousands separator: write {re.sub('[^0-9]', '_', value)}")
    return value


class SimulationSpec(Section):
    method: Literal["exact", "hybrid"] = "exact"
    trials: Annotated[Whole, Field(ge=1, le=limits.TRIALS), BeforeValidator(_without_separators)] | None = (
        None
    )
    precision: Annotated[Fraction, Field(gt=0, lt=1)] | None = None
    sampler: Literal["auto", "plain", "importance", "importance-qmc"] = "auto"
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 1
    points: Literal["sobol", "halton"] | None = None
    # Replaces the tuned mixture: every trial's first principal factor is moved by this much.
    shift: Annotated[Number, Field(ge=-6, le=0)] | None = None

    @model_validator(mode="after")
    def _check_sampler(self) -> Self:
        if self.points is not None and not self.quasi_random:
            raise ValueError(f"the {self.sampler} sampler has no `points`: set `sampler: importance-qmc`")
        if self.shift is not None and self.sampler == "plain":
            raise ValueError("the plain sampler has no `shift`: set `sampler: importance`")
        return self

    @property
    def quasi_random(self) -> bool:
        return self.sampler in ("auto", "importance-qmc")

    @property
    def trial_budget(self) -> int:
        return self.trials or (_DEFAULT_TRIALS_WITH_PRECISION if self.precision else _DEFAULT_TRIALS)
