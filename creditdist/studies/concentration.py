"""What concentration costs: add-ons to economic capital by name, by sector and by country."""

import math
import os
from collections.abc import Mapping
from typing import TypeAlias

import pandas as pd
import xarray as xr

from creditdist.arguments import by_label
from creditdist.book import resolved
from creditdist.engine.concentration.study import kept_concentration
from creditdist.errors import Fault, InputError, raise_faults
from creditdist.spec.base import parse_number
from creditdist.store.source import StoreSource
from creditdist.store.stored_run import StoredRun
from creditdist.tables import label_key, read_table
from creditdist.tables.reader import Source

Shares: TypeAlias = Mapping[str, float | str] | pd.Series | str | os.PathLike[str] | pd.DataFrame
Benchmark: TypeAlias = Mapping[str, Shares] | pd.Series | pd.DataFrame


def concentration(
    store: StoreSource,
    scenario: str = "base",
    confidence: float | str | None = None,
    *,
    benchmark: Benchmark | None = None,
    split_groups: bool = False,
) -> xr.Dataset:
    """Concentration add-ons to economic capital, and indices of how unevenly exposure is spread.

    Along `source` (`name`, then each column that sets the factors): `add_on`, `add_on_se`, `add_on_share`.
    Along `grouping` (`obligor`, `group`, `sector`, each dimension): `number`, `herfindahl`,
    `effective_number`, `gini`, `largest`, `largest_share`, `top_ten_share`. With them come `economic_capital`
    and `granular_economic_capital`, each with its `_se`, and the attribute `notes`.

    `benchmark` gives a column's shares by label, or a table of them, in place of an even spread. A
    DataFrame or Series may stand alone, if its labels are headed by the column's name.
    `split_groups` simulates the book again without its groups, for `group_add_on`.
    """
    return concentration_of(StoredRun.open(store), scenario, confidence, benchmark, split_groups)


def concentration_of(
    run: StoredRun,
    scenario: str = "base",
    confidence: float | str | None = None,
    benchmark: Benchmark | None = None,
    split_groups: bool = False,
) -> xr.Dataset:
    """Raises `InputError` for a book with no modelled exposure."""
    scenario = run.scenario(scenario)
    shares = {str(column): _normalised(str(column), given) for column, given in _by_column(benchmark).items()}
    if len(set(map(label_key, shares))) < len(shares):
        raise InputError(Fault("a column is named twice", "keep one", key="benchmark"))
    if split_groups and resolved.GROUP not in run.book.columns:
        raise InputError(Fault("the run has no groups", "set `model.groups`, and run again", str(run.store)))
    with run.unreplaced():
        return kept_concentration(run, scenario, run.confidence(confidence), shares, split_groups)


def _by_column(benchmark: Benchmark | None) -> Mapping[str, Shares]:
    if benchmark is None or isinstance(benchmark, Mapping):
        return benchmark or {}
    if isinstance(benchmark, pd.DataFrame) and benchmark.shape[1] == 2:
        return {str(benchmark.columns[0]): benchmark}
    if isinstance(benchmark, pd.DataFrame | pd.Series) and benchmark.index.name is not None:
        return {str(benchmark.index.name): benchmark}
    fix = "give it under the column's name, as in {'sector': shares}"
    raise InputError(Fault("nothing says which column the shares are of", fix, key="benchmark"))


def _normalised(column: str, given: Shares) -> dict[str, float]:
    key = f"benchmark.{column}"
    written = (
        _read(column, given) if isinstance(given, str | os.PathLike | pd.DataFrame) else by_label(given, key)
    )
    shares = {str(label): _number(value) for label, value in written.items()}
    raise_faults(
        Fault(f"{label!r} has the share {value!r}", "give a share or an amount of 0 or more", key=key)
        for label, value in written.items()
        if not 0 <= shares[str(label)] < math.inf
    )
    if len(set(map(label_key, shares)) - {""}) < len(written):
        raise InputError(Fault("a label is empty, or given twice", "give each label once", key=key))
    if not 0 < (total := math.fsum(shares.values())) < math.inf:
        raise InputError(Fault("no label has a share above 0", "give each label's share or amount", key=key))
    return {label: share / total for label, share in shares.items()}


def _number(value: float | str) -> float:
    try:
        return float(parse_number(value))
    except (TypeError, ValueError):
        return math.nan


def _read(column: str, path: Source) -> dict[str, float]:
    table = read_table(path)
    label = table.find("label", (column, "factor", "name"), position=1)
    share = table.find("share", ("weight", "exposure", "amount", "ead"), position=2)
    table.raise_faults()
    assert label and share
    labels, values = table.labels(label), table.numbers(share, percent=True, amounts=True)
    table.refuse(labels.isna(), label, "the label is empty", "name it, or remove the row")
    table.refuse(
        pd.Series(labels).duplicated().to_numpy(), label, "{value} is repeated", "keep one row for it"
    )
    table.refuse(~(values >= 0), share, "{value} is not a share", "give a share or an amount of 0 or more")
    table.raise_faults()
    return dict(zip(labels, values.tolist(), strict=True))
