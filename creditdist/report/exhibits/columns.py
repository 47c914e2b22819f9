"""Every column of the exhibits: its heading, and the kind of value that it holds."""

from dataclasses import dataclass
from typing import Literal

# Amounts are in the tape's units, and rates are fractions. A change is an amount that is shown with its sign.
Kind = Literal["text", "amount", "change", "ledger", "rate", "chance", "count", "index"]
ERROR_SUFFIX = "_se"


@dataclass(frozen=True)
class Column:
    heading: str
    kind: Kind


def _declare(kind: Kind, **headings: str) -> dict[str, Column]:
    return {name: Column(heading, kind) for name, heading in headings.items()}


_COLUMNS = {
    **_declare(
        "text",
        scenario="Scenario",
        stress_mode="Stress mode",
        sector="Sector",
        obligor="Borrower",
        group="Group",
        dimension="Dimension",
        source="Concentration by",
        grouping="By",
        largest="Which is",
        label="Label",
        figure="Figure",
        by="By",
        subject="Limit on",
        status="Status",
        breached="Breached",
        within_noise="Within noise of the limit",
        problem="Why it could not be checked",
        mix="Mix",
        limits="The optimiser's limits",
        step="Step",
        part="Part of the tape",
        field="Field",
        action="What was done",
        topic="Topic",
        note="Note",
        scenarios="Scenarios",
        setting="Setting",
        value="Value",
        description="Description",
        definition="Definition",
        sheet="Sheet",
        period="Period",
        grade="From grade",
        to_grade="To grade",
        sweep="Sweep",
        input="Input",
        lowest_at="Capital is lowest at",
        highest_at="Capital is highest at",
        anchor="Other inputs are held at",
    ),
    **_declare(
        "amount",
        exposure="Exposure",
        loss="Loss",
        expected_loss="Expected loss",
        value_at_risk="Value at risk",
        expected_shortfall="Expected shortfall",
        economic_capital="Economic capital",
        standalone_economic_capital="Stand-alone economic capital",
        migration_expected_loss="Expected loss from migration",
        default_only_economic_capital="Capital for defaults alone",
        migration_economic_capital="Capital for migration",
        expected_exposure="Exposure that is expected to make the move",
        regulatory_capital="IRB capital",
        economic_capital_noise="Noise in the change: two unpaired standard errors",
        capital_after="Capital after the step",
        quarterly_loss="Loss in the quarter",
        cumulative_loss="Loss since the start",
        total_rwa="Risk-weighted assets",
        capital="Capital",
        amount="Amount",
        max="Limit as an amount",
        allowed="Allowed",
        add_on="Add-on",
        capital_shortfall="Shortfall against the hurdle",
    ),
    **_declare(
        "change",
        economic_capital_change="Capital against base",
        exposure_change="Exposure against base",
        expected_loss_change="Expected loss against base",
        standalone_economic_capital_change="Stand-alone capital against base",
        regulatory_capital_change="IRB capital against base",
        capital_change="Change in capital",
        lowest_change="Lowest capital against base",
        highest_change="Highest capital against base",
        anchor_change="Capital against base at the centre",
    ),
    **_declare(
        "chance", stress_probability="Chance of factors this low", probability="Chance of a greater loss"
    ),
    **_declare("ledger", tape_exposure="Exposure, in full"),
    **_declare(
        "rate",
        confidence="Confidence level",
        exposure_share="Share of exposure",
        capital_share="Share of capital",
        regulatory_share="Share of IRB capital",
        migration_capital_share="Migration's share of capital",
        share_of_grade="Share of the grade's exposure",
        upgraded_share="Upgraded",
        unchanged_share="In the same grade",
        downgraded_share="Downgraded",
        defaulted_share="Defaulted",
        cumulative_loss_rate="Loss since the start, of exposure",
        capital_ratio="Capital ratio",
        starting_capital_ratio="Starting capital ratio",
        return_rate="Return",
        share_in_current_mix="Today",
        share_in_es_mix="Least ES",
        share_in_irb_mix="Least IRB capital",
        turnover="Share moved",
        hurdle="Hurdle",
        share="Share of the book",
        max_share="Limit as a share",
        usage="Used",
        add_on_share="Share of capital",
        largest_share="The largest",
        top_ten_share="The ten largest",
    ),
    **_declare("count", trials="Trials", rows="Rows", first_row="First row", quarter="Quarter", year="Year"),
    **_declare("count", members="Borrowers", limit="Limit number", labels="Labels checked", number="Number"),
    **_declare("index", herfindahl="Herfindahl index", effective_number="Effective number", gini="Gini"),
}


def column(name: str) -> Column:
    if name.endswith(ERROR_SUFFIX):
        figure = _COLUMNS[name.removesuffix(ERROR_SUFFIX)]
        kind = "amount" if figure.kind == "change" else figure.kind
        return Column(f"{figure.heading}: standard error", kind)
    return _COLUMNS[name]
