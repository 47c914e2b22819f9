"""What the loss model is told: the exposures, and how their defaults and recoveries move together."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from creditdist.arrays import Floats, Ints


@dataclass(frozen=True)
class Guarantees:
    """`amount` of each `facility`'s exposure is lost only if the obligor `guarantor` defaults too."""

    facility: Ints
    guarantor: Ints
    amount: Floats


@dataclass(frozen=True)
class Margins:
    """Further ways to split the loss: `labels` by facility and dimension, and how many each dimension has."""

    labels: Ints
    sizes: tuple[int, ...]


@dataclass(frozen=True)
class Grading:
    """By obligor: the `grade` that it starts in, and its `matrix`, as positions in a `Migration`.

    Its row is rescaled to the default probability `row_pd`. A scenario then moves every threshold by `shift`,
    on the normal scale, and sets the default probability.
    """

    grade: Ints
    matrix: Ints
    row_pd: Floats
    shift: Floats


@dataclass(frozen=True)
class Terms:
    """By facility: years to `maturity`, the yearly `coupon` (NaN if unknown), and a place in `AMORTISATIONS`.

    `values`, by facility and grade, are the user's own for each unit of exposure, in place of cash flows.
    `covered` is the share of today's balance that collateral covers.
    """

    maturity: Floats
    coupon: Floats
    amortisation: Ints
    values: Floats | None = None
    covered: Floats | None = None


@dataclass(frozen=True)
class Exposures:
    """The modelled book. An obligor defaults once, and then loses on all of its facilities."""

    # One value for each obligor. A pool is one entry that stands for `count` equal obligors.
    default_prob: Floats
    asset_correlation: Floats
    factor: Ints  # With loadings, an index: a row of their weights.
    count: Ints
    # One value for each facility. `ead` is a pool's total, less collateral; only Beta LGD uses `lgd_k`.
    obligor: Ints
    sector: Ints
    ead: Floats
    lgd: Floats
    lgd_k: Floats
    n_sectors: int
    # By obligor: its group, or −1.
    group: Ints | None = None
    guarantees: Guarantees | None = None
    margins: Margins | None = None
    # Whether `factor` is an index of loadings.
    has_indexes: bool = False
    # Read only under a model with migration; `terms` also under run-off.
    grading: Grading | None = None
    terms: Terms | None = None

    @property
    def unguaranteed(self) -> Floats:
        """By facility: the part of `ead` that its obligor's default alone puts at risk."""
        if self.guarantees is None:
            return self.ead
        guaranteed = np.bincount(self.guarantees.facility, self.guarantees.amount, len(self.ead))
        return np.asarray(np.maximum(self.ead - guaranteed, 0))

    @property
    def amount(self) -> Floats:
        """What one default costs at mean LGD if no guarantor pays, by obligor (for a pool: one member's)."""
        return self.amount_of(self.ead)

    def amount_of(self, ead: Floats) -> Floats:
        return np.bincount(self.obligor, ead * self.lgd, len(self.count)) / self.count


@dataclass(frozen=True)
class BetaLgd:
    """Random LGD with variance m(1 − m)/k, tied to the factor by `copula` unless `kendall_tau` is 0."""

    copula: Literal["clayton", "gaussian"] = "clayton"
    kendall_tau: float = 0.0


@dataclass(frozen=True)
class StochasticCorrelation:
    """Beta asset correlation with standard deviation `sd`, whose normal score has correlation `link` to Y."""

    sd: float
    link: float


@dataclass(frozen=True)
class FactorCondition:
    """What is known of the factors: each row of `indices` weights them into one standard normal index.

    `given` fixes every index at its level. `within` has one index, and keeps it at or below its level.
    """

    mode: Literal["given", "within"]
    indices: Floats
    levels: Floats


@dataclass(frozen=True)
class Loadings:
    """Each row of `weights` mixes the `factors` into one index. Only a row's direction matters."""

    factors: tuple[str, ...]
    weights: Floats


@dataclass(frozen=True)
class Migration:
    """`grades` are the performing ones, best first. `matrices` is by matrix, grade, and grade then default.

    `curves` has zero rates by grade for 1, 2, … years after a valuation, flat beyond the last; it has no
    columns where the book brings its own values. A scenario adds `spread_moves`, by grade, to them.
    """

    grades: tuple[str, ...]
    matrices: Floats
    curves: Floats
    spread_moves: Floats


@dataclass(frozen=True)
class Horizon:
    """With `yearly` draws, the factors follow an AR(1) of this `persistence`. Otherwise one draw decides."""

    years: int = 1
    yearly: bool = False
    persistence: float = 0.0
    run_off: bool = False

    @property
    def draws(self) -> int:
        """How many economies a trial has."""
        return self.years if self.yearly else 1


@dataclass(frozen=True)
class LossModel:
    """The dependence between obligors. `None` means Gaussian, fixed or unconditional, in turn."""

    factor_correlation: Floats
    degrees_of_freedom: float | None = None
    lgd: BetaLgd | None = None
    stochastic_correlation: StochasticCorrelation | None = None
    condition: FactorCondition | None = None
    # Without them, every factor is an index by itself.
    loadings: Loadings | None = None
    # The share of the variance of their own terms that a group's members have in common.
    group_correlation: float = 0.0
    migration: Migration | None = None
    horizon: Horizon = Horizon()

    @property
    def is_one_year_default(self) -> bool:
        """Whether an obligor has just two outcomes. If not, see `moves` and `valuation`."""
        return self.migration is None and self.horizon.years == 1

    @property
    def one_year_default(self) -> "LossModel":
        return replace(self, migration=None, horizon=Horizon())

    @property
    def n_indexes(self) -> int:
        return len(self.factor_correlation if self.loadings is None else self.loadings.weights)
