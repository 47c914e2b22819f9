"""How deals change a figure that a limit bounds: for the whole book, and for each label of a column."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from creditdist.arrays import Floats, Ints
from creditdist.book import resolved
from creditdist.book.grouping import Grouping, grouping_column
from creditdist.engine.limits.figures import Figures, NoValueError
from creditdist.engine.limits.labels import SECTOR, is_of_names, is_simulated_apart, position_of
from creditdist.engine.limits.usage import NOISE
from creditdist.risk.contributions import Allocation, lump_of
from creditdist.risk.estimate import Estimate
from creditdist.risk.increment import increments
from creditdist.risk.sample import Sample
from creditdist.store.stored_run import StoredRun
from creditdist.studies.desk.impact import SIMULATED, SUMMED, Impact
from creditdist.studies.desk.redrawing import Redrawn, affordable_repeats, redraw

_STANDALONE = "standalone_economic_capital"
_PARTS_AT_ONCE = 32

# A position among the run's labels, or a label that the run does not have.
Key = int | str
# By label: a change, and its error.
_Figures = dict[Key, tuple[float, float]]


@dataclass(frozen=True)
class Changes:
    """Each label's change and its error. The deals or their obligors have the labels that are `own`."""

    by_label: _Figures = field(default_factory=dict)
    own: frozenset[Key] = frozenset()

    def __sub__(self, other: "Changes") -> "Changes":
        def less(key: Key) -> tuple[float, float]:
            (value, error), (taken, doubt) = (each.by_label.get(key, (0.0, 0.0)) for each in (self, other))
            return value - taken, float(np.hypot(error, doubt))

        return Changes({key: less(key) for key in self.by_label | other.by_label}, self.own | other.own)


class LabelChanges:
    """`column` is as `column_of` gives it, and `labels` are the run's in it."""

    def __init__(
        self, run: StoredRun, figures: Figures, impact: Impact, column: str, labels: NDArray[Any]
    ) -> None:
        self._impact, self._column = impact, column
        before, after = _keys(run, figures, impact, column, labels)
        codes, keys = pd.factorize(np.array([*before, *after], object))
        # By facility of the circle, in a row for before and one for after: a position in `_keys`.
        self._parts, self._keys = codes.reshape(2, -1), list(keys)
        circle = impact.circle
        moved = circle.is_new & (circle.spans + impact.amounts("exposure")[1] > 0)
        moved |= self._parts[0] != self._parts[1]
        self._own = frozenset(self._keys[part] for part in np.unique(self._parts[:, moved]))
        if earlier := circle.earlier:
            now = circle.exposures
            has_moved = (earlier.factor != now.factor) | ~np.isclose(
                earlier.asset_correlation, now.asset_correlation
            )
            old, new = impact.amounts("expected_loss")
            moved |= has_moved[now.obligor] | ~np.isclose(old, new, atol=0)
        self._moved = np.unique(self._parts[:, moved])

    def of(self, figure: str, confidence: float) -> Changes:
        moved = [self._keys[part] for part in self._moved]
        if figure in SUMMED:
            return Changes({key: (self._summed(figure, key), 0.0) for key in moved}, self._own)
        if figure.startswith("defaulted_"):
            return Changes(dict.fromkeys(moved, (0.0, 0.0)), self._own)
        if figure == _STANDALONE:
            return Changes(self._figures(figure, self._standalone(confidence)), self._own)
        if figure not in SIMULATED:
            raise NoValueError(f"a deal's effect on {figure} is not known without a new run")
        return Changes(self._contributions(figure, confidence), self._own)

    def _contributions(self, figure: str, confidence: float) -> _Figures:
        """Loans add their capital to their own labels. Working out all labels again is far noisier, so that
        is only done for large loans, and only stands where it clearly differs.
        """
        circle = self._impact.circle
        has_marginal = circle.earlier is None or len(self._keys) == 1
        marginal = self._marginal(figure, confidence) if has_marginal else {}
        changed = circle.spans[circle.is_new] if circle.earlier is None else circle.spans
        if has_marginal and self._impact.trials.is_small(changed.sum(), confidence):
            return marginal
        found, moved = dict(marginal), {self._keys[part] for part in self._moved}
        for key, (value, error) in self._figures(figure, self._shared_out(figure, confidence)).items():
            quiet, doubt = marginal.get(key, (0.0, 0.0))
            if abs(value - quiet) > NOISE * error or (key in moved and (not has_marginal or error < doubt)):
                found[key] = value, error
            elif key in moved:
                found[key] = quiet, error
        return found

    def _marginal(self, figure: str, confidence: float) -> _Figures:
        """The rise in the book's figure, shared out by what each label's loans add by themselves."""
        rise = self._impact.rises(confidence)[figure]
        if len(self._moved) <= 1:
            return {self._keys[part]: (float(rise.value), float(rise.error)) for part in self._moved}
        alone = self._figures(figure, self._alone(figure, confidence))
        gap = float(rise.value) - sum(value for value, _ in alone.values())
        size = sum(abs(value) for value, _ in alone.values()) or 1.0
        return {key: (value + gap * abs(value) / size, error) for key, (value, error) in alone.items()}

    def _alone(self, figure: str, confidence: float) -> Iterator[tuple[Key, Estimate]]:
        trials, circle = self._impact.trials, self._impact.circle
        wanted, _ = trials.reaching(confidence, circle.spans.sum())
        repeats = max(affordable_repeats(trials, circle) // len(self._moved), 1)
        for parts, drawn in self._redrawn(self._moved, wanted, confidence, repeats):
            before = drawn.samples(trials.total)[0].tail(confidence)
            for at, part in enumerate(parts):
                after = drawn.with_only(at).samples(trials.total)[1].tail(confidence)
                yield self._keys[part], increments(before, after, confidence)[figure == "expected_shortfall"]

    def _figures(self, figure: str, losses: Iterator[tuple[Key, Estimate]]) -> _Figures:
        is_capital = figure.endswith("economic_capital")
        return {
            key: (float(each.value) - is_capital * self._summed("expected_loss", key), float(each.error))
            for key, each in losses
        }

    def _summed(self, figure: str, key: Key) -> float:
        if key not in self._keys:
            return 0.0
        before, after = self._impact.amounts(figure) * (self._parts == self._keys.index(key))
        return float((after - before).sum())

    def _shared_out(self, figure: str, confidence: float) -> Iterator[tuple[Key, Estimate]]:
        """The change in each label's contribution; in the circle's alone, if the run keeps no label's."""
        trials = self._impact.trials
        wanted, _ = trials.reaching(confidence, self._impact.circle.spans.sum())
        for number, (parts, drawn) in enumerate(
            self._redrawn(np.arange(len(self._keys)), wanted, confidence)
        ):
            allocations = [
                Allocation.at(each.tail(confidence), confidence) for each in drawn.samples(trials.total)
            ]
            for key, sides in self._sides(parts, drawn, with_others=not number):
                before, after = (
                    allocation.contributions(
                        side.losses.ravel()[allocation.tail.trial],
                        lump_of(side.losses.ravel(), side.weights.ravel()) or 0.0,
                    )[figure == "expected_shortfall"]
                    for allocation, side in zip(allocations, sides, strict=True)
                )
                yield key, after - before

    def _standalone(self, confidence: float) -> Iterator[tuple[Key, Estimate]]:
        """A label's own tail may be in any of the trials."""
        wanted = np.ones(self._impact.trials.total.losses.shape, bool)
        for parts, drawn in self._redrawn(self._moved, wanted, confidence):
            for key, (before, after) in self._sides(parts, drawn, with_others=False):
                yield key, increments(before.tail(confidence), after.tail(confidence), confidence)[0]

    def _redrawn(
        self, parts: Ints, wanted: Any, confidence: float, repeats: int = 1
    ) -> Iterator[tuple[Ints, Redrawn]]:
        """A few `parts` at a time. The rest of the circle is one more."""
        impact = self._impact
        parts = parts if is_simulated_apart(self._column) else self._moved
        for first in range(0, len(parts), _PARTS_AT_ONCE):
            own = parts[first : first + _PARTS_AT_ONCE]
            number = np.full(len(self._keys), len(own))
            number[own] = np.arange(len(own))
            model, numbered = impact.case.model, number[self._parts]
            yield own, redraw(impact.trials, impact.circle, model, confidence, wanted, repeats, numbered)

    def _sides(
        self, parts: Ints, drawn: Redrawn, with_others: bool
    ) -> Iterator[tuple[Key, tuple[Sample, Sample]]]:
        """The labels' losses before and after; `with_others`, also those of the labels outside the circle."""
        trials, number = self._impact.trials, {self._keys[part]: at for at, part in enumerate(parts)}
        if is_simulated_apart(self._column):
            dimension = None if self._column == SECTOR else self._column.removeprefix(resolved.BY)
            for key, stored in enumerate(trials.parts(dimension)):
                if key in number:
                    yield key, drawn.samples(stored, number.pop(key))
                elif with_others and key not in self._keys:
                    yield key, (stored, stored)
        for other, at in number.items():
            losses: Floats = np.zeros(trials.total.losses.shape)
            losses[drawn.wanted] = drawn.stored[at]
            yield other, drawn.samples(Sample(losses, trials.total.weights), at)


def _keys(
    run: StoredRun, figures: Figures, impact: Impact, column: str, labels: NDArray[Any]
) -> tuple[list[Key], list[Key]]:
    """The label of each of the circle's facilities, before and after. Only a group or a factor may change."""
    book, excerpt, circle = run.book, impact.excerpt, impact.circle
    is_apart = is_simulated_apart(column)
    codes = book.facility_table[column].cat.codes.to_numpy() if is_apart else figures.grouping(column).codes
    named = grouping_column(book, column.removeprefix(resolved.BY)) if is_apart else column
    own, held = Grouping.of(excerpt.base.book, named), len(excerpt.rows)
    stored = codes[excerpt.rows]
    stays = np.ones(held, bool)
    if named == "group" and is_of_names(book, named):
        was, now = (each.column(resolved.GROUP).isna().to_numpy() for each in (book, excerpt.base.book))
        stays = was[excerpt.rows] == now[:held]
    elif named == "factor":
        was, now = book.column(named).take(excerpt.rows), excerpt.base.book.column(named)[:held]
        stays = was.to_numpy(object) == now.to_numpy(object)
    known: dict[int, Key] = {}
    if is_of_names(book, named):
        known = dict(zip(own.codes[:held][stays].tolist(), stored[stays].tolist(), strict=True))

    def key_of(row: int) -> Key:
        if row < held and stays[row]:
            return int(stored[row])
        if (code := int(own.codes[row])) not in known:
            label = str(own.labels[code])
            position = None if is_of_names(book, named) else position_of(label, labels, named)
            known[code] = label if position is None else position
        return known[code]

    after = list(map(key_of, circle.rows.tolist()))
    return [
        int(stored[row]) if row < held else key for row, key in zip(circle.rows, after, strict=True)
    ], after
