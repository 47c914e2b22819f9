"""`python docs/write_api.py` writes docs/api.md from the public functions' and classes' docstrings."""

import importlib
import inspect
import re
import textwrap
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

PAGE = Path(__file__).with_name("api.md")

_OPENING = """\
# Python API

These names keep working in every later release. Amounts are in the tape's units, and rates are fractions; the
[glossary](glossary.md) defines the terms. A `spec` or `run` is the path of a [run file](run-file.md), or a
mapping of the same form. Any table may be a [DataFrame](files.md#dataframes), and any rate text such as
"12%". A `store` is the path or URL of a finished [store](store.md), or its cube.
A run's `exposures` and `model` are `read_inputs(spec).base.exposures` and `.base.model`,
and its checked run file, `read_inputs(spec).spec`, serves as a `spec`. A `format` holds a
[table's settings](files.md#settings).

This page is written from the docstrings, by `python docs/write_api.py`.
"""
_MODULES: dict[str, list[str] | None] = {
    "creditdist": None,
    "creditdist.analytic": None,
    "creditdist.calibration": None,
    "creditdist.charts": None,
    "creditdist.validation": None,
    "creditdist.basel.irb": ["effective_maturity"],
    "creditdist.basel.lgd": ["blanco_lgd", "downturn_lgd", "gross_lgd"],
}


def page() -> str:
    parts = [_OPENING]
    for name, listed in _MODULES.items():
        module = importlib.import_module(name)
        parts.append(f"## `{name}`\n")
        things = {each: getattr(module, each) for each in sorted(listed or module.__all__, key=str.lower)}
        for label, thing in things.items():
            parts.append(_entry(label, thing))
            result = getattr(thing, "__annotations__", {}).get("return")
            if inspect.isclass(result) and result in things.values():
                parts.append(f"It returns a [`{result.__name__}`](#{result.__name__.lower()}).\n")
            elif inspect.isclass(result) and is_dataclass(result):
                parts.append(f"It returns a `{result.__name__}`, with {_members(result)}.\n")
                parts += [textwrap.indent(text, "> ", bool) + "\n"] if (text := _description(result)) else []
    return "\n".join(parts)


def _entry(label: str, thing: Any) -> str:
    heading = f"### `{label}`\n\n"
    if inspect.isfunction(thing):
        call = textwrap.fill(f"{label}{_signature(thing)}", 110, subsequent_indent="    ")
        return f"{heading}```text\n{call}\n```\n\n{_description(thing)}\n"
    if not inspect.isclass(thing):
        return f"{heading}A constant.\n"
    members = f"It has {_members(thing)}." if is_dataclass(thing) else ""
    return heading + "\n\n".join(filter(None, [_description(thing), members])) + "\n"


def _signature(function: Any) -> str:
    whole = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in whole.parameters.values() if each.name != "self"]
    return str(inspect.Signature(bare))


def _description(thing: Any) -> str:
    text = inspect.cleandoc(thing.__doc__ or "")
    # A dataclass without a docstring is given its signature as one.
    return "" if re.match(rf"{thing.__name__}\(", text) else text


def _members(kind: Any) -> str:
    own = {name: each for name, each in vars(kind).items() if not name.startswith("_")}
    names = dict.fromkeys([*(field.name for field in fields(kind) if not field.name.startswith("_")), *own])
    return ", ".join(
        f"`{name}{_signature(own[name]) if inspect.isfunction(own.get(name)) else ''}`" for name in names
    )


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
