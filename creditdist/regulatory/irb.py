"""The inputs of the IRB formula, row by row: from the tape and the scenario, through the rules' floors."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from creditdist.arrays import Bools, Floats, either
from creditdist.basel import irb
from creditdist.basel.lgd import downturn_lgd, foundation_lgd, lgd_floor
from creditdist.basel.rule_set import ASSET_CLASSES, COLLATERAL_TYPES, IrbRules
from creditdist.basel.rules import COMMITMENT_TYPES, CONTINGENT_ITEMS
from creditdist.book import resolved
from creditdist.regulatory.exposure import Commitments, move_in_proportion
from creditdist.regulatory.opted import project_phases
from creditdist.regulatory.rows import Rows, share_of
from creditdist.spec.regulation import RegulationSpec

_ONE_DAY = 1 / 365
# A figure that equals its floor but for rounding is not reported as floored.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class IrbInputs:
    default_prob: Floats
    lgd: Floats
    ead: Floats
    # NaN for retail and defaulted rows, which have no maturity term.
    maturity: Floats
    correlation: Floats
    # The expected loss of defaulted rows, per unit of exposure.
    best_estimate_el: Floats
    foundation: Bools
    # The bank's estimate over the whole exposure, before floors.
    own_lgd: Floats

    def rates(self, defaulted: Bools) -> tuple[Floats, Floats]:
        """K and the expected loss, per unit of exposure."""
        term = either(np.isnan(self.maturity), 1, irb.maturity_adjustment(self.default_prob, self.maturity))
        capital = irb.capital_rate(self.default_prob, self.lgd, self.correlation) * term
        loss = self.default_prob * self.lgd
        estimate = self.best_estimate_el[defaulted]
        capital[defaulted], loss[defaulted] = np.maximum(self.lgd[defaulted] - estimate, 0), estimate
        return capital, loss


def irb_inputs(
    rows: Rows, base: Rows, commitments: Commitments, regulation: RegulationSpec, barred: Bools | bool = False
) -> IrbInputs:
    """The `barred` rows take the foundation approach, whoever their borrower is."""
    rules = regulation.rule_set.irb
    foundation = _foundation_rows(rows, regulation) | barred
    default_prob = _floored_pd(rows, _scenario_pd(rows, base, regulation.pd_pass_through), regulation)
    ead = _ead(rows, commitments, foundation, regulation)
    own_lgd = _own_lgd(rows, base, ead, foundation, regulation.downturn_haircut)
    lgd = applied_lgd(rows, own_lgd, ead, foundation, regulation)
    rows.note(
        rows.of_class("sme") & ~rows.defaulted & np.isnan(rows.numbers("sales")),
        "SMEs with no `sales` get no size adjustment",
    )
    return IrbInputs(
        default_prob=default_prob,
        lgd=lgd,
        ead=ead,
        maturity=_maturity(rows, foundation, rules),
        correlation=correlations(rows, default_prob, rules),
        best_estimate_el=either(foundation, lgd, _best_estimate_el(rows, base, ead, foundation)),
        foundation=foundation,
        own_lgd=own_lgd,
    )


def correlations(rows: Rows, default_prob: Floats, rules: IrbRules) -> Floats:
    sales = np.where(rows.large_financial, np.nan, rows.numbers("sales")) if "sales" in rows else np.nan
    correlation = irb.asset_correlation(default_prob, rows.asset_class, sales)
    return either(rows.large_financial, rules.large_financial_multiplier * correlation, correlation)


def _foundation_rows(rows: Rows, regulation: RegulationSpec) -> Bools:
    """Retail has no foundation approach, and some borrowers have no advanced one."""
    rules = regulation.rule_set.irb
    if regulation.approach == "plain":
        return np.zeros(len(rows), dtype=bool)
    if regulation.approach == "foundation":
        rows.note(
            rows.retail, "retail has no foundation approach, and keeps its own LGD and EAD, with floors"
        )
        return ~rows.retail
    barred = rows.of_class("corporate", "sme") & (rows.numbers("sales") > rules.advanced_sales_limit)
    if (phases := project_phases(rows, regulation)) is not None:
        barred &= phases < 0
    if not rules.advanced_for_financials:
        barred |= rows.financial
    rows.note(barred, "financial institutions and large corporates must take the foundation approach")
    return barred


def _scenario_pd(rows: Rows, base: Rows, pass_through: float) -> Floats:
    before, after = base.numbers("pd"), rows.numbers("pd")
    if "regulatory_pd" in base:
        own = base.numbers("regulatory_pd")
        empty = np.isnan(own)
        rows.note(empty & ~rows.defaulted, "rows with no `regulatory_pd` use `pd`")
        certain = (after >= 1) & (before < 1)
        moved = np.where(certain, 1, np.minimum(move_in_proportion(own, before, after), 1))
        before, after = np.where(empty, before, own), np.where(empty, after, moved)
    passed = after if pass_through == 1 else before + pass_through * (after - before)
    rows.note((passed >= 1) & ~rows.defaulted, "a PD of 1 is all expected loss, and has no IRB capital")
    return either(rows.defaulted, 1, passed)


def _floored_pd(rows: Rows, default_prob: Floats, regulation: RegulationSpec) -> Floats:
    rules = regulation.rule_set.irb
    floor = _by_class(rows, rules.pd_floor)
    floor[rows.flags("transactor") & rows.of_class("qrre")] = rules.transactor_pd_floor
    floor = _overridden(rows, floor, regulation.pd_floor)
    rows.note(default_prob < floor - _ROUNDING, "the PD floor raises IRB's PD")
    return np.maximum(default_prob, floor)


def _ead(rows: Rows, commitments: Commitments, foundation: Bools, regulation: RegulationSpec) -> Floats:
    if regulation.approach == "plain":
        return rows.ead
    rules = regulation.rule_set
    supervisory = commitments.exposure(rules.irb.foundation_conversion_factors)
    prescribed = foundation
    if commitments.any_open:
        prescribed = foundation | _barred_from_own_factors(
            rows, commitments, ~foundation, supervisory, rules.irb
        )
    floor = commitments.exposure(rules.conversion_factors, rules.irb.ead_floor_share)
    floored = ~prescribed & ~rows.of_class("sovereign") & (rows.ead < floor * (1 - _ROUNDING))
    rows.note(floored, "the EAD floor raises IRB's EAD")
    return np.where(prescribed, supervisory, np.where(floored, floor, rows.ead))


def _barred_from_own_factors(
    rows: Rows, commitments: Commitments, advanced: Bools, supervisory: Floats, rules: IrbRules
) -> Bools:
    """The undrawn amounts that take the rules' conversion factor under the advanced approach (CRE32.36)."""
    factors = rules.foundation_conversion_factors
    barred = commitments.of_type(*(name for name in COMMITMENT_TYPES if factors[name] == 1))
    differs = advanced & (np.abs(rows.ead - supervisory) > _ROUNDING * supervisory)
    if rules.own_factors_only_revolving:
        undrawn, unknown = commitments.of_type(*COMMITMENT_TYPES), np.isnan(rows.revolving)
        barred |= undrawn & (rows.revolving == 0) | unknown & commitments.of_type(*CONTINGENT_ITEMS)
        rows.note(
            differs & undrawn & unknown & ~barred & ~rows.of_class("qrre"),
            "credit lines with no yes or no in `revolving` count as revolving, and keep their own EAD",
        )
    else:
        barred &= ~rows.retail
    rows.note(differs & barred, "IRB takes the rules' conversion factor where they allow no own estimate")
    return barred


def applied_lgd(
    rows: Rows, own: Floats, ead: Floats, foundation: Bools, regulation: RegulationSpec
) -> Floats:
    """The bank's `own` LGD through its floor, or the supervisory one, with the collateral securing `ead`."""
    rules, cover = regulation.rule_set.irb, rows.cover(ead)
    floor = _overridden(rows, lgd_floor(rules, rows.asset_class, cover), regulation.lgd_floor)
    if regulation.approach == "plain":
        waived = ~rows.of_class(*regulation.lgd_floor)
        rows.note(
            waived & (own < floor - _ROUNDING),
            "LGD is below the rules' floor, which only `approach: advanced` applies",
        )
        floor[waived] = 0
    else:
        _note_unusable_collateral(rows)
    rows.note(~foundation & (own < floor - _ROUNDING), "the LGD floor raises IRB's LGD")
    if not foundation.any():
        return np.maximum(own, floor)
    rows.note(foundation & (rows.labels("seniority")[1] < 0), "rows with no `seniority` count as senior")
    financial = rows.financial | rows.of_class("sovereign")
    supervisory = foundation_lgd(rules, financial, rows.subordinated, cover)
    return np.where(foundation, supervisory, np.maximum(own, floor))


def _own_lgd(rows: Rows, base: Rows, ead: Floats, foundation: Bools, haircut: float) -> Floats:
    """The bank's estimate: `regulatory_lgd`, else `blanco_lgd` or `lgd`, taken to a downturn."""
    lgd = _gross_lgd(rows, ead)
    if "blanco_lgd" in base:
        exposure = ead if resolved.COVER in rows else rows.ungrown_ead(base)
        gross = base.numbers("blanco_lgd") * np.maximum(1 - share_of(rows.collateral_value, exposure), 0)
        # It follows the collateral by itself, so only the move in `lgd` is added.
        move = (rows.numbers("lgd") - base.numbers("lgd")) * rows.uncovered_share(ead)
        lgd = np.where(np.isnan(gross), lgd, np.clip(gross + move, 0, 1))
    lgd = downturn_lgd(lgd, haircut)
    if "regulatory_lgd" not in base:
        return lgd
    own = base.numbers("regulatory_lgd")
    rows.note(np.isnan(own) & ~foundation, "rows with no `regulatory_lgd` use the tape's other LGD")
    return np.where(np.isnan(own), lgd, _moved_with_lgd(own, rows, base))


def _best_estimate_el(rows: Rows, base: Rows, ead: Floats, foundation: Bools) -> Floats:
    estimate = base.numbers("best_estimate_el")
    rows.note(
        rows.defaulted & ~foundation & np.isnan(estimate),
        "defaulted rows with no `best_estimate_el` use `lgd` as their expected loss",
    )
    if "best_estimate_el" not in base:
        return _gross_lgd(rows, ead)
    return np.where(np.isnan(estimate), _gross_lgd(rows, ead), _moved_with_lgd(estimate, rows, base))


def _gross_lgd(rows: Rows, ead: Floats) -> Floats:
    """The loss model's LGD, over the whole of `ead`."""
    lgd = rows.numbers("lgd")
    return lgd * rows.uncovered_share(ead) if resolved.COVER in rows else lgd


def _moved_with_lgd(values: Floats, rows: Rows, base: Rows) -> Floats:
    return np.asarray(np.clip(values + (_gross_lgd(rows, rows.ead) - _gross_lgd(base, base.ead)), 0, 1))


def _note_unusable_collateral(rows: Rows) -> None:
    typed = rows.collateral_type != COLLATERAL_TYPES.index("none")
    rows.note(
        (typed & (rows.collateral_value <= 0) | (rows.untyped_collateral > 0))
        & ~rows.of_class("mortgage", "qrre"),
        "IRB ignores collateral that lacks `collateral_type` or `collateral_value`",
    )


def _maturity(rows: Rows, foundation: Bools, rules: IrbRules) -> Floats:
    adjusted = ~rows.retail & ~rows.defaulted
    own = rows.numbers("maturity", empty=rules.foundation_maturity)
    least, most = rules.maturity_bounds
    bounded, exempt = np.clip(own, least, most), rows.flags("maturity_floor_exempt")
    bounded[exempt] = np.clip(own[exempt], _ONE_DAY, most)
    rows.note(adjusted & ~foundation & (bounded > own), "IRB's maturity is raised to its floor")
    rows.note(adjusted & ~foundation & (bounded < own), f"IRB's maturity is capped at {most:g} years")
    bounded[foundation] = rules.foundation_maturity
    bounded[foundation & rows.flags("repo_style")] = rules.repo_maturity
    bounded[~adjusted] = np.nan
    return bounded


def _by_class(rows: Rows, values: Mapping[str, float]) -> Floats:
    return np.array([values.get(name, np.nan) for name in ASSET_CLASSES])[rows.asset_class]


def _overridden(rows: Rows, floor: Floats, overrides: Mapping[str, float]) -> Floats:
    return np.where(rows.of_class(*overrides), _by_class(rows, overrides), floor) if overrides else floor
