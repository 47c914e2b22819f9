"""The run file's `portfolio` section."""

import os
from collections.abc import Mapping
from typing import Annotated, Any, Literal, get_args

from pydantic import (
    ConfigDict,
    Field,
    StrictBool,
    TypeAdapter,
    ValidationInfo,
    field_serializer,
    field_validator,
    model_validator,
)

from creditdist.arguments import is_pandas
from creditdist.locations import IN_MEMORY
from creditdist.spec.base import Fraction, Number, names_table, resolve_location, saved_location
from creditdist.spec.shock import Condition
from creditdist.spec.table_file import TableFile, TableSettings

ScaleName = Literal["sp-2005", "crisil-2006"]
Rate = Annotated[Number, Field(gt=0)]


class PortfolioSpec(TableSettings):
    """The tape, how to read it, and the rules for what it leaves open."""

    # A path or URL; in Python, a DataFrame too.
    path: Any
    # A field's header, or None where a column of that name means something else.
    columns: dict[str, str | None] = Field(default_factory=dict)
    defaults: dict[str, StrictBool | int | float | str] = Field(default_factory=dict)
    ratings: ScaleName | TableFile | dict[str, Fraction] | None = None
    pds: TableFile | None = None
    # What one unit of each currency is worth in the reporting currency.
    fx: TableFile | dict[str, Rate] | None = None
    # Rows to leave out: a column, and the values in it.
    exclude: dict[str, list[str]] = Field(default_factory=dict)
    # The part of the book to run, as a shock's `where` picks it. The whole tape is checked.
    where: dict[str, Condition] = Field(default_factory=dict)
    negative_ead: Literal["refuse", "exclude", "zero"] = "refuse"
    conflicting_pd: Literal["refuse", "worst", "exposure-weighted"] = "refuse"
    # False says that every row is a loan, whatever it adds up to.
    check_subtotals: bool = True

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"path": value} if names_table(value) else value

    @field_validator("path")
    @classmethod
    def _locate(cls, value: Any, info: ValidationInfo) -> Any:
        if is_pandas(value):
            return value
        if not isinstance(value, str | os.PathLike) or value == "":
            raise ValueError("give the path or URL of a CSV, Excel or Parquet file")
        return value if value == IN_MEMORY else resolve_location(value, info)

    @field_serializer("path", when_used="json")
    def _saved_path(self, value: Any) -> str:
        return saved_location(value)

    @field_validator("ratings", "fx", mode="before")
    @classmethod
    def _inline_or_file(cls, value: Any, info: ValidationInfo) -> Any:
        """Choose the form first, so that a fault is reported once and not for each form."""
        is_scale = info.field_name == "ratings"
        if value is None or (is_scale and isinstance(value, str) and value in get_args(ScaleName)):
            return value
        if isinstance(value, Mapping) and not {"path", *TableSettings.model_fields} & set(value):
            config = ConfigDict(coerce_numbers_to_str=True, allow_inf_nan=False)
            inline = dict[str, Fraction] if is_scale else dict[str, Rate]
            return TypeAdapter(inline, config=config).validate_python(value)
        return TableFile.model_validate(value, context=info.context)

    @field_validator("defaults", mode="before")
    @classmethod
    def _single_values(cls, value: Any) -> Any:
        for name, default in value.items() if isinstance(value, Mapping) else ():
            if default is None or isinstance(default, Mapping | list | tuple):
                raise ValueError(f"the default for {name} must be one number or word")
        return value

    @field_validator("exclude", mode="before")
    @classmethod
    def _as_lists(cls, value: Any) -> Any:
        if not isinstance(value, Mapping):
            return value
        lists = {key: item if isinstance(item, list | tuple) else [item] for key, item in value.items()}
        return {key: [str(v) if isinstance(v, bool) else v for v in items] for key, items in lists.items()}
