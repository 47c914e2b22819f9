"""The settings that settle what a file leaves open."""

import codecs
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal, Self, TypeAlias

from creditdist.errors import Fault, InputError, raise_faults, suggest

DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ","}
# Each unit's power of ten.
UNITS = {"fraction": 0, "percent": -2, "bp": -4}
TIME_UNITS = ("years", "months", "weeks", "days")
# A header or a caption may state any of these; the `units` setting takes only `TIME_UNITS`.
PER_YEAR: Mapping[str | None, float] = {
    "years": 1,
    "half-years": 2,
    "quarters": 4,
    "months": 12,
    "weeks": 365 / 7,
    "days": 365,
}
# As a delimiter, any run of spaces. It is never detected, since names and amounts hold spaces too.
SPACES = "space"
_DECIMALS = {"point": ".", "comma": ","}
# The types that each setting may have, and an example.
SETTINGS: Mapping[str, tuple[Any, object]] = {
    "delimiter": (str, "semicolon"),
    "decimal": (str, "comma"),
    "encoding": (str, "cp1252"),
    "sheet": (str | int, "Loans"),
    "header_row": (str | int, 3),
    "day_first": (bool, True),
    "units": (Mapping, {"pd": "percent"}),
}


@dataclass(frozen=True)
class TableFormat:
    """How a file is written. Whatever is None is detected, or refused where the file does not show it.

    `header_row` and a numbered `sheet` count from 1; with a `header_row` of `none`, the columns are named
    1, 2, 3… `units` maps a header, or the field read from it, to `fraction`, `percent` or `bp`, or to
    `years`, `months`, `weeks` or `days`.
    """

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    header_row: int | Literal["none"] | None = None
    day_first: bool | None = None
    units: Mapping[str, str] | None = None

    def __post_init__(self) -> None:
        for key, names in (("delimiter", {**DELIMITERS, "\\t": "\t"}), ("decimal", _DECIMALS)):
            object.__setattr__(self, key, names.get(getattr(self, key), getattr(self, key)))
        raise_faults(self._faults())

    @classmethod
    def of(cls, section: object) -> Self:
        """The format that a run file's section, such as a `TableFile`, gives."""
        return cls(**{field.name: getattr(section, field.name) for field in fields(cls)})

    @classmethod
    def given(cls, format: "Format | None") -> "TableFormat":
        """From a function's `format`, which may be the settings as a run file has them."""
        if format is None or isinstance(format, TableFormat):
            return format or cls()
        if not isinstance(format, Mapping):
            fix = "give a mapping, such as {'decimal': 'comma'}; a file's kind is detected"
            raise InputError(Fault(f"{format!r} is not a table's settings", fix, key="format"))
        raise_faults(_setting_faults(format))
        return cls(**format)

    @property
    def headerless(self) -> bool:
        return self.header_row == "none"

    def _faults(self) -> Iterator[Fault]:
        mark = self.delimiter
        if (
            mark is not None
            and mark != SPACES
            and (len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0')
        ):
            yield Fault(
                f"{mark!r} cannot separate cells", suggest(mark, [*DELIMITERS, SPACES]), key="delimiter"
            )
        if self.decimal not in (None, ".", ","):
            yield Fault(f"{self.decimal!r} is not a decimal mark", "use point or comma", key="decimal")
        row = self.header_row
        if row not in (None, "none") and (isinstance(row, str) or (row or 0) < 1):
            yield Fault("rows count from 1", "give the header's row number, or none", key="header_row")
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                problem = f"{self.encoding!r} is not a text encoding"
                yield Fault(problem, "use a name such as utf-8 or cp1252", key="encoding")
        for column, unit in (self.units or {}).items():
            if unit not in (*UNITS, *TIME_UNITS):
                yield Fault(
                    f"{unit!r} is not a unit", suggest(unit, [*UNITS, *TIME_UNITS]), key=f"units.{column}"
                )


Format: TypeAlias = TableFormat | Mapping[str, Any]


def _setting_faults(settings: Mapping[str, Any]) -> Iterator[Fault]:
    for key, value in settings.items():
        if key not in SETTINGS:
            yield Fault(f"{key!r} is not a setting of a table", suggest(key, SETTINGS), key="format")
        elif value is not None and not isinstance(value, SETTINGS[key][0]):
            fix = f"give one such as {SETTINGS[key][1]!r}"
            yield Fault(f"{value!r} is the wrong kind of value", fix, key=f"format.{key}")


def setting(key: str, value: str) -> str:
    """The words that tell a user to make a setting, whether the file came from a run file or a command."""
    return f"set `{key}: {value}` beside the file's `path` (on the command line, --{key.replace('_', '-')})"
