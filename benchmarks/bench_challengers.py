"""CreditRisk+ and Pykhtin on a million own-PD facilities and 50 factors, against reading the tape."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.books import benchmark_tape
from benchmarks.commands import python, write_run
from benchmarks.measure import Result, cpu_seconds
from creditdist import analyse, creditrisk_plus, read_inputs
from creditdist.analytic import multi_factor_adjustment
from creditdist.book.tape.load import load_book
from creditdist.spec.load import load_spec

FACILITIES, FACTORS = 1_000_000, 50


def pykhtin(run_file: Path | str) -> None:
    inputs = read_inputs(run_file)
    for level in inputs.spec.confidence:
        multi_factor_adjustment(inputs.base.exposures, inputs.base.model, level)


# Each begins from the run file, so its time includes reading the tape. All are at three confidence levels.
METHODS = {
    "Pykhtin": pykhtin,
    "CreditRisk+": creditrisk_plus,
    "CreditRisk+ by obligor": partial(creditrisk_plus, by="obligor"),
    "all of analytic": partial(analyse, simulate=False),
}


def run() -> Iterator[Result]:
    tape = benchmark_tape(FACILITIES, own_pd=True, sectors=FACTORS)
    spec: dict[str, Any] = {"portfolio": tape, "model": {"factor_correlation": 0.6}}
    with tempfile.TemporaryDirectory() as folder:
        run_file = write_run(folder, spec)
        # First, since a new process's peak starts at its parent's.
        for name in METHODS:
            code = f"from benchmarks.bench_challengers import METHODS; METHODS[{name!r}]({str(run_file)!r})"
            yield Result(f"{name}, peak memory", python("-c", code).peak_gigabytes, "GB", at_most=1.5)
        works = [
            partial(load_book, load_spec(run_file).portfolio),
            *(partial(each, run_file) for each in METHODS.values()),
        ]
        # In turns, so that a busy spell on the machine falls on all.
        reading, *seconds = np.min([[cpu_seconds(work, 1) for work in works] for _ in range(3)], axis=0)
        yield Result("reading and checking the tape", reading, "CPU-s")
        for name, own in zip(METHODS, seconds, strict=True):
            target = None if name == "all of analytic" else 5
            yield Result(f"{name}, less the reading", own / reading - 1, "× reading", at_most=target)
