"""The last stage: gather the tasks' results, and write the root group, which finishes the store."""

import numpy as np
import xarray as xr

from creditdist.engine.cube import build_cube
from creditdist.engine.groups import result_groups
from creditdist.engine.outline import outline_of
from creditdist.engine.reduction import warn_if_thin
from creditdist.engine.stopping import Outcome
from creditdist.engine.tasks.book import book_hashes
from creditdist.engine.tasks.facilities import facility_tasks
from creditdist.engine.tasks.formulas import computed
from creditdist.engine.tasks.plan import planned
from creditdist.engine.tasks.provisions import provision_hashes
from creditdist.engine.tasks.reduce import ReduceScenario
from creditdist.errors import warn
from creditdist.store.backend import Store
from creditdist.store.blocks import label_blocks
from creditdist.store.manifest import Manifest
from creditdist.store.opening import BY
from creditdist.store.seal import Seal
from creditdist.store.work import Work


def commit(work: Work, store: Store, outcome: Outcome) -> xr.Dataset:
    outline = outline_of(work)
    scenarios, reduced, regulatory_notes, doubts = [], [], {}, {}
    hashes = book_hashes(work).files | provision_hashes(work, len(outline.scenarios))
    for task in facility_tasks(work):
        hashes |= task.hashes()
    for index, each in enumerate(outline.scenarios):
        formulas = computed(work, index)
        own, origin = ReduceScenario(work, each.name, index, outcome.blocks).result()
        warn_if_thin(each.name, outline.confidence, own.figures["tail_trials"])
        if len(earlier := own.by_year.get("tail_trials", np.empty(0))[:-1]):
            warn_if_thin(f"{each.name}, before its last year", outline.confidence, earlier.min(axis=0))
        scenarios.append(formulas.scenario.model_copy(update={"origin": origin}))
        reduced.append(own)
        for doubt in own.doubts:
            warn(f"{each.name}: {doubt}")
        doubts[each.name] = list(own.doubts)
        regulatory_notes[each.name] = formulas.regulatory_notes
    manifest = Manifest(
        **outline.labels,
        scenarios=scenarios,
        simulations=[
            planned(work, number).entry for each in outline.scenarios for number in each.simulations
        ],
        attributes=outline.attributes | {"regulatory_notes": regulatory_notes, "simulation_notes": doubts},
    )
    cube = build_cube(manifest, outcome, reduced)
    if outline.kept:
        label_blocks(store, manifest.simulations)
        manifest.write(store)
        if manifest.dimensions:
            store.write_attributes(BY, {})
        for name, figures in result_groups(manifest, reduced):
            store.write_group(name, figures)

        def seal() -> None:
            if outline.attributes["format_version"] > 1:
                Seal.write(store, hashes, cube.attrs)

        store.write_group("", cube, before_last=seal)
        # With those of runs that never began.
        for left in Work.all_in(store):
            left.remove(store)
    return cube
