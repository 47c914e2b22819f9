"""A macro scenario's `capital`: what the bank has, earns and pays out."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from creditdist.spec.base import Fraction, Number, Section, form_of
from creditdist.spec.frameworks import QUARTERS_A_YEAR

# Each has a key that starts with `quarterly_`, and one with `yearly_`.
_FLOWS = ("pre_provision_income", "dividends", "preferred_dividends")
_WITHOUT_FRAMEWORK = {
    *("starting", "quarterly_pre_provision_income", "market_rwa", "operational_rwa", "credit_rwa", "hurdle")
}


def _no_rate(value: Any) -> Any:
    if isinstance(value, str) and "%" in value:
        raise ValueError(f"{value} is a rate, not an amount: write it in the tape's units")
    return value


def _one_or_each(value: Any) -> str:
    return "<list>" if form_of(value) == "<list>" else "<number>"


_Money = Annotated[Number, BeforeValidator(_no_rate)]
_Amount = Annotated[_Money, Field(ge=0)]
# One amount for every quarter or year, or one for each.
_Income = Annotated[
    Annotated[_Money, Tag("<number>")] | Annotated[tuple[_Money, ...], Tag("<list>")],
    Discriminator(_one_or_each),
]
_Payments = Annotated[
    Annotated[_Amount, Tag("<number>")] | Annotated[tuple[_Amount, ...], Tag("<list>")],
    Discriminator(_one_or_each),
]


class CapitalSpec(Section):
    """Amounts are in the tape's units. None leaves a figure to the framework."""

    starting: Annotated[_Money, Field(gt=0)]
    quarterly_pre_provision_income: _Income = 0.0
    yearly_pre_provision_income: _Income | None = None
    market_rwa: _Amount = 0.0
    operational_rwa: _Amount = 0.0
    credit_rwa: Literal["irb", "standardised"] = "irb"
    constant_rwa: bool | None = None
    hurdle: Fraction = 0.045
    tax_rate: Fraction | None = None
    # Whether a loss earns a credit that counts as capital.
    tax_credit: bool | None = None
    quarterly_dividends: _Payments | None = None
    yearly_dividends: _Payments | None = None
    payout_ratio: Fraction | None = None
    quarterly_preferred_dividends: _Payments | None = None
    yearly_preferred_dividends: _Payments | None = None

    @model_validator(mode="after")
    def _check_given_once(self) -> Self:
        for flow in _FLOWS:
            if getattr(self, f"quarterly_{flow}") and getattr(self, f"yearly_{flow}") is not None:
                raise ValueError(f"quarterly_{flow} and yearly_{flow} are both given: keep one")
        if self.payout_ratio is not None and self.has_dividends:
            raise ValueError("dividends are given as amounts and as payout_ratio: keep one")
        return self

    @property
    def has_dividends(self) -> bool:
        return self.quarterly_dividends is not None or self.yearly_dividends is not None

    @property
    def framework_keys(self) -> list[str]:
        """The keys in use that only a framework reads."""
        return [name for name, value in self if name not in _WITHOUT_FRAMEWORK and value is not None]

    def by_quarter(self, flow: str, quarters: int) -> list[float]:
        """One of `_FLOWS`. A year's amount is spread evenly."""
        is_yearly = getattr(self, f"yearly_{flow}") is not None
        unit, length = ("year", QUARTERS_A_YEAR) if is_yearly else ("quarter", 1)
        given, count = getattr(self, f"{unit}ly_{flow}"), -(-quarters // length)
        amounts = given if isinstance(given, tuple) else (given or 0.0,) * count
        if len(amounts) != count:
            raise ValueError(
                f"{unit}ly_{flow} has {len(amounts)} amounts for {count} {unit}s: give one for each {unit},"
                " or one for all"
            )
        return [amounts[quarter // length] / length for quarter in range(quarters)]

    def check_lengths(self, quarters: int) -> None:
        for flow in _FLOWS:
            self.by_quarter(flow, quarters)
