"""The run file's `creditriskplus` section. It changes no simulated figure."""

from typing import Annotated, Literal

from pydantic import Field

from creditdist.spec.base import Number, Section


class CreditRiskPlusSpec(Section):
    # Whether the sectors follow `model.factor_correlation`.
    sectors: Literal["correlated", "independent"] = "correlated"
    # The factor that stands for the specific sector; by default the one named `specific`, if there is one.
    specific: str | None = None
    # The share of every obligor's PD that no sector moves.
    specific_share: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    # What an obligor counts by in its sector's volatility: its expected defaults, or its expected loss.
    weighting: Literal["defaults", "loss"] = "defaults"
    unit: Annotated[Number, Field(gt=0)] | None = None
    conventions: Literal["exact", "workbook"] = "exact"
