"""The `creditdist` command. Exit status: 0 done, 3 a limit breached, 2 bad input, 1 anything else."""

import importlib
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from creditdist.cli import commands
from creditdist.cli.app import app
from creditdist.cli.process import tune_process
from creditdist.errors import OUT_OF_MEMORY, CreditdistWarning, InputError, RunError, printable
from creditdist.protection import protecting


def main(arguments: Sequence[str] | None = None) -> None:
    if arguments is None:
        tune_process()
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}")
    with warnings.catch_warnings(), protecting():
        warnings.simplefilter("always", CreditdistWarning)
        warnings.showwarning = _show_warning
        try:
            app(arguments, prog_name="creditdist")
        except (InputError, RunError, OSError) as error:
            print(f"error: {printable(str(error))}", file=sys.stderr)
            sys.exit(2 if isinstance(error, InputError) else 1)
        except MemoryError:
            print(f"error: {OUT_OF_MEMORY}", file=sys.stderr)
            sys.exit(1)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"warning: {printable(str(message))}", file=sys.stderr)
