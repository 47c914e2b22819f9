"""Regulatory capital of a book, as the tape has it or as a scenario leaves it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from creditdist.arrays import Floats
from creditdist.basel import irb
from creditdist.basel.rules import BASEL3
from creditdist.errors import InputError
from creditdist.regulatory.exposure import Commitments
from creditdist.regulatory.guarantors import Guarantors
from creditdist.regulatory.irb import correlations, irb_inputs
from creditdist.regulatory.irb_guarantees import substituted_rates
from creditdist.regulatory.rows import Rows
from creditdist.regulatory.standardised import basel1_rwa, borrower_bands, standardised_rwa
from creditdist.spec.regulation import RegulationSpec
from creditdist.variables import IRB_INPUTS, REGULATORY_AMOUNTS


@dataclass(frozen=True)
class RegulatoryCapital:
    """One value for each facility, defaulted ones included; `variables` describes them."""

    rwa: Floats
    regulatory_capital: Floats
    standardised_rwa: Floats
    basel1_rwa: Floats
    regulatory_expected_loss: Floats
    irb_ead: Floats
    irb_pd: Floats
    irb_lgd: Floats
    irb_maturity: Floats
    irb_correlation: Floats
    # The whole book's RWA after the output floor.
    floored_rwa: float
    # Floors that bit, and what was assumed for absent data, each with its rows and exposure.
    notes: tuple[str, ...]

    def by_sector(self, facilities: pd.DataFrame) -> dict[str, Floats]:
        """The amounts, summed in the order of the categories of the `sector` column."""
        sector = facilities["sector"].cat
        codes, sectors = sector.codes.to_numpy(np.int64), len(sector.categories)
        return {
            name: np.asarray(np.bincount(codes, getattr(self, name), sectors), float)
            for name in REGULATORY_AMOUNTS
        }

    def by_facility(self) -> dict[str, Floats]:
        """The amounts and the inputs of the IRB formula, in the order of the rows."""
        return {name: getattr(self, name) for name in REGULATORY_AMOUNTS | IRB_INPUTS}


def basel_correlations(facilities: pd.DataFrame) -> Floats:
    """Each row's IRB correlation at its `pd`, by asset class, sales and the large-financial flag."""
    rows = Rows(facilities)
    return correlations(rows, rows.numbers("pd"), BASEL3.irb)


def regulatory_capital(
    facilities: pd.DataFrame, regulation: RegulationSpec, base: pd.DataFrame | None = None
) -> RegulatoryCapital:
    """IRB, standardised and Basel I figures of a book's rows. A scenario's rows need the `base` rows too.

    Against `base`, `regulatory_pd` moves in proportion to `pd`, and `regulatory_lgd` by as much as `lgd`.
    The amounts are after guarantees, and the inputs of the IRB formula are the borrower's own.
    The `maturity` column must already hold what `regulation.cash_flows` gives.
    """
    rows = Rows(facilities)
    unstressed = rows if base is None or base is facilities else Rows(base)
    commitments = Commitments(rows, unstressed)
    used = irb_inputs(rows, unstressed, commitments, regulation)

    guarantors, bands = Guarantors.of(rows, unstressed), borrower_bands(rows, regulation)
    if guarantors is None:
        rate, loss_rate = used.rates(rows.defaulted)
    else:
        rate, loss_rate = substituted_rates(rows, unstressed, used, guarantors, bands, regulation)
    rwa = regulation.applied_scaling * irb.RWA_PER_CAPITAL * rate * used.ead

    standardised = standardised_rwa(rows, unstressed, commitments, bands, guarantors, regulation)
    basel1 = basel1_rwa(rows, commitments, guarantors)
    cap = regulation.rule_set.output_floor_cap if regulation.output_floor_cap else None
    return RegulatoryCapital(
        rwa=rwa,
        regulatory_capital=regulation.applied_capital_ratio * rwa,
        standardised_rwa=standardised,
        basel1_rwa=basel1,
        regulatory_expected_loss=loss_rate * used.ead,
        irb_ead=used.ead,
        irb_pd=used.default_prob,
        irb_lgd=used.lgd,
        irb_maturity=used.maturity,
        irb_correlation=used.correlation,
        floored_rwa=irb.floored_rwa(
            float(rwa.sum()), float(standardised.sum()), regulation.applied_output_floor, cap
        ),
        notes=tuple(rows.notes),
    )


def check_regulatory_fields(
    facilities: pd.DataFrame, regulation: RegulationSpec, file: str, headers: Mapping[str, str]
) -> None:
    """Raise the faults that the rules find in a checked tape, each with the `file` and its own header.

    Only its ratings can have any. Which sovereigns' ratings count depends on commitments and guarantees too.
    """
    try:
        if regulation.sovereign_floor:
            regulatory_capital(facilities, regulation)
        else:
            borrower_bands(Rows(facilities), regulation)
    except InputError as error:
        placed = (replace(f, file=file, column=headers.get(f.column or "", f.column)) for f in error.faults)
        raise InputError(*placed) from None


def unadjusted_capital(facilities: pd.DataFrame) -> float:
    """IRB capital of the modelled rows on their own `pd`, `lgd` and `ead`: no scaling, floors or maturity.

    This is the 99.9% economic capital of a fine-grained one-factor book with Basel correlations.
    Collateral counts as in the loss model, and guarantees do not.
    """
    rows = Rows(facilities)
    rate = irb.capital_rate(rows.numbers("pd"), rows.numbers("lgd"), basel_correlations(facilities))
    return float((rate * rows.ead * rows.uncovered_share(rows.ead))[~rows.defaulted].sum())
