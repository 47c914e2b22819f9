"""What provisions need to know of a scenario."""

from dataclasses import dataclass, replace

import numpy as np

from creditdist.arrays import Floats
from creditdist.book.book import Book
from creditdist.model.definition import LossModel
from creditdist.model.expected_loss import mean_default_probs
from creditdist.provisioning.curves import Curves


@dataclass(frozen=True)
class Outlook:
    """`book` is as shocks leave it, and the `model`'s condition is a factor stress in the first year.

    A macro path has each of its years' `default_probs`, by obligor, and `lgds`, by facility.
    """

    book: Book
    model: LossModel
    default_probs: tuple[Floats, ...] = ()
    lgds: tuple[Floats, ...] = ()

    def curves(self, long_run: Curves) -> Curves:
        curves = replace(long_run, shocked=self.book.values("pd"), path=self.default_probs)
        return curves if self.model.condition is None else curves.under(self._stressed)

    def lgd(self, year: int) -> Floats:
        return self.lgds[year] if year < len(self.lgds) else self.book.values("lgd")

    def _stressed(self, prob: Floats) -> Floats:
        performing, stressed = self.book.performing, np.array(prob)
        exposures = replace(self.book.exposures, default_prob=prob[performing])
        stressed[performing] = mean_default_probs(exposures, self.model.one_year_default)
        return stressed
