"""The run file's `model.migration` and `model.horizon`."""

from typing import Annotated, Any, Final, Literal, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from creditdist.spec import limits
from creditdist.spec.base import Number, Section, Whole, form_of, names_table
from creditdist.spec.table_file import TableFile

SHIPPED_MATRIX: Final = "sp-1981-2016"
# In matrices by segment, the key for every label that is not named.
OTHER_SEGMENTS = "default"


class MatrixFile(TableFile):
    """A transition matrix, with the options of `creditdist calibrate ratings`."""

    grades: tuple[str, ...] | None = None
    period: Annotated[Number, Field(ge=1 / 366, le=100)] | None = None
    section: str | None = None
    not_rated: Literal["spread", "stay"] = "spread"
    shortfall: Literal["refuse", "withdrawn"] = "refuse"


def _matrix_form(value: Any) -> str:
    return "<shipped>" if isinstance(value, str) and value == SHIPPED_MATRIX else form_of(value)


_Shipped = Annotated[Literal["sp-1981-2016"], Tag("<shipped>")]
_File = Annotated[MatrixFile, Tag("<file>")]
_NO_FILE = f"use the path of a file, or {SHIPPED_MATRIX}"
MatrixSource = Annotated[
    _Shipped | _File, Discriminator(_matrix_form, custom_error_type="form", custom_error_message=_NO_FILE)
]
_BySegment = Annotated[dict[str, MatrixSource], Field(min_length=1, max_length=limits.MATRICES)]
_Matrices = Annotated[
    _Shipped | _File | Annotated[_BySegment, Tag("<mapping>")],
    Discriminator(_matrix_form, custom_error_type="form", custom_error_message=_NO_FILE),
]
_Rate = Annotated[Number, Field(gt=-0.2, lt=1)]
_Spreads = Annotated[
    Annotated[dict[str, _Rate], Tag("<mapping>")] | Annotated[TableFile, Tag("<file>")],
    Discriminator(
        form_of, custom_error_type="form", custom_error_message="use one for each grade, or a file"
    ),
]


class MigrationSpec(Section):
    """Loans are valued by one of `curves`, `rate` with `spreads`, and `values`."""

    matrix: _Matrices = SHIPPED_MATRIX
    # The tape column whose labels are the keys of `matrix`.
    by: str | None = None
    curves: TableFile | None = None
    rate: _Rate | None = None
    spreads: _Spreads | None = None
    values: TableFile | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_flag(cls, value: Any) -> Any:
        return {} if value is True else {"matrix": value} if names_table(value) else value

    @field_validator("by", mode="before")
    @classmethod
    def _one_column(cls, by: Any) -> Any:
        if isinstance(by, list | tuple) and len(by) != 1:
            raise ValueError("one column chooses the matrix: add a column that joins these, and name that")
        return by[0] if isinstance(by, list | tuple) else by

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if isinstance(self.matrix, dict) and self.by is None:
            raise ValueError(
                "matrices by segment need the tape's column: set `by`, such as `by: sector`; for one matrix"
                " with options, give its `path`"
            )
        if self.by is not None and not isinstance(self.matrix, dict):
            raise ValueError(
                "`by` needs a matrix for each label: write `matrix: {LABEL: FILE, default: FILE}`"
            )
        ways = {"curves": self.curves, "rate": self.rate, "spreads": self.spreads, "values": self.values}
        given = [name for name, way in ways.items() if way is not None]
        if len(given) > 1 and given != ["rate", "spreads"]:
            raise ValueError(
                f"{' and '.join(given)} would each value the loans: keep `curves`, or `rate` with `spreads`,"
                " or `values`"
            )
        return self


class HorizonSpec(Section):
    years: Annotated[Whole, Field(ge=1, le=limits.YEARS)] = 1
    draws: Literal["once", "yearly"] | None = None
    # The correlation of a factor with itself a year later.
    persistence: Annotated[Number, Field(ge=0, le=1)] | None = None
    run_off: bool = False

    @model_validator(mode="before")
    @classmethod
    def _from_years(cls, value: Any) -> Any:
        return {"years": value} if isinstance(value, int | float | str) else value

    @model_validator(mode="after")
    def _check_draws(self) -> Self:
        if "years" not in self.model_fields_set and (self.draws or self.persistence or self.run_off):
            raise ValueError(
                "`years` is missing, and over one year the rest changes nothing: set `years: 3`, say"
            )
        if self.years > 1 and self.draws is None:
            raise ValueError(
                "`draws` is missing, and has no default since it can move VaR by a third: set `draws: once`"
                " for one economy over all the years, or `draws: yearly` for a new one each year"
            )
        if self.persistence is not None and self.draws != "yearly":
            raise ValueError(
                "persistence ties one year's draw to the next: set `draws: yearly`, or remove it"
            )
        return self
