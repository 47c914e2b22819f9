"""What is left to do when a driver is lost after it has written the root, and so finished the store."""

from creditdist.engine.limits.kept import kept_usage
from creditdist.errors import RunError
from creditdist.store.backend import METADATA, Store
from creditdist.store.kept import LIMITS
from creditdist.store.locking import is_lock, lending, locked
from creditdist.store.stored_run import StoredRun
from creditdist.store.work import Work


def was_cut_short(store: Store) -> bool:
    is_finished_run = store.finished and "creditdist_version" in store.attributes("inputs")
    return is_finished_run and (_lacks_limits(store) or any(map(is_lock, store.children())))


def settle(store: Store) -> None:
    """Taking the lock also clears a dead driver's lease, under which no result could ever be kept."""
    with locked(store) as held, lending(held):
        for left in Work.all_in(held):
            left.remove(held)
        if _lacks_limits(held):
            kept_usage(StoredRun.of(held))
        held.consolidate()
    if _lacks_limits(store):
        raise RunError(f"the usage of the limits could not be written to {store}: check the storage")


def _lacks_limits(store: Store) -> bool:
    has_limits = store.attributes("inputs").get("run_file", {}).get("limits")
    return bool(has_limits) and not store.has(f"{LIMITS}/{METADATA}")
