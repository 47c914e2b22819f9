"""Stages, provisions and RWA year by year, as the EBA and the Bank of England ask."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from creditdist.arrays import Floats, Ints
from creditdist.book.book import Book
from creditdist.regulatory.capital import regulatory_capital
from creditdist.regulatory.rows import share_of
from creditdist.scenarios.frameworks.credit_rwa import CreditRwa, guarantor_rows, in_default, irb_shortfall
from creditdist.scenarios.frameworks.stages import Shares, StageModel
from creditdist.scenarios.frameworks.tally import PREFIXES, Tally
from creditdist.scenarios.macro.at_risk import AtRisk
from creditdist.spec.regulation import RegulationSpec


@dataclass(frozen=True)
class StagedProjection:
    """`years` has PDs by obligor and LGDs by facility, for RWA.

    `held` is each facility's opening provisions, and `held_in_base` the same before any move of `fx`.
    """

    book: Book
    base: Book
    regulation: RegulationSpec
    stage: Ints
    held: Floats
    held_in_base: Floats
    model: StageModel
    years: Sequence[tuple[Floats, Floats]]
    at_risk: AtRisk

    def __call__(self, tally: Tally) -> tuple[dict[str, Floats], list[CreditRwa]]:
        """The tallied figures; and credit RWA, from before the first year."""
        book, ead, was_impaired = self.book, self.book.values("ead"), self.stage == 3
        in_stage = [self.stage == stage for stage in (1, 2, 3)]
        tally.open(
            opening_provisions=self.held,
            opening_stage_exposure=tuple(ead * own for own in in_stage),
            opening_stage_provisions=tuple(self.held * own for own in in_stage),
        )
        old_stage3 = np.maximum(book.uncovered * self.model.lgd_stage3, self.held) * was_impaired
        shares, credit = Shares.opening(self.stage), [self._opening_rwa()]
        defaulted, lost, new_stage3 = np.zeros((3, len(ead)))
        for year in range(len(self.years)):
            start, flows = shares, self.model.flows(year, shares)
            defaults, loss_rate, shares = start.defaults(flows), start.loss(flows), start.after(flows)
            loss = loss_rate * self.at_risk.amount(year)
            defaulted, lost, new_stage3 = defaulted + defaults, lost + loss_rate, new_stage3 + loss
            cover, ahead = (
                self.model.cover(year, shares),
                self.at_risk.amount(min(year + 1, len(self.years) - 1)),
            )
            provisions = (
                ahead * shares.stage1 * cover.stage1,
                ahead * shares.stage2 * cover.stage2,
                old_stage3 + new_stage3,
            )
            rwa, standardised, totals = self._rwa(year, defaulted, lost, provisions)
            credit.append(totals)
            tally.add_period(
                performing=ead * start.performing,
                loss=loss,
                flow_stage1_to_2=ead * start.stage1 * flows.stage1_to_2,
                flow_stage2_to_1=ead * start.stage2 * flows.stage2_to_1,
                flow_to_stage3=ead * defaults,
                stage_exposure=(ead * shares.stage1, ead * shares.stage2, ead * (was_impaired + defaulted)),
                stage_provisions=provisions,
                rwa=rwa,
                standardised_rwa=standardised,
            )
        figures = tally.figures()
        for prefix in PREFIXES:
            total = figures[f"{prefix}provisions"] = figures[f"{prefix}stage_provisions"].sum(axis=-1)
            figures[f"{prefix}impairment"] = np.diff(
                total, prepend=figures[f"{prefix}opening_provisions"][:, None]
            )
        with np.errstate(invalid="ignore"):
            figures["pd"] = figures["flow_to_stage3"] / figures["performing"]
            figures["lgd"] = figures["loss"] / figures["flow_to_stage3"]
        return figures, credit

    def _opening_rwa(self) -> CreditRwa:
        own = regulatory_capital(self.base.facilities, self.regulation)
        gap, impaired = own.regulatory_expected_loss - self.held_in_base, self.stage == 3
        return CreditRwa.of(
            own.rwa, own.standardised_rwa, self.regulation, irb_shortfall(gap[~impaired], gap[impaired])
        )

    def _rwa(
        self, year: int, defaulted: Floats, lost: Floats, provisions: tuple[Floats, Floats, Floats]
    ) -> tuple[Floats, Floats, CreditRwa]:
        """Survivors have the year's PD and LGD. What has `defaulted` is weighted as such."""
        default_prob, lgd = self.years[year]
        stressed = self.book.with_values(pd=default_prob, lgd=lgd)
        alive = regulatory_capital(stressed.facilities, self.regulation, self.base.facilities)
        dead = in_default(stressed, self.base, self.regulation, share_of(lost, defaulted), provided=True)
        counted = ~guarantor_rows(self.book)
        share, impaired = defaulted * counted, self.stage == 3
        rwa = (1 - share) * alive.rwa + share * dead.rwa
        standardised = (1 - share) * alive.standardised_rwa + share * dead.standardised_rwa
        surviving_loss = (1 - share) * alive.regulatory_expected_loss
        defaulted_loss = share * dead.regulatory_expected_loss + impaired * surviving_loss
        shortfall = irb_shortfall(
            ~impaired * surviving_loss - provisions[0] - provisions[1],
            defaulted_loss - provisions[2] * (counted | impaired),
        )
        return rwa, standardised, CreditRwa.of(rwa, standardised, self.regulation, shortfall)
