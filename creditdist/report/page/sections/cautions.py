"""What a reader must know before relying on the opening."""

from collections.abc import Iterator, Sequence

from creditdist.report.exhibits import Exhibits
from creditdist.report.exhibits import cautions as noted
from creditdist.report.exhibits.audit import listed
from creditdist.report.page.sections.limits import verdict
from creditdist.report.page.sections.precision import precision_cautions
from creditdist.report.page.sections.projection import shortfall
from creditdist.report.page.wording import counted, in_words
from creditdist.spec.scenario import BASE

_MOST_QUOTED = 3
_REST = "See Data quality."


def cautions(exhibits: Exhibits) -> list[str]:
    found = [verdict(exhibits), shortfall(exhibits.paths), *precision_cautions(exhibits)]
    found += [*_of_scenarios(exhibits), exhibits.scope.caveat, *_of_tape(exhibits)]
    return list(filter(None, found))


def scenario_notes(exhibits: Exhibits, scenario: str) -> str:
    return _quoted("Its notes", noted.own_notes(exhibits.cube.attrs, scenario))


def _of_scenarios(exhibits: Exhibits) -> Iterator[str]:
    attributes, stressed = exhibits.cube.attrs, exhibits.all_stressed
    headline = list(dict.fromkeys([BASE, *stressed["scenario"][:1], *_hardest_paths(exhibits)]))
    for each in noted.cautions(attributes, list(dict.fromkeys([*headline, *exhibits.scenario_order]))):
        which = f"In “{each.scenarios[0]}”, " if len(each.scenarios) > 1 else ""
        rest = f" Notes like it: {each.count - 1:,} more. {_REST}" * (each.count > 1)
        yield f"{each.heading}, in {_named(each.scenarios)}{'. ' if which else ': '}{which}{each.note}.{rest}"
    figures = ["expected_loss", "value_at_risk", "expected_shortfall"]
    idle = stressed["scenario"][(stressed[figures] == exhibits.base[figures]).all(axis="columns")]
    if names := [name for name in idle if name not in exhibits.sweep_points]:
        yield f"The losses are exactly the base case's in {_named(names)}, so nothing is stressed there."
    for name in headline:
        yield _quoted(f"Notes on “{name}”", noted.other_notes(attributes, name))


def _hardest_paths(exhibits: Exhibits) -> list[str]:
    """The scenario with the lowest capital ratio, which the opening names too."""
    lows = {name: own.get("lowest_capital_ratio") for name, own in exhibits.path_summaries.items()}
    return [name for _, name in sorted((low, name) for name, low in lows.items() if low is not None)[:1]]


def _of_tape(exhibits: Exhibits) -> Iterator[str]:
    tape = exhibits.cube.attrs["reconciliation"]
    if tape["excluded"]["rows"]:
        rows, amount = counted(tape["excluded"]["rows"], "row"), in_words(tape["excluded"]["exposure"])
        yield f"These figures leave out {rows} of the tape, with an exposure of {amount}."
    yield _quoted(f"Reading the tape gave {counted(len(tape['warnings']), 'warning')}", tape["warnings"])


def _named(scenarios: Sequence[str]) -> str:
    return listed([f"“{name}”" for name in scenarios], most=_MOST_QUOTED)


def _quoted(heading: str, notes: Sequence[str]) -> str:
    if not notes:
        return ""
    first, rest = [note.rstrip(".") for note in notes[:_MOST_QUOTED]], len(notes) - _MOST_QUOTED
    numbered = first if len(first) == 1 else [f"({at}) {note}" for at, note in enumerate(first, start=1)]
    return f"{heading}: {'; '.join(numbered)}" + (f"; and {rest:,} more. {_REST}" if rest > 0 else ".")
