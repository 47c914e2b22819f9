"""What a run file asks of the tape's reader, beyond its `portfolio` section."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from creditdist.basel.rule_set import Collateral
from creditdist.basel.rules import BASEL3
from creditdist.book.matrices import CURVES_KEY, PROVISIONS_MATRIX_KEY, matrices_of
from creditdist.book.provision_fields import OPENING_NAMES, PROVISION_NAMES
from creditdist.book.side_tables import Curves, SideTables, Transitions, table_at
from creditdist.book.term_fields import TERM_NAMES
from creditdist.spec.frameworks import FRAMEWORKS, Framework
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
    provisions: bool = False
    provisions_matrix: Transitions | None = None
    # Those that the scenarios follow.
    frameworks: tuple[Framework, ...] = ()
    pd_sd: bool = False

    @property
    def stages(self) -> bool:
        return any(each.staged for each in self.frameworks)

    @classmethod
    def of(cls, spec: RunSpec, tables: SideTables | None = None) -> "Features":
        """`tables` must hold the matrices and curves that the run file names."""
        mitigation, foundation = spec.mitigation, spec.regulation.rule_set.irb.collateral
        migration, tables = spec.model.migration, tables or {}
        has_matrix = bool(spec.provisions and spec.provisions.matrix)
        frameworks = tuple(
            FRAMEWORKS[each.macro.framework] for each in spec.scenarios if each.macro and each.macro.framework
        )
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
            provision_fields=_provision_fields(spec, frameworks),
            provisions=spec.provisions is not None,
            provisions_matrix=table_at(tables, PROVISIONS_MATRIX_KEY, Transitions) if has_matrix else None,
            frameworks=frameworks,
            pd_sd=spec.creditriskplus is not None,
        )


def _provision_fields(spec: RunSpec, frameworks: Sequence[Framework]) -> tuple[str, ...]:
    if spec.provisions is None:
        staged = any(each.staged for each in frameworks)
        return (*OPENING_NAMES, *TERM_NAMES) if staged else OPENING_NAMES if frameworks else ()
    # Under a constant hazard, a loan's age changes nothing.
    dated = ["origination_date"] if spec.provisions.matrix and spec.as_of else []
    return (*PROVISION_NAMES, *TERM_NAMES, *dated)


NO_FEATURES = Features()
