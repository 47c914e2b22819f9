"""Tables and JSON on standard output. Users' text is never read as markup or control codes."""

import json
import math
import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from creditdist.errors import printable

_UNITS = ((1e12, "billions", 1e9), (1e8, "millions", 1e6), (1e6, "thousands", 1e3))
_NARROWEST, _WIDTH, _UNLIMITED_WIDTH = 40, 100, 10_000


def amount_unit(largest: float) -> tuple[str, float]:
    """A name and a divisor that make amounts up to `largest` easy to read."""
    return next(((name, divisor) for start, name, divisor in _UNITS if largest >= start), ("units", 1.0))


class Amounts:
    """Writes amounts in one unit, with four digits or more for `largest`."""

    def __init__(self, largest: float) -> None:
        largest = abs(largest) or 1.0
        name, self._divisor = amount_unit(largest)
        self.unit = "the tape's units" if self._divisor == 1 else name
        self._decimals = max(1, 3 - math.floor(math.log10(largest / self._divisor)))

    def __call__(self, value: Any, error: Any = None, sign: str = "-") -> str:
        if math.isnan(value):
            return "n/a"
        text = f"{float(value) / self._divisor:{sign}z,.{self._decimals}f}"
        return text if error is None else f"{text} ± {self(error)}"

    def with_error(self, figures: Any, name: str, sign: str = "-") -> str:
        """One of a row's or a dataset's figures, with its `_se`."""
        return self(figures[name], figures[f"{name}_se"], sign)


def print_text(text: str = "") -> None:
    print(printable(text))


def print_wrapped(text: str) -> None:
    """Lines break only at spaces, so a name or a figure stays whole."""
    wrapper = textwrap.TextWrapper(
        _WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )
    print(wrapper.fill(printable(text)))


def print_table(
    title: str,
    headers: Sequence[str],
    rows: Iterable[Sequence[str]],
    labels: int = 1,
    wrapped: int | None = None,
) -> None:
    """Print a table whose first `labels` columns are text and whose others are figures.

    The texts in the column `wrapped` break into lines where the table would be too wide.
    """
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for position, header in enumerate(headers):
        table.add_column(Text(printable(header)), justify="left" if position < labels else "right")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    # A narrow terminal may wrap a line, but must never cut digits off a figure.
    console = Console(file=sys.stdout, width=_UNLIMITED_WIDTH)
    if wrapped is not None:
        column = table.columns[wrapped]
        column.overflow, longest = "fold", max(len(str(cell)) for cell in column.cells)
        column.max_width = max(longest + _WIDTH - console.measure(table).maximum, _NARROWEST)
    print_text(title)
    console.print(table)
    print_text()


def print_json(value: Any) -> None:
    """Print strict JSON: NumPy values become plain ones, and NaN and infinity become null."""
    print(json.dumps(plain(value), indent=2, allow_nan=False))


def plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
