"""From a path or URL to a file's bytes and text, for tables and YAML alike."""

import codecs
import io
import os
from collections.abc import Callable
from typing import Any

from creditdist.errors import Fault, InputError
from creditdist.locations import without_credentials as without_credentials
from creditdist.protection import protect
from creditdist.storage_errors import StorageError, patiently

_PIECE = 2**24
_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)


def fetch(location: str, check_size: Callable[[int], None]) -> bytes:
    """The file as it is stored. `check_size` may refuse a number of bytes before the memory is spent."""
    name = without_credentials(location)
    try:
        protect([location])
        if "://" not in location:
            path = os.path.expanduser(location)
            with open(path, "rb") as file:
                check_size(os.path.getsize(path))
                return file.read() if os.path.isfile(path) else _read_within_limit(file, check_size)
        return patiently(lambda: _download(location, check_size), name, explain_refusals=False)
    except (InputError, StorageError, MemoryError):
        raise
    except FileNotFoundError:
        fault = Fault("there is no such file", "check the path; a run file's paths start at its folder", name)
    except IsADirectoryError:
        fault = Fault("this is a folder", "name one file", name)
    except Exception as error:
        # Each file system has errors of its own, and their text may repeat the URL with its secrets.
        problem = f"the file cannot be opened ({type(error).__name__})"
        fault = Fault(problem, "check the address, and that you may read it", name)
    raise InputError(fault)


def to_utf8(name: str, content: bytes, fix: str, encoding: str | None = None) -> tuple[bytes, bool]:
    """The text as UTF-8 without a byte-order mark, and whether it had to be taken for Windows-1252."""
    if not encoding and content.isascii() and b"\0" not in content:
        return content, False
    from charset_normalizer import from_bytes

    # Almost any bytes are valid UTF-16, so it is offered only where many are zero.
    wide = 4 * content[:400].count(0) >= len(content[:400])
    offered = ["utf_16", "utf_32", *(["utf_16_le", "utf_16_be"] if wide else ["utf_8", "cp1252"])]
    try:
        if encoding:
            return content.decode(encoding).encode().removeprefix(codecs.BOM_UTF8), False
        # No sample is scored as prose, which misjudges short tables and symbols. Every byte must still fit.
        fits = from_bytes(content, steps=1, chunk_size=0, cp_isolation=offered, preemptive_behaviour=False)
        # A byte-order mark is binding. Without one, a wrong reading makes longer characters.
        fitting = (fit for fit in fits if fit.bom or not content.startswith(_MARKS))
        best = min(fitting, key=lambda fit: len(str(fit)[:400].encode()))
    except ValueError:
        expected = encoding or ("utf-16" if wide else "utf-8 or cp1252")
        raise InputError(Fault(f"the file is damaged, or is not {expected} text", fix, name)) from None
    utf8 = content if best.encoding == "utf_8" else best.output()
    return utf8.removeprefix(codecs.BOM_UTF8), best.encoding == "cp1252"


def _download(url: str, check_size: Callable[[int], None]) -> bytes:
    import fsspec

    filesystem, path = fsspec.core.url_to_fs(url)
    with filesystem.open(path, "rb") as file:
        check_size(getattr(file, "size", None) or 0)
        return _read_within_limit(file, check_size)


def _read_within_limit(file: Any, check_size: Callable[[int], None]) -> bytes:
    content = io.BytesIO()
    while piece := file.read(_PIECE):
        check_size(content.tell() + len(piece))
        content.write(piece)
    return content.getvalue()
