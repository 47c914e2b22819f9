"""Beginning or resuming a run. What the store held is replaced only once every scenario is found sound."""

from itertools import count
from typing import Any

from creditdist.engine.claim import differences, identity, may_resume, refuse_other_reading, start_afresh
from creditdist.engine.inputs import JobInputs, warn_of_notes
from creditdist.engine.outline import Outline, Outlined
from creditdist.engine.planning import schedule_of, suggest_hybrid
from creditdist.engine.provisions import provision_attributes
from creditdist.engine.tasks.apply import Applied, ApplyScenario, applied
from creditdist.engine.tasks.cases import hand_over
from creditdist.engine.tasks.formulas import Computed
from creditdist.engine.tasks.plan import note_plan
from creditdist.engine.tasks.task import Runner
from creditdist.errors import raise_faults, warn
from creditdist.store.backend import Store
from creditdist.store.blocks import create_block_arrays
from creditdist.store.facilities import create_facility_arrays
from creditdist.store.inputs import note_input_files
from creditdist.store.manifest import Manifest
from creditdist.store.provenance import origin
from creditdist.store.provisions import create_provision_arrays
from creditdist.store.work import Work
from creditdist.version import VERSION


def start(inputs: JobInputs, store: Store, overwrite: bool, keep: bool, runner: Runner) -> Work:
    """The work of this run, with its scenarios applied and its outline written."""
    resuming = may_resume(store, inputs, overwrite)
    work, outline = _earlier_work(store, inputs, resuming) or (Work.start(store, identity(inputs)), None)
    if outline is None and resuming and Manifest.is_in(store):
        manifest = Manifest.read(store)
        refuse_other_reading(store, manifest.attributes["reconciliation"], inputs)
        outline = _adopt(work, manifest)
    if outline is not None and (writer := outline.attributes["creditdist_version"]) != VERSION:
        warn(f"this run was begun by creditdist {writer}; what it finished is kept")
    if outline is not None and outline.adopted:
        notes = outline.attributes["notes"]
    else:
        entries = _apply_scenarios(work, inputs, store, runner)
        notes = {name: entry.notes for name, entry in entries.items()}
        if outline is None:
            _begin(work, inputs, store, _outline(inputs, entries, keep))
    if outline is not None:
        _renew_limits(work, store, outline, inputs.run_file.get("limits", []))
    note_input_files(store, inputs.files, inputs.documents)
    warn_of_notes({name: own for name, own in notes.items() if name not in inputs.notes})
    return work


def _renew_limits(work: Work, store: Store, outline: Outline, limits: list[Any]) -> None:
    """A run that resumes takes the limits that its run file has now."""
    if limits != outline.attributes["run_file"].get("limits", []):
        renewed = {"run_file": outline.attributes["run_file"] | {"limits": limits}}
        store.write_attributes("inputs", store.attributes("inputs") | renewed)
        outline.model_copy(update={"attributes": outline.attributes | renewed}).write(work)


def _earlier_work(store: Store, inputs: JobInputs, resuming: bool) -> tuple[Work, Outline | None] | None:
    """Work on the same inputs, with its outline if it has begun. Only a run that resumes takes such a one."""
    found: list[tuple[Work, Outline | None]] = []
    for work in Work.all_in(store):
        if (own := work.identity) is not None and not differences(own.model_dump(), inputs):
            outline = Outline.find(work)
            if resuming and outline is not None:
                return work, outline
            if outline is None and own.creditdist_version == VERSION:
                found.append((work, None))
    return found[0] if found else None


def _apply_scenarios(work: Work, inputs: JobInputs, store: Store, runner: Runner) -> dict[str, Applied]:
    hand_over(work, inputs, runner.is_in_process)
    names = inputs.spec.scenario_names
    runner.run({ApplyScenario(work, name, index): () for index, name in enumerate(names)})
    entries = {name: applied(work, index) for index, name in enumerate(names)}
    if faults := [fault for entry in entries.values() for fault in entry.faults]:
        work.remove(store)
        raise_faults(faults)
    return entries


def _outline(inputs: JobInputs, entries: dict[str, Applied], keep: bool) -> Outline:
    numbers = count()
    scenarios = [
        Outlined(
            name=name,
            simulation=next(numbers),
            rungs=None if entry.rungs is None else {label: next(numbers) for label in entry.rungs},
        )
        for name, entry in entries.items()
    ]
    attributes = identity(inputs).model_dump() | {
        "seed": inputs.spec.simulation.seed,
        **origin(),
        "reconciliation": inputs.reconciliation,
        "notes": {name: list(entry.notes) for name, entry in entries.items()},
    }
    suggest_hybrid(inputs.spec, schedule := schedule_of(inputs.spec, inputs.base), inputs.base)
    return Outline(
        schedule=schedule,
        confidence=list(inputs.spec.confidence),
        sectors=inputs.base.sectors,
        dimensions={name: list(labels.categories) for name, labels in inputs.base.book.dimensions.items()},
        years=inputs.spec.model.horizon and inputs.base.model.horizon.years,
        grades=list(migration.grades) if (migration := inputs.base.model.migration) else [],
        scenarios=scenarios,
        attributes=attributes,
        kept=keep,
        facilities=len(inputs.base.book.facility_table),
    )


def _begin(work: Work, inputs: JobInputs, store: Store, outline: Outline) -> None:
    # First, so that tasks of the run that is replaced stop writing.
    for other in Work.all_in(store):
        if other != work:
            other.remove(store)
    start_afresh(store, inputs)
    store.write_attributes("plan", {})
    if outline.kept:
        create_facility_arrays(store, inputs.base.facilities, len(outline.scenarios))
        if inputs.spec.provisions:
            create_provision_arrays(
                store, inputs.base.book, len(outline.scenarios), provision_attributes(inputs.spec)
            )
    simulations = sum(len(scenario.simulations) for scenario in outline.scenarios)
    create_block_arrays(store, simulations, outline.schedule, outline.axes, outline.margins(0))
    outline.write(work)


def _adopt(work: Work, manifest: Manifest) -> Outline:
    """Take up a run that has a manifest, as any of format 1 has before its first block. Its format stays."""
    for index, simulation in enumerate(manifest.simulations):
        note_plan(work, index, simulation)
    for index, scenario in enumerate(manifest.scenarios):
        notes = manifest.attributes["regulatory_notes"][scenario.name]
        Computed(scenario=scenario, regulatory_notes=notes).write(work, index)
    outline = Outline(
        **manifest.labels,
        scenarios=[Outlined.of(scenario, manifest) for scenario in manifest.scenarios],
        attributes=manifest.attributes,
        adopted=True,
    )
    outline.write(work)
    return outline
