"""A scenario's `macro`: paths of macro variables, the satellite that reads them, and the bank's capital."""

import datetime
import os
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, ValidationInfo, model_validator

from creditdist.spec.base import Whole, resolve_location
from creditdist.spec.capital import CapitalSpec
from creditdist.spec.frameworks import (
    FRAMEWORKS,
    QUARTERS_A_YEAR,
    FrameworkName,
    ParameterFile,
    StageTransitions,
)
from creditdist.spec.library import US_BANKS, satellite_files
from creditdist.spec.macro_files import MacroFiles
from creditdist.spec.satellite import AssetClass, SatelliteSpec
from creditdist.spec.shock import listed


def _name_or_location(value: Any, info: ValidationInfo) -> Any:
    # The default is in every stored run file, and must read back as it is even where the library is missing.
    is_file = isinstance(value, str | os.PathLike) and os.fspath(value) not in (US_BANKS, *satellite_files())
    return resolve_location(value, info) if is_file else value


Satellite = Annotated[
    Annotated[SatelliteSpec, Tag("<mapping>")]
    | Annotated[str, BeforeValidator(_name_or_location), Tag("<file>")],
    Discriminator(lambda value: "<mapping>" if isinstance(value, Mapping | SatelliteSpec) else "<file>"),
]
Date = Annotated[
    str, BeforeValidator(lambda value: str(value) if isinstance(value, datetime.date) else value)
]
# What a scenario with `parameters` may have.
_BESIDE_PARAMETERS = {
    *("framework", "parameters", "baseline", "segment_by", "stage_transitions"),
    *("start", "quarters", "at", "capital"),
}


class MacroSpec(MacroFiles):
    framework: FrameworkName | None = None
    # The bank's own stage parameters, in the place of a path and a satellite; and those that they return to.
    parameters: ParameterFile | None = None
    baseline: ParameterFile | None = None
    stage_transitions: StageTransitions | None = None
    # The first quarter of the scenario, in a table that also holds the history.
    start: Date | None = None
    quarters: Annotated[Whole, Field(ge=4)] | None = None
    satellite: Satellite = US_BANKS
    # Segments by sector and by asset class, laid over the satellite's own asset classes.
    segments: dict[str, str] = Field(default_factory=dict)
    asset_classes: dict[AssetClass, str] = Field(default_factory=dict)
    # What the tape's PDs stand for: a mean over the cycle, or the last quarter before the scenario.
    anchor: Literal["long-run", "start"] = "long-run"
    lgd: Literal["frye-jacobs", "fixed"] = "frye-jacobs"
    # The first quarter of each year whose capital goes in the cube; by default, of the worst year.
    at: Annotated[tuple[Date, ...], BeforeValidator(listed)] = ()
    capital: CapitalSpec | None = None

    @model_validator(mode="before")
    @classmethod
    def _with_conventions(cls, value: Any) -> Any:
        if not isinstance(value, Mapping):
            return value
        framework, capital = value.get("framework"), value.get("capital")
        if (
            framework in ("eba", "boe")
            and value.get("path")
            and not (value.get("satellite") or value.get("parameters"))
        ):
            raise ValueError(
                f"no satellite is shipped for {framework}: name one in `satellite`, or give `parameters`"
            )
        if framework != "fed":
            return value
        if isinstance(capital, CapitalSpec):
            capital = capital.model_dump(exclude_unset=True)
        if isinstance(capital, Mapping):
            capital = {"credit_rwa": "standardised", **capital}
        return {"satellite": "fed-supervisory", **value, "capital": capital}

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        staged = [name for name in ("parameters", "baseline", "stage_transitions") if getattr(self, name)]
        if staged and not self.is_staged:
            raise ValueError(f"`{staged[0]}` is for a projection of stages: set `framework` to eba or boe")
        if self.parameters is None:
            if self.path is None:
                raise ValueError(
                    "`path` is missing: name the scenario's table" + ", or give `parameters`" * self.is_staged
                )
            if self.baseline:
                raise ValueError(
                    "`baseline` goes with `parameters`: remove it, and the rates return to the tape's"
                )
        elif unread := sorted(self.model_dump(exclude_defaults=True).keys() - _BESIDE_PARAMETERS):
            raise ValueError(
                f"`{unread[0]}` has no effect beside `parameters`: remove it, or if it describes that table,"
                " write `parameters: {path: FILE, KEY: VALUE}`"
            )
        return self

    @model_validator(mode="after")
    def _check_framework(self) -> Self:
        capital = self.capital
        if self.framework is None:
            if capital and capital.framework_keys:
                raise ValueError(
                    f"only a framework reads capital.{capital.framework_keys[0]}: set `framework`"
                )
            return self
        if self.is_staged and self.horizon % QUARTERS_A_YEAR:
            raise ValueError(
                f"`framework: {self.framework}` projects whole years: give `quarters` a multiple of 4"
            )
        if capital:
            capital.check_lengths(self.horizon)
        if capital and not self.is_staged:
            if capital.credit_rwa == "irb":
                raise ValueError("the Fed's ratio is on standardised RWA: remove capital.credit_rwa")
            if capital.payout_ratio is not None:
                raise ValueError(
                    "the Fed's buffer takes planned amounts: give quarterly_dividends, not payout_ratio"
                )
        return self

    @property
    def is_staged(self) -> bool:
        return self.framework is not None and FRAMEWORKS[self.framework].staged

    @property
    def horizon(self) -> int:
        """The quarters that its framework projects. Under the Fed's, `quarters` only limits those read."""
        assert self.framework
        return (self.is_staged and self.quarters) or FRAMEWORKS[self.framework].quarters
