"""The chart's containers as local processes: Prefect on PostgreSQL fires runs on Dask with TLS, into S3."""

import base64
import json
import secrets
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import httpx
import pytest
import yaml

import creditdist
from tests.cluster.chart import EGRESS, Pods, render
from tests.cluster.servers import S3, certificates, postgres
from tests.cluster.serving import Webhook
from tests.cluster.steering import Steering
from tests.orchestration.runs import BLOCKS, assert_same_bits, settings, tape

pytestmark = pytest.mark.cluster


@dataclass
class Stack:
    pods: Pods
    s3: S3
    api: httpx.Client
    steering: Steering
    credentials: list
    dump_database: object
    flows: object = None

    def post(self, path, body=None):
        return self.api.post(path, json=body or {}).raise_for_status().json()

    def get(self, path):
        return self.api.get(path).raise_for_status().json()

    def start_run(self, kind, **parameters):
        deployment = self.get(f"deployments/name/creditdist-{kind}/{kind}")["id"]
        body = {"parameters": parameters, "state": {"type": "SCHEDULED"}}
        return self.post(f"deployments/{deployment}/create_flow_run", body)["id"]

    def state(self, run):
        return self.get(f"flow_runs/{run}")["state"]


@pytest.fixture(scope="module")
def webhook():
    with Webhook() as started:
        yield started


@pytest.fixture(scope="module")
def stack(shared, webhook):
    s3, tls, steering = S3(shared), certificates(shared), Steering(shared.folder / "hooks")
    password, database_password = secrets.token_hex(12), f"{secrets.token_hex(12)}@/:"
    stored = {
        "creditdist-tls": {file.name: file.read_text() for file in tls.iterdir()},
        "creditdist-prefect": {"auth-string": f"admin:{password}"},
        "creditdist-postgres": {"password": database_password},
        "keys": s3.keys,
        "alerts": {"webhook": webhook.url},
    }
    far_off = datetime.now(UTC) + timedelta(days=180)
    common = {
        "run_file": "run.yaml",
        "tape": "s3://bank/tapes/{as_of}.csv",
        "cron": f"0 0 1 {far_off.month} *",
    }
    limits = [{"figure": "total_economic_capital", "scenario": "slump", "max": 1}]
    values = {
        "schedules": {
            "retries": 0,
            "dead_after_seconds": 60,
            "nightly": common | {"results": "s3://bank/nightly", "limits": limits, "cron": "* * * * *"},
            "quarterly": common | {"results": "s3://bank/quarterly"},
        },
        "files": {"run.yaml": yaml.safe_dump(settings())},
        "storage": {
            "volume": {"enabled": False},
            "s3": {"enabled": True, "endpoint": s3.endpoint, "secretName": "keys"},
        },
        "alerts": {"secretName": "alerts"},
        "networkPolicy": {"egress": EGRESS, "alerts": EGRESS},
    }
    today = datetime.now(UTC).date()
    for day in (today - timedelta(days=1), today, "2025-12-31"):
        s3.files.pipe(f"bank/tapes/{day}.csv", tape().to_csv(index=False).encode())
    pods = Pods(shared, render(shared, values), stored)
    with (
        postgres(shared, pods.addresses["postgres"], pods.environment("postgres")) as dump,
        httpx.Client(
            base_url=f"http://{pods.addresses['prefect']}:4200/api/",
            auth=("admin", password),
            timeout=120,
            trust_env=False,
        ) as api,
    ):
        started = {name: pods.start(name) for name in ("prefect", "scheduler")}
        pods.wait_until_ready("scheduler", started["scheduler"])
        pods.wait_until_ready("worker", pods.start("worker", steering.environment))
        pods.wait_until_ready("prefect", started["prefect"])
        basic = base64.b64encode(f"admin:{password}".encode()).decode()
        key = stored["creditdist-tls"]["tls.key"].splitlines()[1]
        stack = Stack(
            pods,
            s3,
            api,
            steering,
            [password, basic, database_password[:24], s3.secret, key, webhook.url],
            dump,
        )
        stack.flows = pods.start("flows")
        pods.wait_until_ready("flows", stack.flows)
        yield stack


def test_the_server_answers_401_without_credentials(stack):
    for auth in (None, ("admin", "wrong")):
        assert stack.api.post("flow_runs/filter", auth=auth).status_code == 401
    assert stack.api.post("flow_runs/filter").status_code == 200


def test_a_scheduled_run_completes(stack, shared, webhook, expected):
    def first_to_end():
        ended = {"state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED"]}}}
        return stack.post("flow_runs/filter", {"flow_runs": ended, "sort": "START_TIME_ASC"})

    def first_to_start():
        return stack.post("flow_runs/filter", {"flow_runs": {"start_time": {"is_null_": False}}})

    (run, *_) = shared.wait_for(first_to_start, "the schedule to fire", stack.flows)
    # Once is enough.
    stack.api.post(f"deployments/{run['deployment_id']}/pause_deployment").raise_for_status()
    for other in stack.post("flow_runs/filter", {"flow_runs": {"state": {"type": {"any_": ["SCHEDULED"]}}}}):
        if other["deployment_id"] == run["deployment_id"]:
            stack.api.delete(f"flow_runs/{other['id']}")
    (run, *_) = shared.wait_for(first_to_end, "the run to end", stack.flows)
    assert (run["auto_scheduled"], run["state_name"]) == (True, "LimitBreached"), shared.output(stack.flows)
    shared.wait_for(lambda: webhook.of("breached", run["id"]), "the alert", stack.flows)
    shared.assert_only_loopback()

    as_of = datetime.fromisoformat(run["expected_start_time"]).date() - timedelta(days=1)
    copy = stack.s3.download("bank/nightly", shared.folder / "nightly")
    assert_same_bits(creditdist.open_cube(copy / f"{as_of}.zarr"), expected)
    assert "slump" in (copy / f"{as_of}.html").read_text()
    assert "in slump" in json.loads((copy / f"{as_of}.json").read_text())["breaches"][0]
    found = stack.post("artifacts/filter", {"artifacts": {"flow_run_id": {"any_": [run["id"]]}}})
    artifacts = {each["type"]: each["data"] for each in found}
    assert artifacts["progress"] == 100
    assert "Limits breached" in artifacts["markdown"]


def test_runs_do_not_overlap_and_a_dead_one_is_ended_and_resumed(stack, shared, expected):
    before = len(stack.steering.computed())
    stack.steering.set("allowance", before + 20)
    first = stack.start_run("quarterly", as_of="2025-12-31")
    shared.wait_for(stack.steering.held, "the first run to be held", stack.flows)
    second = stack.start_run("quarterly", as_of="2025-12-31")
    shared.wait_for(lambda: stack.state(second)["name"] == "Late", "the second run to queue")
    assert stack.state(first)["type"] == "RUNNING"

    # The whole pod is lost, so nothing is left to report it.
    shared.kill(stack.flows)
    stack.steering.set("allowance", "inf")
    shared.wait_for(lambda: stack.state(first)["type"] == "CRASHED", "the dead run to be ended")
    assert "heartbeat" in stack.state(first)["message"]

    stack.flows = stack.pods.start("flows")
    shared.wait_for(lambda: stack.get(f"flow_runs/{second}")["end_time"], "the second run", stack.flows)
    resumed, later = (stack.get(f"flow_runs/{run}") for run in (first, second))
    assert (resumed["state_name"], later["state_name"]) == ("Completed",) * 2, shared.output(stack.flows)
    assert (resumed["run_count"], resumed["state"]["timestamp"] < later["start_time"]) == (2, True)
    assert stack.get("deployments/name/creditdist-nightly/nightly")["paused"]
    shared.kill(stack.flows)
    assert len(stack.steering.computed()) - before == BLOCKS
    copy = stack.s3.download("bank/quarterly/2025-12-31.zarr", shared.folder / "quarterly")
    assert_same_bits(creditdist.open_cube(copy), expected)
    assert len(stack.post("automations/filter")) == 5


def test_no_credential_is_in_a_log_a_store_or_an_artifact(stack, shared):
    database = stack.dump_database()
    assert "Limits breached" in database, "this test reads what the scheduled run left"
    texts = {log.name: log.read_bytes() for log in shared.logs.values()} | stack.s3.files.cat(
        stack.s3.files.find("bank")
    )
    leaks = [name for name, text in texts.items() if any(each.encode() in text for each in stack.credentials)]
    assert leaks == []
    # Nor does the book itself reach the Prefect server.
    assert "loan-17" not in database
