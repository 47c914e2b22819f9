"""Provisions as labelled arrays: by facility, and summed by any label."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from creditdist.arrays import Floats, Ints
from creditdist.book.book import Book
from creditdist.book.grouping import Grouping, grouping_column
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
    labels = pd.Index(_OWN_LABELS[name])
    codes = [labels.get_indexer(own).clip(min=0) for own in figures[name].values]
    return _summed(figures, name, labels.to_numpy(), codes)


def by_column(figures: xr.Dataset, book: Book, by: str) -> xr.Dataset:
    """`figures` are by facility. The result has a dimension named `by`."""
    if (own := by.strip().casefold().replace(" ", "_")) in _OWN_LABELS:
        return by_own_label(figures, own)
    if (column := grouping_column(book, by, key="by")) == "facility":
        return figures
    grouping = Grouping.of(book, column)
    # A tape may have a column named as one of the figures is.
    dimension = f"tape_{by}" if by in (*PROVISION_SUMS, "weight", "scenario", "coverage") else by
    return _summed(figures, dimension, grouping.labels, [grouping.codes] * figures.sizes["scenario"])


def _summed(figures: xr.Dataset, dimension: str, labels: NDArray[Any], codes: Sequence[Ints]) -> xr.Dataset:
    stage, exposure = figures["stage"].values, figures["exposure"].values
    amounts: Mapping[Any, NDArray[Any]] = {
        **{name: each.values for name, each in figures.data_vars.items()},
        "facilities": np.broadcast_to(figures["stage_reason"].values[0] != NO_LOAN, stage.shape),
        **{f"stage_{each}_exposure": exposure * (stage == each) for each in STAGES[1:]},
    }
    variables: dict[str, Any] = {"weight": figures["weight"].variable}
    for name in (name for name in PROVISION_SUMS if name in amounts):
        rows = np.atleast_2d(amounts[name])
        sums = np.array([np.bincount(own, row, len(labels)) for own, row in zip(codes, rows, strict=False)])
        sums = sums.astype(np.int64) if name == "facilities" else sums
        along = ((dimension,), sums[0]) if amounts[name].ndim == 1 else (("scenario", dimension), sums)
        variables[name] = (*along, described(name, PROVISION_SUMS))
    return xr.Dataset(variables, {"scenario": figures["scenario"].variable, dimension: labels}, figures.attrs)
