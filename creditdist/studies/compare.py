"""What changed between two runs: a walk from one to the other, one cause at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import xarray as xr
from threadpoolctl import threadpool_limits

from creditdist.arguments import column_names
from creditdist.errors import Fault, InputError, warn
from creditdist.simulation.hybrid.simulator import Hybrid
from creditdist.spec.confidence import chosen_confidence
from creditdist.store.source import StoreSource
from creditdist.store.stored_run import StoredRun
from creditdist.studies.comparison.labels import Cells
from creditdist.studies.comparison.result import comparison_dataset
from creditdist.studies.comparison.route import Point, Route
from creditdist.studies.comparison.side import Side
from creditdist.studies.comparison.steps import STEPS, listed_steps
from creditdist.studies.comparison.trials import Measured, Trials
from creditdist.studies.matching import Match

_UNLIKE = f"so their losses are not like for like: the step {STEPS['model']!r} holds the difference"


def compare(
    a: StoreSource,
    b: StoreSource,
    scenario: str = "base",
    confidence: float | str | None = None,
    by: str | Sequence[str] | None = None,
) -> xr.Dataset:
    """The change from run `a` to run `b` in one scenario, split by cause. Each is a store or its cube.

    For NAME in `exposure`, `expected_loss`, `value_at_risk`, `expected_shortfall`, `economic_capital`,
    `regulatory_capital` and, if both runs have provisions, `ecl` and `weighted_ecl`: `total_NAME` by `run`
    (a, b), `total_NAME_change`, and `NAME_change` by `step`, which sums to it. The simulated ones have an
    `_se`. `beyond_noise` says whether the change in EC exceeds two standard errors, and `loans` how many each
    step touches.

    `by` is a tape column, or a list of them for a cross-table. `NAME_change` then has a dimension for each,
    as have `NAME`, by `run`, and `net_NAME_change`, the sum of the steps. The whole book's steps are then
    `book_NAME_change`.
    """
    return compared(StoredRun.open(a), StoredRun.open(b), scenario, confidence, by)


def compared(
    a: StoredRun,
    b: StoredRun,
    scenario: str,
    confidence: float | str | None,
    by: str | Sequence[str] | None = None,
) -> xr.Dataset:
    level, providing = _shared_confidence(a, b, confidence), [_has_provisions(run) for run in (a, b)]
    hybrid = [isinstance(run.plan(scenario).simulator, Hybrid) for run in (a, b)]
    sides = (
        Side(a, scenario, all(providing), borrows_hybrid=hybrid == [False, True]),
        Side(b, scenario, all(providing), borrows_hybrid=hybrid == [True, False]),
    )
    _doubt(*sides, providing)
    match = Match.of(a.book, b.book)
    cells = Cells.of([] if by is None else column_names(by), (a, b), match)
    with threadpool_limits(1):
        route = Route(sides, match, cells)
        points = list(route.points())
        if _sampled_alike(*sides):
            points = _with_one_cause(points)
        first, second = (Trials(side, at, match.rows_of(at), cells, level) for at, side in enumerate(sides))
        measured = list(_measured(points, first, second, bool(cells.relabelled.any())))
    taken = {step for point in points for step in (point.step, point.rules_step)}
    steps = listed_steps({*a.book.columns, *b.book.columns}, taken)
    result = comparison_dataset(route.start(), points, measured, steps, cells)
    if max(years := [side.case.model.horizon.years for side in sides]) > 1:
        result.attrs["horizon_years"] = years
    if all(dates := [side.inputs.spec.as_of for side in sides]):
        result.attrs["as_of"] = list(map(str, dates))
    names = {"a": str(a.store), "b": str(b.store)}
    return result.assign_attrs(names, scenario=scenario, confidence=level, matched_by=match.matched_by)


def _measured(points: list[Point], first: Trials, second: Trials, relabelled: bool) -> Iterator[Measured]:
    """At the start, and at each point."""
    yield (here := first.stored(0))
    end = second.stored(1)
    for at, point in enumerate(points):
        if relabelled and not at:
            here = first.stored(1)
        elif not any(each.moves_losses for each in points[at + 1 :]):
            here = end
        elif point.moves_losses:
            assert point.case is not None
            here = (second if point.side else first).simulated(point.case())
        yield here


def _with_one_cause(points: list[Point]) -> list[Point]:
    """If one cause alone alters the book, it is why the trials differ too, and takes the whole change."""
    causes = [point for point in points if point.step != "sampling"]
    steps = {point.step for point in [each for each in causes if each.moves_losses] or causes}
    if len(steps) != 1:
        return points
    (step,) = steps
    last = max(at for at, point in enumerate(points) if point.step == step)
    return [
        replace(point, step=step if point.step == "sampling" else point.step, moves_losses=at == last)
        for at, point in enumerate(points)
    ]


def _sampled_alike(a: Side, b: Side) -> bool:
    old, new = (
        (side.inputs.spec.simulation, side.run.blocks, side.run.manifest.confidence) for side in (a, b)
    )
    return old == new


def _has_provisions(run: StoredRun) -> bool:
    return run.manifest.attributes["run_file"].get("provisions") is not None


def _doubt(a: Side, b: Side, providing: list[bool]) -> None:
    if a.case.mode != b.case.mode:
        modes = f"{a.case.mode} in one run and {b.case.mode} in the other"
        warn(f"{a.scenario} is of the kind {modes}, so the two answer different questions")
    old, new = a.case.model, b.case.model
    if old.horizon.years != new.horizon.years:
        first, second = (f"{own.horizon.years} year{'s' * (own.horizon.years > 1)}" for own in (old, new))
        warn(f"the horizon is {first} in the first run and {second} in the second, {_UNLIKE}")
    if (old.migration is None) != (new.migration is None):
        warn(f"only the {'first' if old.migration else 'second'} run counts rating migration, {_UNLIKE}")
    if any(providing) and not all(providing):
        warn(f"{(a, b)[providing.index(False)].run.store} has no provisions, so they are not compared")
    then, now = a.inputs.spec.as_of, b.inputs.spec.as_of
    if then and now and then > now:
        warn(f"the first run is of {then}, after the second of {now}, so the change is back in time")


def _shared_confidence(a: StoredRun, b: StoredRun, wanted: float | str | None) -> float:
    shared = sorted(set(a.manifest.confidence) & set(b.manifest.confidence))
    if not shared:
        problem = f"the runs share no confidence level: {a.manifest.confidence} and {b.manifest.confidence}"
        raise InputError(Fault(problem, "run one again with a level of the other"))
    return chosen_confidence(shared, wanted)
