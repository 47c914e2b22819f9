"""The causes of a change, in the order in which they are taken."""

from creditdist.book import resolved

STEPS = {
    "repaid": "Repaid loans",
    "written_off": "Written off or recovered",
    "defaulted": "Newly defaulted loans",
    "fx": "Exchange rates",
    "exposure": "Exposure",
    "maturity": "Maturities and terms",
    "rating": "Ratings",
    "pd": "PD",
    "staging": "Arrears and stages",
    "lgd": "LGD",
    "mitigation": "Collateral and guarantees",
    "groups": "Groups",
    "scenario": "Changed scenario",
    "reclassification": "Reclassification",
    "model": "Model and rules",
    "new": "New and cured loans",
    "sampling": "Sampling alone",
}
_ALWAYS = {"repaid", "defaulted", "exposure", "pd", "lgd", "model", "new", "sampling"}
_WITH_COLUMN = {
    resolved.TERM: "maturity",
    resolved.GRADE: "rating",
    resolved.COVER: "mitigation",
    resolved.GUARANTOR: "mitigation",
    resolved.GROUP: "groups",
}


def listed_steps(columns: set[str], taken: set[str]) -> list[str]:
    """Those of every comparison, those of the runs' features, and any other that was `taken`."""
    listed = _ALWAYS | taken | {step for column, step in _WITH_COLUMN.items() if column in columns}
    return [step for step in STEPS if step in listed]
