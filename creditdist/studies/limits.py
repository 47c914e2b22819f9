"""How much of its limits a finished run uses."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import xarray as xr

from creditdist.engine.limits.faults import check_limits
from creditdist.engine.limits.figures import Figures
from creditdist.engine.limits.kept import as_dataset, kept_usage
from creditdist.engine.limits.usage import usage
from creditdist.spec.faults import validate
from creditdist.spec.in_memory import with_held_tables
from creditdist.spec.risk_limit import Limit
from creditdist.spec.run import RunSpec
from creditdist.spec.yaml_file import Document
from creditdist.store.source import StoreSource
from creditdist.store.stored_run import StoredRun


def limits(
    store: StoreSource, limits: Sequence[Mapping[str, Any] | Limit] | pd.DataFrame | None = None
) -> xr.Dataset:
    """The usage of the run file's limits, or of other `limits`, written as a run file has them or as a table.

    The dimension `check` has an entry for each limit, scenario and label: its `value` with `value_se`, the
    amount `allowed`, their ratio `usage`, and whether it is `breached`. `.to_dataframe()` gives a table.
    """
    run = StoredRun.open(store)
    if limits is None:
        return as_dataset(kept_usage(run))
    spec = validate(
        RunSpec, Document(run.manifest.attributes["run_file"] | with_held_tables({"limits": limits})), "."
    )
    check_limits(spec.limits, spec, run.book)
    with run.unreplaced():
        return as_dataset(usage(spec.limits, Figures(run)))
