"""The page's controls, and the helpers by which a section follows one."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from creditdist.report.exhibits import Exhibits
from creditdist.report.page.blocks import Block, Control, Switch, note
from creditdist.report.page.labels import distinct
from creditdist.report.page.wording import Unit, level
from creditdist.spec.scenario import BASE

Writer = Callable[[Exhibits, Unit], list[Block]]

_LONGEST_CHOICE = 120


@dataclass(frozen=True)
class Menu:
    control: Control
    title: str
    choices: list[str]
    first: str

    @property
    def labels(self) -> list[str]:
        return distinct(self.choices, _LONGEST_CHOICE)


def menus(exhibits: Exhibits) -> list[Menu]:
    return [
        Menu("scenario", "Scenario", exhibits.offered, exhibits.names_scenario or BASE),
        Menu("confidence", "Confidence", list(map(level, exhibits.levels)), level(exhibits.confidence)),
        Menu("dimension", "By", exhibits.splits, exhibits.splits[0]),
    ]


def by_level(write: Writer) -> Writer:
    """The writer's blocks at each of the run's confidence levels. The report's own is printed."""

    def at_each(exhibits: Exhibits, unit: Unit) -> list[Block]:
        views = {level(each): write(exhibits.at(each), unit) for each in exhibits.levels}
        printed = views[level(exhibits.confidence)]
        if not printed:
            return []
        return [Switch("confidence", {name: own or [_nothing(name)] for name, own in views.items()}, printed)]

    return at_each


def at_own_level(write: Writer) -> Writer:
    """For blocks that are too costly to work out at every level. At the others they say so."""

    def with_note(exhibits: Exhibits, unit: Unit) -> list[Block]:
        if not (blocks := write(exhibits, unit)):
            return []
        views = {
            level(each): [
                note(
                    f"These figures stay at {level(exhibits.confidence)}. For {level(each)}, write the report"
                    f" with --confidence {each:.10g}."
                )
            ]
            for each in exhibits.levels
            if each != exhibits.confidence
        }
        return [Switch("confidence", views, []), *blocks]

    return with_note


def by_scenario(
    scenarios: Iterable[str], write: Callable[[str], Sequence[Block]], printed: Sequence[Block]
) -> Switch:
    """A view for each of `scenarios` that `write` has anything for."""
    return Switch("scenario", {name: own for name in scenarios if (own := write(name))}, printed)


def by_dimension(exhibits: Exhibits, write: Callable[[str], Sequence[Block]]) -> list[Block]:
    """All dimensions are printed."""
    views = {name: write(name) for name in exhibits.splits}
    if not (printed := [block for own in views.values() for block in own]):
        return []
    empty = {name: [note(f"There is nothing to show by {name}.")] for name, own in views.items() if not own}
    return [Switch("dimension", views | empty, printed)]


def _nothing(confidence: str) -> Block:
    return note(f"There is nothing to show at {confidence} confidence.")
