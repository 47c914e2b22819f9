"""Provisions as labelled arrays: by facility, and summed by any label."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from creditdist.arguments import column_names
from creditdist.arrays import Floats
from creditdist.book.book import Book
from creditdist.book.cross_table import CrossTable
from creditdist.book.grouping import Grouping, grouping_columns
from creditdist.book.labels import as_text
from creditdist.provisioning.loans import Loans
from creditdist.provisioning.losses import Figures
from creditdist.provisioning.opening import opening_provisions
from creditdist.provisioning.staging import NO_LOAN, REASONS, STAGES
from creditdist.spec.provisions import ProvisionsSpec
from creditdist.variables import COORDINATES, PROVISION_SUMS, PROVISIONS, described

_IDS = ("facility_id", "obligor_id")
# What provisions may be summed by, beside the tape's columns. These differ from scenario to scenario.
_OWN_LABELS: dict[str, Sequence[int | str]] = {
    "stage": STAGES,
    "stage_reason": sorted((name for name in REASONS if name != NO_LOAN), key=REASONS.__getitem__),
}


def common_figures(loans: Loans) -> Figures:
    """The variables that no scenario changes."""
    held = opening_provisions(loans.book)
    figures = {"origination_lifetime_pd": loans.origination_lifetime_pd}
    return figures if held is None else figures | {"opening_provisions": held}


def weighted_figures(spec: ProvisionsSpec, scenarios: Sequence[str], losses: Iterable[Floats]) -> Figures:
    """`losses` has each scenario's `ecl`. It is the losses that are weighted, never their inputs."""
    weights = np.array([spec.weight(name) for name in scenarios])
    total = sum(weight * ecl for weight, ecl in zip(weights, losses, strict=True))
    return {"weight": weights, "weighted_ecl": np.asarray(total)}


def by_facility(
    figures: Figures, book: Book, scenarios: Sequence[str], attributes: dict[str, str]
) -> xr.Dataset:
    tape = book.facilities
    labels: dict[str, NDArray[Any]] = {name: as_text(tape[name]) for name in _IDS if name in tape}
    ids = labels["facility_id"] if "facility_id" in labels else Grouping.of(book, "facility").labels
    sectors = np.array(book.sectors, object)[tape["sector"].cat.codes]
    labels = {"facility": ids, "row": tape["row"].to_numpy(), **labels, "sector": sectors}
    # By its usual path, xarray would make a new string of every cell.
    coordinates = {
        name: xr.Variable(("facility",), own, described(name, COORDINATES), fastpath=True)
        for name, own in labels.items()
    }
    variables = {
        name: xr.Variable(each.dims, figures[name], described(name, PROVISIONS), fastpath=True)
        for name, each in PROVISIONS.items()
        if name in figures
    }
    named = ("scenario", np.array(scenarios, object), described("scenario", COORDINATES))
    return xr.Dataset(variables, {"scenario": named, **coordinates}, attributes)


def by_own_label(figures: xr.Dataset, name: str) -> xr.Dataset:
    """Sums by `stage` or `stage_reason`. What no one scenario gives goes by the base's labels."""
    return _summed(figures, {name: _own_groupings(figures, name)})


def by_columns(figures: xr.Dataset, book: Book, by: str | Sequence[str]) -> xr.Dataset:
    """`figures` are by facility. The result has a dimension for each name in `by`."""
    names = column_names(by)
    own = {name: key for name in names if (key := name.strip().casefold().replace(" ", "_")) in _OWN_LABELS}
    others = [name for name in names if name not in own]
    columns = dict(zip(others, grouping_columns(book, others, key="by"), strict=True))
    if not own and list(columns.values()) == ["facility"]:
        return figures
    axes = {}
    for name in names:
        if name in own:
            axes[own[name]] = _own_groupings(figures, own[name])
        else:
            # A tape may have a column named as one of the figures is.
            dimension = (
                f"tape_{name}" if name in (*PROVISION_SUMS, "weight", "scenario", "coverage") else name
            )
            axes[dimension] = [Grouping.of(book, columns[name])] * figures.sizes["scenario"]
    return _summed(figures, axes)


def _own_groupings(figures: xr.Dataset, name: str) -> list[Grouping]:
    labels = pd.Index(_OWN_LABELS[name])
    return [Grouping(labels.get_indexer(own).clip(min=0), labels.to_numpy()) for own in figures[name].values]


def _summed(figures: xr.Dataset, axes: Mapping[str, Sequence[Grouping]]) -> xr.Dataset:
    """`axes` has each dimension's grouping in each scenario."""
    tables = [CrossTable(dict(zip(axes, own, strict=True))) for own in zip(*axes.values(), strict=True)]
    stage, exposure = figures["stage"].values, figures["exposure"].values
    amounts: Mapping[Any, NDArray[Any]] = {
        **{name: each.values for name, each in figures.data_vars.items()},
        "facilities": np.broadcast_to(figures["stage_reason"].values[0] != NO_LOAN, stage.shape),
        **{f"stage_{each}_exposure": exposure * (stage == each) for each in STAGES[1:]},
    }
    variables: dict[str, Any] = {"weight": figures["weight"].variable}
    for name in (name for name in PROVISION_SUMS if name in amounts):
        rows = np.atleast_2d(amounts[name])
        sums = np.array([table.sum(row) for table, row in zip(tables, rows, strict=False)])
        sums = sums.astype(np.int64) if name == "facilities" else sums
        along = (tuple(axes), sums[0]) if amounts[name].ndim == 1 else (("scenario", *axes), sums)
        variables[name] = (*along, described(name, PROVISION_SUMS))
    return xr.Dataset(
        variables, {"scenario": figures["scenario"].variable, **tables[0].coords}, figures.attrs
    )
