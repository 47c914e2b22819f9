"""The run that is challenged, from its run file or from its store."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import xarray as xr

from creditdist.book.side_tables import SideTables
from creditdist.engine.inputs import Inputs, checked_cases
from creditdist.engine.memory import MemoryRun, Totals
from creditdist.engine.planning import simulation_seconds
from creditdist.engine.stored_inputs import stored_spec
from creditdist.errors import Fault, InputError
from creditdist.model.expected_loss import expected_losses
from creditdist.regulatory.capital import regulatory_capital
from creditdist.scenarios.case import Case
from creditdist.spec.creditriskplus import CreditRiskPlusSpec
from creditdist.spec.load import SpecSource, load_spec
from creditdist.spec.run import RunSpec
from creditdist.spec.scenario import BASE
from creditdist.store.stored_run import StoredRun

_LONGEST_UNASKED = 30


@dataclass(frozen=True)
class FromFile:
    inputs: Inputs

    @property
    def spec(self) -> RunSpec:
        return self.inputs.spec

    @property
    def tables(self) -> SideTables:
        return self.inputs.tables

    def cases(self, names: Sequence[str]) -> Iterator[Case]:
        """In the run's order."""
        self.spec.require_scenarios(names)
        if BASE in names:
            yield self.inputs.base
        wanted = [each for each in self.spec.scenarios if each.name in names]
        # `read_inputs` has tried them all, and given their notes.
        are_checked = all(each.name in self.inputs.notes for each in wanted)
        yield from map(self.inputs.case, wanted) if are_checked else checked_cases(self.inputs, wanted)

    def expected_loss(self, case: Case) -> float:
        return float(expected_losses(case.exposures, case.model).sum())

    def irb_capital(self, case: Case) -> float:
        result = regulatory_capital(case.facilities, self.spec.regulation, self.inputs.base.facilities)
        return float(result.regulatory_capital.sum())

    def simulated(self, case: Case, levels: Sequence[float], is_asked: bool) -> xr.Dataset:
        """The figures that `run` would give. Unless it `is_asked` for, a long simulation is refused."""
        if not is_asked and (seconds := simulation_seconds(self.spec, case)) > _LONGEST_UNASKED:
            fix = "give the run's finished store in place of its run file, or add --simulate"
            raise InputError(
                Fault(f"simulating would take about {float(f'{seconds:.1g}'):,.0f} seconds", fix)
            )
        totals = MemoryRun(self.spec, self.inputs.base).totals(case)
        return Totals(totals.sample, totals.expected_loss, levels).figures


@dataclass(frozen=True)
class FromStore:
    run: StoredRun
    spec: RunSpec

    @classmethod
    def of(cls, run: StoredRun) -> "FromStore":
        return cls(run, stored_spec(run))

    @property
    def tables(self) -> SideTables:
        return self.run.side_tables or {}

    def cases(self, names: Sequence[str]) -> Iterator[Case]:
        self.spec.require_scenarios(names)
        return (self.run.case(name) for name in self.run.scenarios if name in names)

    def expected_loss(self, case: Case) -> float:
        return float(self.run.cube["total_expected_loss"].sel(scenario=case.name))

    def irb_capital(self, case: Case) -> float:
        return float(self.run.cube["regulatory_capital"].sel(scenario=case.name).sum())

    def simulated(self, case: Case, levels: Sequence[float], is_asked: bool) -> xr.Dataset:
        cube = self.run.cube.sel(scenario=case.name)
        if set(levels) <= set(self.spec.confidence):
            return cube
        return Totals(self.run.totals(case.name), self.expected_loss(case), levels).figures


Subject = FromFile | FromStore


def with_pd_sd(run: SpecSource) -> RunSpec:
    """As if the run file had a `creditriskplus` section."""
    spec = load_spec(run)
    return spec.model_copy(update={"creditriskplus": spec.creditriskplus or CreditRiskPlusSpec()})
