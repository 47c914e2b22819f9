"""Standardised and Basel I risk-weighted assets of a book's rows."""

from dataclasses import replace

import numpy as np

from creditdist.arrays import Floats, Ints
from creditdist.basel.irb import SME_SALES
from creditdist.basel.ratings import UNRATED
from creditdist.basel.rule_set import BANK_GRADES, StandardisedRules
from creditdist.basel.rules import BASEL1_CONVERSION_FACTORS
from creditdist.basel.standardised import Claims, basel1_weight, is_rated_to_guarantee, standardised_weight
from creditdist.regulatory.exposure import Commitments, move_in_proportion
from creditdist.regulatory.guarantors import Guarantors
from creditdist.regulatory.opted import liens, note_unread_columns, project_phases, sovereign_bands
from creditdist.regulatory.ratings import rating_bands
from creditdist.regulatory.rows import Rows
from creditdist.spec.regulation import RegulationSpec

_LEAST_VALUE = 1e-18


def borrower_bands(rows: Rows, regulation: RegulationSpec) -> Ints:
    """Each row's rating band, as the scenario leaves it."""
    rated = rows.of_class("corporate", "sme", "bank", "sovereign") & ~rows.defaulted
    phases = project_phases(rows, regulation)
    return rating_bands(rows, rated, regulation.rating_scale, None if phases is None else phases >= 0)


def standardised_rwa(
    rows: Rows,
    base: Rows,
    commitments: Commitments,
    bands: Ints,
    guarantors: Guarantors | None,
    regulation: RegulationSpec,
) -> Floats:
    """Weight × exposure, net of specific provisions and financial collateral. Guarantees cover the rest."""
    rules = regulation.rule_set.standardised
    gross = commitments.exposure(regulation.rule_set.conversion_factors)
    provisions = rows.numbers("specific_provisions", empty=0.0)
    claims = replace(
        _claims(rows, base, commitments, bands, regulation),
        provision_share=_provision_share(rows, commitments, provisions, gross),
        project_phase=project_phases(rows, regulation),
    )
    note_unread_columns(rows, regulation)
    _note_assumptions(rows, claims, rules)
    rows.note(provisions > gross, "`specific_provisions` exceed the exposure, whose standardised RWA is 0")
    net = np.maximum(gross - provisions - rows.collateral.get("financial", 0.0), 0)
    weight = standardised_weight(rules, claims)
    if guarantors is None:
        return np.asarray(weight * net)

    direct, their_bands = guarantors.claims(rows, net[guarantors.at]), bands[guarantors.own_row]
    theirs = _claims(direct, direct, Commitments(direct, direct), their_bands, regulation)
    _note_assumptions(direct, theirs, rules)
    rated_company = direct.of_class("corporate", "sme") & is_rated_to_guarantee(rules, their_bands)
    eligible, their_weight = (
        direct.of_class("sovereign", "bank") | rated_company,
        standardised_weight(rules, theirs),
    )
    direct.note(
        ~eligible & (their_weight < weight[guarantors.at]),
        "those that the standardised approach does not admit are left out",
    )
    return guarantors.substituted(weight, net, direct, np.where(eligible, their_weight, np.inf))


def basel1_rwa(rows: Rows, commitments: Commitments, guarantors: Guarantors | None) -> Floats:
    """Only sovereigns and banks have a weight low enough for their guarantee to count."""
    weight, exposure = _basel1_weight(rows), commitments.exposure(BASEL1_CONVERSION_FACTORS)
    if guarantors is None:
        return np.asarray(weight * exposure)
    direct = guarantors.claims(rows, exposure[guarantors.at])
    return guarantors.substituted(weight, exposure, direct, _basel1_weight(direct))


def _claims(
    rows: Rows, base: Rows, commitments: Commitments, bands: Ints, regulation: RegulationSpec
) -> Claims:
    """With no provisions, and financing no project."""
    small = rows.of_class("corporate") & ~rows.financial & (rows.numbers("sales") <= SME_SALES[1])
    ranks, ltv = liens(rows, regulation), _ltv(rows, base)
    if ranks is not None:
        # The loan over its collateral leaves out the liens ahead of it.
        ltv[ranks.junior & np.isnan(base.numbers("ltv"))] = np.nan
    return Claims(
        asset_class=rows.asset_class,
        rating_band=bands,
        bank_grade=rows.choice("bank_grade", BANK_GRADES),
        ltv=ltv,
        collateral_type=rows.collateral_type,
        sme=small | (rows.of_class("sme") & ~(rows.numbers("sales") > SME_SALES[1])),
        short_term=rows.flags("short_term_claim"),
        subordinated=rows.subordinated,
        transactor=rows.flags("transactor"),
        income_producing=rows.flags("income_producing"),
        defaulted=rows.defaulted,
        provision_share=np.zeros(len(rows)),
        liens=ranks,
        sovereign_band=sovereign_bands(rows, commitments, bands, regulation),
    )


def _basel1_weight(rows: Rows) -> Floats:
    oecd = rows.numbers("oecd")
    rows.note(
        np.isnan(oecd) & rows.of_class("sovereign", "bank"),
        "Basel I counts sovereigns and banks with no `oecd` flag as the OECD's",
    )
    return basel1_weight(rows.asset_class, oecd != 0, rows.numbers("maturity", empty=np.inf))


def _provision_share(rows: Rows, commitments: Commitments, provisions: Floats, gross: Floats) -> Floats:
    """Defaulted rows' provisions over the outstanding loan (CRE20.106) or, if none is drawn, the exposure."""
    share, defaulted = np.zeros(len(rows)), np.flatnonzero(rows.defaulted)
    loan = commitments.outstanding(defaulted)
    amount = np.where(loan > 0, loan, gross[defaulted])
    share[defaulted] = provisions[defaulted] / np.where(amount > 0, amount, np.inf)
    return share


def _ltv(rows: Rows, base: Rows) -> Floats:
    """The tape's, or else drawn and undrawn amounts over the collateral. It grows with a stressed EAD."""
    ltv, ead = np.array(rows.numbers("ltv")), rows.ungrown_ead(base)
    if "collateral_value" in rows:
        # A property that a scenario makes worthless is in the highest band, and not one with no LTV.
        value = np.where(base.property_value > 0, np.maximum(rows.property_value, _LEAST_VALUE), np.nan)
        ltv = np.where(np.isnan(ltv), rows.line(ead) / value, ltv)
    if np.isnan(ltv).all():
        return ltv
    return np.where(ead > 0, move_in_proportion(ltv, ead, rows.ead), ltv)


def _note_assumptions(rows: Rows, claims: Claims, rules: StandardisedRules) -> None:
    performing = ~claims.defaulted
    if rules.real_estate is not None:
        rows.note(
            rows.property_loan & performing & np.isnan(claims.ltv),
            "property loans with no `ltv` take the standardised weight of other real estate",
        )
    if rules.bank_grades is not None:
        rows.note(
            claims.of_class("bank") & performing & (claims.rating_band == UNRATED) & (claims.bank_grade < 0),
            "unrated banks with no `bank_grade` count as grade B",
        )
    rows.note(
        claims.defaulted & np.isnan(rows.numbers("specific_provisions")),
        "defaulted rows with no `specific_provisions` count as having none",
    )
