"""From macro paths to a segment's factor."""

import numpy as np
import pandas as pd
from scipy import special

from creditdist.arrays import Floats
from creditdist.errors import Fault, InputError
from creditdist.spec.satellite import Driver, Segment


def driver_values(driver: Driver, macro: pd.DataFrame) -> pd.Series:
    """The driver in each of the consecutive quarters of `macro`; NaN where it reaches a missing value."""
    series = macro[driver.variable] - (0 if driver.minus is None else macro[driver.minus])
    if driver.transform == "growth":
        if (series <= 0).any():
            problem = f"{driver.label} needs a level above 0, and the data has {series.min():g}"
            fix = (
                "give an index or a price, or use `change` or `mean`; in a run file,"
                f" `given_as: {{{driver.variable}: FORM}}` converts a growth rate"
            )
            raise InputError(Fault(problem, fix))
        series = 100 * np.log(series).diff(driver.over)
    elif driver.transform == "change":
        series = series.diff(driver.over)
    elif driver.transform == "mean":
        series = series.rolling(driver.over).mean()
    return series.shift(driver.lag)


def segment_probit(segment: Segment, drivers: Floats) -> Floats:
    """Φ⁻¹ of the segment's fitted rate. `drivers` has a row for each term."""
    return np.asarray(segment.intercept + np.array([term.coefficient for term in segment.terms]) @ drivers)


def segment_factor(segment: Segment, probit: Floats) -> Floats:
    """The factor level at which a book with the segment's long-run rate has its fitted rate.

    This inverts rate = Φ((Φ⁻¹(long-run rate) − √ρ Y) / √(1 − ρ)).
    """
    centred = special.ndtri(segment.long_run_rate) - np.sqrt(1 - segment.correlation) * probit
    return np.asarray(centred / np.sqrt(segment.correlation))
