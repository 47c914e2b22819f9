"""Errors of the disk or the object store: passing ones are waited out, and lasting ones explained."""

import errno
import os
from collections.abc import Awaitable, Callable
from typing import Any, NoReturn, TypeVar

from creditdist.errors import RunError

Result = TypeVar("Result")

PATIENCE_SECONDS = 60.0
ABSENT = (FileNotFoundError, NotADirectoryError)
_FIRST_WAIT, _LONGEST_WAIT = 0.25, 8.0
# Answers about a path, which callers act on.
_ANSWERS = (*ABSENT, FileExistsError, IsADirectoryError)
_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_WRONG_REQUEST = (errno.EINVAL, errno.ENAMETOOLONG, errno.ELOOP, errno.EMSGSIZE, errno.ENOSYS)
_WRONG_SETTINGS = ("ParamValidationError", "ProfileNotFound", "ConfigParseError", "InvalidRegionError")
_S3_LIBRARIES = ("botocore", "aiobotocore", "aiohttp")
# An answer to HEAD has no body, so its code is its status.
_FAILED_CONDITION = ("PreconditionFailed", "412")
# s3fs gives EINVAL for these too, though the same request may well succeed.
_PASSING_CODES = ("IncompleteBody", "BadDigest", *_FAILED_CONDITION)
_HTTP_REFUSALS = (400, 401, 403, 405, 410)


class StorageError(OSError, RunError):
    """The store cannot be used, and trying again at once would not help."""


def patiently(operation: Callable[[], Result], place: str, *, explain_refusals: bool = True) -> Result:
    """Repeat `operation`, which must be idempotent, through passing errors of the storage at `place`.

    Without `explain_refusals`, an error that no waiting can mend is raised as it is.
    """
    try:
        return operation()
    except Exception as error:
        if not _is_storage_failure(error):
            raise
    import tenacity

    return tenacity.Retrying(**_policy(place, explain_refusals))(operation)


async def patiently_async(operation: Callable[[], Awaitable[Result]], place: str) -> Result:
    async def attempt() -> Result:
        return await operation()

    try:
        return await attempt()
    except Exception as error:
        if not _is_storage_failure(error):
            raise
    import tenacity

    return await tenacity.AsyncRetrying(**_policy(place))(attempt)


def is_failed_condition(error: BaseException) -> bool:
    """S3's status 412. s3fs makes it a FileExistsError only if the server names the condition."""
    return _s3_code(error) in _FAILED_CONDITION


def _policy(place: str, explain_refusals: bool = True) -> dict[str, Any]:
    """For use after a first failure only: tenacity's state is a cycle, and would hold the callers' arrays."""
    import tenacity

    def error_of(state: tenacity.RetryCallState) -> BaseException | None:
        return state.outcome.exception() if state.outcome else None

    def is_handled(error: BaseException) -> bool:
        return _is_storage_failure(error) and (explain_refusals or not _lasting_problem(error, place))

    def is_hopeless(state: tenacity.RetryCallState) -> bool:
        return _lasting_problem(error_of(state), place) is not None

    def give_up(state: tenacity.RetryCallState) -> NoReturn:
        error = error_of(state)
        problem = _lasting_problem(error, place) or (
            f"{place} failed for {PATIENCE_SECONDS:g} seconds ({_reason(error)}): check the storage"
        )
        raise StorageError(f"{problem}, then give the same command again") from None

    return {
        "retry": tenacity.retry_if_exception(is_handled),
        "wait": tenacity.wait_exponential(_FIRST_WAIT, _LONGEST_WAIT),
        "stop": tenacity.stop_any(is_hopeless, tenacity.stop_after_delay(PATIENCE_SECONDS)),  # type: ignore[arg-type]
        "retry_error_callback": give_up,
    }


def _is_storage_failure(error: BaseException) -> bool:
    from_s3 = type(error).__module__.partition(".")[0] in _S3_LIBRARIES
    return (from_s3 or isinstance(error, OSError)) and not isinstance(error, (*_ANSWERS, StorageError))


def _lasting_problem(error: BaseException | None, place: str) -> str | None:
    if _s3_code(error) in _PASSING_CODES:
        return None
    number, kind = getattr(error, "errno", None), type(error).__name__
    if number in _FULL:
        return f"there is no room left for {place} ({_reason(error)}): free some space"
    if isinstance(error, PermissionError) or number == errno.EROFS or "Credential" in kind:
        return f"access to {place} is refused ({_reason(error)}): mend the permissions or credentials"
    if number in _WRONG_REQUEST or kind in _WRONG_SETTINGS or getattr(error, "status", 0) in _HTTP_REFUSALS:
        return f"{place} cannot be used ({_reason(error)}): check its address"
    return None


def _s3_code(error: BaseException | None) -> str | None:
    """s3fs keeps botocore's error, which has the server's own code, as the cause of its OSError."""
    response = getattr(getattr(error, "__cause__", None), "response", None)
    return str(response.get("Error", {}).get("Code")) if isinstance(response, dict) else None


def _reason(error: BaseException | None) -> str:
    """Never the error's own text, which may quote a signed request."""
    if (code := _s3_code(error)) and code.isalnum():
        return f"S3 answers {code}"
    number = getattr(error, "errno", None)
    return os.strerror(number) if number else type(error).__name__
