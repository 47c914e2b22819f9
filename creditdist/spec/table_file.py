"""A table that a run file names."""

from typing import Annotated, Any, Literal

from pydantic import Field, TypeAdapter, field_validator, model_validator

from creditdist.spec.base import Section, TableLocation, names_table

_RowNumber = Annotated[int, Field(ge=1)]


class TableSettings(Section):
    """What settles a file that could be read in two ways. `TableFormat.of(section)` is the reader's form."""

    delimiter: str | None = None
    decimal: Literal[".", ",", "point", "comma"] | None = None
    encoding: str | None = None
    sheet: str | None = None
    header_row: _RowNumber | Literal["none"] | None = None
    day_first: bool | None = None
    units: dict[str, Literal["fraction", "percent", "bp", "years", "months", "weeks", "days"]] | None = None

    @field_validator("header_row", mode="before")
    @classmethod
    def _number_or_none(cls, value: Any) -> Any:
        """Choose the form first, so that a fault is reported once and not for each form."""
        if isinstance(value, str) and not value.strip().isdecimal():
            if value.casefold() != "none":
                raise ValueError(f"{value!r} is no row: give the header's row number, or none")
            return "none"
        return None if value is None else TypeAdapter(_RowNumber).validate_python(value)


class TableFile(TableSettings):
    """A path, URL or DataFrame, alone or with settings."""

    path: TableLocation

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"path": value} if names_table(value) else value
