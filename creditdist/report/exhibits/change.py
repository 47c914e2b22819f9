"""The change since an earlier run, by cause."""

import warnings
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from creditdist.errors import CreditdistWarning, Fault, InputError
from creditdist.store.source import StoreSource
from creditdist.store.stored_run import StoredRun
from creditdist.studies.compare import compared
from creditdist.studies.comparison.result import shown_steps
from creditdist.studies.comparison.steps import STEPS


class Change:
    """From the run `against` to `run`, in one scenario. It is worked out on first use."""

    def __init__(self, against: StoreSource, run: StoredRun, scenario: str, confidence: float) -> None:
        self.last, self._run = StoredRun.open(against), run
        self.scenario, self.confidence = scenario, confidence
        if confidence not in (levels := self.last.manifest.confidence):
            shared = sorted(set(levels) & set(run.manifest.confidence))
            fix = f"set the confidence to one of {shared}" if shared else "run it again with that level"
            problem = f"the earlier run has no confidence level {confidence}"
            raise InputError(Fault(problem, fix, str(self.last.store)))

    @property
    def figures(self) -> xr.Dataset:
        return self._compared[0]

    @property
    def doubts(self) -> list[str]:
        """The comparison's warnings."""
        return self._compared[1]

    @property
    def held(self) -> list[float]:
        """The provisions on each run's tape. Empty unless both tapes have them."""
        books = [run.book for run in (self.last, self._run)]
        if not all("provisions" in book.columns for book in books):
            return []
        return [float(np.nansum(book.values("provisions"))) for book in books]

    def walk(self, figure: str) -> pd.DataFrame:
        """The first run, each step and the second, with `capital_after` it and a step's `capital_change`."""
        result, steps = self.figures, shown_steps(self.figures)
        ends, changes = result[f"total_{figure}"].values, result[f"{figure}_change"].sel(step=steps).values
        first, second = "Last run", "This run"
        if (dates := result.attrs.get("as_of")) and dates[0] != dates[1]:
            first, second = f"{first}, {dates[0]}", f"{second}, {dates[1]}"
        table = {
            "cause": ["", *steps, ""],
            "step": [first, *(STEPS[step] for step in steps), second],
            "capital_after": [ends[0], *(ends[0] + np.cumsum(changes)), ends[1]],
            "capital_change": [np.nan, *changes, np.nan],
        }
        if (errors := result.get(f"total_{figure}_se")) is not None:
            table["capital_after_se"] = [errors.values[0], *[np.nan] * len(steps), errors.values[1]]
            table["capital_change_se"] = [
                np.nan,
                *result[f"{figure}_change_se"].sel(step=steps).values,
                np.nan,
            ]
        return pd.DataFrame(table)

    @cached_property
    def _compared(self) -> tuple[xr.Dataset, list[str]]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", CreditdistWarning)
            result = compared(self.last, self._run, self.scenario, self.confidence)
        for each in caught:
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
        return result, [str(each.message) for each in caught if each.category is CreditdistWarning]
