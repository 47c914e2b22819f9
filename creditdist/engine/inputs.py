"""Everything that a run file names, read and checked."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from creditdist.book.book import Book
from creditdist.book.features import Features
from creditdist.book.side_tables import SideTables
from creditdist.book.tape.load import CheckedTape, load_book, report_assumed_maturity
from creditdist.book.tape.maturity import ASSUMED_YEARS
from creditdist.engine.limits.faults import check_limits
from creditdist.engine.migration_tables import migration_tables
from creditdist.engine.provisions import provision_tables, with_provision_notes
from creditdist.engine.sizing import Size, release_memory
from creditdist.engine.stored_inputs import StoredInputs
from creditdist.errors import InputError, collecting, warn
from creditdist.files import without_credentials
from creditdist.protection import Documents, noted_documents, protected_files, protecting
from creditdist.regulatory.capital import check_regulatory_fields
from creditdist.regulatory.cash_flows import read_cash_flows
from creditdist.regulatory.ratings import settle_rating_scale
from creditdist.regulatory.rows import Rows
from creditdist.scenarios.base_case import base_case, check_correlation_spread
from creditdist.scenarios.case import Case
from creditdist.scenarios.files import model_tables, scenario_tables
from creditdist.scenarios.scenario import stressed_case
from creditdist.scenarios.whole_tape import as_on_whole_tape
from creditdist.spec.load import SpecSource, load_spec
from creditdist.spec.run import RunSpec
from creditdist.spec.scenario import BASE, ScenarioSpec
from creditdist.spec.scenario_entries import with_satellite


@dataclass(frozen=True)
class Inputs:
    """`tables` has the side tables by their run-file keys, and `notes` the notes of each scenario tried.

    `files` are the places that were read, the run file and scenario files among them. `documents`
    has the hashes of those that are YAML.
    """

    spec: RunSpec
    book: CheckedTape
    base: Case
    hashes: dict[str, str]
    notes: dict[str, list[str]]
    tables: SideTables
    files: tuple[str, ...] = ()
    documents: Documents = field(default_factory=dict)

    def cases(self) -> Iterator[Case]:
        """The base, then each scenario. They are made one at a time, since each is as large as the book."""
        yield self.base
        yield from map(self.case, self.spec.scenarios)

    def case(self, scenario: ScenarioSpec) -> Case:
        """`scenario` need not be one of the run file's."""
        if scenario in self.spec.scenarios:
            return stressed_case(self.base, scenario, self.spec, self.tables)
        scenario = with_satellite(scenario)
        return stressed_case(self.base, scenario, self.spec, {**self.tables, **scenario_tables([scenario])})

    @property
    def reconciliation(self) -> dict[str, Any]:
        return self.book.reconciliation.to_dict()

    @property
    def run_file(self) -> dict[str, Any]:
        """The run file with every default and scenario file written out, and no credential."""
        return dict(_without_secrets(self.spec.model_dump(mode="json")))


# What a job runs on.
JobInputs: TypeAlias = Inputs | StoredInputs


@protecting()
def load_inputs(source: SpecSource, *, allow_all_defaulted: bool = False) -> Inputs:
    """Read every file, and build the base case. No scenario is tried."""
    spec = load_spec(source)
    factors, fields = spec.regulation.rule_set.conversion_factors, spec.regulation.tape_fields
    tables = {**migration_tables(spec.model.migration), **provision_tables(spec)}
    tape = load_book(
        spec.portfolio,
        factors,
        allow_all_defaulted=allow_all_defaulted,
        turned_on=fields,
        as_of=spec.as_of,
        features=Features.of(spec, tables),
    )
    release_memory(len(tape.facilities))
    tape = report_assumed_maturity(_with_cash_flows(tape, spec))
    tape = replace(tape, facilities=settle_rating_scale(tape.facilities, spec.portfolio, spec.regulation))
    tables, base = {**tape.side_tables, **tables}, None
    with collecting() as attempt:
        with attempt():
            check_regulatory_fields(
                tape.facilities, spec.regulation, tape.source, tape.reconciliation.columns
            )
        with attempt():
            tables |= model_tables(spec.model)
            book = Book.of(tape.facilities, tape.reconciliation.columns)
            base = base_case(as_on_whole_tape(book, tape.parted, spec.model, tables), spec.model, tables)
            check_correlation_spread(base)
        try:
            tables |= scenario_tables(spec.scenarios)
        except InputError:
            # No run will start, so no task will find the other scenarios' faults.
            for scenario in spec.scenarios:
                with attempt():
                    own = scenario_tables([scenario])
                    if base is not None:
                        stressed_case(base, scenario, spec, {**tables, **own})
    assert base is not None
    base = with_provision_notes(base, spec, tables)
    if base.model.loadings:
        tape = replace(tape, reconciliation=replace(tape.reconciliation, factors=len(base.factors)))
    hashes = tape.hashes | {key: table.sha256 for key, table in tables.items()}
    inputs = Inputs(
        spec, tape, base, hashes, {BASE: list(base.notes)}, tables, protected_files(), noted_documents()
    )
    warn_of_notes(inputs.notes)
    return inputs


def read_inputs(source: SpecSource, *, allow_all_defaulted: bool = False) -> Inputs:
    """Read a run file or mapping, and try every scenario on the book, so that all faults are found."""
    inputs = load_inputs(source, allow_all_defaulted=allow_all_defaulted)
    notes = {case.name: list(case.notes) for case in checked_cases(inputs, inputs.spec.scenarios)}
    return replace(inputs, notes=inputs.notes | notes)


def checked_cases(inputs: Inputs, scenarios: Sequence[ScenarioSpec]) -> Iterator[Case]:
    """Each scenario's case. After the last, all their faults are raised, or else their notes are given."""
    notes = {}
    with collecting() as attempt:
        for scenario in scenarios:
            with attempt():
                case = inputs.case(scenario)
                notes[case.name] = case.notes
            if scenario.name in notes:
                yield case
    warn_of_notes(notes)


def warn_of_notes(notes: Mapping[str, Sequence[str]]) -> None:
    for name, own in notes.items():
        for note in own:
            warn(note if name == BASE else f"{name}: {note}")


def check(spec: SpecSource) -> dict[str, Any]:
    """Check all inputs without simulating, and return the reconciliation and each scenario's notes.

    `store_bytes` is about how large the run's store will be; with a `precision`, at most.
    """
    inputs = read_inputs(spec)
    check_limits(inputs.spec.limits, inputs.spec, inputs.base.book)
    return {
        "reconciliation": inputs.reconciliation,
        "scenarios": inputs.spec.scenario_names,
        "notes": inputs.notes,
        "store_bytes": Size.of(inputs.spec, inputs.base).store_bytes,
    }


def _with_cash_flows(book: CheckedTape, spec: RunSpec) -> CheckedTape:
    if spec.regulation.cash_flows is None:
        return book
    found = read_cash_flows(spec.regulation.cash_flows, book.facilities, spec.as_of)
    maturity = np.where(np.isnan(found.years), book.facilities["maturity"], found.years)
    # A revolver keeps its own maturity where that is later than its last payment.
    kept = np.isnan(found.years) | ((Rows(book.facilities).revolving == 1) & (maturity == ASSUMED_YEARS))
    return replace(
        book,
        facilities=book.facilities.assign(maturity=maturity),
        reconciliation=replace(book.reconciliation, notes=[*book.reconciliation.notes, *found.notes]),
        assumed_maturity=book.assumed_maturity & kept,
        hashes=book.hashes | {"regulation.cash_flows": found.sha256},
    )


def _without_secrets(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: item if key == "description" else _without_secrets(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_secrets(item) for item in value]
    return without_credentials(value) if isinstance(value, str) else value
