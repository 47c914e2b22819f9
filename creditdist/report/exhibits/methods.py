"""Capital under each method that covers the model: the simulation, its challengers and IRB."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from creditdist.errors import InputError, RunError
from creditdist.report.exhibits.optional import left_out_on
from creditdist.store.stored_run import StoredRun
from creditdist.studies.challengers.subject import FromStore
from creditdist.studies.challengers.table import FIGURES, TITLES, MethodTable


@dataclass(frozen=True)
class Methods:
    """One scenario's rows at every level, and by method the reason why it has none."""

    rows: pd.DataFrame
    refused: dict[str, str]


def methods_by_scenario(run: StoredRun, scenarios: Sequence[str]) -> dict[str, Methods]:
    found = {}
    with left_out_on("capital by method is", InputError, RunError):
        subject = FromStore.of(run)
        for case in subject.cases(scenarios):
            table = MethodTable(subject, case, subject.spec.confidence)
            table.add_simulation()
            table.add_asrf()
            table.add_pykhtin()
            table.add_creditrisk_plus()
            table.add_irb()
            rows = table.frame()
            refused = {TITLES[name]: why for name, why in table.problems.items() if name != "asrf"}
            found[case.name] = Methods(rows[rows["method"] != "asrf"], refused)
    return found


def exported(by_scenario: dict[str, Methods]) -> pd.DataFrame:
    """A method that does not cover the model has a row with no figures."""
    parts = []
    for scenario, own in by_scenario.items():
        refused = pd.DataFrame({"method": list(own.refused), "why": list(own.refused.values())})
        parts += [part.assign(scenario=scenario) for part in (titled(own.rows), refused) if len(part)]
    names = ["scenario", "confidence", "method", *FIGURES, "against_simulation", "why", "caution"]
    return pd.concat(parts, ignore_index=True)[names] if parts else pd.DataFrame()


def titled(rows: pd.DataFrame) -> pd.DataFrame:
    caution = rows["out_of_range"].mask(rows["out_of_range"] == "", rows["doubt"])
    return rows.assign(method=rows["method"].map(TITLES), caution=caution)
