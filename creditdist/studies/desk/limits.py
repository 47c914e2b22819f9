"""The usage of a run's limits, with some deals in the book."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd

from creditdist.basel import irb
from creditdist.engine.limits.figures import Figures, NoValueError, Parts
from creditdist.engine.limits.labels import column_of, position_of
from creditdist.engine.limits.usage import limit_usage
from creditdist.errors import InputError
from creditdist.risk.tail import standard_deviation
from creditdist.spec.regulation import RegulationSpec
from creditdist.spec.risk_limit import CHANGE, Limit
from creditdist.spec.scenario import BASE
from creditdist.store.stored_run import StoredRun
from creditdist.studies.desk.impact import SIMULATED, SUMMED, Impact
from creditdist.studies.desk.label_changes import Changes, LabelChanges
from creditdist.studies.desk.redrawing import redraw
from creditdist.variables import DEAL_LIMITS

# No one loan moves these.
_UNMOVED = ("defaulted_", "trials", "tail_trials", "stress_probability")
_FLOORED = ("rwa", "standardised_rwa")
COLUMNS = [name for name in DEAL_LIMITS if name != "deal"]
_NO_ROWS = pd.DataFrame(columns=COLUMNS).astype({"breached": bool, "worsened": bool})

# What the deals do to the scenario of that name.
Impacts = Callable[[str], Impact]


class DeskLimits:
    """Holds the run's own figure for each limit. One that only a scheduled flow can check is left out."""

    def __init__(self, run: StoredRun, regulation: RegulationSpec, limits: Sequence[Limit]) -> None:
        self._run, self._regulation, self._figures = run, regulation, Figures(run)
        self.limits = {
            at: each for at, each in enumerate(limits, 1) if (each.max, each.max_share) != (None, None)
        }
        self._stored = cache(self._figures.of)

    def scenarios(self) -> list[str]:
        """Those that a deal must be put through."""
        names = [name for limit in self.limits.values() for name in self._figures.scenarios(limit)]
        return list(dict.fromkeys(names))

    def prepare(self) -> None:
        for limit in self.limits.values():
            for scenario in self._figures.scenarios(limit):
                limit_usage(0, limit, scenario, 0.0, partial(self._before, limit, scenario))

    def usage(self, impacts: Impacts) -> pd.DataFrame:
        """A row for each limit and scenario, and each label that the deals have, or take further past it."""
        labelled = cache(partial(self._labelled, impacts))
        tables = [
            self._rows(position, limit, scenario, partial(self._both, impacts, labelled, limit, scenario))
            for position, limit in self.limits.items()
            for scenario in self._figures.scenarios(limit)
        ]
        return pd.concat(tables, ignore_index=True)[COLUMNS] if tables else _NO_ROWS

    def _rows(
        self, position: int, limit: Limit, scenario: str, find: Callable[[], tuple[Parts, Parts, list[bool]]]
    ) -> pd.DataFrame:
        both, level = cache(find), self._figures.level(limit)
        after = limit_usage(position, limit, scenario, level, lambda: both()[1], most_within=None)
        if (after["problem"] != "").all():
            return after.assign(value_before=np.nan, added_se=np.nan, breached_before=False, worsened=True)
        before = limit_usage(position, limit, scenario, level, lambda: both()[0], most_within=None)
        before = before.reindex(after.index)
        further = after["value"] - after["allowed"] > before["value"] - before["allowed"]
        table = after.assign(
            value_before=before["value"],
            added_se=np.sqrt((after["value_se"] ** 2 - before["value_se"] ** 2).clip(lower=0)),
            breached_before=before["breached"],
            worsened=after["breached"] & (further | (after["problem"] != "")),
        )
        return table[
            np.array(both()[2])[table.index]
            | table["worsened"]
            | (table["breached"] & ~table["breached_before"])
        ]

    def _before(self, limit: Limit, scenario: str) -> Parts:
        every = {"by": limit.column, "sector": None, "label": None, "max": None, "max_share": None}
        return self._stored(limit.model_copy(update=every | {"scenario": scenario}), scenario)

    def _labelled(self, impacts: Impacts, limit: Limit, scenario: str) -> Changes:
        column, labels = column_of(self._run.book, limit), self._before(limit, scenario).labels
        changes = LabelChanges(self._run, self._figures, impacts(scenario), column, labels)
        return changes.of(limit.figure.removesuffix(CHANGE), self._figures.level(limit))

    def _both(
        self, impacts: Impacts, labelled: Callable[[Limit, str], Changes], limit: Limit, scenario: str
    ) -> tuple[Parts, Parts, list[bool]]:
        """The labels that may matter, before and after, and which of them are the deals' own."""
        stored, level = self._before(limit, scenario), self._figures.level(limit)
        figure = limit.figure.removeprefix("total_").removesuffix(CHANGE)

        def whole(name: str) -> Changes:
            return Changes({0: self._whole(impacts, figure, name, level)}, frozenset([0]))

        find = whole if limit.column is None else partial(labelled, limit)
        try:
            changes = find(scenario) - find(BASE) if limit.figure.endswith(CHANGE) else find(scenario)
            rise = whole(scenario).by_label[0][0] if limit.column and np.isfinite(stored.total) else 0.0
        except InputError as error:
            raise NoValueError("; ".join(fault.problem for fault in error.faults)) from error
        keys = list(changes.by_label)
        if limit.max_share is not None and rise < 0:
            # A smaller book may leave another label above its share.
            low, high = limit.max_share * (stored.total + rise), limit.max_share * stored.total
            near = np.flatnonzero((stored.values > low) & (stored.values <= high)).tolist()
            keys = list(dict.fromkeys([*keys, *near]))
        labels = np.array([key if isinstance(key, str) else stored.labels[key] for key in keys], object)
        if (label := limit.only_label) is not None:
            at = position_of(label, labels, str(limit.column))
            keys, labels = ([], labels[:0]) if at is None else ([keys[at]], labels[[at]])
        values, errors = (
            np.array([0.0 if isinstance(key, str) else each[key] for key in keys])
            for each in (stored.values, stored.errors)
        )
        moves, doubts = np.array([changes.by_label.get(key, (0.0, 0.0)) for key in keys]).reshape(-1, 2).T
        before = replace(stored, labels=labels, values=values, errors=errors)
        after = replace(
            before, values=values + moves, errors=np.hypot(errors, doubts), total=stored.total + rise
        )
        return before, after, [key in changes.own for key in keys]

    def _whole(self, impacts: Impacts, figure: str, scenario: str, level: float) -> tuple[float, float]:
        """The change in the book's figure, and its error."""
        if figure.startswith(_UNMOVED):
            return 0.0, 0.0
        impact, cube = impacts(scenario), self._run.cube.sel(scenario=scenario)
        if figure in SUMMED:
            return impact.added(figure), 0.0
        if figure == "floored_rwa":
            rules = self._regulation
            cap = rules.rule_set.output_floor_cap if rules.output_floor_cap else None
            held = np.array([float(cube[name].sum()) for name in _FLOORED])
            old, new = (
                irb.floored_rwa(rwa, standardised, rules.applied_output_floor, cap)
                for rwa, standardised in (held, held + [impact.added(name) for name in _FLOORED])
            )
            return new - old, 0.0
        if figure in SIMULATED:
            rise = impact.rises(level)[figure]
        elif figure == "loss_standard_deviation":
            total, mean = impact.trials.total, float(cube["total_expected_loss"])
            drawn = redraw(
                impact.trials, impact.circle, impact.case.model, level, np.ones(total.losses.shape, bool)
            )
            before, after = drawn.samples(total)
            rise = standard_deviation(after.losses, after.weights, mean + impact.added("expected_loss"))
            rise -= standard_deviation(before.losses, before.weights, mean)
        else:
            raise NoValueError(f"a deal's effect on {figure} is not known without a new run")
        return float(rise.value), float(rise.error)
