"""CreditRisk+ on one book: its loss distribution, and the figures that are read from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from creditdist.analytic.coverage import Feature, as_one_year, require_covered
from creditdist.analytic.creditriskplus.bands import Bands, exact_unit, fine_unit, round_unit, workbook_unit
from creditdist.analytic.creditriskplus.risks import Risks
from creditdist.analytic.creditriskplus.sectors import SectorRules, Sectors
from creditdist.analytic.creditriskplus.transform import Transform
from creditdist.analytic.distribution import LossDistribution
from creditdist.arrays import Floats
from creditdist.errors import Fault, InputError
from creditdist.model.definition import Exposures, LossModel

METHOD = "CreditRisk+"
# Steps of the distribution, and those times the sectors: about half a gigabyte, and half a minute.
_MOST_STEPS, _MOST_WORK = 2**23, 2**29
# The unit is refined until it is at most this share of each VaR, as far as about two seconds' work allows.
FINE_SHARE, _REFINING_WORK = 1e-3, 2**25
# The fewest standard deviations that a distribution spans.
_LEAST_SPAN = 15


@dataclass(frozen=True)
class Solution:
    """`certain` is by obligor: the loss of one whose PD is 1, which is no Poisson event.

    With `workbook`, the official workbook's conventions hold.
    """

    risks: Risks
    sectors: Sectors
    bands: Bands
    transform: Transform
    distribution: LossDistribution
    certain: Floats
    workbook: bool

    @property
    def expected_loss(self) -> float:
        return float(self.risks.expected_loss.sum() + self.certain.sum())

    @property
    def standard_deviation(self) -> float:
        """Without what banding adds, but for the workbook's."""
        return math.sqrt(_variance(self.risks, self.sectors) + self.workbook * self.bands.added_variance)

    @property
    def banding_error(self) -> float:
        """The share by which banding raises the standard deviation."""
        return math.sqrt(1 + self.bands.added_variance / _variance(self.risks, self.sectors)) - 1

    def coarsest(self, levels: Sequence[float]) -> tuple[float, float]:
        """The largest share that the unit has of the VaR at any of these levels, and that level.

        A VaR of 0 is exact, unless banding has rounded some defaults down to no loss.
        """
        law, is_rounded_away = self.distribution, bool((self.bands.step == 0).any())
        losses = ((law.value_at_risk(level), level) for level in levels)
        shares = ((law.unit / loss if loss else float(is_rounded_away), level) for loss, level in losses)
        return max(shares) if law.discretised else (0.0, levels[0])

    def value_at_risk(self, confidence: float) -> float:
        """The workbook interpolates between the two losses on either side of the level."""
        law = self.distribution
        loss = law.value_at_risk(confidence)
        if not self.workbook or loss == law.losses[0]:
            return loss
        through, below = law.cdf(loss), law.cdf(loss - law.unit / 2)
        return loss - law.unit * (through - confidence) / (through - below)

    def expected_shortfall(self, confidence: float) -> float:
        return self.distribution.expected_shortfall(confidence)


def solve(
    exposures: Exposures,
    model: LossModel,
    factors: Sequence[str],
    rules: SectorRules,
    levels: Sequence[float],
    relative_sd: Floats | None = None,
    unit: float | None = None,
    workbook: bool = False,
) -> Solution:
    """`relative_sd` is each obligor's `pd_sd` over its PD; NaN is matched to its asset correlation.

    Without a `unit`, one is chosen that is fine enough for VaR at these `levels`.
    """
    exposures, model = as_one_year(exposures, model)
    require_covered(METHOD, exposures, model, Feature.SEVERAL_FACTORS, Feature.LOADINGS)
    risks = Risks.of(exposures, relative_sd)
    if not len(risks.obligors):
        problem = f"{METHOD} does not cover a book whose loss is certain"
        raise InputError(Fault(problem, "give some loan a PD between 0 and 1, and an LGD above 0"))
    certain = exposures.count * exposures.amount * (exposures.default_prob >= 1)

    def inverted(sectors: Sectors, bands: Bands, transform: Transform) -> Solution:
        added, origin = bands.added_variance, transform.window.start + float(certain.sum()) / bands.unit
        law = LossDistribution(transform.probabilities(), bands.unit, added > 0, added, origin)
        return Solution(risks, sectors, bands, transform, law, certain, workbook)

    if workbook:
        bands = Bands.rounded_up(risks, _checked(unit or workbook_unit(risks), risks))
        sectors = Sectors.of(risks, bands.low, model, factors, replace(rules, independent=True))
        return inverted(sectors, bands, _within_limit(bands, risks, sectors))
    sectors = Sectors.of(risks, risks.defaults, model, factors, rules)
    if unit is not None:
        bands = Bands.shared(risks, _checked(unit, risks))
        return inverted(sectors, bands, _within_limit(bands, risks, sectors))
    variance, most = _variance(risks, sectors), _most_steps(sectors)
    span = max(_LEAST_SPAN * math.sqrt(variance), risks.amount.max())
    solution = inverted(sectors, *_banded(risks, sectors, fine_unit(risks, variance, 2.5 * span / most)))
    # One giant loan can make the deviation, and so the unit, large against the VaRs that it is no part of.
    affordable = min(most, _REFINING_WORK // len(sectors.names))
    while (share := solution.coarsest(levels)[0]) > FINE_SHARE:
        now, steps = solution.bands.unit, len(solution.transform.window)
        finer = round_unit(now * max(FINE_SHARE / share, 2.5 * steps / affordable))
        if finer >= now or (banded := _banded(risks, sectors, finer))[0].unit >= now:
            break
        solution = inverted(sectors, *banded)
    return solution


def _variance(risks: Risks, sectors: Sectors) -> float:
    return float(risks.expected_loss @ risks.amount) + sectors.systematic_variance


def _most_steps(sectors: Sectors) -> int:
    return min(_MOST_STEPS // max(len(sectors.drivers.variance), 1), _MOST_WORK // len(sectors.names))


def _banded(risks: Risks, sectors: Sectors, fine: float) -> tuple[Bands, Transform]:
    most = _most_steps(sectors)
    unit = exact_unit(risks, fine, len(sectors.names)) or fine
    while True:
        bands = Bands.shared(risks, unit)
        transform = Transform.of(bands, risks.index, sectors)
        if (steps := len(transform.window)) <= most:
            return bands, transform
        unit = fine if unit < fine else round_unit(2.6 * unit * steps / most)


def _checked(unit: float, risks: Risks) -> float:
    _refuse_steps(unit, float(risks.amount.max()) / unit, _MOST_STEPS)
    return unit


def _within_limit(bands: Bands, risks: Risks, sectors: Sectors) -> Transform:
    transform = Transform.of(bands, risks.index, sectors)
    _refuse_steps(bands.unit, len(transform.window), _most_steps(sectors))
    return transform


def _refuse_steps(unit: float, steps: float, most: int) -> None:
    if steps > most:
        problem = f"a loss unit of {unit:g} gives {METHOD} {steps:,.0f} steps or more; the limit is {most:,}"
        fix = "give a larger `unit`; or, but for the workbook's conventions, none, so that one is chosen"
        raise InputError(Fault(problem, fix))
