"""Seeing at once what another machine did in a shared folder.

An NFS client trusts what it learnt of a name, "absent" included, until its folder's cached attributes expire
(nfs(5), "Directory entry caching"). Opening the folder fetches them anew, unless it is mounted with `nocto`.
"""

import os
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from creditdist.storage_errors import ABSENT

Result = TypeVar("Result")


def refresh(path: str) -> None:
    """Make this machine forget what is out of date about `path`, and about absent folders above it."""
    if (folder := os.path.dirname(path)) == path:
        return
    # A user may be let through a folder without being allowed to list it.
    with suppress(*ABSENT, PermissionError):
        try:
            os.scandir(folder).close()
        except FileNotFoundError:
            refresh(folder)
            os.scandir(folder).close()


def doubting_absence(request: Callable[[str], Result], path: str) -> Result:
    """For a request that opens or removes `path`, which reaches the server if the name is known at all."""
    with suppress(FileNotFoundError):
        return request(path)
    refresh(path)
    return request(path)
