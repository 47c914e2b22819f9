"""What a user should know of the tape before trusting its provisions."""

import numpy as np

from creditdist.arrays import Bools
from creditdist.book import resolved
from creditdist.model.amortisation import ANNUITY
from creditdist.model.definition import LossModel
from creditdist.provisioning.exposure import cancellable
from creditdist.provisioning.loans import Loans
from creditdist.provisioning.staging import tape_stages
from creditdist.regulatory.rows import Rows


def provision_notes(loans: Loans, model: LossModel) -> list[str]:
    book, spec = loans.book, loans.spec
    rows = Rows(book.facility_table, "provisions: ")
    last = spec.staging.default_days_past_due
    impaired = (tape_stages(book) == 3) | (rows.numbers("days_past_due") > (np.inf if last is None else last))
    rows.note(
        impaired & book.modelled,
        "rows in stage 3 that are not flagged as `defaulted` still count as performing for capital",
    )
    live = book.modelled & ~impaired
    if resolved.GUARANTOR in rows:
        rows.note(~live & (rows.numbers(resolved.GUARANTOR) >= 0), "a guarantee has no effect in stage 3")
    rows.note(
        live & (loans.life == 0),
        "loans with no life left have no expected loss; `provisions.shortest_life` gives them one",
    )
    rows.note(
        live & (loans.amortisation == ANNUITY) & (loans.interest == 0),
        "annuities with no `coupon` or other rate are repaid linearly",
    )
    if spec.standard == "cecl":
        _note_lines(rows)
    else:
        if spec.discount is None:
            text = "with no `effective_rate` or `provisions.discount`, losses are not discounted"
            rows.note(live & np.isnan(rows.numbers("effective_rate")), text)
        _note_staging(loans, rows, live)
    if model.lgd is not None and model.lgd.kendall_tau:
        rows.notes.append(
            "provisions take each row's mean LGD, without the model's tie of LGD to the economy"
        )
    return rows.notes


def _note_lines(rows: Rows) -> None:
    undrawn, untyped = rows.numbers("undrawn") > 0, rows.labels("commitment")[1] < 0
    rows.note(undrawn & untyped, "undrawn amounts with no `commitment` type count as not cancellable")
    rows.note(
        cancellable(rows) & np.isnan(rows.numbers("drawn")) & np.isnan(rows.numbers("ccf")),
        "cancellable lines with neither `drawn` nor `ccf` keep their whole `ead`",
    )


def _note_staging(loans: Loans, rows: Rows, live: Bools) -> None:
    rules, first = loans.spec.staging, rows.numbers("origination_pd")
    if rules.pd_ratio is not None:
        text = "with no `origination_pd` or `origination_rating`, no rise in PD moves a row to stage 2"
        rows.note(live & np.isnan(first) & (tape_stages(loans.book) == 1), text)
    if rules.days_past_due is not None and "days_past_due" not in rows and "stage" not in rows:
        rows.note(live, "with no `days_past_due` or `stage`, every loan counts as paid on time")
