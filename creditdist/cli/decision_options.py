"""The options that the commands on a finished store share."""

from collections.abc import Iterable
from typing import Annotated

import typer

from creditdist.arguments import as_number
from creditdist.errors import Fault, InputError

Scenario = Annotated[str, typer.Option(metavar="NAME", help="One of the run's scenarios.")]
_BY = typer.Option(
    metavar="COLUMN", help="obligor, facility, or any column of the tape. Repeat it for a cross-table."
)
By = Annotated[list[str], _BY]
OptionalBy = Annotated[list[str] | None, _BY]
Top = Annotated[
    int | None,
    typer.Option(
        min=1, metavar="N", help="Print only the N that use most capital; 20 in a table, all in JSON."
    ),
]
Out = Annotated[str | None, typer.Option("--out", metavar="FILE.csv", help="Write every row here.")]
Hurdle = Annotated[str, typer.Option(metavar="RATE", help="The return required on capital: 0.1 or 10%.")]
Cost = Annotated[str, typer.Option(metavar="RATE", help="A year's costs, as a fraction of exposure.")]
USUAL_TOP = 20


def number(text: str, option: str) -> float:
    return as_number(text, option)


def named(entries: Iterable[str] | None, option: str) -> dict[str, str]:
    """Entries of the form NAME=VALUE. A name may hold an equals sign."""
    found: dict[str, str] = {}
    for entry in entries or ():
        name, _, value = entry.rpartition("=")
        if not name or name in found:
            problem = f"{name!r} is given twice" if name else f"{entry!r} has no name"
            raise InputError(Fault(problem, "write NAME=VALUE, once for each name", key=option))
        found[name] = value
    return found
