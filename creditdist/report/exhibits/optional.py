"""An exhibit that the report can do without."""

from collections.abc import Iterator
from contextlib import contextmanager

from creditdist.errors import OUT_OF_MEMORY, warn


@contextmanager
def left_out_on(subject: str, *errors: type[Exception]) -> Iterator[None]:
    """Turn these `errors`, and a lack of memory, into a warning. `subject` ends in its "is" or "are"."""
    try:
        yield
    except errors as error:
        warn(f"{subject} left out: {error}")
    except MemoryError:
        warn(f"{subject} left out, since {OUT_OF_MEMORY}")
