"""The whole run file."""

import datetime
from collections import Counter
from collections.abc import Iterable
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    field_validator,
    model_validator,
)

from creditdist.errors import Fault, raise_faults, suggest
from creditdist.spec import limits
from creditdist.spec.base import Section
from creditdist.spec.confidence import ConfidenceLevel
from creditdist.spec.creditriskplus import CreditRiskPlusSpec
from creditdist.spec.mitigation import MitigationSpec
from creditdist.spec.model import ModelSpec
from creditdist.spec.portfolio import PortfolioSpec
from creditdist.spec.provisions import ProvisionsSpec
from creditdist.spec.regulation import RegulationSpec
from creditdist.spec.risk_limit import Limit
from creditdist.spec.scenario import BASE, ScenarioSpec
from creditdist.spec.shock import listed
from creditdist.spec.simulation import SimulationSpec

BRIDGE_CONFIDENCE = 0.999


Confidence = Annotated[
    tuple[ConfidenceLevel, ...],
    Field(min_length=1, max_length=limits.CONFIDENCE_LEVELS),
    BeforeValidator(lambda value: [value] if isinstance(value, str | int | float) else value),
    AfterValidator(lambda levels: tuple(sorted(set(levels)))),
]
Bridge = Annotated[
    Annotated[bool, Tag("<flag>")] | Annotated[tuple[str, ...], Tag("<list>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list | tuple) else "<flag>"),
]
Limits = Annotated[tuple[Limit, ...], BeforeValidator(listed), Field(max_length=limits.RISK_LIMITS)]


class RunSpec(Section):
    # The reporting date, from which maturity dates count.
    as_of: datetime.date | None = None
    portfolio: PortfolioSpec
    model: ModelSpec = Field(default_factory=ModelSpec)
    mitigation: MitigationSpec = Field(default_factory=MitigationSpec)
    # Tape columns to give results by, beside sector.
    dimensions: Annotated[tuple[str, ...], BeforeValidator(listed), Field(max_length=limits.DIMENSIONS)] = ()
    simulation: SimulationSpec = Field(default_factory=SimulationSpec)
    confidence: Confidence = (0.99, 0.999, 0.9997)
    regulation: RegulationSpec = Field(default_factory=RegulationSpec)
    scenarios: Annotated[tuple[ScenarioSpec, ...], Field(max_length=limits.SCENARIOS)] = ()
    # For which scenarios IRB capital is bridged to economic capital: all, none, or those named.
    bridge: Bridge = False
    limits: Limits = ()
    provisions: ProvisionsSpec | None = None
    creditriskplus: CreditRiskPlusSpec | None = None

    @field_validator("provisions", "creditriskplus", mode="before")
    @classmethod
    def _switch(cls, value: Any) -> Any:
        return ({} if value else None) if isinstance(value, bool) else value

    @field_validator("as_of", mode="before")
    @classmethod
    def _no_timestamp(cls, value: Any) -> Any:
        """The schema would take 20261231 for seconds since 1970."""
        if isinstance(value, int | float) or (isinstance(value, str) and value.isdecimal()):
            raise ValueError(f"{value} is not a date: write it as 2026-12-31")
        return value

    @model_validator(mode="after")
    def _check_scenarios(self) -> Self:
        names = self.scenario_names
        for name, times in Counter(name.casefold() for name in names).items():
            if times > 1:
                note = ", which always runs first" if name == BASE else ""
                raise ValueError(f"two scenarios are named {name!r}{note}: give each a name of its own")
        if self.simulation.trial_budget * len(names) > limits.TRIALS_TIMES_SCENARIOS:
            size = f"{self.simulation.trial_budget:,} trials × {len(names):,} scenarios"
            raise ValueError(f"{size} pass the limit of {limits.TRIALS_TIMES_SCENARIOS:,}: set fewer trials")
        for name in self.bridged_names:
            if name not in names:
                raise ValueError(f"the bridge names {name!r}, which is no scenario: {suggest(name, names)}")
        if self.bridge and BRIDGE_CONFIDENCE not in self.confidence:
            raise ValueError("the bridge is drawn at 99.9%: add 0.999 to `confidence`")
        return self

    @property
    def scenario_names(self) -> list[str]:
        return [BASE, *(scenario.name for scenario in self.scenarios)]

    def require_scenarios(self, names: Iterable[str], key: str | None = None) -> None:
        known = self.scenario_names
        raise_faults(
            Fault(f"the run has no scenario named {name!r}", suggest(name, known), key=key)
            for name in names
            if name not in known
        )

    @property
    def bridged_names(self) -> list[str]:
        return self.scenario_names if self.bridge is True else list(self.bridge or ())
