"""A scenario's contributions, rolled up by a column of its book and kept in the store."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from creditdist.arrays import Floats, Ints
from creditdist.attribution.facility_capital import MEASURES, FacilityCapital
from creditdist.book.book import Book
from creditdist.book.grouping import Grouping
from creditdist.scenarios.case import Case
from creditdist.store.blocks import StoredSimulation
from creditdist.store.kept import Keeper, key_part
from creditdist.store.long_tables import long_table
from creditdist.store.stored_run import StoredRun
from creditdist.variables import CONTRIBUTIONS, described

# In the store the groups run along `group`, and their details have this prefix, so that no tape column can
# clash with a dimension of the cube.
DETAIL = "group_"


@dataclass(frozen=True)
class Simulated:
    """A scenario once it is reduced. `by_facility` reads its `facilities`, and `figures` are the cube's.

    Groups are formed on the `base` book, so that they are the same in every scenario.
    """

    by_facility: Callable[[str], Floats]
    base: Book
    case: Case
    simulation: StoredSimulation
    blocks: int
    levels: Sequence[float]
    figures: Mapping[str, Floats]
    keeps_replays: bool = True
    # By level, so that one replay serves every column. Each is as large as the book.
    _replayed: dict[float, FacilityCapital] = field(default_factory=dict, init=False, compare=False)

    @classmethod
    def of(cls, run: StoredRun, scenario: str) -> "Simulated":
        case = run.case(scenario)
        figures = {name: run.cube[name].sel(scenario=scenario).values for name in MEASURES}
        by_facility, levels = partial(run.facility_figure, scenario), run.manifest.confidence
        return cls(by_facility, run.book, case, run.simulation(scenario), run.blocks, levels, figures)

    def facility_capital(self, confidence: float) -> FacilityCapital:
        if not self.keeps_replays:
            return self._replay(confidence)
        if confidence not in self._replayed:
            self._replayed[confidence] = self._replay(confidence)
        return self._replayed[confidence]

    def _replay(self, confidence: float) -> FacilityCapital:
        targets = {name: self.figures[name][:, self.levels.index(confidence)] for name in MEASURES}
        stored, blocks = self.simulation, range(self.blocks)
        return FacilityCapital(
            self.case.exposures,
            stored.plan(),
            lambda: stored.batches(blocks),
            confidence,
            min(self.levels),
            targets,
        )


def kept_contributions(
    keeper: Keeper,
    scenario: str,
    confidence: float,
    column: str,
    simulated: Callable[[], Simulated],
    only: Collection[str] = (),
) -> xr.Dataset:
    """`simulated` is called only if the store does not have them yet. `only` is as for `Keeper.kept`."""
    settings = {"scenario": scenario, "confidence": confidence, "by": column}
    key = f"contributions/{key_part(scenario)}_at_{confidence}_by_{key_part(column)}"
    return keeper.kept(
        key, settings, lambda: rolled_up(simulated(), confidence, column).assign_attrs(settings), only
    )


def known_figures(simulated: Simulated, grouping: Grouping) -> dict[str, Floats]:
    """Those that need no simulation."""
    book = simulated.case.book
    figures = {"exposure": grouping.sum(book.values("ead") * book.modelled)}
    for name in ("expected_loss", "regulatory_capital"):
        figures[name] = grouping.sum(simulated.by_facility(name))
    return figures


def rolled_up(simulated: Simulated, confidence: float, column: str) -> xr.Dataset:
    base = simulated.base
    if column == "obligor":
        # The replay's memory is free again before millions of names are made.
        measures = _measures(simulated, confidence, base.obligor, len(base.obligor_table))
        grouping = Grouping.of(base, column)
    else:
        grouping = Grouping.of(base, column)
        measures = _measures(simulated, confidence, grouping.codes, len(grouping.labels))

    figures = known_figures(simulated, grouping) | measures
    figures["economic_capital"] = figures["value_at_risk"] - figures["expected_loss"]
    figures["economic_capital_se"] = figures["value_at_risk_se"]

    variables = {name: (values, described(name, CONTRIBUTIONS)) for name, values in figures.items()}
    coordinates = {"group": (grouping.labels, {"long_name": column})} | {
        DETAIL + name: (values, {"long_name": name.capitalize()}) for name, values in grouping.details.items()
    }
    return long_table("group", variables | coordinates, list(coordinates))


def _measures(simulated: Simulated, confidence: float, codes: Ints, size: int) -> dict[str, Floats]:
    """Contributions to VaR and ES with their errors, by each of `size` groups. `codes` is by facility."""
    with threadpool_limits(1):
        capital = simulated.facility_capital(confidence)
        errors = capital.errors(modelled := codes[simulated.case.book.modelled], size)
    figures: dict[str, Floats] = {}
    for measure, name in enumerate(MEASURES):
        figures[name] = np.asarray(np.bincount(modelled, capital.values[:, measure], size), float)
        figures[f"{name}_se"] = errors[:, measure]
    return figures
