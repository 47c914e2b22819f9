"""What a run file asks of the tape's reader, beyond its `portfolio` section."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from creditdist.basel.rule_set import Collateral
from creditdist.basel.rules import BASEL3
from creditdist.book.matrices import CURVES_KEY, matrices_of
from creditdist.book.provision_fields import OPENING_NAMES, PROVISION_NAMES
from creditdist.book.side_tables import Curves, SideTables, Transitions, table_at
from creditdist.book.term_fields import TERM_NAMES
from creditdist.spec.migration import MigrationSpec
from creditdist.spec.mitigation import CollateralSpec
from creditdist.spec.model import GroupsSpec
from creditdist.spec.run import RunSpec


@dataclass(frozen=True)
class Features:
    """`foundation` gives the haircuts that `collateral` does not."""

    groups: GroupsSpec | None = None
    collateral: CollateralSpec | None = None
    guarantees: bool = False
    dimensions: tuple[str, ...] = ()
    foundation: Mapping[str, Collateral] = field(default_factory=lambda: BASEL3.irb.collateral)
    # Whether the loss follows loans' payments.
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
        migration, tables = spec.model.migration, tables or {}
        return cls(
            spec.model.groups,
            mitigation.collateral,
            mitigation.guarantees,
            spec.dimensions,
            foundation,
            terms=spec.model.follows_payments,
            migration=migration,
            matrices=matrices_of(migration, tables) if migration else (),
            curves=table_at(tables, CURVES_KEY, Curves) if migration and not migration.values else None,
            rating_scale=spec.regulation.rating_scale,
            provision_fields=_provision_fields(spec),
        )


def _provision_fields(spec: RunSpec) -> tuple[str, ...]:
    return (*PROVISION_NAMES, *TERM_NAMES) if spec.provisions else OPENING_NAMES if spec.has_stages else ()


NO_FEATURES = Features()
