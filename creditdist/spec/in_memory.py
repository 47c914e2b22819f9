"""A run that is given as a mapping may hold pandas objects where a run file names files."""

from collections.abc import Mapping
from typing import Any

from creditdist.arguments import by_label, is_pandas
from creditdist.locations import HeldTable
from creditdist.spec.yaml_file import KeyPath, key_text

# No key that takes a table lies deeper.
_DEEPEST = 6
_TAPE = (("portfolio",), ("portfolio", "path"))


def with_held_tables(value: Any, at: KeyPath = ()) -> Any:
    """`value`, with each side table's DataFrame under its key's name, and each Series as plain values."""
    if len(at) > _DEEPEST or (at in _TAPE and is_pandas(value)):
        return value
    if is_pandas(value, "Series"):
        if at != ("portfolio", "pds"):
            return _plain(value, at)
        value = value.rename("pd").rename_axis("obligor_id").to_frame()
    if is_pandas(value):
        if at == ("limits",):
            return [row.dropna().to_dict() for _, row in value.astype(object).iterrows()]
        return HeldTable(value, f"the DataFrame in {key_text(at)}")
    if isinstance(value, Mapping):
        return {key: with_held_tables(item, (*at, key)) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [with_held_tables(item, (*at, position)) for position, item in enumerate(value)]
    return value


def _plain(series: Any, at: KeyPath) -> Any:
    """A mapping if its index holds labels, and else a list."""
    if series.index.name is None and series.index.dtype.kind == "i":
        return series.tolist()
    return by_label(series, key_text(at))
