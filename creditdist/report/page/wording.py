"""Figures as a reader of the page meets them: in one unit, and with no more digits than they deserve.

Rounding never hides a figure that is not zero, nor its error, nor on which side of a bound it lies.
"""

import math
from dataclasses import dataclass, replace

_WORDS = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))
_UNITS = ((1e10, "billions", 1e9), (1e6, "millions", 1e6), (1e5, "thousands", 1e3))
_MOST_DECIMALS, _MOST_DECIMALS_APART = 8, 14
# A small figure gets so many more decimals than its neighbours. One that is smaller still is `_NEARLY_ZERO`.
_EXTRA_DECIMALS = 3
_NEARLY_ZERO = "≈0"
MISSING = "–"


@dataclass(frozen=True)
class Unit:
    """The unit of all amounts in tables and charts."""

    name: str
    divisor: float
    decimals: int
    suffix: str = ""

    @classmethod
    def suiting(cls, amount: float) -> "Unit":
        name, divisor = next(((name, size) for start, name, size in _UNITS if amount >= start), ("", 1.0))
        return cls(name, divisor, _decimals(amount / divisor))

    @classmethod
    def of_rates(cls, decimals: int) -> "Unit":
        return cls("", 0.01, decimals, "%")

    def showing(self, amount: float) -> "Unit":
        """The same unit, with the decimals that give `amount` three digits."""
        return replace(self, decimals=_decimals(amount / self.divisor))

    def finer(self, amount: float) -> "Unit":
        """As `showing`, but with no fewer decimals than it has."""
        return replace(self, decimals=max(self.decimals, _decimals(amount / self.divisor)))

    def apart(self, amount: float, other: float) -> "Unit":
        """With the decimals that tell the two apart, where they differ."""
        one, two = float(amount / self.divisor), float(other / self.divisor)
        tried = range(self.decimals, _MOST_DECIMALS_APART if abs(one - two) > 0 else 0)
        return replace(
            self, decimals=next((n for n in tried if round(one, n) != round(two, n)), self.decimals)
        )

    def within(self, error: float) -> "Unit":
        """With decimals enough that rounding moves a figure by no more than its error."""
        needed = math.ceil(math.log10(0.5 * self.divisor / error)) if 0 < error < math.inf else 0
        if needed <= self.decimals:
            return self
        return replace(self, decimals=min(needed, self.decimals + _EXTRA_DECIMALS))

    def label(self, quantity: str) -> str:
        return f"{quantity}, {self.name}" if self.name else quantity

    def plain(self, amount: float) -> str:
        return _fixed(amount / self.divisor, self.decimals, suffix=self.suffix)

    def signed(self, amount: float) -> str:
        return _fixed(amount / self.divisor, self.decimals, "+", self.suffix)

    def brief(self, amount: float) -> str:
        """Signed, for a place that has no room for more decimals."""
        return _fixed(amount / self.divisor, self.decimals, "+", self.suffix, extra=0)

    def error(self, amount: float) -> str:
        """Empty for a figure that has none. An error that begins with 1 or 2 has two digits."""
        if not 0 < amount < math.inf:
            return ""
        needed = math.ceil(math.log10(3 * self.divisor / amount))
        decimals = min(max(needed, self.decimals), self.decimals + _EXTRA_DECIMALS)
        return f"± {_fixed(amount / self.divisor, decimals, suffix=self.suffix)}"

    def with_error(self, amount: float, error: float, signed: bool = False) -> str:
        own = self.within(error)
        return f"{own.signed(amount) if signed else own.plain(amount)} {self.error(error)}".strip()


def in_words(amount: float, digits: int = 3) -> str:
    """An amount for a sentence: 85.8 million."""
    rounded = float(f"{amount:.{digits}g}")
    size, word = next(((size, word) for size, word in _WORDS if abs(rounded) >= size), (1.0, ""))
    return f"{_fixed(rounded / size, _decimals(rounded / size, digits))} {word}".strip().replace(" ", "\xa0")


def in_words_with_error(amount: float, error: float) -> str:
    """For a sentence: 85.8 ± 0.6 million."""
    if not error > 0:
        return in_words(amount)
    size, word = next(((size, f"\xa0{word}") for size, word in _WORDS if abs(amount) >= size), (1.0, ""))
    # To the error's first digit.
    unit = Unit("", size, 0).showing(amount).within(error / 2)
    return f"{unit.with_error(amount, error)}{word}".replace(" ", "\xa0")


def percent(rate: float, decimals: int | None = None, beside: float = math.nan) -> str:
    """`beside` is a rate that it is compared with, such as its hurdle."""
    if math.isnan(rate):
        return MISSING
    unit = Unit.of_rates(percent_decimals(rate) if decimals is None else decimals)
    return unit.apart(rate, beside).plain(rate)


def percent_decimals(rate: float) -> int:
    """One, or more where two digits need them."""
    return max(1, _decimals(100 * rate) - 1)


def exact_percent(rate: float, decimals: int = 1) -> str:
    """A rate that the user gave, with all its digits."""
    return percent(rate, max(decimals, len(f"{100 * rate:.8f}".rstrip("0").partition(".")[2])))


def level(confidence: float) -> str:
    return f"{100 * confidence:.10g}%"


def odds(probability: float) -> str:
    """0.001 is '1 in 1,000'."""
    if not probability > 0:
        return MISSING
    years = 1 / probability
    return f"1 in {years:,.0f}" if years >= 100 else f"1 in {years:.3g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def span(quarters: int) -> str:
    """In years, where they are whole."""
    return counted(quarters, "quarter") if quarters % 4 else counted(quarters // 4, "year")


def _decimals(number: float, digits: int = 3) -> int:
    if number == 0 or not math.isfinite(number):
        return 0
    return min(max(digits - 1 - math.floor(math.log10(abs(number))), 0), _MOST_DECIMALS)


def _fixed(
    number: float, decimals: int, sign: str = "-", suffix: str = "", extra: int = _EXTRA_DECIMALS
) -> str:
    if math.isnan(number):
        return MISSING
    if number == 0:
        return f"{0:.{decimals}f}{suffix}"
    shown = next((n for n in range(decimals, decimals + extra + 1) if round(float(number), n)), None)
    return (_NEARLY_ZERO if shown is None else f"{number:{sign},.{shown}f}".replace("-", "−")) + suffix
