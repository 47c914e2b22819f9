"""Errors of the disk or the object store: passing ones are waited out, and lasting ones explained."""

import errno
import os
from collections.abc import Awaitable, Callable
from typing import Any, NoReturn, TypeVar

import tenacity

from creditdist.errors import RunError

Result = TypeVar("Result")

PATIENCE_SECONDS = 60.0
_FIRST_WAIT, _LONGEST_WAIT = 0.25, 8.0
# Answers about a path, which callers act on.
_ANSWERS = (FileNotFoundError, FileExistsError, NotADirectoryError, IsADirectoryError)
_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_WRONG_REQUEST = (errno.EINVAL, errno.ENAMETOOLONG, errno.ELOOP)
_S3_LIBRARIES = ("botocore", "aiobotocore", "aiohttp")


class StorageError(OSError, RunError):
    """The store cannot be used, and trying again at once would not help."""


def patiently(operation: Callable[[], Result], place: str) -> Result:
    """Repeat `operation`, which must be idempotent, through passing errors of the store at `place`."""
    try:
        return operation()
    except Exception as error:
        if not _is_storage_failure(error):
            raise
    return tenacity.Retrying(**_policy(place))(operation)


async def patiently_async(operation: Callable[[], Awaitable[Result]], place: str) -> Result:
    async def attempt() -> Result:
        return await operation()

    try:
        return await attempt()
    except Exception as error:
        if not _is_storage_failure(error):
            raise
    return await tenacity.AsyncRetrying(**_policy(place))(attempt)


def _policy(place: str) -> dict[str, Any]:
    """For use after a first failure only: tenacity's state is a cycle, and would hold the callers' arrays."""

    def is_hopeless(state: tenacity.RetryCallState) -> bool:
        return _lasting_problem(_error(state), place) is not None

    def give_up(state: tenacity.RetryCallState) -> NoReturn:
        error = _error(state)
        problem = _lasting_problem(error, place) or (
            f"{place} failed for {PATIENCE_SECONDS:g} seconds ({_reason(error)}): check the storage"
        )
        raise StorageError(f"{problem}, then give the same command again") from None

    return {
        "retry": tenacity.retry_if_exception(_is_storage_failure),
        "wait": tenacity.wait_exponential(_FIRST_WAIT, _LONGEST_WAIT),
        "stop": tenacity.stop_any(is_hopeless, tenacity.stop_after_delay(PATIENCE_SECONDS)),  # type: ignore[arg-type]
        "retry_error_callback": give_up,
    }


def _error(state: tenacity.RetryCallState) -> BaseException | None:
    return state.outcome.exception() if state.outcome else None


def _is_storage_failure(error: BaseException) -> bool:
    from_s3 = type(error).__module__.partition(".")[0] in _S3_LIBRARIES
    return (from_s3 or isinstance(error, OSError)) and not isinstance(error, (*_ANSWERS, StorageError))


def _lasting_problem(error: BaseException | None, place: str) -> str | None:
    number, kind = getattr(error, "errno", None), type(error).__name__
    if number in _FULL:
        return f"there is no room left for {place} ({_reason(error)}): free some space"
    if isinstance(error, PermissionError) or number == errno.EROFS or "Credential" in kind:
        return f"access to {place} is refused ({_reason(error)}): mend the permissions or credentials"
    if number in _WRONG_REQUEST or kind == "ParamValidationError":
        return f"{place} cannot be used ({_reason(error)}): check its address"
    return None


def _reason(error: BaseException | None) -> str:
    """Never the error's own text, which may quote a signed request."""
    number = getattr(error, "errno", None)
    return os.strerror(number) if number else type(error).__name__
