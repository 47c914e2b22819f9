"""The reader's advice is for a run file and its tape. This turns it into advice for a deal."""

import re
from dataclasses import replace

from creditdist.errors import Fault

_REWORDED = {
    r"`portfolio\.(units: [^`]*)`": r"`\1` in `format` (on the command line, --units)",
    r"beside the file's `path`": "in `format`",
    r"set `portfolio\.columns: \{\w+: null\}`": "rename it",
    r"set `portfolio\.check_subtotals: false`": "ask about it alone",
    r"give ratings and `portfolio\.ratings`": "a rating on the run's scale",
    r", or (?:(?!, or ).)*`portfolio\.(defaults|negative_ead)[^`]*`[^.;]*": "",
}


def for_deals(text: str) -> str:
    for pattern, words in _REWORDED.items():
        text = re.sub(pattern, words, text)
    return text


def reworded(fault: Fault) -> Fault:
    return replace(fault, fix=for_deals(fault.fix))
