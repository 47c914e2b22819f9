"""The model's inputs, estimated from the data that a bank has.

The `calibrate_*` functions read tables and return what the commands write; the others work on arrays.
"""

import importlib
from typing import Any

# Each name is imported when first used, so that one estimator does not load every other's libraries.
_MODULES = {
    "curves": ("fit_barrier", "fit_hazard"),
    "default_correlation": (
        "LikelihoodEstimate",
        "MomentEstimate",
        "correlation_by_likelihood",
        "correlation_by_moments",
    ),
    "first_passage": ("at1p_pd", "black_cox_pd", "sbtv_pd"),
    "merton": ("default_point", "distance_to_default", "iterate_kmv", "solve_merton"),
    "recoveries": ("fit_beta_lgd", "fit_lgd_link"),
    "returns": (
        "fit_factor_correlation",
        "fit_loadings",
        "fit_weights",
        "hull_correlation",
        "lopez_correlation",
    ),
    "satellite": ("calibrate_satellite",),
    "supervisory": ("calibrate_supervisory",),
    "transitions": ("transition_generator", "transition_matrix", "transition_pds"),
    "from_tables.counts": ("calibrate_correlation", "calibrate_formula"),
    "from_tables.firms": ("calibrate_black_cox", "calibrate_merton"),
    "from_tables.prices": ("calibrate_kmv",),
    "from_tables.quotes": ("calibrate_curves",),
    "from_tables.ratings": ("calibrate_ratings",),
    "from_tables.recoveries": ("calibrate_lgd",),
    "from_tables.returns": ("calibrate_factors", "calibrate_loadings"),
    "from_tables.weights": ("calibrate_weights",),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
