"""One case's capital under each method that covers it, and why they differ."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from creditdist.analytic.loss_range import LossRange, quantile_breach
from creditdist.analytic.pykhtin import PykhtinBook
from creditdist.analytic.vasicek import asrf_capital, first_order_adjustment
from creditdist.errors import Fault, InputError
from creditdist.scenarios.case import Case
from creditdist.spec.creditriskplus import CreditRiskPlusSpec
from creditdist.spec.run import BRIDGE_CONFIDENCE as IRB_CONFIDENCE
from creditdist.studies.challengers import creditrisk, creditrisk_notes
from creditdist.studies.challengers.subject import Subject
from creditdist.variables import CAPITAL_MODES

TITLES = {
    "simulation": "Simulation",
    "exact": "Exact distribution",
    "asrf": "ASRF",
    "asrf_adjusted": "ASRF + granularity",
    "beta": "Beta fit",
    "pykhtin": "Pykhtin",
    "creditriskplus": "CreditRisk+",
    "irb": "IRB",
}
_WHY = {
    "simulation": "The run's own model with all its features; only sampling error remains.",
    "exact": "The same model, with no sampling error.",
    "asrf": "The same model with countless small loans, so it leaves out name concentration.",
    "asrf_adjusted": "The same model; name concentration is a first-order correction.",
    "beta": "A Beta distribution with the model's EL and UL; its tail is only a guess.",
    "pykhtin": "The same model on its best single factor; the other factors and name concentration are"
    " first-order corrections.",
    "creditriskplus": "Another model: Poisson defaults, whose rates follow gamma variables. Their tail has"
    " another shape, and the PDs' volatility is {}.",
    "irb": "The rule book: one factor, Basel's correlations, no concentration and always 99.9% over one year,"
    " but with floors and a maturity adjustment.",
}
FIGURES = [
    name + end for name in ("value_at_risk", "expected_shortfall", "economic_capital") for end in ("", "_se")
]
_COLUMNS = ["method", "confidence", *FIGURES, "granularity_adjustment", "against_simulation", "why", "doubt"]


class MethodTable:
    """Rows are added a method at a time. One that does not cover the model leaves its reason in `refused`.

    `problems` has those reasons without their fixes.
    """

    def __init__(self, subject: Subject, case: Case, levels: Sequence[float]) -> None:
        self._subject, self._case, self._levels = subject, case, levels
        self._rows: list[dict[str, Any]] = []
        self.refused: dict[str, str] = {}
        self.problems: dict[str, str] = {}
        self.expected_loss = subject.expected_loss(case)

    @contextmanager
    def attempt(self, name: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.refused[name] = "; ".join(str(fault) for fault in error.faults)
            self.problems[name] = _in_brief([fault.problem for fault in error.faults])

    def add(self, method: str, figures: Callable[[float], dict[str, Any]]) -> None:
        """`figures` gives a level's columns, with `value_at_risk` among them."""
        rows: list[dict[str, Any]] = [
            {"method": method, "confidence": at, "why": _WHY[method]} | figures(at) for at in self._levels
        ]
        self._rows += [row | {"economic_capital": row["value_at_risk"] - self.expected_loss} for row in rows]

    def add_simulation(self, is_asked: bool = False) -> None:
        with self.attempt("simulation"):
            totals = self._subject.simulated(self._case, self._levels, is_asked)
            self.add(
                "simulation",
                lambda at: {name: float(totals[f"total_{name}"].sel(confidence=at)) for name in FIGURES},
            )

    def add_asrf(self) -> None:
        book, granular = (self._case.exposures, self._case.model), dict[float, float]()

        def adjusted(level: float) -> dict[str, Any]:
            adjustment = first_order_adjustment(*book, level)
            return {"value_at_risk": granular[level] + adjustment, "granularity_adjustment": adjustment}

        with self.attempt("asrf"):
            granular = {at: self.expected_loss + float(asrf_capital(*book, at).sum()) for at in self._levels}
            self.add("asrf", lambda level: {"value_at_risk": granular[level]})
        with self.attempt("asrf_adjusted"):
            self.add("asrf_adjusted", adjusted)

    def add_pykhtin(self) -> None:
        with self.attempt("pykhtin"):
            book = PykhtinBook.of(self._case.exposures, self._case.model)
            self.add("pykhtin", lambda level: vars(book.at(level)))

    def add_creditrisk_plus(self) -> None:
        subject, case = self._subject, self._case
        settings = subject.spec.creditriskplus or CreditRiskPlusSpec()
        with self.attempt("creditriskplus"):
            solution = creditrisk.solved(subject, case, settings)
            words = {
                "why": _WHY["creditriskplus"].format(
                    creditrisk_notes.volatility_against_model(case, solution)
                ),
                "doubt": "; ".join(creditrisk_notes.doubts(subject, case, settings, solution)),
            }
            self.add(
                "creditriskplus",
                lambda level: {
                    "value_at_risk": solution.value_at_risk(level),
                    "expected_shortfall": solution.expected_shortfall(level),
                    **words,
                },
            )

    def add_irb(self) -> None:
        with self.attempt("irb"):
            if (mode := self._case.mode) not in CAPITAL_MODES:
                problem = (
                    f"under a `{mode}` stress, VaR less EL is not capital, and cannot be set against IRB's"
                )
                raise InputError(Fault(problem, "for the capital after a stress, use `mode: after`"))
            capital = self._subject.irb_capital(self._case)
            row = {"method": "irb", "confidence": IRB_CONFIDENCE, "why": _WHY["irb"]}
            self._rows.append(row | {"economic_capital": capital})

    def frame(self, deviation: float | None = None) -> pd.DataFrame:
        """A row for each level and method. `deviation`, the model's UL, narrows the range of its VaR."""
        order = list(TITLES)
        rows = sorted(self._rows, key=lambda row: (row["confidence"], order.index(row["method"])))
        at = {(row["method"], row["confidence"]): row for row in rows}

        def compared(row: dict[str, Any]) -> dict[str, Any]:
            method, level = row["method"], row["confidence"]
            # On one factor the two are one formula, so they are poor together.
            doubt = at.get(("pykhtin" if method == "asrf_adjusted" else method, level), {}).get("doubt", "")
            simulated = at.get(("simulation", level), {}).get("economic_capital", 0)
            has_ratio = method != "simulation" and simulated > 0
            against = row["economic_capital"] / simulated - 1 if has_ratio else np.nan
            return row | {"doubt": doubt, "against_simulation": against}

        frame = pd.DataFrame(list(map(compared, rows)), columns=_COLUMNS)
        return frame.assign(out_of_range=list(self._breaches(rows, deviation)))

    def _breaches(self, rows: list[dict[str, Any]], deviation: float | None) -> Iterator[str]:
        """Why each row's VaR or ES cannot be right; empty for the rows that can."""
        judged = [row["method"] not in ("simulation", "irb") for row in rows]
        losses = LossRange.of(self._case.exposures, self._case.model) if any(judged) else None
        highest: dict[str, float] = {}
        for row, is_judged in zip(rows, judged, strict=True):
            if not (losses and is_judged):
                yield ""
                continue
            method, value = row["method"], row["value_at_risk"]
            reason = losses.breach(value)
            if not reason and deviation is not None and method != "creditriskplus":
                reason = quantile_breach(value, row["confidence"], self.expected_loss, deviation)
            if not reason and value + 1e-9 * abs(value) < highest.get(method, -np.inf):
                reason = "below its own VaR at a lower confidence level"
            if reason:
                yield f"VaR is {reason}"
                continue
            highest[method], shortfall = value, row.get("expected_shortfall", np.nan)
            reason = losses.breach(shortfall) or "below its VaR" * (shortfall + 1e-9 * abs(value) < value)
            yield reason and f"ES is {reason}"


def _in_brief(problems: list[str]) -> str:
    """A method is named once, before all the features that it does not cover."""
    *others, last = [problems[0], *(problem.rpartition(" does not cover ")[2] for problem in problems[1:])]
    return f"{', '.join(others)} or {last}" if others else last
