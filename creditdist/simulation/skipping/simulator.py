"""The skipping kernel, with the sweep and the linked kernel beside it, as a `Simulator`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from creditdist.arrays import Bools, Floats, Ints, NamedArrays
from creditdist.model.definition import Exposures, LossModel
from creditdist.model.links import stakes
from creditdist.simulation.simulator import Cells, DefaultLog, States
from creditdist.simulation.skipping.assembly import assemble
from creditdist.simulation.skipping.bucketing import Bucketing, adapt_buckets, assign_buckets
from creditdist.simulation.skipping.cells import cells_of
from creditdist.simulation.skipping.layout import KernelBook, LinkedBook, no_extras
from creditdist.simulation.skipping.watching import watching, watching_linked

_ARRANGED = ("obligor", "vacant", "start", "sector", "pooled", "large_name", "racing", "swept_below")
_LINKED = "linked."
# Its memory is taken only as it is written. A log that proves too short costs a second pass.
_FIRST_LOG = 2**22


class Guarantors(NamedTuple):
    """Their defaults are drawn first, from the linked book cut down to them."""

    obligors: Ints
    book: LinkedBook

    @classmethod
    def of(cls, linked: LinkedBook | None, obligors: Ints) -> Self | None:
        return cls(obligors, watching_linked(linked, obligors)) if linked and len(obligors) else None


@dataclass(frozen=True)
class Skipping:
    """The kernels are imported on first use: a driver simulates nothing, and need not load Numba.

    `margin_sizes` counts each further dimension's labels. `stakes` serves only the sampler's tuning.
    """

    book: KernelBook
    n_sectors: int
    linked: LinkedBook | None = None
    guarantors: Guarantors | None = None
    margin_sizes: tuple[int, ...] = ()
    stakes: Floats | None = None

    @staticmethod
    def arrange(base: Exposures, identity: Ints | None = None) -> NamedArrays:
        """What scenarios take over from the base, so that they share its random numbers.

        `identity` orders obligors that lose alike, where it matters which of them is which.
        """
        buckets = assign_buckets(base, identity)
        arranged = {"": buckets} | ({_LINKED: buckets.linked} if buckets.linked else {})
        return {prefix + name: getattr(each, name) for prefix, each in arranged.items() for name in _ARRANGED}

    @classmethod
    def prepare(cls, exposures: Exposures, model: LossModel, arrangement: NamedArrays | None = None) -> Self:
        """`arrangement` is that of a book with the same obligors; by default the book gets its own."""
        if arrangement is None:
            buckets = assign_buckets(exposures)
        else:
            buckets = adapt_buckets(_bucketing(arrangement), exposures)
        book, linked, guarantors = assemble(exposures, model, buckets)
        sizes = exposures.margins.sizes if exposures.margins else ()
        return cls(
            book,
            exposures.n_sectors,
            linked,
            Guarantors.of(linked, guarantors),
            sizes,
            stakes(exposures) if exposures.guarantees else None,
        )

    @property
    def sweeps(self) -> bool:
        return bool((self.book.buckets.swept_below > -np.inf).any())

    def without_sweep(self) -> Self:
        """With the random numbers that format 1 gave every book."""
        buckets = self.book.buckets._replace(swept_below=np.full(len(self.book.buckets.key), -np.inf))
        return replace(self, book=self.book._replace(buckets=buckets))

    def losses(self, states: States) -> Floats:
        return self._without_margins().split_losses(states)[0]

    def split_losses(self, states: States) -> list[Floats]:
        ends = np.cumsum([self.n_sectors, *self.margin_sizes])
        losses = np.zeros((ends[-1], len(states.key)))
        for add in self._kernels(states, losses):
            add(_empty_log(0))
        return np.split(losses, ends[:-1])

    def draws(self, obligors: Ints) -> Bools:
        return np.ones(len(obligors), bool)

    def events(self, states: States) -> DefaultLog:
        logs = []
        for add in self._without_margins()._kernels(states, np.zeros((self.n_sectors, len(states.key)))):
            log = _empty_log(_FIRST_LOG)
            while (needed := add(log)) > len(log.trial):
                log = _empty_log(needed)
            logs.append([array[:needed] for array in log])
        return DefaultLog(*map(np.concatenate, zip(*logs, strict=True)))

    def watching(self, obligors: Ints) -> Self:
        linked = self.linked and watching_linked(self.linked, obligors)
        return replace(
            self, book=watching(self.book, obligors)[0], linked=linked, margin_sizes=(), stakes=None
        )

    def order(self) -> Ints:
        books = [self.book, self.linked.book] if self.linked else [self.book]
        obligors = np.concatenate([book.members.obligor for book in books])
        return np.unique(obligors[obligors >= 0], return_index=True)[1]

    def cells(self) -> Cells:
        return cells_of(self.book, self.linked, self.stakes)

    def _without_margins(self) -> Self:
        linked = self.linked and self.linked._replace(book=self.linked.book._replace(margins=no_extras()))
        return replace(self, book=self.book._replace(margins=no_extras()), linked=linked, margin_sizes=())

    def _kernels(self, states: States, losses: Floats) -> list[Callable[[DefaultLog], int]]:
        from creditdist.simulation.skipping.kernel import add_losses
        from creditdist.simulation.skipping.linked_kernel import add_linked_losses
        from creditdist.simulation.skipping.sweep_kernel import add_swept_losses

        failures = np.zeros(
            (len(self.guarantors.obligors) if self.guarantors else 0, -(-len(states.key) // 64)), np.uint64
        )
        if self.guarantors:
            add_linked_losses(self.guarantors.book, states, failures, losses[:0], _empty_log(0))
        linked = [partial(add_linked_losses, self.linked, states, failures, losses)] if self.linked else []
        own = [add_losses, add_swept_losses] if self.sweeps else [add_losses]
        return [*(partial(add, self.book, states, failures, losses) for add in own), *linked]


def _bucketing(arrangement: NamedArrays, prefix: str = "") -> Bucketing:
    has_linked = not prefix and _LINKED + "obligor" in arrangement
    own = {name: arrangement[prefix + name] for name in _ARRANGED}
    return Bucketing(**own, linked=_bucketing(arrangement, _LINKED) if has_linked else None)


def _empty_log(size: int) -> DefaultLog:
    return DefaultLog(np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size), np.empty(size))
