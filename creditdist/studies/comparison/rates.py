"""The first run's book at the second run's exchange rates."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from creditdist.arrays import Bools
from creditdist.book import resolved
from creditdist.book.book import Book
from creditdist.book.side_tables import Lookup
from creditdist.book.tape.collateral_table import KEY as COLLATERAL_KEY
from creditdist.book.tape.field_values import look_up
from creditdist.engine.stored_inputs import StoredInputs
from creditdist.regulatory.rows import Rows
from creditdist.scenarios.fx import AMOUNTS
from creditdist.spec.table_file import TableFile
from creditdist.studies.comparison.copying import Copier
from creditdist.tables import label_key

# Format 1 has a file's rates only in its reconciliation, to ten digits.
_RECORDED, _ROUNDING = re.compile(r"(.*) converted at (\S+)", re.DOTALL), 2e-9


def converted(
    own: StoredInputs, other: StoredInputs, copier: Copier, collateral: list[str]
) -> tuple[StoredInputs, Bools]:
    """Also the rows that move. `collateral` names the columns that describe it."""
    old, new, book = _rates(own), _rates(other), own.base.book
    moves = {key: new[key] / old[key] for key in old.keys() & new.keys()}
    moves = {key: move for key, move in moves.items() if abs(move - 1) > _ROUNDING}
    if not moves:
        return own, np.zeros(len(book.obligor), bool)
    move = np.nan_to_num(look_up(book.facility_table["currency"].array, moves), nan=1.0)
    # A loan that leaves a currency does not follow its rate: its new amount is a change in exposure.
    move = np.where(copier.differs(book, "currency"), 1.0, move)
    book, rows = _scaled(book, move, copier), move != 1
    # A piece's own currency is not stored. If the table is the same, all that moved it is a rate.
    if own.hashes.get(COLLATERAL_KEY) == other.hashes.get(COLLATERAL_KEY):
        foreign = Rows(book.facility_table).flags(resolved.FOREIGN_COLLATERAL)
        for name in collateral:
            changed = foreign & copier.differs(book, name)
            book, rows = copier.copied(book, name, changed), rows | changed
    # A scenario may set a rate, so it must know where that starts.
    spec = own.spec.model_copy(update={"portfolio": own.spec.portfolio.model_copy(update={"fx": old | new})})
    return replace(own, spec=spec, base=replace(own.base, book=book)), rows


def _scaled(book: Book, move: np.ndarray, copier: Copier) -> Book:
    """An amount that then differs from the second run's only by rounding takes that."""
    own, later = Rows(book.facility_table), Rows(copier.goal.facility_table)
    amounts = {}
    for name in (name for name in AMOUNTS if name in own):
        moved, goal = own.numbers(name) * move, later.numbers(name)[copier.rows]
        near = (copier.rows >= 0) & (move != 1) & np.isclose(moved, goal, rtol=_ROUNDING, atol=0)
        amounts[name] = np.where(near, goal, moved)
    return book.with_values(**amounts)


def _rates(run: StoredInputs) -> dict[str, float]:
    """By the currency's key."""
    given, table = run.spec.portfolio.fx, run.tables.get("fx")
    rates: Mapping[str, float]
    if not isinstance(given, TableFile):
        rates = given or {}
    elif isinstance(table, Lookup):
        rates = table.values
    else:
        records = (_RECORDED.fullmatch(rule["action"]) for rule in run.reconciliation["rules"])
        rates = {found[1]: float(found[2]) for found in records if found}
    return {label_key(name): rate for name, rate in rates.items()}
