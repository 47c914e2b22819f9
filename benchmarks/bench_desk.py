"""Deals on an open store of a million facilities with one scenario, groups, guarantees and limits."""

import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

import creditdist
from benchmarks.books import benchmark_scenarios, benchmark_spec
from benchmarks.measure import Result, cpu_seconds

_FACILITIES, _TABLE, _MOST_SECONDS = 1_000_000, 20, 2
# The exact store has few trials, since making it would take most of the time.
_TRIALS = {"hybrid": 2**17, "exact": 2**12}
_LIMITS = [
    {"figure": "total_economic_capital", "scenario": "all", "max": 1e12},
    {"figure": "economic_capital", "by": "country", "max_share": "25%"},
    {"figure": "exposure", "by": "group", "max_share": "1%"},
]
_TERMS = {"ead": 5e6, "lgd": 0.45, "maturity": 3}
_NEW = _TERMS | {"pd": 0.01, "sector": "S0", "country": "C1"}


def run() -> Iterator[Result]:
    spec = _spec()
    for method, trials in _TRIALS.items():
        with tempfile.TemporaryDirectory() as folder:
            simulation = {"method": method, "trials": trials}
            creditdist.run(spec | {"simulation": simulation, "bridge": False}, f"{folder}/store")
            for result in _measured(f"{folder}/store", spec["portfolio"]):
                yield replace(result, name=f"{method}, {trials:,} trials: {result.name}")


def _spec() -> dict[str, Any]:
    """The own-PD book. Its first 10,000 obligors are in groups of four, and guarantee the next 1,000."""
    spec = benchmark_spec(_FACILITIES, own_pd=True, groups={"correlation": 0.8})
    number = spec["portfolio"].index.to_series()
    tape = spec["portfolio"].assign(
        obligor_id="O" + number.astype(str),
        country="C" + (number % 20).astype(str),
        group_id=("G" + (number // 4).astype(str)).where(number < 10_000),
        guarantor_id=("O" + (number % 200).astype(str)).where(number.between(10_000, 10_999)),
    )
    return spec | {
        "portfolio": tape,
        "mitigation": {"guarantees": True},
        "dimensions": ["country"],
        "scenarios": benchmark_scenarios(1),
        "limits": _LIMITS,
    }


def _measured(store: str, tape: pd.DataFrame) -> Iterator[Result]:
    start = time.process_time()
    desk = creditdist.open_desk(store)
    yield Result("opening the store", time.process_time() - start, "CPU-s")
    for name, deal in _deals(tape).items():
        seconds = cpu_seconds(
            lambda deal=deal: desk.incremental_capital(deal, scenario="stress-1"), repeats=1
        )
        yield Result(f"a deal for {name}", seconds, "CPU-s", at_most=_MOST_SECONDS)
    table = [_TERMS | {"obligor_id": name} for name in tape["obligor_id"][-_TABLE:]]
    seconds = cpu_seconds(lambda: desk.incremental_capital(table), repeats=1) / _TABLE
    yield Result(f"each of a table of {_TABLE}, alone and together", seconds, "CPU-s", at_most=_MOST_SECONDS)


def _deals(tape: pd.DataFrame) -> dict[str, dict[str, Any]]:
    member = tape[tape["group_id"].notna()].iloc[-1]
    alone = tape[tape["group_id"].isna() & tape["guarantor_id"].isna()].iloc[-1]
    other_sector = "S1" if alone["sector"] == "S0" else "S0"
    return {
        "a new borrower": _NEW,
        "a borrower on the tape": _TERMS | {"obligor_id": alone["obligor_id"]},
        "a borrower that it moves to another factor": _TERMS
        | {"obligor_id": alone["obligor_id"], "ead": 2 * alone["ead"], "sector": other_sector},
        "a member of a group": _TERMS | {"obligor_id": member["obligor_id"]},
        "a new borrower with a group and a guarantor": _NEW | {"group_id": "G1", "guarantor_id": "O1"},
        "the largest borrower": _TERMS | {"obligor_id": tape["obligor_id"][tape["ead"].idxmax()]},
        "a new borrower of 0.5% of the book": _NEW | {"ead": 0.005 * tape["ead"].sum()},
    }
