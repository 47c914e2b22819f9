"""A finished run, opened for further work: its cube, its books and its trials."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import pandas as pd
import xarray as xr

from creditdist.arguments import plain
from creditdist.arrays import Floats, Ints
from creditdist.book.book import Book
from creditdist.book.side_tables import SideTables
from creditdist.errors import Fault, InputError, RunError, suggest
from creditdist.risk.sample import Sample
from creditdist.scenarios.case import Case
from creditdist.simulation.plan import Plan
from creditdist.spec.confidence import chosen_confidence
from creditdist.store.backend import METADATA, Store
from creditdist.store.blocks import StoredSimulation
from creditdist.store.facilities import read_facility_figure, read_facility_figures
from creditdist.store.inputs import protect_inputs, read_side_tables, read_tape, stressed_book
from creditdist.store.kept import Keeper, has_stamp, is_unaltered, run_stamp
from creditdist.store.locking import locked
from creditdist.store.manifest import Manifest
from creditdist.store.opening import check_metadata, finished_store, has_attributes, read_cube, read_dimension
from creditdist.store.source import MARK, StoreSource
from creditdist.version import VERSION


@dataclass(frozen=True)
class StoredRun:
    """All that it gives is of the run that the store held at first: `mark` is that run's identity."""

    store: Store
    mark: bytes | None

    @classmethod
    def of(cls, store: Store) -> "StoredRun":
        return cls(store, store.read_file(MARK))

    @classmethod
    def open(cls, source: StoreSource) -> "StoredRun":
        run = cls.of(store := finished_store(source))
        with run.unreplaced():
            check_metadata(store)
            if not has_attributes(run.cube.attrs, run.manifest.attributes):
                raise store.damaged(METADATA)
            protect_inputs(store)
        return run

    @contextmanager
    def unreplaced(self) -> Iterator[None]:
        """Refuse what was read in this block, or failed to be, if another run has taken the store."""
        try:
            yield
        except Exception:
            self._check_mark()
            raise
        self._check_mark()

    def keeper(self, scenario: str) -> Keeper:
        """For results that rest on that scenario's trials."""
        return Keeper(self.store, self._stamp(scenario), self._held)

    def kept_problem(self, result: xr.Dataset, scenario: str) -> str | None:
        """Why a kept result must not be used. Those of format 1 may have no hashes to judge by."""
        if self.format == 1 and "plan_hash" not in result.attrs:
            return None
        if not is_unaltered(result):
            return "was altered after it was written"
        return None if has_stamp(result, self._stamp(scenario)) else "belongs to another run"

    @property
    def format(self) -> int:
        return int(self.manifest.attributes["format_version"])

    @property
    def other_version(self) -> str | None:
        """The version of creditdist that began the run, unless it is this one."""
        return None if (writer := self.manifest.attributes["creditdist_version"]) == VERSION else str(writer)

    @cached_property
    def cube(self) -> xr.Dataset:
        with self.unreplaced():
            return read_cube(self.store)

    @cached_property
    def manifest(self) -> Manifest:
        with self.unreplaced():
            return Manifest.read(self.store)

    @cached_property
    def tape(self) -> pd.DataFrame:
        """The base case's facilities, with all the tape's columns."""
        with self.unreplaced():
            return read_tape(self.store)

    @cached_property
    def book(self) -> Book:
        return Book.of(self.tape, self._headers)

    @cached_property
    def side_tables(self) -> SideTables | None:
        """None for format 1, which has only their hashes."""
        with self.unreplaced():
            return read_side_tables(self.store) if self.format > 1 else None

    @property
    def scenarios(self) -> list[str]:
        return [scenario.name for scenario in self.manifest.scenarios]

    @property
    def dimensions(self) -> list[str]:
        return list(self.manifest.dimensions)

    def by(self, dimension: str) -> xr.Dataset:
        """The figures by one of `dimensions`."""
        with self.unreplaced():
            return read_dimension(self.store, dimension)

    @property
    def horizons(self) -> xr.Dataset | None:
        """The total figures to each year; None without `model.horizon`."""
        return self.group("horizons") if self.manifest.years else None

    @property
    def migration(self) -> xr.Dataset | None:
        """The expected moves between grades; None without `model.migration`."""
        return self.group("migration") if self.manifest.grades else None

    def group(self, name: str) -> xr.Dataset:
        with self.unreplaced(), self.store.reading(name):
            return self.store.read_group(name).load()

    @property
    def blocks(self) -> int:
        """How many blocks of each scenario count."""
        return int(self.cube["trials"][0]) // self.manifest.schedule.block_size

    def confidence(self, wanted: float | str | None) -> float:
        return chosen_confidence(self.manifest.confidence, wanted)

    def scenario(self, wanted: object) -> str:
        """The name of the one that is `wanted`."""
        if not isinstance(name := plain(wanted), str):
            shown = "an array" if getattr(name, "ndim", 0) else repr(name)
            raise InputError(
                Fault(f"{shown} is not one scenario's name", suggest("", self.scenarios), key="scenario")
            )
        if name not in self.scenarios:
            fix = suggest(name, self.scenarios)
            raise InputError(Fault(f"there is no scenario {name!r}", fix, str(self.store)))
        return name

    def simulation_at(self, index: int) -> StoredSimulation:
        manifest = self.manifest
        return StoredSimulation(
            self.store, index, manifest.simulations[index], manifest.axes, manifest.margins(index)
        )

    def simulation(self, scenario: str) -> StoredSimulation:
        return self.simulation_at(self.manifest.scenarios[self._index(scenario)].simulation)

    def totals(self, scenario: str) -> Sample:
        """The whole book's losses."""
        with self.unreplaced():
            return self.simulation(scenario).totals(self.blocks)

    def plan(self, scenario: str) -> Plan:
        return self.simulation(scenario).plan()

    def case(self, scenario: str) -> Case:
        """The book and model that were simulated."""
        index = self._index(scenario)
        with self.unreplaced():
            book = stressed_book(self.store, self.tape, self._headers, index)
        return Case(scenario, book, self.plan(scenario).model, self.manifest.scenarios[index].mode)

    def facility_figure(self, scenario: str, name: str) -> Floats:
        """One of the group `facilities`' figures, for every row of the tape."""
        with self.unreplaced():
            return read_facility_figure(self.store, self._index(scenario), name)

    def facility_figures(self, scenarios: Sequence[str], name: str, rows: Ints | None = None) -> Floats:
        """The same by scenario, which is quicker than one by one; or just for some rising `rows`."""
        with self.unreplaced():
            return read_facility_figures(self.store, [*map(self._index, scenarios)], name, rows)

    def _stamp(self, scenario: str) -> dict[str, str]:
        return run_stamp(self.simulation(scenario).entry.plan_hash, self.manifest.attributes)

    @contextmanager
    def _held(self) -> Iterator[Store]:
        self._check_mark()
        with locked(self.store, briefly=True) as store:
            self._check_mark()
            yield store

    def _check_mark(self) -> None:
        # In this order: a run that replaces another removes the root first, and writes its own last.
        if not self.store.finished or self.store.read_file(MARK) != self.mark:
            raise RunError(
                f"another run replaced {self.store} while it was being read: give the command again"
            )

    @property
    def _headers(self) -> dict[str, str]:
        return dict(self.manifest.attributes["reconciliation"]["columns"])

    def _index(self, scenario: str) -> int:
        return self.scenarios.index(self.scenario(scenario))
