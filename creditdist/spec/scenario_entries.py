"""From the entries of `scenarios` to plain scenarios: files and library names read, and sweeps expanded."""

import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from creditdist.errors import InputError, collecting, suggest
from creditdist.protection import note_document
from creditdist.spec import limits
from creditdist.spec.base import locate
from creditdist.spec.faults import validate
from creditdist.spec.library import library_files, satellite_files
from creditdist.spec.satellite import SatelliteSpec
from creditdist.spec.scenario import ScenarioSpec
from creditdist.spec.shock import Shock, listed
from creditdist.spec.sweep import Sweep
from creditdist.spec.yaml_file import Document, KeyPath, read_yaml


class _Entry(ScenarioSpec):
    """A scenario as it is written, with the keys that loading resolves."""

    # A library scenario or a file, whose keys this entry's own replace.
    use: str | None = None
    # For each sector that the shocks name, the tape's sectors that stand for it.
    sectors: dict[str, Annotated[tuple[str, ...], BeforeValidator(listed)]] = Field(default_factory=dict)
    sweep: Sweep | None = None

    @model_validator(mode="after")
    def _check_entry(self) -> Self:
        if self.use is not None:
            raise ValueError("a scenario that is used cannot `use` another: name that one directly")
        named = [name for shock in self.shocks for name in _named_sectors(shock)]
        for name in self.sectors:
            if name not in named:
                fix = suggest(name, named) if named else "remove `sectors`"
                raise ValueError(f"`sectors` renames {name!r}, which no shock names: {fix}")
        if self.sweep and self.scale != 1:
            raise ValueError("a sweep's values cannot be scaled: remove `scale`")
        if self.sweep and self.sweep.factor_correlation and self.factor_correlation is not None:
            raise ValueError("factor_correlation is both set and swept: keep one")
        if self.sweep and (both := [name for name in self.sweep.fx if name in self.fx]):
            raise ValueError(f"the rate of {both[0]} is both set and swept: keep one")
        if self.sweep and (
            both := [name for name in self.sweep.credit_spreads if name in self.credit_spreads]
        ):
            raise ValueError(f"the spread of {both[0]} is both set and swept: keep one")
        return self

    @property
    def size(self) -> int:
        return (self.sweep.size if self.sweep else 1) * max(len(self.macro.at) if self.macro else 1, 1)


def expand_scenarios(document: Document, entries: Sequence[Any], folder: str) -> list[ScenarioSpec]:
    """The scenarios of the `entries` under the document's key `scenarios`."""
    scenarios: list[ScenarioSpec] = []
    sweeps: set[str] = set()
    with collecting() as attempt:
        for position, written in enumerate(entries):
            at = ("scenarios", position)
            with attempt():
                for entry in _entries(document, at, written, folder):
                    if len(scenarios) + entry.size > limits.SCENARIOS:
                        count = f"{len(scenarios) + entry.size:,} scenarios"
                        problem = (
                            f"this entry takes the run to {count}, past the limit of {limits.SCENARIOS:,}"
                        )
                        raise InputError(document.fault(at, problem, "list fewer values, or split the run"))
                    if entry.sweep:
                        if entry.name in sweeps:
                            problem = f"two sweeps are named {entry.name!r}"
                            raise InputError(document.fault(at, problem, "give each a name of its own"))
                        sweeps.add(entry.name)
                    scenarios += [_checked(ScenarioSpec, keys, document, at) for keys in _expanded(entry)]
    return scenarios


def read_satellite(source: str | SatelliteSpec) -> SatelliteSpec:
    """A satellite, given as itself, by its name in the library, or by its file."""
    if isinstance(source, SatelliteSpec):
        return source
    library = satellite_files()
    if source not in library and not _is_file(source):
        name = os.path.basename(source)
        problem = f"{name!r} is neither a satellite file nor a satellite of the library"
        raise InputError(Document(None).fault(("macro", "satellite"), problem, suggest(name, library)))
    satellite = validate(SatelliteSpec, read_yaml(location := str(library.get(source, source))), ".")
    note_document(location, satellite=satellite.digest)
    return satellite


def with_satellite(scenario: ScenarioSpec) -> ScenarioSpec:
    """The scenario with its satellite written in, so that it is stored with the run."""
    if scenario.macro is None or scenario.macro.parameters:
        return scenario
    macro = scenario.macro.model_copy(update={"satellite": read_satellite(scenario.macro.satellite)})
    return scenario.model_copy(update={"macro": macro})


def is_yaml_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike) and os.fspath(value).lower().endswith((".yaml", ".yml"))


def _is_file(location: str) -> bool:
    return is_yaml_path(location) or os.path.isfile(location)


def _entries(document: Document, at: KeyPath, written: Any, folder: str) -> list[_Entry]:
    """One item of the list: a scenario, a file of them, a library name, or one that uses another."""
    if isinstance(written, str | os.PathLike):
        return _read_entries(document, at, os.fspath(written), folder)
    if isinstance(written, ScenarioSpec):
        written = dict(written)
    if isinstance(written, Mapping) and isinstance(written.get("use"), str | os.PathLike):
        used = _read_entries(document, (*at, "use"), os.fspath(written["use"]), folder)
        if len(used) > 1:
            problem = f"the file holds {len(used)} scenarios, and `use` takes one"
            raise InputError(document.fault((*at, "use"), problem, "give that one a file of its own"))
        written = {**dict(used[0]), **written, "use": None}
    return [_checked(_Entry, written, document, at, folder)]


def _read_entries(document: Document, at: KeyPath, name: str, folder: str) -> list[_Entry]:
    library = library_files()
    location = str(library[name]) if name in library else locate(name, folder)
    if not _is_file(location):
        problem = f"{name!r} is neither a scenario file nor a scenario of the library"
        raise InputError(document.fault(at, problem, suggest(name, library)))
    file = read_yaml(location)
    several = file.value.get("scenarios") if isinstance(file.value, dict) and len(file.value) == 1 else None
    if isinstance(file.value, list):
        places: list[KeyPath] = [(position,) for position in range(len(file.value))]
    elif isinstance(several, list):
        places = [("scenarios", position) for position in range(len(several))]
    else:
        places = [()]
    if not places:
        raise InputError(file.fault((), "the file holds no scenario", "write one, or leave the file out"))
    entries = []
    with collecting() as attempt:
        for place in places:
            with attempt():
                entries.append(validate(_Entry, file, os.path.dirname(location), place))
    return entries


def _checked(schema: type[Any], value: Any, document: Document, at: KeyPath, folder: str = ".") -> Any:
    """`value`, with its faults reported as if it stood in `document` at the keys `at`."""
    for step in reversed(at):
        value = {step: value}
    return validate(schema, Document(value, document.name, document.lines), folder, at)


def _expanded(entry: _Entry) -> Iterator[dict[str, Any]]:
    resolved = with_satellite(entry)
    keys = {key: getattr(resolved, key) for key in ScenarioSpec.model_fields}
    keys["shocks"] = list(_renamed(entry.shocks, entry.sectors))
    variants = [keys]
    if (macro := resolved.macro) and len(macro.at) > 1:
        variants = [
            keys | {"name": f"{entry.name} {date}", "macro": macro.model_copy(update={"at": (date,)})}
            for date in macro.at
        ]
    for variant in variants:
        yield from entry.sweep.scenarios(variant) if entry.sweep else [variant]


def _named_sectors(shock: Shock) -> list[str]:
    condition = shock.where.get("sector")
    return [str(name) for name in condition] if isinstance(condition, tuple) else []


def _renamed(shocks: Sequence[Shock], sectors: Mapping[str, tuple[str, ...]]) -> Iterator[Shock]:
    """The shocks in the tape's sector names, less those whose sectors were all renamed to none."""
    for shock in shocks:
        named = _named_sectors(shock)
        if not set(named) & set(sectors):
            yield shock
        elif own := tuple(dict.fromkeys(new for old in named for new in sectors.get(old, (old,)))):
            yield shock.model_copy(update={"where": shock.where | {"sector": own}})
