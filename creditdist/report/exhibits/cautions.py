"""Which of a run's notes bear on its headline."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from creditdist.report.exhibits.audit import Attributes
from creditdist.spec.scenario import BASE

# A store keeps its notes as text, so their kinds are known by their words.
_KINDS = {
    "A satellite is used beyond the range that it was fitted on": r"outside the range of .* was fitted on",
    "A scenario's figures may be in the wrong unit": r"the stress is all but lost|which is beyond reason",
    "A shock matches nothing, or not all that it names": (
        r"is (partly )?left out: |which no row has|changes nothing|finds no collateral|moves no "
        r"|and so no economic capital"
    ),
    "A shock is clipped": r"was clipped|runs off the rating scale",
}
_DISTRUSTED = "The simulation may have missed something"
# The scope's caveat says so already.
_ILLUSTRATIVE = "loans are revalued with the illustrative"


@dataclass(frozen=True)
class Caution:
    """`note` is the first of `count` alike, and belongs to the first of `scenarios`."""

    heading: str
    scenarios: list[str]
    note: str
    count: int


def cautions(attributes: Attributes, order: Sequence[str]) -> list[Caution]:
    """The notes that may change a result, in whatever scenario: any might otherwise have been the hardest.

    `order` has all scenarios, those that matter most first.
    """
    found: dict[str | None, list[tuple[str, str]]] = defaultdict(list)
    for scenario in order:
        found[_DISTRUSTED] += [
            (scenario, own) for own in attributes.get("simulation_notes", {}).get(scenario, ())
        ]
        for note in own_notes(attributes, scenario):
            found[_kind(note)].append((scenario, note))
    return [
        Caution(heading, list(dict.fromkeys(scenario for scenario, _ in own)), own[0][1], len(own))
        for heading in (_DISTRUSTED, *_KINDS)
        if (own := found[heading])
    ]


def other_notes(attributes: Attributes, scenario: str) -> list[str]:
    """The scenario's notes that are of no kind that `cautions` gives."""
    notes = own_notes(attributes, scenario)
    return [note for note in notes if _kind(note) is None and not note.startswith(_ILLUSTRATIVE)]


def own_notes(attributes: Attributes, scenario: str) -> list[str]:
    """Without those that it takes over from the base case."""
    notes = attributes["notes"]
    return [note for note in notes.get(scenario, ()) if scenario == BASE or note not in notes[BASE]]


def _kind(note: str) -> str | None:
    return next((heading for heading, words in _KINDS.items() if re.search(words, note)), None)
