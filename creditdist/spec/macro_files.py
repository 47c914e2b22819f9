"""The keys of a scenario's `macro` that name its tables, and say which of their figures a row follows."""

import os
import re
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from creditdist.locations import HeldTable
from creditdist.spec.base import TableLocation, form_of, names_table
from creditdist.spec.satellite import Form
from creditdist.spec.shock import listed
from creditdist.spec.table_file import TableFile, TableSettings

# `{country}`, in `columns` or `where`, stands for each row's own label in that column of the tape.
PLACEHOLDER = re.compile(r"\{([^{}]+)\}")
_HISTORY_INHERITS = ("columns", "given_as")


def _one_or_list(value: Any) -> str:
    return "<list>" if form_of(value) == "<list>" else "<one>"


def _by_sheet(file: Any) -> Any:
    """A file with a list of sheets is one file for each."""
    if isinstance(file, Mapping) and isinstance(file.get("sheet"), list | tuple):
        return [{**file, "sheet": sheet} for sheet in file["sheet"]]
    return file


def _each_by_sheet(files: Any) -> Any:
    if isinstance(files, list | tuple):
        return [each for file in files for each in listed(_by_sheet(file))]
    return _by_sheet(files)


_Labels = Annotated[
    tuple[Annotated[str, BeforeValidator(lambda label: "" if label is None else label)], ...],
    Field(min_length=1),
]
_OneOrMore = Annotated[
    Annotated[str, Tag("<one>")] | Annotated[_Labels, Tag("<list>")], Discriminator(_one_or_list)
]


class SeriesSettings(TableSettings):
    """`where` picks a table's rows. By the satellite's variable, `columns` has the table's own name for it,
    and `given_as` its form there."""

    where: dict[str, _OneOrMore] = Field(default_factory=dict)
    columns: dict[str, str] = Field(default_factory=dict)
    given_as: dict[str, Form] = Field(default_factory=dict)


class SeriesFile(SeriesSettings, TableFile):
    """A table of dates by variables."""


_Files = Annotated[tuple[SeriesFile, ...], Field(min_length=1), Tag("<list>")]
_Path = Annotated[
    Annotated[TableLocation, Tag("<one>")] | _Files,
    Discriminator(_one_or_list),
    BeforeValidator(_each_by_sheet),
]
_History = Annotated[
    Annotated[SeriesFile, Tag("<one>")] | _Files, Discriminator(_one_or_list), BeforeValidator(_each_by_sheet)
]


class MacroFiles(SeriesSettings):
    path: _Path | None = None
    history: _History | None = None
    # Tape columns. Each combination of their labels is a segment, on its own labels' figures.
    segment_by: Annotated[tuple[str, ...], BeforeValidator(listed)] = ()
    # By such a column, the tables' labels to try in turn for one of the tape's, or by `default` for any.
    stand_ins: dict[str, dict[str, _OneOrMore]] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _from_short_forms(cls, value: Any) -> Any:
        value = {"path": value} if names_table(value) else value
        if isinstance(value, Mapping) and isinstance(value.get("path"), str | os.PathLike):
            files = _by_sheet({"path": value["path"], "sheet": value.get("sheet")})
            return {**value, "path": files, "sheet": None} if isinstance(files, list) else value
        return value

    @model_validator(mode="after")
    def _check_files(self) -> Self:
        if len({name.strip().casefold() for name in self.segment_by}) < len(self.segment_by):
            raise ValueError("segment_by names a column twice: keep one")
        named = list(self.stand_ins)
        for file in self.files.values():
            if file.units:
                raise ValueError(
                    "macro figures are used as written: remove `units`, and write the satellite's units"
                )
            labels = (label for each in file.where.values() for label in listed(each))
            named += PLACEHOLDER.findall(" ".join([*file.columns.values(), *labels]))
        if unknown := [name for name in named if name not in self.segment_by]:
            raise ValueError(f"{unknown[0]!r} stands for a column of the tape: add it to `segment_by`")
        return self

    @property
    def files(self) -> dict[str, SeriesFile]:
        """Each table by its key, such as `path` or `history.2`, with the settings that it leaves to these."""
        path = (
            SeriesFile.model_construct(path=self.path)
            if isinstance(self.path, str | HeldTable)
            else self.path
        )
        parts = {"path": (path, SeriesSettings.model_fields), "history": (self.history, _HISTORY_INHERITS)}
        files = {}
        for part, (own, inherited) in parts.items():
            for number, file in enumerate(listed(own or ()), start=1):
                unset = {name: getattr(self, name) for name in inherited if getattr(file, name) in (None, {})}
                files[f"{part}.{number}" if isinstance(own, tuple) else part] = file.model_copy(update=unset)
        return files
