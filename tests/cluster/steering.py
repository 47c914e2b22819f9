"""The test's side of tests/orchestration/worker_hooks.py."""

import yaml

from tests.cluster.processes import ROOT


class Steering:
    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        hooks = ROOT / "tests" / "orchestration" / "worker_hooks.py"
        # The variable replaces the list of the shipped settings.
        shipped = yaml.safe_load((ROOT / "cluster" / "dask.yaml").read_text())["distributed"]["worker"]
        preloads = [str(hooks), *shipped["preload"]]
        self.environment = {"HOOKS": folder, "DASK_DISTRIBUTED__WORKER__PRELOAD": repr(preloads)}

    def set(self, name, value):
        (self.folder / "draft").write_text(str(value))
        (self.folder / "draft").replace(self.folder / name)

    def held(self):
        """The process ids of the workers that wait at the present allowance."""
        allowance = (self.folder / "allowance").read_text()
        files = self.folder.glob("held-*")
        return [int(file.name.removeprefix("held-")) for file in files if file.read_text() == allowance]

    def tasks(self):
        return (self.folder / "tasks").read_text().splitlines()

    def computed(self):
        log = self.folder / "log"
        return (
            [tuple(map(int, line.split())) for line in log.read_text().splitlines()] if log.exists() else []
        )
