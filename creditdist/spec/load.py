"""From a run file or a mapping to a checked `RunSpec`, with the YAML files that it names written in."""

import os
from collections.abc import Mapping
from typing import Any, TypeAlias

from creditdist.errors import Fault, InputError, collecting, raise_faults, warn
from creditdist.spec.base import locate
from creditdist.spec.faults import validate
from creditdist.spec.in_memory import with_held_tables
from creditdist.spec.library import library_files as library_files
from creditdist.spec.model import LgdSpec
from creditdist.spec.run import RunSpec
from creditdist.spec.scenario_entries import expand_scenarios, is_yaml_path, with_satellite
from creditdist.spec.yaml_file import Document, read_yaml

SpecSource: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | RunSpec

# Sections that are off when absent, each with the shortest way to turn it on.
_SWITCHES = {
    ("model", "migration"): "{}",
    ("model", "horizon"): "{years: 3, draws: yearly}",
    ("provisions",): "{}",
    ("creditriskplus",): "true",
    ("model", "groups"): "true",
    ("mitigation", "collateral"): "true",
}
# Run files that leave these empty have always run.
_ONLY_WARNED = ("groups", "collateral")
# These keys of `model` together mark a store's run file, which has every key, and null for what is off.
_WRITTEN_OUT = {"preset", "degrees_of_freedom", "invalid_factor_correlation", "stochastic_correlation"}


def load_spec(source: SpecSource) -> RunSpec:
    """A mapping's paths start at the working folder, and a file's at its own."""
    if isinstance(source, RunSpec):
        return source.model_copy(update={"scenarios": tuple(map(with_satellite, source.scenarios))})
    if not isinstance(source, str | os.PathLike | Mapping) or hasattr(source, "data_vars"):
        fix = "give a run file's path, or a mapping such as {'portfolio': tape}"
        raise InputError(Fault(f"a {type(source).__name__} is not a run file", fix))
    if isinstance(source, Mapping):
        document, folder = Document(with_held_tables(source)), "."
    else:
        document = read_yaml(os.fspath(source))
        folder = os.path.dirname(os.fspath(source))
    if not isinstance(document.value, Mapping):
        raise InputError(document.fault((), "this is not a run file", "start from `creditdist init DIR`"))
    # A section whose keys are all commented out is as good as absent.
    value = {key: section for key, section in document.value.items() if section is not None}
    with collecting() as attempt:
        if not isinstance(source, Mapping):
            with attempt():
                _check_empty_switches(document)
        if isinstance(entries := value.get("scenarios"), list | tuple):
            value["scenarios"] = []
            with attempt():
                value["scenarios"] = expand_scenarios(document, entries, folder)
        model = value.get("model")
        if isinstance(model, Mapping) and is_yaml_path(model.get("lgd")):
            value["model"] = {**model, "lgd": "fixed"}
            with attempt():
                location = locate(model["lgd"], folder)
                value["model"]["lgd"] = validate(LgdSpec, read_yaml(location), os.path.dirname(location))
        with attempt():
            spec = validate(RunSpec, Document(value, document.name, document.lines), folder)
    return spec


def _check_empty_switches(document: Document) -> None:
    """A bare `migration:` looks on, and is off. Only in a store's run file is that meant."""
    model = document.value.get("model")
    if isinstance(model, Mapping) and model.keys() >= _WRITTEN_OUT:
        return
    faults = []
    for (*parent, key), on in _SWITCHES.items():
        section = document.value.get(parent[0]) if parent else document.value
        if isinstance(section, Mapping) and section.get(key, False) is None:
            fix = f"write `{key}: {on}` to turn it on, or `{key}: false`"
            fault = document.fault((*parent, key), "an empty section is off", fix)
            if key in _ONLY_WARNED:
                warn(str(fault))
            else:
                faults.append(fault)
    raise_faults(faults)
