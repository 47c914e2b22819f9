"""What a run file wants of a macro table: its variables by name, and its rows by label."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from creditdist.errors import Fault, InputError, suggest
from creditdist.scenarios.macro.countries import country_code, letters_of
from creditdist.spec.macro_files import PLACEHOLDER, SeriesFile
from creditdist.spec.shock import listed
from creditdist.tables import label_key
from creditdist.tables.headers import header_key

# How tables mark what has happened already.
ACTUAL = re.compile(r"(?i)\W*(histor|actuals?\b|outturn|observed|starting point)")
_BETWEEN_WORDS = r"[\W_]*"

# By the tape's column, the spellings of a label, such as a country's name and its code.
Labels = dict[str, list[str]]


@lru_cache(maxsize=2**14)
def _loose_key(label: str) -> str:
    # The signs of `AA-` and `AA+` tell them apart; the dash of `C-high` does not.
    return country_code(label) or letters_of(label) + "".join(re.findall(r"[+<>=]|-$", label.strip()))


_LABEL_KEYS: tuple[Callable[[str], str], ...] = (lru_cache(maxsize=2**14)(label_key), _loose_key)


def labelled(label: str, spellings: Sequence[Iterable[str]]) -> list[int]:
    """Which entries have `label`: as it is, or else but for punctuation, or as the same country."""
    for key in _LABEL_KEYS:
        wanted = key(label)
        if found := [at for at, own in enumerate(spellings) if wanted in map(key, own)]:
            return found
    return []


def among(name: str, known: Sequence[str], file: str, otherwise: str = "") -> str | None:
    """The one of `known` that is `name`: as it is, or else but for punctuation and units."""
    for simplify in (label_key, header_key):
        if found := [each for each in known if simplify(each) == simplify(name)]:
            # The reader numbers a repeated header.
            found += {f"{found[0]} (2)"}.intersection(known).difference(found)
            if len(found) == 1:
                return found[0]
            problem = f"{' and '.join(map(repr, found[:5]))} could each be {name!r}"
            raise InputError(Fault(problem, f"keep one, or name it in full{otherwise}", file))
    return None


@dataclass(frozen=True)
class Wanted:
    """`names` has the table's name for each variable, which may hold placeholders."""

    names: dict[str, str]
    where: dict[str, list[str]]
    # By the table's column, the tape's column whose labels pick its rows.
    told: dict[str, str]
    segment_by: tuple[str, ...]

    @classmethod
    def of(cls, file: SeriesFile, variables: Iterable[str], segment_by: Sequence[str]) -> "Wanted":
        own = {label_key(variable): name for variable, name in file.columns.items()}
        where = {column: list(listed(labels)) for column, labels in file.where.items()}
        found = {column: PLACEHOLDER.fullmatch(labels[0]) for column, labels in where.items()}
        told = {column: each[1] for column, each in found.items() if each and len(where[column]) == 1}
        return cls(
            {variable: own.get(label_key(variable), variable) for variable in variables},
            {column: labels for column, labels in where.items() if column not in told},
            told,
            tuple(segment_by),
        )

    def conditions(self, columns: Sequence[str], file: str) -> dict[str, list[str]]:
        """`where`, by the table's own spelling of its `columns`."""
        return {_column(name, columns, file): labels for name, labels in self.where.items()}

    def splits(self, columns: Sequence[str], file: str) -> dict[str, str]:
        """By the tape's column, the table's. One of the same name needs no `where`, but gives way to one."""
        told = {own: _column(name, columns, file) for name, own in self.told.items()}
        taken = {*self.conditions(columns, file), *told.values()}
        namesakes = {own: among(own, columns, file) for own in self.segment_by}
        return {own: name for own, name in namesakes.items() if name and name not in taken} | told

    def matches(self, variable: str, known: Sequence[str], file: str) -> dict[str, Labels]:
        """Those of `known` that hold the variable, each with the labels that stand in its name."""
        name = self.names[variable]
        parts = PLACEHOLDER.split(name)
        if not set(parts[1::2]) & set(self.segment_by):
            found = among(name, known, file, _mapping(variable))
            return {} if found is None else {found: {}}
        fixed = (_BETWEEN_WORDS.join(["", *re.findall(r"[^\W_]+", part), ""]) for part in parts[::2])
        pattern = re.compile("(.*?)".join(fixed) + r"(?:\(.*\))?", re.IGNORECASE)
        return {
            each: {column: [label] for column, label in zip(parts[1::2], match.groups(), strict=True)}
            for each in known
            if (match := pattern.fullmatch(each))
        }

    def is_any_in(self, known: Sequence[str]) -> bool:
        try:
            return any(self.matches(variable, known, "") for variable in self.names)
        except InputError:  # Two of them fit.
            return True

    def absence(self, variable: str, known: Sequence[str], file: str) -> Fault:
        name = self.names[variable]
        return Fault(f"there is no variable {name!r}", suggest(name, known) + _mapping(variable), file)


def choosing(column: str, label: str) -> str:
    """The fix for a table that holds a variable for several labels."""
    fix = f"choose among them, as in `where: {{{column}: {label}}}` beside the file's `path`"
    if header_key(column).startswith("scenario"):
        return fix
    own = f'`segment_by: [COLUMN]` and `where: {{{column}: "{{COLUMN}}"}}`'
    return f"{fix}; or let each row follow its own, by the tape's COLUMN, with {own}"


def _column(name: str, columns: Sequence[str], file: str) -> str:
    if (found := among(name, columns, file)) is None:
        raise InputError(Fault(f"there is no column {name!r}", suggest(name, columns), file, key="where"))
    return found


def _mapping(variable: str) -> str:
    return f"; in a run file, `columns: {{{variable}: …}}` gives the table's own name for it"
