"""Whether two runs have the same scenarios, model and rules. A file counts by its content, not its path."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from creditdist.engine.stored_inputs import StoredInputs
from creditdist.spec.run import RunSpec
from creditdist.spec.scenario import ScenarioSpec
from creditdist.spec.shock import Operation, Shock
from creditdist.studies.matching import unlike
from creditdist.tables import label_key

_SCENARIOS = "scenarios."
_WITHOUT_EFFECT = {"description", "sweep_point", "allow_double_counting", "optional"}
_ALWAYS_MATCHES = Shock(lgd=Operation(multiply=1))


def scenario_of(spec: RunSpec, name: str) -> ScenarioSpec | None:
    """None for the base. A book on the way may have no row for any of its shocks, which is no fault."""
    for own in (each for each in spec.scenarios if each.name == name):
        shocks = tuple(shock.model_copy(update={"optional": True}) for shock in own.shocks)
        return own.model_copy(update={"shocks": (*shocks, _ALWAYS_MATCHES) if shocks else ()})
    return None


def weights_of(spec: RunSpec) -> dict[str, float]:
    """The scenarios that count in the provisions."""
    own = spec.provisions
    return {name: own.weight(name) for name, weight in own.weights.items() if weight} if own else {}


def same_scenarios(a: StoredInputs, b: StoredInputs, names: Iterable[str]) -> bool:
    def definition(run: StoredInputs, name: str) -> object:
        own, key = scenario_of(run.spec, name), f"{_SCENARIOS}{name}."
        return own and (_plain(own.model_dump()), _hashes(run, f"{key}macro.", f"{key}factor_correlation"))

    return all(definition(a, name) == definition(b, name) for name in names)


def with_scenarios(own: StoredInputs, other: StoredInputs) -> StoredInputs:
    """`own`, under the `other` run's scenarios and their weights."""

    def swapped(mine: Any, theirs: Any) -> dict[str, Any]:
        kept = {key: each for key, each in mine.items() if not key.startswith(_SCENARIOS)}
        return kept | {key: each for key, each in theirs.items() if key.startswith(_SCENARIOS)}

    changes: dict[str, Any] = {"scenarios": other.spec.scenarios}
    if own.spec.provisions and other.spec.provisions:
        weights = other.spec.provisions.weights
        changes["provisions"] = own.spec.provisions.model_copy(update={"weights": weights})
    tables, hashes = swapped(own.tables, other.tables), swapped(own.hashes, other.hashes)
    return replace(own, spec=own.spec.model_copy(update=changes), tables=tables, hashes=hashes)


def same_rules(a: StoredInputs, b: StoredInputs) -> bool:
    """Those of regulatory capital and of provisions."""
    old, new = (
        (
            _plain(run.spec.regulation.model_dump()),
            run.spec.provisions and _plain(run.spec.provisions.model_dump(exclude={"weights"})),
            _hashes(run, "provisions."),
        )
        for run in (a, b)
    )
    return old == new


def same_loadings(a: StoredInputs, b: StoredInputs) -> bool:
    old, new = (
        (_plain(run.spec.model.model_dump(include={"loadings"})), _hashes(run, "model.loadings"))
        for run in (a, b)
    )
    return old == new


def same_model(a: StoredInputs, b: StoredInputs) -> bool:
    """By its settings alone. Values for a sector or a factor that only one run has do not count."""
    old, new = (_plain(run.spec.model.model_dump(exclude={"factor_correlation"})) for run in (a, b))
    for first, second, key in ((old, new, "asset_correlation"), (old["lgd"], new["lgd"], "k")):
        if isinstance(first[key], dict) and isinstance(second[key], dict):
            shared = first[key].keys() & second[key].keys()
            first[key], second[key] = ({name: own[key][name] for name in shared} for own in (first, second))
    files = ("model.asset_correlation", "model.loadings", "model.migration")
    return old == new and _hashes(a, *files) == _hashes(b, *files) and _same_factors(a, b)


def _same_factors(a: StoredInputs, b: StoredInputs) -> bool:
    old, new = (pd.Index(map(label_key, run.base.factors)) for run in (a, b))
    _, *places = np.intersect1d(old, new, return_indices=True)
    before, after = (
        run.base.model.factor_correlation[np.ix_(own, own)] for run, own in zip((a, b), places, strict=True)
    )
    return not unlike(before, after).any()


def _hashes(run: StoredInputs, *prefixes: str) -> dict[str, str]:
    return {key: each for key, each in run.hashes.items() if key.startswith(prefixes)}


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if not isinstance(value, dict):
        return value
    return {
        key: item if key == "where" else _plain(item)
        for key, item in value.items()
        if key not in _WITHOUT_EFFECT and not (key == "path" and isinstance(item, str))
    }
