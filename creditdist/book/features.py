"""What a run file asks of the tape's reader, beyond its `portfolio` section."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from creditdist.basel.rule_set import Collateral
from creditdist.basel.rules import BASEL3
from creditdist.book.provision_fields import OPENING_NAMES, PROVISION_NAMES
from creditdist.book.side_tables import Curves, SideTables, Transitions
from creditdist.spec.migration import MigrationSpec
from creditdist.spec.mitigation import CollateralSpec
from creditdist.spec.model import GroupsSpec
from creditdist.spec.run import RunSpec


@dataclass(frozen=True)
class Features:
    """`foundation` gives the haircuts that `collateral` does not. With `terms`, loans' payments are followed."""

    groups: GroupsSpec | None = None
    collateral: CollateralSpec | None = None
    guarantees: bool = False
    dimensions: tuple[str, ...] = ()
    foundation: Mapping[str, Collateral] = field(default_factory=lambda: BASEL3.irb.collateral)
    terms: bool = False
    migration: MigrationSpec | None = None
    matrices: Sequence[Transitions] = ()
    curves: Curves | None = None
    rating_scale: str = "auto"
    provision_fields: tuple[str, ...] = ()

    @classmethod
    def of(cls, spec: RunSpec, tables: SideTables | None = None) -> "Features":
        """Under migration, `tables` must hold its matrices and curves."""
        mitigation, foundation = spec.mitigation, spec.regulation.rule_set.irb.collateral
        return cls(
            spec.model.groups,
            mitigation.collateral,
            mitigation.guarantees,
            spec.dimensions,
            foundation,
            _provision_fields(spec),
        )


def _provision_fields(spec: RunSpec) -> tuple[str, ...]:
    return PROVISION_NAMES if spec.provisions else OPENING_NAMES if spec.has_stages else ()


NO_FEATURES = Features()
