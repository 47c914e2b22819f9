"""The chart against Kubernetes' control plane, and the manual's backup against PostgreSQL."""

import json
import re
import tarfile

import pytest
import yaml

import creditdist
from tests.cluster.chart import (
    ALERTS,
    CHART,
    FIRST_CHART,
    MOUNTING,
    VARIANTS,
    by_component,
    pinned,
    pod_specs,
    render,
    values_file,
)
from tests.cluster.processes import ROOT, own_address
from tests.cluster.servers import kubernetes, postgres

pytestmark = pytest.mark.cluster


@pytest.fixture(scope="module")
def kube(shared):
    """Runs helm or kubectl in a namespace of the restricted pod-security level."""
    environment = kubernetes(shared)

    def run(*command, status=0):
        return shared.run(*command, env=environment, status=status)

    run("kubectl", "create", "namespace", "risk")
    levels = (f"pod-security.kubernetes.io/{mode}=restricted" for mode in ("enforce", "warn"))
    run("kubectl", "label", "namespace", "risk", *levels)
    # The test's pod is admitted only if its account exists.
    run("kubectl", "create", "serviceaccount", "bank-creditdist-runner")
    shared.assert_only_loopback()
    return run


@pytest.fixture
def release(kube, shared):
    """Runs `helm install` or `upgrade` for a release that, with its claims, is gone after the test."""
    name = f"r{len(shared.logs)}"

    def helm(verb, chart, values=None, *flags, status=0):
        return kube("helm", verb, name, chart, "-f", values_file(shared, values or {}), *flags, status=status)

    helm.name, helm.claim = name, f"{name}-creditdist-data"
    helm.pods = lambda: pod_specs(kube("helm", "get", "manifest", name) + kube("helm", "get", "hooks", name))
    yield helm
    kube("helm", "uninstall", name, "--ignore-not-found")
    for claim in kube("kubectl", "get", "pvc", "-o", "name").split():
        delete_claim(kube, claim.partition("/")[2])


def delete_claim(kube, name):
    # No controller runs that would take the finalizer off.
    kube("kubectl", "delete", "pvc", name, "--wait=false")
    kube("kubectl", "patch", "pvc", name, "--type=merge", "-p", '{"metadata": {"finalizers": null}}')


def create(kube, shared, kind, metadata, **parts):
    file = shared.folder / "object.json"
    file.write_text(json.dumps({"apiVersion": "v1", "kind": kind, "metadata": metadata} | parts))
    kube("kubectl", "create", "-f", file)


def modes(kube, claim):
    return json.loads(kube("kubectl", "get", "pvc", claim, "-o", "json"))["spec"]["accessModes"]


def admit(kube, shared, manifests, status=0):
    (shared.folder / "manifests.yaml").write_text(manifests)
    apply = "kubectl", "apply", "--dry-run=server", "--validate=strict", "--warnings-as-errors"
    return kube(*apply, "-f", "manifests.yaml", status=status)


@pytest.mark.parametrize("variant", VARIANTS)
def test_every_variant_is_admitted_and_confined(kube, shared, variant):
    manifests = render(shared, VARIANTS[variant])
    admit(kube, shared, manifests)
    assert not by_component(manifests, "Secret")
    for workload in by_component(manifests, "Deployment", "StatefulSet").values():
        (container,) = workload["spec"]["template"]["spec"]["containers"]
        assert container["securityContext"]["readOnlyRootFilesystem"]
        assert {"startupProbe", "readinessProbe", "livenessProbe"} <= container.keys()
        assert container["resources"]["limits"]["memory"]
    pods = pod_specs(manifests)
    pods.pop("postgres", None)
    assert pods.keys() >= MOUNTING
    for pod in pods.values():
        assert pod["containers"][0]["workingDir"] == "/tmp"
        assert pod["containers"][0]["securityContext"]["readOnlyRootFilesystem"]


def test_the_namespace_does_refuse_a_pod_that_is_not_confined(kube, shared):
    loosened = render(shared, {}).replace("allowPrivilegeEscalation: false", "allowPrivilegeEscalation: true")
    assert "PodSecurity" in admit(kube, shared, loosened, status=1)


def test_the_chart_installs_upgrades_and_rolls_back(kube, shared):
    def state():
        items = json.loads(kube("kubectl", "get", "deployment,configmap,hpa", "-o", "json"))["items"]
        found = {(item["kind"], item["metadata"]["name"].rpartition("-")[2]): item for item in items}
        pod = found["Deployment", "flows"]["spec"]["template"]
        return {
            "cron": yaml.safe_load(found["ConfigMap", "flows"]["data"]["schedules.yaml"])["nightly"]["cron"],
            "image": pod["spec"]["containers"][0]["image"],
            "checksum": pod["metadata"]["annotations"]["checksum/files"],
            "autoscaled": ("HorizontalPodAutoscaler", "worker") in found,
        }

    assert "PodSecurity" not in kube("helm", "install", "live", CHART)
    first = state()
    assert first["image"] == f"creditdist:{creditdist.__version__}"
    changes = {
        "image": {"tag": "next"},
        "schedules": {"nightly": {"cron": "0 3 * * *"}},
        "workers": {"autoscaling": {"enabled": True}},
    }
    kube("helm", "upgrade", "live", CHART, "-f", values_file(shared, changes))
    assert all(value != first[key] for key, value in state().items())
    kube("helm", "rollback", "live", "1")
    assert state() == first
    kube("helm", "uninstall", "live")
    assert kube("kubectl", "get", "pvc", "-o", "name").split() == [
        "persistentvolumeclaim/live-creditdist-data"
    ]
    delete_claim(kube, "live-creditdist-data")


def test_a_new_claim_serves_one_node_and_the_notes_say_so(kube, release):
    notes = release("install", CHART, {"workers": {"autoscaling": {"enabled": True}}})
    assert modes(kube, release.claim) == ["ReadWriteOnce"]
    assert pinned(release.pods()) == MOUNTING
    assert all(words in notes for words in ("ONE NODE", "Autoscaling cannot", "NOBODY IS TOLD"))
    notes = release("upgrade", CHART, ALERTS)
    assert "pager: webhook" in notes
    assert "NOBODY" not in notes
    assert pinned(release.pods()) == MOUNTING


@pytest.mark.parametrize("flags", [(), ("--reuse-values",)])
def test_the_first_charts_release_upgrades_and_is_not_pinned(kube, shared, release, flags):
    release("install", FIRST_CHART)
    notes = release("upgrade", CHART, {}, *flags)
    assert modes(kube, release.claim) == ["ReadWriteMany"]
    assert "lookupcache=positive" in notes
    pods, fresh = release.pods(), pod_specs(render(shared, {}))
    assert not pinned(pods)
    # Reused values lack the newer keys, whose defaults must then come from the templates.
    assert all(pods[name]["securityContext"] == fresh[name]["securityContext"] for name in fresh)
    assert pods["test"]["containers"][0]["resources"] == fresh["test"]["containers"][0]["resources"]
    assert pods["test"]["activeDeadlineSeconds"] == fresh["test"]["activeDeadlineSeconds"]
    kube("helm", "rollback", release.name, "1")


def test_a_claims_mode_changes_only_with_a_new_claim(kube, release):
    release("install", FIRST_CHART)
    once = {"storage": {"volume": {"accessMode": "ReadWriteOnce"}}}
    assert "is ReadWriteMany, which cannot change" in release("upgrade", CHART, once, status=1)
    # The way out for a claim that never bound.
    delete_claim(kube, release.claim)
    release("upgrade", CHART)
    assert modes(kube, release.claim) == ["ReadWriteOnce"]


@pytest.mark.parametrize(
    ("own", "said", "expected"),
    [
        (["ReadWriteMany"], "", set()),
        (["ReadWriteOnce", "ReadWriteMany"], "", set()),
        (["ReadWriteOnce"], "", MOUNTING),
        (["ReadWriteOnce"], "ReadWriteMany", set()),
        (None, "", set()),
        (None, "ReadWriteOnce", MOUNTING),
        (["ReadWriteOncePod"], "", None),
    ],
)
def test_an_existing_claim_pins_only_if_it_serves_one_node(kube, shared, release, own, said, expected):
    if own:
        spec = {"accessModes": own, "resources": {"requests": {"storage": "1Gi"}}}
        create(kube, shared, "PersistentVolumeClaim", {"name": "mine"}, spec=spec)
    values = {"storage": {"volume": {"existingClaim": "mine", "accessMode": said}}}
    if expected is None:
        assert "every worker mount it" in release("install", CHART, values, status=1)
    else:
        release("install", CHART, values)
        assert pinned(release.pods()) == expected


def test_the_first_charts_values_file_still_serves(kube, shared):
    with tarfile.open(FIRST_CHART) as archive:
        values = yaml.safe_load(archive.extractfile("creditdist/values.yaml"))
    admit(kube, shared, render(shared, values))


def test_the_defaults_fit_a_small_node_and_stay_on_it(processes):
    """Kubernetes' own controllers and scheduler place the pods, on nodes that are only records."""
    environment = kubernetes(processes)

    def kube(*command):
        return processes.run(*command, env=environment)

    def add_node(name):
        # What 4 CPUs and 8 GB leave beside a control plane.
        room = {"cpu": "3", "memory": "6Gi", "pods": "110"}
        metadata = {"name": name, "labels": {"kubernetes.io/hostname": name}}
        create(kube, processes, "Node", metadata, status={"capacity": room, "allocatable": room})
        kube("kubectl", "taint", "node", name, "node.kubernetes.io/not-ready-")

    def add_volume(name, mode, size):
        spec = {"accessModes": [mode], "capacity": {"storage": size}}
        spec["csi"] = {"driver": "disk.example", "volumeHandle": name}
        create(kube, processes, "PersistentVolume", {"name": name}, spec=spec)

    def nodes(release, count, components=MOUNTING):
        """Each pod's node, or None, once the scheduler has judged `count` pods."""
        labels = (
            f"app.kubernetes.io/instance={release},app.kubernetes.io/component in ({','.join(components)})"
        )

        def judged():
            pods = json.loads(kube("kubectl", "get", "pods", "-l", labels, "-o", "json"))["items"]
            done = len(pods) == count and all(pod["status"].get("conditions") for pod in pods)
            return done and [pod["spec"].get("nodeName") for pod in pods]

        return processes.wait_for(judged, f"{count} pods to be judged", *control)

    def install(release, values, claims):
        kube("helm", "install", release, CHART, "-f", values_file(processes, values))
        phases = "kubectl", "get", "pvc", "-o", "jsonpath={.items[*].status.phase}"
        processes.wait_for(lambda: kube(*phases).split() == ["Bound"] * claims, "the claims", *control)

    def all_placed(*which):
        return processes.wait_for(lambda: all(found := nodes(*which)) and set(found), "pods to be placed")

    options = f"--kubeconfig={environment['KUBECONFIG']}", "--secure-port=0", "--leader-elect=false"
    controllers = "--controllers=deployment,replicaset,statefulset,serviceaccount,persistentvolume-binder"
    control = [
        processes.start("controllers", "kube-controller-manager", controllers, *options),
        processes.start("kube-scheduler", "kube-scheduler", *options),
    ]
    kube("kubectl", "create", "namespace", "risk")
    kube("kubectl", "label", "namespace", "risk", "pod-security.kubernetes.io/enforce=restricted")
    add_node("first")
    add_volume("data", "ReadWriteOnce", "100Gi")
    add_volume("database", "ReadWriteOnce", "10Gi")
    install("one", {}, claims=2)
    test = processes.start("helm", "helm", "test", "one", env=environment)
    assert all_placed("one", 7, MOUNTING | {"scheduler", "prefect", "postgres"}) == {"first"}
    ended = '{"status": {"phase": "Succeeded"}}'
    kube("kubectl", "patch", "pod", "one-creditdist-test", "--subresource=status", "-p", ended)
    assert "Succeeded" in processes.finish(test)

    add_node("second")
    add_node("third")
    kube("kubectl", "scale", "deployment", "one-creditdist-worker", "--replicas=4")
    assert sorted(nodes("one", 4, ["worker"]), key=bool) == [None, None, "first", "first"]

    add_volume("share", "ReadWriteMany", "100Gi")
    add_volume("other-database", "ReadWriteOnce", "10Gi")
    install(
        "many", {"storage": {"volume": {"accessMode": "ReadWriteMany"}}, "workers": {"replicas": 4}}, claims=4
    )
    assert all_placed("many", 4, ["worker"]) == {"second", "third"}
    processes.assert_only_loopback()


def test_the_manuals_commands_dump_and_restore_the_database(processes):
    manual = (ROOT / "docs" / "kubernetes.md").read_text()
    dump, *restore = re.findall(r"creditdist-postgres-0 -- (.+)", manual)
    host = own_address()
    settings = {
        "POSTGRES_USER": "prefect",
        "POSTGRES_DB": "prefect",
        "POSTGRES_PASSWORD": "p",
        "PGPORT": "5432",
    }
    login = {"PGHOST": host, "PGPASSWORD": "p"}

    def sql(text):
        return processes.run("psql", "-At", "-U", "prefect", "-c", text, env=login)

    with postgres(processes, host, settings):
        sql("create extension pg_trgm; create table runs as select 'kept' as name")
        processes.run("sh", "-c", dump, env=login)
        sql("update runs set name = 'lost'")
        for command in restore:
            processes.run("sh", "-c", command, env=login)
        assert sql("select name from runs").split() == ["kept"]
