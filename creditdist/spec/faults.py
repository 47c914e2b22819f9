"""Checking a document against a section's schema, with pydantic's errors put in a user's words."""

import re
import typing
from collections.abc import Iterator
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from creditdist.errors import Fault, InputError, suggest
from creditdist.spec.yaml_file import Document, KeyPath

Schema = TypeVar("Schema", bound=BaseModel)

_MOST_FAULTS = 50
_EXPECTED = {
    "float": "a number, with a decimal point",
    "finite": "a finite number",
    "int": "a whole number",
    "bool": "true or false",
    "string": "text",
    "tuple": "a list, such as [a, b]",
    "list": "a list, such as [a, b]",
    "dict": "keys and values, such as {a: 1}",
}
_BOUNDS = {"gt": "above", "ge": "of at least", "lt": "below", "le": "of at most"}


def validate(schema: type[Schema], document: Document, folder: str, at: KeyPath = ()) -> Schema:
    """The part of `document` at the keys `at`, checked. Its paths start at `folder`."""
    value = document.value
    for step in at:
        value = value[step]
    try:
        return schema.model_validate(value, context={"folder": folder})
    except ValidationError as error:
        details = error.errors()
        own = [detail for detail in details if not _follows(detail, details)]
        faults = [_fault(schema, document, at, detail) for detail in own[:_MOST_FAULTS]]
        if len(own) > _MOST_FAULTS:
            rest = f"{len(own) - _MOST_FAULTS:,} more faults follow"
            faults.append(document.fault((), rest, "mend the first ones and try again"))
        raise InputError(*dict.fromkeys(faults)) from None


def _follows(detail: ErrorDetails, details: list[ErrorDetails]) -> bool:
    """Whether a list is too short only because its items are at fault."""
    depth = len(detail["loc"])
    inner = (other["loc"][:depth] for other in details if len(other["loc"]) > depth)
    return detail["type"] == "too_short" and detail["loc"] in inner


def _fault(schema: type[BaseModel], document: Document, at: KeyPath, detail: ErrorDetails) -> Fault:
    path = _key_path(detail["loc"])
    return document.fault(
        (*at, *path), *_explain(detail, _keys_at(schema, path[:-1]), _keys_at(schema, path))
    )


def _key_path(location: KeyPath) -> KeyPath:
    """Without the steps that only say which form of a key pydantic tried."""
    forms = ("str", "int", "float", "bool")
    return tuple(s for s in location if isinstance(s, int) or not (s in forms or s.endswith((">", "]"))))


def _explain(detail: ErrorDetails, siblings: list[str], children: list[str]) -> tuple[str, str]:
    kind, context = detail["type"], detail.get("ctx", {})
    given = detail["input"]
    shown = (
        "an empty value" if given is None else repr(given) if isinstance(given, str | int | float) else "this"
    )
    if kind == "extra_forbidden":
        return f"{detail['loc'][-1]!r} is not a key here", suggest(str(detail["loc"][-1]), siblings)
    if kind == "missing":
        return "this key is missing", "add it"
    if kind == "value_error":
        return _problem_and_fix(str(context["error"]))
    if kind == "literal_error":
        choices = [choice.strip("'") for choice in context["expected"].replace(" or ", ", ").split(", ")]
        return f"{shown} is not one of the choices ({', '.join(choices)})", suggest(str(given), choices)
    if kind == "int_parsing_size":
        return f"{shown} is out of range", "use a smaller number"
    if kind.startswith("date_"):
        return f"{shown} cannot stand here", "write a date, such as 2026-12-31"
    if kind == "model_type":
        return f"{shown} cannot stand here", f"write keys and values; the keys are {', '.join(children)}"
    for bound, words in _BOUNDS.items():
        if bound in context:
            return f"{shown} is out of range", f"use a value {words} {context[bound]:,}"
    if "max_length" in context:
        return f"this passes the limit of {context['max_length']:,} in length", "shorten it"
    expected = (
        _EXPECTED.get(kind.split("_")[0]) if kind.endswith(("type", "parsing", "float", "number")) else None
    )
    return f"{shown} cannot stand here", f"write {expected}" if expected else detail["msg"].lower()


def _problem_and_fix(message: str) -> tuple[str, str]:
    """Validators write "problem: fix". A colon in quoted YAML, or in a user's own text, is not that one."""
    for found in re.finditer(r"""`[^`]*`|"[^"]*"|(?<![\w`])'[^']*'|(: )""", message):
        if found[1]:
            return message[: found.start()], message[found.end() :]
    return message, "correct the value"


def _keys_at(schema: type[BaseModel], path: KeyPath) -> list[str]:
    """The keys of the section that `path` leads to."""
    sections = [schema]
    for step in path:
        fields = [section.model_fields[step] for section in sections if step in section.model_fields]
        # A step that is no field is an index or a name of the user's, and stays within the same sections.
        if fields:
            sections = [inner for field in fields for inner in _sections_in(field.annotation)]
    return [key for section in sections for key in section.model_fields]


def _sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if (
        typing.get_origin(annotation) is None
        and isinstance(annotation, type)
        and issubclass(annotation, BaseModel)
    ):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _sections_in(argument)
