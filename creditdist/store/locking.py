"""One driver at a time writes to a store.

A folder is held by the system's file lock, which ends with its process. An object store has no such thing, so
there the driver renews a lease, and another driver takes over once it has seen that lease stand still.
"""

import errno
import os
import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import replace

from creditdist.errors import Fault, InputError, RunError, warn
from creditdist.storage_errors import is_failed_condition, patiently
from creditdist.store.backend import Store

LOCK = ".lock"
LEASE_SECONDS = 30.0

_RENEWALS_IN_A_LEASE = 10
_BRIEF, _POLL_SECONDS = b"brief", 0.1
_NO_FILE_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)
_LENT: ContextVar[Store | None] = ContextVar("lent", default=None)


@contextmanager
def locked(store: Store, briefly: bool = False) -> Iterator[Store]:
    """Hold `store`. Write through the one that this yields, which refuses once the hold is lost.

    A holder that needs it `briefly`, to keep a result, waits for no other, and a run waits for it.
    """
    if briefly and (held := _LENT.get()) is not None and held == store:
        yield held
        return
    with ExitStack() as holding:
        try:
            if store.is_folder and not briefly:
                patiently(lambda: os.makedirs(store.address, exist_ok=True), str(store))
            if not (store.is_folder and _lock_file(store, holding, briefly)):
                store = replace(store, before_write=holding.enter_context(_Lease(store, briefly).held()))
        except (FileNotFoundError, NotADirectoryError, FileExistsError):
            problem = "no store can be made here: the bucket is missing, or a part of the path is a file"
            raise InputError(Fault(problem, "check --out", str(store))) from None
        yield store


@contextmanager
def lending(held: Store) -> Iterator[None]:
    """In this block, results are kept through the hold that the caller has, as its report's are."""
    token = _LENT.set(held)
    try:
        yield
    finally:
        _LENT.reset(token)


def is_lock(name: str) -> bool:
    return name.rstrip("-0123456789") == LOCK


class _InUseError(RunError):
    """Another process holds the store."""


def _in_use(store: Store) -> RunError:
    return _InUseError(f"another run is writing to {store}: wait for it to end, or give another --out")


def _lock_file(store: Store, holding: ExitStack, briefly: bool) -> bool:
    """False where the system has no file locks."""
    ends = time.monotonic() + (0 if briefly else LEASE_SECONDS)
    while True:
        was_brief = store.read_file(LOCK) == _BRIEF
        try:
            return _try_lock_file(store, holding, briefly)
        except _InUseError:
            if not (was_brief or store.read_file(LOCK) in (_BRIEF, None)) or time.monotonic() >= ends:
                raise
        time.sleep(_POLL_SECONDS)


def _try_lock_file(store: Store, holding: ExitStack, briefly: bool) -> bool:
    if sys.platform == "win32":
        return False
    import fcntl

    path = store.path(LOCK)
    file = holding.enter_context(patiently(lambda: open(path, "ab", 0), str(store)))  # noqa: SIM115
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        # A driver that was just ending may have removed the file that is now locked.
        if not os.path.samestat(os.fstat(file.fileno()), os.stat(path)):
            raise _in_use(store)
    except (BlockingIOError, FileNotFoundError):
        raise _in_use(store) from None
    except OSError as error:
        if error.errno not in _NO_FILE_LOCKS:
            raise
        _remove_file(path)
        return False
    holding.callback(_remove_file, path)
    file.truncate(0)
    file.write(_BRIEF if briefly else b"")
    return True


def _remove_file(path: str) -> None:
    with suppress(OSError):
        os.unlink(path)


class _Lease:
    """The object `.lock-N` with the highest N. Each is made by a conditional write, so one driver wins it.

    No two machines' clocks are compared: a lease has lapsed when a rival has watched it for LEASE_SECONDS.
    """

    def __init__(self, store: Store, briefly: bool) -> None:
        self._store, self._token, self._briefly = store, uuid.uuid4().hex, briefly
        self._number, self._renewed, self._lost = 0, 0.0, False
        self._renewing = threading.Lock()

    @contextmanager
    def held(self) -> Iterator[Callable[[], None]]:
        self._acquire()
        ended = threading.Event()
        renewer = threading.Thread(target=self._keep, args=(ended,), daemon=True)
        renewer.start()
        try:
            yield self._check
        finally:
            ended.set()
            renewer.join()
            # A lease that cannot be removed only makes the next run wait.
            with suppress(RunError, OSError):
                if self._is_ours():
                    for number in self._numbers():
                        self._store.remove_file(_key(number))

    def _acquire(self) -> None:
        newest = max(self._numbers(), default=0)
        if newest and (seen := self._store.read_file(_key(newest))) is not None:
            if self._briefly:
                raise _in_use(self._store)
            warn(f"another run holds {self._store}; waiting up to {LEASE_SECONDS:g} s to see if it is alive")
            lapses = time.monotonic() + LEASE_SECONDS
            while time.monotonic() < lapses:
                time.sleep(LEASE_SECONDS / _RENEWALS_IN_A_LEASE)
                if (now := self._store.read_file(_key(newest))) is None:
                    self._acquire()
                    return
                if now != seen and not now.endswith(_BRIEF):
                    raise _in_use(self._store)
                if now != seen:
                    seen, lapses = now, time.monotonic() + LEASE_SECONDS
        self._number, self._renewed = newest + 1, time.monotonic()
        # It also exists already if this very write landed, lost its answer and was repeated.
        with suppress(FileExistsError):
            self._write("create")
        if not self._is_ours():
            raise _in_use(self._store)

    def _keep(self, ended: threading.Event) -> None:
        while not self._lost and not ended.wait(LEASE_SECONDS / _RENEWALS_IN_A_LEASE):
            # If the storage is down, the next write finds that out for itself.
            with suppress(RunError, OSError):
                self._renew()

    def _check(self) -> None:
        # A driver that was frozen or cut off must look again before it writes.
        if time.monotonic() - self._renewed > LEASE_SECONDS / 2:
            self._renew()
        if self._lost:
            raise RunError(f"another run has taken over {self._store}, so this one stops")

    def _renew(self) -> None:
        with self._renewing:
            started = time.monotonic()
            self._lost = self._lost or not self._is_ours()
            if not self._lost:
                self._write("overwrite")
                self._renewed = started

    def _is_ours(self) -> bool:
        content = self._store.read_file(_key(self._number)) or b""
        return content.startswith(self._token.encode()) and max(self._numbers(), default=0) == self._number

    def _numbers(self) -> list[int]:
        names = (name.removeprefix(f"{LOCK}-") for name in self._store.children() if name.startswith(LOCK))
        return sorted(int(name) for name in names if name.isdecimal())

    def _write(self, mode: str) -> None:
        key, content = _key(self._number), f"{self._token} {time.time_ns()}".encode() + _BRIEF * self._briefly

        def write() -> None:
            try:
                self._store.filesystem.pipe_file(self._store.path(key), content, mode=mode)
            except OSError as error:
                # If there is no such lease after all, the write is tried again.
                if mode == "create" and is_failed_condition(error) and self._store.has(key):
                    raise FileExistsError(key) from None
                raise

        patiently(write, str(self._store))


def _key(number: int) -> str:
    return f"{LOCK}-{number}"
