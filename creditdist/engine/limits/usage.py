"""How much of each limit a run uses: a row for each limit, scenario and label."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from creditdist.engine.limits.figures import Figures, NoValueError, Parts
from creditdist.spec.risk_limit import Limit
from creditdist.variables import LIMITS

# Of the labels that keep within a limit, the fullest so many have a row. Every breach has one.
MOST_WITHIN = 250
NOISE = 2.0
# Four equal parts keep within a share of 25%, whatever the rounding of their sums.
_ROUNDING = 1e-12


def usage(limits: Sequence[Limit], figures: Figures) -> pd.DataFrame:
    """The columns are `LIMITS`. Within a limit and scenario, the largest figure comes first."""
    tables = [
        limit_usage(position, limit, scenario, figures.level(limit), partial(figures.of, limit, scenario))
        for position, limit in enumerate(limits, 1)
        for scenario in figures.scenarios(limit)
    ]
    return (
        pd.concat(tables, ignore_index=True)[list(LIMITS)] if tables else pd.DataFrame(columns=list(LIMITS))
    )


def limit_usage(
    position: int,
    limit: Limit,
    scenario: str,
    level: float,
    find: Callable[[], Parts],
    most_within: int | None = MOST_WITHIN,
) -> pd.DataFrame:
    """Indexed by position among the parts. What cannot be checked is a breach, so none lapses unseen."""
    try:
        parts, problem = find(), ""
    except NoValueError as error:
        nothing, problem = np.array([np.nan]), str(error)
        parts = Parts(np.array([limit.only_label or ""], object), nothing, nothing, np.nan, np.nan)
    values, (allowed, allowed_error) = parts.values, _allowed(limit, parts)
    unknown = np.isnan(values)
    if not problem and unknown.any():
        problem = "it has no value in this run"
    elif not problem and limit.max_share is not None and np.isnan(allowed):
        unknown, problem = (
            np.ones(len(values), bool),
            "the book's total is not above zero, so it has no shares",
        )
    breached = unknown | (values > allowed + _ROUNDING * abs(allowed))
    order = np.lexsort((-values, ~breached))[: most_within and breached.sum() + most_within]
    values, errors = values[order], parts.errors[order]
    # A part moves with its total, so errors taken as independent are on the safe side.
    noise = NOISE * np.hypot(errors, allowed_error)
    return pd.DataFrame(
        {
            "limit": position,
            "figure": limit.figure,
            "by": limit.column or "",
            "scenario": scenario,
            "confidence": level if limit.has_confidence else np.nan,
            "max": np.nan if limit.max is None else limit.max,
            "max_share": np.nan if limit.max_share is None else limit.max_share,
            "label": parts.labels[order],
            "value": values,
            "value_se": errors,
            "share": values / parts.total if parts.total > 0 and limit.column else np.nan,
            "allowed": allowed,
            "usage": values / allowed if allowed > 0 else np.nan,
            "breached": breached[order],
            "within_noise": np.abs(values - allowed) < noise,
            "problem": np.where(unknown[order], problem, "").astype(object),
            "labels": len(parts.labels),
        },
        order,
    )


def _allowed(limit: Limit, parts: Parts) -> tuple[float, float]:
    """The lower of its bounds as an amount, with its error. NaN if it has none, or a share of nothing."""
    bounds = [] if limit.max is None else [(limit.max, 0.0)]
    if limit.max_share is not None:
        if not (parts.total > 0 or (parts.total == 0 and not parts.values.any())):
            return np.nan, np.nan
        bounds.append((limit.max_share * parts.total, limit.max_share * parts.total_error))
    return min(bounds, default=(np.nan, np.nan))
