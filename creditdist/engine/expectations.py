"""All that a case is expected to do: its losses by facility and by year, and its moves between grades."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from creditdist.arrays import Floats
from creditdist.engine.distrust import loss_by_size
from creditdist.model.expected_loss import expected_losses
from creditdist.model.expected_path import expected_path
from creditdist.scenarios.case import Case


@dataclass(frozen=True)
class Expectations:
    """`amounts` are by row of the tape, under the cube's names. The rest are as in a `Scenario`."""

    amounts: dict[str, Floats]
    by_year: dict[str, list[float]]
    expected_exposure: list[list[float]]
    loss_by_size: list[tuple[float, float]]

    @classmethod
    def of(cls, case: Case) -> "Expectations":
        exposures, model = case.exposures, case.model

        def on_tape(values: Floats) -> Floats:
            rows = np.zeros(len(case.modelled))
            rows[case.modelled] = values
            return rows

        if model.is_one_year_default:
            losses = expected_losses(exposures, model)
            by_year = {"total_expected_loss": [float(losses.sum())]}
            return cls({"expected_loss": on_tape(losses)}, by_year, [], loss_by_size(exposures, losses))
        path = expected_path(exposures, model)
        amounts = {"expected_loss": on_tape(path.default + path.migration)}
        by_year = {"total_expected_loss": (path.default_by_year + path.migration_by_year).tolist()}
        kind, moves = path.kind[exposures.obligor], []
        if model.migration and exposures.grading:
            amounts["migration_expected_loss"] = on_tape(path.migration)
            by_year["total_migration_expected_loss"] = path.migration_by_year.tolist()
            ead = np.bincount(kind, case.book.values("ead")[case.modelled], len(path.ends))
            grade, grades = np.empty(len(ead), np.int64), len(model.migration.grades)
            grade[path.kind] = exposures.grading.grade
            by_grade = sparse.csc_array((ead, grade, np.arange(len(ead) + 1)), (grades, len(ead)))
            moves = (by_grade @ path.ends).tolist()
        # Premiums and run-off change what a default costs.
        defaulting = exposures.ead * path.ends[:, -1][kind]
        rate = np.divide(path.default, defaulting, np.zeros(len(defaulting)), where=defaulting > 0)
        sized = replace(exposures, lgd=np.clip(rate, 0, exposures.lgd))
        return cls(amounts, by_year, moves, loss_by_size(sized, path.default))
