"""The tape columns that are read for provisions."""

from creditdist.book.field import TapeField

_SWITCH = "`provisions`"
_EITHER = "`provisions` or a `framework`"

# What a projection of stages starts from.
OPENING_FIELDS = (
    TapeField(
        "stage",
        "label",
        "The IFRS 9 stage, which the staging rules only raise",
        (
            *("ifrs9 stage", "ifrs stage", "impairment stage", "ecl stage", "current stage", "final stage"),
            *("stage code", "stage cd", "stage ifrs9", "ifrs9 bucket"),
        ),
        choices=("1", "2", "3"),
        turned_on_by=_EITHER,
    ),
    TapeField(
        "provisions",
        "number",
        "The loss allowance held against the row",
        ("provision", "opening provisions", "loss allowance", "impairment allowance"),
        minimum=0,
        turned_on_by=_EITHER,
    ),
)
PROVISION_FIELDS = (
    *OPENING_FIELDS,
    TapeField(
        "effective_rate",
        "fraction",
        "The effective interest rate, at which losses are discounted",
        ("effective interest rate", "eir", "effective yield"),
        -0.5,
        1,
        turned_on_by=_SWITCH,
    ),
    TapeField(
        "origination_pd",
        "fraction",
        "The one-year PD when the facility was granted",
        ("pd at origination", "original pd", "initial pd", "orig pd", "pd origination"),
        0,
        1,
        turned_on_by=_SWITCH,
    ),
    TapeField(
        "origination_rating",
        "label",
        "The rating when the facility was granted",
        ("rating at origination", "original rating", "initial rating", "orig rating", "rating origination"),
        turned_on_by=_SWITCH,
    ),
    TapeField(
        "origination_date",
        "date",
        "The day when the facility was granted",
        ("date of origination", "orig date", "initial recognition date"),
        turned_on_by="`provisions.matrix` and `as_of`",
    ),
    TapeField(
        "days_past_due",
        "number",
        "Days since the oldest unpaid amount fell due",
        (
            *("dpd", "current dpd", "days overdue", "overdue days", "days in arrears", "arrears days"),
            *("past due days", "days delinquent", "delinquent days", "delinquency days", "days late"),
            *("months past due", "months in arrears"),
        ),
        0,
        36_500,
        turned_on_by=_SWITCH,
    ),
)
OPENING_NAMES = tuple(field.name for field in OPENING_FIELDS)
PROVISION_NAMES = tuple(field.name for field in PROVISION_FIELDS if field.name != "origination_date")
