"""`creditdist compare`."""

from typing import Annotated

import typer

from creditdist.cli.app import AsJson, Confidence, app
from creditdist.cli.decision_options import USUAL_TOP, Scenario


@app.command("compare")
def compare_command(
    a: Annotated[str, typer.Argument(metavar="A", help="The earlier run's store.")],
    b: Annotated[str, typer.Argument(metavar="B", help="The later run's store.")],
    scenario: Scenario = "base",
    confidence: Confidence = None,
    by: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="Split each step by a tape column; repeat it for a cross-table."),
    ] = None,
    top: Annotated[
        int, typer.Option(min=1, metavar="N", help="With --by, print the N whose capital changed most.")
    ] = USUAL_TOP,
    as_json: AsJson = False,
) -> None:
    """What changed between two runs, by cause: economic capital, IRB capital and provisions."""
    from creditdist.report.terminal import print_json
    from creditdist.report.terminal.compare_tables import comparison_as_dict, print_comparison
    from creditdist.studies.compare import compare

    result = compare(a, b, scenario, confidence, by or None)
    if as_json:
        print_json(comparison_as_dict(result))
    else:
        print_comparison(result, top)
