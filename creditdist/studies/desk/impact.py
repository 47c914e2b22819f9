"""What some deals do to one of a run's scenarios."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from creditdist.arrays import Floats, Ints
from creditdist.errors import warn
from creditdist.model.definition import Exposures
from creditdist.model.expected_loss import expected_losses
from creditdist.model.expected_path import expected_path
from creditdist.regulatory.capital import RegulatoryCapital, regulatory_capital
from creditdist.risk.estimate import Estimate
from creditdist.risk.increment import increments
from creditdist.risk.tail import FEWEST_TAIL_TRIALS, Tail
from creditdist.scenarios.case import Case
from creditdist.scenarios.factor_stress import factor_exposures
from creditdist.spec.regulation import RegulationSpec
from creditdist.studies.desk.circle import Circle, circle_rows
from creditdist.studies.desk.excerpt import NOBODY, Excerpt
from creditdist.studies.desk.redrawing import affordable_repeats, redraw
from creditdist.studies.desk.stressing import Stress
from creditdist.studies.desk.tails import outcome_tails, split_tails
from creditdist.studies.desk.trials import StoredTrials
from creditdist.variables import REGULATORY_AMOUNTS

SIMULATED = ("value_at_risk", "expected_shortfall", "economic_capital")
SUMMED = ("exposure", "expected_loss", "migration_expected_loss", *REGULATORY_AMOUNTS)

# An excerpt without the deals and with them, given further obligors: with their circles, and alone.
Placed = Callable[[Ints, Ints], Sequence[Excerpt]]


class Impact:
    """`excerpt` has the deals, and `case` is what the scenario makes of it.

    `places` has each of the run's obligors' position among its performing ones. Unless it `is_asked` for, a
    scenario only serves a limit, whose own error is far larger, so a circle is drawn once in each trial.
    """

    def __init__(
        self,
        placed: Placed,
        stress: Stress,
        trials: StoredTrials,
        regulation: RegulationSpec,
        places: Ints,
        is_asked: bool,
    ) -> None:
        self.trials, self._stress, self._regulation, self._is_asked = trials, stress, regulation, is_asked
        self._without, self.excerpt = placed(NOBODY, NOBODY)
        self.displaced = stress.displaced(self._without, self.excerpt)
        if len(self.displaced):
            self._without, self.excerpt = placed(self.displaced, NOBODY)
        if len(context := stress.context(self.excerpt, self._circle_rows())):
            self._without, self.excerpt = placed(self.displaced, context)
        self.case, rows, held = stress.apply(self.excerpt.base), self._circle_rows(), len(self.excerpt.rows)
        before = self._before if rows[0] < held else None
        self.circle = Circle.of(self.case, rows, before, held, places[self.excerpt.obligors])
        self._rises: dict[float, dict[str, Estimate]] = {}
        self._amounts: dict[str, Floats] = {}

    def amounts(self, name: str) -> Floats:
        """One of `SUMMED`, by facility of the circle: in a row for before, and one for after."""
        if name not in self._amounts:
            circle = self.circle
            after = self._of(name, self.case, circle.exposures)
            before = after if circle.earlier is None else self._of(name, self._before, circle.earlier)
            self._amounts[name] = np.stack([np.where(circle.is_new, 0, before), after])
        return self._amounts[name]

    def added(self, name: str) -> float:
        before, after = self.amounts(name)
        return float((after - before).sum())

    def rises(self, confidence: float) -> dict[str, Estimate]:
        """In each of the book's `SIMULATED` figures."""
        if confidence not in self._rises:
            before, after, copies = self._tails(confidence)
            var, shortfall = increments(before, after, confidence, copies)
            figures = var, shortfall, var - self.added("expected_loss")
            self._rises[confidence] = dict(zip(SIMULATED, figures, strict=True))
        return self._rises[confidence]

    def refitted_loss(self) -> float:
        """The change in other loans' one-year EL that a new run would make, which the figures leave out."""
        if not self._stress.fits_segments:
            return 0.0
        others = np.setdiff1d(np.flatnonzero(self._before.modelled), self.circle.rows)
        after, before = (
            (each.uncovered * each.values("lgd") * each.values("pd")[each.obligor])[others].sum()
            for each in (self.case.book, self._before.book)
        )
        return float(after - before)

    def reweighted_loss(self) -> float:
        """About the same, from the weight that the deals would have in a factor stress on `all`."""
        if (reweighting := self._stress.reweighting) is None:
            return 0.0
        return reweighting.moved(factor_exposures(self.case) - factor_exposures(self._before))

    def _circle_rows(self) -> Ints:
        excerpt = self.excerpt
        pushed = np.isin(excerpt.base.book.obligor, np.searchsorted(excerpt.obligors, self.displaced))
        return circle_rows(excerpt.base, np.append(excerpt.deals, np.flatnonzero(pushed)))

    @cached_property
    def _before(self) -> Case:
        return self._stress.apply(self._without.base)

    @cached_property
    def _capital(self) -> RegulatoryCapital:
        return regulatory_capital(self.case.facilities, self._regulation, self.excerpt.base.facilities)

    @cached_property
    def _capital_before(self) -> RegulatoryCapital:
        return regulatory_capital(self._before.facilities, self._regulation, self._without.base.facilities)

    def _of(self, name: str, case: Case, exposures: Exposures) -> Floats:
        if name == "expected_loss":
            return expected_losses(exposures, self.circle.model)
        if name == "migration_expected_loss":
            return expected_path(exposures, self.circle.model).migration
        if name == "exposure":
            values = case.book.values("ead")
        else:
            values = getattr(self._capital if case is self.case else self._capital_before, name)
        # The book before the deals lacks their rows.
        return np.asarray(values.take(self.circle.rows, mode="clip"))

    def _tails(self, confidence: float) -> tuple[Tail, Tail, int]:
        trials, circle, model = self.trials, self.circle, self.case.model
        if circle.is_alone and model.is_one_year_default:
            return *split_tails(trials, circle, model, confidence), 1
        if circle.is_alone:
            return outcome_tails(trials, circle, model, confidence)
        wanted, _ = trials.reaching(confidence, circle.spans.sum())
        repeats = affordable_repeats(trials, circle) if self._is_asked else 1
        before, after = redraw(trials, circle, model, confidence, wanted, repeats).samples(trials.total)
        old, new = before.tail(confidence), after.tail(confidence)
        seen = np.count_nonzero(
            (after.losses != before.losses) & (after.losses >= new.quantile(1 - confidence))
        )
        if self._is_asked and seen < FEWEST_TAIL_TRIALS and self.added("expected_loss") > 0:
            warn(
                f"the loan loses in only {seen} trials of the tail, so its capital is small, but neither the"
                " figure nor its error can be trusted; run with more trials"
            )
        return old, new, 1
