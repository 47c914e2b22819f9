"""The macro scenarios' projections, without a simulation."""

import xarray as xr

from creditdist.engine.inputs import checked_cases, load_inputs
from creditdist.errors import Fault, InputError
from creditdist.scenarios.macro.paths import joined_paths
from creditdist.spec.load import SpecSource


def project(spec: SpecSource) -> xr.Dataset:
    """Losses and capital by period in each of a run's macro scenarios: what its store holds as `paths`."""
    inputs = load_inputs(spec)
    cases = checked_cases(inputs, inputs.spec.scenarios)
    paths = [(case.name, case.paths) for case in cases if case.paths is not None]
    if not paths:
        raise InputError(
            Fault("the run has no macro scenario", "give one a `macro` section", key="scenarios")
        )
    return joined_paths(paths)
