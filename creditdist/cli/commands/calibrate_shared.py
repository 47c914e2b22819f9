"""The options and the output that the `calibrate` commands share."""

import functools
import inspect
import math
import os
import shlex
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from creditdist.arguments import parse_number
from creditdist.cli import table_options
from creditdist.cli.app import calibrate, rate_option
from creditdist.errors import Fault, InputError, warn
from creditdist.locations import without_credentials
from creditdist.protection import check_destinations, protecting

if TYPE_CHECKING:
    import pandas as pd

    from creditdist.tables import TableFormat

Out = Annotated[str | None, typer.Option("--out", metavar="FILE", help="Write the result here.")]
Horizon = Annotated[float, typer.Option(help="The years that the pd column spans.")]
Term = Annotated[str, typer.Option(metavar="YEARS", help="Further horizons, such as 2,3,5.")]
Floor = Annotated[float, rate_option(help="The least PD, such as 0.0005.")]
Start = Annotated[str | None, typer.Option("--from", metavar="DATE", help="The first day, month or year.")]
End = Annotated[str | None, typer.Option("--to", metavar="DATE", help="The last day, month or year.")]

_TABLE_OPTIONS = {
    "delimiter": table_options.Delimiter,
    "decimal": table_options.Decimal,
    "encoding": table_options.Encoding,
    "sheet": table_options.Sheet,
    "header_row": table_options.HeaderRow,
    "day_first": table_options.DayFirst,
    "units": table_options.Units,
}
_MOST_ROWS_SHOWN = 40


def command(name: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Add a `calibrate` command, whose `format` argument is made from the table options."""

    def add(function: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(function)
        def run(**arguments: Any) -> None:
            format = table_options.table_format(**{key: arguments.pop(key) for key in _TABLE_OPTIONS})
            function(**arguments, format=format)

        own = [p for p in inspect.signature(function).parameters.values() if p.name != "format"]
        shared = [
            inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=option)
            for key, option in _TABLE_OPTIONS.items()
        ]
        run.__dict__["__signature__"] = inspect.Signature(own + shared)
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in own + shared}
        calibrate.command(name)(run)
        return function

    return add


def numbers(text: str, option: str) -> list[float]:
    try:
        return [float(parse_number(part)) for part in text.split(",") if part.strip()]
    except ValueError:
        raise InputError(
            Fault(f"{text!r} is not a list of numbers", "write it as 1,3,5", key=option)
        ) from None


def pairs(entries: list[str], option: str) -> dict[str, str]:
    """`NAME` alone stands for `NAME=NAME`."""
    pairs = {name.strip(): (own or name).strip() for name, _, own in (e.partition("=") for e in entries)}
    if len(pairs) < len(entries):
        raise InputError(Fault("a name is repeated", "give each once", key=option))
    return pairs


def file_name(path: str) -> str:
    """Its folder is no part of a model."""
    return os.path.basename(without_credentials(path))


def command_line(name: str, table: str, options: dict[str, Any], format: "TableFormat") -> str:
    """The command that made a file, for that file to hold."""
    settings = {key.replace("_", "-"): value for key, value in vars(format).items()}
    settings["units"] = [f"{column}={unit}" for column, unit in (format.units or {}).items()]
    settings["month-first"] = format.day_first is False
    words = ["creditdist", "calibrate", name, file_name(table)]
    for option, setting in (options | settings).items():
        for value in filter(None, setting if isinstance(setting, list) else [setting]):
            words += [f"--{option}"] if value is True else [f"--{option}", str(value)]
    return shlex.join(words)


def keep_apart(inputs: Iterable[str | None], outputs: Iterable[str | None]) -> None:
    """Refuse to write over an input, or to write two results to one file, before any work is done."""
    with protecting(filter(None, inputs)):
        check_destinations(*filter(None, outputs))


def deliver(as_json: bool, *tables: "tuple[str, pd.DataFrame | None, str | None]", **figures: Any) -> None:
    """Write each table, given as (name, table, destination), that has a destination, and print them all."""
    from creditdist.report.terminal import print_json, print_table, print_text
    from creditdist.tables.write import write_csv

    frames = {name: frame for name, frame, _ in tables if frame is not None}
    for name, _, destination in tables:
        if destination:
            write_csv(_estimated(frames[name]), destination)
    if as_json:
        print_json({name: frame.to_dict("records") for name, frame in frames.items()} | figures)
        return
    for name, frame in frames.items():
        rows = frame.head(_MOST_ROWS_SHOWN).itertuples(index=False, name=None)
        shown = f" (the first {_MOST_ROWS_SHOWN} of {len(frame):,} rows)" * (len(frame) > _MOST_ROWS_SHOWN)
        title = "PDs" if name == "pds" else name.capitalize()
        print_table(title + shown, list(frame.columns), ([_cell(value) for value in row] for row in rows))
    for name, figure in figures.items():
        print_text(f"{name.capitalize()}: {_cell(figure)}")


def _estimated(frame: "pd.DataFrame") -> "pd.DataFrame":
    """The rows that have an estimate. A run file refuses a table with empty ones, even if it needs none."""
    kept = frame.dropna(subset=frame.columns.intersection(["pd", "asset_correlation"]))
    if len(kept) < len(frame):
        warn(f"rows without an estimate are left out of the file: {len(frame) - len(kept):,}")
    return kept


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return "" if math.isnan(value) else f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:.6g}"
