"""A scenario entry's `sweep`: lists of values, whose combinations each become a scenario."""

import itertools
import math
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from creditdist.spec.base import Number, Section
from creditdist.spec.shock import SHOCKED_COLUMNS, Condition, NotchCount, distinct_currencies, listed

_FACTOR_CORRELATION = "factor_correlation"
# Followed by a currency.
FX_AXIS = "fx "
# Followed by a grade.
SPREAD_AXIS = "credit_spreads "
# The parts of a scenario that have an operation for each label.
LABELLED = {"fx": FX_AXIS, "credit_spreads": SPREAD_AXIS}
_SIGNS = {"notches": "{:+.10g}", "multiply": "×{:.10g}", "add": "{:+.10g}", "set": "={:.10g}", "": "={:.10g}"}


def split_axis(axis: str) -> tuple[str, str]:
    """The input that an axis moves, and the operation, which is empty where values are set outright."""
    name, _, operation = axis.rpartition(".")
    return (name, operation) if name else (axis, "")


def _distinct(values: tuple[float, ...]) -> tuple[float, ...]:
    if not values or len(set(values)) < len(values):
        raise ValueError("a sweep's list is empty or repeats a value: list each value once")
    return values


_AS_LIST, _DISTINCT = BeforeValidator(listed), AfterValidator(_distinct)
_Values = Annotated[tuple[Number, ...], _AS_LIST, _DISTINCT]
_Sizes = Annotated[tuple[Annotated[Number, Field(ge=0)], ...], _AS_LIST, _DISTINCT]
_Correlations = Annotated[tuple[Annotated[Number, Field(ge=-1, le=1)], ...], _AS_LIST, _DISTINCT]


class Axis(Section):
    multiply: _Sizes | None = None
    add: _Values | None = None
    set: _Sizes | None = None

    @model_validator(mode="after")
    def _check_one(self) -> Self:
        if [self.multiply, self.add, self.set].count(None) != 2:
            raise ValueError("an axis is exactly one of multiply, add and set: keep one")
        return self


class NotchAxis(Section):
    notches: Annotated[tuple[NotchCount, ...], _AS_LIST, _DISTINCT]


class Sweep(Section):
    design: Literal["grid", "one-at-a-time"] = "grid"
    where: dict[str, Condition] = Field(default_factory=dict)
    pd: Axis | None = None
    lgd: Axis | None = None
    ead: Axis | None = None
    asset_correlation: Axis | None = None
    rating: NotchAxis | None = None
    collateral_value: Axis | None = None
    ccf: Axis | None = None
    fx: Annotated[dict[str, Axis], AfterValidator(distinct_currencies)] = Field(default_factory=dict)
    credit_spreads: dict[str, Axis] = Field(default_factory=dict)
    factor_correlation: _Correlations | None = None

    @model_validator(mode="after")
    def _check_axes(self) -> Self:
        if not self.axes:
            choices = ", ".join((*SHOCKED_COLUMNS, *LABELLED, _FACTOR_CORRELATION))
            raise ValueError(f"the sweep varies nothing: give it one of {choices}")
        if self.where and not any(getattr(self, column) for column in SHOCKED_COLUMNS):
            swept = next((part for part in LABELLED if getattr(self, part)), _FACTOR_CORRELATION)
            raise ValueError(f"{swept} belongs to the whole book: remove `where`")
        return self

    @property
    def axes(self) -> dict[str, tuple[float, ...]]:
        inputs = {column: getattr(self, column) for column in SHOCKED_COLUMNS}
        for part, prefix in LABELLED.items():
            inputs |= {prefix + label: axis for label, axis in getattr(self, part).items()}
        axes = {
            f"{name}.{operation}": values
            for name, axis in inputs.items()
            for operation, values in axis or ()
            if values
        }
        return axes | ({_FACTOR_CORRELATION: self.factor_correlation} if self.factor_correlation else {})

    @property
    def size(self) -> int:
        lengths = [len(values) for values in self.axes.values()]
        return math.prod(lengths) if self.design == "grid" else sum(lengths)

    def scenarios(self, common: dict[str, Any]) -> Iterator[dict[str, Any]]:
        """Each point's keys, laid over those that all points have in `common`."""
        for point in self._points():
            own, operations, labels = {}, {}, []
            labelled = {part: dict(common[part]) for part in LABELLED}
            for axis, value in point.items():
                column, operation = split_axis(axis)
                labels.append(f"{column} {_SIGNS[operation].format(value)}")
                part, _, label = column.partition(" ")
                if part in labelled:
                    labelled[part][label] = {operation: value}
                elif operation:
                    operations[column] = {operation: value}
                else:
                    own[column] = value
            shocks = [{"where": self.where, **operations}] if operations else []
            yield {
                **common,
                **own,
                **labelled,
                "name": f"{common['name']}: {', '.join(labels)}",
                "shocks": [*common["shocks"], *shocks],
                "sweep_point": {"sweep": common["name"], "coordinates": point},
            }

    def _points(self) -> Iterator[dict[str, float]]:
        axes = self.axes
        if self.design == "grid":
            return (dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()))
        return ({axis: value} for axis, values in axes.items() for value in values)
