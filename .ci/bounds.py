"""Print each dependency in a pyproject.toml, pinned to its lower bound."""

import sys
import tomllib
from pathlib import Path

from packaging.requirements import Requirement

for line in tomllib.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))["project"]["dependencies"]:
    requirement = Requirement(line)
    bounds = [each.version for each in requirement.specifier if each.operator in (">=", "==")]
    if len(bounds) != 1:
        sys.exit(f"{line}: give it one lower bound, with >=")
    print(f"{requirement.name}=={bounds[0]}")
