"""What `helm test` runs. Its arguments are the seconds it has, the scheduler, and each place of results."""

import signal
import subprocess
import sys
import time
import uuid
from contextlib import suppress
from pathlib import Path

import fsspec

RUN = """
portfolio: {path: tape.csv}
model: {factor_correlation: 0.5}
simulation: {trials: 8192, seed: 1}
confidence: [0.99]
scenarios: [{name: slump, shocks: [{pd: {multiply: 2}}]}]
"""


def write_inputs():
    rows = (f"loan-{n},sector-{n % 3},{1000 + 37 * n},0.0{1 + n % 5},0.45" for n in range(100))
    Path("tape.csv").write_text("\n".join(["facility_id,sector,ead,pd,lgd", *rows]))
    Path("run.yaml").write_text(RUN)


def creditdist(deadline, *words):
    print("creditdist", *words, flush=True)
    process = subprocess.Popen(["creditdist", *words])
    try:
        if status := process.wait(deadline - time.monotonic()):
            sys.exit(f"FAILED: `creditdist {words[0]}` ended with status {status}, for the reason above.")
    except subprocess.TimeoutExpired:
        sys.exit(
            f"FAILED: `creditdist {words[0]}` did not end within test.timeoutSeconds."
            " Check that workers are running and free, and can reach the storage."
        )
    finally:
        # As Ctrl-C, so that it withdraws its tasks and tells Prefect.
        process.send_signal(signal.SIGINT)
        with suppress(subprocess.TimeoutExpired):
            process.wait(15)
        process.kill()


def removed(folder):
    try:
        files, path = fsspec.url_to_fs(folder)
        if files.exists(path):
            files.rm(path, recursive=True)
    # Storage has errors of many kinds, and none may hide why the run failed.
    except Exception as error:
        print(f"Could not remove {folder} ({type(error).__name__}).", flush=True)
        return False
    return True


def main(seconds, scheduler, *places):
    signal.signal(signal.SIGTERM, lambda *_: sys.exit("FAILED: the pod was told to stop."))
    deadline = time.monotonic() + int(seconds)
    write_inputs()
    for place in places:
        # Inside the results, whose permissions are the ones that matter. Their own names are dates.
        folder = f"{place.rstrip('/')}/helm-test-{uuid.uuid4().hex}"
        store = f"{folder}/test.zarr"
        try:
            creditdist(deadline, "run", "run.yaml", "--out", store, "--scheduler", scheduler, "--no-report")
            creditdist(deadline, "verify", store)
        finally:
            clean = removed(folder)
        if not clean:
            sys.exit("FAILED: the storage must allow deleting, which runs need too.")
    print(f"PASSED: a job ran on the workers and was verified in {' and in '.join(places)}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
