"""How bad input and doubtful results reach the user."""

import difflib
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass

OUT_OF_MEMORY = "there is not enough memory: use fewer trials, sectors or workers, or a machine with more"


@dataclass(frozen=True)
class Fault:
    """One thing wrong with an input: what it is, how to mend it and where it stands."""

    problem: str
    fix: str
    file: str | None = None
    row: int | None = None
    column: str | None = None
    key: str | None = None

    def __str__(self) -> str:
        place = [
            self.file,
            None if self.row is None else f"row {self.row}",
            None if self.column is None else f"column {self.column!r}",
            self.key,
        ]
        where = ", ".join(part for part in place if part)
        text = f"{self.problem.rstrip('.')}. Fix: {self.fix.rstrip('.')}."
        return f"{where}: {text}" if where else text


class InputError(ValueError):
    """Input that cannot be used. `faults` lists everything found, not only the first."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        if len(self.faults) == 1:
            return str(self.faults[0])
        return "\n".join([f"{len(self.faults)} faults in the input:", *(f"- {f}" for f in self.faults)])


class RunError(RuntimeError):
    """A failure that is not the input's fault, with a message that a user can act on."""


class CreditdistWarning(UserWarning):
    """A result stands, but the user should know something about it."""


def raise_faults(faults: Iterable[Fault]) -> None:
    """Raise one `InputError` for all of `faults`, if there are any."""
    if distinct := tuple(dict.fromkeys(faults)):
        raise InputError(*distinct)


@contextmanager
def collecting() -> Iterator[Callable[[], AbstractContextManager[None]]]:
    """Run several checks, each in a `with attempt():` block, and raise all their faults at the end."""
    faults: list[Fault] = []

    @contextmanager
    def attempt() -> Iterator[None]:
        try:
            yield
        except InputError as error:
            faults.extend(error.faults)

    yield attempt
    raise_faults(faults)


def warn(message: str) -> None:
    warnings.warn(message, CreditdistWarning, stacklevel=2)


def suggest(name: object, choices: Iterable[str]) -> str:
    """The fix for an unknown name: the nearest known one, or else the list of them."""
    known = {choice.casefold(): choice for choice in choices}
    if nearest := difflib.get_close_matches(str(name).casefold(), known, n=1):
        return f"did you mean {known[nearest[0]]!r}? Use that name"
    listed = [repr(choice) for choice in known.values()]
    return "use one of " + ", ".join(listed[:20]) + (", …" if len(listed) > 20 else "")


def printable(text: str) -> str:
    """`text` with control characters written out, so that a tape cannot steer the terminal."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() or char in "\n\xa0" else repr(char)[1:-1] for char in text)
