"""A scenario's `macro`: paths of macro variables, the satellite that reads them, and the bank's capital."""

import datetime
import os
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Field, Tag, ValidationInfo

from creditdist.spec.base import Fraction, Number, Section, Whole, form_of, resolve_location
from creditdist.spec.library import satellite_files
from creditdist.spec.macro_files import MacroFiles
from creditdist.spec.satellite import AssetClass, SatelliteSpec
from creditdist.spec.shock import listed


def _name_or_location(value: Any, info: ValidationInfo) -> Any:
    is_file = isinstance(value, str | os.PathLike) and os.fspath(value) not in satellite_files()
    return resolve_location(value, info) if is_file else value


def _no_rate(value: Any) -> Any:
    if isinstance(value, str) and "%" in value:
        raise ValueError(f"{value} is a rate, not an amount: write it in the tape's units")
    return value


Satellite = Annotated[
    Annotated[SatelliteSpec, Tag("<mapping>")]
    | Annotated[str, BeforeValidator(_name_or_location), Tag("<file>")],
    Discriminator(lambda value: "<mapping>" if isinstance(value, Mapping | SatelliteSpec) else "<file>"),
]
Date = Annotated[
    str, BeforeValidator(lambda value: str(value) if isinstance(value, datetime.date) else value)
]
_Money = Annotated[Number, BeforeValidator(_no_rate)]
_Amount = Annotated[_Money, Field(ge=0)]
_Income = Annotated[
    Annotated[_Money, Tag("<number>")] | Annotated[tuple[_Money, ...], Tag("<list>")],
    Discriminator(lambda value: "<list>" if form_of(value) == "<list>" else "<number>"),
]


class CapitalSpec(Section):
    """Amounts are in the tape's units."""

    starting: Annotated[_Money, Field(gt=0)]
    # One amount for every quarter, or one for each.
    quarterly_pre_provision_income: _Income = 0.0
    market_rwa: _Amount = 0.0
    operational_rwa: _Amount = 0.0
    credit_rwa: Literal["irb", "standardised"] = "irb"
    hurdle: Fraction = 0.045


class MacroSpec(MacroFiles):
    # The first quarter of the scenario, in a table that also holds the history.
    start: Date | None = None
    quarters: Annotated[Whole, Field(ge=4)] | None = None
    satellite: Satellite = "us-banks"
    # Segments by sector and by asset class, laid over the satellite's own asset classes.
    segments: dict[str, str] = Field(default_factory=dict)
    asset_classes: dict[AssetClass, str] = Field(default_factory=dict)
    # What the tape's PDs stand for: a mean over the cycle, or the last quarter before the scenario.
    anchor: Literal["long-run", "start"] = "long-run"
    lgd: Literal["frye-jacobs", "fixed"] = "frye-jacobs"
    # The first quarter of each year whose capital goes in the cube; by default, of the worst year.
    at: Annotated[tuple[Date, ...], BeforeValidator(listed)] = ()
    capital: CapitalSpec | None = None
