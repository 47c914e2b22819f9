"""`creditdist report`."""

from typing import Annotated

import typer

from creditdist.cli.app import Confidence, StorePath, app

Names = Annotated[
    str, typer.Option(metavar="SCENARIO", help="The scenario whose top 20 borrowers are printed.")
]
NoNames = Annotated[
    bool, typer.Option("--no-names", help="Leave out the top borrowers, and save their replay.")
]


@app.command()
def report(
    store: StorePath,
    out: Annotated[
        str | None, typer.Option(metavar="FILE.html", help="A path or URL; by default beside the store.")
    ] = None,
    confidence: Confidence = None,
    names: Names = "base",
    no_names: NoNames = False,
    against: Annotated[
        str | None,
        typer.Option(metavar="LAST.zarr", help="An earlier run's store: adds the change since, by cause."),
    ] = None,
) -> None:
    """Write a finished run's report: one web page that works offline and prints well."""
    from creditdist.report.page import write_report
    from creditdist.report.terminal import print_text
    from creditdist.tables import without_credentials

    page = write_report(store, out, confidence=confidence, names=None if no_names else names, against=against)
    print_text(without_credentials(page))
