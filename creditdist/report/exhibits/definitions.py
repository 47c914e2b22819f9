"""The run file's entries as short lines of text."""

from collections.abc import Mapping
from typing import Any

from creditdist.spec.sweep import FX_AXIS, LABELLED, SPREAD_AXIS

_INPUTS = {
    "rating": "Rating",
    "ccf": "CCF",
    "collateral_value": "Collateral value",
    "pd": "PD",
    "lgd": "LGD",
    "ead": "Exposure",
    "asset_correlation": "Asset correlation",
    "factor_correlation": "Factor correlation",
}
_OPERATIONS = {"multiply": "×{:.10g}", "add": "{:+.10g}", "notches": "{:+.10g} notches"}
# Told elsewhere, or the same as leaving the key out.
_UNTOLD_KEYS = ("name", "description", "shocks", *LABELLED, "sweep_point")
_SATELLITE_KEYS = ("satellite", "anchor", "lgd")
_NO_EFFECT = (("scale", 1), ("allow_double_counting", False), ("optional", False))


def input_name(column: str) -> str:
    if column.startswith(SPREAD_AXIS):
        return f"Credit spread ({column.removeprefix(SPREAD_AXIS)})"
    return f"{column.removeprefix(FX_AXIS)} rate" if column.startswith(FX_AXIS) else _INPUTS[column]


def operation(kind: str, value: float) -> str:
    return _OPERATIONS.get(kind, "set to {:.10g}").format(value)


def scenario(entry: Mapping[str, Any]) -> str:
    rest = {key: value for key, value in _telling(entry).items() if key not in _UNTOLD_KEYS}
    if rest.get("macro", {}).get("parameters"):
        rest["macro"] = {key: value for key, value in rest["macro"].items() if key not in _SATELLITE_KEYS}
    elif "macro" in rest:
        # The satellite is written out in full, which is too much for a line. The store has it.
        segments = list(rest["macro"]["satellite"]["segments"])
        rest["macro"] = rest["macro"] | {"satellite": {"segments": segments}}
    rates = [
        f"{input_name(prefix + label)} {operation(kind, value)}"
        for part, prefix in LABELLED.items()
        for label, move in entry.get(part, {}).items()
        for kind, value in given(move).items()
    ]
    return "; ".join(filter(None, [*map(_shock, entry.get("shocks", ())), *rates, inline(rest)]))


def inline(value: Any, nested: bool = False) -> str:
    """A setting on one line, much as a run file would have it."""
    if isinstance(value, Mapping):
        text = ", ".join(f"{key}: {inline(item, True)}" for key, item in given(value).items())
        return f"{{{text}}}" if nested else text
    if isinstance(value, list):
        text = ", ".join(inline(item, True) for item in value)
        return f"[{text}]" if nested else text
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def given(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if value not in (None, {}, [])}


def _telling(entry: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in given(entry).items() if (key, value) not in _NO_EFFECT}


def _shock(shock: Mapping[str, Any]) -> str:
    keys = _telling(shock)
    effects = [
        f"{name} {operation(kind, value)}"
        for column, name in _INPUTS.items()
        for kind, value in given(keys.pop(column, {})).items()
    ]
    conditions = [f"{column} is {inline(values)}" for column, values in keys.pop("where", {}).items()]
    where = f" where {' and '.join(conditions)}" if conditions else ""
    return ", ".join(effects) + where + (f" ({inline(keys)})" if keys else "")
