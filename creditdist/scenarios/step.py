"""What every kind of shock does alike: an operation is scaled, clipped and reported."""

from dataclasses import dataclass

import numpy as np

from creditdist.arrays import Bools, Floats
from creditdist.book.book import OBLIGOR_FIELDS, Book
from creditdist.book.selection import NoMatch
from creditdist.book.tape.field_values import LARGEST_AMOUNT
from creditdist.errors import Fault, InputError
from creditdist.spec.shock import Operation

# New values by column, each as `Book.values` has it.
Changes = dict[str, Floats]

_CEILINGS = {"pd": 1.0, "lgd": 1.0, "ccf": 1.0, "asset_correlation": 0.9999}


@dataclass(frozen=True)
class Step:
    """One shock, on the `rows` that it picks of `unshocked`, the book before any. Notes call it `label`."""

    unshocked: Book
    rows: Bools
    scale: float
    key: str
    label: str
    notes: list[str]

    def obligors(self) -> Bools:
        """Those with one of the `rows`, that have not defaulted."""
        book = self.unshocked
        chosen = self.rows if book.has_one_row_each else np.bincount(book.obligor, self.rows) > 0
        return self.some(chosen & book.performing, "has not defaulted")

    def some(self, chosen: Bools, that: str, fix: str = "loosen its `where`, or remove the shock") -> Bools:
        """`chosen`, which must not be empty."""
        if not chosen.any():
            raise NoMatch(Fault(f"the shock matches no row that {that}", fix, key=self.key))
        return chosen

    def operated(self, name: str, operation: Operation, before: Floats, chosen: Bools) -> Floats:
        moved = operate(operation, before, _CEILINGS.get(name, np.inf), f"{self.key}.{name}")
        return self.clipped(name, scaled(before, moved, self.scale), before, chosen)

    def clipped(self, name: str, moved: Floats, before: Floats, chosen: Bools) -> Floats:
        """`moved` within its range where `chosen`, and `before` elsewhere."""
        after = np.where(chosen, np.clip(moved, 0, _CEILINGS.get(name, np.inf)), before)
        outside = chosen & (after != moved)
        rows = outside[self.unshocked.obligor] if name in OBLIGOR_FIELDS and outside.any() else outside
        self.note(rows, f"took {name} out of its range, and was clipped,")
        return after

    def note(self, rows: Bools, text: str) -> None:
        if rows.any():
            exposure = self.unshocked.values("ead")[rows].sum()
            self.notes.append(f"{self.label} {text} on {rows.sum():,} rows with exposure {exposure:,.2f}")


def scaled(before: Floats, moved: Floats, scale: float) -> Floats:
    return moved if scale == 1 else before + scale * (moved - before)


def operate(operation: Operation, values: Floats, ceiling: float, key: str) -> Floats:
    amount = operation.add or operation.set or 0.0
    size = abs(amount) if operation.multiply is None else operation.multiply * float(values.max())
    if size > LARGEST_AMOUNT:
        raise InputError(Fault("no exposure or rate can be so large", "use a smaller number", key=key))
    if operation.multiply is not None:
        return values * operation.multiply
    if ceiling <= 1 < size:
        fix = f"for {amount:g} per cent, write {amount:g}%"
        raise InputError(Fault(f"{amount:g} is not a fraction", fix, key=key))
    return np.full(len(values), amount) if operation.add is None else values + amount
