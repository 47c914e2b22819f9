"""Deciding what a run may do with its store: start it, resume it, replace it, or leave it alone."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import Any

from creditdist.engine.inputs import JobInputs
from creditdist.errors import Fault, InputError, raise_faults
from creditdist.locations import IN_MEMORY, canonical
from creditdist.protection import enclosing_stores, is_part_of, is_store
from creditdist.store.backend import FORMAT_VERSION, METADATA, PARTIAL, Store
from creditdist.store.kept import without_limits
from creditdist.store.locking import is_lock
from creditdist.store.opening import check_format
from creditdist.store.work import WORK, Identity
from creditdist.version import VERSION

_MOST_CHANGES = 10


def identity(inputs: JobInputs) -> Identity:
    return Identity(
        format_version=FORMAT_VERSION,
        creditdist_version=VERSION,
        run_file=inputs.run_file,
        input_hashes=inputs.hashes,
    )


def may_resume(store: Store, inputs: JobInputs, overwrite: bool) -> bool:
    """Whether the store holds this run, unfinished. Raises if it may not write there. Changes nothing."""
    _check_place(store, inputs.files)
    if "creditdist_version" not in store.attributes("inputs") and not is_store(store.address):
        if store.kind() == "file" or not _is_blank(store):
            problem = "this exists and is not a creditdist store, so it is never replaced"
            raise InputError(Fault(problem, "give --out a new or empty folder", str(store)))
        return False
    if overwrite:
        _check_no_nested_store(store)
        return False
    if store.finished:
        fix = "give another --out, or pass --overwrite to replace it"
        raise InputError(Fault("this store holds a finished run", fix, str(store)))
    check_format(store)
    with store.reading(f"inputs/{METADATA}"):
        Identity.model_validate(store.attributes("inputs"))
    if changes := changed_inputs(store, inputs):
        problem = f"this unfinished run had other inputs ({changes})"
        raise InputError(
            Fault(problem, "restore them to resume, or pass --overwrite to start again", str(store))
        )
    return True


def changed_inputs(store: Store, inputs: JobInputs) -> str:
    """How `inputs` differ from those of the store's run; empty if they do not."""
    return differences(store.attributes("inputs"), inputs)


def differences(stored: Mapping[str, Any], inputs: JobInputs) -> str:
    """`stored` is an identity. Its version is no difference: an upgrade must not cost a run its work."""
    own = without_limits({"run_file": inputs.run_file, "input_hashes": inputs.hashes})
    stored = without_limits(stored)
    chosen = inputs.spec.model_dump(mode="json", exclude_defaults=True)
    own["run_file"] = _without_new_defaults(own["run_file"], stored.get("run_file"), chosen)
    changes = list(_changes({key: stored.get(key) for key in own}, own, ""))
    rest = [f"and {len(changes) - _MOST_CHANGES} more"] if len(changes) > _MOST_CHANGES else []
    return "; ".join(changes[:_MOST_CHANGES] + rest)


def refuse_other_reading(store: Store, then: Mapping[str, Any], inputs: JobInputs) -> None:
    """An older release may have misread the same file, and its blocks are then of another book."""
    now = inputs.reconciliation
    for figure in ("obligors", "sectors", "factors", "mean_pd", "exposure_weighted_lgd"):
        if not math.isclose(then[figure], now[figure]):
            change = f"{figure} was {then[figure]:g} and is {now[figure]:g}"
            problem = f"the release that began this run read its tape differently ({change})"
            raise InputError(Fault(problem, "pass --overwrite to start again", str(store)))


def start_afresh(store: Store, inputs: JobInputs) -> None:
    """Clear the store's own groups and arrays, and mark it as this run's. Other files in it are kept."""
    _check_no_nested_store(store)
    # In this order, a stop at any point leaves an unfinished store with no plan.
    store.remove(METADATA)
    store.remove("plan/manifest/c")
    store.remove("plan")
    for child in store.children():
        if child != "inputs" and store.has(f"{child}/{METADATA}"):
            store.remove(child)
    for child in store.children("inputs"):
        if child != METADATA:
            store.remove(f"inputs/{child}")
    store.write_attributes("inputs", identity(inputs).model_dump())


def _check_place(store: Store, files: Iterable[str]) -> None:
    place = canonical(store.address)
    # A link that lies in a store counts too, wherever it leads.
    link = f"{canonical(os.path.dirname(store.address))}/link" if store.is_folder else place
    if outer := next(chain(enclosing_stores(place), enclosing_stores(link)), None):
        raise InputError(
            Fault(f"this lies inside the store {outer}", "give --out a place beside it", str(store))
        )
    problem = f"this input lies where the store {store} keeps its own data, and would be lost"
    raise_faults(
        Fault(problem, "move it, or give another --out", file) for file in files if is_part_of(place, file)
    )


def _check_no_nested_store(store: Store) -> None:
    """Starting afresh removes the store's nodes, with all that is in them."""
    for child in store.children():
        if store.has(f"{child}/{METADATA}") and (nested := next(_nested_stores(store, child), None)):
            problem = f"this store holds another, {nested}, which would be lost"
            raise InputError(Fault(problem, "move that one out, or give another --out", str(store)))


def _nested_stores(store: Store, key: str) -> Iterator[str]:
    if store.is_nested_store(key):
        yield key
    # Chunks are too many to look at.
    for child in set(store.children(key)) - {METADATA, "c"}:
        yield from _nested_stores(store, f"{key}/{child}")


def _is_blank(store: Store) -> bool:
    """Empty, or stopped before the file that marks it was whole."""
    children = [child for child in store.children() if child != WORK and not is_lock(child)]
    return not children or (
        children == ["inputs"]
        and store.kind("inputs") == "directory"
        and all(name.endswith(PARTIAL) for name in store.children("inputs"))
    )


def _is_location(value: Any) -> bool:
    return isinstance(value, str) and (os.path.isabs(value) or "://" in value or value == IN_MEMORY)


def _without_new_defaults(now: Any, stored: Any, chosen: Any) -> Any:
    """`now` less the keys that an older release lacked. Those `chosen`, being off their default, stay."""
    if isinstance(now, dict) and isinstance(stored, dict):
        chosen = chosen if isinstance(chosen, dict) else {}
        return {
            key: _without_new_defaults(value, stored.get(key), chosen.get(key))
            for key, value in now.items()
            if key in stored or key in chosen
        }
    if isinstance(now, list) and isinstance(stored, list) and len(now) == len(stored):
        return list(map(_without_new_defaults, now, stored, chosen or [None] * len(now)))
    return now


def _changes(before: Any, after: Any, key: str) -> Iterator[str]:
    if isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
        before, after = dict(enumerate(before, start=1)), dict(enumerate(after, start=1))
    if isinstance(before, dict) and isinstance(after, dict):
        for name in before | after:
            # A file may move: its hash stands for it.
            if not (name == "path" and _is_location(before.get(name)) and _is_location(after.get(name))):
                yield from _changes(before.get(name), after.get(name), f"{key}.{name}".lstrip("."))
    elif before != after:
        if key.startswith("input_hashes."):
            yield f"the content of {key.removeprefix('input_hashes.')} changed"
        elif isinstance(before, dict | list) or isinstance(after, dict | list):
            yield f"{key.removeprefix('run_file.')} changed"
        else:
            yield f"{key.removeprefix('run_file.')} was {before} and is {after}"
