"""`creditdist reverse`."""

import os
import sys
from typing import Annotated

import typer

from creditdist.arguments import as_number
from creditdist.cli.app import AsJson, Confidence, RunFile, app
from creditdist.errors import Fault, InputError, printable


@app.command()
def reverse(
    run_file: RunFile,
    loss: Annotated[str | None, typer.Option(metavar="X", help="A loss, in the tape's units.")] = None,
    scenario: Annotated[
        str | None, typer.Option(metavar="NAME", help="A scenario to scale, of the run or the library.")
    ] = None,
    limit: Annotated[
        str | None, typer.Option(metavar="X", help="The capital limit; by default a macro scenario's hurdle.")
    ] = None,
    measure: Annotated[
        str | None,
        typer.Option(
            help="What is limited: economic_capital (the default), value_at_risk, expected_shortfall,"
            " regulatory_capital or capital_ratio."
        ),
    ] = None,
    confidence: Confidence = None,
    out: Annotated[
        str | None,
        typer.Option(
            metavar="FILE.yaml", help="The scenario file; by default reverse.yaml beside the run file."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Find the likeliest way to a loss (--loss), or how much of a scenario breaches a limit (--scenario)."""
    from creditdist.cli.commands.calibrate_shared import keep_apart
    from creditdist.report.terminal import print_json
    from creditdist.report.terminal.reverse_tables import print_reverse, print_scale, reverse_as_dict
    from creditdist.spec.scenario_entries import is_yaml_path
    from creditdist.studies.reverse import ReverseStress, reverse
    from creditdist.studies.reverse_scale import BreachingScale, reverse_scale
    from creditdist.tables import without_credentials

    if out is not None and not is_yaml_path(out):
        raise InputError(Fault("a scenario file is YAML", "end its name in .yaml", key="--out"))
    keep_apart([run_file], [out])
    result: ReverseStress | BreachingScale
    if loss is not None and (scenario, limit, measure, confidence) == (None, None, None, None):
        result = reverse(run_file, as_number(loss, "--loss", rate=False))
    elif scenario is not None and loss is None:
        bound = None if limit is None else as_number(limit, "--limit", rate=measure == "capital_ratio")
        result = reverse_scale(run_file, scenario, bound, measure=measure, confidence=confidence)
    else:
        fix = "give --loss X alone, or --scenario NAME with its --limit"
        raise InputError(Fault("a reverse stress starts from either a loss or a scenario", fix))
    if as_json:
        print_json(reverse_as_dict(result))
    elif isinstance(result, ReverseStress):
        print_reverse(result)
    else:
        print_scale(result)
    out = out or _new_file("." if "://" in run_file else os.path.dirname(run_file))
    result.write(out)
    print(printable(f"Scenario file: {without_credentials(out)}"), file=sys.stderr)


def _new_file(folder: str) -> str:
    """A name that is not taken, since the user did not ask for any file to be replaced."""
    names = (os.path.join(folder, f"reverse{f'-{n}' * (n > 1)}.yaml") for n in range(1, sys.maxsize))
    return next(name for name in names if not os.path.lexists(name))
