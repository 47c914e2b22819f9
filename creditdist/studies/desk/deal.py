"""A proposed loan as the user gave it, and how its faults and doubts are reported."""

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from creditdist.errors import CreditdistWarning, Fault, InputError, warn
from creditdist.studies.desk.wording import reworded

TYPED = "the proposed loan"
_MOST_ROWS = 20
_PARTICULARS = re.compile(r"'[^']*'|\d[\d,.]*")


@dataclass(frozen=True)
class Deal:
    """`fields` are in fractions and years. `labels` has the tape's other columns, and `values` its worth by
    grade. `row` is its place in `file`, or None if it was typed, and `headers` has its own name for each.
    """

    name: str
    fields: Mapping[str, Any]
    labels: Mapping[str, Any]
    values: Mapping[str, float]
    file: str
    row: int | None
    headers: Mapping[str, str]
    # Whether a unit or a % sign left no doubt about the size of its PD.
    has_plain_pd: bool

    @property
    def given(self) -> dict[str, Any]:
        return {**self.labels, **self.fields}

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """The faults of this block are the deal's."""
        try:
            yield
        except InputError as error:
            raise InputError(*map(self._placed, error.faults)) from None

    def _placed(self, fault: Fault) -> Fault:
        return replace(
            reworded(fault), file=self.file, row=self.row, column=self.headers.get(fault.column or "")
        )


@contextmanager
def held_doubts() -> Iterator[list[str]]:
    """Gather creditdist's warnings, and give none of them. The list is filled when the block ends."""
    doubts: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CreditdistWarning)
        yield doubts
    for each in caught:
        if issubclass(each.category, CreditdistWarning):
            doubts.append(str(each.message))
        else:
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)


def warn_of_deals(doubts: Sequence[tuple[Deal, str]]) -> None:
    """One warning for all the rows whose doubts differ only in names and numbers."""
    alike: dict[str, list[tuple[Deal, str]]] = {}
    for deal, doubt in doubts:
        alike.setdefault(doubt if deal.row is None else _PARTICULARS.sub("", doubt), []).append((deal, doubt))
    for (deal, doubt), *others in alike.values():
        rows = list(dict.fromkeys(str(other.row) for other, _ in others if other.row != deal.row))
        listed = ", ".join(rows[:_MOST_ROWS]) + f" and {len(rows) - _MOST_ROWS} more" * (
            len(rows) > _MOST_ROWS
        )
        more = f" (likewise in row{'s' * (len(rows) > 1)} {listed})" if rows else ""
        warn(doubt if deal.row is None else f"{deal.file}, row {deal.row}: {doubt}{more}")
