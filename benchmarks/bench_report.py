"""The report of a million facilities under ten scenarios, against that of the first release.

Each version runs the book without a report, and then writes one twice. The first pays for the attribution,
and the second finds it in the store. `CREDITDIST_RELEASE` is as for the benchmark `release`.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.bench_release import checked_out
from benchmarks.books import benchmark_scenarios, benchmark_spec
from benchmarks.commands import python, run_command, write_run
from benchmarks.measure import Result

_FACILITIES, _WARMING_FACILITIES = 1_000_000, 20_000


def run() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        *before, _ = _reports(checked_out(folder))
    *now, megabytes = _reports(Path(__file__).parents[1])
    yield Result("the page", megabytes, "MB", at_most=10)
    for name, old, new in zip(("the first report", "a second one"), before, now, strict=True):
        yield Result(f"{name}: the release", old, "CPU-s")
        yield Result("  now, against it", new / old, "times", at_most=2)


def _reports(project: Path) -> tuple[float, float, float]:
    """Both reports' CPU-seconds, and the page's megabytes. A small book first compiles the kernels."""
    for facilities, scenarios in ((_WARMING_FACILITIES, 1), (_FACILITIES, 10)):
        spec = benchmark_spec(facilities, own_pd=True)
        spec |= {"scenarios": benchmark_scenarios(scenarios), "simulation": {"precision": 0.005}}
        with tempfile.TemporaryDirectory() as folder:
            run_command(write_run(folder, spec), "--in-process", "--no-report", project=project)
            store = Path(folder, "results.zarr")
            first, second = (python("-m", "creditdist", "report", store, project=project) for _ in range(2))
            size = store.with_suffix(".html").stat().st_size
    return first.cpu_seconds, second.cpu_seconds, size / 1e6
