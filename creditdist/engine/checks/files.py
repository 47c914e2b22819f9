"""Whether every file is there, passes its checksum, and is as the run wrote it."""

import json
from itertools import product

from creditdist.engine.checks.findings import Verification, noting
from creditdist.store.backend import METADATA, Store
from creditdist.store.opening import metadata_copies, same_metadata
from creditdist.store.plans import has_plan
from creditdist.store.seal import Seal, attributes_hash, sealed_files
from creditdist.store.stored_run import StoredRun


def check_checksums(store: Store, found: Verification) -> None:
    for key, copy in metadata_copies(store).items():
        with noting(found, f"{key}/{METADATA}"):
            own = json.loads(store.read_file(f"{key}/{METADATA}") or b"")
            if not same_metadata(own, copy):
                found.problems.append(f"{key}/{METADATA} differs from its copy in the root's metadata")
            elif own["node_type"] == "array" and not key.startswith("blocks/"):
                _check_chunks(store, key, found)


def check_blocks(run: StoredRun, found: Verification) -> None:
    for index, simulation in enumerate(run.manifest.simulations):
        sound = run.simulation_at(index).finished(range(run.blocks))
        found.blocks += run.blocks
        found.problems += [
            f"block {block} of {simulation.name!r} is missing or damaged"
            for block in range(run.blocks)
            if block not in sound
        ]


def check_plans(run: StoredRun, found: Verification) -> None:
    found.problems += [
        f"the plan of {simulation.name!r} is not the one that was simulated"
        for index, simulation in enumerate(run.manifest.simulations)
        if not has_plan(run.store, index, simulation.plan_hash)
    ]


def check_seal(run: StoredRun, found: Verification) -> None:
    store, seal, listed = run.store, Seal.read(run.store), metadata_copies(run.store)
    for file in seal.altered(store):
        name, _, part = file.partition("/")
        found.problems.append(
            f"the cube's {name} is not what the blocks give"
            if name in run.cube.variables and part != METADATA
            else f"{file} is not as the run wrote it"
        )
    if attributes_hash(run.cube.attrs) != seal.attributes:
        found.problems.append("the cube's attributes are not as the run wrote them")
    nodes = (file.removesuffix(f"/{METADATA}") for file in seal.files if file.endswith(METADATA))
    found.problems += [f"{node} is missing from the root's metadata" for node in nodes if node not in listed]
    for file in sorted(set(sealed_files(store)) - set(seal.files)):
        top = file.partition("/")[0]
        if f"{top}/{METADATA}" in seal.files or top in run.cube.variables or top in ("paths", "provisions"):
            found.problems.append(f"{file} was added after the run")
        else:
            found.not_compared.append(f"the group {top}, which is not creditdist's")


def _check_chunks(store: Store, key: str, found: Verification) -> None:
    array = store.array(key)
    for chunk in product(*map(range, array.cdata_shape)) if array.size else ():
        found.chunks += 1
        with noting(found, "/".join([key, "c", *map(str, chunk)])):
            array.get_block_selection(chunk)
