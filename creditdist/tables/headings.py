"""Which of a table's columns holds a field, and in what unit."""

from collections.abc import Collection, Iterable, Mapping

from creditdist.errors import Fault, suggest
from creditdist.tables.captions import stated_units
from creditdist.tables.cells import Grid
from creditdist.tables.format import TableFormat, setting
from creditdist.tables.headers import (
    header_key,
    header_unit,
    plainest,
    says_fraction,
    unique_headers,
)
from creditdist.tables.spellings import label_key


class Headings:
    """The part of a `Table` that reads no column. `stated` has the units that its captions give."""

    def __init__(self, name: str, grid: Grid, format: TableFormat, units_above: Mapping[str, str]) -> None:
        self.name = name
        self.headers = unique_headers(grid.headers)
        self.headerless = format.headerless
        self.from_rows = grid.from_rows
        self.notes = grid.notes
        self.faults: list[Fault] = []
        # By header, the unit that a column took from a caption.
        self.caption_units: dict[str, str] = {}
        self._format = format
        self._grid = grid
        self._units_above = units_above
        self._fields: dict[str, str] = {}
        self.read_captions({})

    def read_captions(self, other_names: Mapping[str, str]) -> None:
        """Set `stated`. `other_names` has the header that a caption means by a name such as `PD`."""
        self.stated = stated_units(self._grid, self.headers, other_names)
        self.stated.named |= self._units_above

    def find(
        self,
        field: str,
        spellings: Iterable[str] = (),
        required: bool = True,
        *,
        fix: str | None = None,
        position: int | None = None,
    ) -> str | None:
        """The header for `field`, in any case and with any unit. Its own name beats other `spellings`.

        Two headers that fit equally are a fault, whose remedy is `fix`. In a table with no header, the
        field is in the column at `position`, from 1. A DataFrame's unnamed index of labels is the first.
        """
        found = plainest(self.matching([field]) or self.matching(spellings))
        if self.headerless and position:
            found = self.headers[position - 1 : position]
        elif position == 1 and not found and self._starts_with_index:
            found = self.headers[:1]
        if len(found) == 1:
            self.assign(field, found[0])
            return found[0]
        if found:
            problem = f"the columns {' and '.join(map(repr, found))} could each be {field}"
            self.faults.append(Fault(problem, fix or "rename or remove all but one", self.name))
        elif required:
            problem = f"there is no {field} column among {', '.join(map(repr, self.headers[:30]))}"
            fix = self.delimiter_fix() or fix or f"add one, or rename its header to {field}"
            self.faults.append(Fault(problem, fix, self.name))
        return None

    @property
    def _starts_with_index(self) -> bool:
        """In a file, a first column without a header may only count the rows."""
        return not self.from_rows and self._grid.headers[:1] == [""]

    def delimiter_fix(self) -> str | None:
        """What to set, if the table is one column whose cells are several words."""
        if (
            len(self.headers) == 1
            and len(self._grid.rows)
            and self._grid.delimiter
            and " " in self._grid.record(0)[0]
        ):
            return f"if spaces separate the cells, {setting('delimiter', 'space')}"
        return None

    def matching(self, spellings: Iterable[str]) -> list[str]:
        """The headers that are one of `spellings`, but for case, punctuation and unit."""
        keys = set(map(header_key, spellings))
        return [header for header in self.headers if header_key(header) in keys]

    def assign(self, field: str, header: str) -> None:
        """Record that `header` holds `field`, so that the `units` setting may name either."""
        self._fields[header] = field

    def unit(self, header: str) -> str | None:
        """The column's own unit: from the `units` setting, its header, or a caption that names it."""
        return self.unit_setting(header) or header_unit(header) or self.stated.named.get(header)

    def unit_among(self, header: str, kinds: Collection[str | None]) -> str | None:
        """The column's own unit if it is one of `kinds`, or else the one stated for the whole table."""
        own = (self.unit_setting(header), header_unit(header), "fraction" * says_fraction(header))
        if unit := next((unit for unit in own if unit in kinds), None):
            return unit
        named = self.stated.named.get(header)
        stated = [named] if named in kinds else [unit for unit in self.stated.general if unit in kinds]
        if len(stated) > 1:
            problem = f"the table's captions state both {' and '.join(map(str, stated))}"
            fix = setting("units", f"{{{self._fields.get(header, header)}: UNIT}}")
            self.faults.append(Fault(problem, fix, self.name, column=header))
        elif stated:
            note = f"Figures with no unit of their own are in {stated[0]}, as a title or corner cell says."
            note = f"{header!r} is in {named}, as a caption says." if named in kinds else note
            self.notes += [note] * (note not in self.notes)
            self.caption_units[header] = str(stated[0])
        return next(iter(stated), None)

    def unit_setting(self, header: str) -> str | None:
        settings = (self._format.units or {}).items()
        return next((unit for name, unit in settings if self._names(name, header)), None)

    def has_unit_setting(self, header: str) -> bool:
        return self.unit_setting(header) is not None

    def unused_units(self) -> list[str]:
        """The `units` keys that name no column, once every field is found."""
        return [n for n in self._format.units or {} if not any(self._names(n, h) for h in self.headers)]

    def refuse_unused_units(self) -> None:
        for name in self.unused_units():
            fix = suggest(name, [*self._fields.values(), *self.headers])
            self.faults.append(Fault(f"there is no column {name!r}", fix, self.name, key="units"))

    def _names(self, name: str, header: str) -> bool:
        return label_key(name) in (label_key(header), self._fields.get(header))
