"""`creditdist calibrate supervisory`."""

from typing import TYPE_CHECKING, Annotated

import typer

from creditdist.cli.app import AsJson
from creditdist.cli.commands.calibrate_shared import Out, command, command_line, file_name, keep_apart, pairs

if TYPE_CHECKING:
    from creditdist.tables import TableFormat


@command("supervisory")
def supervisory(
    results: Annotated[str, typer.Argument(help="Published loss rates, by `exercise` and `scenario`.")],
    scenarios: Annotated[
        str, typer.Option(metavar="FILE", help="The paths, by `exercise`, `scenario` and date.")
    ],
    history: Annotated[str, typer.Option(metavar="FILE", help="The history of the macro variables.")],
    segment: Annotated[
        list[str], typer.Option(metavar="NAME=COLUMN", help="A segment and its loss rates. May be repeated.")
    ],
    term: Annotated[
        list[str], typer.Option(metavar="NAME=TERM", help="A segment's one term. May be repeated.")
    ],
    imitates: Annotated[str, typer.Option(metavar="NAME", help="The supervisor.")],
    format: "TableFormat",
    like: Annotated[
        str,
        typer.Option(
            metavar="SATELLITE", help="Gives the segments' asset classes, long-run rates and correlations."
        ),
    ] = "us-banks",
    jump_off: Annotated[
        str | None, typer.Option(metavar="FILE", help="By `exercise`, the levels of indexes just before it.")
    ] = None,
    quarters: Annotated[int, typer.Option(help="The quarters that a published rate spans.")] = 9,
    percent: Annotated[bool, typer.Option("--percent", help="The rates are in per cent.")] = False,
    before: Annotated[
        str | None, typer.Option(metavar="EXERCISE", help="Use only earlier exercises.")
    ] = None,
    test_from: Annotated[
        str | None, typer.Option(metavar="EXERCISE", help="The forward test's first.")
    ] = None,
    description: Annotated[str | None, typer.Option(help="Where the data comes from, for the file.")] = None,
    out: Out = None,
    back_test: Annotated[
        str | None, typer.Option(metavar="FILE.csv", help="Write each exercise's rate and predictions here.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Fit a satellite that imitates a supervisor, to the loss rates that it published."""
    from creditdist.calibration.supervisory import calibrate_supervisory
    from creditdist.report.terminal import print_json
    from creditdist.report.terminal.satellite_tables import print_imitation
    from creditdist.tables.write import write_csv

    keep_apart([results, scenarios, history, jump_off, like], [out, back_test])
    fit = calibrate_supervisory(
        results,
        scenarios,
        history,
        pairs(segment, "--segment"),
        pairs(term, "--term"),
        imitates=imitates,
        like=like,
        jump_off=jump_off,
        quarters=quarters,
        percent=percent,
        before=before,
        test_from=test_from,
        description=description,
        format=format,
    )
    if out:
        files = {"scenarios": scenarios, "history": history, "jump-off": jump_off, "like": like}
        options = {name: file_name(path) for name, path in files.items() if path} | {
            "imitates": imitates,
            "segment": segment,
            "term": term,
            "percent": percent,
            "quarters": str(quarters),
            "before": before,
            "test-from": test_from,
        }
        fit.write(out, command_line("supervisory", results, options, format))
    if back_test:
        write_csv(fit.back_test, back_test)
    if as_json:
        print_json(fit.satellite.model_dump(mode="json") | {"back_test": fit.back_test.to_dict("records")})
    else:
        print_imitation(fit.satellite, file_name(like))
