"""Gross, Blanco and downturn LGD, and the LGDs that the rules set. All arguments broadcast."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from creditdist.arguments import reads_text
from creditdist.arrays import Bools, Floats, Ints
from creditdist.basel.rule_set import ASSET_CLASSES, COLLATERAL_TYPES, IrbRules

# These classes have one floor, whatever secures them.
_FLAT_FLOOR = np.isin(ASSET_CLASSES, ["sovereign", "mortgage", "qrre"])

# Collateral value over exposure, by collateral type.
Cover = Mapping[str, Floats]


def gross_lgd(loss: ArrayLike, ead: ArrayLike) -> Floats:
    """Loss over the whole exposure (Paudel, eq. 4.1.8); NaN where there is no exposure."""
    return blanco_lgd(loss, ead, 0.0)


def blanco_lgd(loss: ArrayLike, ead: ArrayLike, collateral_value: ArrayLike) -> Floats:
    """Loss over the unsecured part of the exposure (Paudel, 4.1.5); NaN where nothing is unsecured."""
    unsecured = np.asarray(ead, dtype=float) - np.asarray(collateral_value)
    return np.asarray(np.asarray(loss) / np.where(unsecured > 0, unsecured, np.nan))


@reads_text("lgd", "haircut")
def downturn_lgd(lgd: ArrayLike, haircut: float = 0.08) -> Floats:
    """LGD once a downturn has taken `haircut` of the recoveries: by default 0.08 + 0.92 LGD.

    Basel gives no formula. The default is the one that the US agencies proposed in 2006.
    """
    return np.asarray(haircut + (1 - haircut) * np.asarray(lgd, dtype=float))


def foundation_lgd(rules: IrbRules, financial: Bools, subordinated: Bools, cover: Cover) -> Floats:
    """The supervisory LGD (CRE32.10, 32.14). `financial` includes sovereigns."""
    unsecured = np.where(financial, rules.senior_financial_lgd, rules.senior_lgd)
    unsecured = np.where(subordinated, rules.subordinated_lgd, unsecured)
    shares = secured_shares(rules, cover, subordinated)
    secured = sum(share * rules.collateral[name].lgd for name, share in shares.items())
    return np.asarray((1 - sum(shares.values())) * unsecured + secured)


def lgd_floor(rules: IrbRules, asset_class: Ints, cover: Cover) -> Floats:
    """The floor on a bank's own LGD: the secured and unsecured floors, weighted by exposure (CRE32.17)."""
    unsecured = np.array([rules.unsecured_lgd_floor[name] for name in ASSET_CLASSES])[asset_class]
    if not cover:
        return np.asarray(unsecured)
    shares = secured_shares(rules, cover)
    secured = sum(share * rules.collateral[name].lgd_floor for name, share in shares.items())
    return np.where(_FLAT_FLOOR[asset_class], unsecured, (1 - sum(shares.values())) * unsecured + secured)


def secured_shares(rules: IrbRules, cover: Cover, subordinated: Bools | bool = False) -> dict[str, Floats]:
    """The share of the exposure that each type secures. They count in turn, the lowest LGD first.

    Types with a least cover meet it together, on the exposure that the others leave.
    """
    kinds = {name: rules.collateral[name] for name in COLLATERAL_TYPES if name in cover}
    if not rules.subordinated_collateral:
        cover = {name: cover[name] * ((name == "financial") | ~np.asarray(subordinated)) for name in kinds}
    pooled = sum(cover[name] for name, kind in kinds.items() if kind.least_cover)
    shares: dict[str, Floats] = {}
    left = unpooled = np.ones(1)
    for name, kind in kinds.items():
        share = np.minimum(cover[name] * kind.recognised, left)
        shares[name] = np.where(pooled >= kind.least_cover * unpooled, share, 0)
        left = left - shares[name]
        unpooled = unpooled if kind.least_cover else left
    return shares
