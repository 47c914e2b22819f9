"""Timing whole commands, each in a process of its own."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import yaml


@dataclass(frozen=True)
class Usage:
    """`cpu_seconds` adds up a command's processes, and `peak_gigabytes` is that of the largest."""

    seconds: float
    cpu_seconds: float
    peak_gigabytes: float


def python(*arguments: object, project: Path | None = None) -> Usage:
    """`project` is a checkout whose package is to be used, in place of the installed one."""
    start = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, cwd=project
    ) as process:
        errors = process.stderr.read() if process.stderr else ""
        _, status, used = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{' '.join(command)} failed:\n{errors}")
    peak_bytes = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Usage(time.perf_counter() - start, used.ru_utime + used.ru_stime, peak_bytes / 1e9)


def run_command(run_file: Path, *options: object, project: Path | None = None) -> Usage:
    """`creditdist run`, into `results.zarr` beside the run file."""
    store = run_file.with_name("results.zarr")
    return python(
        "-m", "creditdist", "run", run_file, "--out", store, "--overwrite", *options, project=project
    )


def write_run(folder: str, spec: dict[str, Any]) -> Path:
    """Save a benchmark's spec as a run file and a CSV tape."""
    tape: pd.DataFrame = spec["portfolio"]
    tape.to_csv(Path(folder, "book.csv"), index=False)
    run_file = Path(folder, "run.yaml")
    run_file.write_text(yaml.safe_dump(spec | {"portfolio": "book.csv"}))
    return run_file
