"""The page's sections, in their order. A section without data has no blocks, and is left out."""

from creditdist.report.exhibits import Exhibits
from creditdist.report.page.blocks import Section
from creditdist.report.page.sections import (
    answer,
    audit,
    concentration,
    dimensions,
    limits,
    migration,
    projection,
    provisions,
    strategy,
    stress,
    stress_tests,
)
from creditdist.report.page.wording import Unit

_SECTIONS = (
    ("answer", "The answer", answer.answer),
    ("limits", "Limits", limits.usage),
    ("stress-tests", "Supervisory stress tests", stress_tests.stress_tests),
    ("provisions", "Provisions", provisions.provisions),
    ("conditional", "Losses during a stress", answer.conditional),
    ("exceedance", "How large the loss can be", stress.exceedance),
    ("migration", "Rating migration", migration.migration),
    ("years", "Year by year", migration.years),
    ("heat-map", "Where each scenario strikes", stress.heat_map),
    ("irb", "Economic against regulatory capital", stress.against_irb),
    ("paths", "Quarter by quarter", projection.paths),
    ("shares", "Which sectors use the capital", concentration.shares),
    ("dimensions", "Capital by other dimensions", dimensions.dimensions),
    ("names", "Which borrowers use the capital", concentration.names),
    ("groups", "Which groups use the capital", concentration.groups),
    ("add-ons", "What concentration costs", concentration.add_ons),
    ("tornado", "What moves capital most", stress.tornado),
    ("frontier", "A better mix of sectors", strategy.frontier),
    ("convergence", "How precise the simulation is", audit.convergence),
    ("data", "Data quality and reconciliation", audit.data_quality),
    ("assumptions", "Assumptions and provenance", audit.assumptions),
)


def sections(exhibits: Exhibits, unit: Unit) -> list[Section]:
    written = (Section(key, title, write(exhibits, unit)) for key, title, write in _SECTIONS)
    return [section for section in written if section.blocks]
