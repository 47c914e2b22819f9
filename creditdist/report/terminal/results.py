"""All that `run` and `show` print of a finished run."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
import xarray as xr

from creditdist.report.exhibits.path_summaries import path_summaries
from creditdist.report.exhibits.provisions import stored_provisions
from creditdist.report.terminal import print_text
from creditdist.report.terminal.cube_tables import cube_as_dict, print_cube
from creditdist.report.terminal.limit_tables import limits_as_dict, print_limits
from creditdist.report.terminal.migration_tables import print_migration
from creditdist.report.terminal.path_tables import print_paths
from creditdist.report.terminal.provision_tables import ProvisionPrinter, provisions_as_dict
from creditdist.spec.scenario import BASE
from creditdist.store.stored_run import StoredRun


def print_results(
    run: StoredRun,
    cube: xr.Dataset,
    usage: pd.DataFrame | None,
    confidence: float | None = None,
    scenario: str | None = None,
    by: Sequence[str] = (),
) -> None:
    """`by` puts a table for each of those dimensions in the place of the sectors'."""
    print_cube(
        cube, confidence, scenario or BASE, [cube if name == "sector" else run.by(name) for name in by]
    )
    if run.dimensions and not by:
        print_text(f"`creditdist show STORE --by COLUMN` gives the figures by {', '.join(run.dimensions)}.")
    print_migration(run, cube, run.confidence(confidence), scenario or BASE)
    print_paths(run.store, scenario)
    if (provisions := stored_provisions(run)) is not None:
        print_text()
        printer = ProvisionPrinter(provisions.figures, None if scenario == BASE else scenario)
        printer.summary()
        printer.details()
        printer.against_irb(provisions.against_irb())
    if usage is not None:
        print_limits(usage)


def results_as_dict(
    run: StoredRun, cube: xr.Dataset, usage: pd.DataFrame | None, by: Sequence[str] = ()
) -> dict[str, Any]:
    """`by` has each dimension, laid out as the cube is; or only those that are named."""
    names = [name for name in by or run.dimensions if name != "sector"]
    dimensions = {"by": {name: cube_as_dict(run.by(name)) for name in names}} if names else {}
    limits = {} if usage is None else limits_as_dict(usage)
    groups = {"migration": run.migration, "horizons": run.horizons}
    further = {name: cube_as_dict(group) for name, group in groups.items() if group is not None}
    if (provisions := stored_provisions(run)) is not None:
        further["provisions"] = provisions_as_dict(provisions.figures, comparison=provisions.against_irb())
    return cube_as_dict(cube) | {"paths": path_summaries(run.store)} | further | dimensions | limits
