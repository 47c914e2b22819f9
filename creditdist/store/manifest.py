"""What a run simulated, and its figures that need no simulation. With the blocks, that gives the cube."""

from collections.abc import Sequence
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from creditdist.risk.sample import Axes, Axis, sector_axes
from creditdist.scenarios.case import StressMode
from creditdist.simulation.hybrid.simulator import Hybrid
from creditdist.simulation.migration.simulator import further_totals
from creditdist.simulation.plan import Plan
from creditdist.simulation.schedule import Schedule
from creditdist.store.backend import Store

_BLOB = "plan/manifest"
ESTIMATORS = 2


class Entry(BaseModel):
    """Stored as JSON, so the fields' names are part of the format."""

    model_config = ConfigDict(frozen=True, ser_json_inf_nan="constants", defer_build=True)


class HybridFigures(Entry):
    """`bias_bounds` is by level. `named` counts the obligors that are drawn one by one, unless all are."""

    bias_bounds: list[float]
    named: int | None

    @classmethod
    def of(cls, plan: Plan) -> "HybridFigures | None":
        named = len(plan.simulator.obligors) if isinstance(plan.simulator, Hybrid) else None
        return cls(bias_bounds=list(plan.bias_bounds), named=named) if plan.bias_bounds else None


class Simulation(Entry):
    """One book under one model: a scenario, or a rung of its bridge."""

    name: str
    plan_hash: str
    expected_loss: float
    # Where it was planned. In format 1, that is where the whole run's attributes say.
    origin: dict[str, Any] | None = None
    # Only where the run asks for that method.
    hybrid: HybridFigures | None = None


class Rung(Entry):
    """A level of capital on the way from IRB to EC: a known amount, or the EC of a simulation."""

    amount: float = 0.0
    simulation: int | None = None
    # The step that leads to it. Earlier releases stored none.
    step: str | None = None


class Scenario(Entry):
    name: str
    mode: StressMode
    simulation: int
    # The cube's variables that need no simulation, as a number or a number for each sector.
    figures: dict[str, float | list[float]]
    # Those by sector again, for each label of each further dimension.
    by: dict[str, dict[str, list[float]]] = Field(default_factory=dict)
    # The group `horizons`' figures that need no simulation, for each year.
    by_year: dict[str, list[float]] = Field(default_factory=dict)
    # The group `migration`: by grade at the start, and by grade then default at the horizon.
    expected_exposure: list[list[float]] = Field(default_factory=list)
    bridge: list[Rung]
    # EL by the size of a default, against which the trials are checked.
    loss_by_size: Sequence[tuple[float, float]] = ()
    # Which estimators its figures are from. 1 is creditdist 0.1's, whose errors by sector were too small.
    estimators: int = 1
    # Where it was reduced, if not where the whole run's attributes say.
    origin: dict[str, Any] | None = None


class Labelled(Entry):
    """What a run's results are labelled by."""

    schedule: Schedule
    confidence: list[float]
    sectors: list[str]
    # Each further dimension's labels.
    dimensions: dict[str, list[str]] = Field(default_factory=dict)
    # Only with `model.horizon`, and with migration.
    years: int | None = None
    grades: list[str] = Field(default_factory=list)

    @property
    def axes(self) -> Axes:
        return sector_axes(self.sectors)

    @property
    def labels(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in Labelled.model_fields}

    @property
    def scenario_margins(self) -> Axes:
        """Those of a scenario's own simulation: each dimension, then any further totals. A rung has none."""
        margins = [Axis(name, tuple(labels)) for name, labels in self.dimensions.items()]
        totals = further_totals(self.years or 1, bool(self.grades))
        return (*margins, *[Axis("total", tuple(totals))] * bool(totals))


class Manifest(Labelled):
    scenarios: list[Scenario]
    simulations: list[Simulation]
    # The cube's root attributes.
    attributes: dict[str, Any]

    def margins(self, simulation: int) -> Axes:
        return self.scenario_margins if any(each.simulation == simulation for each in self.scenarios) else ()

    def write(self, store: Store) -> None:
        store.write_blob(
            _BLOB, self.model_dump_json().encode(), "The run's scenarios and simulations, as JSON"
        )

    @classmethod
    def read(cls, store: Store) -> "Manifest":
        with store.reading(_BLOB):
            return cls.model_validate_json(store.read_blob(_BLOB))

    @classmethod
    def is_in(cls, store: Store) -> bool:
        return store.has_blob(_BLOB)
