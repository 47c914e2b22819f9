"""Timing whole runs."""

import warnings
from typing import Any

import xarray as xr

import creditdist
from benchmarks.measure import cpu_seconds
from creditdist.engine.job import run_in_process


def quiet_run(spec: dict[str, Any], **simulation: Any) -> xr.Dataset:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", creditdist.CreditdistWarning)
        return run_in_process(spec | {"simulation": simulation})


def extra_trial_seconds(spec: dict[str, Any], few: int, many: int, sampler: str = "plain") -> float:
    """What one more trial adds to a whole in-process run: drawing, kernel, store and reduction."""
    short = cpu_seconds(lambda: quiet_run(spec, trials=few, sampler=sampler))
    long = cpu_seconds(lambda: quiet_run(spec, trials=many, sampler=sampler))
    return (long - short) / (many - few)
