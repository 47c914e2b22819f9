"""Fitting a satellite to the loss rates that a supervisor published for its own scenarios.

A segment has one term. Its slope comes from the exercises with several scenarios, and each exercise has an
intercept of its own, since the supervisor's models and banks change. The latest intercept is carried forward.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress, pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from creditdist.arrays import Floats
from creditdist.calibration.exercises import Outcome, read_outcomes
from creditdist.calibration.satellite import SatelliteFit, rounded
from creditdist.calibration.satellite_terms import candidate_drivers
from creditdist.errors import Fault, InputError, raise_faults, suggest, warn
from creditdist.protection import protected_files, protecting
from creditdist.scenarios.macro.satellite import segment_probit
from creditdist.spec.faults import validate
from creditdist.spec.frameworks import QUARTERS_A_YEAR
from creditdist.spec.satellite import Driver, SatelliteSpec, Segment, variables_of
from creditdist.spec.scenario_entries import read_satellite
from creditdist.spec.yaml_file import Document
from creditdist.tables import TableFormat
from creditdist.tables.format import Format
from creditdist.tables.reader import Source

# A prediction within this share of the published rate is a hit.
_TOLERANCE = 0.2
_MOST_QUARTERS = 80
_PREDICTIONS = ("predicted", "last_exercise", "like")


@protecting()
def calibrate_supervisory(
    results: Source,
    scenarios: Source,
    history: Source,
    segments: Mapping[str, str],
    terms: Mapping[str, str],
    *,
    imitates: str,
    like: str = "us-banks",
    jump_off: Source | None = None,
    quarters: int = 9,
    percent: bool = False,
    before: str | None = None,
    test_from: str | None = None,
    description: str | None = None,
    format: Format | None = None,
) -> SatelliteFit:
    """Fit each segment's loss over `quarters`, which is its column of `results`, on its one of `terms`.

    `results` and `scenarios` have the columns `exercise` and `scenario`, and `jump_off` has, by exercise, the
    levels that indexes had just before it. The satellite `like` gives each segment's asset classes, long-run
    rate and correlation. Only exercises `before` the named one count. `format` describes `results`.

    `back_test` has each exercise's severest scenario from `test_from` on: its `published` rate, and that
    `predicted` from earlier exercises only, by the `last_exercise`'s rate, and by the satellite `like`.
    """
    model = read_satellite(like)
    _check_arguments(segments, terms, model, quarters)
    drivers = {name: candidate_drivers(terms[name], [0])[0] for name in segments}
    format = TableFormat.given(format)
    units = dict.fromkeys(segments.values() if percent else (), "percent") | dict(format.units or {})
    needed = variables_of(drivers.values())
    outcomes = read_outcomes(
        results, scenarios, history, jump_off, segments, needed, model.variables, replace(format, units=units)
    )
    end, first = _start(outcomes, before, "before", np.inf), _start(outcomes, test_from, "test_from", 0)
    outcomes = [outcome for outcome in outcomes if outcome.start < end]
    fitted, tests = {}, []
    for name, driver in drivers.items():
        sample = _Sample.of(name, driver, outcomes, quarters)
        test = sample.forward_test(model.segments[name], first)
        fitted[name] = sample.segment(model.segments[name], test)
        tests.append(test)
    keys = {"description": description, "imitates": imitates, "segments": rounded(fitted)}
    satellite = validate(SatelliteSpec, Document(keys), ".")
    return SatelliteFit(satellite, pd.concat(tests, ignore_index=True), protected_files())


@dataclass(frozen=True)
class _Sample:
    """A segment's outcomes in order of date, its term by outcome and quarter, and its published rates."""

    name: str
    driver: Driver
    outcomes: list[Outcome]
    values: Floats
    rates: Floats

    @classmethod
    def of(cls, name: str, driver: Driver, outcomes: Sequence[Outcome], quarters: int) -> "_Sample":
        values = np.array([each.drivers([driver], quarters)[0] for each in outcomes]).reshape(-1, quarters)
        rates = np.array([each.rates[name] for each in outcomes])
        whole = ~np.isnan(values.sum(axis=1) + rates)
        for at in np.flatnonzero(~whole).tolist():
            own = outcomes[at]
            warn(
                f"{own.exercise} {own.scenario} lacks the rate or {driver.label}, and is left out of {name!r}"
            )
        return cls(name, driver, list(compress(outcomes, whole)), values[whole], rates[whole])

    def fit(self, count: int) -> tuple[float, float] | None:
        """The slope and the latest intercept of the first `count` outcomes; None if nothing shows a slope.

        Least squares on the logarithm of the rate, so that each error counts by its share.
        """
        from scipy.optimize import least_squares

        exercise, names = pd.factorize(np.array([each.exercise for each in self.outcomes[:count]]))
        if len(names) == count:
            return None

        def errors(unknowns: Floats) -> Floats:
            probits = unknowns[1:][exercise, None] + unknowns[0] * self.values[:count]
            return np.log(_cumulative(probits) / self.rates[:count])

        guess = np.r_[0, np.full(len(names), special.ndtri(self.rates[:count].mean() / 2))]
        found = least_squares(errors, guess, x_scale="jac", ftol=1e-14, xtol=1e-14, gtol=1e-14).x
        return float(found[0]), float(found[-1])

    def forward_test(self, like: Segment, first: float) -> pd.DataFrame:
        starts = np.array([each.start for each in self.outcomes])
        severest = pd.Series(self.rates).groupby(starts).idxmax().tolist()
        rows = []
        for last, at in pairwise(severest):
            own = self.outcomes[at]
            if own.start >= first and (line := self.fit(int((starts < own.start).sum()))):
                predicted = _cumulative(line[1] + line[0] * self.values[at])
                other = _cumulative(segment_probit(like, own.drivers(like.terms, self.values.shape[1])))
                rows.append(
                    [
                        self.name,
                        own.exercise,
                        own.scenario,
                        self.rates[at],
                        predicted,
                        self.rates[last],
                        other,
                    ]
                )
        columns = ["segment", "exercise", "scenario", "published", *_PREDICTIONS]
        return pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(columns[3:], float))

    def segment(self, like: Segment, test: pd.DataFrame) -> dict[str, Any]:
        """Its keys in the satellite's file."""
        if (line := self.fit(len(self.outcomes))) is None:
            problem = f"no exercise has two scenarios for {self.name!r}, so nothing shows its slope"
            raise InputError(Fault(problem, "add an exercise with a milder scenario beside the severe one"))
        term = {"coefficient": line[0], "fitted_range": [self.values.min(), self.values.max()]}
        hits = {
            name: int(((test[name] / test["published"] - 1).abs() <= _TOLERANCE).sum())
            for name in _PREDICTIONS
        }
        return like.model_dump(include={"asset_classes", "long_run_rate", "correlation"}) | {
            "intercept": line[1],
            "terms": [self.driver.model_dump() | term],
            "fit": {
                "first": self.outcomes[0].exercise,
                "last": self.outcomes[-1].exercise,
                "scenarios": len(self.outcomes),
                "forward_tests": len(test),
                "within_a_fifth": hits,
            },
        }


def _cumulative(probits: Floats) -> Floats:
    """On a static balance sheet, each quarter loses a fourth of its annual rate."""
    return np.asarray(special.ndtr(probits).sum(axis=-1) / QUARTERS_A_YEAR)


def _start(outcomes: Sequence[Outcome], exercise: str | None, key: str, otherwise: float) -> float:
    starts = {outcome.exercise: outcome.start for outcome in outcomes}
    if exercise is not None and exercise not in starts:
        raise InputError(Fault(f"there is no exercise {exercise!r}", suggest(exercise, starts), key=key))
    return otherwise if exercise is None else starts[exercise]


def _check_arguments(
    segments: Mapping[str, str], terms: Mapping[str, str], like: SatelliteSpec, quarters: int
) -> None:
    faults = [
        Fault(
            f"the satellite that it is like has no segment {name!r}",
            suggest(name, like.segments),
            key="segments",
        )
        for name in segments
        if name not in like.segments
    ]
    if not segments or set(segments) != set(terms):
        fix = "give --segment NAME=COLUMN and --term NAME=TERM for each"
        faults.append(Fault("each segment needs one column and one term", fix))
    if not 1 <= quarters <= _MOST_QUARTERS:
        faults.append(
            Fault(f"a loss cannot span {quarters} quarters", f"give 1 to {_MOST_QUARTERS}", key="quarters")
        )
    raise_faults(faults)
