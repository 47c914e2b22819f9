"""Arguments as a notebook gives them: rates as text, pandas objects for mappings, and lists for `by`."""

import functools
import inspect
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ParamSpec, TypeVar

from creditdist.errors import Fault, InputError

Given = ParamSpec("Given")
Result = TypeVar("Result")

# Joins the columns of a cross-table, and their labels.
CROSS = " × "

_RATE_SIGN = re.compile(r"(?i)%|bp")
_AS_NUMBER = "write it as 0.02, 2% or 5e6"
_AS_AMOUNT = "write it in the tape's units, as 250000000 or 2.5e8"


def parse_number(value: Any) -> Any:
    """Read `2.5%`, `100bp`, `1e6` and `1_000` as numbers, and leave anything else for the schema to judge."""
    if isinstance(value, bool):
        raise ValueError(f"{str(value).lower()} is not a number")
    if not isinstance(value, str):
        return value
    try:
        # Shifting the exponent keeps 99.9% equal to 0.999 to the last bit, where dividing does not.
        if found := re.fullmatch(r"(?is)(.*)(%|bps?)", value.strip()):
            return float(found[1].strip() + ("e-2" if found[2] == "%" else "e-4"))
        return float(value)
    except ValueError:
        return value


def as_number(text: str, key: str, *, rate: bool = True) -> float:
    """Only a `rate` may have a % sign or be in basis points."""
    value = parse_number(text)
    if not isinstance(value, float) or (not rate and _RATE_SIGN.search(text)):
        kind, fix = ("a number", _AS_NUMBER) if rate else ("an amount", _AS_AMOUNT)
        raise InputError(Fault(f"{text!r} is not {kind}", fix, key=key))
    return value


def reads_text(
    *rates: str, amounts: tuple[str, ...] = ()
) -> Callable[[Callable[Given, Result]], Callable[Given, Result]]:
    """Let the named arguments be written as on the command line, alone or in a list, array or mapping."""

    def decorate(function: Callable[Given, Result]) -> Callable[Given, Result]:
        order = list(inspect.signature(function).parameters)
        positions = {name: order.index(name) for name in (*rates, *amounts)}

        @functools.wraps(function)
        def reading(*args: Given.args, **kwargs: Given.kwargs) -> Result:
            placed = list(args)
            for name, position in positions.items():
                if name in kwargs:
                    kwargs[name] = _read(kwargs[name], name, name in rates)
                elif position < len(placed):
                    placed[position] = _read(placed[position], name, name in rates)
            return function(*placed, **kwargs)  # type: ignore[arg-type]

        return reading

    return decorate


def plain(value: Any) -> Any:
    """A coordinate picked from a cube, such as `cube.confidence[0]`, as the number or text that it holds."""
    return value.item() if getattr(value, "ndim", None) == 0 else value


def _read(value: Any, key: str, rate: bool) -> Any:
    value = plain(value) if hasattr(value, "dims") else value
    if isinstance(value, str):
        return as_number(value, key, rate=rate)
    if isinstance(value, Mapping):
        return {name: _read(item, f"{key}.{name}", rate) for name, item in value.items()}
    if isinstance(value, list | tuple):
        items = [_read(item, key, rate) for item in value]
        return items if isinstance(value, list) else tuple(items)
    if is_pandas(value) or is_pandas(value, "Series"):
        is_numeric = value.to_numpy().dtype.kind in "biuf"
        return value if is_numeric else value.map(lambda cell: _read(cell, key, rate))
    if getattr(getattr(value, "dtype", None), "kind", None) in ("U", "O"):
        import numpy as np

        return np.asarray(_read(np.asarray(value).tolist(), key, rate))
    return value


def is_pandas(value: Any, kind: str = "DataFrame") -> bool:
    # No value can be one before pandas is imported, and importing it is slow.
    return "pandas" in sys.modules and isinstance(value, getattr(sys.modules["pandas"], kind))


def by_label(given: Any, key: str, width: int = 1) -> dict[Any, Any]:
    """A mapping, or a Series, or a DataFrame of labels and `width` columns. The labels may be its index."""
    if not (is_pandas(given) or is_pandas(given, "Series")):
        return dict(given or {})
    frame = given if is_pandas(given) else given.to_frame()
    if frame.shape[1] == width + 1:
        frame = frame.set_index(frame.columns[0])
    if frame.shape[1] != width:
        problem = f"the table has {given.shape[1]} columns"
        raise InputError(Fault(problem, f"give it one of labels, and {width} of figures", key=key))
    if len(repeated := frame.index[frame.index.duplicated()]):
        raise InputError(Fault(f"{repeated[0]!r} is repeated", "keep one row for it", key=key))
    rows = frame.itertuples(name=None)
    return {str(label): figures[0] if width == 1 else tuple(figures) for label, *figures in rows}


def figures_by_label(given: Any, key: str, *, width: int = 1, rate: bool = True) -> dict[str, Any]:
    """As `by_label`, with any text read as numbers."""
    return dict(_read(by_label(given, key, width), key, rate))


def column_names(by: str | Iterable[str]) -> list[str]:
    """`by` is one column's name, or several."""
    names = [by] if isinstance(by, str) else list(by) if isinstance(by, Iterable) else []
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(Fault(f"{by!r} names no column", "give a name, or a list of names", key="by"))
    return names
