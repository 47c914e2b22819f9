"""`creditdist calibrate satellite`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from creditdist.cli.app import AsJson
from creditdist.cli.commands.calibrate_shared import (
    End,
    Out,
    Start,
    command,
    command_line,
    file_name,
    keep_apart,
    numbers,
    pairs,
)
from creditdist.errors import Fault, InputError

if TYPE_CHECKING:
    from creditdist.tables import TableFormat


def _terms(help: str) -> Any:
    return typer.Option(metavar="TERM", help=f"{help} May be repeated.")


@command("satellite")
def satellite(
    rates: Annotated[str, typer.Argument(help="Annual default or charge-off rates, by quarter or year.")],
    macro: Annotated[str, typer.Option(metavar="FILE", help="The history of the macro variables.")],
    segment: Annotated[
        list[str], typer.Option(metavar="NAME=COLUMN", help="A segment and its rates. May be repeated.")
    ],
    format: "TableFormat",
    rises_with: Annotated[list[str] | None, _terms("Such as 'change(Unemployment rate, 4)'.")] = None,
    falls_with: Annotated[list[str] | None, _terms("Such as 'growth(House prices, 4) lag 2'.")] = None,
    moves_with: Annotated[list[str] | None, _terms("A term of either sign.")] = None,
    lags: Annotated[str, typer.Option(help="The lags to try, in quarters, where a term has none.")] = "0,2,4",
    most_terms: Annotated[int, typer.Option(help="The most terms to keep in a segment.")] = 3,
    keep_all: Annotated[bool, typer.Option("--keep-all", help="Keep every term whose sign holds.")] = False,
    shrinkage: Annotated[
        str, typer.Option(help="The ridge penalties to try; 0 alone is a plain regression.")
    ] = "0,0.5,1,2,4",
    asset_class: Annotated[
        list[str] | None, typer.Option(metavar="CLASS=SEGMENT", help="The segment of an asset class.")
    ] = None,
    percent: Annotated[bool, typer.Option("--percent", help="The rates are in per cent.")] = False,
    per_quarter: Annotated[bool, typer.Option("--per-quarter", help="The rates are not annualised.")] = False,
    start: Start = None,
    end: End = None,
    macro_sheet: Annotated[
        str | None, typer.Option(metavar="NAME", help="The sheet of the macro history.")
    ] = None,
    where: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN=LABEL", help="Pick the macro history's rows, such as a country's."),
    ] = None,
    fitted_as: Annotated[
        list[str] | None,
        typer.Option(
            metavar="VARIABLE=FORM", help="Its form in the history, such as 'GDP=year-on-year growth'."
        ),
    ] = None,
    description: Annotated[str | None, typer.Option(help="Where the data comes from, for the file.")] = None,
    out: Out = None,
    back_test: Annotated[
        str | None, typer.Option(metavar="FILE.csv", help="Write each period's rate and predictions here.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Fit a satellite model: how default or charge-off rates move with the economy."""
    from creditdist.calibration.satellite import calibrate_satellite
    from creditdist.report.terminal import print_json
    from creditdist.report.terminal.satellite_tables import print_satellite
    from creditdist.tables.write import write_csv

    keep_apart([rates, macro], [out, back_test])
    fit = calibrate_satellite(
        rates,
        macro,
        pairs(segment, "--segment"),
        rises_with=rises_with or (),
        falls_with=falls_with or (),
        moves_with=moves_with or (),
        lags=_lags(lags),
        most_terms=most_terms,
        keep_all=keep_all,
        shrinkage=numbers(shrinkage, "--shrinkage"),
        asset_classes=pairs(asset_class or [], "--asset-class"),
        percent=percent,
        per_quarter=per_quarter,
        start=start,
        end=end,
        description=description,
        format=format,
        macro_sheet=macro_sheet,
        where=pairs(where or [], "--where"),
        fitted_as=pairs(fitted_as or [], "--fitted-as"),
    )
    if out:
        options = {
            "macro": file_name(macro),
            "segment": segment,
            "asset-class": asset_class,
            "percent": percent,
        }
        options |= {"per-quarter": per_quarter, "from": start, "to": end, "rises-with": rises_with}
        options |= {"falls-with": falls_with, "moves-with": moves_with, "lags": lags, "keep-all": keep_all}
        options |= {"macro-sheet": macro_sheet, "where": where, "fitted-as": fitted_as}
        fit.write(
            out,
            command_line(
                "satellite", rates, options | {"most-terms": str(most_terms), "shrinkage": shrinkage}, format
            ),
        )
    if back_test:
        write_csv(fit.back_test, back_test)
    if as_json:
        print_json(fit.satellite.model_dump(mode="json") | {"back_test": fit.back_test.to_dict("records")})
    else:
        print_satellite(fit.satellite)


def _lags(text: str) -> list[int]:
    try:
        return [int(part) for part in text.split(",")]
    except ValueError:
        raise InputError(
            Fault(f"{text!r} is not a list of lags", "write it as 0,2,4", key="--lags")
        ) from None
