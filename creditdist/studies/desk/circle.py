"""Deals with every obligor that groups and guarantees tie them to, as a book of their own.

Given the economy, this circle is independent of the rest of the book.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from creditdist.arrays import Bools, Floats, Ints
from creditdist.attribution.moving.book import OutcomeBook
from creditdist.model.definition import Exposures, Loadings, LossModel
from creditdist.model.factors import index_weights
from creditdist.scenarios.case import Case
from creditdist.studies.desk.excerpt import NOBODY
from creditdist.studies.desk.stressing import ALIKE
from creditdist.studies.desk.ties import circles_of

_BY_OBLIGOR, _BY_ROW = ("default_prob", "asset_correlation", "factor", "group"), ("ead", "lgd")


@dataclass(frozen=True)
class Circle:
    """The run's obligors and facilities come first in `exposures`, and `is_new` marks the other facilities.

    `rows` are their places in the excerpt, `members` those of the run's obligors among its performing ones,
    and `indexes` those of the model's in the excerpt's. `earlier` has the run's as they were, if the deals
    change them: by joining a group, by moving a guarantor, or through a scenario.
    """

    exposures: Exposures
    model: LossModel
    rows: Ints
    is_new: Bools
    members: Ints
    indexes: Ints
    earlier: Exposures | None

    @classmethod
    def of(cls, after: Case, rows: Ints, before: Case | None, held_rows: int, places: Ints) -> "Circle":
        """The excerpt's first `held_rows` are the run's, and `before` has just those, if `rows` has any.

        `places` is by obligor of the run's in the excerpt.
        """
        book = after.book
        obligors = np.unique(book.obligor[rows])
        chosen = (np.cumsum(book.performing) - 1)[obligors]
        books = [_part(book.exposures, chosen)]
        if before is not None:
            earlier = _part(_overlaid(book.exposures, before.exposures), chosen)
            books += [] if _is_alike(books[0], earlier) else [earlier]
        indexes = np.unique([each.factor for each in books])
        exposures, *changed = (replace(each, factor=np.searchsorted(indexes, each.factor)) for each in books)
        loadings = Loadings(tuple(after.factors), index_weights(after.model)[indexes])
        return cls(
            exposures,
            replace(after.model, loadings=loadings),
            rows,
            rows >= held_rows,
            places[obligors[obligors < len(places)]],
            indexes,
            changed[0] if changed else None,
        )

    @property
    def is_alone(self) -> bool:
        """Whether it is one obligor, which the deals only lend to."""
        return len(self.exposures.count) == 1 and self.earlier is None

    @cached_property
    def spans(self) -> Floats:
        """By facility: the most by which it can move a trial's loss."""
        books = filter(None, (self.exposures, self.earlier))
        if self.model.is_one_year_default:
            return np.asarray(np.max([each.ead for each in books], axis=0))
        bounds = (OutcomeBook.of(each, self.model).bounds for each in books)
        return np.asarray(np.max([most.clip(min=0) - least.clip(max=0) for least, most in bounds], axis=0))


def circle_rows(case: Case, seeds: Ints) -> Ints:
    """The performing rows of all who are tied to the obligors of the rows `seeds`."""
    own, modelled = case.exposures, np.flatnonzero(case.modelled)
    group = np.full(len(own.count), -1) if own.group is None else own.group
    pairs = (
        (own.obligor[own.guarantees.facility], own.guarantees.guarantor) if own.guarantees else (NOBODY,) * 2
    )
    circle = circles_of(group, *pairs)[own.obligor]
    return modelled[np.isin(circle, circle[np.isin(modelled, seeds)])]


def _overlaid(after: Exposures, before: Exposures) -> Exposures:
    """`after`, with its first obligors and facilities as `before` has them."""

    def start(new: Any, old: Any) -> Any:
        return None if new is None else np.concatenate([old, new[len(old) :]])

    changes = {name: start(getattr(after, name), getattr(before, name)) for name in (*_BY_OBLIGOR, *_BY_ROW)}
    for name in ("grading", "terms", "guarantees"):
        if (new := getattr(after, name)) and (old := getattr(before, name)):
            changes[name] = type(new)(*map(start, vars(new).values(), vars(old).values()))
    return replace(after, **changes)


def _is_alike(one: Exposures, other: Exposures) -> bool:
    exact: list[tuple[Any, Any]] = [(one.factor, other.factor), (one.group, other.group)]
    close = [(getattr(one, name), getattr(other, name)) for name in (*_BY_OBLIGOR[:2], *_BY_ROW)]
    if one.grading and other.grading:
        exact += [(one.grading.grade, other.grading.grade), (one.grading.matrix, other.grading.matrix)]
    return all(np.array_equal(*pair) for pair in exact) and all(
        np.allclose(*pair, ALIKE, 0) for pair in close
    )


def _part(book: Exposures, obligors: Ints) -> Exposures:
    own = book.of_obligors(obligors)
    group = np.full(len(obligors), -1) if own.group is None else own.group
    return replace(own, sector=np.zeros_like(own.sector), n_sectors=1, group=group, has_indexes=False)
