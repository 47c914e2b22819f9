"""What the loss model is told: the exposures, and how their defaults and recoveries move together."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from creditdist.arrays import Floats, Ints

_BY_OBLIGOR = ("default_prob", "asset_correlation", "factor", "count")
_BY_FACILITY = ("sector", "ead", "lgd", "lgd_k")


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
    # Where these are only some of a book's obligors: about what the others lose in a bad year.
    others_loss: float = 0.0

    def of_obligors(self, obligors: Ints) -> "Exposures":
        """Those obligors in that order, with their facilities and the guarantees among them."""
        number = np.full(len(self.count), -1, np.int32)
        number[obligors] = np.arange(len(obligors))
        own, guarantees = np.flatnonzero(number[self.obligor] >= 0), None
        if (given := self.guarantees) is not None:
            kept = (number[self.obligor[given.facility]] >= 0) & (number[given.guarantor] >= 0)
            if kept.any():
                backer = number[given.guarantor[kept]].astype(np.int64)
                guarantees = Guarantees(
                    np.searchsorted(own, given.facility[kept]), backer, given.amount[kept]
                )
        return replace(
            self,
            **{name: getattr(self, name)[obligors] for name in _BY_OBLIGOR},
            **{name: getattr(self, name)[own] for name in _BY_FACILITY},
            obligor=number[self.obligor[own]].astype(np.int64),
            group=None if self.group is None else self.group[obligors],
            guarantees=guarantees,
            margins=self.margins and replace(self.margins, labels=self.margins.labels[own]),
            grading=self.grading and Grading(*(each[obligors] for each in vars(self.grading).values())),
            terms=self.terms
            and Terms(*(None if each is None else each[own] for each in vars(self.terms).values())),  # type: ignore[arg-type]
        )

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
