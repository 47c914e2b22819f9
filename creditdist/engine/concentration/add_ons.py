"""Concentration add-ons, as differences between the capital of a book and of its granular twins."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from creditdist.arrays import Floats
from creditdist.model.expected_loss import expected_losses
from creditdist.model.factors import FactorLaw
from creditdist.risk.estimate import Estimate
from creditdist.risk.sample import Sample
from creditdist.scenarios.case import Case
from creditdist.simulation.granular.economies import Economies
from creditdist.simulation.granular.spreading import Spread
from creditdist.simulation.granular.twin import Twin, mixture_for
from creditdist.simulation.hybrid.standing_in import in_place_of
from creditdist.simulation.plan import Plan
from creditdist.simulation.sampling.trials import Economy, Trials, draw_trials
from creditdist.simulation.schedule import FEWEST_BLOCKS
from creditdist.simulation.simulator import LARGE_NAMES

# The streams 0 and 1 are the run's blocks and pilots.
_TWIN_STREAM, _GUARANTEE_STREAM = 15, 16
# The twins' blocks are larger where a trial is cheap: with few indexes, factors and guarantees.
_BLOCK_SIZE, _CHEAP_BLOCK_SIZE, _CHEAP_TERMS = 1024, 4096, 100
_VALUES_AT_ONCE = 2**24
_AMPLE_TAIL_TRIALS = 1000
# Over several years: the most thresholds that meeting all of the book's trials may take.
_MOST_PAIRED_COST = 2**35


@dataclass(frozen=True)
class AddOns:
    """`total` has the book's stored losses, and `mean` is their known mean."""

    case: Case
    plan: Plan
    total: Sample
    mean: float
    confidence: float

    def capital(self) -> Estimate:
        return self._value_at_risk(self.total) - self.mean

    def by_source(
        self, spreads: Mapping[str, Spread], correlation: Floats
    ) -> tuple[Estimate, Estimate, dict[str, Estimate]]:
        """The granular twin's capital, the add-on by name, and each spread's add-on."""
        model = self.case.model
        granular = Twin.of(self.case.exposures, model)
        twins = [granular, *(granular.spread(spread, correlation) for spread in spreads.values())]
        own, *others = self._on_own_trials(twins, correlation)
        add_ons = {}
        for name, other in zip(spreads, others, strict=True):
            add_ons[name] = self._value_at_risk(own) - self._value_at_risk(other)
            # Only then does spreading move the expected loss.
            if model.condition is not None or granular.guaranteed:
                add_ons[name] -= Estimate.mean_of(((own.losses - other.losses) * own.weights).mean(axis=1))
        return *self._by_name(granular, own), add_ons

    def by_groups(self) -> Estimate:
        """The book's capital, less that with no groups. It takes a second simulation."""
        exposures = replace(self.case.exposures, group=None, margins=None)
        model = replace(self.case.model, group_correlation=0.0)
        apart = replace(self.plan, simulator=in_place_of(self.plan.simulator, exposures, model)).totals(
            range(len(self.total))
        )
        return self.capital() - (self._value_at_risk(apart) - float(expected_losses(exposures, model).sum()))

    def _by_name(self, granular: Twin, own: Sample) -> tuple[Estimate, Estimate]:
        """On the book's own economies, which pairs the errors, if they are few enough and reach the tail."""
        economy, level, capital = self._economy(), self.confidence, self.capital()
        if granular.cost * self.total.weights.size <= _MOST_PAIRED_COST:
            plan = replace(self.plan, economy=economy)
            (met,) = self._samples([granular], economy, plan.trials, len(self.total), plan.block_size)
            seen, of_book = (each.tail(level).tail_trials(level, self.mean) for each in (met, self.total))
            if seen >= min(of_book / 2, _AMPLE_TAIL_TRIALS):
                twins = self._value_at_risk(met) - self.mean
                return twins, capital - twins
        twins = self._value_at_risk(own) - self.mean
        return twins, replace(capital - twins.value, unseen=capital.unseen + twins.error**2)

    def _on_own_trials(self, twins: list[Twin], correlation: Floats) -> list[Sample]:
        own, books = self._economy(), self.plan.mixture
        economy = replace(own, law=_extended(own.law, correlation))
        if later := own.later:
            news = _extended(FactorLaw(0 * own.law.mean, later.loadings), correlation)
            economy = replace(economy, later=replace(later, loadings=news.loadings))
        # The further factors' scores come last in each year.
        ends = np.arange(1, own.draws + 1) * (own.axes - LARGE_NAMES) // own.draws
        shifts = np.insert(books.shifts, ends.repeat(len(correlation) - len(own.law.mean)), 0, axis=1)
        mixture = mixture_for(twins, economy, self.confidence, replace(books, shifts=shifts))
        slices = int(mixture.slices.sum())
        is_cheap = max(economy.axes, *(twin.terms for twin in twins)) <= _CHEAP_TERMS
        size = slices * -(-(_CHEAP_BLOCK_SIZE if is_cheap else _BLOCK_SIZE) // slices)

        def trials(block: int) -> Trials:
            return draw_trials(economy, mixture, "sobol", size, (self.plan.seed, _TWIN_STREAM, block))

        return self._samples(twins, economy, trials, FEWEST_BLOCKS, size)

    def _samples(
        self, twins: list[Twin], economy: Economy, trials: Callable[[int], Trials], blocks: int, size: int
    ) -> list[Sample]:
        losses, weights = np.empty((len(twins), blocks, size)), np.empty((blocks, size))
        together = max(_VALUES_AT_ONCE // (size * economy.axes), 1)
        for first in range(0, blocks, together):
            batch = []
            for block in range(first, min(first + together, blocks)):
                drawn = trials(block)
                weights[block] = drawn.weights
                batch.append(Economies.at(economy, drawn.scores))
            for twin, own in zip(twins, losses, strict=True):
                own[first : first + together] = twin.losses(batch, (self.plan.seed, _GUARANTEE_STREAM, first))
        return [Sample(own, weights) for own in losses]

    def _economy(self) -> Economy:
        """That of the underlying factors, from the plan's own scores."""
        return Economy.of(replace(self.case.model, loadings=None))

    def _value_at_risk(self, sample: Sample) -> Estimate:
        return sample.tail(self.confidence).value_at_risk(self.confidence)


def _extended(law: FactorLaw, correlation: Floats) -> FactorLaw:
    """With the further factors of `correlation`, which follow the law's own, and a new score for each."""
    own = len(law.mean)
    if own == len(correlation):
        return law
    slopes = correlation[own:, :own] @ np.linalg.pinv(correlation[:own, :own], rcond=1e-9, hermitian=True)
    variances, vectors = np.linalg.eigh(correlation[own:, own:] - slopes @ correlation[:own, own:])
    rest = (vectors * np.sqrt(np.maximum(variances, 0)))[:, ::-1]
    loadings = np.block([[law.loadings, np.zeros((own, len(rest)))], [slopes @ law.loadings, rest]])
    return FactorLaw(np.append(law.mean, slopes @ law.mean), loadings, law.ceiling)
