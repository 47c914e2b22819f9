"""The public functions, so that a new one comes under these tests by itself; and a small run for them."""

import importlib
import inspect
import runpy
import typing
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import creditdist

STORE_NAMES = ("store", "a", "b", "opening", "closing")
_MODULES = runpy.run_path(str(Path(__file__).parents[2] / "docs" / "write_api.py"))["_MODULES"]


def public_functions():
    for name, listed in _MODULES.items():
        module = importlib.import_module(name)
        for label in listed or module.__all__:
            if inspect.isfunction(function := getattr(module, label)):
                yield function


def parameters(wanted):
    """Each public function and argument that is `wanted`, given its name and all the types in its hint."""
    return [
        (function, name)
        for function in public_functions()
        for name, hint in typing.get_type_hints(function).items()
        if name != "return" and wanted(name, set(types_in(hint)))
    ]


def types_in(hint):
    origin = typing.get_origin(hint)
    if origin is not typing.Literal:
        yield origin or hint
        for argument in typing.get_args(hint)[: 1 if origin is typing.Annotated else None]:
            yield from types_in(argument) if not isinstance(argument, list) else ()


def label(value):
    return getattr(value, "__name__", None)


def quietly(function, *args, **kwargs):
    with warnings.catch_warnings(action="ignore", category=creditdist.CreditdistWarning):
        return function(*args, **kwargs)


def small_tape():
    """No loan to Metals is in Chile."""
    rng = np.random.default_rng(3)
    sector = np.resize(["Energy", "Metals", "Retail"], 30)
    return pd.DataFrame(
        {
            "facility_id": [f"L{number}" for number in range(30)],
            "obligor_id": [f"Firm {number}" for number in range(30)],
            "sector": sector,
            "country": np.where((np.arange(30) < 12) & (sector != "Metals"), "Chile", "Peru"),
            "desk": np.resize(["north", "south"], 30),
            "ead": rng.uniform(50, 150, 30).round(),
            "pd": rng.choice([0.01, 0.04], 30),
            "lgd": 0.45,
            "maturity": 3.0,
            "spread": rng.uniform(0.02, 0.04, 30),
            "stage": np.resize([1, 1, 1, 1, 2], 30),
        }
    )


def small_run(**sections):
    return {
        "portfolio": small_tape(),
        "dimensions": ["country", "desk"],
        "confidence": [0.95, 0.99],
        "simulation": {"trials": 1024},
        "provisions": {"discount": 0.05},
        "scenarios": [{"name": "slump", "shocks": [{"pd": {"multiply": 2}}]}],
    } | sections


def called_with(function, given):
    """Call it with those of `given` that it takes, and with something for the others that it needs."""
    usual = {"loan": {"ead": 100, "pd": 0.01, "lgd": 0.45, "sector": "Energy"}, "tranches": ["0:5%"]}
    own = inspect.signature(function).parameters
    needed = {name: usual.get(name) for name, each in own.items() if each.default is each.empty}
    return function(**needed | {name: value for name, value in given.items() if name in own})
