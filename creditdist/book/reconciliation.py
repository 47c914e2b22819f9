"""What became of every row of a tape."""

from dataclasses import asdict, dataclass
from typing import Any


@dataclass(frozen=True)
class Tally:
    rows: int
    exposure: float


@dataclass(frozen=True)
class Adjustment:
    """A default or a rule, with the rows that it touched and their exposure as read."""

    field: str
    action: str
    rows: int
    exposure: float
    first_row: int


@dataclass(frozen=True)
class Merge:
    field: str
    label: str
    spellings: list[str]


@dataclass(frozen=True)
class Reconciliation:
    """`read` is `modelled` + `defaulted` + `excluded`, in rows and in exposure, after any conversion by `fx`.

    A negative balance that is set to zero stays a modelled row, and its amount is excluded. The obligors
    and the means are those of the modelled rows, with each member of a pool counted.
    """

    source: str
    read: Tally
    modelled: Tally
    defaulted: Tally
    excluded: Tally
    obligors: int
    sectors: int
    factors: int
    mean_pd: float
    exposure_weighted_pd: float
    exposure_weighted_lgd: float
    # The header that was taken for each field.
    columns: dict[str, str]
    # The unit that a title or a caption gave a field.
    caption_units: dict[str, str]
    defaults: list[Adjustment]
    rules: list[Adjustment]
    merges: list[Merge]
    notes: list[str]
    warnings: list[str]

    def to_dict(self) -> dict[str, Any]:
        """Everything, as plain JSON values."""
        return asdict(self)
