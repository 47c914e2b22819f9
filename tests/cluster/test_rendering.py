"""What the chart and the Compose file render to."""

import json

import pytest
import yaml

import creditdist
from creditdist.orchestration.schedules import load_schedules
from creditdist.spec.load import load_spec
from tests.cluster.chart import (
    ALERTS,
    EGRESS,
    MOUNTING,
    ON_S3,
    TO_WEBHOOK,
    VARIANTS,
    by_component,
    image_environment,
    pinned,
    pod_specs,
    render,
)
from tests.cluster.processes import ROOT
from tests.orchestration.conftest import prefect_home  # noqa: F401

pytestmark = pytest.mark.cluster


def test_pods_that_share_a_node_share_the_workers_choice_of_it(shared):
    workers = {"nodeSelector": {"pool": "risk"}, "tolerations": [{"key": "risk", "operator": "Exists"}]}

    def placed(values):
        pods = pod_specs(render(shared, values | {"workers": workers}))
        return {name for name, pod in pods.items() if all(pod.get(key) == workers[key] for key in workers)}

    assert placed({}) == MOUNTING
    assert placed({"storage": {"volume": {"accessMode": "ReadWriteMany"}}}) == {"worker"}
    assert not pinned(pod_specs(render(shared, VARIANTS["s3 and an existing server"])))


def test_ids_can_be_chosen_or_left_to_the_cluster(shared):
    def ids(variant):
        keys = "runAsUser", "runAsGroup", "fsGroup", "supplementalGroups"
        pods = pod_specs(render(shared, VARIANTS[variant]))
        return {name: [pod["securityContext"].get(key) for key in keys] for name, pod in pods.items()}

    assert ids("default")["worker"] == [10001, 10001, 10001, None]
    chosen = ids("alerts and a share's own ids")
    assert all(chosen[name] == [1000680000, 2000000, 2000000, [3000000]] for name in MOUNTING)
    assert chosen["postgres"] == [999, 999, 999, None]
    assert all(each == [None] * 4 for each in ids("assigned ids").values())


def test_dns_reaches_a_cache_on_the_node_and_openshift_unless_narrowed(shared):
    def rules(values):
        return by_component(render(shared, values), "NetworkPolicy")["default-deny"]["spec"]["egress"]

    def both(port):
        return [{"port": port, "protocol": protocol} for protocol in ("UDP", "TCP")]

    openshift = {"namespaceSelector": {"matchLabels": {"kubernetes.io/metadata.name": "openshift-dns"}}}
    assert rules({}) == [{"ports": both(53)}, {"to": [openshift], "ports": both(5353)}]
    narrow = [{"to": [{"ipBlock": {"cidr": "192.0.2.10/32"}}], "ports": both(53)}]
    assert rules({"networkPolicy": {"dns": narrow}}) == narrow


def test_only_the_flow_server_has_the_webhook_and_both_servers_reach_it(shared):
    def holders(manifests):
        return {
            name: entry["valueFrom"]["secretKeyRef"]
            for name, pod in pod_specs(manifests).items()
            for entry in pod["containers"][0]["env"]
            if entry["name"] == "CREDITDIST_WEBHOOK"
        }

    def reaching(manifests, rules):
        policies = by_component(manifests, "NetworkPolicy")
        return {name for name, policy in policies.items() if rules[0] in policy["spec"].get("egress", [])}

    assert holders(render(shared, {})) == {}
    manifests = render(shared, ALERTS | {"networkPolicy": {"alerts": TO_WEBHOOK, "egress": EGRESS}})
    assert holders(manifests) == {"flows": {"name": "pager", "key": "webhook"}}
    assert reaching(manifests, TO_WEBHOOK) == {"flows", "prefect"}
    assert reaching(manifests, EGRESS) == MOUNTING
    assert holders(render(shared, ALERTS | {"networkPolicy": {"enabled": False}}))


def test_the_flow_server_and_the_workers_have_time_to_stop(shared):
    manifests = render(shared, {})
    pods = pod_specs(manifests)
    assert pods["flows"]["terminationGracePeriodSeconds"] > 20
    assert pods["worker"]["terminationGracePeriodSeconds"] > 40
    assert "PREFECT_RUNNER" not in manifests


def test_the_schema_takes_the_schedules_files_keys(shared):
    given = {
        "resumes": 0,
        "late_after_seconds": 60,
        "overdue_after_seconds": 60,
        "nightly": {"workbook": True},
        "quarterly": {"workbook": True},
    }
    files = by_component(render(shared, {"schedules": given}), "ConfigMap")["flows"]["data"]
    written = yaml.safe_load(files["schedules.yaml"])
    assert (written["resumes"], written["late_after_seconds"]) == (0, 60)
    assert written["nightly"]["workbook"] is written["quarterly"]["workbook"] is True


def test_the_image_imports_nothing_from_its_working_directory(processes):
    (processes.folder / "colorsys.py").write_text("raise SystemExit(7)")
    processes.run("python", "-c", "import colorsys", status=7)
    processes.run("python", "-c", "import colorsys", env=image_environment())


def test_the_network_policy_allows_only_the_charts_own_calls(shared):
    policies = by_component(render(shared, {}), "NetworkPolicy")
    deny = policies.pop("default-deny")["spec"]
    assert (deny["policyTypes"], deny.get("ingress")) == (["Ingress", "Egress"], None)
    assert {port["port"] for rule in deny["egress"] for port in rule["ports"]} == {53, 5353}

    def links(direction, side):
        return {
            (
                name,
                peer["podSelector"]["matchLabels"]["app.kubernetes.io/component"],
                rule["ports"][0]["port"],
            )
            for name, policy in policies.items()
            for rule in policy["spec"].get(direction, [])
            for peer in rule[side]
        }

    assert links("egress", "to") == {
        (caller, callee, port) for callee, caller, port in links("ingress", "from")
    }
    assert {link[:2] for link in links("egress", "to")} == {
        ("flows", "scheduler"),
        ("flows", "prefect"),
        ("worker", "scheduler"),
        ("scheduler", "worker"),
        ("prefect", "postgres"),
        ("worker", "worker"),
        ("test", "scheduler"),
        ("test", "prefect"),
    }


@pytest.mark.usefixtures("prefect_home")
def test_the_default_files_are_valid(shared, tmp_path):
    for name, text in by_component(render(shared, {}), "ConfigMap")["flows"]["data"].items():
        (tmp_path / name).write_text(text)
    schedules = load_schedules(str(tmp_path / "schedules.yaml"))
    assert schedules.scheduler == "tls://bank-creditdist-scheduler:8786"
    assert [bool(load_spec(run.run_file).scenarios) for run in schedules.runs.values()] == [True, True]


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"worker": {}}, "worker"),
        ({"workers": {"replicas": "many"}}, "replicas"),
        ({"env": [{"name": "AWS_SECRET_ACCESS_KEY", "value": "x"}]}, "valueFrom"),
        ({"prefect": {"apiUrl": "https://me:x@prefect.example/api"}}, "apiUrl"),
        ({"schedules": {"nightly": ON_S3}}, "set storage.s3.enabled"),
        ({"schedules": {"nightly": {"results": "/tmp/results"}}}, "under /data/"),
        ({"schedules": {"nightly": {"run_file": "other.yaml"}}}, "add it to `files`"),
        ({"storage": {"s3": {"enabled": True}}}, "add networkPolicy.egress"),
        ({"alerts": {"secretName": "pager"}, "networkPolicy": {"egress": EGRESS}}, "networkPolicy.alerts"),
        (ALERTS | {"alerts": {"secretName": "https://pager.example/key"}}, "secretName"),
        ({"env": [{"name": "CREDITDIST_WEBHOOK", "value": "x"}]}, "alerts.secretName"),
        ({"storage": {"volume": {"accessMode": "ReadWriteOncePod"}}}, "accessMode"),
        ({"identity": {"user": 0}}, "user"),
        ({"schedules": {"resumes": 51}}, "resumes"),
        ({"schedules": {"nightly": {"cron": "at two"}}}, "cron"),
        ({"schedules": {"nightly": {"results": "/data/results/quarterly/"}}}, "a folder of its own"),
        ({"schedules": {"late_after_seconds": 59}}, "late_after_seconds"),
    ],
)
def test_slips_in_values_are_refused(shared, values, words):
    assert words in render(shared, values, status=1)


def test_the_compose_file_is_valid_and_needs_its_secrets(shared):
    command = "docker-compose", "-f", ROOT / "cluster" / "compose.yaml", "config", "--format=json"
    # No engine is needed, and none of the user's is to be asked.
    settings = {"DOCKER_HOST": "unix:///nonexistent", "CREDITDIST_USER": "1:1", "CREDITDIST_TLS": "/tls"}
    settings |= {"CREDITDIST_DATA": "/data", "PREFECT_API_AUTH_STRING": "a:b"}
    assert "POSTGRES_PASSWORD" in shared.run(*command, env=settings, status=None)
    services = json.loads(shared.run(*command, env=settings | {"POSTGRES_PASSWORD": "c"}))["services"]
    assert set(services) == {"postgres", "prefect", "scheduler", "worker", "flows"}
    assert [port["host_ip"] for each in services.values() for port in each.get("ports", [])] == ["127.0.0.1"]
    assert services["flows"]["image"] == f"creditdist:{creditdist.__version__}"
    assert {each["working_dir"] for name, each in services.items() if name != "postgres"} == {"/tmp"}
    assert [services[name]["stop_grace_period"] for name in ("flows", "worker")] == ["40s", "1m0s"]
    assert services["flows"]["environment"].get("CREDITDIST_WEBHOOK") is None
    settings |= {"POSTGRES_PASSWORD": "c", "CREDITDIST_WEBHOOK": "https://pager.example/key"}
    services = json.loads(shared.run(*command, env=settings))["services"]
    assert [name for name, each in services.items() if "pager.example" in str(each)] == ["flows"]
