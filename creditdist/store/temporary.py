"""The stores of runs without `out`. Each lasts while its cube does, but for the oldest of too many."""

import os
import shutil
import tempfile
import weakref
from typing import Any

# So that a loop which keeps every cube cannot fill the disk.
MOST_BYTES = 2 * 10**9
_ALWAYS_KEPT = 2

_finished: "weakref.WeakValueDictionary[str, TemporaryFolder]" = weakref.WeakValueDictionary()


class TemporaryFolder:
    """Removed once nothing refers to it, and when Python exits. It will hold about `size` bytes."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.path = tempfile.mkdtemp(prefix="creditdist-")
        self.remove = weakref.finalize(self, _remove, self.path, os.getpid())

    def __getstate__(self) -> dict[str, Any]:
        """A pickled copy does not own the folder."""
        return {"path": self.path}

    def finish(self) -> None:
        """Count it among those that are kept, and remove the oldest that no longer fit."""
        _finished[self.path] = self
        total = 0
        for age, folder in enumerate(reversed(list(_finished.values()))):
            total += folder.size
            if total > MOST_BYTES and age >= _ALWAYS_KEPT:
                _finished.pop(folder.path, None)
                folder.remove()


def _remove(path: str, owner: int) -> None:
    # A forked child inherits the finalizer, but not the folder.
    if os.getpid() == owner:
        shutil.rmtree(path, ignore_errors=True)
