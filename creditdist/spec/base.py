"""The base class and value types of every run-file section."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer, ValidationInfo

from creditdist.files import without_credentials


class Section(BaseModel):
    """An immutable part of a run file that refuses unknown keys."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )


def parse_number(value: Any) -> Any:
    """Read `2.5%`, `100bp`, `1e6` and `1_000` as numbers, and leave anything else for the schema to judge."""
    if isinstance(value, bool):
        raise ValueError(f"{str(value).lower()} is not a number")
    if not isinstance(value, str):
        return value
    try:
        # Shifting the exponent keeps 99.9% equal to 0.999 to the last bit, where dividing does not.
        if found := re.fullmatch(r"(?is)(.*)(%|bps?)", value.strip()):
            return float(found[1].strip() + ("e-2" if found[2] == "%" else "e-4"))
        return float(value)
    except ValueError:
        return value


def parse_whole(value: Any) -> Any:
    """As `parse_number`, but long runs of digits stay exact."""
    digits = isinstance(value, str) and value.replace("_", "").isdecimal() and len(value) < 100
    return int(value.replace("_", "")) if digits else parse_number(value)


def form_of(value: Any) -> str:
    """Tell apart the forms of a key that takes several. The tags are left out of messages."""
    if isinstance(value, BaseModel):
        value = dict(value)
    if isinstance(value, Mapping):
        return "<file>" if isinstance(parse_number(value.get("path")), str | os.PathLike) else "<mapping>"
    if isinstance(value, list | tuple):
        return "<list>"
    return "<file>" if isinstance(value, str | os.PathLike) and parse_number(value) is value else "<number>"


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


Number = Annotated[float, BeforeValidator(parse_number)]
Fraction = Annotated[Number, Field(ge=0, le=1)]
# Text that may hold a URL, whose credentials are never saved.
Redacted = Annotated[str, PlainSerializer(without_credentials, when_used="json")]
Location = Annotated[Redacted, BeforeValidator(resolve_location)]
Whole = Annotated[int, BeforeValidator(parse_whole)]
