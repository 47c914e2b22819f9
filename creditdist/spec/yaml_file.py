"""Reading YAML as its author meant it.

`NO`, `007` and `1.10` stay text, for the schema to read as the key requires, and a repeated key is refused.
"""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import yaml

from creditdist.errors import Fault, InputError, raise_faults
from creditdist.files import fetch, to_utf8, without_credentials
from creditdist.protection import note_document
from creditdist.spec import limits

KeyPath = tuple[str | int, ...]

_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,17})(\.[0-9]+)?")


@dataclass(frozen=True)
class Document:
    """A value, with the file and the lines that it came from."""

    value: Any
    name: str | None = None
    lines: dict[KeyPath, int] = field(default_factory=dict)

    def fault(self, path: KeyPath, problem: str, fix: str) -> Fault:
        known = (self.lines[path[:end]] for end in range(len(path), 0, -1) if path[:end] in self.lines)
        return Fault(problem, fix, self.name, next(known, None), key=key_text(path) or None)


def key_text(path: KeyPath) -> str:
    return "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in path).lstrip(".")


def read_yaml(location: str) -> Document:
    name = without_credentials(location)
    content = fetch(location, lambda size: _check_size(name, size))
    note_document(location, sha256=hashlib.sha256(content).hexdigest())
    content, _ = to_utf8(name, content, "save it again as UTF-8")
    try:
        # Text pasted from a page or a mail brings no-break spaces, which YAML would take for letters.
        return _Builder(content.decode().replace("\xa0", " "), name).document()
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        problem = (
            f"this is not valid YAML: {getattr(error, 'problem', None) or 'it holds control characters'}"
        )
        fix = (
            "indent with spaces and not tabs, remove any ``` lines, close every bracket,"
            " and put text that holds : # % or \\ in single quotes"
        )
        raise InputError(Fault(problem, fix, name, mark.line + 1 if mark else None)) from None


def _check_size(name: str, size: int) -> None:
    if size > limits.RUN_FILE_BYTES:
        problem = f"the file is larger than the limit of {limits.RUN_FILE_BYTES // 2**20} MB for YAML"
        raise InputError(Fault(problem, "name a run file here, and keep tables in files of their own", name))


class _Builder:
    """Builds plain values from the parser's events, counting as it goes."""

    def __init__(self, text: str, name: str) -> None:
        self._events: Iterator[Any] = yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        self._place = Document(None, name)
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0
        self._faults: list[Fault] = []

    def document(self) -> Document:
        values = [self._value(event, ()) for event in self._events if isinstance(event, yaml.NodeEvent)]
        values = [value for value in values if value is not None]
        if len(values) > 1:
            self._faults.append(self._place.fault((), "the file holds several documents", "remove the `---`"))
        raise_faults(self._faults)
        return Document(values[0] if values else {}, self._place.name, self._place.lines)

    def _value(self, event: Any, path: KeyPath) -> Any:
        self._place.lines.setdefault(path, event.start_mark.line + 1)
        before = self._values
        self._values += (
            self._anchors.get(str(event.anchor), (None, 1))[1] if isinstance(event, yaml.AliasEvent) else 1
        )
        if len(path) > limits.YAML_DEPTH:
            problem = f"the nesting is deeper than the limit of {limits.YAML_DEPTH} levels"
            raise InputError(self._place.fault(path[:3], problem, "check the brackets and the indentation"))
        if self._values > limits.YAML_VALUES:
            problem = (
                f"with its aliases written out, the file passes the limit of {limits.YAML_VALUES:,} values"
            )
            raise InputError(self._place.fault(path[:3], problem, "keep tables in files of their own"))
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                problem = f"the alias *{event.anchor} has no finished anchor before it"
                raise InputError(self._place.fault(path, problem, f"define &{event.anchor} first"))
            return self._anchors[event.anchor][0]
        if event.tag not in (None, "tag:yaml.org,2002:str"):
            self._faults.append(self._place.fault(path, f"the tag {event.tag} is not supported", "remove it"))
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style or event.tag else _plain_scalar(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, (*path, index)) for index, item in enumerate(self._members())]
        else:
            value = self._mapping(path)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _members(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _mapping(self, path: KeyPath) -> dict[str, Any]:
        own: dict[str, Any] = {}
        for event in self._members():
            if not isinstance(event, yaml.ScalarEvent):
                raise InputError(self._place.fault(path, "a key is not plain text", "put it in quotes"))
            here, line = (*path, event.value), event.start_mark.line + 1 if event.start_mark else 0
            first = self._place.lines.get(here)
            self._place.lines[here] = line
            if event.value in own:
                problem = f"this key is repeated from row {first}"
                self._faults.append(self._place.fault(here, problem, "keep one of the two"))
            own[event.value] = self._value(next(self._events), here)
        merged = own.get("<<")
        sources = merged if isinstance(merged, list) else [merged]
        if not all(isinstance(source, dict) for source in sources):
            return own
        del own["<<"]
        return {
            key: value for source in (*reversed(sources), own) for key, value in dict(source or {}).items()
        }


def _plain_scalar(text: str) -> Any:
    """A number only where writing it out again gives the same text, so that labels lose nothing."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _PLAIN_NUMBER.fullmatch(text):
        number = float(text) if "." in text else int(text)
        if str(number) == text:
            return number
    return text
