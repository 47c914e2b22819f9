"""The columns of a loan tape, and the headers that they go by."""

from creditdist.basel.rule_set import ASSET_CLASSES
from creditdist.basel.rules import COMMITMENT_TYPES
from creditdist.book.field import TapeField
from creditdist.book.guarantee_fields import GUARANTEE_FIELDS
from creditdist.book.provision_fields import PROVISION_FIELDS
from creditdist.book.regulatory_fields import REGULATORY_FIELDS
from creditdist.book.term_fields import TERM_FIELDS
from creditdist.tables.scale import PD_SPELLINGS, RATING_SPELLINGS


def _numbered(*things: str) -> tuple[str, ...]:
    return tuple(f"{thing} {word}" for thing in things for word in ("id", "number", "no", "ref", "code"))


BORROWERS = ("obligor", "borrower", "counterparty", "customer", "client")
BALANCES = (
    *("balance", "outstanding", "outstanding balance", "outstanding amount", "amount outstanding"),
    *("current balance", "principal balance", "outstanding principal", "loan balance"),
)

_OWN_FIELDS = (
    TapeField("facility_id", "identifier", "Names the row", _numbered("facility", "loan", "contract")),
    TapeField("obligor_id", "identifier", "Rows that share it default together", _numbered(*BORROWERS)),
    TapeField(
        "ead",
        "number",
        "Exposure at default",
        ("exposure", "exposure at default", "exposure amount", "ead amount", "exposure value"),
    ),
    TapeField("drawn", "number", "The amount drawn", ("drawn amount", "drawn balance")),
    TapeField(
        "undrawn", "number", "The amount that may still be drawn", ("undrawn amount", "undrawn commitment"), 0
    ),
    TapeField("ccf", "fraction", "The share of `undrawn` that counts", ("credit conversion factor",), 0, 1),
    TapeField(
        "commitment", "label", "The kind of commitment", ("commitment type",), choices=COMMITMENT_TYPES
    ),
    TapeField("currency", "label", "The currency of the row's amounts", ("ccy", "currency code")),
    TapeField("pd", "fraction", "One-year probability of default", PD_SPELLINGS, 0, 1),
    TapeField(
        "pd_sd",
        "fraction",
        "The standard deviation of the default rate, for CreditRisk+",
        tuple(
            f"{rate} {word}"
            for rate in ("pd", "default rate")
            for word in ("sd", "std", "stdev", "std dev", "standard deviation", "vol", "volatility", "sigma")
        ),
        0,
        1,
        turned_on_by="`creditriskplus`",
    ),
    TapeField("rating", "label", "A grade on the scale in `ratings`", RATING_SPELLINGS),
    TapeField("defaulted", "flag", "In default already", ("default flag", "in default", "is defaulted")),
    TapeField("lgd", "fraction", "Mean loss given default", ("loss given default",), 0, 1),
    TapeField("lgd_k", "number", "A Beta LGD's variance is lgd × (1 − lgd) / lgd_k"),
    TapeField("sector", "label", "The group that results are given by", ("industry", "industry sector")),
    TapeField("factor", "label", "The obligor's systematic factor", ("systematic factor",)),
    TapeField("asset_correlation", "fraction", "The obligor's asset correlation", ("rho",), 0, 1),
    TapeField("count", "number", "Equal obligors in a pool", ("pool size", "number of obligors"), 1, 1e12),
    TapeField("asset_class", "label", "The Basel asset class", ("exposure class",), choices=ASSET_CLASSES),
    TapeField(
        "maturity",
        "number",
        "Effective maturity in years",
        ("effective maturity", "remaining maturity", "residual maturity"),
        0,
        100,
    ),
    TapeField(
        "maturity_date",
        "date",
        "The day of the last payment",
        ("final maturity date", "date of maturity", "contractual maturity date", "maturity dt"),
        turned_on_by="`as_of`",
    ),
    TapeField("sales", "number", "Annual sales in EUR millions", ("annual sales",), 0),
    TapeField("spread", "fraction", "The annual margin", ("credit spread",), -1, 1),
)
FIELDS = {
    field.name: field
    for field in (*_OWN_FIELDS, *REGULATORY_FIELDS, *GUARANTEE_FIELDS, *PROVISION_FIELDS, *TERM_FIELDS)
}

# Headers that stand for a field only where no likelier one does.
LOOSE_SPELLINGS = {
    "facility_id": ("facility", "id"),
    "obligor_id": (*BORROWERS, *(f"{word} name" for word in BORROWERS)),
    "ead": (*BALANCES, "amount"),
    "sector": ("sector name", "industry name"),
    "guarantor_id": ("guarantor", "guarantor name"),
}

# Other words for a choice.
CHOICE_SPELLINGS = {
    "asset_class": {
        "corporates": "corporate",
        "corporate sme": "sme",
        "banks": "bank",
        "institutions": "bank",
        "sovereigns": "sovereign",
        "mortgages": "mortgage",
        "residential mortgage": "mortgage",
        "qualifying revolving retail": "qrre",
        "retail other": "other_retail",
    },
    "collateral_type": {
        "cash": "financial",
        "cash deposit": "financial",
        "financial collateral": "financial",
        "receivable": "receivables",
        "residential real estate": "residential_property",
        "commercial real estate": "commercial_property",
        "unsecured": "none",
    },
    "lien": {
        f"{word} {noun}": rank
        for rank, words in (
            ("first", ("first", "1st", "1", "senior")),
            ("junior", ("junior", "second", "2nd", "2", "third", "3rd", "3", "subordinate", "subordinated")),
            ("none", ("no", "unsecured")),
        )
        for word in words
        for noun in ("", "lien", "charge")
    },
    "stage": {f"{word}{stage}": stage for stage in "123" for word in ("s", "stage", "ifrs9 stage")},
    "amortisation": {
        **dict.fromkeys(("interest only", "io", "at maturity", "bullet repayment", "lump sum"), "bullet"),
        **dict.fromkeys(("non amortising", "non amortizing", "revolving", "overdraft"), "bullet"),
        **dict.fromkeys(("straight line", "equal principal", "constant principal"), "linear"),
        **dict.fromkeys(("fixed principal", "level principal", "constant amortisation"), "linear"),
        **dict.fromkeys(("level payment", "constant payment", "fixed payment", "french", "emi"), "annuity"),
        **dict.fromkeys(("principal and interest", "capital and interest", "p&i", "repayment"), "annuity"),
        **{
            f"{kind}{word}{plural}": "annuity"
            for kind in ("", "equal ")
            for word in ("instalment", "installment")
            for plural in ("", "s")
        },
    },
    "project_phase": {
        "construction": "pre_operational",
        "operating": "operational",
        "high quality operational": "high_quality",
    },
}
CHOICE_SPELLINGS["guarantor_class"] = CHOICE_SPELLINGS["asset_class"]

# For words that stand for no one choice: a pattern, and what to do.
CHOICE_ADVICE = {
    "amortisation": {
        "balloon|partial": (
            "split the row into a bullet for the last payment and an annuity or linear loan for the rest;"
            " or write bullet, which overstates the balance"
        ),
        "^(fully)?amorti[sz]": "write annuity for equal payments, or linear for equal amounts of principal",
    }
}
