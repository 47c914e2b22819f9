"""The tables that say what went into a run: the reconciliation, the notes and the settings."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from creditdist.report.exhibits import definitions

_PARTS = {
    "read": "Read",
    "modelled": "Modelled",
    "defaulted": "Already in default, and set apart",
    "excluded": "Excluded",
}
_MOST_NAMED = 30
HASH_OF = "SHA-256 of "

Attributes = Mapping[str, Any]


def reconciliation(attributes: Attributes) -> pd.DataFrame:
    tallies = attributes["reconciliation"]
    rows = [(label, tallies[part]["rows"], tallies[part]["exposure"]) for part, label in _PARTS.items()]
    return pd.DataFrame(rows, columns=["part", "rows", "tape_exposure"])


def adjustments(attributes: Attributes) -> pd.DataFrame:
    entries = [entry for key in ("defaults", "rules") for entry in attributes["reconciliation"][key]]
    table = pd.DataFrame(entries, columns=["field", "action", "rows", "exposure", "first_row"])
    return table.rename(columns={"exposure": "tape_exposure"})


def notes(attributes: Attributes) -> pd.DataFrame:
    """Each distinct note once, with the scenarios that it concerns."""
    tape, everyone = attributes["reconciliation"], len(attributes["notes"])
    merges = [
        f"In {merge['field']}, {', '.join(map(repr, merge['spellings']))} were read as {merge['label']!r}"
        for merge in tape["merges"]
    ]
    rows = [("Tape", note, "all") for note in dict.fromkeys([*tape["warnings"], *tape["notes"], *merges])]
    topics = {
        "Simulation": "simulation_notes",
        "Loss model": "notes",
        "Regulatory capital": "regulatory_notes",
    }
    for topic, key in topics.items():
        concerned = defaultdict(list)
        for scenario, own in attributes.get(key, {}).items():
            for note in own:
                concerned[note].append(scenario)
        rows += [(topic, note, listed(names, everyone)) for note, names in concerned.items()]
    return pd.DataFrame(rows, columns=["topic", "note", "scenarios"])


def listed(names: list[str], everyone: int | None = None, most: int = _MOST_NAMED) -> str:
    if len(names) == everyone:
        return "all"
    rest = len(names) - most
    return ", ".join(names[:most]) + (f" and {rest:,} more" if rest > 0 else "")


def assumptions(attributes: Attributes) -> pd.DataFrame:
    """The resolved run file but for its scenarios, one key to a row."""
    settings = {key: value for key, value in attributes["run_file"].items() if key != "scenarios"}
    # Collateral with no haircut of its own is on, though all its keys are empty.
    settings["mitigation"] = {
        key: definitions.given(value) or True if isinstance(value, Mapping) else value
        for key, value in settings.get("mitigation", {}).items()
        if value not in (None, False)
    }
    return pd.DataFrame(_flat(settings), columns=["setting", "value"])


def scenarios(attributes: Attributes) -> pd.DataFrame:
    """Named scenarios come before the points of sweeps."""
    entries = sorted(attributes["run_file"]["scenarios"], key=lambda entry: bool(entry.get("sweep_point")))
    rows = [(entry["name"], entry.get("description") or "", definitions.scenario(entry)) for entry in entries]
    return pd.DataFrame(rows, columns=["scenario", "description", "definition"])


def provenance(attributes: Attributes, store: str) -> pd.DataFrame:
    rows = [
        ("Store", store),
        ("Store format", str(attributes["format_version"])),
        ("As-of date", attributes["run_file"].get("as_of") or "not given"),
        ("Method", attributes["run_file"]["simulation"].get("method", "exact")),
        ("Seed", str(attributes["seed"])),
        ("Processor", attributes["cpu"]),
        ("BLAS kernel", attributes.get("blas", "not recorded")),
        ("Versions", ", ".join(f"{name} {version}" for name, version in attributes["versions"].items())),
        *((HASH_OF + key, digest) for key, digest in attributes["input_hashes"].items()),
    ]
    return pd.DataFrame(rows, columns=["setting", "value"])


def _flat(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in definitions.given(settings).items():
        if isinstance(value, Mapping) and not prefix:
            yield from _flat(value, f"{key}.")
        else:
            yield f"{prefix}{key}", definitions.inline(value) or ", ".join(f"{each}: null" for each in value)
