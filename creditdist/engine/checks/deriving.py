"""Whether the stressed books, EL, regulatory capital, paths and plans follow from the stored tape."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import xarray as xr

from creditdist.engine.checks.findings import Verification, comparison, near_in_each
from creditdist.engine.checks.provisions import underived_provisions
from creditdist.engine.expectations import Expectations
from creditdist.engine.outline import Outlined
from creditdist.engine.planning import Planner
from creditdist.engine.stored_inputs import StoredInputs
from creditdist.engine.tasks.formulas import formulas_of
from creditdist.engine.tasks.plan import plan_rung
from creditdist.errors import InputError
from creditdist.scenarios.case import Case
from creditdist.scenarios.macro.paths import joined_paths
from creditdist.scenarios.scenario import stressed_case
from creditdist.simulation.plan import Plan
from creditdist.store.manifest import Scenario
from creditdist.store.plans import plan_arrays
from creditdist.store.provenance import is_from_here
from creditdist.store.stored_run import StoredRun
from creditdist.variables import STRESSED_COLUMNS

# A plan's other parts rest on a pilot, a sort or an eigenvector, which last digits can change wholly.
_NOT_TUNED = ("model.", "seed", "block_size", "points", "n_sectors")
_MOST_NAMED = 5


class Derivation:
    """Another version's rules and tuning may since have been corrected, so what it wrote may differ."""

    def __init__(self, run: StoredRun, found: Verification) -> None:
        self._run, self._found = run, found
        self._agree = comparison(run.manifest.attributes, near_in_each, found)
        # Scenarios or simulations, by what was not compared and why.
        self._excused: dict[tuple[str, str], list[str]] = defaultdict(list)

    def check(self) -> None:
        with self._refusable("the run file", "all scenarios"):
            self._check_scenarios(inputs := StoredInputs.of(self._run))
            for name, wrong in underived_provisions(self._run, inputs, self._agree):
                self._differs("the provisions", name, wrong)
            self._found.derived = True
        for (what, why), names in self._excused.items():
            distinct = list(dict.fromkeys(names))
            more = f" and {len(distinct) - _MOST_NAMED:,} more" * (len(distinct) > _MOST_NAMED)
            self._found.not_compared.append(f"{what} of {', '.join(distinct[:_MOST_NAMED])}{more}: {why}")

    def _check_scenarios(self, inputs: StoredInputs) -> None:
        manifest, paths = self._run.manifest, []
        planner, base_plan = Planner.with_base(inputs.spec, manifest.schedule, inputs.base)
        for index, stored in enumerate(manifest.scenarios):
            case, own = self._case(inputs, index, stored), Outlined.of(stored, manifest)
            self._check_expected_loss(case)
            with self._refusable("the regulatory capital", repr(case.name)):
                self._check_formulas(inputs, case, own, stored)
                if case.paths is not None:
                    paths.append((case.name, case.paths))
            self._check_plan(own.simulation, planner.plan(case.exposures, case.model) if index else base_plan)
            for label, number in (own.rungs or {}).items():
                self._check_plan(number, plan_rung(planner, case, label)[0])
        if paths:
            self._check_paths(joined_paths(paths))

    def _case(self, inputs: StoredInputs, index: int, stored: Scenario) -> Case:
        """As the scenario leaves the tape; or else as it is stored, so that the rest is still checked."""
        name = stored.name
        if index == 0:
            return inputs.base
        if inputs.lacking(name):
            self._excused["the stress and paths", "format 1 does not hold the tables"].append(repr(name))
        else:
            with self._refusable("the stress", repr(name)):
                case = stressed_case(
                    inputs.base, inputs.spec.scenarios[index - 1], inputs.spec, inputs.tables
                )
                wrong = [
                    f"facilities/{column}"
                    for column in STRESSED_COLUMNS
                    if not self._agree(self._run.facility_figure(name, column), case.facilities[column])
                ]
                if not wrong:
                    return case
                self._differs("the stress", name, wrong)
        return replace(self._run.case(name), probability=float(self._run.cube["stress_probability"][index]))

    def _check_expected_loss(self, case: Case) -> None:
        """Its formula is the model's own, and the same in every version."""
        if not self._agree(
            self._run.facility_figure(case.name, "expected_loss"),
            Expectations.of(case).amounts["expected_loss"],
        ):
            self._found.problems.append(
                f"facilities/expected_loss of {case.name!r} is not what the tape gives"
            )

    def _check_formulas(self, inputs: StoredInputs, case: Case, own: Outlined, stored: Scenario) -> None:
        figures, computed = formulas_of(case, inputs.base, inputs.spec.regulation, own)
        wrong = [
            f"facilities/{name}"
            for name, values in figures.items()
            if name != "expected_loss"
            and self._run.store.has(f"facilities/{name}")
            and not self._agree(self._run.facility_figure(case.name, name), values)
        ]
        wrong += [
            f"the cube's {name}"
            for name, values in computed.scenario.figures.items()
            if name in stored.figures and not self._agree(stored.figures[name], values)
        ]
        wrong += [
            f"by/{dimension}/{name}"
            for dimension, figures in stored.by.items()
            for name, values in figures.items()
            if not self._agree(values, computed.scenario.by[dimension][name])
        ]
        wrong += [
            f"horizons/{name}"
            for name, values in stored.by_year.items()
            if not self._agree(values, computed.scenario.by_year[name])
        ]
        if not self._agree(stored.expected_exposure, computed.scenario.expected_exposure):
            wrong.append("migration/expected_exposure")
        if not self._agree(*([rung.amount for rung in each.bridge] for each in (stored, computed.scenario))):
            wrong.append("the bridge's first steps")
        self._differs("the regulatory capital", case.name, wrong)

    def _check_plan(self, number: int, plan: Plan) -> None:
        simulation = self._run.simulation_at(number)
        origin, name = simulation.entry.origin or self._run.manifest.attributes, simulation.entry.name
        agree = comparison(origin, near_in_each, self._found)
        stored, anew = plan_arrays(simulation.plan()), plan_arrays(plan)
        wrong = [key for key in stored | anew if not agree(stored.get(key), anew.get(key))]
        if (
            self._run.other_version
            or is_from_here(origin)
            or any(key.startswith(_NOT_TUNED) for key in wrong)
        ):
            self._differs("the plan", name, ["the plan"] if wrong else [])
        elif wrong:
            self._excused["the tuning", "it was done on another CPU type or with other libraries"].append(
                repr(name)
            )

    def _check_paths(self, anew: xr.Dataset) -> None:
        stored = self._run.store.read_group("paths").load()
        stored = stored.sel({dim: anew[dim] for dim in ("period", "segment") if dim in anew.dims})
        for name in anew["scenario"].values:
            own, then = anew.sel(scenario=name), stored.sel(scenario=name)
            wrong = [
                f"paths/{key}"
                for key in then.data_vars
                if key in own and not self._agree(then[key], own[key])
            ]
            self._differs("the paths", str(name), wrong)

    def _differs(self, what: str, name: str, parts: list[str]) -> None:
        if self._run.other_version is None:
            self._found.problems += [f"{part} of {name!r} is not what the tape gives" for part in parts]
        elif parts:
            why = f"creditdist {self._run.other_version} had other rules or tuning than this version"
            self._excused[what, why].append(repr(name))

    @contextmanager
    def _refusable(self, what: str, names: str) -> Iterator[None]:
        """This version may refuse an input that another took."""
        try:
            yield
        except InputError as error:
            if self._run.other_version is None:
                self._found.problems.append(f"{what} of {names} cannot be derived: {error}")
            else:
                self._excused[what, f"this version refuses its input ({error})"].append(names)
