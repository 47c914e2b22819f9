"""Giving obligors their random numbers and the sampler's scores, by what they are."""

from dataclasses import dataclass, replace

import numpy as np

from creditdist.arrays import Floats, Ints, NamedArrays
from creditdist.model.definition import Exposures
from creditdist.simulation.skipping.bucketing import bad_year_pds, sector_mix_of
from creditdist.simulation.skipping.large_names import has_rare_names_besides, large_names
from creditdist.simulation.skipping.units import Units


@dataclass(frozen=True)
class Arrangement:
    """An obligor's place in `order` decides its random numbers. Rows of scores from `first_race` on race."""

    order: Ints
    units: Units
    score_row: Ints
    first_race: int

    @classmethod
    def of(cls, exposures: Exposures, identity: Ints | None = None) -> "Arrangement":
        keys: list[Floats | Ints] = [] if identity is None else [identity]
        # Single precision, so that the rounding of a sum over facilities cannot change the order.
        keys += [_terms_mix(exposures), sector_mix_of(exposures), exposures.amount.astype(np.float32)]
        keys += [exposures.count, exposures.asset_correlation, exposures.default_prob]
        if grading := exposures.grading:
            keys += [grading.grade, grading.matrix]
        return cls._in_order(exposures, np.lexsort((*keys, exposures.factor)))

    @classmethod
    def _in_order(cls, exposures: Exposures, order: Ints) -> "Arrangement":
        units = Units.of(exposures, order)
        large = large_names(*units.names(exposures, bad_year_pds(exposures)), order)
        return cls(order, units, large.rows(len(order)), len(large.alone))

    def adapted(self, exposures: Exposures) -> "Arrangement":
        """For a stressed book, which may have other groups, or new rare names. The order stays."""
        names = self.units.names(exposures, bad_year_pds(exposures))
        is_sound = self.units.serve(exposures) and not has_rare_names_besides(
            *names, np.flatnonzero(self.score_row >= 0)
        )
        return self if is_sound else self._in_order(exposures, self.order)

    def arrays(self) -> NamedArrays:
        units = {"units.obligor": self.units.obligor, "units.start": self.units.start}
        return {
            "order": self.order,
            "score_row": self.score_row,
            "first_race": np.array(self.first_race),
            **units,
        }

    @classmethod
    def from_arrays(cls, arrays: NamedArrays) -> "Arrangement":
        units = Units(arrays["units.obligor"], arrays["units.start"])
        return cls(arrays["order"], units, arrays["score_row"], int(arrays["first_race"]))

    def circles(self) -> Units:
        """The units, and then every other obligor alone."""
        alone = np.ones(len(self.order), bool)
        alone[self.units.obligor] = False
        obligor = np.concatenate([self.units.obligor, self.order[alone[self.order]]])
        start = np.concatenate([self.units.start[:-1], np.arange(len(self.units.obligor), len(obligor) + 1)])
        return replace(self.units, obligor=obligor, start=start)


def _terms_mix(exposures: Exposures) -> Floats:
    """A number that tells apart obligors which differ only in their loans' terms."""
    if (terms := exposures.terms) is None:
        return np.zeros(len(exposures.count))
    trait = np.sqrt(terms.maturity + 1) + np.pi * np.nan_to_num(terms.coupon, nan=-1.0) + terms.amortisation
    if terms.values is not None:
        trait = terms.values @ np.sqrt(np.arange(2, terms.values.shape[1] + 2))
    return np.bincount(exposures.obligor, exposures.ead * trait, len(exposures.count)).astype(np.float32)
