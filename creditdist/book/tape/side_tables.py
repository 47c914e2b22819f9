"""What a run file gives beside the tape: a rating scale, PDs by obligor and exchange rates."""

import os
from collections.abc import Callable, Mapping
from typing import TypeVar, get_args

import numpy as np
import pandas as pd

from creditdist.book.fields import FIELDS, LOOSE_SPELLINGS
from creditdist.book.named_scales import RATING_SCALES
from creditdist.book.side_tables import Lookup
from creditdist.book.tape.tape import Tape
from creditdist.errors import Fault, InputError, suggest
from creditdist.locations import IN_MEMORY
from creditdist.spec.portfolio import ScaleName
from creditdist.spec.table_file import TableFile
from creditdist.tables import Table, TableFormat, label_key, read_rating_scale, read_table
from creditdist.tables.reader import Source

Content = TypeVar("Content")


def read_ratings(tape: Tape) -> Mapping[str, float] | None:
    """Each grade's PD; None if the scale is absent or at fault."""
    given = tape.spec.ratings
    if isinstance(given, str):
        tape.table.notes.append(f"The rating scale {given} is {RATING_SCALES[given].source}.")
        return RATING_SCALES[given].values
    if not isinstance(given, TableFile):
        return None if given is None else _inline(tape, "ratings", given)
    path = given.path if isinstance(given.path, str) and given.path != IN_MEMORY else "."
    if "." not in (name := os.path.basename(path)) and "://" not in path and not os.path.exists(path):
        problem = f"{name!r} is neither a file nor a named scale"
        tape.table.faults.append(Fault(problem, suggest(name, get_args(ScaleName)), key="portfolio.ratings"))
        return None
    return _kept(tape, "ratings", _from_file(tape, "ratings", given, read_rating_scale))


def read_fx(tape: Tape) -> Mapping[str, float] | None:
    given = tape.spec.fx
    if isinstance(given, TableFile):
        return _kept(tape, "fx", _from_file(tape, "fx", given, _fx_table))
    return None if given is None else _inline(tape, "fx", given)


def read_obligor_pds(tape: Tape) -> pd.Series | None:
    """PDs indexed by obligor id."""
    return None if tape.spec.pds is None else _from_file(tape, "pds", tape.spec.pds, _pd_table)


def _from_file(
    tape: Tape, key: str, file: TableFile, read: Callable[[Source, TableFormat], tuple[Content, str]]
) -> Content | None:
    """Read a file, adding its faults to the tape's so that all are reported together."""
    try:
        content, tape.hashes[key] = read(file.path, TableFormat.of(file))
    except InputError as error:
        tape.table.faults.extend(error.faults)
        return None
    return content


def _kept(tape: Tape, key: str, values: dict[str, float] | None) -> dict[str, float] | None:
    if values is not None:
        tape.side_tables[key] = Lookup(sha256=tape.hashes[key], values=values)
    return values


def _inline(tape: Tape, key: str, values: Mapping[str, float]) -> Mapping[str, float]:
    first: dict[str, str] = {}
    for label in values:
        if first.setdefault(label_key(label), label) != label:
            problem = f"{first[label_key(label)]!r} and {label!r} are two spellings of one label"
            tape.table.faults.append(Fault(problem, "keep one of them", key=f"portfolio.{key}"))
    return values


def _fx_table(path: Source, format: TableFormat) -> tuple[dict[str, float], str]:
    table = read_table(path, format)
    currency = table.find("currency", FIELDS["currency"].spellings, position=1)
    rate = table.find("rate", ("fx", "fx rate", "exchange rate"), position=2)
    table.raise_faults()
    assert currency and rate
    names, rates = table.labels(currency), table.numbers(rate)
    _refuse_bad_keys(table, currency, pd.Series(names))
    table.refuse(~(rates > 0), rate, "{value} is not a rate above 0", "give what one unit is worth")
    table.raise_faults()
    return dict(zip(names, rates.tolist(), strict=True)), table.sha256


def _pd_table(path: Source, format: TableFormat) -> tuple[pd.Series, str]:
    table = read_table(path, format)
    obligor = table.find(
        "obligor_id", (*FIELDS["obligor_id"].spellings, *LOOSE_SPELLINGS["obligor_id"]), position=1
    )
    column = table.find("pd", FIELDS["pd"].spellings, position=2)
    table.refuse_unused_units()
    table.raise_faults()
    assert obligor and column
    names, default_probs = table.identifiers(obligor), table.default_probs(column)
    _refuse_bad_keys(table, obligor, names)
    table.refuse(~(default_probs >= 0), column, "{value} is not a PD", "give one from 0 to 1")
    table.raise_faults()
    return pd.Series(default_probs, index=pd.Index(names)), table.sha256


def _refuse_bad_keys(table: Table, header: str, keys: pd.Series) -> None:
    table.refuse(table.empty(header), header, "the cell is empty", "fill it in, or remove the row")
    table.refuse(np.asarray(keys.duplicated()), header, "{value} is repeated", "keep one row for it")
