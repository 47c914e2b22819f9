"""A bank's whole job against the first release, checked out beside the project and run in turn.

The environment may hold:

- `CREDITDIST_RELEASE`: a checkout of the release. Without it, one is made from git.
- `CREDITDIST_PARTS`: any of `job`, `migration` and `memory`, with commas. By default all three run.
- `CREDITDIST_FACILITIES`: the book's size, for a quick try. The targets are for a million.
"""

import io
import os
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from benchmarks.books import benchmark_scenarios, benchmark_spec, with_migration
from benchmarks.commands import Usage, python, run_command, write_run
from benchmarks.measure import Result

_COMMIT = "e29112c"
_PROJECT = Path(__file__).parents[1]
_FACILITIES = int(os.environ.get("CREDITDIST_FACILITIES", "1000000"))
# Enough for the hybrid to use its tables, and for the exact method to use the kernels of a large book.
_WARMING_FACILITIES = 50_000
_PRECISE = {"precision": 0.005}
_HYBRID = _PRECISE | {"method": "hybrid"}


@dataclass(frozen=True)
class Run:
    """`error` is the largest relative one of EC 99.9%."""

    usage: Usage
    store_gigabytes: float
    error: float


def measured(project: Path, spec: dict[str, Any], simulation: dict[str, Any]) -> Run:
    """The command of that checkout, from CSV and in process. A small run first compiles its kernels."""
    spec = spec | {"simulation": simulation}
    warming = {
        "portfolio": spec["portfolio"][:_WARMING_FACILITIES],
        "scenarios": spec.get("scenarios", [])[:1],
    }
    python("-m", "compileall", "-q", project / "creditdist")
    for own in (spec | warming, spec):
        with tempfile.TemporaryDirectory() as folder:
            usage = run_command(write_run(folder, own), "--in-process", project=project)
            store = Path(folder, "results.zarr")
            assert store.with_suffix(".html").exists(), "the run wrote no report"
            size = sum(file.stat().st_size for file in store.rglob("*") if file.is_file())
            cube = xr.open_zarr(store, chunks=None)
            error = float((cube["total_economic_capital_se"] / cube["total_economic_capital"]).max())
    return Run(usage, size / 1e9, error)


def own_pd_job(release: Path) -> Iterator[Result]:
    spec = benchmark_spec(_FACILITIES, own_pd=True) | {"scenarios": benchmark_scenarios(9)}
    before = measured(release, spec, _PRECISE)
    yield Result("own PDs, ten scenarios, with the report: the release", before.usage.cpu_seconds, "CPU-s")
    yield Result("  its store", before.store_gigabytes, "GB")
    for name, simulation, share in (("the exact method", _PRECISE, 2 / 3), ("the hybrid", _HYBRID, 1 / 4)):
        now = measured(_PROJECT, spec, simulation)
        yield from _against(name, now, before, share)
        size = now.store_gigabytes / before.store_gigabytes
        yield Result("  its store against the release's", size, "times", at_most=0.5)


def migrating_job(release: Path) -> Iterator[Result]:
    spec = benchmark_spec(_FACILITIES) | {"scenarios": benchmark_scenarios(9)}
    before = measured(release, spec, _PRECISE)
    yield Result("the rated book, defaults alone: the release", before.usage.cpu_seconds, "CPU-s")
    now = measured(_PROJECT, with_migration(spec), _HYBRID)
    yield from _against("with migration, the hybrid", now, before, 2 / 3)


def ten_times_the_book(_release: Path) -> Iterator[Result]:
    now = measured(_PROJECT, benchmark_spec(10 * _FACILITIES, own_pd=True), _HYBRID)
    yield Result(
        f"{10 * _FACILITIES:,} facilities, one scenario, with the report: the hybrid",
        now.usage.cpu_seconds,
        "CPU-s",
    )
    yield Result("  its memory", now.usage.peak_gigabytes, "GB", at_most=4)


def _against(name: str, now: Run, before: Run, share: float) -> Iterator[Result]:
    yield Result(name, now.usage.cpu_seconds, "CPU-s")
    yield Result(
        "  against the release", now.usage.cpu_seconds / before.usage.cpu_seconds, "times", at_most=share
    )
    yield Result("  the largest error of EC 99.9%", 100 * now.error, "%", at_most=0.5)


def checked_out(folder: str) -> Path:
    if given := os.environ.get("CREDITDIST_RELEASE"):
        return Path(given).resolve()
    command = ["git", "-C", str(_PROJECT), "archive", _COMMIT, "creditdist"]
    with tarfile.open(
        fileobj=io.BytesIO(subprocess.run(command, capture_output=True, check=True).stdout)
    ) as files:
        files.extractall(folder, filter="data")
    return Path(folder)


def run() -> Iterator[Result]:
    parts = {"job": own_pd_job, "migration": migrating_job, "memory": ten_times_the_book}
    chosen = [parts[name.strip()] for name in os.environ.get("CREDITDIST_PARTS", ",".join(parts)).split(",")]
    with tempfile.TemporaryDirectory() as folder:
        release = checked_out(folder)
        for part in chosen:
            yield from part(release)
