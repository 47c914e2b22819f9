"""Confidence levels: how one is written, and which of a run's is meant."""

from collections.abc import Iterable
from contextlib import suppress
from numbers import Real
from typing import Annotated, Any

from pydantic import BeforeValidator

from creditdist.arguments import plain
from creditdist.errors import Fault, InputError
from creditdist.spec.base import parse_number

_USUAL = 0.999


def parse_confidence(value: Any) -> float:
    """0.999, 99.9 or "99.9%" as a fraction, rounded so that every spelling gives the same float."""
    number = parse_number(plain(value))
    level = round(float(number) / (100 if float(number) > 1 else 1), 10) if isinstance(number, Real) else 0.0
    if not 0.5 <= level < 1:
        raise ValueError(f"{value} is not a confidence level: write one from 50% up, as 0.999, 99.9 or 99.9%")
    return level


def chosen_confidence(levels: Iterable[float], wanted: float | str | None = None) -> float:
    """The one of a run's `levels` that is `wanted`; by default 99.9%, or else the highest."""
    known = [float(level) for level in levels]
    if wanted is None:
        return _USUAL if _USUAL in known else max(known)
    with suppress(ValueError):
        if (level := parse_confidence(wanted)) in known:
            return level
    shown = "of several values" if getattr(wanted, "ndim", 0) else str(plain(wanted)).removesuffix(".0")
    raise InputError(Fault(f"the run has no confidence level {shown}", f"use one of {known}"))


ConfidenceLevel = Annotated[float, BeforeValidator(parse_confidence)]
