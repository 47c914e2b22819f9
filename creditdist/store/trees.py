"""Listing and removing all that lies below a path, without the omissions that fsspec allows itself."""

import glob
import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from creditdist.storage_errors import ABSENT
from creditdist.store.nfs import refresh


def local_files(path: str) -> list[str]:
    """At any depth, or `path` itself if it is a file. fsspec and pathlib skip a folder that fails."""
    refresh(path)
    return list(_walk(path))


def local_size(path: str) -> int:
    """In bytes."""
    size = 0
    for file in local_files(path):
        with suppress(*ABSENT):
            size += os.lstat(file).st_size
    return size


def remove_local(path: str) -> None:
    if os.path.isdir(path) and not os.path.islink(path):
        shutil.rmtree(path)
    else:
        os.unlink(path)


def remove_objects(filesystem: Any, path: str) -> None:
    """A bulk delete reports single keys' failures with status 200, and s3fs drops that report."""
    if not (found := filesystem.find(path)):
        return
    # `rm` would take such a name for a pattern.
    if plain := [file for file in found if not glob.has_magic(file)]:
        filesystem.rm(plain)
    for file, entry in filesystem.find(path, detail=True).items():
        if entry["type"] == "file":
            filesystem.rm_file(file)


def _walk(path: str) -> Iterator[str]:
    try:
        with os.scandir(path) as listing:
            entries = [(f"{path}/{entry.name}", entry.is_dir(follow_symlinks=False)) for entry in listing]
    except ABSENT:
        entries = [(path, False)] if os.path.isfile(path) else []
    for child, is_folder in entries:
        yield from _walk(child) if is_folder else [child]
