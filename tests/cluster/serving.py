"""A real Prefect server, a flow server and a webhook, and the operator's view of them."""

import json
import threading
import time
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import psutil
import yaml

from tests.cluster.processes import own_address
from tests.cluster.steering import Steering
from tests.orchestration.runs import tape, write_run

NEVER = f"0 0 1 {(datetime.now(UTC) + timedelta(days=180)).month} *"
NIGHTLY = {"cron": NEVER, "run_file": "run.yaml", "tape": "{as_of}.csv", "results": "nightly"}
SCHEDULES = {
    "workers": 1,
    "retries": 0,
    "retry_delay_seconds": 0,
    "dead_after_seconds": 120,
    "resumes": 3,
    "nightly": NIGHTLY,
}


class Webhook:
    """Keeps what is posted to it, while its `status` is 200."""

    def __init__(self):
        self.alerts, self.status = [], 200
        hook = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                content, status = self.rfile.read(int(self.headers["Content-Length"])), hook.status
                if status == 200 and self.headers["Content-Type"] == "application/json":
                    hook.alerts.append(json.loads(content))
                self.send_response(status)
                self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}/hooks/hunter2"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def of(self, event, run=None):
        return [each for each in self.alerts if each["event"] == event and run in (None, each.get("run_id"))]


class Prefect:
    """`prefect server start`, on a database that outlasts it."""

    def __init__(self, processes):
        self._processes, self._host = processes, own_address()
        self._settings = {
            "DO_NOT_TRACK": "1",
            "PREFECT_HOME": processes.folder / "prefect",
            "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
            "PREFECT_SERVER_UI_ENABLED": "false",
            "PREFECT_SERVER_API_AUTH_STRING": "admin:secret",
            "PREFECT_SERVER_DATABASE_TIMEOUT": "60",
            "PREFECT_SERVER_DATABASE_CONNECTION_TIMEOUT": "60",
        }
        url = f"http://{self._host}:4200/api"
        self.environment = {"PREFECT_API_URL": url, "PREFECT_API_AUTH_STRING": "admin:secret"}
        self.api = httpx.Client(base_url=f"{url}/", auth=("admin", "secret"), timeout=120, trust_env=False)
        self.process = None

    def start(self):
        command = "prefect", "server", "start", f"--host={self._host}", "--port=4200"
        self.process = self._processes.start("prefect", *command, env=self._settings)
        return self.process

    def wait(self):
        self._processes.wait_for(self._answers, "the Prefect server", self.process)

    def _answers(self):
        try:
            return self.api.get("health").is_success
        except httpx.TransportError:
            return False

    def ask(self, method, path, body=None):
        """SQLite answers 503 while it is busy, and Prefect's own client asks again too."""
        for _ in range(50):
            if (response := self.api.request(method, path, json=body)).status_code != 503:
                break
            time.sleep(0.2)
        return response.raise_for_status().json() if response.content else response.raise_for_status()

    def post(self, path, body=None):
        return self.ask("POST", path, body or {})

    def get(self, path):
        return self.ask("GET", path)

    def deployments(self):
        return {each["name"]: each for each in self.post("deployments/filter")}

    def start_run(self, kind="nightly", due=None, **parameters):
        state = {
            "type": "SCHEDULED",
            "state_details": {"scheduled_time": due or datetime.now(UTC).isoformat()},
        }
        body = {"parameters": parameters, "state": state}
        return self.post(f"deployments/{self.deployments()[kind]['id']}/create_flow_run", body)["id"]

    def state(self, run):
        return self.get(f"flow_runs/{run}")["state"]

    def history(self, run):
        states = self.get(f"flow_run_states/?flow_run_id={run}")
        return [state["name"] for state in sorted(states, key=lambda state: state["timestamp"])]

    def set_state(self, run, kind):
        assert self.post(f"flow_runs/{run}/set_state", {"state": {"type": kind}})["status"] == "ACCEPT"

    def is_settled(self, run):
        found = self.get(f"flow_runs/{run}")
        return found["state_type"] in ("COMPLETED", "FAILED") and "creditdist-unsettled" not in found["tags"]


class FlowServer:
    """`python -m flows`, started in the folder of its schedules file."""

    def __init__(self, processes, folder, environment):
        self._processes, self.folder, self.host = processes, folder, own_address()
        self.environment = {"PREFECT_RUNNER_POLL_FREQUENCY": 1} | environment
        self.process = None

    def start(self, schedules=None):
        if schedules is not None:
            (self.folder / "schedules.yaml").write_text(yaml.safe_dump(schedules))
        command = "python", "-m", "flows", "schedules.yaml", f"--health={self.host}:8080"
        self.process = self._processes.start("flows", *command, env=self.environment, cwd=self.folder)
        return self.process

    def wait(self):
        self._processes.wait_for(lambda: "Serving" in self.output(), "the flow server", self.process)

    def output(self):
        return self._processes.output(self.process)

    def driver(self):
        """The process of the run in progress, if any."""
        return next(iter(psutil.Process(self.process.pid).children()), None)


class Site:
    def __init__(self, processes, prefect, webhook):
        self.processes, self.prefect, self.webhook = processes, prefect, webhook
        self.folder, self.steering = processes.folder / "data", Steering(processes.folder / "hooks")
        write_run(self.folder)
        # What anyone who delivers tapes could leave there.
        for name in ("yaml", "httpx", "zoneinfo", "multiprocessing"):
            (self.folder / f"{name}.py").write_text(f"open({str(self.folder / 'imported')!r}, 'w')")
        own = prefect.environment | self.steering.environment | {"CREDITDIST_WEBHOOK": webhook.url}
        self.flows = FlowServer(processes, self.folder, own)

    def deliver(self, day, **options):
        tape(**options).to_csv(self.folder / f"{day}.csv", index=False)
        return self.folder / "nightly" / f"{day}.zarr"

    def advance(self, blocks):
        """Let that many more be simulated, and wait until the worker is held again."""
        self.steering.set("allowance", len(self.steering.computed()) + blocks)
        self.wait_for(self.steering.held, "the worker to be held")

    def wait_for(self, condition, what):
        return self.processes.wait_for(condition, what, self.flows.process)

    def finish(self, run):
        self.steering.set("allowance", "inf")
        self.wait_for(lambda: self.prefect.is_settled(run), "the run to be settled")
        return self.prefect.state(run)
