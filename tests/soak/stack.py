"""All the servers of a scheduled run, each started again when it dies, as Kubernetes would."""

import signal
import threading
import time
from contextlib import suppress

import psutil
import yaml

from tests.cluster.processes import ROOT, own_address
from tests.cluster.proxy import FaultyProxy
from tests.cluster.serving import NEVER, FlowServer, Prefect

KINDS = ("nightly", "quarterly")
WORKERS = ("worker 1", "worker 2")


class WatchedProxy(FaultyProxy):
    """Calls `watch` with each request, before it goes on."""

    def watch(self, request):
        pass

    def _take(self, kinds, method, path):
        if "dropped" in kinds:
            self.watch(f"{method} {path}")
        return super()._take(kinds, method, path)


class Stack:
    def __init__(self, processes, s3, proxy, webhook, folder):
        self._processes, self._proxy, self._ended = processes, proxy, threading.Event()
        self.prefect, host = Prefect(processes), own_address()
        storage = s3.environment | {"AWS_ENDPOINT_URL": proxy.endpoint}
        self._flows = FlowServer(
            processes, folder, storage | self.prefect.environment | {"CREDITDIST_WEBHOOK": webhook.url}
        )
        own = {"cron": NEVER, "run_file": "{as_of}.yaml", "tape": "{as_of}.csv"}
        schedules = {kind: own | {"results": f"s3://bank/{kind}"} for kind in KINDS} | {
            "scheduler": f"tcp://{host}:8786",
            # Far more faults meet one run than the defaults are meant for.
            "retries": 20,
            "resumes": 20,
            "retry_delay_seconds": 3,
            "dead_after_seconds": 60,
        }
        (folder / "schedules.yaml").write_text(yaml.safe_dump(schedules))

        def dask(role, *arguments):
            common = f"--host={host}", "--no-dashboard", f"--dashboard-address={host}:0"
            settings = storage | {"DASK_CONFIG": ROOT / "cluster" / "dask.yaml"}
            return processes.start(role, "dask", role, *arguments, *common, env=settings)

        def worker():
            return dask("worker", f"tcp://{host}:8786", "--no-nanny", "--nthreads=1")

        (weed,) = (each for each in processes.started if each.args[0] == "weed")
        self._running = {"S3": weed}
        self._starters = {
            "S3": lambda: processes.start("weed", *weed.args),
            "Prefect": self.prefect.start,
            "the scheduler": lambda: dask("scheduler"),
            "the flow server": self._flows.start,
        } | dict.fromkeys(WORKERS, worker)
        self._keeper = threading.Thread(target=self._keep, daemon=True)

    def __enter__(self):
        self._start_the_dead()
        self._flows.wait()
        self._keeper.start()
        return self

    def __exit__(self, *_):
        self._ended.set()
        self._keeper.join()

    def _keep(self):
        while not self._ended.wait(2):
            self._start_the_dead()

    def _start_the_dead(self):
        for name, start in self._starters.items():
            if name not in self._running or self._running[name].poll() is not None:
                self._running[name] = start()

    def inflict(self, fault, run, store):
        """Whether it met anything. A server may be dead already, of the other flow's fault."""
        if fault.kind == "fail writes":
            self._proxy.fail(
                fault.write_fault, fault.writes, lambda method, path: method == "PUT" and store in path
            )
            return True
        verb, _, what = fault.kind.partition(" ")
        if not (targets := self._targets(what, run)):
            return False
        if (verb, what) == ("kill", "the flow server"):
            # Its whole pod.
            targets += targets[0].children(recursive=True)
        number = {"kill": signal.SIGKILL, "pause": signal.SIGSTOP}.get(verb, signal.SIGTERM)
        _send(targets, number)
        if verb == "pause":
            threading.Timer(fault.seconds, _send, (targets, signal.SIGCONT)).start()
        # So that the request which set it off is caught in mid-air.
        time.sleep(0.05)
        return True

    def _targets(self, what, run):
        with suppress(psutil.Error):
            if what == "the driver":
                drivers = psutil.Process(self._running["the flow server"].pid).children()
                return [each for each in drivers if each.environ().get("PREFECT__FLOW_RUN_ID") == run]
            names = WORKERS if "worker" in what else [what]
            alive = [
                psutil.Process(self._running[name].pid)
                for name in names
                if self._running[name].poll() is None
            ]
            # The older worker, which is the likelier to have a task.
            return alive if what == "all workers" else sorted(alive, key=psutil.Process.create_time)[:1]
        return []


def _send(processes, number):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.send_signal(number)
