"""`creditdist init` and `creditdist check`."""

import shlex
from typing import Annotated

import typer

from creditdist.cli.app import AsJson, RunFile, app


@app.command()
def init(
    folder: Annotated[str, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    facilities: Annotated[int, typer.Option(help="The size of the sample book.")] = 50_000,
) -> None:
    """Write commented run files, a sample book and scenarios."""
    from creditdist.report.terminal import print_text
    from creditdist.starter import folder as starter

    run_file = starter.init(folder, facilities)
    print_text(f"Wrote a sample bank of {facilities:,} made-up facilities. To run it:")
    print_text(
        "  "
        + shlex.join(["creditdist", "run", str(run_file), "--out", str(run_file.parent / "results.zarr")])
    )
    print_text("Beside it are run files for bonds, provisions, challenger models and the supervisors' tests.")


@app.command()
def check(run_file: RunFile, as_json: AsJson = False) -> None:
    """Check all inputs and print the reconciliation; simulate nothing."""
    from creditdist.engine import inputs
    from creditdist.engine.sizing import in_bytes
    from creditdist.report.terminal import print_json, print_text
    from creditdist.report.terminal.reconciliation import print_reconciliation

    checked = inputs.check(run_file)
    if as_json:
        print_json(checked)
        return
    print_reconciliation(checked["reconciliation"])
    print_text(f"The store's expected size is {in_bytes(checked['store_bytes'])}, if all trials are needed.")
    print_text(f"The inputs are in order. Scenarios: {', '.join(checked['scenarios'])}.")
