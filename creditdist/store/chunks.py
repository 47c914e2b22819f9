"""An array's chunks as files. Zarr's own pipeline takes several times as long as its codecs do."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numcodecs import CRC32C, VLenUTF8, Zstd
from numpy.typing import NDArray

# A chunk's place in the grid of chunks.
Place = tuple[int, ...]


@dataclass(frozen=True)
class Chunking:
    """How an array is cut and encoded. Text is held as objects. `level` is None without compression.

    In a chunk that is `transposed`, the first axis runs fastest.
    """

    shape: tuple[int, ...]
    chunk: tuple[int, ...]
    dtype: np.dtype[Any]
    level: int | None
    transposed: bool

    @classmethod
    def of(cls, metadata: bytes) -> "Chunking":
        """Raises ValueError for an array with other codecs than those of `array_metadata`."""
        array = json.loads(metadata)
        codecs = {each["name"]: each.get("configuration", {}) for each in array["codecs"]}
        is_text, level = array["data_type"] == "string", codecs.get("zstd", {}).get("level")
        transposed = codecs.pop("transpose", None)
        if transposed not in (None, {"order": [1, 0]}):
            raise ValueError(f"unknown order of axes: {transposed}")
        expected = ["vlen-utf8" if is_text else "bytes", *["zstd"] * (level is not None), "crc32c"]
        if list(codecs) != expected or codecs[expected[0]].get("endian", "little") != "little":
            raise ValueError(f"unknown codecs: {codecs}")
        dtype = np.dtype(object if is_text else array["data_type"]).newbyteorder("<")
        chunk = array["chunk_grid"]["configuration"]["chunk_shape"]
        return cls(tuple(array["shape"]), tuple(chunk), dtype, level, bool(transposed))

    def places(self) -> Iterator[Place]:
        return product(*(range(-(-size // own)) for size, own in zip(self.shape, self.chunk, strict=True)))

    def span(self, place: Place) -> tuple[slice, ...]:
        """The part of the array that a chunk holds."""
        return tuple(slice(at * own, (at + 1) * own) for at, own in zip(place, self.chunk, strict=True))

    def encode(self, values: NDArray[Any]) -> bytes:
        """At the array's edge, `values` are fewer than a chunk holds."""
        is_text, order = self.dtype == object, self._order
        if values.shape != self.chunk:
            given, values = values, np.full(self.chunk, "" if is_text else 0, self.dtype, order)
            values[tuple(map(slice, given.shape))] = given
        values = np.asarray(values, self.dtype).ravel(order)
        content = _packed_text(values) if is_text else values
        return bytes(CRC32C().encode(content if self.level is None else Zstd(self.level).encode(content)))

    def decode(self, content: bytes) -> NDArray[Any]:
        """A whole chunk, which may be read-only. Raises ValueError if it is damaged."""
        try:
            plain = CRC32C().decode(content)
            plain = plain if self.level is None else Zstd().decode(plain)
        except RuntimeError as error:
            raise ValueError(error) from None
        values = VLenUTF8().decode(plain) if self.dtype == object else np.frombuffer(plain, self.dtype)
        return np.reshape(values, self.chunk, order=self._order)

    @property
    def _order(self) -> Literal["C", "F"]:
        return "F" if self.transposed else "C"


def _packed_text(values: NDArray[Any]) -> bytes:
    """As `VLenUTF8` has it, in a third of the time: a count, then each string after its length."""
    text = pa.array(values, pa.large_string()).fill_null("").view(pa.large_binary())
    lengths = pa.py_buffer(pc.binary_length(text).to_numpy().astype("<u4"))
    prefixes = pa.Array.from_buffers(pa.binary(4), len(text), [None, lengths]).cast(text.type)
    joined = pc.binary_join_element_wise(prefixes, text, pa.scalar(b"", text.type))
    return b"".join([len(text).to_bytes(4, "little"), joined.buffers()[2][: joined.total_values_length]])


def chunk_key(array: str, place: Place) -> str:
    return "/".join([array, "c", *map(str, place)])


def even_chunk(size: int, most: int) -> int:
    """The length of the fewest chunks of at most `most`, such that the last is hardly padded."""
    return math.ceil(size / math.ceil(size / most))
