"""The order of a transition matrix's grades. It decides which moves are downgrades, and so the tail."""

import re

import numpy as np

from creditdist.arrays import Floats
from creditdist.book.matrices import notches_of
from creditdist.calibration.from_tables.columns import listed
from creditdist.errors import Fault, InputError, warn

_NUMBERED = re.compile(r"(\D*)(\d+)(\D*)")
# Over this many years, a grade's neighbours smooth out the noise in its own PD.
_RISK_YEARS = 5
# Putting two swapped grades right shortens their moves by about half a step each.
_CLEARLY_SHORTER = 0.25


def best_first(grades: list[str], matrix: Floats, name: str, stated: list[int] | None) -> list[int]:
    """The rows' positions. `matrix` ends with default, and `stated` is an order that the user vouches for."""
    given, probs = list(range(len(grades))), matrix[:-1, -1]
    risk = np.linalg.matrix_power(matrix, _RISK_YEARS)[:-1, -1].round(12)
    moves = matrix[:-1, :-1] * (1 - np.eye(len(grades)))
    if notches := notches_of(grades):
        order = sorted(given, key=notches.__getitem__)
        # An agency's single year may be in any disorder, so only a sound order of the table's own tells.
        if _better_order(order, risk, moves) and not _better_order(given, risk, moves):
            problem = (
                f"an agency's order is {listed(grades[at] for at in order)}, which the figures contradict"
            )
            fix = "for a scale of your own, give the grades other names, here and on the tape"
            raise InputError(Fault(problem, fix, name))
    elif stated:
        order = stated
    else:
        order = (numbered := _by_number(grades)) or given
        if risk[order[0]] > risk[order[-1]]:
            order = order[::-1]
        if not (moves.any() or numbered) and _fall(probs[order]):
            order = sorted(order, key=probs.__getitem__)
        if better := _better_order(order, risk, moves):
            problem = "the rows do not run from the best grade to the worst, to judge by their PDs and moves"
            fix = "sort the rows, or state the order beside the matrix's `path`, which seems to be"
            raise InputError(
                Fault(problem, f"{fix} `grades: [{listed((grades[at] for at in better), 64)}]`", name)
            )
    if _fall(probs[order]):
        warn(
            f"{name}: the PDs do not rise from grade to grade. Check that the grades run from the best down."
        )
    if order not in (given, stated):
        warn(f"{name}: from the best, the grades are taken as {listed(grades[at] for at in order)}.")
    return order


def _fall(probs: Floats) -> bool:
    """Published PDs dip a little here and there, which does not count."""
    return bool((probs < np.maximum.accumulate(probs) / 2 - 0.001).any())


def _by_number(grades: list[str]) -> list[int] | None:
    """For names that differ only by a number, which a pivot table sorts as text: R1, R10, R2."""
    parts = [found for grade in grades if (found := _NUMBERED.fullmatch(grade.casefold()))]
    if len(parts) < len(grades) or len({(each[1].strip(), each[3]) for each in parts}) > 1:
        return None
    return sorted(range(len(grades)), key=lambda at: int(parts[at][2]))


def _better_order(order: list[int], risk: Floats, moves: Floats) -> list[int] | None:
    """The order of `risk`, if it also makes the moves clearly shorter. Noise in a PD does not."""
    by_risk = sorted(order, key=risk.__getitem__)
    before, after = (np.abs(np.subtract.outer(*[np.argsort(each)] * 2)) for each in (order, by_risk))
    saved, changed = (moves * (before - after)).sum(), moves[before != after].sum()
    return by_risk if saved > _CLEARLY_SHORTER * changed else None
