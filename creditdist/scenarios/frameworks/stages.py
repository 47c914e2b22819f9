"""The EBA's flows between IFRS 9's stages. No default is cured or replaced."""

from typing import NamedTuple, Protocol

import numpy as np

from creditdist.arrays import Floats, Ints
from creditdist.regulatory.rows import share_of

# After the projection, rates return to the baseline's in a straight line.
REVERSION_YEARS = 6


class Flows(NamedTuple):
    """A year's parameters. PDs and transfers are shares of what a stage holds at the year's start."""

    pd_stage1: Floats
    pd_stage2: Floats
    stage1_to_2: Floats
    stage2_to_1: Floats
    lgd_stage1: Floats
    lgd_stage2: Floats


class Cover(NamedTuple):
    """Provisions at a year's end, for a unit at risk: the next year's loss, and the lifetime's."""

    stage1: Floats
    stage2: Floats


class Shares(NamedTuple):
    """The shares of an exposure that are in stages 1 and 2."""

    stage1: Floats
    stage2: Floats

    @classmethod
    def opening(cls, stage: Ints) -> "Shares":
        return cls((stage == 1).astype(float), (stage == 2).astype(float))

    @property
    def performing(self) -> Floats:
        return self.stage1 + self.stage2

    @property
    def of_survivors_in_stage2(self) -> Floats:
        return share_of(self.stage2, self.performing)

    def defaults(self, flows: Flows) -> Floats:
        return self.stage1 * flows.pd_stage1 + self.stage2 * flows.pd_stage2

    def loss(self, flows: Flows) -> Floats:
        return (
            self.stage1 * flows.pd_stage1 * flows.lgd_stage1
            + self.stage2 * flows.pd_stage2 * flows.lgd_stage2
        )

    def after(self, flows: Flows) -> "Shares":
        stay1 = np.maximum(1 - flows.stage1_to_2 - flows.pd_stage1, 0)
        stay2 = np.maximum(1 - flows.stage2_to_1 - flows.pd_stage2, 0)
        return Shares(
            self.stage1 * stay1 + self.stage2 * flows.stage2_to_1,
            self.stage2 * stay2 + self.stage1 * flows.stage1_to_2,
        )


class StageModel(Protocol):
    """Parameters by facility. Years count from 0."""

    def flows(self, year: int, start: Shares) -> Flows: ...

    def cover(self, year: int, end: Shares) -> Cover: ...

    @property
    def lgd_stage3(self) -> Floats:
        """Of what was in stage 3 before the scenario."""
        ...
