"""The files that a run read, each with its hash, and the satellites among them."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from creditdist.protection import Documents
from creditdist.report.exhibits.audit import Attributes, listed
from creditdist.spec.library import satellite_files
from creditdist.spec.satellite import SatelliteSpec
from creditdist.spec.scenario_entries import read_satellite

_MOST_KEYS = 5


def inputs(attributes: Attributes, documents: Documents) -> pd.DataFrame:
    """A file that several keys name has one row."""
    run_file = attributes["run_file"]
    by_name = {**run_file, "scenarios": {entry["name"]: entry for entry in run_file["scenarios"]}}
    keys = defaultdict(list)
    for key, digest in attributes["input_hashes"].items():
        keys[", ".join(_files(_setting(by_name, key))), digest].append(key)
    rows = [(listed(own, most=_MOST_KEYS), *file) for file, own in keys.items()]
    rows += [
        ("Satellite" if "satellite" in facts else "Run file, or a part of it", place, facts["sha256"])
        for place, facts in documents.items()
    ]
    resolved = hashlib.sha256(json.dumps(run_file, sort_keys=True).encode()).hexdigest()
    rows.append(
        ("All settings, as resolved", "The cube's attribute run_file, as JSON with sorted keys", resolved)
    )
    return pd.DataFrame(rows, columns=["input", "file", "sha256"])


def satellites(attributes: Attributes, documents: Documents) -> pd.DataFrame:
    """Empty for a run with none."""
    users = defaultdict(list)
    for entry in attributes["run_file"]["scenarios"]:
        if (macro := entry.get("macro")) and not macro.get("parameters"):
            users[json.dumps(macro["satellite"])].append(entry["name"])
    if not users:
        return pd.DataFrame()
    names = {facts["satellite"]: place for place, facts in documents.items() if "satellite" in facts}
    names |= {read_satellite(name).digest: name for name in satellite_files()}
    specs = [(SatelliteSpec.model_validate_json(written), own) for written, own in users.items()]
    rows = [
        (names.get(spec.digest, "Unnamed: its terms are in the store"), listed(own), " ".join(_caveats(spec)))
        for spec, own in specs
    ]
    return pd.DataFrame(rows, columns=["satellite", "scenarios", "caveat"])


def _caveats(spec: SatelliteSpec) -> Iterator[str]:
    yield f"{spec.description.rstrip('.')}." if spec.description else "It does not say what it was fitted on."
    if spec.imitates:
        yield f"It imitates the published results of the {spec.imitates}, and is no forecast of real losses."
    for name, segment in spec.segments.items():
        if facts := list(_fit(segment.fit)):
            yield f"The segment {name!r} {', '.join(facts)}."
    if any(term.fitted_range is None for segment in spec.segments.values() for term in segment.terms):
        yield "Not every term has a fitted range, so a scenario may leave it with no warning."


def _fit(fit: Mapping[str, Any]) -> Iterator[str]:
    """A user's own satellite may keep anything here."""
    rates = {name: f"{100 * value:.3g}%" for name, value in fit.items() if isinstance(value, float)}
    if {"first", "last"} <= fit.keys():
        yield f"was fitted from {fit['first']} to {fit['last']}"
    if {"worst_year", "worst_year_fitted"} <= rates.keys():
        yield f"gives {rates['worst_year_fitted']} for a worst year of {rates['worst_year']}"
    if {"back_test_rmse", "back_test_rmse_of_the_mean"} <= rates.keys():
        own, mean = rates["back_test_rmse"], rates["back_test_rmse_of_the_mean"]
        yield f"has a back-test error of {own} against the mean's {mean}"


def _setting(settings: Any, key: str) -> Any:
    """What the run file has under a dotted key, whose names may hold dots too. None if it has nothing."""
    if not isinstance(settings, Mapping):
        return None
    ends = (at for at, char in enumerate(f"{key}.") if char == "." and key[:at] in settings)
    found = (settings[key] if at == len(key) else _setting(settings[key[:at]], key[at + 1 :]) for at in ends)
    return next((each for each in found if each is not None), None)


def _files(setting: Any) -> list[str]:
    if isinstance(setting, list):
        return [file for each in setting for file in _files(each)]
    if isinstance(setting, Mapping):
        return _files(setting.get("path") or setting.get("table"))
    return [setting] if isinstance(setting, str) else []
