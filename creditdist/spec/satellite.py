"""A satellite model: for each segment, Φ⁻¹(annual rate) = intercept + Σ coefficient × term."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from creditdist.basel.rule_set import ASSET_CLASSES
from creditdist.errors import suggest
from creditdist.spec.base import Fraction, Number, Redacted, Section, Whole

# In a mapping to segments, the value for rows that the scenario leaves alone.
NO_SEGMENT = "none"
_MOST_QUARTERS = 80


def _known_class(name: str) -> str:
    if name not in ASSET_CLASSES:
        raise ValueError(f"{name!r} is not an asset class: {suggest(name, ASSET_CLASSES)}")
    return name


AssetClass = Annotated[str, AfterValidator(_known_class)]
# Growth is in per cent: on the quarter before, that compounded to a year, or on a year before.
Form = Literal["level", "quarterly growth", "annualised growth", "year-on-year growth"]
_Share = Annotated[Fraction, Field(gt=0, lt=1)]


class Driver(Section):
    """A macro variable, less the one in `minus`, transformed over `over` quarters and then lagged.

    `change` is the difference, `growth` 100 times the difference of logarithms, and `mean` the moving mean.
    """

    variable: str
    minus: str | None = None
    transform: Literal["level", "change", "growth", "mean"] = "level"
    over: Annotated[Whole, Field(ge=1, le=_MOST_QUARTERS)] = 1
    lag: Annotated[Whole, Field(ge=0, le=_MOST_QUARTERS)] = 0

    @model_validator(mode="after")
    def _check_over(self) -> Self:
        if self.transform == "level" and self.over != 1:
            raise ValueError("a level has no `over`: set `transform` to change, growth or mean")
        return self

    @property
    def variables(self) -> list[str]:
        return [self.variable] if self.minus is None else [self.variable, self.minus]

    @property
    def reach(self) -> int:
        """How many earlier quarters it needs."""
        return self.lag + self.over - (self.transform in ("level", "mean"))

    @property
    def label(self) -> str:
        series = " - ".join(self.variables)
        text = series if self.transform == "level" else f"{self.transform}({series}, {self.over})"
        return f"{text} lag {self.lag}" if self.lag else text


def variables_of(drivers: Iterable[Driver]) -> list[str]:
    return list(dict.fromkeys(name for driver in drivers for name in driver.variables))


class Term(Driver):
    coefficient: Number
    standard_error: Number | None = None
    # The least and greatest value that the fit saw. A scenario that leaves them is warned of.
    fitted_range: tuple[Number, Number] | None = None


class Segment(Section):
    """`long_run_rate` and `correlation` are the mean and the asset correlation of the segment's own rate."""

    asset_classes: tuple[AssetClass, ...] = ()
    long_run_rate: _Share
    correlation: _Share
    intercept: Number
    terms: Annotated[tuple[Term, ...], Field(min_length=1)]
    # The fit's sample and back-test, for the reader. The projection does not use them.
    fit: dict[str, Any] = Field(default_factory=dict)


class SatelliteSpec(Section):
    description: str | None = None
    command: Redacted | None = None
    # The supervisor whose published results it was fitted to. It is then no forecast of real losses.
    imitates: str | None = None
    # The form that the fit saw each variable in, to which a scenario's figures are converted.
    fitted_as: dict[str, Form] = Field(default_factory=dict)
    segments: Annotated[dict[str, Segment], Field(min_length=1)]

    @property
    def variables(self) -> list[str]:
        return variables_of(term for segment in self.segments.values() for term in segment.terms)

    @property
    def digest(self) -> str:
        """Tells it from other satellites once it is written into a run file, where it has no name."""
        segments = self.model_dump(mode="json")["segments"]
        return hashlib.sha256(json.dumps([segments, self.imitates], sort_keys=True).encode()).hexdigest()

    @model_validator(mode="after")
    def _check_segments(self) -> Self:
        names = Counter(name.strip().casefold() for name in (*self.segments, NO_SEGMENT))
        classes = Counter(name for segment in self.segments.values() for name in set(segment.asset_classes))
        if taken := [name for name, times in names.items() if times > 1]:
            raise ValueError(f"the segment name {taken[0]!r} is taken: use another")
        if shared := [name for name, times in classes.items() if times > 1]:
            raise ValueError(f"two segments have the asset class {shared[0]!r}: keep it in one")
        if unknown := [name for name in self.fitted_as if name not in self.variables]:
            raise ValueError(f"no term has {unknown[0]!r}: {suggest(unknown[0], self.variables)}")
        return self
