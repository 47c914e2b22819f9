"""Whether the group `provisions` agrees with itself, and follows from the stored tape."""

from collections.abc import Iterator

from creditdist.engine.checks.findings import Comparison, Verification, near_in_each, same
from creditdist.engine.provisions import scenario_provisions
from creditdist.engine.stored_inputs import StoredInputs
from creditdist.provisioning.figures import common_figures, weighted_figures
from creditdist.provisioning.loans import Loans
from creditdist.spec.provisions import ProvisionsSpec
from creditdist.store.facilities import facility_labels
from creditdist.store.provisions import GROUP, read_provision
from creditdist.store.stored_run import StoredRun


def check_provision_copies(run: StoredRun, found: Verification) -> None:
    if (section := run.manifest.attributes["run_file"].get(GROUP)) is None:
        return
    found.problems += [
        f"{GROUP}/{name} differs from the {'run' if name == 'scenario' else 'tape'}'s {column}"
        for name, (column, labels) in facility_labels(run.tape, run.scenarios).items()
        if not same(read_provision(run.store, name), labels)
    ]
    losses = (read_provision(run.store, "ecl", index) for index in range(len(run.scenarios)))
    weighted = weighted_figures(ProvisionsSpec.model_validate(section), run.scenarios, losses)
    found.problems += [
        f"{GROUP}/{name} is not what the run file's weights give"
        for name, values in weighted.items()
        if not near_in_each(read_provision(run.store, name), values)
    ]


def underived_provisions(
    run: StoredRun, inputs: StoredInputs, agree: Comparison
) -> Iterator[tuple[str, list[str]]]:
    """Each scenario, with the variables that are not what the tape gives."""
    if inputs.spec.provisions is None:
        return
    loans = Loans.of(inputs.base.book, inputs.spec.provisions, inputs.tables)
    for index, figures in enumerate(scenario_provisions(loans, inputs.base, inputs.spec, inputs.tables)):
        parts: list[tuple[str, int | None, object]] = [
            (name, index, values) for name, values in figures.items()
        ]
        parts += [(name, None, values) for name, values in common_figures(loans).items() if not index]
        wrong = (name for name, at, values in parts if not agree(read_provision(run.store, name, at), values))
        yield run.scenarios[index], [f"{GROUP}/{name}" for name in wrong]
