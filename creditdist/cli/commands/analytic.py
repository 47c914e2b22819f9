"""`creditdist analytic`"""

from typing import Annotated

import typer

from creditdist.cli.app import AsJson, RunOrStore, app


@app.command()
def analytic(
    run_file: RunOrStore,
    scenario: Annotated[str, typer.Option(metavar="NAME", help="The scenario to analyse.")] = "base",
    target_rating: Annotated[
        str | None, typer.Option(metavar="RATING", help="Add the confidence level that this rating implies.")
    ] = None,
    unit: Annotated[
        float | None,
        typer.Option(metavar="AMOUNT", help="The exact distribution's loss unit. Default: found."),
    ] = None,
    top: Annotated[int, typer.Option(min=0, metavar="N", help="How many obligors to list.")] = 10,
    simulate: Annotated[
        bool | None, typer.Option(help="Whether to simulate, for the table. Default: if that is quick.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Set the methods that use no random numbers beside the simulation, and say which the model rules out."""
    from creditdist.report.terminal import print_json
    from creditdist.report.terminal.analytic_tables import analysis_record, print_analysis
    from creditdist.studies.analytic import analyse

    analysis = analyse(run_file, scenario=scenario, target_rating=target_rating, unit=unit, simulate=simulate)
    if as_json:
        print_json(analysis_record(analysis, top))
    else:
        print_analysis(analysis, top)
