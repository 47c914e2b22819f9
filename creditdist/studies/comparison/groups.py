"""The connected groups that last from one run to the next, whatever they are called."""

import numpy as np
import pandas as pd

from creditdist.arrays import Bools, Floats, Ints
from creditdist.book import resolved
from creditdist.book.book import Book
from creditdist.studies.matching import Match


def lasting_groups(first: Book, second: Book, match: Match) -> Ints:
    """For each of the match's obligors: a number for those that are together in both runs, or −1."""
    old, new = _groups(first)[match.owners_before], _groups(second)[match.owners_after]
    return np.where((old >= 0) & (new >= 0), pd.factorize(old * (new.max(initial=0) + 2) + new)[0], -1)


def group_sizes(book: Book, owners: Ints, group: Ints) -> Floats:
    """For each of `owners`, in which an obligor may be repeated: how many of them its group has."""
    if (group < 0).all():
        return np.ones(len(group))
    first = np.unique(owners, return_index=True)[1]
    sizes = np.bincount(group[first] + 1, book.values("count")[owners[first]], group.max() + 2)
    return np.where(group >= 0, sizes[group + 1], 1)


def is_parted(book: Book, owners: Ints, lasting: Ints) -> Bools:
    """Which of `owners` have a partner in this run's groups that they lack in the other's."""
    return np.asarray(group_sizes(book, owners, _groups(book)[owners]) > group_sizes(book, owners, lasting))


def regrouped(book: Book, owners: Ints, lasting: Ints) -> Book:
    """A group's largest lasting part keeps its name, by which a scenario may pick it."""
    kept, codes = lasting >= 0, np.full(len(book.obligor_table), -1)
    _, first, codes[owners[kept]], sizes = np.unique(
        lasting[kept], return_index=True, return_inverse=True, return_counts=True
    )
    names = book.obligor_table[resolved.GROUP].take(owners[kept][first]).astype(str).reset_index(drop=True)
    is_lesser = names.take(np.argsort(-sizes, kind="stable")).duplicated().sort_index()
    names = names.mask(is_lesser, resolved.PREFIX + names.index.astype(str).to_series(index=names.index))
    return book.with_values(**{resolved.GROUP: pd.Categorical.from_codes(codes, names)})


def _groups(book: Book) -> Ints:
    """An obligor in default is in none."""
    if resolved.GROUP not in book.columns:
        return np.full(len(book.obligor_table), -1)
    return np.where(book.performing, book.obligor_table[resolved.GROUP].cat.codes.to_numpy(np.int64), -1)
