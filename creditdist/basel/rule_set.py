"""What a rule set holds. All rates, weights and factors are fractions."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from creditdist.arrays import Bools, Ints

ASSET_CLASSES = ("corporate", "sme", "bank", "sovereign", "hvcre", "mortgage", "qrre", "other_retail")
RETAIL_CLASSES = ("mortgage", "qrre", "other_retail")
COLLATERAL_TYPES = (
    "none",
    "financial",
    "receivables",
    "residential_property",
    "commercial_property",
    "other_physical",
)
# The columns of every table of weights by rating.
RATING_BANDS = ("AAA to AA-", "A+ to A-", "BBB+ to BBB-", "BB+ to BB-", "B+ to B-", "below B-", "unrated")
BANK_GRADES = ("a", "b", "c")
PROJECT_PHASES = ("pre_operational", "operational", "high_quality")
LIENS = ("first", "junior", "none")

# Pairs of the highest loan-to-value of a band, inclusive, and its weight.
LtvBands = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Collateral:
    """How IRB recognises one type of collateral."""

    # The foundation LGD of the secured part, and the floor on a bank's own estimate for that part.
    lgd: float
    lgd_floor: float
    # The exposure that a unit of collateral secures.
    recognised: float
    # Collateral worth less than this share of the exposure is ignored.
    least_cover: float = 0.0


@dataclass(frozen=True)
class IrbRules:
    scaling: float
    large_financial_multiplier: float
    pd_floor: Mapping[str, float]
    transactor_pd_floor: float
    # The advanced approach: floors by asset class, and who may not use it.
    unsecured_lgd_floor: Mapping[str, float]
    ead_floor_share: float
    advanced_for_financials: bool
    advanced_sales_limit: float
    # Otherwise own conversion factors serve all retail items, and all others whose factor is below 100%.
    own_factors_only_revolving: bool
    # The foundation approach.
    senior_lgd: float
    senior_financial_lgd: float
    subordinated_lgd: float
    subordinated_collateral: bool
    collateral: Mapping[str, Collateral]
    foundation_conversion_factors: Mapping[str, float]
    foundation_maturity: float
    repo_maturity: float
    maturity_bounds: tuple[float, float]
    # The highest PD at which a company with no agency rating may guarantee; None if any company may.
    guarantor_pd_limit: float | None


@dataclass(frozen=True)
class StandardisedRules:
    """Risk weights. `None` means that the rule set has no such category."""

    # By rating band.
    sovereign: tuple[float, ...]
    bank: tuple[float, ...]
    short_term_bank: tuple[float, ...]
    corporate: tuple[float, ...]
    # Unrated banks, by grade.
    bank_grades: tuple[float, ...] | None
    short_term_bank_grades: tuple[float, ...] | None
    # Whether claims in local currency and trade letters of credit escape an unrated bank's sovereign floor.
    sovereign_floor_exemptions: bool
    # Unrated project finance, by phase.
    project_finance: tuple[float, ...] | None
    unrated_sme: float
    subordinated: float | None
    retail: float
    transactor: float
    hvcre: float
    mortgage_without_ltv: float
    real_estate: "RealEstateRules | None"
    # Below and from `provision_threshold`.
    defaulted: tuple[float, float]
    provision_threshold: float
    defaulted_mortgage: float
    # The worst rating band in which a company may guarantee.
    worst_guarantor: str


@dataclass(frozen=True)
class RealEstateRules:
    residential: LtvBands
    income_residential: LtvBands
    # These weights cap the counterparty's own.
    commercial_caps: LtvBands
    income_commercial: LtvBands
    income_without_ltv: float
    junior_lien_multiplier: float


@dataclass(frozen=True)
class RuleSet:
    """One version of the rules. `references` gives the paragraph of `source` behind each figure."""

    name: str
    version: str
    source: str
    capital_ratio: float
    # The standardised approach's, by commitment type.
    conversion_factors: Mapping[str, float]
    irb: IrbRules
    standardised: StandardisedRules
    # The floor from 1 January of each year, and the most that it may add while it is phased in.
    output_floor: Mapping[int, float]
    output_floor_cap: float | None
    references: Mapping[str, str]

    def output_floor_in(self, year: int | None) -> float:
        """The output floor in force in `year`; `None` means fully phased in."""
        started = [start for start in self.output_floor if year is None or start <= year]
        return self.output_floor[max(started)] if started else 0.0


def is_of_class(asset_class: Ints, names: Iterable[str]) -> Bools:
    """Which of these positions in `ASSET_CLASSES` are one of `names`."""
    found = np.zeros(np.shape(asset_class), bool)
    for name in names:
        found |= asset_class == ASSET_CLASSES.index(name)
    return found
