"""The tables that a run file names beside the tape, once they are read. A store keeps them in this form."""

import hashlib
import json
from collections.abc import Mapping
from typing import Annotated, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field

from creditdist.errors import Fault


class _Table(BaseModel):
    model_config = ConfigDict(frozen=True, ser_json_inf_nan="constants", defer_build=True)

    sha256: str


class Lookup(_Table):
    """A number for each label: a rating scale, exchange rates or asset correlations."""

    kind: Literal["lookup"] = "lookup"
    values: dict[str, float]


class Matrix(_Table):
    kind: Literal["matrix"] = "matrix"
    labels: list[str]
    values: list[list[float]]


class Weights(_Table):
    """Obligors' weights on factors. `obligor` and `factor` give each `weight` its place in the two lists."""

    kind: Literal["weights"] = "weights"
    file: str
    obligors: list[str]
    # Where each obligor first stands in the file.
    rows: list[int]
    factors: list[str]
    obligor: list[int]
    factor: list[int]
    weight: list[float]
    notes: list[str]


class ByObligor(_Table):
    """A number for each obligor's id."""

    kind: Literal["by_obligor"] = "by_obligor"
    file: str
    values: dict[str, float]


class MacroSeries(BaseModel):
    """A variable by quarter, numbered 4 × year + 0 to 3, under the table's own `heading`.

    `labels` has, by the tape's column, the spellings of the label that the figures are for. `yearly` is what
    the way of writing the dates shows, and `last_actual` the last date marked as history. `faults` count only
    if a row of the tape follows these figures.
    """

    model_config = _Table.model_config

    heading: str
    labels: dict[str, list[str]] = {}
    values: dict[int, float] = {}
    yearly: bool | None = None
    last_actual: int | None = None
    faults: list[Fault] = []


class MacroTable(_Table):
    """Each wanted variable's series. One that has none has `faults`.

    Format 2 has `values` in place of `series`, and every fault in `faults`.
    """

    kind: Literal["macro"] = "macro"
    file: str
    series: dict[str, list[MacroSeries]] = {}
    values: dict[str, dict[int, float]] = {}
    faults: dict[str, list[Fault]]
    notes: list[str]

    def series_of(self, variable: str) -> list[MacroSeries]:
        if variable in self.values and variable not in self.faults:
            return [MacroSeries(heading=variable, values=self.values[variable])]
        return self.series.get(variable, [])


class ParameterTable(_Table):
    """A bank's stage parameters. Each list is by row, and `labels` has one for each of `segment_by`."""

    kind: Literal["parameters"] = "parameters"
    file: str
    rows: list[int]
    years: list[int]
    labels: list[list[str]]
    values: dict[str, list[float]]
    notes: list[str]


class Transitions(_Table):
    """A one-year matrix. `rows` are by grade, best first, and then by grade reached, with default last."""

    kind: Literal["transitions"] = "transitions"
    file: str
    grades: list[str]
    rows: list[list[float]]
    notes: list[str] = []


class Curves(_Table):
    """`rates` are by a matrix's grade, for 1, 2, … years. They end after `years`, or never if that is None.

    `spreads` are known only where each grade has one.
    """

    kind: Literal["curves"] = "curves"
    file: str | None
    rates: list[list[float]]
    spreads: list[float] | None
    years: float | None
    notes: list[str]


SideTable = Annotated[
    Lookup | Matrix | Weights | ByObligor | MacroTable | ParameterTable | Transitions | Curves,
    Field(discriminator="kind"),
]
# By their keys in the run file.
SideTables = Mapping[
    str, Lookup | Matrix | Weights | ByObligor | MacroTable | ParameterTable | Transitions | Curves
]

Kind = TypeVar("Kind", bound=_Table)


def digest(content: object) -> str:
    """The SHA-256 of a table that comes from no file."""
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def table_at(tables: SideTables, key: str, kind: type[Kind]) -> Kind:
    table = tables[key]
    assert isinstance(table, kind)
    return table
