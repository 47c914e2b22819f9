"""A plan as a NumPy `.npz` archive. The keys are the stored format: they outlive any name in the code.

Format 2 added `simulator`, the buckets' `race` and `swept_below`, and `packing`. A key is absent only where a
model lacks that part. A plan that leans on the base's holds its hash, so its own hash answers for both.
"""

import hashlib
import io
from dataclasses import astuple
from functools import lru_cache
from typing import Any

import numpy as np

from creditdist.arrays import NamedArrays
from creditdist.errors import RunError
from creditdist.model.definition import (
    BetaLgd,
    FactorCondition,
    Horizon,
    Loadings,
    LossModel,
    Migration,
    StochasticCorrelation,
)
from creditdist.model.factors import FactorLaw
from creditdist.risk.sample import Axes
from creditdist.simulation.plan import Plan
from creditdist.simulation.sampling.trials import Economy, LaterYears, Mixture
from creditdist.store.backend import Store
from creditdist.store.packing import needs_base, packed, unpacked
from creditdist.store.simulators import listed, named, simulator_arrays, simulator_from

_BASE_HASH = "base_hash"
_MIGRATION = ("grades", "matrices", "curves", "spread_moves")
_LATER = ("years", "persistence", "loadings")
_HORIZON = ("years", "yearly", "persistence", "run_off")


def write_plan(store: Store, simulation: int, plan: Plan, base_hash: str | None = None) -> str:
    """Store a plan, less what it repeats of the base's with that hash, and return its own content hash."""
    stored = packed(plan_arrays(plan), _base_arrays(store.address, base_hash) if base_hash else {})
    content = to_archive(stored | ({_BASE_HASH: base_hash} if needs_base(stored) else {}))
    store.write_blob(_key(simulation), content, "A simulation's plan, as a NumPy .npz archive")
    return hashlib.sha256(content).hexdigest()


@lru_cache(maxsize=2)
def load_plan(address: str, simulation: int, plan_hash: str, axes: Axes) -> Plan:
    arrays = _arrays(address, simulation, plan_hash) if simulation else _base_arrays(address, plan_hash)
    return plan_from(arrays, axes)


def has_plan(store: Store, simulation: int, plan_hash: str) -> bool:
    """Whether it is there, and so is the base's plan that it was written against."""
    try:
        content = np.asarray(store.array(_key(simulation))[:]).tobytes()
    except (ValueError, FileNotFoundError):
        return False
    if hashlib.sha256(content).hexdigest() != plan_hash:
        return False
    with np.load(io.BytesIO(content), allow_pickle=False) as archive:
        return _BASE_HASH not in archive or has_plan(store, 0, archive[_BASE_HASH].item())


@lru_cache(maxsize=1)
def _base_arrays(address: str, plan_hash: str) -> NamedArrays:
    return _arrays(address, 0, plan_hash)


def _arrays(address: str, simulation: int, plan_hash: str) -> NamedArrays:
    store = Store(address)
    content = store.read_blob(_key(simulation))
    if hashlib.sha256(content).hexdigest() != plan_hash:
        raise RunError(f"the plan in {store} is no longer this run's: another run has replaced it")
    base_hash = _optional(stored := from_archive(content), _BASE_HASH)
    return unpacked(stored, _base_arrays(address, base_hash) if base_hash else {})


def to_archive(arrays: dict[str, Any]) -> bytes:
    np.savez(archive := io.BytesIO(), allow_pickle=False, **arrays)
    return archive.getvalue()


def from_archive(content: bytes) -> NamedArrays:
    with np.load(io.BytesIO(content), allow_pickle=False) as archive:
        return dict(archive)


def plan_arrays(plan: Plan) -> dict[str, Any]:
    economy = plan.economy
    link = {} if economy.correlation_link is None else {"economy.correlation_link": economy.correlation_link}
    return {
        **model_arrays(plan.model),
        **simulator_arrays(plan.simulator),
        "economy.law.mean": economy.law.mean,
        "economy.law.loadings": economy.law.loadings,
        "economy.law.ceiling": economy.law.ceiling,
        "economy.log_scales": economy.log_scales,
        **link,
        **(named("economy.later", _LATER, astuple(economy.later)) if economy.later else {}),
        **mixture_arrays(plan.mixture),
        "points": plan.points,
        "seed": plan.seed,
        "block_size": plan.block_size,
        **({"bias_bounds": np.array(plan.bias_bounds)} if plan.bias_bounds else {}),
    }


def plan_from(arrays: NamedArrays, axes: Axes) -> Plan:
    law = FactorLaw(
        arrays["economy.law.mean"], arrays["economy.law.loadings"], arrays["economy.law.ceiling"].item()
    )
    later = None
    if "economy.later.years" in arrays:
        years, persistence, loadings = listed(arrays, "economy.later", _LATER)
        later = LaterYears(years.item(), persistence.item(), loadings)
    return Plan(
        model=model_from(arrays),
        simulator=simulator_from(arrays),
        economy=Economy(
            law, arrays["economy.log_scales"], _optional(arrays, "economy.correlation_link"), later
        ),
        mixture=mixture_from(arrays),
        points=arrays["points"].item(),
        seed=arrays["seed"].item(),
        block_size=arrays["block_size"].item(),
        axes=axes,
        bias_bounds=tuple(map(float, arrays.get("bias_bounds", ()))),
    )


def model_arrays(model: LossModel) -> dict[str, Any]:
    arrays: dict[str, Any] = {"model.factor_correlation": model.factor_correlation}
    if model.degrees_of_freedom is not None:
        arrays["model.degrees_of_freedom"] = model.degrees_of_freedom
    if lgd := model.lgd:
        arrays |= {"model.lgd.copula": lgd.copula, "model.lgd.kendall_tau": lgd.kendall_tau}
    if stochastic := model.stochastic_correlation:
        arrays["model.stochastic_correlation.sd"] = stochastic.sd
        arrays["model.stochastic_correlation.link"] = stochastic.link
    if condition := model.condition:
        arrays["model.condition.mode"] = condition.mode
        arrays["model.condition.indices"] = condition.indices
        arrays["model.condition.levels"] = condition.levels
    if loadings := model.loadings:
        arrays["model.loadings.factors"] = np.array(loadings.factors)
        arrays["model.loadings.weights"] = loadings.weights
    if model.group_correlation:
        arrays["model.group_correlation"] = model.group_correlation
    if migration := model.migration:
        own = np.array(migration.grades), migration.matrices, migration.curves, migration.spread_moves
        arrays |= named("model.migration", _MIGRATION, own)
    if (horizon := model.horizon) != Horizon():
        arrays |= named("model.horizon", _HORIZON, astuple(horizon))
    return arrays


def model_from(arrays: NamedArrays) -> LossModel:
    lgd = stochastic = condition = loadings = migration = None
    if (copula := _optional(arrays, "model.lgd.copula")) is not None:
        lgd = BetaLgd(copula, arrays["model.lgd.kendall_tau"].item())
    if (sd := _optional(arrays, "model.stochastic_correlation.sd")) is not None:
        stochastic = StochasticCorrelation(sd, arrays["model.stochastic_correlation.link"].item())
    if (mode := _optional(arrays, "model.condition.mode")) is not None:
        condition = FactorCondition(mode, arrays["model.condition.indices"], arrays["model.condition.levels"])
    if (factors := arrays.get("model.loadings.factors")) is not None:
        loadings = Loadings(tuple(factors.tolist()), arrays["model.loadings.weights"])
    if "model.migration.grades" in arrays:
        grades, *tables = listed(arrays, "model.migration", _MIGRATION)
        migration = Migration(tuple(grades.tolist()), *tables)
    horizon = Horizon()
    if "model.horizon.years" in arrays:
        horizon = Horizon(*(each.item() for each in listed(arrays, "model.horizon", _HORIZON)))
    return LossModel(
        factor_correlation=arrays["model.factor_correlation"],
        degrees_of_freedom=_optional(arrays, "model.degrees_of_freedom"),
        lgd=lgd,
        stochastic_correlation=stochastic,
        condition=condition,
        loadings=loadings,
        group_correlation=_optional(arrays, "model.group_correlation") or 0.0,
        migration=migration,
        horizon=horizon,
    )


def mixture_arrays(mixture: Mixture) -> dict[str, Any]:
    return {
        "mixture.shifts": mixture.shifts,
        "mixture.spreads": mixture.spreads,
        "mixture.slices": mixture.slices,
    }


def mixture_from(arrays: NamedArrays) -> Mixture:
    return Mixture(arrays["mixture.shifts"], arrays["mixture.spreads"], arrays["mixture.slices"])


def _optional(arrays: NamedArrays, key: str) -> Any:
    return arrays[key].item() if key in arrays else None


def _key(simulation: int) -> str:
    return f"plan/simulation_{simulation}"
