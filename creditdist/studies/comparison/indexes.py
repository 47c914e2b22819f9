"""Moving obligors to the indexes that the second run's loadings give them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from creditdist.arrays import Bools, Floats, Ints
from creditdist.book import resolved
from creditdist.model.definition import Loadings
from creditdist.model.moves import kinds_of
from creditdist.scenarios.case import Case
from creditdist.tables import label_key

_ROUNDING = 1e-9


def on_other_index(own: Case, other: Case, partner: Ints) -> Bools:
    """By obligor of `own`. `partner` is its place in the `other` book, or −1."""
    moved = np.zeros(len(partner), bool)
    if own.model.loadings and other.model.loadings:
        paired = np.flatnonzero((partner >= 0) & own.book.performing)
        old, new = _indexes(own)[paired], _indexes(other)[partner[paired]]
        _, before, after = _on_shared_factors(own.model.loadings, other.model.loadings)
        example, pair = kinds_of(old, new)
        gaps = np.abs(_directions(before[old[example]]) - _directions(after[new[example]]))
        moved[paired] = np.asarray((gaps > _ROUNDING).any(axis=1))[pair]
    return moved


def with_other_index(own: Case, other: Case, partner: Ints, moved: Bools) -> Case:
    """New indexes and factors follow the old ones. The factors' matrix is left as it is."""
    if not (own.model.loadings and other.model.loadings and moved.any()):
        return own
    names, before, after = _on_shared_factors(own.model.loadings, other.model.loadings)
    added, position = np.unique(_indexes(other)[partner[moved]], return_inverse=True)
    index = _indexes(own).copy()
    index[moved] = len(before) + position
    weights = np.vstack([before, after[added]])
    used = weights.any(axis=0) | (np.arange(len(names)) < len(own.factors))
    loadings = Loadings(tuple(names[used]), weights[:, used])
    book = own.book.with_values(**{resolved.INDEX: index})
    return replace(own, book=book, model=replace(own.model, loadings=loadings))


def _indexes(case: Case) -> Ints:
    return np.asarray(case.book.obligor_table[resolved.INDEX])


def _on_shared_factors(old: Loadings, new: Loadings) -> tuple[pd.Index, Floats, Floats]:
    """The factors of both, and each one's weights on them."""
    names = {label_key(name): name for name in old.factors}
    names |= {label_key(name): name for name in new.factors if label_key(name) not in names}
    tables = [np.zeros((len(each.weights), len(names))) for each in (old, new)]
    for table, each in zip(tables, (old, new), strict=True):
        table[:, pd.Index(list(names)).get_indexer(list(map(label_key, each.factors)))] = each.weights
    return pd.Index(list(names.values())), tables[0], tables[1]


def _directions(weights: Floats) -> Floats:
    return np.asarray(weights / np.linalg.norm(weights, axis=1, keepdims=True))
