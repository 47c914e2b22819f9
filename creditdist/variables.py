"""Every output, declared once. The writers read this, and a test holds the docs to it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

# Under `given` and `within`, VaR less EL is another quantity than the base's capital.
CAPITAL_MODES = ("base", "after")


@dataclass(frozen=True)
class Variable:
    """A simulated variable has its standard error beside it, as NAME_se."""

    dims: tuple[str, ...]
    long_name: str
    simulated: bool = False


def described(name: str, declared: Mapping[str, Variable | str]) -> dict[str, str]:
    """The attributes of one of the `declared` variables, or of its standard error."""
    if name.endswith("_se"):
        return {"long_name": f"Standard error of {name.removesuffix('_se')}"}
    entry = declared[name]
    return {"long_name": entry if isinstance(entry, str) else entry.long_name}


def _along(dims: str, simulated: bool = False, /, **long_names: str) -> dict[str, Variable]:
    return {name: Variable(tuple(dims.split()), text, simulated) for name, text in long_names.items()}


def _borrowed(*names: str, prefix: str = "") -> dict[str, str]:
    return {name: CUBE[prefix + name].long_name for name in names}


COORDINATES = {
    "scenario": "Scenario",
    "sector": "Sector",
    "confidence": "Confidence level",
    "step": "Step of the bridge from IRB capital to economic capital",
    "period": "Period",
    "stage": "IFRS 9 stage",
    "segment": "Segment: the labels in the columns of `segment_by`",
    "waterfall_step": "Step from the starting capital ratio to the lowest",
    "year": "Years from now",
    "grade": "Grade at the start",
    "to_grade": "Grade at the horizon",
    "obligor": "Obligor",
    "row": "Row in the tape",
    "facility": "Facility",
    "facility_id": "Facility",
    "obligor_id": "Obligor",
    "asset_class": "Basel asset class",
    "defaulted": "Already in default on the tape",
}

# By facility. Only the amounts can be summed.
REGULATORY_AMOUNTS = {
    "rwa": "IRB risk-weighted assets, before the output floor",
    "regulatory_capital": "IRB risk-weighted assets times the capital ratio",
    "standardised_rwa": "Risk-weighted assets under the standardised approach",
    "basel1_rwa": "Risk-weighted assets under Basel I",
    "regulatory_expected_loss": "Expected loss on IRB's inputs, with defaulted rows",
    "irb_ead": "Exposure at default in the IRB formula, with defaulted rows",
}
IRB_INPUTS = {
    "irb_pd": "PD in the IRB formula",
    "irb_lgd": "LGD in the IRB formula",
    "irb_maturity": "Maturity in the IRB formula, in years; NaN where it has no maturity term",
    "irb_correlation": "Asset correlation in the IRB formula",
}
STRESSED_COLUMNS = {
    "pd": "Probability of default",
    "lgd": "Mean loss given default",
    "ead": "Exposure at default",
    "asset_correlation": "Asset correlation in the loss model",
}

# The groups of a store. In each, the dimension `scenario` comes before those declared.

CUBE = {
    **_along(
        "sector confidence",
        True,
        value_at_risk="Contribution to value at risk",
        expected_shortfall="Contribution to expected shortfall",
        economic_capital="Contribution to economic capital",
        standalone_economic_capital="Economic capital of the sector alone",
    ),
    **_along(
        "confidence",
        True,
        total_value_at_risk="Value at risk",
        total_expected_shortfall="Expected shortfall",
        total_economic_capital="Economic capital: value at risk less expected loss",
        value_at_risk_change="Change in value at risk against base",
        economic_capital_change="Change in economic capital against base",
    ),
    **_along(
        "sector",
        exposure="Modelled exposure at default",
        expected_loss="Expected loss",
        defaulted_exposure="Exposure already defaulted on the tape",
        defaulted_expected_loss="Exposure already defaulted on the tape, times its LGD",
        **REGULATORY_AMOUNTS,
    ),
    **_along("sector", migration_expected_loss="The part of expected loss that is revaluation, not default"),
    **_along(
        "confidence", True, total_default_only_economic_capital="Economic capital if only defaults counted"
    ),
    **_along(
        "confidence", total_value_at_risk_bias_bound="Bound on the hybrid's bias in value at risk and EC"
    ),
    **_along("", named_obligors="Obligors that the hybrid drew one by one; NaN where it drew them all"),
    **_along("confidence", tail_trials="Trials that the tail rests on; under 10 is too few"),
    **_along("", True, total_loss_standard_deviation="Standard deviation of the loss"),
    **_along(
        "",
        total_expected_loss="Expected loss",
        expected_loss_change="Change in expected loss against base",
        total_floored_rwa="Risk-weighted assets after the output floor",
        trials="Trials simulated",
        stress_mode="The question that the scenario answers: base, after, given or within",
        stress_probability="Chance that every stressed factor is at or below its level",
    ),
    **_along(
        "step", True, capital_bridge="From IRB capital to economic capital at 99.9%; the steps sum to it"
    ),
}

# These are absent from a run without migration.
WITH_MIGRATION = ("migration_expected_loss", "total_default_only_economic_capital")
# And these from a run by the exact method.
WITH_HYBRID = ("total_value_at_risk_bias_bound", "named_obligors")

# Each is cumulative to the end of its year.
HORIZONS = {
    **{
        name: replace(each, dims=("year", *each.dims))
        for name, each in CUBE.items()
        if name.removeprefix("total_")
        in (
            "value_at_risk",
            "expected_shortfall",
            "economic_capital",
            "expected_loss",
            "loss_standard_deviation",
            "tail_trials",
        )
        and "sector" not in each.dims
    },
    **_along("year", total_migration_expected_loss=CUBE["migration_expected_loss"].long_name),
}

MIGRATION = _along("grade to_grade", expected_exposure="Today's exposure that is expected to make that move")

# The groups `by/COLUMN`, which have that column in place of `sector`.
_BY_SECTOR = {name: each for name, each in CUBE.items() if "sector" in each.dims}
BY_DIMENSION = {
    **{
        name: replace(each, long_name=each.long_name.replace("sector", "part"))
        for name, each in _BY_SECTOR.items()
    },
    **{
        f"{name}_change": replace(each, long_name=f"Change in {name} against base")
        for name, each in _BY_SECTOR.items()
    },
}

# In the group `facilities` too, where the run file turns their feature on.
FEATURE_FIGURES = {
    "collateral_cover": "Value of the collateral after haircuts",
    "guaranteed": "Exposure that is lost only if the guarantor defaults too",
    "row_shift": "How far the scenario moves the thresholds of the obligor's grades, on the normal scale",
}

FACILITIES = _along(
    "facility",
    **STRESSED_COLUMNS,
    expected_loss="Expected loss; 0 where already defaulted",
    **REGULATORY_AMOUNTS,
    **IRB_INPUTS,
)

# A scenario is NaN in periods that only others have. The capital figures are NaN without `macro.capital`.
PATHS = {
    **_along("sector", exposure="Modelled exposure at default, the same in every quarter"),
    **_along(
        "sector period",
        factor="Level of the satellite's factor, as a mean by exposure; low is bad",
        pd="Point-in-time PD at an annual rate, as a mean by exposure",
        lgd="Point-in-time LGD, as a mean by defaulting exposure",
        loss="Credit loss in the quarter",
        cumulative_loss="Credit loss since the start",
        cumulative_loss_rate="Credit loss since the start, as a fraction of exposure",
        rwa=REGULATORY_AMOUNTS["rwa"],
    ),
    **_along(
        "period",
        quarter="Number of the quarter in the scenario, from 1",
        in_cube="1 in the four quarters whose PDs and LGDs the cube's figures use, and otherwise 0",
        total_cumulative_loss_rate="The book's credit loss since the start, as a fraction of its exposure",
        total_rwa="Credit, market and operational risk-weighted assets",
        capital="Capital at the end of the quarter",
        capital_ratio="Capital over total risk-weighted assets",
        capital_shortfall="Capital that is missing to meet the hurdle",
    ),
    **_along(
        "",
        starting_capital_ratio="Capital ratio before the scenario",
        lowest_capital_ratio="Lowest capital ratio at the end of any quarter",
        largest_capital_shortfall="Largest shortfall against the hurdle at the end of any quarter",
        hurdle="Capital ratio that must be met",
    ),
}

# With a framework, `paths` has these too. Its periods may be years, so some of `PATHS` are described anew.
_PROJECTED = {
    **_along(
        "sector",
        exposure="Modelled exposure at default, at the start",
        defaulted_exposure="Exposure already defaulted on the tape",
        opening_provisions="Provisions at the start",
    ),
    **_along(
        "sector period",
        loss="Loss on the period's defaults; under the Fed's framework, its charge-offs",
        impairment="Impairment charge: the change in provisions, plus any charge-offs",
        provisions="Provisions, or the allowance, at the period's end",
        rwa=REGULATORY_AMOUNTS["rwa"],
        standardised_rwa=REGULATORY_AMOUNTS["standardised_rwa"],
        flow_stage1_to_2="Exposure that moves from stage 1 to stage 2",
        flow_stage2_to_1="Exposure that moves from stage 2 to stage 1",
        flow_to_stage3="Exposure that defaults",
    ),
    **_along(
        "sector stage",
        opening_stage_exposure="Exposure at the start",
        opening_stage_provisions="Provisions at the start",
    ),
    **_along(
        "sector period stage",
        stage_exposure="Exposure at the period's end",
        stage_provisions="Provisions at the period's end",
    ),
}
WATERFALL = {
    "start": "Starting ratio",
    "pre_provision_income": "Pre-provision income",
    "impairment": "Impairments",
    "tax": "Tax",
    "dividends": "Dividends",
    "irb_shortfall": "IRB shortfall",
    "rwa": "Risk-weighted assets",
}
FRAMEWORK_PATHS = {
    **_PROJECTED,
    **{
        f"segment_{name}": replace(each, dims=("segment", *each.dims[1:]))
        for name, each in _PROJECTED.items()
    },
    **_along("sector", drawn="Drawn amount of the modelled exposure"),
    **_along(
        "sector period",
        undrawn_loss="The part of the loss that is on amounts undrawn at the start; NaN if not known apart",
        drawn_loss_rate="Credit loss since the start, as a fraction of the drawn amount",
    ),
    **_along(
        "period",
        quarter="Number of the period's last quarter in the scenario, from 1",
        in_cube="1 in the periods whose PDs and LGDs the cube's figures use, and otherwise 0",
        total_drawn_loss_rate="The book's credit loss since the start, as a fraction of its drawn amount",
        capital="CET1 capital at the period's end",
        pre_provision_income="Income before impairments and tax",
        tax="Tax",
        dividends="Dividends paid, with preferred ones",
        irb_shortfall="IRB expected loss beyond provisions, which is deducted from capital",
        credit_rwa="Credit risk-weighted assets in the capital ratio, after any floor",
    ),
    **_along(
        "waterfall_step", capital_ratio_waterfall="The starting ratio and its changes; they sum to the lowest"
    ),
    **_along(
        "",
        framework="The supervisor's framework: eba, fed or boe; empty for none",
        starting_capital="CET1 capital before the scenario",
        starting_total_rwa="Total risk-weighted assets before the scenario",
        starting_irb_shortfall="IRB shortfall before the scenario, of which the starting capital is net",
        stress_capital_buffer="The Federal Reserve's stress capital buffer",
    ),
}

# The group `provisions`. Here, and in `IRB_COMPARISON`, every dimension is declared.
PROVISIONS = {
    **_along(
        "scenario facility",
        exposure="Exposure that provisions are held for, with defaulted rows",
        ecl="Expected credit loss that the standard asks for",
        ecl_12_months="Expected credit loss from defaults in the next 12 months",
        ecl_lifetime="Expected credit loss from defaults over the remaining life",
        stage="IFRS 9 stage: 1, 2 or 3",
        stage_reason="Why the facility is in its stage",
        lifetime_pd="PD over the remaining life; 1 in stage 3",
    ),
    **_along(
        "facility",
        weighted_ecl="The scenarios' expected credit losses, weighted",
        origination_lifetime_pd="PD over the remaining life as expected at origination; NaN if unknown",
        opening_provisions="Provisions that the tape says are held",
    ),
    **_along("scenario", weight="Weight of the scenario's expected credit losses"),
}
PROVISION_SUMS = {
    "facilities": "Number of facilities",
    "exposure": PROVISIONS["exposure"].long_name,
    "stage_2_exposure": "Exposure in stage 2",
    "stage_3_exposure": "Exposure in stage 3",
    **{
        name: PROVISIONS[name].long_name
        for name in ("ecl", "ecl_12_months", "ecl_lifetime", "weighted_ecl", "opening_provisions")
    },
}
MOVEMENT = {name: PROVISION_SUMS[name] for name in ("ecl", "exposure", "facilities")}
IRB_COMPARISON = {
    **_along(
        "basis status",
        eligible_provisions="Provisions that are set against IRB expected loss",
        regulatory_expected_loss="Expected loss on IRB's inputs",
    ),
    **_along(
        "basis",
        shortfall="IRB expected loss that provisions do not cover, which is deducted from capital",
        excess="Provisions beyond IRB expected loss",
        tier_2_cap="0.6% of IRB risk-weighted assets",
        tier_2_credit="The excess that may count as Tier 2 capital",
    ),
}

# The rest have long names only: their dimensions are the sample's, or depend on the question asked.

BLOCKS = {
    "loss": "Loss in each trial",
    "loss_by_": "Loss in each trial, by the run's dimension of that number, or else its further totals",
    "weight": "Likelihood ratio of each trial",
    "record": "Completion record: plan, checksum, CPU type, BLAS kernel and library versions",
}

CONTRIBUTIONS = _borrowed(
    "exposure",
    "expected_loss",
    "regulatory_capital",
    "value_at_risk",
    "expected_shortfall",
    "economic_capital",
)

_CREDITRISK_FIGURES = {
    **_borrowed("value_at_risk", "expected_shortfall", "economic_capital", "expected_loss", prefix="total_"),
    "standard_deviation": CUBE["total_loss_standard_deviation"].long_name,
}
CREDITRISK_PLUS = {
    **_CREDITRISK_FIGURES,
    "expected_defaults": "Expected number of defaults that lose anything, certain ones apart",
    "loss_unit": "The amount in whose multiples losses are counted",
    "banding_error": "The fraction by which counting in those multiples raises the standard deviation",
    "gamma_sector": "One of the model's sectors",
    "sector_expected_loss": "The expected loss that the sector moves",
    "sector_relative_sd": "Standard deviation of the sector's gamma variable, whose mean is 1",
    "sector_common_sd": "Standard deviation of the part of it that common drivers move",
    "loss": "A loss",
    "probability": "The chance of exactly that loss",
    **_borrowed("exposure"),
    **{f"{name}_contribution": f"Contribution to {name}" for name in _CREDITRISK_FIGURES},
}

RANKINGS = {
    "by": "What is ranked: obligor or group",
    "in_scenario": COORDINATES["scenario"],
    "name": "The obligor or the group",
    "in_sector": "The sector of its largest facility",
    "members": "Obligors in it",
    **_borrowed("exposure", "expected_loss", "economic_capital", "economic_capital_change"),
}

CONCENTRATION = {
    "source": "What the book is concentrated in",
    "add_on": "Economic capital that is due to that concentration",
    "add_on_share": "The add-on as a fraction of the book's economic capital",
    "economic_capital": "The book's economic capital",
    "granular_economic_capital": "Economic capital of the infinitely granular book",
    "group_add_on": "The part of the add-on by name that is due to connected groups",
    "grouping": "What exposure is summed by",
    "number": "How many have any exposure",
    "herfindahl": "Herfindahl index: the sum of squared shares of exposure",
    "effective_number": "That many equal exposures have the same Herfindahl index",
    "gini": "Gini coefficient of exposure",
    "largest": "The one with the most exposure",
    "largest_share": "Its share of exposure",
    "top_ten_share": "The ten largest's share of exposure",
}

LIMITS = {
    "limit": "Position of the limit in the run file, from 1",
    "figure": "The figure that is limited",
    "by": "The column that it is limited by; empty for the whole book",
    "label": "The label in that column",
    "scenario": COORDINATES["scenario"],
    "confidence": "Confidence level; NaN for a figure that has none",
    "value": "The figure",
    "value_se": "Its standard error; 0 for a figure that is not simulated",
    "share": "The figure as a share of the book's total",
    "max": "The limit's amount",
    "max_share": "The limit's share of the book's total",
    "allowed": "The lower of the two, as an amount",
    "usage": "The figure over the amount allowed",
    "breached": "Whether the figure is above the amount allowed, or could not be checked",
    "within_noise": "Whether the figure is within two standard errors of the amount allowed",
    "problem": "Why the limit could not be checked; empty if it was",
    "labels": "Labels that were checked for this limit and scenario",
}

RETURNS = {
    "income": "A year's spread income",
    "yearly_expected_loss": "The horizon's expected loss, over the years in which the exposure earns",
    "spread": "Spread income as a fraction of exposure",
    "raroc": "Spread income less costs and expected loss, over economic capital",
    "regulatory_raroc": "Spread income less costs and expected loss, over IRB capital",
    "break_even_spread": "The spread that earns the hurdle on economic capital",
    "regulatory_break_even_spread": "The spread that earns the hurdle on IRB capital",
}

INCREMENT = {
    "exposure": "The loan's exposure at default",
    "expected_loss": "The loan's expected loss",
    "regulatory_capital": "The loan's IRB capital",
    "value_at_risk": "Rise in the book's value at risk",
    "expected_shortfall": "Rise in the book's expected shortfall",
    "economic_capital": "Rise in the book's economic capital",
    "limits_breached": "Limits that the loan would breach, or breach further",
}
# Before a figure's name: that of all the deals of a table.
TOGETHER = "together_"
# Coordinates of a table of deals. One deal has those from `pd` on as attributes.
DEAL_DETAILS = {
    "deal": "The deal's facility_id, or else its number",
    "row": "Row in the table of deals",
    "obligor": "The deal's obligor_id",
    **{name: STRESSED_COLUMNS[name] for name in ("pd", "lgd", "asset_correlation")},
    "factor": "The obligor's factor, or its mix of factors",
    "new_obligor": "Whether the tape lacks the obligor",
    "grade": "The grade that the obligor migrates from",
    "maturity": "Years to the last payment",
    "amortisation": "How the balance is repaid",
    "coupon": "The yearly interest on the balance",
    "labels": "The loan's labels in the tape's other columns that scenarios, limits and loadings read",
}
DEAL_LIMITS = {
    "deal": "The deal, or (together) for all of a table's",
    **{name: text for name, text in LIMITS.items() if name != "labels"},
    "value_before": "The figure without the deal",
    "added_se": "Standard error of the deal's change in the figure",
    "breached_before": "Whether it is above the amount allowed without the deal",
    "worsened": "Whether the deal breaches the limit, or adds to a breach, or could not be checked",
}

MIX = {
    "multiple": "Exposure as a multiple of today's",
    "share": "Share of the book's exposure",
    "return_rate": "Spread income less expected loss, as a fraction of exposure",
    "turnover": "Share of the book that moves to other sectors",
    "expected_shortfall_change": "Change in expected shortfall against today's mix",
    **_borrowed("expected_loss", "expected_shortfall", "economic_capital", prefix="total_"),
    **_borrowed("regulatory_capital"),
}

_COMPARED = {
    **_borrowed("expected_loss", "value_at_risk", "expected_shortfall", "economic_capital", prefix="total_"),
    **_borrowed("exposure", "regulatory_capital"),
    **{name: PROVISIONS[name].long_name for name in ("ecl", "weighted_ecl")},
}
COMPARISON = {
    **{f"total_{name}": text for name, text in _COMPARED.items()},
    **{f"total_{name}_change": f"Change from a to b. {text}" for name, text in _COMPARED.items()},
    **{f"{name}_change": f"Change in each step. {text}" for name, text in _COMPARED.items()},
    "beyond_noise": "Whether the change in economic capital exceeds two standard errors",
    "loans": "Facilities that the step touches",
}
# With `by`.
_PARTS = _COMPARED | _borrowed("expected_loss", "value_at_risk", "expected_shortfall", "economic_capital")
COMPARISON_BY = {
    **_PARTS,
    **{f"net_{name}_change": f"Change from a to b. {text}" for name, text in _PARTS.items()},
    **{f"{name}_change": f"Change in each step. {text}" for name, text in _PARTS.items()},
    **{f"book_{name}_change": COMPARISON[f"{name}_change"] for name in _COMPARED},
}
