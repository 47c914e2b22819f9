"""A book's columns as the arrays that the Basel functions take, and notes on what was assumed."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from creditdist.arrays import Bools, Floats, Ints, either
from creditdist.basel.rule_set import ASSET_CLASSES, COLLATERAL_TYPES, RETAIL_CLASSES, is_of_class
from creditdist.book import resolved
from creditdist.book.regulatory_fields import SENIOR, SUBORDINATED
from creditdist.book.tape.field_values import as_flags
from creditdist.errors import Fault, raise_faults, suggest
from creditdist.tables import label_key

PROPERTY_TYPES = ("residential_property", "commercial_property")


class Rows:
    """Reads optional columns: an absent one is the same as an empty one. `subject` begins each note."""

    def __init__(self, facilities: pd.DataFrame, subject: str = "") -> None:
        self.facilities, self.subject = facilities, subject
        self.notes: list[str] = []
        self._of_class: dict[tuple[str, ...], Bools] = {}

    def __contains__(self, name: str) -> bool:
        return name in self.facilities.columns

    def __len__(self) -> int:
        return len(self.facilities)

    def column_like(self, name: str) -> str | None:
        """The column of an opt-in field, which keeps the tape's own header while it is the user's."""
        return next(
            (own for own in self.facilities.columns if label_key(own).replace(" ", "_") == name), None
        )

    def numbers(self, name: str, empty: float = np.nan) -> Floats:
        if name not in self:
            # Zeros take no memory until they are written to.
            return np.full(len(self), empty) if empty else np.zeros(len(self))
        values = np.asarray(self.facilities[name].to_numpy(dtype=float, na_value=np.nan))
        return values if np.isnan(empty) else either(np.isnan(values), empty, values)

    def flags(self, name: str) -> Bools:
        if name not in self:
            return np.zeros(len(self), dtype=bool)
        column = self.facilities[name]
        return np.array(column) if column.dtype == bool else self.numbers(name) > 0

    def labels(self, name: str) -> tuple[list[str], Ints]:
        """The distinct labels that occur, and each row's position among them (−1 where empty)."""
        if name not in self:
            return [], np.full(len(self), -1)
        column = self.facilities[name]
        if isinstance(column.dtype, pd.CategoricalDtype) and len(column) and not column.array.codes.any():
            return [str(column.cat.categories[0])], np.zeros(len(self), np.intp)
        codes, distinct = pd.factorize(column)
        return [str(label) for label in distinct], codes

    def choice(self, name: str, choices: Sequence[str], empty: int = -1) -> Ints:
        """Each row's position in `choices`, as a byte, which is quick to compare."""
        if name not in self:
            return np.full(len(self), empty, np.int8)
        labels, codes = self.labels(name)
        raise_faults(
            Fault(
                f"{label!r} is not known", suggest(label, choices), row=self.first(codes == at), column=name
            )
            for at, label in enumerate(labels)
            if label not in choices
        )
        return np.array([*map(choices.index, labels), empty], np.int8)[codes]

    def first(self, rows: Bools) -> int:
        """The number, on the tape, of the first of `rows`."""
        position = int(np.argmax(rows))
        return int(self.facilities["row"].iloc[position]) if "row" in self else position + 1

    def note(self, rows: Bools, text: str) -> None:
        """Record `text` with how much of the book it touches, if any. Rows of no amount do not count."""
        if rows.any() and (count := np.count_nonzero(rows := rows & self._has_amount)):
            where = (
                f"row {self.first(rows)}" if count == 1 else f"{count:,} rows, from row {self.first(rows)}"
            )
            exposure = self.ead[rows].sum()
            note = f"{self.subject}{text} ({where}; exposure {exposure:,.{0 if exposure >= 1000 else 2}f})"
            self.notes += [note] * (note not in self.notes)

    def of_class(self, *names: str) -> Bools:
        if names not in self._of_class:
            self._of_class[names] = is_of_class(self._class_codes, names)
            self._of_class[names].setflags(write=False)
        return self._of_class[names]

    def cover(self, ead: Floats) -> dict[str, Floats]:
        """Collateral value over `ead`, by type."""
        return {name: share_of(value, ead) for name, value in self.collateral.items()}

    def uncovered_share(self, ead: Floats) -> Floats:
        """The share of `ead` that `lgd` applies to: all, unless the loss model counts collateral."""
        if resolved.COVER not in self:
            return np.ones(len(self))
        return np.maximum(1 - share_of(self.numbers(resolved.COVER), ead), 0)

    def line(self, ead: Floats) -> Floats:
        """The loan in loan-to-value: drawn and undrawn amounts, or else `ead`."""
        line = self.numbers("drawn") + self.numbers("undrawn", empty=0.0)
        return np.where(np.isnan(line), ead, line)

    def ungrown_ead(self, base: "Rows") -> Floats:
        """The exposure that goes with these rows' `drawn`, `undrawn` and `ltv`: before shocks to `ead`."""
        return self.numbers(resolved.UNGROWN_EAD) if resolved.UNGROWN_EAD in self else base.ead

    @cached_property
    def _has_amount(self) -> Bools:
        return (self.ead > 0) | self.flags("drawn") | self.flags("undrawn")

    @cached_property
    def ead(self) -> Floats:
        return self.numbers("ead")

    @cached_property
    def asset_class(self) -> Ints:
        """In the type that NumPy indexes with."""
        return self._class_codes.astype(np.intp)

    @cached_property
    def _class_codes(self) -> Ints:
        return self.choice("asset_class", ASSET_CLASSES, empty=ASSET_CLASSES.index("corporate"))

    @cached_property
    def retail(self) -> Bools:
        return self.of_class(*RETAIL_CLASSES)

    @cached_property
    def defaulted(self) -> Bools:
        return self.flags("defaulted")

    @cached_property
    def large_financial(self) -> Bools:
        return self.flags("large_financial") & self.of_class("bank", "corporate", "sme")

    @cached_property
    def financial(self) -> Bools:
        others = self.flags("financial_institution") & self.of_class("corporate", "sme")
        return self.of_class("bank") | self.large_financial | others

    @cached_property
    def revolving(self) -> Floats:
        """1, 0 or NaN. A column that holds more than yes and no is the user's own, and counts as empty."""
        column = self.column_like("revolving")
        flags = None if column is None else as_flags(self.facilities[column])
        return np.full(len(self), np.nan) if flags is None else flags

    @cached_property
    def subordinated(self) -> Bools:
        return self.choice("seniority", SENIOR + SUBORDINATED) >= len(SENIOR)

    @cached_property
    def collateral_type(self) -> Ints:
        """Of several pieces, the larger kind of property, since that decides a standardised weight."""
        labelled = self.choice("collateral_type", COLLATERAL_TYPES, empty=COLLATERAL_TYPES.index("none"))
        if not self.pieces:
            return labelled
        homes, commercial = (self.pieces.get(name, 0.0) for name in PROPERTY_TYPES)
        larger = np.where(homes >= commercial, *map(COLLATERAL_TYPES.index, PROPERTY_TYPES))
        return np.where(homes + commercial > 0, larger, labelled)

    @cached_property
    def collateral(self) -> dict[str, Floats]:
        """`collateral_value` by the types that occur."""
        if self.pieces:
            return self.pieces
        if "collateral_type" not in self:
            return {}
        present = np.flatnonzero(np.bincount(self.collateral_type))
        value, kind = self.collateral_value, self.collateral_type
        return {name: value * (kind == at) for at in present if (name := COLLATERAL_TYPES[at]) != "none"}

    @cached_property
    def property_value(self) -> Floats:
        """The value in loan-to-value: of several pieces, the property, or else those of no known type."""
        if not self.pieces:
            return self.collateral_value
        value = sum(self.pieces.get(name, 0.0) for name in PROPERTY_TYPES)
        return np.where(value > 0, value, self.untyped_collateral)

    @cached_property
    def untyped_collateral(self) -> Floats:
        rest = self.collateral_value - sum(self.collateral.values())
        return np.where(rest > 1e-9 * self.collateral_value, rest, 0)

    @cached_property
    def pieces(self) -> dict[str, Floats]:
        """As `collateral`, but empty without a side table."""
        columns = {name: resolved.COLLATERAL_SHARE + name for name in COLLATERAL_TYPES if name != "none"}
        return {
            name: self.numbers(column, empty=0.0) * self.collateral_value
            for name, column in columns.items()
            if column in self
        }

    @cached_property
    def property_loan(self) -> Bools:
        secured = np.isin(COLLATERAL_TYPES, PROPERTY_TYPES)
        borrower = self.of_class("corporate", "sme", "other_retail")
        return np.asarray(self.of_class("mortgage") | secured[self.collateral_type] & borrower)

    @cached_property
    def collateral_value(self) -> Floats:
        return self.numbers("collateral_value", empty=0.0)


def share_of(amount: Floats, whole: Floats) -> Floats:
    """0 where there is no `whole`."""
    return np.asarray(amount / np.where(whole > 0, whole, np.inf))


def note_subject(note: str) -> str:
    """A note without its rows and exposure, which differ from scenario to scenario."""
    return note.rpartition(" (")[0]
