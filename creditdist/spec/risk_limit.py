"""A limit on a run's figures, in a run file or a schedules file."""

from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from creditdist.arguments import CROSS
from creditdist.errors import suggest
from creditdist.spec.base import Number, Section
from creditdist.spec.confidence import ConfidenceLevel
from creditdist.spec.scenario import BASE
from creditdist.variables import CUBE, WITH_HYBRID

ALL_SCENARIOS = "all"
CHANGE = "_change"

_NO_AMOUNTS = ("stress_mode", *WITH_HYBRID)
_WHOLE = {
    name: each.dims for name, each in CUBE.items() if "step" not in each.dims and name not in _NO_AMOUNTS
}
_BY_SECTOR = {name: dims for name, dims in _WHOLE.items() if "sector" in dims}
_BY_LABEL = _BY_SECTOR | {name + CHANGE: dims for name, dims in _BY_SECTOR.items()}


class Limit(Section):
    """Without `by` it bounds the book's figure; with `by`, each label's, or that of the one `label`.

    `sector: X` is short for `by: sector, label: X`. `max_share` is a share of the book's total of the figure,
    and `max_change` one of the previous scheduled run's figure.
    """

    figure: str
    scenario: str = BASE
    sector: str | None = None
    confidence: ConfidenceLevel | None = None
    max: Number | None = None
    max_change: Annotated[Number, Field(ge=0)] | None = None
    by: str | None = None
    label: str | None = None
    max_share: Annotated[Number, Field(ge=0)] | None = None

    @field_validator("by", "label", mode="before")
    @classmethod
    def _as_text(cls, value: Any) -> Any:
        """Lists are joined, as the columns and the labels of a cross-table are."""
        if isinstance(value, list | tuple) and value:
            return CROSS.join(map(str, value))
        return str(value) if isinstance(value, bool) else value

    @field_validator("max_share")
    @classmethod
    def _check_share(cls, share: float | None) -> float | None:
        if share is not None and share > 1:
            fix = f"write {share:g}% or {share / 100:g}" if share <= 100 else "give an amount as `max`"
            raise ValueError(f"a share of {share:g} is {100 * share:,.10g}% of the book: {fix}")
        return share

    @model_validator(mode="before")
    @classmethod
    def _no_percent_as_amount(cls, entry: Any) -> Any:
        if isinstance(entry, dict) and entry.get("by") and str(entry.get("max")).endswith("%"):
            raise ValueError(f"`max` is an amount: write `max_share: {entry['max']}`")
        return entry

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.sector is not None and (self.by, self.label) != (None, None):
            raise ValueError("`sector` is short for `by: sector` with a `label`: give one or the other")
        if self.label is not None and self.by is None:
            raise ValueError(f"the label {self.label!r} has no column: name it in `by`")
        self._check_figure()
        if self.max is None and self.max_share is None and self.max_change is None:
            raise ValueError("the limit has no bound: give `max`, `max_share` or `max_change`")
        if self.max_share is not None and self.column is None:
            raise ValueError("the whole book's share is always 100%: add `by`, such as `by: sector`")
        if self.max_share is not None and (self.is_standalone or self.figure.endswith(CHANGE)):
            raise ValueError(f"{self.figure} is no part of a total, so it has no share: give `max`")
        return self

    def _check_figure(self) -> None:
        figure, known = self.figure, _WHOLE if self.column is None else _BY_LABEL
        if figure not in known and figure in _WHOLE:
            part = figure.removeprefix("total_")
            fix = f"use {part}" if part in known else "name another figure"
            key = "sector" if self.by is None else "by"
            raise ValueError(
                f"{figure} is the whole book's, and has no {self.column}: {fix}, or drop `{key}`"
            )
        if figure not in known and figure in _BY_LABEL:
            raise ValueError(f"{figure} is given only by label: add `by`, such as `by: sector`")
        if figure not in known:
            raise ValueError(f"the cube has no figure {figure!r}: {suggest(figure, known)}")
        if self.confidence is not None and not self.has_confidence:
            raise ValueError(f"{figure} has no confidence: leave `confidence` out, or name another figure")
        if self.is_standalone and self.column is None:
            raise ValueError("stand-alone figures do not add up: name a `sector`, or add `by`")

    @property
    def column(self) -> str | None:
        return self.by if self.sector is None else "sector"

    @property
    def only_label(self) -> str | None:
        return self.label if self.sector is None else self.sector

    @property
    def is_standalone(self) -> bool:
        return self.figure.startswith("standalone")

    @property
    def has_confidence(self) -> bool:
        return "confidence" in (_WHOLE | _BY_LABEL)[self.figure]

    def scenarios_among(self, names: list[str]) -> list[str]:
        """A scenario that is itself named `all` goes first."""
        return names if self.scenario == ALL_SCENARIOS and self.scenario not in names else [self.scenario]

    def __str__(self) -> str:
        level = "" if self.confidence is None else f" at {100 * self.confidence:.10g}%"
        part = f" of {self.only_label}" if self.only_label else f" by {self.by}" if self.by else ""
        return f"{self.figure}{level}{part} in {self.scenario}"
