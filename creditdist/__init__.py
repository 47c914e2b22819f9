"""Credit stress testing: a loan tape and scenarios in, stressed economic capital out."""

import importlib
from typing import TYPE_CHECKING, Any

from creditdist.errors import CreditdistWarning, InputError, RunError
from creditdist.version import VERSION

if TYPE_CHECKING:
    from creditdist import charts as charts
    from creditdist.engine.inputs import check, read_inputs
    from creditdist.engine.verifying import verify
    from creditdist.orchestration.running import replay, run
    from creditdist.report.page import write_report
    from creditdist.report.workbook.export import export
    from creditdist.starter.folder import init
    from creditdist.store.opening import open_cube
    from creditdist.studies.analytic import analyse
    from creditdist.studies.capital import capital
    from creditdist.studies.compare import compare
    from creditdist.studies.concentration import concentration
    from creditdist.studies.contributions import contributions
    from creditdist.studies.creditrisk_plus import creditrisk_plus
    from creditdist.studies.full_matrix import simulate_full_matrix
    from creditdist.studies.incremental import incremental_capital, open_desk
    from creditdist.studies.limits import limits
    from creditdist.studies.optimize import optimize
    from creditdist.studies.pricing import price_tranches
    from creditdist.studies.projection import project
    from creditdist.studies.provisions import provision_movement, provisions, provisions_against_irb
    from creditdist.studies.raroc import raroc
    from creditdist.studies.reverse import reverse
    from creditdist.studies.reverse_scale import reverse_scale

__version__ = VERSION
__all__ = [
    "CreditdistWarning",
    "InputError",
    "RunError",
    "analyse",
    "capital",
    "check",
    "compare",
    "concentration",
    "contributions",
    "creditrisk_plus",
    "export",
    "incremental_capital",
    "init",
    "limits",
    "open_cube",
    "open_desk",
    "optimize",
    "price_tranches",
    "project",
    "provision_movement",
    "provisions",
    "provisions_against_irb",
    "raroc",
    "read_inputs",
    "replay",
    "reverse",
    "reverse_scale",
    "run",
    "simulate_full_matrix",
    "verify",
    "write_report",
]

# Loaded on first use, so that `import creditdist` and `creditdist --help` are quick.
_HOMES = {
    "analyse": "studies.analytic",
    "capital": "studies.capital",
    "check": "engine.inputs",
    "compare": "studies.compare",
    "concentration": "studies.concentration",
    "contributions": "studies.contributions",
    "creditrisk_plus": "studies.creditrisk_plus",
    "export": "report.workbook.export",
    "incremental_capital": "studies.incremental",
    "init": "starter.folder",
    "limits": "studies.limits",
    "open_cube": "store.opening",
    "open_desk": "studies.incremental",
    "optimize": "studies.optimize",
    "price_tranches": "studies.pricing",
    "project": "studies.projection",
    "provision_movement": "studies.provisions",
    "provisions": "studies.provisions",
    "provisions_against_irb": "studies.provisions",
    "raroc": "studies.raroc",
    "read_inputs": "engine.inputs",
    "replay": "orchestration.running",
    "reverse": "studies.reverse",
    "reverse_scale": "studies.reverse_scale",
    "run": "orchestration.running",
    "simulate_full_matrix": "studies.full_matrix",
    "verify": "engine.verifying",
    "write_report": "report.page",
}


def __getattr__(name: str) -> Any:
    if name == "charts":
        return importlib.import_module("creditdist.charts")
    if name not in _HOMES:
        raise AttributeError(f"module 'creditdist' has no attribute {name!r}")
    return getattr(importlib.import_module(f"creditdist.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
