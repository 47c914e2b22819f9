"""Risk weights of the standardised approach (CRE20) and of Basel I."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from creditdist.arrays import Bools, Floats, Ints, either
from creditdist.basel.ratings import UNRATED
from creditdist.basel.rule_set import (
    ASSET_CLASSES,
    COLLATERAL_TYPES,
    RATING_BANDS,
    RealEstateRules,
    StandardisedRules,
    is_of_class,
)
from creditdist.basel.rules import BASEL1_WEIGHTS

# A ratio of two amounts that should lie on a band's edge may miss it by a rounding error.
_EDGE = 1e-12


@dataclass(frozen=True)
class Liens:
    """The loans that have no first lien. A junior one is `recognised` as regulatory real estate, or not."""

    junior: Bools
    unsecured: Bools
    recognised: bool


@dataclass(frozen=True)
class Claims:
    """What decides a standardised weight, for each row. Labels are positions in the rule set's lists."""

    asset_class: Ints
    rating_band: Ints
    # −1 and NaN where unknown.
    bank_grade: Ints
    ltv: Floats
    collateral_type: Ints
    sme: Bools
    short_term: Bools
    subordinated: Bools
    transactor: Bools
    income_producing: Bools
    defaulted: Bools
    # Of the outstanding loan.
    provision_share: Floats
    # The rest are None where the run does not read them.
    liens: Liens | None = None
    # −1 for rows that finance no project.
    project_phase: Ints | None = None
    # The band of a bank's sovereign; −1 where the floor does not apply.
    sovereign_band: Ints | None = None

    def of_class(self, *names: str) -> Bools:
        return is_of_class(self._class_codes, names)

    @cached_property
    def _class_codes(self) -> Ints:
        return np.asarray(self.asset_class, np.int8)

    def secured_by(self, collateral_type: str) -> Bools:
        """Loans to companies and people whose collateral is of this type."""
        secured = self.collateral_type == COLLATERAL_TYPES.index(collateral_type)
        return np.asarray(secured & self.of_class("corporate", "sme", "other_retail"))


def standardised_weight(rules: StandardisedRules, claims: Claims) -> Floats:
    """Each row's risk weight, which applies to its exposure net of specific provisions."""
    weight = _counterparty_weight(rules, claims)
    home_loan = claims.of_class("mortgage")
    if rules.real_estate is not None:
        home_loan = home_loan | claims.secured_by("residential_property")
        commercial = claims.secured_by("commercial_property")
        if claims.liens is not None:
            home_loan, commercial = home_loan & ~claims.liens.unsecured, commercial & ~claims.liens.unsecured
        if home_loan.any() or commercial.any():
            weight = _real_estate_weight(rules.real_estate, claims, home_loan, commercial, weight)
        home_loan &= ~claims.income_producing
    if rules.project_finance is not None and claims.project_phase is not None:
        project = claims.project_phase >= 0
        band, by_phase = (
            claims.rating_band[project],
            np.take(rules.project_finance, claims.project_phase[project]),
        )
        weight[project] = np.where(band == UNRATED, by_phase, np.take(rules.corporate, band))
        home_loan &= ~project
    if rules.subordinated is not None:
        weight[claims.subordinated & claims.of_class("corporate", "sme", "bank")] = rules.subordinated
    if not claims.defaulted.any():
        return weight
    provided = claims.provision_share >= rules.provision_threshold - _EDGE
    in_default = np.where(home_loan, rules.defaulted_mortgage, np.take(rules.defaulted, provided.astype(int)))
    return np.where(claims.defaulted, in_default, weight)


def is_rated_to_guarantee(rules: StandardisedRules, rating_band: Ints) -> Bools:
    """Whether a company's rating makes it an eligible guarantor."""
    return rating_band <= RATING_BANDS.index(rules.worst_guarantor)


def basel1_weight(asset_class: Ints, oecd: Bools, maturity: Floats) -> Floats:
    """The 1988 weights. Outside the OECD, only claims on banks due within a year stay below 100%."""
    weight = np.array([BASEL1_WEIGHTS[name] for name in ASSET_CLASSES])[asset_class]
    sovereign, bank = (asset_class == ASSET_CLASSES.index(name) for name in ("sovereign", "bank"))
    return either(~oecd & (sovereign | (bank & (maturity > 1))), BASEL1_WEIGHTS["corporate"], weight)


def _counterparty_weight(rules: StandardisedRules, claims: Claims) -> Floats:
    by_class: dict[str, float | tuple[float, ...]] = {
        "corporate": rules.corporate,
        "sme": rules.corporate,
        "bank": rules.bank,
        "sovereign": rules.sovereign,
        "hvcre": rules.hvcre,
        "mortgage": rules.mortgage_without_ltv,
        "qrre": rules.retail,
        "other_retail": rules.retail,
    }
    table = np.array([np.broadcast_to(by_class[name], UNRATED + 1) for name in ASSET_CLASSES])
    weight: Floats = table.take(claims.asset_class * table.shape[1] + claims.rating_band)
    unrated, bank = claims.rating_band == UNRATED, claims.of_class("bank")
    weight[claims.sme & unrated] = rules.unrated_sme
    weight[claims.transactor & claims.of_class("qrre", "other_retail")] = rules.transactor
    short = bank & claims.short_term
    weight[short] = np.take(rules.short_term_bank, claims.rating_band[short])
    for term, by_grade in ((bank & ~short, rules.bank_grades), (short, rules.short_term_bank_grades)):
        if by_grade is not None:
            graded = term & unrated & (claims.bank_grade >= 0)
            weight[graded] = np.take(by_grade, claims.bank_grade[graded])
    if claims.sovereign_band is not None:
        floored = bank & unrated & (claims.sovereign_band >= 0)
        weight[floored] = np.maximum(
            weight[floored], np.take(rules.sovereign, claims.sovereign_band[floored])
        )
    return weight


def _real_estate_weight(
    rules: RealEstateRules, claims: Claims, residential: Bools, commercial: Bools, counterparty: Floats
) -> Floats:
    """The whole-loan weights. Without a loan-to-value, a loan is "other real estate" (CRE20.89)."""
    income, liens = claims.income_producing, claims.liens
    regulatory = ~np.isnan(claims.ltv)
    if liens is not None and not liens.recognised:
        regulatory &= ~liens.junior
    weight = np.where((residential | commercial) & income, rules.income_without_ltv, counterparty)
    for rows, bands, capped in (
        (residential & ~income & regulatory, rules.residential, False),
        (residential & income & regulatory, rules.income_residential, False),
        (commercial & income & regulatory, rules.income_commercial, False),
        (commercial & ~income & regulatory, rules.commercial_caps, True),
    ):
        edges, weights = np.array(bands).T
        band, as_other = np.searchsorted(edges, claims.ltv[rows] - _EDGE), weight[rows]
        by_ltv = np.minimum(weights[band], as_other) if capped else weights[band]
        if liens is not None:
            raised = np.minimum(rules.junior_lien_multiplier * by_ltv, as_other)
            by_ltv = np.where(liens.junior[rows] & (band > 0), raised, by_ltv)
        weight[rows] = by_ltv
    return weight
