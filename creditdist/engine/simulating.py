"""The order of a run's tasks once it has begun. A scenario's blocks wait only for its own plan."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext

from creditdist.engine.outline import outline_of
from creditdist.engine.stopping import Outcome, simulate_until_precise
from creditdist.engine.tasks.attribute import AttributeBase
from creditdist.engine.tasks.blocks import SimulateBlocks
from creditdist.engine.tasks.book import StoreBook
from creditdist.engine.tasks.facilities import facility_tasks
from creditdist.engine.tasks.formulas import ComputeFormulas
from creditdist.engine.tasks.plan import PlanSimulation
from creditdist.engine.tasks.provisions import provision_tasks
from creditdist.engine.tasks.reduce import CheckPrecision, ReduceScenario
from creditdist.engine.tasks.task import Runner, Task
from creditdist.spec.scenario import BASE
from creditdist.store.blocks import consecutive
from creditdist.store.columns import holding_columns
from creditdist.store.work import Work

_Graph = dict[Task, Sequence[Task]]


def simulate(work: Work, runner: Runner, attribute: bool) -> Outcome:
    """Plan, simulate and reduce every scenario. `attribute` adds the base's contributions by obligor."""
    rounds, schedule = _Rounds(work, attribute), outline_of(work).schedule

    def run(graph: _Graph) -> None:
        with holding_columns(work.store) if runner.is_in_process else nullcontext():
            runner.run(graph)

    if schedule.precision is None:
        run(rounds.graph(range(schedule.most_blocks), ReduceScenario))
        return Outcome(schedule.most_blocks, None)

    def extend(blocks: range) -> Iterator[tuple[str, float]]:
        run(graph := rounds.graph(blocks, CheckPrecision))
        return ((task.name, task.result()) for task in graph if isinstance(task, CheckPrecision))

    outcome = simulate_until_precise(schedule, schedule.precision, extend)
    run(rounds.graph(range(outcome.blocks, outcome.blocks), ReduceScenario))
    return outcome


class _Rounds:
    def __init__(self, work: Work, attribute: bool) -> None:
        self._work, self._outline = work, outline_of(work)
        self._attribute = attribute and not self._outline.adopted

    def graph(self, blocks: range, last: type[CheckPrecision | ReduceScenario]) -> _Graph:
        """For each scenario: its plans if `blocks` are its first, those blocks, and then the `last` task."""
        work, outline = self._work, self._outline
        planning = blocks.start == 0 and not outline.adopted
        graph: _Graph = {}
        for index, scenario in enumerate(outline.scenarios):
            plans = self._add_plans(graph, index) if planning else {}
            simulating: list[Task] = []
            for number, name in scenario.simulations.items():
                for run in consecutive(blocks, outline.schedule.blocks_per_task):
                    simulating.append(SimulateBlocks(work, name, number, run))
                    graph[simulating[-1]] = [plans[number]] if planning else []
            graph[reading := last(work, scenario.name, index, blocks.stop)] = simulating
            if index == 0 and planning and outline.kept:
                graph[StoreBook(work, BASE)] = []
            if index == 0 and self._attribute and last is ReduceScenario:
                graph[AttributeBase(work, BASE, blocks.stop)] = [reading]
        for task in facility_tasks(work) if planning else ():
            graph[task] = [ComputeFormulas(work, outline.scenarios[at].name, at) for at in task.scenarios]
        if planning and outline.kept and outline.attributes["run_file"].get("provisions") is not None:
            graph |= provision_tasks(work, [scenario.name for scenario in outline.scenarios])
        return graph

    def _add_plans(self, graph: _Graph, index: int) -> dict[int, Task]:
        work, scenario = self._work, self._outline.scenarios[index]
        graph[formulas := ComputeFormulas(work, scenario.name, index)] = []
        base = PlanSimulation(work, BASE, 0, 0)
        labels = {number: label for label, number in (scenario.rungs or {}).items()}
        plans: dict[int, Task] = {}
        for number, name in scenario.simulations.items():
            plans[number] = PlanSimulation(work, name, index, number, labels.get(number))
            graph[plans[number]] = [formulas, base] if number else [formulas]
        return plans
