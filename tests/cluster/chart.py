"""Rendering the chart, and starting its containers' own commands as local processes."""

import re
import shlex

import httpx
import yaml

from tests.cluster.processes import ROOT, own_address

CHART = ROOT / "helm" / "creditdist"
# As it was released, with a ReadWriteMany claim. Never package it again.
FIRST_CHART = ROOT / "tests" / "fixtures" / "chart-0.1.0.tgz"
# Any rule will do where no network plugin enforces it.
EGRESS = [{"ports": [{"port": 443, "protocol": "TCP"}]}]
ON_S3 = {"tape": "s3://bank/{as_of}.csv", "results": "s3://bank/nightly"}
TO_WEBHOOK = [{"to": [{"ipBlock": {"cidr": "192.0.2.7/32"}}], "ports": [{"port": 8443}]}]
ALERTS = {"alerts": {"secretName": "pager"}, "networkPolicy": {"alerts": TO_WEBHOOK}}
MOUNTING = {"flows", "worker", "test"}
VARIANTS = {
    "default": {},
    "s3 and an existing server": {
        "storage": {"volume": {"enabled": False}, "s3": {"enabled": True, "secretName": "keys"}},
        "schedules": {"nightly": ON_S3, "quarterly": None},
        "prefect": {"apiUrl": "https://prefect.example/api"},
        "networkPolicy": {"egress": EGRESS},
        "workers": {"autoscaling": {"enabled": True}, "nodeSelector": {"pool": "risk"}},
        "image": {"pullSecrets": ["registry"]},
        "serviceAccount": {"annotations": {"role": "risk"}},
        "env": [{"name": "TZ", "value": "UTC"}],
    },
    "an existing database and claim": {
        "postgres": {"host": "database.example"},
        "storage": {"volume": {"existingClaim": "results"}},
        "networkPolicy": {"egress": EGRESS, "prefectFrom": [{"namespaceSelector": {}}]},
        "tls": {"enabled": False},
    },
    "alerts and a share's own ids": ALERTS
    | {
        "storage": {"volume": {"accessMode": "ReadWriteMany"}},
        "identity": {"user": 1000680000, "group": 2000000, "supplementalGroups": [3000000]},
    },
    "assigned ids": {"identity": {"assigned": True}},
}


def values_file(processes, values):
    file = processes.folder / f"values-{len(processes.logs)}.yaml"
    file.write_text(yaml.safe_dump(values))
    return file


def render(processes, values, status=0):
    return processes.run(
        "helm", "template", "bank", CHART, "-f", values_file(processes, values), status=status
    )


def by_component(manifests, *kinds):
    found = (each for each in yaml.safe_load_all(manifests) if each and each["kind"] in kinds)
    return {each["metadata"]["labels"]["app.kubernetes.io/component"]: each for each in found}


def pod_specs(manifests):
    workloads = by_component(manifests, "Deployment", "StatefulSet", "Pod")
    return {name: each["spec"].get("template", each)["spec"] for name, each in workloads.items()}


def pinned(pods):
    return {name for name, pod in pods.items() if "affinity" in pod}


def image_environment():
    (block,) = re.findall(
        r"^ENV (PATH=(?:.*\\\n)*.*)", (ROOT / "cluster" / "Dockerfile").read_text(), re.MULTILINE
    )
    settings = dict(word.split("=", 1) for word in shlex.split(block.replace("\\\n", " ")))
    # The kernels that the tests compiled already serve every pod.
    del settings["PATH"], settings["NUMBA_CACHE_DIR"]
    return settings | {"PYTHONPATH": str(ROOT), "DASK_CONFIG": str(ROOT / "cluster" / "dask.yaml")}


class Pods:
    """Does a kubelet's work: a loopback address for each pod, and a folder for each volume."""

    def __init__(self, processes, manifests, secrets, addresses=None):
        self._processes, self._secrets = processes, secrets
        # The claim, which all pods share.
        self.data = processes.folder / "pods" / "data"
        self._specs = pod_specs(manifests)
        self.addresses = addresses or {name: own_address() for name in self._specs}
        self._names = {
            service["metadata"]["name"]: self.addresses[
                service["spec"]["selector"]["app.kubernetes.io/component"]
            ]
            for service in by_component(manifests, "Service").values()
        }
        self._files = {
            each["metadata"]["name"]: each["data"] for each in by_component(manifests, "ConfigMap").values()
        }

    def environment(self, name):
        (container,) = self._specs[name]["containers"]
        settings = {}
        for entry in container["env"]:
            source = entry.get("valueFrom", {})
            if "fieldRef" in source:
                assert source["fieldRef"]["fieldPath"] == "status.podIP"
                settings[entry["name"]] = self.addresses[name]
            elif reference := source.get("secretKeyRef"):
                secret = self._secrets.get(reference["name"], {})
                if reference["key"] in secret or not reference.get("optional"):
                    settings[entry["name"]] = secret[reference["key"]]
            else:
                settings[entry["name"]] = self._local(name, entry["value"], settings)
        return settings

    def start(self, name, extra=None):
        (container,) = self._specs[name]["containers"]
        volumes = {volume["name"]: volume for volume in self._specs[name]["volumes"]}
        for mount in container["volumeMounts"]:
            folder, volume = self._folder(name, mount["mountPath"]), volumes[mount["name"]]
            folder.mkdir(parents=True, exist_ok=True)
            files = self._secrets[volume["secret"]["secretName"]] if "secret" in volume else {}
            if "configMap" in volume:
                files = {
                    key: self._local(name, text, {})
                    for key, text in self._files[volume["configMap"]["name"]].items()
                }
            for key, text in files.items():
                (folder / key).write_text(text)
        image = {key: self._local(name, value, {}) for key, value in image_environment().items()}
        settings = image | self.environment(name)
        command = [self._local(name, word, settings) for word in container["command"] + container["args"]]
        # The image's own is /data.
        directory = self._folder(name, container.get("workingDir", "/data"))
        directory.mkdir(parents=True, exist_ok=True)
        return self._processes.start(name, *command, env=settings | (extra or {}), cwd=directory)

    def wait_until_ready(self, name, process):
        (container,) = self._specs[name]["containers"]
        probe = container["readinessProbe"]["httpGet"]
        (port,) = (each["containerPort"] for each in container["ports"] if each["name"] == probe["port"])

        def answers():
            try:
                return httpx.get(
                    f"http://{self.addresses[name]}:{port}{probe['path']}", trust_env=False
                ).is_success
            except httpx.TransportError:
                return False

        self._processes.wait_for(answers, f"{name} to pass its probe", process)

    def _folder(self, name, path):
        if re.match(r"/data($|/)", path):
            return self.data / path.removeprefix("/data").lstrip("/")
        return self._processes.folder / "pods" / name / path.lstrip("/")

    def _local(self, name, text, settings):
        """`text` with the pod's paths, variables and names of services made real."""
        for mount in self._specs[name]["containers"][0]["volumeMounts"]:
            if re.match(rf"{mount['mountPath']}($|/)", text) and not text.startswith(str(ROOT)):
                return str(self._folder(name, text))
        for service, address in self._names.items():
            text = text.replace(service, address)
        text = re.sub(r"\$\((\w+)\)", lambda found: settings[found[1]], text)
        return text.replace("0.0.0.0", self.addresses[name])
