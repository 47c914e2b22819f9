"""What a user should know of the tape before trusting its provisions."""

from collections.abc import Iterator

import numpy as np

from creditdist.arrays import Bools
from creditdist.book import resolved
from creditdist.book.book import Book
from creditdist.model.amortisation import ANNUITY
from creditdist.model.definition import LossModel
from creditdist.provisioning.exposure import cancellable
from creditdist.provisioning.impaired import impaired_rows, unbacked_rows
from creditdist.provisioning.loans import Loans
from creditdist.provisioning.staging import tape_stages
from creditdist.regulatory.rows import Rows
from creditdist.spec.provisions import ProvisionsSpec
from creditdist.tables.headers import header_key

_HIGH_DISCOUNT, _HIGH_LOW_RISK_PD = 0.25, 0.01


def provision_notes(loans: Loans, model: LossModel) -> list[str]:
    book, spec = loans.book, loans.spec
    rows = Rows(book.facility_table, "provisions: ")
    impaired = impaired_rows(book, spec)
    rows.note(
        impaired & book.modelled,
        "rows in stage 3 that are not flagged as `defaulted` still count as performing for capital, but as"
        " defaulted where provisions are set against IRB expected loss",
    )
    live = book.modelled & ~impaired
    if resolved.GUARANTOR in rows:
        rows.note(~live & (rows.numbers(resolved.GUARANTOR) >= 0), "a guarantee has no effect in stage 3")
        rows.note(live & unbacked_rows(book, spec), "a guarantor that has a row in stage 3 pays nothing")
    rows.note(
        live & (loans.life == 0),
        "loans with no life left have no expected loss; `provisions.shortest_life` gives them one",
    )
    rows.note(
        live & (loans.amortisation == ANNUITY) & (loans.interest == 0),
        "annuities are repaid linearly for lack of a rate, which understates their loss; give `coupon`",
    )
    rows.notes += _setting_notes(spec)
    if spec.standard == "cecl":
        _note_lines(book, rows)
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


def _setting_notes(spec: ProvisionsSpec) -> Iterator[str]:
    for key, value, usual in (
        ("discount", spec.discount, _HIGH_DISCOUNT),
        ("staging.low_risk_pd", spec.staging.low_risk_pd, _HIGH_LOW_RISK_PD),
    ):
        if value is not None and value > usual:
            yield f"provisions.{key} is {100 * value:g}%, which is high; for {value:g}%, write the % sign"


def _note_lines(book: Book, rows: Rows) -> None:
    undrawn, untyped = rows.numbers("undrawn") > 0, rows.labels("commitment")[1] < 0
    rows.note(undrawn & untyped, "undrawn amounts with no `commitment` type count as not cancellable")
    converted = rows.numbers("ccf") * rows.numbers("undrawn")
    rows.note(
        cancellable(rows) & np.isnan(rows.numbers("drawn")) & np.isnan(converted),
        "cancellable lines that lack `drawn`, and `ccf` or `undrawn`, keep their whole `ead`",
    )
    if "commitment" not in rows and {"tapecommitment", "commitmenttype"} & set(map(header_key, book.columns)):
        rows.notes.append(
            "provisions: the tape's commitment type is not read without `undrawn`, so cancellable lines keep"
            " their whole `ead`; name it in `portfolio.columns: {commitment: HEADER}`"
        )


def _note_staging(loans: Loans, rows: Rows, live: Bools) -> None:
    rules, first = loans.spec.staging, rows.numbers("origination_pd")
    if rules.pd_ratio is not None:
        text = "with no `origination_pd` or `origination_rating`, no rise in PD moves a row to stage 2"
        rows.note(live & np.isnan(first) & (tape_stages(loans.book) == 1), text)
    if "days_past_due" not in rows and (rules.days_past_due, rules.default_days_past_due) != (None, None):
        rows.note(live, "the tape has no `days_past_due`, so arrears move no loan to stage 2 or 3")
    if "stage" not in rows:
        rows.note(live, "the tape has no `stage`, so only defaults, arrears and rises in PD set the stages")
