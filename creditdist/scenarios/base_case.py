"""The unstressed case: a book, with the run file's model laid over it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from creditdist.arrays import Bools, Floats
from creditdist.book.book import Book
from creditdist.book.side_tables import ByObligor, Lookup, SideTables, Weights, table_at
from creditdist.errors import Fault, InputError, collecting, suggest
from creditdist.grades import match_grades
from creditdist.model.definition import BetaLgd, Loadings, LossModel, StochasticCorrelation
from creditdist.regulatory.capital import basel_correlations
from creditdist.scenarios.case import Case
from creditdist.scenarios.factor_matrix import factor_matrix
from creditdist.scenarios.loadings.indexes import index_book
from creditdist.scenarios.loadings.weights import (
    KEY,
    borrowers,
    counted,
    find_obligors,
    weights_from_columns,
    weights_from_table,
)
from creditdist.scenarios.migration_model import (
    check_size,
    doubt_mitigation,
    doubt_values,
    horizon_of,
    migration_of,
)
from creditdist.spec.model import ModelSpec
from creditdist.spec.scenario import BASE
from creditdist.spec.table_file import TableFile
from creditdist.tables import label_key

DEFAULT_LGD_K = 4.0
# In a mapping by sector, the key for every sector that is not named.
_OTHER_SECTORS = "default"


def base_case(book: Book, spec: ModelSpec, tables: SideTables) -> Case:
    notes: list[str] = []
    with collecting() as attempt:
        with attempt():
            correlation = asset_correlations(book, spec, tables, notes)
        with attempt():
            lgd_k = lgd_spreads(book.facilities, spec, notes)
        with attempt():
            book, matrix, loadings = _factors(book, spec, tables, notes)
    lgd, stochastic = spec.lgd, spec.stochastic_correlation
    link = BetaLgd("gaussian" if lgd.copula == "gaussian" else "clayton", lgd.kendall_tau or 0.0)
    model = LossModel(
        factor_correlation=matrix,
        degrees_of_freedom=spec.degrees_of_freedom,
        lgd=link if lgd.distribution == "beta" else None,
        stochastic_correlation=StochasticCorrelation(stochastic.sd, stochastic.link) if stochastic else None,
        loadings=loadings,
        group_correlation=spec.groups.correlation if spec.groups else 0.0,
        migration=migration_of(spec, tables, notes),
        horizon=horizon_of(spec),
    )
    book = book.with_values(asset_correlation=correlation, lgd_k=lgd_k)
    check_size(book, model)
    doubt_values(book, model, notes)
    doubt_mitigation(book, model, notes)
    return Case(BASE, book, model, notes=tuple(notes))


def check_correlation_spread(case: Case) -> None:
    """A Beta with mean ρ has a standard deviation below √(ρ(1 − ρ))."""
    if (stochastic := case.model.stochastic_correlation) is None:
        return
    correlation = case.book.column("asset_correlation").to_numpy()
    room = np.where(case.modelled, np.sqrt(correlation * (1 - correlation)), np.inf)
    if stochastic.sd < room.min():
        return
    worst = int(room.argmin())
    problem = (
        f"in {case.name!r}, an sd of {stochastic.sd:g} is too large for the asset correlation of"
        f" {int((room <= stochastic.sd).sum()):,} rows, such as {correlation[worst]:.4g} in the tape's row"
        f" {case.facilities['row'].iloc[worst]}"
    )
    fix = f"use an sd below {room[worst]:.4g}" if room[worst] else "give those rows a correlation above 0"
    raise InputError(Fault(problem, fix, key="model.stochastic_correlation.sd"))


def _factors(
    book: Book, spec: ModelSpec, tables: SideTables, notes: list[str]
) -> tuple[Book, Floats, Loadings | None]:
    """The factors' correlation; and with loadings, the indexes and the book that is placed on them."""
    if spec.loadings is None or not book.performing.any():
        weights = None
    elif isinstance(spec.loadings, TableFile):
        weights = weights_from_table(book, table_at(tables, KEY, Weights), notes)
    else:
        weights = weights_from_columns(book, spec.loadings, notes)
    # A book wholly in default has no weights, and its sectors need not be in the loadings' matrix.
    setting = 1.0 if spec.loadings and weights is None else spec.factor_correlation
    repair, factors = (
        spec.invalid_factor_correlation == "nearest",
        weights.factors if weights else book.factors,
    )
    matrix = factor_matrix(setting, factors, repair, tables, "model.factor_correlation")
    notes += matrix.notes
    if weights is None:
        return book, matrix.values, None
    book, loadings = index_book(book, weights, matrix.values, notes)
    return book, matrix.values, loadings


def asset_correlations(book: Book, spec: ModelSpec, tables: SideTables, notes: list[str]) -> Floats:
    """By obligor."""
    facilities = book.facilities
    own = facilities["asset_correlation"].to_numpy()
    setting, key = spec.asset_correlation, "model.asset_correlation"
    needed = np.isnan(own) & ~facilities["defaulted"].to_numpy()
    if isinstance(setting, TableFile) and isinstance(table := tables[key], ByObligor):
        values = _by_obligor(book, table, needed, key, notes)
    elif isinstance(setting, TableFile):
        by_group = table_at(tables, key, Lookup).values
        column = _grouping_column(facilities, by_group)
        if column is None and list(map(label_key, by_group)) == ["all"]:
            by_group = {_OTHER_SECTORS: next(iter(by_group.values()))}
        values = _by_label(facilities[column or "sector"], by_group, needed, key, notes)
    elif isinstance(setting, dict):
        values = _by_label(facilities["sector"], setting, needed, key, notes)
    else:
        values = basel_correlations(facilities) if setting == "basel" else np.full(len(own), setting)
    return _obligor_means(book, np.where(np.isnan(own), values, own), notes)


def _by_obligor(book: Book, table: ByObligor, needed: Bools, key: str, notes: list[str]) -> Floats:
    """By facility. An obligor that the file lacks takes its `default` row, or else Basel's correlation."""
    by_id = dict(table.values)
    otherwise = by_id.pop(_OTHER_SECTORS, np.nan)
    found = find_obligors(book, list(by_id), table.file, key, notes)
    values = np.full(len(book.obligor_table), np.nan)
    values[found[found >= 0]] = np.array(list(by_id.values()))[found >= 0]
    lacking = np.isnan(values) & (np.bincount(book.obligor, needed) > 0)
    added = borrowers(book) != np.arange(len(values))
    for whose, own in (("", lacking & ~added), ("the guarantor of ", lacking & added)):
        if np.isnan(otherwise) and own.any():
            notes.append(
                f"{key} lacks {whose}{counted(book, own)}: Basel's correlation is used. For another, add a"
                f" row `{_OTHER_SECTORS}`"
            )
    fallback = basel_correlations(book.facilities) if np.isnan(otherwise) else otherwise
    return np.where(np.isnan(values)[book.obligor], fallback, values[book.obligor])


def _grouping_column(facilities: pd.DataFrame, by_group: Mapping[str, float]) -> str | None:
    """The tape column whose labels a table of estimates uses."""
    keys = set(map(label_key, by_group))
    columns = (name for name in ("sector", "rating", "factor") if name in facilities)
    for name in columns:
        labels = facilities[name].cat.categories
        if keys & set(map(label_key, labels)) or (name == "rating" and any(match_grades(labels, by_group))):
            return name
    return None


def lgd_spreads(facilities: pd.DataFrame, spec: ModelSpec, notes: list[str]) -> Floats:
    own = facilities["lgd_k"].to_numpy()
    setting = spec.lgd.k or DEFAULT_LGD_K
    if isinstance(setting, dict):
        needed = np.isnan(own) & ~facilities["defaulted"].to_numpy()
        return np.where(
            np.isnan(own), _by_label(facilities["sector"], setting, needed, "model.lgd.k", notes), own
        )
    return np.where(np.isnan(own), setting, own)


def _by_label(
    labels: pd.Series, values: Mapping[str, float], needed: Bools, key: str, notes: list[str]
) -> Floats:
    """Each row's value by its label. Only the `needed` rows must have one."""
    by_key = {label_key(label): value for label, value in values.items()}
    if len(by_key) < len(values):
        raise InputError(Fault("two names are spellings of one label", "keep one of them", key=key))
    names = list(labels.cat.categories)
    if labels.name == "rating":
        names = [grade or name for grade, name in zip(match_grades(names, values), names, strict=True)]
    otherwise = by_key.get(_OTHER_SECTORS, np.nan)
    result = np.array([*(by_key.get(label_key(name), otherwise) for name in names), otherwise])[
        labels.cat.codes
    ]
    known = {_OTHER_SECTORS, *map(label_key, names)}
    unused = [label for label in values if label_key(label) not in known]
    if missing := sorted(map(str, set(labels[needed & np.isnan(result)]))):
        hint = f"; {unused[0]!r} is not on the tape, {suggest(unused[0], names)}" if unused else ""
        problem = f"there is no value for the {labels.name} {', '.join(map(repr, missing[:20]))}"
        raise InputError(Fault(problem, f"give one for each, or one under `{_OTHER_SECTORS}`{hint}", key=key))
    if unused:
        notes.append(f"{key} names {', '.join(map(repr, unused))}, which no row has as its {labels.name}")
    return np.asarray(result)


def _obligor_means(book: Book, values: Floats, notes: list[str]) -> Floats:
    """Where an obligor's facilities differ, by sector or asset class, their mean by exposure."""
    obligor, ead = book.obligor, book.values("ead")
    shared = np.empty(len(book.obligor_table))
    shared[obligor] = values
    differs = np.bincount(obligor, np.abs(values - shared[obligor])) > 0
    if not differs.any():
        return shared
    weight = np.where(np.bincount(obligor, ead)[obligor] > 0, ead, 1.0)
    mean = np.bincount(obligor, weight * values) / np.bincount(obligor, weight)
    notes.append(
        f"{differs.sum():,} obligors have facilities with different asset correlations,"
        " and take their mean by exposure"
    )
    return np.where(differs, mean.round(12), shared)
