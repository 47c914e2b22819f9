"""Units that a table states outside its columns' headers: in a title, a footnote or the corner cell."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

from creditdist.tables.cells import Grid
from creditdist.tables.format import PER_YEAR
from creditdist.tables.headers import header_key, header_unit, is_figure, is_only_unit
from creditdist.tables.spellings import tidy

# After a figure, as in `Top 10%` or `99.9 % bound`, the sign is no unit. After a year it is.
_PERCENT = r"(?:(?<!\d)(?<!\d )|(?<=\d{4} ))(?:%|\bper ?cent(?:ages?)?\b|\bpct\b)"
# `BP` may be a borrower, and `three months` a period, so these need `in` or a bracket before them.
_INTRODUCED = (
    r"(?:\b(?:in|as|as an?) |[(\[] ?|\bunits?: ?|^(?=\w+$))"
    r"(?:(?-i:bp|Bp)|fractions?|decimals?|(?:half[- ]?)?years|semesters|quarters|months|weeks|days)\b"
)
_SCALE = r"\b(?:thousands?|millions?|billions?|000s?|[kmt](?:eur|usd)|(?<=eur )(?:k|m|mn|bn))\b"
_CURRENCY = rf"\bin (?:eur|usd|gbp|chf)\b(?!\W*{_SCALE})"
_UNIT = re.compile(rf"(?i){_PERCENT}|\bbps\b|\bbasis points?\b|{_INTRODUCED}|(?<![\d,.]){_SCALE}|{_CURRENCY}")
_FILLERS = re.compile(r"(?i)(?:\b(?:in|is|are|as|given|shown|stated|expressed|values|eur|usd)\b|\W)+$")
_CLAUSE_ENDS = re.compile(r"(?i)[;:.()\[\]]| [-–—] |\bwith\b")
_LIST_MARKS = re.compile(r"(?i),|&|/|\band\b")
_ROW_LABELS = re.compile(r".*(rating|grade)s?|from.*|sector|industry|group|factor|state|year|date|horizon")
_LINKS = re.compile(r"(?i)(?:\b(?:in|is|are|as|an?|given|shown|stated|expressed)\b|\W)+$")
_BASE = re.compile(r"(?i) of [^;.,()\[\]]+")
_ALL_FIGURES = re.compile(
    r"(?i)(notes?|units?|nb)?|(.*\ball (other )?(rates|ratios)|(.*, ?|.*\ball )?(other )?"
    r"(figures|values|numbers|data|entries|risk parameters))( (unless|except) .*)?"
)
_OTHER_RATES = re.compile(
    r"(?i)\b(interest|coupon|margin|spread|yield|share|weight|concentration|growth|capital|exposure"
    r"|utili[sz]ation|coverage|collateral|ltv|lgd|recover(y|ie))s?\b|\bof (the )?(total|portfolio|book)\b"
)
_OF_DEFAULTS = re.compile(r"(?i)\bpds?\b|default (rate|prob)|of default")


@dataclass(frozen=True)
class Mention:
    """A unit in a caption. In `Top exposures (% of capital)`, the `subject` is `Top exposures of capital`.

    The subject leaves out the columns that the caption names. The unit is `general` if it names none.
    """

    unit: str
    caption: str
    subject: str
    general: bool = True

    @property
    def covers_all(self) -> bool:
        """Whether it is plainly about every figure, as `In %` and `Loans; all figures in %` are."""
        return _ALL_FIGURES.fullmatch(self.subject) is not None

    @property
    def may_cover_pds(self) -> bool:
        """False if it is plainly about another rate, as `Interest rates in %` is."""
        measured = self.subject.partition(" for ")[0]  # `Scale for corporate exposures (%)` is of PDs.
        return bool(_OF_DEFAULTS.search(self.subject)) or not _OTHER_RATES.search(measured)


@dataclass
class StatedUnits:
    """`named` has the unit of each column that a caption names."""

    named: dict[str, str] = field(default_factory=dict)
    mentions: list[Mention] = field(default_factory=list)
    captions: list[str] = field(default_factory=list)

    @property
    def general(self) -> dict[str, str]:
        """The caption of each unit that is given for no column in particular."""
        return {each.unit: each.caption for each in self.mentions if each.general}

    def narrow(self, units: Collection[str | None], holds: Callable[[Mention], bool]) -> list[Mention]:
        """Set aside, and return, the general mentions of `units` that do not hold for this table."""
        aside = [each for each in self.mentions if each.general and each.unit in units and not holds(each)]
        self.mentions = [each for each in self.mentions if each not in aside]
        return aside


def take_units_above(grid: Grid) -> dict[str, str]:
    """By header, the units in a title row that gives one for each column. That row is then no caption."""
    for record in grid.captions:
        cells = ["" if header_key(cell) in ("unit", "units") else tidy(cell) for cell in record]
        if sum(map(bool, cells)) > 1 and all(map(is_only_unit, cells)):
            grid.captions.remove(record)
            units = zip(grid.headers, map(_unit, cells), strict=False)
            return {tidy(header): unit for header, unit in units if unit}
    return {}


def stated_units(grid: Grid, headers: Sequence[str], other_names: Mapping[str, str]) -> StatedUnits:
    """A caption names a column by its header, or by one of the `other_names` for that header."""
    stated = StatedUnits()
    if not headers or not len(grid.rows):
        return stated
    first = dict(zip(headers, grid.record(0), strict=True))
    columns = {header_key(h): h for h, cell in first.items() if not is_figure(h) and not _is_word(cell)}
    columns = {header_key(name): h for name, h in other_names.items() if h in columns.values()} | columns
    stated.captions = [_joined(record, columns if grid.delimiter == "," else {}) for record in grid.captions]
    for caption in stated.captions:
        start = 0
        for found in _UNIT.finditer(caption):
            named, start = _named_columns(caption[start : found.start()], columns), found.end()
            subject = _CLAUSE_ENDS.split(_LINKS.sub("", caption[: found.start()]))[-1].strip()
            base = _BASE.match(caption, found.end())
            # In `Exposure by rating and PD (% of total)`, the PD only sorts what is measured.
            named = [] if base and " by " in subject else named
            if named:
                subject = ",".join(_LIST_MARKS.split(subject)[: -len(named)])
            if unit := _unit(found[0]):
                stated.named |= dict.fromkeys(named, unit)
                stated.mentions.append(Mention(unit, caption, subject + (base[0] if base else ""), not named))
    if unit := _corner_unit(headers, first[headers[0]]):
        stated.mentions.append(Mention(unit, headers[0], headers[0]))
    return stated


def _joined(cells: Sequence[str], columns: dict[str, str]) -> str:
    """A CSV file splits `PD, LGD in %` into cells, so a comma after one of `columns` is put back."""
    *first, last = [cell for cell in map(tidy, cells) if cell] or [""]
    listed = (
        cell + "," * bool(not _FILLERS.search(cell) and _named_columns(cell, columns)) for cell in first
    )
    return " ".join([*listed, last])


def _corner_unit(headers: Sequence[str], below: str) -> str | None:
    """The first header is a corner only above the rows' labels: `PD (%)` states that column's unit alone."""
    corner, *others = headers
    across = bool(others) and all(header[0].isdigit() for header in others)
    labels = _ROW_LABELS.fullmatch(header_key(corner)) or is_only_unit(corner) or below in others
    if "BP" in corner or not (labels or (across and _is_word(below))):
        return None
    unit = header_unit(corner)
    return unit if unit in ("percent", "bp") or (across and PER_YEAR.get(unit, 1) > 1) else None


def _is_word(cell: str) -> bool:
    return cell[:1].isalpha() and cell.casefold() not in ("na", "n/a", "nan", "null", "none")


def _unit(text: str) -> str | None:
    if re.search("(?i)fraction|decimal", text):
        return "fraction"
    return header_unit(f"({text.strip('([').casefold().replace('percentages', '%')})")


def _named_columns(before: str, columns: dict[str, str]) -> list[str]:
    """The headers listed just before a unit, as in `Loans at 31 March; PD and LGD in %`."""
    clause = _CLAUSE_ENDS.split(_FILLERS.sub("", before))[-1]
    named = []
    for name in reversed(_LIST_MARKS.split(clause)):
        key = header_key(name)
        spellings = (key, key.removesuffix("s"), re.sub("ies$", "y", key))
        if not (header := next((columns[each] for each in spellings if each in columns), None)):
            break
        named.append(header)
    return named
