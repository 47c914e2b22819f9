"""A run file's `provisions`: its matrix, the checks on its weights, and all scenarios' figures in turn."""

from collections.abc import Iterator
from dataclasses import replace

from creditdist.book.matrices import PROVISIONS_MATRIX_KEY
from creditdist.book.side_tables import SideTables, Transitions
from creditdist.calibration.from_tables.migration_matrix import read_matrix
from creditdist.errors import Fault, raise_faults, suggest
from creditdist.provisioning.doubts import provision_notes
from creditdist.provisioning.loans import Loans
from creditdist.provisioning.losses import Figures, credit_losses
from creditdist.scenarios.case import Case
from creditdist.scenarios.outlook import outlook_of
from creditdist.spec.run import RunSpec
from creditdist.spec.scenario_entries import read_satellite

_KEY = "provisions.weights"


def provision_tables(spec: RunSpec) -> SideTables:
    """The tape's reader needs the matrix, so it comes first."""
    if spec.provisions is None:
        return {}
    raise_faults(_weight_faults(spec, spec.provisions.weights))
    return {PROVISIONS_MATRIX_KEY: read_matrix(spec.provisions.matrix)} if spec.provisions.matrix else {}


def with_provision_notes(base: Case, spec: RunSpec, tables: SideTables) -> Case:
    if spec.provisions is None:
        return base
    notes = provision_notes(Loans.of(base.book, spec.provisions, tables), base.model)
    if isinstance(matrix := tables.get(PROVISIONS_MATRIX_KEY), Transitions):
        notes += [note for note in matrix.notes if note not in base.notes]
    notes += [
        f"provisions: {name!r} imitates a supervisor's results, so its figures are no accounting estimate"
        for name in _supervisory(spec)
    ]
    return replace(base, notes=(*base.notes, *notes))


def scenario_provisions(loans: Loans, base: Case, spec: RunSpec, tables: SideTables) -> Iterator[Figures]:
    """The base's, then each scenario's."""
    for scenario in (None, *spec.scenarios):
        yield credit_losses(loans, outlook_of(base, scenario, spec, tables))


def provision_attributes(spec: RunSpec) -> dict[str, str]:
    assert spec.provisions is not None
    return {"standard": spec.provisions.standard} | ({"as_of": str(spec.as_of)} if spec.as_of else {})


def _weight_faults(spec: RunSpec, weights: dict[str, float]) -> Iterator[Fault]:
    for name in weights:
        if name not in spec.scenario_names:
            yield Fault(f"the run has no scenario {name!r}", suggest(name, spec.scenario_names), key=_KEY)
    for name, supervisor in _supervisory(spec).items():
        if weights.get(name):
            problem = (
                f"the satellite of {name!r} imitates a supervisor's stress results ({supervisor}), as"
                " fed-supervisory does, and is no unbiased estimate of losses"
            )
            yield Fault(problem, "give it no weight, or a satellite that is fitted to history", key=_KEY)


def _supervisory(spec: RunSpec) -> dict[str, str]:
    """By scenario, the supervisor that its satellite imitates."""
    used = {each.name: read_satellite(each.macro.satellite) for each in spec.scenarios if each.macro}
    return {name: own.imitates for name, own in used.items() if own.imitates}
