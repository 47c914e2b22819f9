"""Amounts whose header or sign names one currency, on rows that are in another."""

import numpy as np
import pandas as pd

from creditdist.arrays import Bools
from creditdist.book.tape.tape import Tape
from creditdist.tables import label_key
from creditdist.tables.currencies import are_at_odds
from creditdist.tables.headers import header_currency


def row_currencies(tape: Tape) -> pd.Categorical:
    """From the `currency` field, or else from the exposure's header."""
    if (currencies := tape.fields.get("currency")) is not None:
        return currencies
    code = header_currency(tape.headers.get("ead") or tape.headers.get("drawn", ""))
    return pd.Categorical.from_codes(np.full(len(tape), 0 if code else -1), [code] if code else [])


def in_other_currency(tape: Tape, header: str, currencies: pd.Categorical) -> Bools:
    """Which of `currencies` are not the one that `header` names, if it names one."""
    code = header_currency(header, map(label_key, tape.fx or ()))
    # With no rates, the one currency may go by any name, such as Euro.
    known = (header_currency(name) or (tape.fx and label_key(name)) for name in currencies.categories)
    differs = [bool(code and own and own != code) for own in known]
    return np.asarray(np.array([*differs, False])[currencies.codes])


def refuse_other_currency(tape: Tape, name: str, rows: Bools) -> None:
    if header := tape.headers.get(name):
        tape.refuse(
            rows & in_other_currency(tape, header, row_currencies(tape)),
            name,
            "the header names a currency that is not this row's",
            "give each amount in its row's currency, under a header that names none",
        )


def doubt_converted(tape: Tape, name: str) -> None:
    if (header := tape.headers.get(name)) is None:
        return
    rows = in_other_currency(tape, header, row_currencies(tape)) & (tape.numbers(name) > 0) & tape.kept
    if rows.any():
        tape.warnings.append(
            f"{header!r} names a currency, but is converted from each row's own (first in row "
            f"{tape.table.rows[rows][0]}). If all amounts are converted already, remove `portfolio.fx` and "
            "set `portfolio.columns: {currency: null}`."
        )


def doubt_signs(tape: Tape, name: str) -> None:
    """Only a doubt, since a spreadsheet's format may put one sign on a whole column."""
    if (header := tape.headers.get(name)) is None or not tape.table.currencies.get(header):
        return
    signs, currencies = tape.table.currency_signs(header), row_currencies(tape)
    differs = np.zeros((len(signs.categories), len(currencies.categories) + 1), bool)
    for at, sign in enumerate(signs.categories):
        differs[at, :-1] = [bool(sign) and are_at_odds(sign, own) for own in currencies.categories]
    if (rows := differs[signs.codes, currencies.codes] & tape.kept).any():
        first = int(rows.argmax())
        tape.warnings.append(
            f"In {header!r}, {rows.sum():,} amounts have the sign of one currency and are converted from "
            f"another: row {tape.table.rows[first]} says {signs[first]}, and is taken as {currencies[first]}."
        )
