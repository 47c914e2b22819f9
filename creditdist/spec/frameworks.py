"""The supervisors' stress tests: their conventions, and the keys that only they read."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from creditdist.spec.base import Fraction, Number, Section
from creditdist.spec.table_file import TableFile

QUARTERS_A_YEAR = 4
FrameworkName = Literal["eba", "fed", "boe"]


@dataclass(frozen=True)
class Framework:
    """`staged` ones project IFRS 9's stages by year, and the others an allowance by quarter."""

    quarters: int
    staged: bool
    tax_rate: float
    payout_ratio: float = 0.0
    floors_rwa: bool = False


FRAMEWORKS = {
    "eba": Framework(quarters=12, staged=True, tax_rate=0.30, payout_ratio=0.30, floors_rwa=True),
    "fed": Framework(quarters=9, staged=False, tax_rate=0.21),
    # Corporation tax and the bank surcharge.
    "boe": Framework(quarters=20, staged=True, tax_rate=0.28),
}


class ParameterFile(TableFile):
    """Stage parameters by segment and year. `where` picks its rows; `columns` has its own headers."""

    where: dict[str, str] = Field(default_factory=dict)
    columns: dict[str, str] = Field(default_factory=dict)


class StageTransitions(Section):
    """The yearly shares of survivors that change stage at the tape's own PDs. The defaults are not fitted."""

    stage1_to_2: Fraction = 0.05
    stage2_to_1: Fraction = 0.25
    # A loan's PD in stage 2 over its PD in stage 1.
    stage2_pd_ratio: Annotated[Number, Field(ge=1, le=1000)] = 3.0
