"""From a path or URL to a file's bytes, unpacked."""

import hashlib
import io
import zipfile
from typing import Any

from fsspec.compression import compr

from creditdist.errors import Fault, InputError
from creditdist.files import fetch, without_credentials
from creditdist.locations import IN_MEMORY
from creditdist.tables.limits import check_size

_PIECE = 2**24
_KEPT_WHILE_MEASURING = 2**28
_PACKERS = {b"\x1f\x8b": "gzip", b"\xfd7zXZ": "xz"} | {b"BZh%d1AY" % level: "bz2" for level in range(1, 10)}


def read_bytes(location: str) -> tuple[bytes, str]:
    """The file's content, unpacked, and the SHA-256 of the file as it is stored."""
    if location == IN_MEMORY:
        problem = "a table was a DataFrame, which a run file cannot hold"
        raise InputError(Fault(problem, f"give it again, or a file's path, in place of {IN_MEMORY}"))
    name = without_credentials(location)
    stored = fetch(location, lambda size: check_size(name, size))
    try:
        return _unpack(stored, name), hashlib.sha256(stored).hexdigest()
    except (InputError, MemoryError):
        raise
    except Exception:
        # Each unpacker has errors of its own, and fsspec picks among those installed.
        problem = "the packed file is damaged, cut off or encrypted"
        raise InputError(Fault(problem, "save or copy it again, without a password", name)) from None


def _unpack(stored: bytes, name: str) -> bytes:
    for magic, packer in _PACKERS.items():
        if stored.startswith(magic):
            with compr[packer](io.BytesIO(stored), mode="rb") as file:
                return _inflate(file, name)
    if not stored.startswith(b"PK\x03\x04"):
        return stored
    with zipfile.ZipFile(io.BytesIO(stored)) as archive:
        members = [m for m in archive.infolist() if not m.is_dir() and not m.filename.startswith("__MACOSX")]
        if any(member.filename in ("[Content_Types].xml", "mimetype") for member in members):
            check_size(name, sum(member.file_size for member in members), workbook=True)
            return stored
        if len(members) != 1:
            raise InputError(Fault(f"the archive holds {len(members)} files", "unpack it and name one", name))
        check_size(name, members[0].file_size)
        return archive.read(members[0])


def _inflate(file: Any, name: str) -> bytes:
    """Unpack a stream. A large one is measured first, so that one past the limit costs little memory."""
    start = file.read(_KEPT_WHILE_MEASURING)
    size = len(start)
    check_size(name, size)
    while piece := file.read(_PIECE):
        size += len(piece)
        check_size(name, size)
    if size == len(start):
        return bytes(start)
    file.seek(0)
    return bytes(file.read(size))
