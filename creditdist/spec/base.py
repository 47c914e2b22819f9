"""The base class and value types of every run-file section."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetPydanticSchema,
    PlainSerializer,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from creditdist.arguments import is_pandas
from creditdist.arguments import parse_number as parse_number
from creditdist.locations import IN_MEMORY, HeldTable, without_credentials


class Section(BaseModel):
    """An immutable part of a run file that refuses unknown keys."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )


def parse_whole(value: Any) -> Any:
    """As `parse_number`, but long runs of digits stay exact."""
    digits = isinstance(value, str) and value.replace("_", "").isdecimal() and len(value) < 100
    return int(value.replace("_", "")) if digits else parse_number(value)


def names_table(value: Any) -> bool:
    return isinstance(value, str | os.PathLike | HeldTable) or is_pandas(value)


def form_of(value: Any) -> str:
    """Tell apart the forms of a key that takes several. The tags are left out of messages."""
    if isinstance(value, BaseModel):
        value = dict(value)
    if isinstance(value, Mapping):
        return "<file>" if names_table(parse_number(value.get("path"))) else "<mapping>"
    if isinstance(value, list | tuple):
        return "<list>"
    return "<file>" if names_table(value) and parse_number(value) is value else "<number>"


def locate(path: str | os.PathLike[str], folder: str) -> str:
    """Make a path absolute, starting at `folder`, which may be a URL. URLs stay as they are."""
    text = os.fspath(path)
    if "://" in text:
        return text
    if "://" in folder and not os.path.isabs(text):
        return f"{folder}/{text}"
    return os.path.abspath(Path(folder, os.path.expanduser(text)))


def resolve_location(value: Any, info: ValidationInfo) -> Any:
    """A path, from the folder of the file that names it."""
    if not isinstance(value, str | os.PathLike):
        return value
    return locate(value, str((info.context or {}).get("folder", ".")))


def _table_location(value: Any, as_text: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
    if is_pandas(value):
        return HeldTable(value)
    return (
        value
        if isinstance(value, HeldTable) or str(value) == IN_MEMORY
        else as_text(resolve_location(value, info))
    )


def saved_location(location: Any) -> str:
    return without_credentials(location) if isinstance(location, str) else IN_MEMORY


Number = Annotated[float, BeforeValidator(parse_number)]
Fraction = Annotated[Number, Field(ge=0, le=1)]
# Text that may hold a URL, whose credentials are never saved.
Redacted = Annotated[str, PlainSerializer(without_credentials, when_used="json")]
Location = Annotated[Redacted, BeforeValidator(resolve_location)]
# A path or URL; in Python, a DataFrame too.
TableLocation = Annotated[
    str | HeldTable,
    GetPydanticSchema(lambda _, schema_of: schema_of(str)),
    WrapValidator(_table_location),
    PlainSerializer(lambda value, info: saved_location(value) if info.mode_is_json() else value),
]
Whole = Annotated[int, BeforeValidator(parse_whole)]
