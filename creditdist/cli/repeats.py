"""An option that holds one value, and is given several, keeps the last. The user must hear of that."""

from collections import Counter
from collections.abc import Callable
from typing import Any, TypeVar

import typer
from typer.core import TyperCommand

from creditdist.errors import warn

Function = TypeVar("Function", bound=Callable[..., Any])


class _Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        # The parser uses up the list that it is given.
        _, _, given = self.make_parser(ctx).parse_args(args=list(args))
        for option, times in Counter(given).items():
            is_switch = getattr(option, "is_flag", False) and not option.secondary_opts
            if times > 1 and not (option.multiple or is_switch):
                name = "/".join([option.opts[0], *option.secondary_opts])
                warn(f"{name} takes one value and is given {times} times: only the last counts")
        return super().parse_args(ctx, args)


class Commands(typer.Typer):
    """Every command of it warns of repeated options."""

    def command(self, *args: Any, **kwargs: Any) -> Callable[[Function], Function]:
        kwargs.setdefault("cls", _Command)
        return super().command(*args, **kwargs)
