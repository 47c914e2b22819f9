"""Meet scheduled runs with seeded faults, and hold each to the bits of an undisturbed run."""

import argparse
import random
import shutil
import tempfile
import threading
import time
import warnings
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from itertools import count
from pathlib import Path

import httpx
import xarray as xr

import creditdist
from tests.cluster.processes import Processes
from tests.cluster.servers import S3
from tests.cluster.serving import Webhook
from tests.orchestration.runs import assert_same_bits
from tests.soak.books import deliver, run_files
from tests.soak.plans import plan
from tests.soak.stack import KINDS, Stack, WatchedProxy

_FIRST_DAY = date(2026, 10, 1)
_MOST_SECONDS = 1500


class Soak:
    """Both flows run at once, so that each also meets the other's faults."""

    def __init__(self, stack, s3, webhook, folder, seed):
        self._stack, self._s3, self._webhook, self._folder, self._seed = stack, s3, webhook, folder, seed
        self._models, self._numbers = list(run_files(folder).items()), count()
        self._planned, self._watching, self._computing = {}, threading.Lock(), threading.Lock()
        self.inflicted, self.runs, self.failures, self.resumptions = [], Counter(), [], 0

    def watch(self, request):
        with self._watching:
            for store, (run, faults) in self._planned.items():
                for fault in faults if store in request else ():
                    if fault.is_due(request) and self._stack.inflict(fault, run, store):
                        self.inflicted.append(fault)
                        print(time.strftime("%X"), f"{store}, {fault.stage}: {fault.kind}")

    def keep_running(self, kind, faults):
        while len(self.inflicted) < faults:
            number = next(self._numbers)
            name, run_file = self._models[number % len(self._models)]
            day = _FIRST_DAY + timedelta(days=number)
            try:
                # Every third, which no model escapes, since their number is not a multiple of it.
                self._run(
                    kind, run_file, day, random.Random(f"{self._seed} {number}"), overwrite=number % 3 == 1
                )
                print(f"{time.strftime('%X')} {kind}/{day}, {name}: the same bits")
            except Exception as error:
                self.failures.append(f"{kind}/{day}, {name}: {type(error).__name__}: {error}")
                print(f"FAILED {self.failures[-1]}")
            self.runs[name] += 1

    def _run(self, kind, run_file, day, rng, overwrite):
        prefect, files, store = self._stack.prefect, self._s3.files, f"bank/{kind}/{day}"
        with self._computing:
            if overwrite:
                older = run_file | {"simulation": run_file["simulation"] | {"seed": 99}}
                replaced = deliver(self._folder, older, day).rename(self._folder / f"{day}-older.zarr")
            expected = deliver(self._folder, run_file, day)
        if overwrite:
            _once_served(lambda: files.put(f"{replaced}/", f"{store}.zarr/", recursive=True))
        run = _once_served(lambda: prefect.start_run(kind, as_of=str(day), overwrite=overwrite))
        with self._watching:
            self._planned[store] = run, plan(rng)
        deadline = time.monotonic() + _MOST_SECONDS
        while not _once_served(lambda: prefect.is_settled(run)):
            assert time.monotonic() < deadline, f"it has not ended: {prefect.history(run)}"
            time.sleep(2)
        state = _once_served(lambda: prefect.state(run))
        assert state["type"] == "COMPLETED", state["message"]
        assert bool(self._webhook.of("breached", run)) == (state["name"] == "LimitBreached")
        self.resumptions += _once_served(lambda: prefect.history(run)).count("AwaitingResume")
        copy = self._folder / "copies" / str(day)
        _once_served(lambda: files.get(f"{store}.zarr/", f"{copy}/", recursive=True))
        assert _once_served(lambda: files.cat_file(f"{store}.html") and files.cat_file(f"{store}.json"))
        with self._computing:
            _assert_same_store(copy, expected)


def _assert_same_store(store, expected):
    assert_same_bits(creditdist.open_cube(store), creditdist.open_cube(expected))
    for group in ("facilities", "provisions", "horizons", "paths", "by/country", "limits"):
        if (expected / group).exists():
            assert_same_bits(*(xr.open_zarr(each, group=group, chunks=None) for each in (store, expected)))
    found = creditdist.verify(store)
    assert found.ok and found.exact, found.problems


def _once_served(request):
    """The soak's own requests meet the faults too."""
    for _ in range(100):
        try:
            return request()
        except Exception as error:
            if not isinstance(error, httpx.HTTPError | OSError) and "boto" not in type(error).__module__:
                raise
            time.sleep(3)
    return request()


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.soak", description=__doc__)
    parser.add_argument("--faults", type=int, default=200, help="go on until there have been this many")
    parser.add_argument("--seed", type=int, default=1)
    options, started = parser.parse_args(), time.monotonic()
    warnings.simplefilter("ignore", creditdist.CreditdistWarning)
    processes = Processes(Path(tempfile.mkdtemp(prefix="creditdist-soak-")))
    print(f"The logs are in {processes.folder}")
    (folder := processes.folder / "data").mkdir()
    try:
        s3 = S3(processes)
        with Webhook() as webhook, WatchedProxy(s3.endpoint) as proxy:
            stack = Stack(processes, s3, proxy, webhook, folder)
            soak = Soak(stack, s3, webhook, folder, options.seed)
            proxy.watch = soak.watch
            with stack, ThreadPoolExecutor(len(KINDS)) as flows:
                list(flows.map(soak.keep_running, KINDS, [options.faults] * len(KINDS)))
    finally:
        processes.close()
    for counts in (Counter(getattr(each, key) for each in soak.inflicted) for key in ("kind", "stage")):
        print(dict(counts.most_common()))
    print(
        dict(soak.runs), f"{len(proxy.injected)} failed writes", f"{soak.resumptions} resumptions", sep="\n"
    )
    minutes = (time.monotonic() - started) / 60
    print(f"{len(soak.inflicted)} faults met {soak.runs.total()} runs in {minutes:.0f} minutes")
    if soak.failures:
        raise SystemExit("\n".join(soak.failures))
    print("Every run ended with the undisturbed bits.")
    shutil.rmtree(processes.folder)


if __name__ == "__main__":
    main()
