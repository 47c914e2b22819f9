"""Rates that may be in per cent without saying so: those at origination, effective rates and coupons."""

import numpy as np

from creditdist.book.tape.tape import Tape
from creditdist.errors import Fault
from creditdist.tables.format import UNITS

_INTEREST = ("coupon", "effective_rate")
# As fractions, interest rates are seldom above the first, and never all below the second.
_HIGH_INTEREST, _TINY_INTEREST = 0.2, 0.002
# The PD at origination over today's, for the middle loan.
_USUAL_RATIOS = (1 / 20, 5)


def check_rate_units(tape: Tape) -> None:
    refuse_unstated(tape, "origination_pd", ("pd",), above=0)
    for name in _INTEREST:
        refuse_unstated(tape, name, (*_INTEREST, "spread", "pd", "lgd"), above=_HIGH_INTEREST)
        _doubt_tiny(tape, name)
    _doubt_origination(tape)


def refuse_unstated(tape: Tape, name: str, siblings: tuple[str, ...], above: float) -> None:
    """Beside a column in per cent, 0.4 may be 0.4% or 40%. A figure above 1 is refused already."""
    table, headers = tape.table, tape.headers
    scaled = [headers[each] for each in siblings if each in headers and _is_scaled(tape, headers[each])]
    if name not in tape.fields or name not in headers or not scaled or table.unit_among(headers[name], UNITS):
        return
    if above < (largest := table.largest_bare_number(headers[name])) <= 1:
        unit = table.unit(scaled[0])
        problem = f"{scaled[0]!r} is in {unit} and this column has no unit, so {largest:g} is ambiguous"
        fix = f"set `portfolio.units: {{{name}: {unit}}}`, or fraction if it means {100 * largest:g}%"
        table.faults.append(Fault(problem, fix, table.name, column=headers[name]))


def _is_scaled(tape: Tape, header: str) -> bool:
    return tape.table.unit(header) in ("percent", "bp")


def _doubt_tiny(tape: Tape, name: str) -> None:
    header = tape.headers.get(name)
    if name not in tape.fields or not header or tape.table.has_unit_setting(header):
        return
    if _is_scaled(tape, header) and 0 < np.nanmax(tape.fields[name], initial=0) < _TINY_INTEREST:
        tape.warnings.append(
            f"{header!r} is read in {tape.table.unit(header)}, and no rate is above {_TINY_INTEREST:.1%}. If "
            f"0.05 means 5%, set `portfolio.units: {{{name}: fraction}}`."
        )


def _doubt_origination(tape: Tape) -> None:
    header = tape.headers.get("origination_pd")
    if "origination_pd" not in tape.fields or not header or tape.table.has_unit_setting(header):
        return
    then, now = tape.fields["origination_pd"], tape.fields["pd"]
    if not (known := tape.kept & (then > 0) & (now > 0) & (now < 1)).any():
        return
    if not _USUAL_RATIOS[0] <= (ratio := np.median(then[known] / now[known])) <= _USUAL_RATIOS[1]:
        effect = "hides every rise in PD" if ratio > 1 else "moves most loans to stage 2"
        tape.warnings.append(
            f"The PDs in {header!r} are typically {ratio:.3g} times today's, which {effect}. They must be "
            "one-year PDs; `portfolio.units: {origination_pd: UNIT}` gives their unit, and ends this warning."
        )
