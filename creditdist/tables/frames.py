"""Tables whose columns have types already: Parquet files and DataFrames."""

import hashlib

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from creditdist.errors import Fault, InputError
from creditdist.tables.cells import EXACT_IN_DOUBLE, Cells, Grid, cells_from_values, content_of, to_floats
from creditdist.tables.limits import check_shape, check_size

_DIGITS_IN_DOUBLE = 15
_YEARS = range(1900, 2200)


def read_parquet(name: str, content: bytes) -> Grid:
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(content), page_checksum_verification=True)
        about = file.metadata
        check_shape(name, about.num_rows, about.num_columns)
        check_size(name, sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups)))
        table = file.read(use_threads=False)
        table.validate(full=True)
        headers, columns = table.column_names, [_cells(column) for column in table.columns]
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError):
        raise InputError(Fault("the Parquet file is damaged or cut off", "write it again", name)) from None
    headers = ["" if header.startswith("__index_level_") else header for header in headers]
    return Grid(headers, columns, np.arange(table.num_rows) + 1, from_rows=False)


def read_frame(name: str, frame: pd.DataFrame) -> tuple[Grid, str]:
    """A DataFrame's cells and their SHA-256. An index that is named, or holds labels, is a column too."""
    check_shape(name, *frame.shape)
    series = [(str(header), column) for header, column in frame.items()]
    for level, header in reversed(list(enumerate(frame.index.names))):
        labels = frame.index.get_level_values(level)
        if header not in frame.columns and (header is not None or _are_labels(labels, frame)):
            series.insert(0, ("" if header is None else str(header), labels.to_series()))
    headers, columns = [header for header, _ in series], [_from_series(column) for _, column in series]
    digest = hashlib.sha256(repr(headers).encode())
    for column in columns:
        if column.is_numeric and not column.has_long_integers:
            digest.update(np.ascontiguousarray(column.array, dtype=float).data)
        else:
            for chunk in pc.binary_join_element_wise(column.text(), "", "\n").chunks:
                digest.update(content_of(chunk).data)
    return Grid(headers, columns, np.arange(len(frame)) + 1, from_rows=False), digest.hexdigest()


def _are_labels(index: pd.Index, frame: pd.DataFrame) -> bool:
    """Unnamed whole numbers count rows, unless all else is figures and they are years or the headers."""
    if not pd.api.types.is_integer_dtype(index):
        return True
    if index.empty or index.hasnans or not all(map(pd.api.types.is_numeric_dtype, frame.dtypes)):
        return False
    if index.min() in _YEARS and index.max() in _YEARS:
        return True
    headers = set(map(str, frame.columns))
    return len(index) <= len(headers) and index.min() > 0 and set(map(str, index)) <= headers


def _from_series(series: pd.Series) -> Cells:
    if not isinstance(series.dtype, pd.PeriodDtype | pd.IntervalDtype):
        try:
            array = pa.array(series, from_pandas=True)
            return _cells(array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array]))
        except (pa.ArrowException, OverflowError, TypeError):
            pass  # A mix of types.
    return cells_from_values(series.astype(object).where(series.notna(), None).tolist())


def _cells(array: pa.ChunkedArray) -> Cells:
    """A column as integers, doubles or text."""
    if pa.types.is_dictionary(array.type):
        array = array.cast(array.type.value_type)
    if pa.types.is_integer(array.type):
        return Cells(array)
    if pa.types.is_decimal(array.type):
        # Printed, a decimal closes with as many zeros as its scale.
        digits = pc.replace_substring_regex(array.cast(pa.string()), r"\.0*$|(\.\d*[1-9])0+$", r"\1")
        if (pc.max(pc.binary_length(digits)).as_py() or 0) > _DIGITS_IN_DOUBLE:
            return Cells(digits, to_floats(digits))
    if pa.types.is_floating(array.type) or pa.types.is_decimal(array.type):
        rounded_from = {pa.float16(): 2.0**11, pa.float32(): 2.0**24}.get(array.type, EXACT_IN_DOUBLE)
        if array.type != pa.float64():
            # By way of its digits, a single-precision 0.45 stays 0.45.
            array = array.cast(pa.string()).cast(pa.float64())
        gaps = pc.is_nan(array)
        return Cells(
            pc.if_else(gaps, None, array) if pc.any(gaps).as_py() else array, rounded_from=rounded_from
        )
    try:
        return Cells(array.cast(pa.string()))
    except pa.ArrowException:
        return cells_from_values(array.to_pylist())
