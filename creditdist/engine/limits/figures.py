"""The figures that limits bound, by label, from a finished run."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from creditdist.arrays import Floats
from creditdist.book import resolved
from creditdist.book.grouping import Grouping
from creditdist.engine.contributions import Simulated, kept_contributions
from creditdist.engine.expectations import Expectations
from creditdist.engine.limits.labels import SECTOR, column_of, is_of_names, needs_contributions, position_of
from creditdist.errors import OUT_OF_MEMORY, InputError, RunError
from creditdist.spec.confidence import chosen_confidence
from creditdist.spec.risk_limit import CHANGE, Limit
from creditdist.spec.scenario import BASE
from creditdist.storage_errors import StorageError
from creditdist.store.kept import Keeper
from creditdist.store.stored_run import StoredRun
from creditdist.variables import CAPITAL_MODES, FACILITIES


class NoValueError(Exception):
    """Why a run has no value for a limit."""


@dataclass(frozen=True)
class Parts:
    """A figure by label, and the book's total of it. An error is 0 where the figure is not simulated."""

    labels: NDArray[Any]
    values: Floats
    errors: Floats
    total: float
    total_error: float


class Figures:
    """A cube alone gives totals and sectors. `keeper` keeps a scenario's contributions."""

    def __init__(self, source: StoredRun | xr.Dataset, keeper: Callable[[str], Keeper] | None = None) -> None:
        self._run = source if isinstance(source, StoredRun) else None
        self.cube = source.cube if isinstance(source, StoredRun) else source
        self._keeper = keeper
        self._groupings: dict[str, Grouping] = {}
        self._dimensions: dict[str, xr.Dataset] = {}

    def level(self, limit: Limit) -> float:
        return limit.confidence or chosen_confidence(self.cube["confidence"].values)

    def scenarios(self, limit: Limit) -> list[str]:
        """For a limit on capital, `all` leaves out the scenarios whose VaR less EL is not capital."""
        names = limit.scenarios_among([str(name) for name in self.cube["scenario"].values])
        if len(names) == 1 or "economic_capital" not in limit.figure:
            return names
        return [
            n for n, mode in zip(names, self.cube["stress_mode"].values, strict=True) if mode in CAPITAL_MODES
        ]

    def of(self, limit: Limit, scenario: str) -> Parts:
        """Those that the limit bounds. Raises `NoValueError`."""
        try:
            parts = self._whole(limit, scenario) if limit.column is None else self._by_label(limit, scenario)
        except StorageError:
            raise
        except (InputError, RunError) as error:
            raise NoValueError(str(error)) from error
        except MemoryError as error:
            raise NoValueError(OUT_OF_MEMORY) from error
        if (label := limit.only_label) is None:
            return parts
        if (at := position_of(label, parts.labels, str(limit.column))) is None:
            raise NoValueError(f"the tape has no {limit.column} {label!r}")
        return replace(parts, labels=parts.labels[[at]], values=parts.values[[at]], errors=parts.errors[[at]])

    @property
    def _stored(self) -> StoredRun:
        if self._run is None:
            raise NoValueError("a cube alone has figures only by sector")
        return self._run

    def _whole(self, limit: Limit, scenario: str) -> Parts:
        total, error = self._total(limit.figure, scenario, self.level(limit))
        return Parts(np.array([""], object), np.array([total]), np.array([error]), total, error)

    def _total(self, figure: str, scenario: str, level: float) -> tuple[float, float]:
        name = f"total_{figure}" if f"total_{figure}" in self.cube else figure
        values, errors = _select(self.cube, name, scenario, level)
        return float(values.sum()), float(errors.sum())

    def _by_label(self, limit: Limit, scenario: str) -> Parts:
        by, figure = str(limit.column), limit.figure
        column = SECTOR if by == SECTOR else column_of(self._stored.book, limit)
        if column.startswith(resolved.BY) or not figure.endswith(CHANGE):
            labels, values, errors = self._column(limit, figure, column, scenario)
        else:
            after, before = (
                self._column(limit, figure.removesuffix(CHANGE), column, each) for each in (scenario, BASE)
            )
            # Scenarios share their random numbers, so errors taken as independent are on the safe side.
            labels, values = after[0], after[1] - before[1]
            errors = np.hypot(after[2], before[2]) * (scenario != BASE)
        if column != SECTOR and is_of_names(self._stored.book, column):
            loans = self._loans(column)
            values, errors = values / loans, errors / loans
        has_share = not (limit.is_standalone or figure.endswith(CHANGE))
        total = self._total(figure, scenario, self.level(limit)) if has_share else (np.nan, np.nan)
        return Parts(labels, values, errors, *total)

    def _column(
        self, limit: Limit, figure: str, column: str, scenario: str
    ) -> tuple[NDArray[Any], Floats, Floats]:
        level = self.level(limit)
        if column == SECTOR:
            table, dim = self.cube, SECTOR
        elif column.startswith(resolved.BY):
            table = self._dimension(column.removeprefix(resolved.BY))
            (dim,) = (str(each) for each in table["exposure"].dims if each != "scenario")
        elif needs_contributions(limit, column):
            run = self._stored
            keeper, simulated = (self._keeper or run.keeper)(scenario), partial(Simulated.of, run, scenario)
            table, dim = kept_contributions(keeper, scenario, level, column, simulated), "group"
        else:
            grouping = self.grouping(column)
            values = grouping.sum(self._by_facility(figure, scenario))
            return grouping.labels, values, np.zeros_like(values)
        return np.asarray(table[dim].values, object), *_select(table, figure, scenario, level)

    def _by_facility(self, figure: str, scenario: str) -> Floats:
        read, modelled = partial(self._stored.facility_figure, scenario), self._stored.book.modelled
        if figure in FACILITIES:
            return read(figure)
        if figure == "exposure":
            return read("ead") * modelled
        if figure == "defaulted_exposure":
            return read("ead") * ~modelled
        case = self._stored.case(scenario)
        if figure == "defaulted_expected_loss":
            return case.book.uncovered * ~modelled * read("lgd")
        if (values := Expectations.of(case).amounts.get(figure)) is None:
            raise NoValueError(f"the run has no {figure}")
        return values

    def _loans(self, column: str) -> Floats:
        """A pool stands for so many equal borrowers, and a limit on names holds for each of them."""
        book, grouping = self._stored.book, self.grouping(column)
        loans = np.full(len(grouping.labels), np.inf)
        np.minimum.at(loans, grouping.codes, book.column("count").to_numpy(float))
        return loans

    def grouping(self, column: str) -> Grouping:
        if column not in self._groupings:
            self._groupings[column] = Grouping.of(self._stored.book, column)
        return self._groupings[column]

    def _dimension(self, name: str) -> xr.Dataset:
        if name not in self._dimensions:
            self._dimensions[name] = self._stored.by(name)
        return self._dimensions[name]


def _select(table: xr.Dataset, name: str, scenario: str, level: float) -> tuple[Floats, Floats]:
    if name not in table:
        raise NoValueError(f"the run has no {name}")
    place = {"scenario": scenario, "confidence": level}
    place = {dim: label for dim, label in place.items() if dim in table[name].dims}
    for dim, label in place.items():
        if label not in table.indexes[dim]:
            raise NoValueError(f"the run has no {dim} {label!r}")
    values = np.asarray(table[name].sel(place), float)
    errors = np.asarray(table[f"{name}_se"].sel(place), float) if f"{name}_se" in table else 0 * values
    return values, errors
