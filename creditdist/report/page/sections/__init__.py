"""The page's sections, in their order. A section without data has no blocks, and is left out."""

from creditdist.report.exhibits import Exhibits
from creditdist.report.page.blocks import Section
from creditdist.report.page.controls import Writer, at_own_level, by_level
from creditdist.report.page.sections import (
    answer,
    audit,
    change,
    concentration,
    limits,
    methods,
    migration,
    names,
    parts,
    projection,
    provisions,
    strategy,
    stress,
    stress_tests,
)
from creditdist.report.page.wording import Unit

# Each with its key, its title and its writers.
_SECTIONS: tuple[tuple[str, str, *tuple[Writer, ...]], ...] = (
    ("answer", "The answer", by_level(answer.answer)),
    ("change", "What changed since the last run", at_own_level(change.since_last)),
    ("limits", "Limits", limits.usage),
    (
        "stress-tests",
        "Supervisory stress tests",
        stress_tests.stress_tests,
        by_level(stress_tests.worst_years),
    ),
    ("provisions", "Provisions", provisions.provisions),
    ("conditional", "Losses during a stress", by_level(stress.conditional)),
    ("exceedance", "How large the loss can be", by_level(stress.exceedance), stress.levels),
    ("migration", "Rating migration", by_level(migration.migration), migration.moves),
    ("years", "Year by year", by_level(migration.years)),
    ("heat-map", "Where each scenario strikes", by_level(parts.heat_maps)),
    ("irb", "Economic against regulatory capital", by_level(stress.against_irb), stress.bridges),
    ("paths", "Quarter by quarter", projection.paths),
    ("shares", "Which parts of the book use the capital", by_level(parts.shares)),
    ("names", "Which borrowers use the capital", at_own_level(names.borrowers)),
    ("groups", "Which groups use the capital", at_own_level(names.groups)),
    ("add-ons", "What concentration costs", at_own_level(concentration.add_ons)),
    ("tornado", "What moves capital most", by_level(stress.tornado)),
    ("frontier", "A better mix of sectors", strategy.frontier),
    ("methods", "What other methods say", by_level(methods.methods)),
    ("convergence", "How precise the simulation is", by_level(audit.convergence)),
    ("data", "Data quality and reconciliation", audit.data_quality),
    ("assumptions", "Assumptions and provenance", audit.assumptions),
)


def page_unit(exhibits: Exhibits) -> Unit:
    base = exhibits.base
    return Unit.suiting(max(abs(base["value_at_risk"]), abs(base["expected_loss"])) or base["exposure"])


def sections(exhibits: Exhibits, unit: Unit) -> list[Section]:
    written = (
        Section(key, title, [block for write in writers for block in write(exhibits, unit)])
        for key, title, *writers in _SECTIONS
    )
    return [section for section in written if section.blocks]
