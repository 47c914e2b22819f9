"""A run's inputs, from its store alone. The tape is resolved already, so no rule is applied to it again."""

from dataclasses import dataclass
from typing import Any

from creditdist.book.side_tables import Matrix, SideTables
from creditdist.protection import Documents
from creditdist.scenarios.base_case import base_case
from creditdist.scenarios.case import Case
from creditdist.spec.faults import validate
from creditdist.spec.run import RunSpec
from creditdist.spec.scenario import BASE
from creditdist.spec.yaml_file import Document
from creditdist.store.inputs import input_documents, input_files
from creditdist.store.stored_run import StoredRun


@dataclass(frozen=True)
class StoredInputs:
    """As a job takes them."""

    spec: RunSpec
    base: Case
    hashes: dict[str, str]
    notes: dict[str, list[str]]
    tables: SideTables
    files: tuple[str, ...]
    documents: Documents
    run_file: dict[str, Any]
    reconciliation: dict[str, Any]

    @classmethod
    def of(cls, run: StoredRun) -> "StoredInputs":
        attributes = run.manifest.attributes
        spec = stored_spec(run)
        tables, notes = _side_tables(run, spec), attributes["notes"][BASE]
        # Each row has its correlation by now, so the table that gave it is not needed.
        model = base_case(run.book, spec.model.model_copy(update={"asset_correlation": 0.0}), tables).model
        return cls(
            spec=spec,
            base=Case(BASE, run.book, model, notes=tuple(notes)),
            hashes=attributes["input_hashes"],
            notes={BASE: notes},
            tables=tables,
            files=tuple(input_files(run.store)),
            documents=input_documents(run.store),
            run_file=attributes["run_file"],
            reconciliation=attributes["reconciliation"],
        )

    def lacking(self, scenario: str) -> list[str]:
        """The tables that the scenario was made from, and that a store of format 1 does not hold."""
        parts = ("factor_correlation", "macro.path", "macro.history")
        keys = (f"scenarios.{scenario}.{part}" for part in parts)
        return [key for key in keys if key in self.hashes and key not in self.tables]


def stored_spec(run: StoredRun) -> RunSpec:
    return validate(RunSpec, Document(run.manifest.attributes["run_file"], str(run.store)), ".")


def _side_tables(run: StoredRun, spec: RunSpec) -> SideTables:
    """Format 1 kept none, but its plans hold the factor matrices, where no `scale` blended them."""
    if run.side_tables is not None:
        return run.side_tables
    hashes = run.manifest.attributes["input_hashes"]
    scenarios = {"model.factor_correlation": BASE} | {
        f"scenarios.{each.name}.factor_correlation": each.name for each in spec.scenarios if each.scale >= 1
    }
    return {
        key: Matrix(
            sha256=hashes[key],
            labels=run.book.factors,
            values=run.plan(name).model.factor_correlation.tolist(),
        )
        for key, name in scenarios.items()
        if key in hashes
    }
