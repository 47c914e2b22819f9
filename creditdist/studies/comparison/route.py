"""Every point from one run's stored figures to the other's, each with the cause that leads to it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from creditdist.arrays import Bools, Floats
from creditdist.errors import InputError, warn
from creditdist.scenarios.case import Case
from creditdist.studies.comparison.groups import group_sizes
from creditdist.studies.comparison.labels import Cells
from creditdist.studies.comparison.models import digest, remodelled_loans
from creditdist.studies.comparison.recorded import Recorded
from creditdist.studies.comparison.settings import same_model, same_rules
from creditdist.studies.comparison.side import Figures, Side
from creditdist.studies.comparison.steps import STEPS
from creditdist.studies.comparison.walk import Stop, Walk
from creditdist.studies.matching import Match, unlike

# These follow the loss model. The other figures follow rules too.
OF_THE_MODEL = ("exposure", "expected_loss")
# Some formulas interpolate on grids that span the whole book, so other loans move a loan's figure a little.
_GRID_ERROR, _ROUNDING = 5e-3, 1e-9
# After these, a loan is stressed as the second run's record has it.
_RESTRESSING = ("rating", "pd", "lgd", "scenario", "reclassification")


@dataclass(frozen=True)
class Point:
    """`sums` are the formulas' figures by label. `step` leads to it, and `rules_step` to its IRB and ECL.

    `case` makes the book that is simulated with `side`'s trials; it is None at that run's own figures.
    `moves_losses` is false where that book loses just as the last one did.
    """

    step: str
    rules_step: str
    loans: Bools
    sums: dict[str, Floats]
    side: int
    case: Callable[[], Case] | None
    moves_losses: bool


@dataclass(frozen=True)
class _Reached:
    """`figures` are by the match's rows. `mark` is the same for books that are simulated alike."""

    base: Case
    figures: Figures
    side: int
    case: Callable[[], Case] | None
    mark: bytes


class Route:
    """A stop that cannot be worked out, such as a sector that a matrix lacks, joins the next one."""

    def __init__(self, sides: tuple[Side, Side], match: Match, cells: Cells) -> None:
        self._sides, self._match, self._cells = sides, match, cells
        self._walk = Walk(sides[0].inputs, sides[1].inputs, match, sides[0].scenario)
        self._ends = self._stored(0), self._stored(1)
        self._here = self._ends[0]
        self._restressed = np.zeros(match.size, bool)
        self._skipped: list[tuple[Stop, InputError]] = []

    def start(self) -> dict[str, Floats]:
        return self._cells.sums(self._ends[0].figures, before=True)

    def points(self) -> Iterator[Point]:
        first, (crossing, *second) = self._walk.first_stops(), self._walk.second_stops()
        nothing = np.zeros(self._match.size, bool)
        if (relabelled := self._cells.relabelled).any():
            yield self._point("reclassification", relabelled, self._here)
        own_tape = Stop("model", nothing, self._match.new, self._sides[0].inputs)
        if first and not self._sides[0].replays and (reached := self._reach(0, own_tape)):
            yield self._unexplained(reached, "model")
        for stop in first:
            yield from self._step(stop, self._reach(0, stop))
        # The last stop is the second run's own tape.
        stops, has_crossed = [crossing, *second], False
        for stop in stops:
            is_stored = stop is stops[-1] and (not second or self._sides[1].replays)
            if (reached := self._ends[1] if is_stored else self._reach(1, stop)) is None:
                continue
            if not has_crossed and stop is not crossing:
                self._skipped.append((stop, self._skipped[-1][1]))
            yield from self._step(stop, reached) if has_crossed else [self._crossing(reached)]
            has_crossed = True
        if self._here is not self._ends[1]:
            yield self._unexplained(self._ends[1], "model") if has_crossed else self._crossing(self._ends[1])

    def _step(self, stop: Stop, reached: _Reached | None) -> Iterator[Point]:
        if reached is not None:
            loans = stop.loans & self._stressed_otherwise(reached) if stop.step == "scenario" else stop.loans
            yield self._point(stop.step, loans | self._joined(stop.step), reached)

    def _stressed_otherwise(self, reached: _Reached) -> Bools:
        """The loans that another scenario moves. A change in the factors' law moves them all."""
        old, new = (each.case() if each.case else self._sides[0].case for each in (self._here, reached))
        moved = np.full(self._match.size, digest(old.model) != digest(new.model))
        rows = self._match.rows_of(0)
        for name in ("ead", "pd", "lgd", "asset_correlation", "lgd_k"):
            moved[rows] |= unlike(*(case.facilities[name].to_numpy(float) for case in (old, new)))
        for name, values in reached.figures.items():
            tolerance = _GRID_ERROR if name == "expected_loss" else _ROUNDING
            moved |= ~np.isclose(self._here.figures[name], values, rtol=tolerance, atol=0)
        return moved

    def _crossing(self, reached: _Reached) -> Point:
        """To the second run's trials. If the model is the same, nothing else changes."""
        match, walk, (a, b) = self._match, self._walk, self._sides
        sizes = group_sizes(a.inputs.base.book, match.owners_before, walk.lasting_groups)
        remodelled = remodelled_loans(self._here.base, reached.base, match, bool((sizes > 1).any()))
        skipped = [stop.step for stop, _ in self._skipped if stop.loans.any()]
        if skipped and (same_model(a.inputs, b.inputs) or not remodelled.any()):
            return self._point(skipped[-1], self._joined(skipped[-1]), reached)
        if remodelled.any():
            return self._point("model", remodelled | self._joined("model"), reached)
        if a.lacks_tables and not walk.same_scenarios and _stress_differs(a.case, b.case):
            return self._point("scenario", match.staying, reached)
        is_exact = walk.same_scenarios and not (a.lacks_tables or b.lacks_tables)
        return self._unexplained(reached, "model" if is_exact else "scenario")

    def _unexplained(self, reached: _Reached, step: str) -> Point:
        """Sampling, but for the loans whose formulas give another figure: those are the `step`'s."""
        has_same_rules = same_rules(*(side.inputs for side in self._sides))
        of_model, of_rules = np.zeros((2, self._match.size), bool)
        for name, values in reached.figures.items():
            tolerance = _GRID_ERROR if has_same_rules or name in OF_THE_MODEL else _ROUNDING
            least = _ROUNDING * np.abs(values).max()
            differs = ~np.isclose(self._here.figures[name], values, rtol=tolerance, atol=least)
            (of_model if name in OF_THE_MODEL else of_rules)[differs] = True
        point = self._point(step if of_model.any() else "sampling", of_model | of_rules, reached)
        if of_rules.any():
            return replace(point, rules_step=step if has_same_rules else "model")
        return point

    def _joined(self, step: str) -> Bools:
        """The loans of the stops that were skipped, which now count under `step`."""
        loans = np.zeros(self._match.size, bool)
        for stop, error in self._skipped:
            loans |= stop.loans
            if stop.step != step and stop.loans.any():
                names, fault = (STEPS[each] for each in (step, stop.step)), error.faults[0]
                warn(
                    "the step {!r} holds {!r} too, which cannot be taken alone: {}".format(
                        *names, fault.problem
                    )
                )
        self._skipped = []
        return loans

    def _point(self, step: str, loans: Bools, reached: _Reached) -> Point:
        moves, self._here = (reached.side, reached.mark) != (self._here.side, self._here.mark), reached
        return Point(step, step, loans, self._cells.sums(reached.figures), reached.side, reached.case, moves)

    def _stored(self, side: int) -> _Reached:
        own = self._sides[side]
        figures = {name: self._match.spread(side, values) for name, values in own.stored.items()}
        return _Reached(own.inputs.base, figures, side, None, _mark(own.case) if own.replays else b"stored")

    def _reach(self, side: int, stop: Stop) -> _Reached | None:
        own, match = self._sides[side], self._match
        if stop.step in _RESTRESSING and (
            stop.step == "scenario" or self._walk.same_scenarios or self._restressed.any()
        ):
            self._restressed = self._restressed | stop.loans
        absent, recorded = stop.absent[match.rows_of(side)], self._recorded(side)
        try:
            base = own.base(stop.inputs)
            case = own.stressed(stop.inputs, base, absent, recorded)
            found = own.figures(stop.inputs, base, case)
        except InputError as error:
            self._skipped.append((stop, error))
            return None
        figures = {}
        for name, values in found.items():
            # A loan in default still has IRB capital and provisions, as in the run that has it so.
            held = np.where(match.new, *(end.figures[name] for end in self._ends))
            figures[name] = np.where(stop.absent, held, match.spread(side, values))
        return _Reached(base, figures, side, partial(_case, own, stop, absent, recorded), _mark(case))

    def _recorded(self, side: int) -> Recorded | None:
        if not self._sides[side].lacks_tables:
            return None
        records = [Recorded.of(each.inputs.base.book, each.case.book) for each in self._sides]
        partner = np.where(self._restressed[self._match.rows_of(0)], self._match.row_partners, -1)
        return records[1] if side else records[0].mixed(records[1], partner)


def _case(side: Side, stop: Stop, absent: Bools, recorded: Recorded | None) -> Case:
    """Made anew, since keeping every stop's arrays would take as much memory as so many books."""
    return side.stressed(stop.inputs, side.base(stop.inputs), absent, recorded)


def _stress_differs(*cases: Case) -> bool:
    old, new = (digest((case.model.factor_correlation, case.model.condition)) for case in cases)
    return old != new


def _mark(case: Case) -> bytes:
    exposures = replace(case.exposures, sector=np.empty(0, np.int64), n_sectors=0, margins=None)
    return digest((exposures, case.model))
