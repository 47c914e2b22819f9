"""One as-of date of a scheduled run: its tape, its store and what is said about it afterwards."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from datetime import date
from typing import Any

import xarray as xr

from creditdist.engine.claim import changed_inputs
from creditdist.engine.inputs import Inputs, load_inputs
from creditdist.errors import Fault, InputError, collecting, warn
from creditdist.locations import canonical
from creditdist.orchestration.limits import Limit, breaches, check_limits, missed_hurdles
from creditdist.orchestration.schedules import ScheduledRun, is_dated
from creditdist.orchestration.summary import amount, breach_summary, run_summary, table, text
from creditdist.protection import protecting
from creditdist.report.exhibits.path_summaries import path_summaries
from creditdist.report.terminal import plain
from creditdist.spec.load import load_spec
from creditdist.store.backend import Store
from creditdist.store.inputs import protect_inputs
from creditdist.store.stored_run import StoredRun
from creditdist.studies.compare import compare
from creditdist.studies.comparison.steps import STEPS
from creditdist.tables.write import write_text


@dataclass(frozen=True)
class Findings:
    """`change` is the base's EC against the `previous` store, by cause, each with its standard error.

    `paths` has each macro scenario's summary.
    """

    as_of: str
    store: str
    report: str | None
    previous: str | None
    change: dict[str, tuple[float, float]] | None
    breaches: list[str]
    paths: dict[str, dict[str, Any]] = field(default_factory=dict)


@dataclass(frozen=True)
class DatedRun:
    settings: ScheduledRun
    as_of: date

    @property
    def store(self) -> Store:
        return self._store(self.as_of)

    def read_inputs(self) -> Inputs:
        """The run file as of the date, on its own tape. An older tape never stands in for a missing one."""
        run_file = self.settings.run_file
        with protecting() as sources:
            spec = load_spec(run_file.format(as_of=self.as_of) if is_dated(run_file) else run_file)
        portfolio = spec.portfolio.model_copy(update={"path": self.settings.tape.format(as_of=self.as_of)})
        # A store that was begun before run files had `as_of` must go on without it.
        begun = self.store.attributes("inputs").get("run_file")
        as_of = self.as_of if begun is None or "as_of" in begun else spec.as_of
        inputs = load_inputs(spec.model_copy(update={"portfolio": portfolio, "as_of": as_of}))
        with collecting() as attempt:
            for limits in (self.settings.limits, spec.limits):
                with attempt():
                    check_limits(limits, inputs)
        return replace(inputs, files=(*sources.files, *inputs.files))

    def is_done(self, inputs: Inputs) -> bool:
        """Whether an earlier try finished the store. Raises if it did so from other inputs."""
        if not self.store.finished:
            return False
        if changes := changed_inputs(self.store, inputs):
            problem = f"this date was run already, with other inputs ({changes})"
            raise InputError(Fault(problem, "run the flow with `overwrite` to replace it", str(self.store)))
        return True

    def overwritten_by(self) -> str:
        """The flow run that last cleared the store. It is noted beside it, since Prefect may be away."""
        return (Store.at(self.settings.results).read_file(self._overwriter) or b"").decode(errors="replace")

    def note_overwritten(self, flow_run: str, inputs: Inputs) -> None:
        """What was said of the old store goes too, lest it pass for this run's."""
        results, sources = Store.at(self.settings.results), set(map(canonical, inputs.files))
        for suffix in ("json", "html", *["xlsx"] * self.settings.workbook):
            if canonical(f"{results.address}/{self.as_of}.{suffix}") not in sources:
                results.remove_file(f"{self.as_of}.{suffix}")
        results.write_file(self._overwriter, flow_run.encode())

    @property
    def _overwriter(self) -> str:
        return f".{self.as_of}.overwritten-by"

    def previous(self) -> Store | None:
        """The latest finished store of an earlier date."""
        dates = []
        for name in Store.at(self.settings.results).children():
            with suppress(ValueError):
                dates.append(date.fromisoformat(name.removesuffix(".zarr")))
        earlier = (self._store(each) for each in sorted(dates, reverse=True) if each < self.as_of)
        return next((store for store in earlier if store.finished), None)

    def review(self, limits: Sequence[Limit], report: str | None) -> Findings:
        """Compare with the previous run and with the limits, and write that beside the store as JSON."""
        previous, before, change, unchecked = self.previous(), None, None, []
        if previous is not None:
            try:
                before = StoredRun.open(previous.address)
                change = _change(previous, self.store)
            except Exception as error:  # A bad store of yesterday must not cost today's result.
                warn(f"the comparison with {previous} failed ({type(error).__name__}: {error})")
            if before is None and any(limit.max_change is not None for limit in limits):
                unchecked = ["the previous run cannot be read, so limits on change cannot be checked"]
        run = StoredRun.open(self.store.address)
        found = breaches(limits, run, before) + unchecked + missed_hurdles(self.store)
        findings = Findings(
            str(self.as_of),
            str(self.store),
            report,
            str(previous) if previous else None,
            change,
            found,
            plain(path_summaries(self.store)),
        )
        with protecting():
            protect_inputs(self.store)
            write_text(
                json.dumps(asdict(findings), indent=2), f"{self.store.address.removesuffix('.zarr')}.json"
            )
        return findings

    def _store(self, as_of: date) -> Store:
        return Store.at(f"{self.settings.results.rstrip('/')}/{as_of}.zarr")


def _change(previous: Store, store: Store) -> dict[str, tuple[float, float]]:
    found = compare(previous.address, store.address)

    def with_error(figures: xr.Dataset, name: str) -> tuple[float, float]:
        return float(figures[name]), float(figures[f"{name}_se"])

    steps = {
        step: with_error(found.sel(step=step), "economic_capital_change")
        for step in map(str, found["step"].values)
    }
    return steps | {"total": with_error(found, "total_economic_capital_change")}


def dated_summary(findings: Findings, run: StoredRun, limits: Sequence[Limit]) -> str:
    parts = [f"# Results as of {findings.as_of}"]
    if findings.breaches or limits:
        parts.append(breach_summary(findings.breaches))
    if findings.previous is None and any(limit.max_change is not None for limit in limits):
        parts.append("Limits on change were not checked, since there is no earlier run.")
    parts.append(run_summary(run))
    parts.append(f"Report: {text(findings.report or 'it could not be written; see the log')}")
    parts.append("## Base EC against the previous run")
    if findings.previous is None:
        parts.append("There is no earlier run.")
    elif findings.change is None:
        parts.append(f"The comparison with {text(findings.previous)} failed; see the log.")
    else:
        rows = [
            [STEPS.get(step, "Total"), amount(change, "+"), amount(error)]
            for step, (change, error) in findings.change.items()
            if change or step == "total"
        ]
        parts += [table(["Cause", "Change", "Standard error"], rows), f"Against {text(findings.previous)}"]
    return "\n\n".join(parts)
