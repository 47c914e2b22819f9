"""The Typer applications that the command modules add themselves to."""

from typing import Annotated, Any

import typer

from creditdist.arguments import parse_number
from creditdist.cli.repeats import Commands

# Plain help text: Rich's rendering alone would double the time that `--help` takes.
app = Commands(
    help="Credit stress testing: a loan tape and scenarios in, stressed economic capital out.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
calibrate = Commands(
    help="Estimate the model's inputs from your own data.", no_args_is_help=True, rich_markup_mode=None
)
app.add_typer(calibrate, name="calibrate")


def rate_option(*names: str, help: str) -> Any:
    """For a float that may be written as 0.05, 5% or 500bp."""
    return typer.Option(*names, help=help, metavar="RATE", parser=_rate)


def _rate(text: str | float) -> float:
    if isinstance(value := parse_number(text), str):
        raise typer.BadParameter(f"{text!r} is not a number: write it as 0.05 or 5%")
    return float(value)


# The exit status of a command that is done, with a limit breached.
BREACHED = 3

RunFile = Annotated[str, typer.Argument(metavar="RUN.yaml", help="The run file.")]
RunOrStore = Annotated[str, typer.Argument(metavar="RUN.yaml", help="A run file, or a finished store.")]
StorePath = Annotated[str, typer.Argument(metavar="STORE", help="A finished store: a folder or a URL.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")]
Confidence = Annotated[
    float | None,
    rate_option(help="One of the run's confidence levels; by default 0.999, or else the highest."),
]
