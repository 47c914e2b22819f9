"""The one writer of files. A spreadsheet runs none of a CSV file's text, and `read_table` gets it all."""

import io
import os
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from creditdist.errors import Fault, InputError
from creditdist.locations import canonical, without_credentials
from creditdist.protection import check_destinations
from creditdist.storage_errors import StorageError, patiently

# A zero-width space. The usual apostrophe would come back as part of the name; the reader trims this.
TEXT_MARK = "\u200b"
_OTHER_FORMATS = (".xlsx", ".xls", ".ods", ".parquet", ".gz", ".bz2", ".xz", ".zip")
_YAML = (".yaml", ".yml")


def write_csv(frame: pd.DataFrame, destination: str | os.PathLike[str]) -> None:
    """Write `frame`, without its index, to a path or URL. Numbers keep every digit, and NaN is left empty."""
    location = os.fspath(destination)
    # A run file that was moved, or that a store of format 1 does not list, is still no place for a table.
    place = canonical(location)
    if location.lower().endswith(_OTHER_FORMATS) or (place.lower().endswith(_YAML) and os.path.exists(place)):
        check_destinations(location)
        problem = "the name promises another format, but this table is written as CSV"
        raise InputError(Fault(problem, "end the name in .csv", without_credentials(location)))
    header = [_guarded(pa.array([str(name)])) for name in frame.columns]
    write_bytes(_csv_rows(header) + _csv_rows([_cells(column) for _, column in frame.items()]), location)


def write_text(text: str, destination: str | os.PathLike[str]) -> None:
    """As `write_bytes`, in UTF-8."""
    write_bytes(text.encode(), destination)


def write_bytes(content: bytes, destination: str | os.PathLike[str]) -> None:
    """Write to a path or URL. A local file is replaced whole, so no reader finds half of it."""
    location = os.fspath(destination)
    name, is_url = without_credentials(location), "://" in location
    check_destinations(location)
    try:
        if is_url:
            patiently(lambda: _upload(location, content), name, explain_refusals=False)
        else:
            _replace(Path(os.path.expanduser(location)), content)
    except (StorageError, MemoryError):
        raise
    except Exception as error:
        # Each file system has errors of its own, and their text may repeat the URL with its secrets.
        problem = f"the file cannot be written ({type(error).__name__})"
        fix = "check the address and credentials" if is_url else "close it in other programs"
        raise InputError(Fault(problem, f"{fix}, or name a place where you may write", name)) from None


def _upload(url: str, content: bytes) -> None:
    import fsspec

    with fsspec.open(url, "wb", expand=False) as file:
        file.write(content)


def _replace(path: Path, content: bytes) -> None:
    if path.exists() and not path.is_file():
        path.write_bytes(content)  # A pipe or a device.
        return
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _cells(column: pd.Series) -> pa.Array:
    if pd.api.types.is_numeric_dtype(column):
        return pa.array(column, from_pandas=True)
    return _guarded(pa.array(column.astype("string"), pa.string()))


def _guarded(text: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(text, r"^([\s\p{Z}]*[=+\-@＝＋－＠])", TEXT_MARK + r"\1")


def _csv_rows(columns: list[pa.Array]) -> bytes:
    # Arrow quotes all text or none, so none unless a cell holds what a reader might split at.
    texts = (column for column in columns if column.type == pa.string())
    quoted = any(pc.any(pc.match_substring_regex(text, r'[",;|\t\r\n]')).as_py() for text in texts)
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="needed" if quoted else "none")
    pyarrow.csv.write_csv(pa.table(columns, [""] * len(columns)), content := io.BytesIO(), options)
    return content.getvalue()
