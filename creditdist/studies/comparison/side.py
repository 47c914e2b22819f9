"""One of the two runs: its stored figures, and those that formulas give for another tape of its obligors."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from creditdist.arrays import Bools, Floats
from creditdist.engine.stored_inputs import StoredInputs
from creditdist.errors import Fault, InputError
from creditdist.model.definition import LossModel
from creditdist.model.expected_loss import expected_losses
from creditdist.provisioning.loans import Loans
from creditdist.provisioning.losses import credit_losses
from creditdist.regulatory.capital import regulatory_capital
from creditdist.scenarios.base_case import asset_correlations, lgd_spreads
from creditdist.scenarios.case import Case
from creditdist.scenarios.factor_matrix import factor_matrix
from creditdist.scenarios.outlook import outlook_of
from creditdist.scenarios.scenario import stressed_case
from creditdist.store.provisions import read_provision
from creditdist.store.stored_run import StoredRun
from creditdist.studies.comparison.copying import emptied
from creditdist.studies.comparison.recorded import Recorded
from creditdist.studies.comparison.settings import scenario_of, weights_of

# By name, and by facility.
Figures = dict[str, Floats]
# An obligor's mean correlation is rounded.
_ROUNDING = 1e-11


@dataclass(frozen=True)
class Side:
    """An exact run `borrows_hybrid` from the other, so that its stops are as quick to simulate."""

    run: StoredRun
    scenario: str
    with_provisions: bool
    borrows_hybrid: bool

    @cached_property
    def inputs(self) -> StoredInputs:
        return StoredInputs.of(self.run)

    @cached_property
    def case(self) -> Case:
        """As it was simulated."""
        return self.run.case(self.scenario)

    @cached_property
    def stored(self) -> Figures:
        run, book = self.run, self.case.book
        figures = {"exposure": book.values("ead") * book.modelled}
        for name in ("expected_loss", "regulatory_capital"):
            figures[name] = run.facility_figure(self.scenario, name)
        if self.with_provisions:
            with run.unreplaced():
                figures["ecl"] = read_provision(run.store, "ecl", run.scenarios.index(self.scenario))
                figures["weighted_ecl"] = read_provision(run.store, "weighted_ecl")
        return figures

    @property
    def replays(self) -> bool:
        """Whether its own tape, worked out again, is sure to give its stored figures."""
        return self.run.other_version is None and not self.borrows_hybrid

    @property
    def lacks_tables(self) -> bool:
        """Whether its scenario cannot be applied again."""
        return bool(self.inputs.lacking(self.scenario))

    def base(self, inputs: StoredInputs) -> Case:
        """Their base case, with the correlations and LGD spreads that the run file gives that tape."""
        case, spec = inputs.base, inputs.spec.model
        for name, (follows, given) in self._following.items():
            now = _RULES[name](inputs)
            moves = follows & (np.abs(now - given) > _ROUNDING)
            if moves.any():
                book = case.book.with_values(**{name: np.where(moves, now, case.book.values(name))})
                case = replace(case, book=book)
        if case.factors != self.inputs.base.factors:
            repair, key = spec.invalid_factor_correlation == "nearest", "model.factor_correlation"
            matrix = factor_matrix(spec.factor_correlation, case.factors, repair, inputs.tables, key)
            case = replace(case, model=replace(case.model, factor_correlation=matrix.values))
        return case

    def stressed(self, inputs: StoredInputs, base: Case, absent: Bools, recorded: Recorded | None) -> Case:
        """A shock may add to any exposure, so the `absent` rows are emptied again."""
        if (scenario := scenario_of(inputs.spec, self.scenario)) is None:
            return base
        if recorded is not None:
            case = replace(base, book=recorded.applied(base.book), model=self._recorded_model(base))
        elif lacking := inputs.lacking(self.scenario):
            raise InputError(Fault("a store of format 1 does not hold it", "run that again", key=lacking[0]))
        else:
            case = stressed_case(base, scenario, inputs.spec, inputs.tables)
        return replace(case, book=emptied(case.book, absent)) if absent.any() else case

    def figures(self, inputs: StoredInputs, base: Case, case: Case) -> Figures:
        book, spec = case.book, inputs.spec
        figures = {
            "exposure": book.values("ead") * book.modelled,
            "expected_loss": np.zeros(len(book.obligor)),
        }
        figures["expected_loss"][book.modelled] = expected_losses(case.exposures, case.model)
        capital = regulatory_capital(case.facilities, spec.regulation, base.facilities)
        figures["regulatory_capital"] = capital.regulatory_capital
        if self.with_provisions and spec.provisions:
            loans, weights = Loans.of(base.book, spec.provisions, inputs.tables), weights_of(spec)
            outlooks = (
                (name, outlook_of(base, scenario_of(spec, name), spec, inputs.tables))
                for name in dict.fromkeys([self.scenario, *weights])
            )
            losses = {name: credit_losses(loans, outlook)["ecl"] for name, outlook in outlooks}
            figures["ecl"] = losses[self.scenario]
            figures["weighted_ecl"] = np.sum(
                [share * losses[name] for name, share in weights.items()], axis=0
            )
        return figures

    def _recorded_model(self, base: Case) -> LossModel:
        own = scenario_of(self.inputs.spec, self.scenario)
        if own and own.factor_correlation is None and own.factor_stress is None:
            return base.model
        if base.factors != self.case.factors:
            problem = "a store of format 1 holds its scenario only for its own factors"
            raise InputError(Fault(problem, "run that again"))
        return self.case.model

    @cached_property
    def _following(self) -> dict[str, tuple[Bools, Floats]]:
        """By column: where it is what the run file gives, and not the tape's own; and those values."""
        found, inputs = {}, self.inputs
        for name, rule in _RULES.items():
            is_lost = f"model.{name}" in inputs.hashes and f"model.{name}" not in inputs.tables
            # The run file need give no value for rows that have their own.
            with suppress(InputError):
                if not is_lost:
                    given = rule(inputs)
                    found[name] = np.abs(inputs.base.book.values(name) - given) <= _ROUNDING, given
        return found


def _given_correlations(inputs: StoredInputs) -> Floats:
    book = inputs.base.book.with_values(asset_correlation=np.nan)
    return asset_correlations(book, inputs.spec.model, inputs.tables, [])


def _given_spreads(inputs: StoredInputs) -> Floats:
    rows = inputs.base.book.facility_table[["sector"]].assign(lgd_k=np.nan, defaulted=~inputs.base.modelled)
    return lgd_spreads(rows, inputs.spec.model, [])


_RULES: dict[str, Callable[[StoredInputs], Floats]] = {
    "asset_correlation": _given_correlations,
    "lgd_k": _given_spreads,
}
