"""Rows with no exposure that stand for guarantors: those not on the tape, and those outside a selection."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from creditdist.arrays import Bools, Ints
from creditdist.book import resolved
from creditdist.book.book import row_hashes
from creditdist.book.grouping import obligor_names
from creditdist.book.labels import as_text
from creditdist.book.regulatory_fields import REGULATORY_AMOUNTS
from creditdist.book.tape.field_values import relabel

# The fields that a new guarantor takes from its largest guaranteed facility, with the tape's free columns.
_INHERITED = ("sector", "factor", "asset_correlation", "lgd", "lgd_k", "currency", "maturity")
_MOVING = (resolved.GRADE, resolved.MATRIX, resolved.TERM, resolved.COUPON, resolved.AMORTISATION)
_AMOUNTS = (
    "ead",
    "drawn",
    "undrawn",
    "guaranteed",
    *REGULATORY_AMOUNTS,
    resolved.COVER,
    resolved.GUARANTEED,
    resolved.ALLOWANCE,
)


def with_new_guarantors(
    facilities: pd.DataFrame, free: Collection[str], group_column: str | None
) -> pd.DataFrame:
    """The book, and a last row for each guarantor that is numbered beyond its obligors."""
    if resolved.GUARANTOR not in facilities:
        return facilities
    backed = facilities[facilities[resolved.GUARANTOR] > facilities["obligor"].max()]
    if backed.empty:
        return facilities
    if "facility_id" not in facilities:
        facilities = facilities.assign(facility_id="row " + facilities["row"].astype(str))
    if group_column in free and pd.api.types.is_integer_dtype(facilities[group_column]):
        # An empty cell would turn the ids into floats.
        facilities = facilities.assign(**{str(group_column): facilities[group_column].astype(str)})
    inherited = [name for name in _INHERITED if name in backed]
    inherited += [name for name in free if name != group_column]
    inherited += [name for name in backed if name in _MOVING or name.startswith(resolved.VALUE)]
    amount = np.minimum(backed[resolved.GUARANTEED], backed["ead"]).to_numpy()
    models = backed.iloc[_largest(backed, inherited, backed[resolved.GUARANTOR].to_numpy(), amount)]
    added = models[["row", *inherited]].assign(
        obligor=models[resolved.GUARANTOR],
        defaulted=False,
        count=1,
        pd=models["guarantor_pd"],
        asset_class=models["guarantor_class"],
        **_ids(models),
        **{name: 0.0 for name in facilities if _is_amount(name)},
        **{resolved.GUARANTOR: -1, resolved.STAND_IN: True},
    )
    if "guarantor_rating" in models:
        # A new `external_rating` column would hide every other row's `rating`.
        hides = "rating" in facilities and "external_rating" not in facilities
        added[resolved.STAND_IN_RATING if hides else "external_rating"] = models["guarantor_rating"]
    return _stacked(facilities.assign(**{resolved.STAND_IN: False}), added)


def stand_ins(facilities: pd.DataFrame) -> Bools:
    return np.asarray(facilities.get(resolved.STAND_IN, np.zeros(len(facilities), bool)))


def with_only(facilities: pd.DataFrame, chosen: Bools) -> pd.DataFrame:
    """The `chosen` rows, and all other rows of their guarantors, emptied.

    Any row may give a guarantor its rating, or bring a shock to it. The rows keep their index.
    """
    obligor, standing = facilities["obligor"].to_numpy(), np.zeros(len(facilities), bool)
    if guarantees := resolved.GUARANTOR in facilities:
        guarantor = facilities[resolved.GUARANTOR].to_numpy()
        standing = ~chosen & np.isin(obligor, guarantor[chosen])
    kept = chosen | standing
    position = np.cumsum(np.bincount(obligor, kept) > 0) - 1
    part = (
        facilities[kept]
        .drop(columns=resolved.STAND_IN, errors="ignore")
        .assign(obligor=position[obligor[kept]])
    )
    if guarantees:
        part[resolved.GUARANTOR] = np.where(chosen & (guarantor >= 0), position[guarantor], -1)[kept]
    if standing.any():
        part[resolved.STAND_IN] = standing[kept]
        amounts = [name for name in part if _is_amount(name)]
        for name in resolved.visible(amounts):
            part[resolved.OUTSIDE + name] = part[name].where(standing[kept])
        part.loc[standing[kept], amounts] = 0.0
    for name in part.select_dtypes("category"):
        part[name] = part[name].cat.remove_unused_categories()
    return part


def _is_amount(name: str) -> bool:
    return name in _AMOUNTS or name.startswith(resolved.COLLATERAL_SHARE)


def _largest(rows: pd.DataFrame, inherited: list[str], owner: Ints, amount: np.ndarray) -> Ints:
    """The position of each owner's largest row. What the rows hold breaks a tie, and never their order."""
    content = pd.util.hash_pandas_object(rows[inherited], index=False).to_numpy()
    ties = (row_hashes(rows), content, rows["sector"].cat.codes, rows["factor"].cat.codes)
    order = np.lexsort((*ties, -amount, owner))
    return order[np.unique(owner[order], return_index=True)[1]]


def _ids(models: pd.DataFrame) -> dict[str, np.ndarray]:
    unnamed = (
        np.asarray(models["guarantor_id"] == "") if "guarantor_id" in models else np.ones(len(models), bool)
    )
    names = "guarantor of " + obligor_names(models)
    if not unnamed.all():
        names = np.where(unnamed, names, as_text(models["guarantor_id"]))
    if "obligor_id" not in models:
        return {"facility_id": names}
    return {"obligor_id": names, "facility_id": np.where(unnamed, names, "guarantor " + names)}


def _stacked(upper: pd.DataFrame, lower: pd.DataFrame) -> pd.DataFrame:
    """Each column keeps its type. One that a part lacks is empty there."""
    columns = {}
    for name in dict.fromkeys([*upper, *lower]):
        like = (upper if name in upper else lower)[name][:0]
        above, below = (
            part[name] if name in part else like.reindex(range(len(part))) for part in (upper, lower)
        )
        if not isinstance(like.dtype, pd.CategoricalDtype):
            columns[name] = pd.concat([above, below.astype(like.dtype)], ignore_index=True)
        elif above.cat.categories.equals(below.cat.categories):
            columns[name] = pd.concat([above, below], ignore_index=True)
        else:
            first, codes = list(above.cat.categories), below.cat.codes.to_numpy(np.int32)
            codes = np.concatenate([above.cat.codes, np.where(codes < 0, -1, codes + len(first))])
            columns[name] = relabel(codes, [*first, *below.cat.categories])
    return pd.DataFrame(columns, copy=False)
