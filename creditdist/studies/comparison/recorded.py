"""A store of format 1 does not hold a scenario's files, so that scenario cannot be applied again."""

from dataclasses import dataclass

import numpy as np

from creditdist.arrays import Floats, Ints
from creditdist.book.book import OBLIGOR_FIELDS, Book
from creditdist.regulatory.exposure import move_in_proportion
from creditdist.variables import STRESSED_COLUMNS

_HIGHEST = {"pd": 1.0, "lgd": 1.0, "asset_correlation": 0.9999}


@dataclass(frozen=True)
class Recorded:
    """A scenario that is known only by what it did: each column `before` and `after` it, by facility."""

    before: dict[str, Floats]
    after: dict[str, Floats]

    @classmethod
    def of(cls, *books: Book) -> "Recorded":
        """From the base's book and the scenario's."""
        return cls(*({name: book.column(name).to_numpy() for name in STRESSED_COLUMNS} for book in books))

    def mixed(self, other: "Recorded", partner: Ints) -> "Recorded":
        """With the `other`'s record for the rows that have a `partner` in it."""
        return Recorded(
            *(
                {name: np.where(partner >= 0, theirs[name][partner], own[name]) for name in own}
                for own, theirs in ((self.before, other.before), (self.after, other.after))
            )
        )

    def applied(self, book: Book) -> Book:
        """Every figure moves in the same proportion."""
        columns = {}
        for name, after in self.after.items():
            moved = move_in_proportion(after, self.before[name], book.column(name).to_numpy())
            columns[name] = moved = np.minimum(moved, _HIGHEST.get(name, np.inf))
            if name in OBLIGOR_FIELDS:
                columns[name] = np.empty(len(book.obligor_table))
                columns[name][book.obligor] = moved
        return book.with_values(**columns)
