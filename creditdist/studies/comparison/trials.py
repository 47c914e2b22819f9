"""VaR and ES at a point on the way, and their Euler contributions by label."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from creditdist.arrays import Ints
from creditdist.model.definition import Margins
from creditdist.risk.contributions import Allocation, Contributions
from creditdist.risk.estimate import Estimate
from creditdist.risk.sample import Axis, Batches, Sample, Split
from creditdist.risk.tail_weights import BATCHES, in_batches
from creditdist.scenarios.case import Case
from creditdist.studies.comparison.labels import Cells
from creditdist.studies.comparison.plans import Plans
from creditdist.studies.comparison.side import Side


@dataclass(frozen=True)
class Measured:
    """VaR and ES: the whole book's, and by measure and cell if the comparison is split."""

    total: Estimate
    parts: Estimate | None = None

    def adding_up_to(self, total: Estimate) -> "Measured":
        """Other trials of the same book gave `total`. The parts share the gap by their size."""
        if (parts := self.parts) is None:
            return Measured(total)
        gap, size = total - self.total, np.abs(parts.value)
        share = size / np.maximum(size.sum(axis=1, keepdims=True), np.finfo(float).tiny)
        deviations = parts.deviations + share[..., None] * gap.deviations[:, None]
        return Measured(
            total, replace(parts, value=parts.value + share * gap.value[:, None], deviations=deviations)
        )


class Trials:
    """`number` is the run's place in the comparison, and `rows` its facilities' places in the match."""

    def __init__(self, side: Side, number: int, rows: Ints, cells: Cells, confidence: float) -> None:
        self._side, self._number, self._rows, self._cells = side, number, rows, cells
        self._run, self._confidence = side.run, confidence
        self._plans = Plans(side)

    def stored(self, labelled_by: int) -> Measured:
        """The run's own figures, under the labels that the first or the second run gives its loans."""
        run, scenario, cells = self._run, self._side.scenario, self._cells
        if (
            cells.dimensions
            and labelled_by == self._number
            and (found := cells.stored_margin(run, self._number))
        ):
            with run.unreplaced():
                batches = partial(run.simulation(scenario).batches, range(run.blocks), found[0])
                axis = "sector" if found[0] is None else run.dimensions[found[0]]
                return self._measured_parts(batches, axis, found[1])
        whole = self._measured(run.totals(scenario))
        return (
            self.simulated(self._side.case, labelled_by).adding_up_to(whole.total)
            if cells.dimensions
            else whole
        )

    def simulated(self, case: Case, labelled_by: int = 1) -> Measured:
        # The sectors stay the run's own, since its buckets are cut by them.
        own = self._side.case.exposures
        exposures = replace(case.exposures, sector=own.sector, n_sectors=own.n_sectors, margins=None)
        if not self._cells.dimensions:
            return self._measured(self._plans.of(exposures, case.model).totals(range(self._run.blocks)))
        size, codes = len(self._cells.places), self._cells.codes[labelled_by, self._rows][case.modelled]
        margins = Margins(codes[:, None].astype(np.int16), (size,))
        plan = self._plans.of(replace(exposures, margins=margins), case.model)

        def batches() -> Iterator[Sample]:
            axes = (Axis("cell", tuple(map(str, range(size)))),)
            for block in map(plan.simulate, range(self._run.blocks)):
                yield Sample(block.margins[0], block.weights, axes)

        return self._measured_parts(batches, "cell", np.arange(size))

    def _allocation(self, total: Sample) -> Allocation:
        return Allocation.at(total.tail(min(self._run.manifest.confidence)), self._confidence)

    def _measured(self, total: Sample) -> Measured:
        own = self._allocation(total)
        return Measured(in_batches(Estimate.stack([own.value_at_risk, own.expected_shortfall])))

    def _measured_parts(self, batches: Batches, axis: str, cells: Ints) -> Measured:
        """`cells` gives each of the batches' labels its place."""
        split = Split(batches, self._run.blocks, axis)
        shared = Contributions([self._allocation(split.total)])
        for part in split.parts():
            shared.add(part)
        to_var, to_shortfall = map(in_batches, shared.results())
        parts = [[Estimate.exact(0.0, BATCHES)] * len(self._cells.places) for _ in range(2)]
        for at, cell in enumerate(cells):
            parts[0][cell], parts[1][cell] = to_var[at][0], to_shortfall[at][0]
        return Measured(self._measured(split.total).total, Estimate.stack(list(map(Estimate.stack, parts))))
