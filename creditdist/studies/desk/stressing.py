"""A run's scenario, applied to an excerpt of its book as it was to the whole.

What the whole book decided stays as the run has it: the model, the year of a macro path that the cube uses,
and the weights of `all` in a factor stress.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from creditdist.arrays import Ints
from creditdist.book.book import Book
from creditdist.book.side_tables import SideTables
from creditdist.errors import RunError
from creditdist.model.definition import FactorCondition, LossModel
from creditdist.scenarios.case import Case
from creditdist.scenarios.factor_stress import after_condition, factor_condition
from creditdist.scenarios.files import scenario_tables
from creditdist.scenarios.macro.tape_segments import TapeSegments, tape_segments
from creditdist.scenarios.row_shift import with_shifted_rows
from creditdist.scenarios.scenario import stressed_case
from creditdist.spec.factor_stress import ALL_FACTORS
from creditdist.spec.scenario import BASE, ScenarioSpec
from creditdist.spec.shock import Operation, Shock
from creditdist.store.stored_run import StoredRun
from creditdist.studies.desk.excerpt import NOBODY, Excerpt, Excerpts, largest_rows
from creditdist.studies.desk.layout import Layout
from creditdist.studies.desk.reading import check_unchanged
from creditdist.studies.desk.reweighting import Reweighting
from creditdist.tables import label_key
from creditdist.variables import STRESSED_COLUMNS

# A factor stress reads PDs off a table whose nodes depend on the book, so two books agree only so closely.
ALIKE = 5e-3
# A scenario must move some row, and none of its own shocks need match one of an excerpt.
_IDLE_SHOCK = Shock(lgd=Operation(multiply=1))


class Stress:
    """`model` is the one that the scenario was simulated with."""

    def __init__(
        self, run: StoredRun, layout: Layout, excerpts: Excerpts, name: str, model: LossModel
    ) -> None:
        self._run, self._layout, self._excerpts, self.name, self.model = run, layout, excerpts, name, model
        self.scenario = next((each for each in layout.spec.scenarios if each.name == name), None)
        self._needs_all = False
        if name != BASE and not self._is_reproduced():
            self._needs_all = True
            if not self._is_reproduced():
                raise RunError(
                    f"this version does not get the stored PDs, LGDs and exposures from {name!r},"
                    " so it cannot put a loan through it: run again with --overwrite"
                )

    def apply(self, base: Case) -> Case:
        """`base` is an excerpt's, with any deals. Its model may have more indexes than the run's."""
        start = self._start(base)
        model = replace(start.model, condition=self.model.condition)
        if self.scenario is None:
            return start

        def stress(book: Book) -> Case:
            case = self._shocked(replace(start, book=book))
            return case if self._condition is None else after_condition(case, self._condition)

        case = stress(start.book)
        return replace(
            case if self._condition is None else with_shifted_rows(case, start, stress), model=model
        )

    def prepare(self) -> None:
        _ = self.reweighting

    @cached_property
    def reweighting(self) -> Reweighting | None:
        """None unless a factor stress weighs several factors by their exposure."""
        if self.scenario is None or not (stress := self.scenario.factor_stress):
            return None
        names = [label_key(name) for name in stress.levels]
        factors = [label_key(name) for name in self._excerpts.of(()).base.factors]
        if ALL_FACTORS not in names or ALL_FACTORS in factors or len(factors) == 1:
            return None

        def shocked(obligors: Ints) -> tuple[Case, Ints]:
            excerpt = self._excerpts.of((), alone=obligors)
            return self._shocked(self._start(excerpt.base)), excerpt.obligors

        whole, losses = self._run.case(self.name), self._run.facility_figure(self.name, "expected_loss")
        condition = factor_condition(whole, stress, self.scenario.scale, [])
        return Reweighting.of(whole, losses, condition, names.index(ALL_FACTORS), shocked)

    def context(self, excerpt: Excerpt, rows: Ints) -> Ints:
        """The further obligors of the run's book that decide what the scenario does to those `rows`."""
        book = self._layout.book
        if self._needs_all:
            return np.arange(len(book.obligor_table))
        if not self.fits_segments:
            return NOBODY
        own, whole = self._segments(excerpt.base.book), self._whole_segments
        keys = {tuple(map(label_key, own.labels[code])) for code in np.unique(own.codes[rows])}
        wanted = np.array([tuple(map(label_key, labels)) in keys for labels in whole.labels])
        return np.unique(book.obligor[wanted[whole.codes]])

    def displaced(self, before: Excerpt, after: Excerpt) -> Ints:
        """The obligors, by their places in the run's book, that the deals push out of the largest names."""
        shocks = [shock for shock in self.scenario.shocks if shock.largest] if self.scenario else []
        pairs = zip(*(largest_rows(each.base.book, shocks) for each in (before, after)), strict=True)
        rows = np.concatenate([NOBODY, *(np.setdiff1d(*pair) for pair in pairs)])
        return np.unique(before.obligors[before.base.book.obligor[rows]])

    @property
    def fits_segments(self) -> bool:
        """Whether a table gives each segment's mean rates, which all its rows are then fitted to."""
        return bool(self.scenario and self.scenario.macro and self.scenario.macro.parameters)

    def _start(self, base: Case) -> Case:
        return replace(base, model=replace(self.model, loadings=base.model.loadings, condition=None))

    def _shocked(self, start: Case) -> Case:
        """By all but the factor stress."""
        return stressed_case(start, self._adapted, self._layout.spec, self._tables)

    @cached_property
    def _whole_segments(self) -> TapeSegments:
        return self._segments(self._layout.book)

    def _segments(self, book: Book) -> TapeSegments:
        assert self.scenario and self.scenario.macro
        return tape_segments(book, self.scenario.macro.segment_by, f"scenarios.{self.name}.macro")

    @cached_property
    def _adapted(self) -> ScenarioSpec:
        assert self.scenario is not None
        shocks = [shock.model_copy(update={"optional": True}) for shock in self.scenario.shocks]
        macro = self.scenario.macro
        return self.scenario.model_copy(
            update={
                "shocks": (*shocks, _IDLE_SHOCK) if shocks else (),
                "macro": macro and macro.model_copy(update={"at": (self._first_period(),)}),
                "credit_spreads": {},
                "factor_correlation": None,
                "factor_stress": None,
            }
        )

    def _first_period(self) -> str:
        paths = self._run.group("paths").sel(scenario=self.name)
        in_cube = np.where(paths["in_cube"] == 1, paths["quarter"], np.inf)
        return str(paths["period"].values[in_cube.argmin()])

    @cached_property
    def _tables(self) -> SideTables:
        assert self.scenario is not None
        tables, hashes = self._layout.tables, self._run.manifest.attributes["input_hashes"]
        macro = self.scenario.macro
        files = (
            {f"scenarios.{self.name}.macro.{key}": file for key, file in macro.files.items()} if macro else {}
        )
        if self.fits_segments or files.keys() <= tables.keys():
            return tables
        for key, file in files.items():
            check_unchanged(key, file.path, hashes)
        return {**tables, **scenario_tables([self._adapted])}

    @cached_property
    def _condition(self) -> FactorCondition | None:
        """Of a stress that the PDs stand for. Any other is part of the model."""
        if self.scenario is None or not (stress := self.scenario.factor_stress) or stress.mode != "after":
            return None
        return factor_condition(self._run.case(self.name), stress, self.scenario.scale, [])

    def _is_reproduced(self) -> bool:
        """Whether the witnesses come out as the store has them."""
        excerpt = self._excerpts.of(())
        rows = np.flatnonzero(excerpt.base.book.modelled)[: 1 if self.fits_segments else None]
        rows = np.flatnonzero(np.isin(excerpt.base.book.obligor, excerpt.base.book.obligor[rows]))
        stored = excerpt.rows[rows]
        excerpt = self._excerpts.of((), alone=self.context(excerpt, rows))
        book, rows = self.apply(excerpt.base).book, np.searchsorted(excerpt.rows, stored)
        return all(
            np.allclose(
                book.column(name)[rows], self._run.facility_figure(self.name, name)[stored], ALIKE, 1e-9
            )
            for name in STRESSED_COLUMNS
        )
