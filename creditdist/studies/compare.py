"""What changed between two runs: a walk from one to the other, one cause at a time.

Each stop on the way is simulated on the trials of the run that it is nearest to, with the same buckets where
it can be, so that a step's error is far smaller than a run's.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from creditdist.book import resolved
from creditdist.engine.memory import Replay, Totals
from creditdist.errors import Fault, InputError, warn
from creditdist.model.definition import Exposures
from creditdist.risk.estimate import Estimate
from creditdist.risk.tail_weights import BATCHES, in_batches
from creditdist.scenarios.case import Case
from creditdist.spec.confidence import chosen_confidence
from creditdist.store.backend import StoreAddress
from creditdist.store.stored_run import StoredRun
from creditdist.studies.compare_walk import Walk
from creditdist.studies.matching import Match, has_basel_correlation
from creditdist.variables import COMPARISON, described

STEPS = {
    "repaid": "Repaid loans",
    "defaulted": "Newly defaulted loans",
    "exposure": "Exposure",
    "maturity": "Maturities and terms",
    "rating": "Ratings",
    "pd": "PD",
    "lgd": "LGD",
    "mitigation": "Collateral and guarantees",
    "groups": "Groups",
    "model": "Model",
    "new": "New loans",
    "sampling": "Sampling alone",
}
# Steps that a comparison has only if a run has one of these columns.
_OPTIONAL = {
    "maturity": {resolved.TERM},
    "rating": {resolved.GRADE},
    "mitigation": {resolved.COVER, resolved.GUARANTOR},
    "groups": {resolved.GROUP},
}
MEASURES = ("expected_loss", "value_at_risk", "expected_shortfall", "economic_capital")
# A change within this many standard errors may be noise.
NOISE_ERRORS = 2.0


def compare(
    a: StoreAddress, b: StoreAddress, scenario: str = "base", confidence: float | None = None
) -> xr.Dataset:
    """The change from run `a` to run `b` in one scenario, split by cause.

    For NAME in `expected_loss`, `value_at_risk`, `expected_shortfall` and `economic_capital`: `total_NAME` by
    `run` (a, b), `total_NAME_change`, and `NAME_change` by `step`, which sums to it; the simulated ones have
    an `_se`. `beyond_noise` says whether the change in EC exceeds two standard errors. `total_exposure` and
    `total_regulatory_capital` are by `run`, and `loans`, how many each step touches, is by `step`.
    """
    runs = StoredRun.open(a), StoredRun.open(b)
    level = _shared_confidence(runs[0], runs[1], confidence)
    first, second = (_Side(run, run.case(scenario), level) for run in runs)
    if first.case.mode != second.case.mode:
        modes = f"{first.case.mode} in one run and {second.case.mode} in the other"
        warn(f"{scenario} is of the kind {modes}, so the two answer different questions")
    match = Match.of(first.case, second.case)
    following = has_basel_correlation(runs[0].tape)[match.owners_before]
    following &= has_basel_correlation(runs[1].tape)[match.owners_after]
    stops = list(Walk(first.with_limits(), second.case, match, following).stops())

    columns = {*first.case.book.columns, *second.case.book.columns}
    steps = [step for step in STEPS if step not in _OPTIONAL or columns & _OPTIONAL[step]]
    changes = dict.fromkeys(steps, Estimate.exact(np.zeros(len(MEASURES)), BATCHES))
    touched = dict.fromkeys(steps, np.empty(0, np.int64))
    reached = first.stored
    for stop in stops:
        side = second if stop.crossed else first
        here = second.stored if stop is stops[-1] else side.simulated(stop.book.exposures)
        is_resumed = len(touched[stop.step]) > 0
        changes[stop.step] = changes[stop.step] - (reached - here) if is_resumed else here - reached
        touched[stop.step], reached = np.union1d(touched[stop.step], stop.loans), here
    result = _dataset(first, second, changes)
    result["loans"] = "step", [len(each) for each in touched.values()], described("loans", COMPARISON)
    names = {"a": str(runs[0].store), "b": str(runs[1].store)}
    if max(years := [side.case.model.horizon.years for side in (first, second)]) > 1:
        result.attrs["horizon_years"] = years
    return result.assign_attrs(names, scenario=scenario, confidence=level, matched_by=match.matched_by)


@dataclass(frozen=True)
class _Side:
    run: StoredRun
    case: Case
    confidence: float

    @cached_property
    def figures(self) -> xr.Dataset:
        return self.run.cube.sel(scenario=self.case.name, confidence=self.confidence)

    @cached_property
    def stored(self) -> Estimate:
        run, mean = self.run, float(self.figures["total_expected_loss"])
        return self._measures(Totals(run.totals(self.case.name), mean, run.manifest.confidence))

    def with_limits(self) -> Case:
        """A stored scenario has what each guarantee covers, and not what it would of a larger loan."""
        book = self.case.book
        if resolved.GUARANTEED not in book.columns:
            return self.case
        amount, limit = book.guaranteed, self.run.book.values(resolved.GUARANTEED)
        limit = np.where(amount < book.uncovered, amount, np.maximum(amount, limit))
        return replace(self.case, book=book.with_values(**{resolved.GUARANTEED: limit}))

    def simulated(self, exposures: Exposures) -> Estimate:
        """The measures of a book that has this side's obligors and model."""
        return self._measures(self._replay.totals(exposures))

    @cached_property
    def _replay(self) -> Replay:
        return Replay(self.run, self.case)

    def _measures(self, totals: Totals) -> Estimate:
        tail, mean = totals.sample.tail(min(totals.levels)), totals.expected_loss
        var, shortfall = tail.value_at_risk(self.confidence), tail.expected_shortfall(self.confidence)
        return in_batches(Estimate.stack([Estimate.exact(mean, tail.blocks), var, shortfall, var - mean]))


def _shared_confidence(a: StoredRun, b: StoredRun, wanted: float | None) -> float:
    shared = sorted(set(a.manifest.confidence) & set(b.manifest.confidence))
    if not shared:
        problem = f"the runs share no confidence level: {a.manifest.confidence} and {b.manifest.confidence}"
        raise InputError(Fault(problem, "run one again with a level of the other"))
    return chosen_confidence(shared, wanted)


def _dataset(first: _Side, second: _Side, changes: dict[str, Estimate]) -> xr.Dataset:
    steps = Estimate.stack(list(changes.values()))
    totals, change = Estimate.stack([first.stored, second.stored]), second.stored - first.stored
    figures: dict[str, tuple[tuple[str, ...], object]] = {}
    for index, name in enumerate(MEASURES):
        for key, dims, estimate in (
            (f"total_{name}", ("run",), totals),
            (f"total_{name}_change", (), change),
            (f"{name}_change", ("step",), steps),
        ):
            figures[key] = dims, estimate.value[..., index]
            if name != "expected_loss":
                figures[f"{key}_se"] = dims, estimate.error[..., index]
    for name in ("exposure", "regulatory_capital"):
        figures[f"total_{name}"] = ("run",), [float(side.figures[name].sum()) for side in (first, second)]
    figures["beyond_noise"] = (), abs(change.value[-1]) > NOISE_ERRORS * change.error[-1]
    variables = {name: (*figure, described(name, COMPARISON)) for name, figure in figures.items()}
    return xr.Dataset(variables, {"run": ["a", "b"], "step": list(changes)})
