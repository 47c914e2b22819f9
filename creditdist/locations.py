"""Paths and URLs: as they may be shown, and as they are compared."""

import os
import posixpath
import re
from typing import Any

# Secret keys may hold a slash, so a password runs to the last @. A port is no password.
_USER = r"(?<=://)(?:[^/]*:[^?]*|[^/]*:[^/]*|[^/?]*|[^/:\[]*:(?!:|\d+[/?])[^@]*)@"


# What a saved run file has in place of a DataFrame.
IN_MEMORY = "<DataFrame>"


class HeldTable:
    """A DataFrame that stands where a path may. `name` is what messages call it."""

    # No dataclass, which pydantic would take apart when it dumps a run.
    def __init__(self, frame: Any, name: str = "DataFrame") -> None:
        self.frame, self.name = frame, name

    def __repr__(self) -> str:
        """Readings with one `repr` are done once, and pandas prints only the corners of a large table."""
        return f"HeldTable({id(self.frame)})"


def without_credentials(location: str | HeldTable) -> str:
    """A path as it is, or a URL without its user name, password and query, which may hold a signature."""
    if isinstance(location, HeldTable):
        return location.name
    return re.split(r"[?#]", re.sub(_USER, "", location))[0] if "://" in location else location


def canonical(location: str) -> str:
    """One spelling for each place: a real path, or a URL without credentials or a cache before it."""
    if "://" in location:
        scheme, _, path = location.partition("://")
        scheme = scheme.rpartition("::")[2]
        if scheme not in ("file", "local"):
            path = without_credentials(f"{scheme}://{path}").partition("://")[2]
            return f"{'s3' if scheme == 's3a' else scheme}://{posixpath.normpath(path).lstrip('/')}"
        location = path
    return os.path.realpath(os.path.expanduser(location))
