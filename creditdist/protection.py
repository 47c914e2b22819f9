"""What no output may replace: a file that the work at hand rests on, or a part of a store."""

import hashlib
import os
import posixpath
import re
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from creditdist.errors import Fault, InputError
from creditdist.locations import canonical, without_credentials
from creditdist.storage_errors import StorageError, patiently

# A store's own names that it may not have yet. All others have a `zarr.json`.
_RESERVED = re.compile(
    r"zarr\.json|\.lock(-\d+)?|\.creditdist-work|inputs|plan|blocks|facilities|paths|contributions|frontier"
    r"|provisions|limits|by|horizons|migration|concentration|rankings"
)

# By each YAML file's place: its `sha256`, and the digest of the `satellite` that it holds, if any.
Documents = dict[str, dict[str, str]]


@dataclass
class Sources:
    """Input files by location. Their SHA-256 `hashes` still tell them once they have been moved."""

    files: list[str] = field(default_factory=list)
    hashes: set[str] = field(default_factory=set)
    documents: Documents = field(default_factory=dict)


_SCOPES: ContextVar[tuple[Sources, ...]] = ContextVar("scopes", default=())


@contextmanager
def protecting(files: Iterable[str] = ()) -> Iterator[Sources]:
    """In this block nothing is written over `files`, a file that it reads, or an opened store's input."""
    token = _SCOPES.set((*_SCOPES.get(), sources := Sources()))
    try:
        protect(files)
        yield sources
    finally:
        _SCOPES.reset(token)


def protect(files: Iterable[str], hashes: Iterable[str] = (), store: str | None = None) -> None:
    """Add to the sources of every `protecting` block that is open. They may have moved with their `store`."""
    places, hashes = [canonical(file) for file in files], set(hashes)
    if store is not None:
        places += [moved for place in places for moved in _moved_with(canonical(store), place)]
    for sources in _SCOPES.get():
        sources.files[:] = dict.fromkeys([*sources.files, *places])
        sources.hashes |= hashes


def protected_files() -> tuple[str, ...]:
    """Those of the innermost `protecting` block."""
    return tuple(_SCOPES.get()[-1].files)


def note_document(location: str, **facts: str) -> None:
    for sources in _SCOPES.get():
        sources.documents.setdefault(without_credentials(canonical(location)), {}).update(facts)


def noted_documents() -> Documents:
    """Those of the innermost `protecting` block."""
    return _SCOPES.get()[-1].documents


def check_destinations(*locations: str) -> None:
    """Refuse to write over a protected file or into a store's own nodes, or twice to one file."""
    places = [canonical(location) for location in locations]
    for at, (location, place) in enumerate(zip(locations, places, strict=True)):
        name = without_credentials(location)
        check_home(location)
        if any(_is_source(place, sources) for sources in _SCOPES.get()):
            raise InputError(Fault("this is an input, which is never overwritten", "name another file", name))
        if any(_same_file(place, other) for other in places[:at]):
            raise InputError(Fault("two outputs would be written to this file", "rename one", name))
        for store in enclosing_stores(place):
            if is_part_of(store, place):
                raise InputError(
                    Fault(f"this lies in the data of the store {store}", "write beside it", name)
                )


def check_home(location: str) -> None:
    """A shell leaves `~name/…` as it is if there is no such user, and it must not become a folder."""
    first, slash, _ = location.partition("/")
    if slash and os.path.expanduser(first).startswith("~") and not os.path.isdir(first):
        raise InputError(Fault(f"there is no home folder {first}", "write the path out", location))


def enclosing_stores(place: str) -> Iterator[str]:
    """The stores that a `canonical` location lies in, at any depth."""
    while (parent := posixpath.dirname(place)) != place and not parent.endswith(":"):
        if is_store(place := parent):
            yield place


def is_store(place: str) -> bool:
    """Finished or not. It is still known with one file of its metadata damaged."""
    mark = _content(f"{place}/inputs/zarr.json")
    if mark is not None and b"creditdist_version" in mark:
        return True
    return all(_content(f"{place}/{node}/zarr.json") is not None for node in ("blocks/record", "plan"))


def is_part_of(store: str, place: str) -> bool:
    """Whether `place` is in the store's own nodes. A user's file beside them is not."""
    if not place.startswith(prefix := store.rstrip("/") + "/"):
        return False
    first = place.removeprefix(prefix).partition("/")[0]
    return bool(_RESERVED.fullmatch(first)) or _content(f"{prefix}{first}/zarr.json") is not None


def _moved_with(store: str, file: str) -> list[str]:
    """The files that `file` may have become, if a folder that held it and the store was renamed or copied.

    A store does not record where it was written, so any folder above it may be that one.
    """
    path, home = Path(file), Path(store).parent
    if "://" in store + file or (path.is_relative_to(home) and os.path.isfile(path)):
        return []
    places = (new / path.relative_to(old) for new in Path(store).parents for old in path.parents)
    return [str(place) for place in places if os.path.isfile(place)]


def _is_source(place: str, sources: Sources) -> bool:
    if any(_same_file(place, canonical(file)) for file in sources.files):
        return True
    content = _content(place) if sources.hashes else None
    return content is not None and hashlib.sha256(content).hexdigest() in sources.hashes


def _same_file(one: str, other: str) -> bool:
    # The system also knows hard links, other mounts, and names that differ only in case.
    with suppress(OSError, ValueError):
        return os.path.samefile(one, other)
    return one == other


def _content(place: str) -> Any:
    """None where no file can be read. A passing error must not make a protected file seem absent."""
    try:
        return patiently(lambda: _read(place), without_credentials(place), explain_refusals=False)
    except (StorageError, MemoryError):
        raise
    except Exception:
        # Each file system has errors of its own, and a user may not be allowed to look above their folder.
        return None


def _read(place: str) -> Any:
    """A pipe is not read."""
    if "://" not in place:
        return Path(place).read_bytes() if stat.S_ISREG(os.stat(place).st_mode) else None
    import fsspec

    filesystem, path = fsspec.core.url_to_fs(place, use_listings_cache=False)
    return filesystem.cat_file(path)
