"""Cutting obligors' losses into the parts that the kernel books."""

from dataclasses import dataclass

import numpy as np

from creditdist.arrays import Floats, Ints
from creditdist.model.definition import Exposures, LossModel
from creditdist.model.lgd import lgd_mix
from creditdist.simulation.skipping.bucketing import Bucketing
from creditdist.simulation.skipping.layout import Extras, Parts, chosen_runs, no_extras


@dataclass(frozen=True)
class _Pieces:
    """In the order of their obligors. `rows` are those of the losses, by piece and split."""

    owner: Ints
    rows: Ints
    amount: Floats
    curve: Ints
    guarantor: Ints

    def laid_out(self, obligors: int, bucketing: Bucketing) -> Extras:
        owned = np.bincount(self.owner, minlength=obligors)
        first_part: Ints
        if (owned == 1).all():
            chosen, vacant = bucketing.obligor, bucketing.vacant
            first_part = np.arange(len(chosen) + 1)
        else:
            chosen, first_part = chosen_runs(np.append(0, np.cumsum(owned)), bucketing.obligor)
            vacant = np.repeat(bucketing.vacant, np.diff(first_part))
        return Extras(
            first_part.astype(np.int32),
            self.rows.astype(np.int16).take(chosen, axis=0),
            np.where(vacant, 0.0, self.amount[chosen]),
            self.curve.astype(np.int32)[chosen],
            self.guarantor.astype(np.int32)[chosen],
        )


class PartTables:
    """A book's parts, for any arrangement of its obligors. `guarantors` lists those that parts refer to."""

    def __init__(self, exposures: Exposures, model: LossModel) -> None:
        self._exposures = exposures
        facility: Ints = np.arange(len(exposures.ead))
        curve: Ints
        self.curves: Floats
        if model.lgd is None:
            curve, share, self.curves = np.zeros(len(facility), np.int64), exposures.lgd, np.empty((0, 0))
        else:
            mix = lgd_mix(exposures.lgd, exposures.lgd_k)
            facility, curve, share, self.curves = mix.facility, mix.curve, mix.share, mix.curves
        unbacked = np.full(len(facility), -1)
        terms = [(facility, exposures.unguaranteed[facility] * share, curve, unbacked)]
        self._own = self._merged(*terms[0][:3])

        self.guarantors: Ints = np.empty(0, np.int64)
        self._guaranteed = self._margins = None
        if guarantees := exposures.guarantees:
            self.guarantors, guarantor = np.unique(guarantees.guarantor, return_inverse=True)
            number = np.full(len(exposures.ead), -1)
            number[guarantees.facility] = np.arange(len(guarantor))
            own = np.flatnonzero(number[facility] >= 0)
            which = number[facility[own]]
            terms.append((facility[own], guarantees.amount[which] * share[own], curve[own], guarantor[which]))
            self._guaranteed = self._pieces(exposures.sector[:, None], *terms[1])
        if margins := exposures.margins:
            first_rows = np.cumsum([exposures.n_sectors, *margins.sizes[:-1]]).astype(np.int16)
            joined = (np.concatenate(arrays) for arrays in zip(*terms, strict=True))
            self._margins = self._pieces(margins.labels + first_rows, *joined)

    def laid_out(self, bucketing: Bucketing) -> tuple[Ints, Parts, Extras, Extras]:
        """Each member's first part, the parts, and a `KernelBook`'s `guaranteed` and `margins`."""
        obligors = len(self._exposures.count)
        own, guaranteed, margins = (
            each.laid_out(obligors, bucketing) if each else no_extras()
            for each in (self._own, self._guaranteed, self._margins)
        )
        return (
            own.first_part,
            Parts(own.rows[:, 0].astype(np.int32), own.amount, own.curve),
            guaranteed,
            margins,
        )

    def _merged(self, facility: Ints, amount: Floats, curve: Ints) -> _Pieces:
        """Facilities of one obligor, sector and curve make one part."""
        book, n_curves = self._exposures, max(len(self.curves), 1)
        owner, sector = book.obligor[facility], book.sector[facility]
        code = (owner * book.n_sectors + sector) * n_curves + curve
        if (code[1:] > code[:-1]).all():
            return _Pieces(owner, sector[:, None], amount / book.count[owner], curve, np.full(len(code), -1))
        codes, part = np.unique(code, return_inverse=True)
        owner, sector = np.divmod(codes // n_curves, book.n_sectors)
        amounts = np.bincount(part, amount, len(codes)) / book.count[owner]
        return _Pieces(owner, sector[:, None], amounts, codes % n_curves, np.full(len(codes), -1))

    def _pieces(self, rows: Ints, facility: Ints, amount: Floats, curve: Ints, guarantor: Ints) -> _Pieces:
        """Unmerged, so that a dimension's sums have the same last bits whichever others there are."""
        owner, present = self._exposures.obligor[facility], np.flatnonzero(amount > 0)
        order = present[np.argsort(owner[present], kind="stable")]
        amounts = amount[order] / self._exposures.count[owner[order]]
        return _Pieces(owner[order], rows[facility[order]], amounts, curve[order], guarantor[order])
