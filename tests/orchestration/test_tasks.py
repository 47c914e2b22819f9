"""Every stage's tasks can be stopped, repeated and reordered, and need nothing but the store."""

import os
import shutil
from collections import Counter
from graphlib import TopologicalSorter

import pytest
import xarray as xr
import yaml

import creditdist
from creditdist import InputError
from creditdist.engine.inputs import load_inputs
from creditdist.engine.job import claimed
from creditdist.engine.tasks import apply
from creditdist.store.backend import Store
from creditdist.store.work import WORK
from tests.fixtures.write import HERE
from tests.orchestration.runs import assert_same_bits, contents, flip, settings
from tests.releases.comparing import figures

pytestmark = pytest.mark.filterwarnings("ignore::creditdist.CreditdistWarning")

STAGES = [
    "Applying scenarios",
    "Regulatory capital",
    "Planning",
    "Simulating blocks",
    "Checking precision",
    "Reducing",
    "Storing the book",
    "Storing the facilities",
    "Attributing to obligors",
]


@pytest.fixture(scope="module")
def spec(tmp_path_factory):
    """A run with a task of every kind."""
    file = shutil.copytree(HERE / "runs", tmp_path_factory.mktemp("tasks") / "runs") / "macro.yaml"
    keys = yaml.safe_load(file.read_text("utf-8"))
    keys |= {"bridge": ["base"], "confidence": 0.999, "simulation": {"trials": 4096, "precision": 0.5}}
    file.write_text(yaml.safe_dump(keys))
    return file


class Watched:
    """An executor that lists the tasks that it had to do, and can stop after the first of one stage."""

    def __init__(self, stop_in=None):
        self.done, self.stop_in = [], stop_in

    def __call__(self, graph):
        for task in self.order(graph):
            if not task.is_done():
                task.do()
                self.done.append((task.stage, repr(task)))
                if task.stage == self.stop_in:
                    raise KeyboardInterrupt
            yield task

    def order(self, graph):
        return graph


class Backwards(Watched):
    def order(self, graph):
        sorter, ready, places = TopologicalSorter(graph), [], list(graph)
        sorter.prepare()
        while sorter.is_active():
            ready = sorted([*ready, *sorter.get_ready()], key=places.index)
            yield ready[-1]
            sorter.done(ready.pop())


def run(spec, out, execute, progress=None, overwrite=False):
    with claimed(load_inputs(spec), Store.at(out), overwrite) as job:
        return job.run(execute, progress, attribute=True)


@pytest.fixture(scope="module")
def whole(spec):
    execute, out, shown = Watched(), spec.with_name("whole.zarr"), {}
    cube = run(spec, out, execute, lambda stage, done, due: shown.update({stage: (done, due)}))
    return cube, out, execute.done, shown


def test_each_stage_reports_its_progress_to_the_end(whole):
    _, out, done, shown = whole
    assert set(shown) == {stage for stage, _ in done} == set(STAGES)
    assert all(finished == due > 0 for finished, due in shown.values())
    assert not (out / WORK).exists()


@pytest.mark.parametrize("stage", STAGES)
def test_a_run_stopped_in_any_stage_resumes_to_the_same_bits_and_repeats_no_task(
    spec, whole, tmp_path, stage
):
    first, second = Watched(stop_in=stage), Watched()
    with pytest.raises(KeyboardInterrupt):
        run(spec, tmp_path, first)
    assert_same_bits(run(spec, tmp_path, second), whole[0])
    assert first.done + second.done == whole[2]
    assert chunks(tmp_path) == chunks(whole[1])


def chunks(store):
    return {file: content for file, content in contents(store).items() if "c" in file.parts}


def test_any_order_that_the_graph_allows_gives_the_same_store(spec, whole, tmp_path):
    run(spec, tmp_path, execute := Backwards())
    assert execute.done != whole[2]
    assert chunks(tmp_path) == chunks(whole[1])


def test_damaged_records_and_plans_are_made_again(spec, whole, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        run(spec, tmp_path, Watched(stop_in="Attributing to obligors"))
    (folder,) = (tmp_path / WORK).iterdir()
    for name in ("base", "case-1", "shared", "formulas-1", "reduced-0-32"):
        os.truncate(folder / f"{name}.npz", 300)
    for key in ("plan/simulation_1/c/0", "inputs/tape/c/0", "facilities/pd/c/0/0"):
        flip(tmp_path / key)
    assert_same_bits(run(spec, tmp_path, execute := Watched()), whole[0])
    assert Counter(stage for stage, _ in execute.done)["Planning"] == 2
    assert "Simulating blocks" not in dict(execute.done)
    assert creditdist.verify(tmp_path).ok


def test_tasks_need_none_of_the_users_files(spec, whole, tmp_path):
    folder = shutil.copytree(spec.parent, tmp_path / "files", ignore=shutil.ignore_patterns("*.zarr"))
    inputs = load_inputs(folder / spec.name)
    shutil.rmtree(folder)
    with claimed(inputs, Store.at(tmp_path / "out")) as job:
        assert_same_bits(job.run(), whole[0])
    assert figures(tmp_path / "out").keys() == figures(whole[1]).keys()


def test_a_scenario_is_built_once(run_file, monkeypatch):
    built, build = [], apply.stressed_case
    for module in ("creditdist.engine.tasks.apply", "creditdist.engine.inputs"):
        monkeypatch.setattr(
            f"{module}.stressed_case", lambda *given: built.append(given[1].name) or build(*given)
        )
    creditdist.run(run_file)
    assert built == ["slump"]


def test_the_runs_contributions_are_those_asked_for_later(spec, whole, tmp_path):
    creditdist.run(spec, tmp_path)
    before = contents(whole[1])
    xr.testing.assert_identical(creditdist.contributions(whole[1]), creditdist.contributions(tmp_path))
    assert contents(whole[1]) == before


def test_faulty_scenarios_are_all_named_and_replace_nothing(run_file, finished, tmp_path):
    scenarios = [
        {"name": name, "shocks": [{"where": {name: "x"}, "pd": {"multiply": 2}}]}
        for name in ("town", "street")
    ]
    run_file.write_text(yaml.safe_dump(settings() | {"scenarios": scenarios}))
    before = contents(finished)
    for out in (finished, tmp_path / "new.zarr"):
        with pytest.raises(InputError, match=r"(?s)town.*street"):
            creditdist.run(run_file, out, overwrite=True)
    assert contents(finished) == before
    assert not (tmp_path / "new.zarr").exists()


def test_a_missing_side_table_hides_no_other_scenarios_fault(run_file):
    shocks = [{"where": {"town": "x"}, "pd": {"multiply": 2}}]
    scenarios = [{"name": "a", "shocks": shocks}, {"name": "b", "factor_correlation": "gone.csv"}]
    run_file.write_text(yaml.safe_dump(settings() | {"scenarios": scenarios}))
    with pytest.raises(InputError, match=r"(?s)town.*gone\.csv"):
        creditdist.run(run_file)


def test_a_replacement_that_is_stopped_early_leaves_the_old_run_whole(run_file, finished, expected):
    with pytest.raises(KeyboardInterrupt):
        run(run_file, finished, Watched(stop_in="Applying scenarios"), overwrite=True)
    with pytest.warns(creditdist.CreditdistWarning, match="another run's book"):
        assert creditdist.verify(finished).ok
    assert_same_bits(run(run_file, finished, execute := Watched(), overwrite=True), expected)
    assert [name for stage, name in execute.done if stage == "Applying scenarios"] == [
        "the stress of 'slump'"
    ]
