"""Firms' weights on several factors, from tables of returns or prices."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from creditdist.arrays import Ints
from creditdist.calibration.from_tables import columns
from creditdist.calibration.from_tables.results import flag
from creditdist.calibration.from_tables.returns import (
    as_returns,
    factor_table,
    read_labels,
    read_levels,
    shared_dates,
)
from creditdist.calibration.returns import FEWEST_RETURNS, fit_weights, usable_dates
from creditdist.errors import Fault, InputError
from creditdist.tables import label_key
from creditdist.tables.format import Format
from creditdist.tables.reader import Source

# With fewer returns than this for each index, chance alone explains a tenth of a firm's variance.
_RETURNS_PER_INDEX = 10


class WeightTables(NamedTuple):
    """For `model.loadings`, `model.asset_correlation` and `model.factor_correlation`; and with labels, each
    column's mean weight.
    """

    weights: pd.DataFrame
    obligors: pd.DataFrame
    factors: pd.DataFrame
    columns: pd.DataFrame | None


def calibrate_weights(
    equities: Source,
    indices: Source,
    labels: "Source | None" = None,
    *,
    by: Sequence[str] = (),
    prices: bool = False,
    start: str | None = None,
    end: str | None = None,
    format: Format | None = None,
) -> WeightTables:
    """Each firm's weights and R², by multiple regression of its returns, or `prices`, on the indices'.

    With `labels`, a table of `obligor_id` and the columns `by`, a firm is regressed only on the indices that
    its labels name.
    """
    by = list(dict.fromkeys([by] if isinstance(by, str) else by))
    if (labels is None) == bool(by):
        fix = "give both, as in --labels book.csv --by country --by sector, or neither"
        raise InputError(Fault("a table of labels and the names of its columns go together", fix))
    levels, file = read_levels(equities, prices, start, end, format)
    index_levels, index_file = read_levels(indices, prices, start, end, format)
    shared = shared_dates(levels, index_levels, file, index_file)
    returns = as_returns(levels.loc[shared], prices, file)
    index_returns = as_returns(index_levels.loc[shared], prices, index_file)
    firms, factors = returns.columns, index_returns.columns
    chosen, named = np.full((len(firms), len(factors)), labels is None), None
    if labels is not None:
        named = _positions(read_labels(labels, firms, by, format), factors, index_file)
        np.put_along_axis(chosen, named, True, axis=1)
    dates, counts = usable_dates(returns.to_numpy(), index_returns.to_numpy(), chosen).sum(0), chosen.sum(1)
    if (short := dates < FEWEST_RETURNS + counts).any():
        problem = (
            f"too few dates have the returns of a firm and all its indices: {columns.listed(firms[short])}"
        )
        fix = f"give {FEWEST_RETURNS} more dates than indices, or name each firm's own with --labels and --by"
        raise InputError(Fault(problem, fix, file))

    fit = fit_weights(returns, index_returns, chosen)
    firm, factor = np.nonzero(chosen)
    weights = pd.DataFrame(
        {"obligor_id": firms[firm], "factor": factors[factor], "weight": fit.weights[chosen]}
    )
    thin = np.where(dates < _RETURNS_PER_INDEX * counts, "few returns for so many indices", "ok")
    obligors = pd.DataFrame(
        {
            "obligor_id": firms,
            "asset_correlation": fit.r_squared,
            "adjusted_r_squared": fit.adjusted_r_squared,
            "returns": fit.returns,
            "status": np.where(fit.on_boundary, "boundary", thin),
        }
    )
    flag(obligors)
    means = None
    if named is not None:
        # An index that two columns name is shared between them.
        own = np.take_along_axis(fit.weights, named, axis=1) / (named[:, None] == named[..., None]).sum(
            axis=2
        )
        means = pd.DataFrame({"column": by, "mean_weight": own.mean(axis=0)})
    # Weights that offset each other mean what they do only under the matrix that they were fitted on.
    return WeightTables(weights, obligors, factor_table(index_returns, 0.0, index_file), means)


def _positions(labels: pd.DataFrame, factors: pd.Index, file: str) -> Ints:
    """By firm and column: the index that its label names."""
    known = {label_key(name): at for at, name in enumerate(factors)}
    if lacking := [name for name in pd.unique(labels.to_numpy().ravel()) if label_key(name) not in known]:
        raise InputError(
            Fault(f"there is no index for {columns.listed(lacking)}", "give each label a column", file)
        )
    return np.asarray(labels.map(lambda name: known[label_key(name)]), np.int64)
