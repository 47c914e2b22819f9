"""Provisions of a run file or a store: by any column, from one date to the next, and against IRB."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from creditdist.arrays import Bools, Ints
from creditdist.book.book import Book
from creditdist.engine.inputs import Inputs, checked_cases, load_inputs
from creditdist.engine.provisions import provision_attributes, scenario_provisions
from creditdist.errors import Fault, InputError, suggest, warn
from creditdist.provisioning.figures import by_columns, by_facility, common_figures, weighted_figures
from creditdist.provisioning.irb import IrbSums, against_irb, as_in_default
from creditdist.provisioning.loans import Loans
from creditdist.provisioning.losses import Figures
from creditdist.provisioning.movement import Position, movement
from creditdist.regulatory.capital import regulatory_capital
from creditdist.spec.load import load_spec
from creditdist.spec.provisions import ProvisionsSpec
from creditdist.spec.regulation import RegulationSpec
from creditdist.spec.scenario import BASE
from creditdist.store.provisions import GROUP, read_provisions
from creditdist.store.stored_run import StoredRun
from creditdist.studies.matching import paired_loans
from creditdist.studies.source import Run, is_stored

_TURN_ON = "add a section such as `provisions: {standard: ifrs9}` to the run file"


def provisions(run: Run, by: str | Sequence[str] = "facility") -> xr.Dataset:
    """Expected credit losses of a run file (a path or a mapping) or a store, by scenario and `by`.

    By facility there are `ecl`, `ecl_12_months`, `ecl_lifetime`, `stage` and `stage_reason` in each scenario,
    and their `weighted_ecl`. By `stage`, `stage_reason`, `obligor` or a tape column, the amounts are summed.
    A list of these gives a cross-table.
    """
    return Provisions.of(run).by(by)


def provision_movement(opening: Run, closing: Run, scenario: str | None = None) -> xr.Dataset:
    """The movement table between two run files or stores: `ecl`, `exposure` and `facilities`.

    Along `step` and in each `stage`, the opening amount and the steps add up to the closing one. The ECL is
    the weighted one, in the base's stages, unless a `scenario` is named.
    """
    return Provisions.of(closing).since(Provisions.of(opening), scenario)


def provisions_against_irb(run: Run) -> xr.Dataset:
    """The `shortfall` or `excess` of provisions against IRB expected loss, and the `tier_2_credit` (CRE35).

    Along `basis` are the weighted ECL, what the tape says is held, and each scenario's ECL.
    """
    return Provisions.of(run).against_irb()


@dataclass(frozen=True)
class Provisions:
    """`figures` are by facility of the base's `book`.

    `irb` works out each scenario's IRB sums, given the rows that count as defaulted.
    """

    figures: xr.Dataset
    book: Book
    spec: ProvisionsSpec
    irb: Callable[[Bools], dict[str, IrbSums]]

    @classmethod
    def of(cls, run: Run) -> "Provisions":
        if is_stored(run):
            return cls.stored(StoredRun.open(run))
        if (spec := load_spec(run)).provisions is None:
            raise InputError(Fault("the run file asks for no provisions", _TURN_ON, key=GROUP))
        return cls.computed(load_inputs(spec, allow_all_defaulted=True))

    @classmethod
    def computed(cls, inputs: Inputs) -> "Provisions":
        spec, book, names = inputs.spec, inputs.base.book, inputs.spec.scenario_names
        assert spec.provisions is not None
        for _ in checked_cases(inputs, spec.scenarios):
            pass
        loans = Loans.of(book, spec.provisions, inputs.tables)
        figures: Figures = {}
        # As on a worker: a matrix product's last bits depend on how many threads share it.
        with threadpool_limits(1):
            for index, own in enumerate(scenario_provisions(loans, inputs.base, spec, inputs.tables)):
                for name, values in own.items():
                    if not index:
                        figures[name] = np.empty((len(names), len(values)), values.dtype)
                    figures[name][index] = values
        figures |= common_figures(loans) | weighted_figures(spec.provisions, names, figures["ecl"])
        labelled = by_facility(figures, book, names, provision_attributes(spec))
        return cls(labelled, book, spec.provisions, partial(_computed_irb, inputs))

    @classmethod
    def stored(cls, run: StoredRun) -> "Provisions":
        if (section := run.manifest.attributes["run_file"].get(GROUP)) is None:
            raise InputError(
                Fault("this run has no provisions", f"{_TURN_ON}, and give that", str(run.store))
            )
        with run.unreplaced():
            figures, attributes = (
                read_provisions(run.store, run.book, len(run.scenarios)),
                run.store.attributes(GROUP),
            )
        del attributes["coordinates"]
        labelled = by_facility(figures, run.book, run.scenarios, attributes)
        return cls(labelled, run.book, ProvisionsSpec.model_validate(section), partial(_stored_irb, run))

    def by(self, columns: str | Sequence[str]) -> xr.Dataset:
        return by_columns(self.figures, self.book, columns)

    def against_irb(self) -> xr.Dataset:
        defaulted = ~self.book.modelled | (self.figures["stage"].values[0] == 3)
        return against_irb(self.figures, self.irb(defaulted), defaulted, self.spec.offset_defaulted)

    def since(self, opening: "Provisions", scenario: str | None = None) -> xr.Dataset:
        lent, lending, partner, matched_by = paired_loans(opening.book, self.book)
        self._doubt_pair(opening, matched_by, partner)
        table = movement(opening._position(lent, scenario), self._position(lending, scenario), partner)
        measure = "weighted ECL" if scenario is None else f"ECL in {scenario}"
        return table.assign_attrs(matched_by=matched_by, measure=measure)

    def check_scenario(self, scenario: str | None) -> None:
        names = self.figures["scenario"].values.tolist()
        if scenario is not None and scenario not in names:
            raise InputError(Fault(f"the run has no scenario {scenario!r}", suggest(scenario, names)))

    def _position(self, rows: Ints, scenario: str | None) -> Position:
        self.check_scenario(scenario)
        own = self.figures.isel(scenario=0) if scenario is None else self.figures.sel(scenario=scenario)
        ecl = own["weighted_ecl" if scenario is None else "ecl"]
        return Position(*(each.values[rows] for each in (own["stage"], own["exposure"], ecl)))

    def _doubt_pair(self, opening: "Provisions", matched_by: str, partner: Ints) -> None:
        then, now = opening.figures.attrs, self.figures.attrs
        if "as_of" in then and "as_of" in now and then["as_of"] > now["as_of"]:
            warn(f"the opening run is of {then['as_of']}, after the closing one of {now['as_of']}")
        if changed := [name for name, setting in self.spec if _differs(name, setting, opening.spec)]:
            warn(f"the runs differ in the provisions' {', '.join(changed)}, which counts as a change in risk")
        if matched_by.endswith("_id") and (partner < 0).all():
            warn(f"the tapes share no {matched_by}, so every loan counts as repaid or new")


def _differs(name: str, setting: object, other: ProvisionsSpec) -> bool:
    """A matrix's file may move, and new weights are a change in risk."""
    if name == "matrix":
        return (setting is None) != (other.matrix is None)
    return name not in ("weights", "offset_defaulted") and setting != getattr(other, name)


def _computed_irb(inputs: Inputs, defaulted: Bools) -> dict[str, IrbSums]:
    base, regulation, sums = inputs.base.book, inputs.spec.regulation, {}
    for case in inputs.cases():
        own = regulatory_capital(case.facilities, regulation, base.facilities)
        loss = own.regulatory_expected_loss
        if (defaulted & base.modelled).any():
            loss = as_in_default(loss, case.book, base, regulation, defaulted)
        sums[case.name] = IrbSums.of(loss, own.rwa, defaulted)
    return sums


def _stored_irb(run: StoredRun, defaulted: Bools) -> dict[str, IrbSums]:
    # The stored maturities hold what the cash flows gave.
    section = run.manifest.attributes["run_file"]["regulation"] | {"cash_flows": None}
    regulation, sums = RegulationSpec.model_validate(section), {}
    for name in run.scenarios:
        loss = run.facility_figure(name, "regulatory_expected_loss")
        if (defaulted & run.book.modelled).any():
            loss = as_in_default(loss, run.case(name).book, run.case(BASE).book, regulation, defaulted)
        sums[name] = IrbSums.of(loss, run.facility_figure(name, "rwa"), defaulted)
    return sums
