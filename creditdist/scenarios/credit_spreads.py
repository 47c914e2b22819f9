"""A scenario's credit spreads. They move every grade's curve in parallel, at each year-end."""

from dataclasses import replace

import numpy as np

from creditdist.basel.ratings import rating_notch
from creditdist.book.matrices import CURVES_KEY, KEY, grade_positions
from creditdist.book.side_tables import Curves, SideTables, table_at
from creditdist.errors import Fault, InputError, collecting, suggest
from creditdist.scenarios.case import Case
from creditdist.scenarios.step import operate
from creditdist.spec.scenario import ScenarioSpec
from creditdist.tables import label_key

_ALL = "all"
# A scale may take a rate this far down: at −100%, a payment would have no finite value.
_LOWEST_RATE = -0.2
# A rise is beyond reason if it passes both this, and so many times the grade's whole rate.
_WIDE_MOVE, _WIDE_TIMES = 0.1, 4


def apply_credit_spreads(case: Case, scenario: ScenarioSpec, tables: SideTables) -> Case:
    """A grade's own entry stands in place of that for `all`."""
    key, notes, migration = f"scenarios.{case.name}.credit_spreads", list(case.notes), case.model.migration
    if migration is None:
        fix = f"set `{KEY}`, such as `migration: {{}}`, or remove `credit_spreads`"
        raise InputError(Fault("spreads move only the values of a model with migration", fix, key=key))
    if not migration.curves.size:
        fix = f"give `{KEY}` `curves`, or `rate` with `spreads`, in place of `values`"
        raise InputError(Fault("a table of values has no spreads to move", fix, key=key))
    spreads, moves = table_at(tables, CURVES_KEY, Curves).spreads, np.zeros(len(migration.grades))
    before = np.zeros_like(moves) if spreads is None else np.array(spreads)
    with collecting() as attempt:
        for name, grades in _named_grades(scenario, migration.grades, key, notes).items():
            operation = scenario.credit_spreads[name]
            with attempt():
                if spreads is None and operation.add is None:
                    fix = f"use `add`, or give `{KEY}` a `rate` and one spread for each grade"
                    problem = "the curves do not say what a grade's one spread is"
                    raise InputError(Fault(problem, fix, key=f"{key}.{name}"))
                moved = operate(operation, before[grades], 1.0, f"{key}.{name}")
                moves[grades] = scenario.scale * (moved - before[grades])
    if (wide := moves > np.maximum(_WIDE_MOVE, _WIDE_TIMES * migration.curves.max(axis=1))).any():
        notes.append(
            f"credit_spreads raise {migration.grades[wide.argmax()]}'s spread by"
            f" {100 * moves[wide.argmax()]:,.1f} percentage points, which is beyond reason. Loans then"
            " have little left to lose, so capital may fall. For half as much again, write `multiply: 1.5`;"
            " for half a point, `add: 0.5%`"
        )
    least = np.minimum(_LOWEST_RATE - migration.curves.min(axis=1), 0)
    if (moves < least).any():
        notes.append(f"credit_spreads took a rate below {_LOWEST_RATE:.0%}, and was clipped")
    model = replace(case.model, migration=replace(migration, spread_moves=np.maximum(moves, least)))
    return replace(case, model=model, notes=tuple(notes))


def _named_grades(
    scenario: ScenarioSpec, grades: tuple[str, ...], key: str, notes: list[str]
) -> dict[str, list[int]]:
    names, owner = list(scenario.credit_spreads), dict[int | None, str]()
    with collecting() as attempt:
        for name, at in zip(names, grade_positions(names, grades), strict=True):
            with attempt():
                if at == len(grades) or (at is None and label_key(name) != _ALL):
                    problem = f"{name!r} is no performing grade of the matrix"
                    raise InputError(Fault(problem, suggest("", [*grades, _ALL]), key=key))
                if owner.setdefault(at, name) != name:
                    problem = f"{owner[at]!r} and {name!r} are one grade of the matrix"
                    raise InputError(Fault(problem, "keep one of them", key=key))
                if at is not None and rating_notch(name) != rating_notch(grades[at]):
                    notes.append(f"credit_spreads for {name} move the matrix's whole grade {grades[at]}")
    rest = [at for at in range(len(grades)) if at not in owner]
    return {name: rest if at is None else [at] for at, name in owner.items() if at is not None or rest}
