"""Which fault meets a run, and when. A stage is known by what it writes to S3."""

import re
from dataclasses import dataclass

STAGES = {
    "clearing": r"^DELETE .*\.zarr/(zarr\.json|plan|inputs)",
    "applying": r"^PUT .*/(base|case-\d+|applied-\d+)\.npz",
    "beginning": r"^PUT .*/(inputs|plan|blocks/\w+)/zarr\.json",
    "regulatory capital": r"^PUT .*/formulas-",
    "planning": r"^PUT .*/plan[/-](simulation|\d)",
    "blocks": r"^PUT .*/blocks/\w+/c/",
    "reducing": r"^PUT .*/reduced-",
    "storing the book": r"^PUT .*/(inputs/tape|facilities/\w+/c)",
    "attributing": r"^PUT .*/contributions/",
    "provisions": r"^PUT .*/provisions/\w+/c",
    "commit": r"^PUT .*\.zarr/(plan/manifest|total_\w+/c)",
    "the root": r"^PUT .*\.zarr/(plan/hashes/c|zarr\.json)",
    "limits": r"^PUT .*/limits/",
    "report": r"^PUT .*(/rankings/|\.html)",
    "review": r"^PUT .*\d\.json",
}
# The stages with many writes can be met far into them.
_DEPTH = {
    "blocks": 150,
    "commit": 20,
    "storing the book": 10,
    "attributing": 10,
    "beginning": 4,
    "applying": 3,
}

WRITE_FAULTS = ("IncompleteBody", "PreconditionFailed", "InternalError", "SlowDown", "dropped", "lost")
# With their weights. A lost driver or flow server costs a minute of waiting.
FAULTS = {
    "kill a worker": 4,
    "kill all workers": 2,
    "scale a worker down": 2,
    "kill the scheduler": 3,
    "kill the driver": 4,
    "kill the flow server": 1,
    "stop the flow server": 1,
    "kill Prefect": 3,
    "kill S3": 3,
    "pause a worker": 2,
    "pause the scheduler": 2,
    "pause the driver": 2,
    "pause Prefect": 2,
    "pause S3": 2,
    "fail writes": 8,
}


@dataclass
class Fault:
    """It comes with the `countdown`th write of its stage."""

    kind: str
    stage: str
    countdown: int
    seconds: float
    write_fault: str
    writes: int

    def is_due(self, request):
        self.countdown -= (met := bool(re.search(STAGES[self.stage], request)))
        return met and self.countdown == 0


def plan(rng):
    return [
        Fault(
            rng.choices(list(FAULTS), list(FAULTS.values()))[0],
            stage,
            rng.randint(1, _DEPTH.get(stage, 1)),
            rng.choice([2, 5, 10, 20]),
            rng.choice(WRITE_FAULTS),
            rng.randint(1, 12),
        )
        for stage in [*STAGES, "blocks"]
        if rng.random() < 0.8
    ]
