"""Names cut to fit a label, so that no two become alike."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

from creditdist.errors import printable

_WORD = re.compile(r"[^\s_/]+")


def distinct(names: Sequence[str], most: int) -> list[str]:
    """A label for each name, of about `most` characters at the longest. No two are alike.

    Names that would shorten to one text keep the words in which they differ, or else get a number.
    """
    texts = [" ".join(printable(str(name)).split()) for name in names]
    labels = [shortened(text, most) for text in texts]
    alike = defaultdict(list)
    for position, label in enumerate(labels):
        alike[label].append(position)
    for group in (each for each in alike.values() if len(each) > 1):
        shared = set.intersection(*(set(_WORD.findall(texts[position])) for position in group))
        for position in group:
            if own := [word for word in _WORD.finditer(texts[position]) if word[0] not in shared]:
                labels[position] = _around(texts[position], own, most)
    return _numbered(labels)


def shortened(text: str, most: int) -> str:
    """The middle goes, since names of one family mostly differ at either end."""
    if len(text) <= most:
        return text
    end = text[1 - most // 3 :]
    return f"{_opening(text, most * 2 // 3 - 2)} … {end.partition(' ')[2] or end}"


def _around(text: str, own: list[re.Match[str]], most: int) -> str:
    """The text's opening and its `own` words, with none of them twice."""
    if len(text) <= most:
        return text
    if len(start := _opening(text, most - 2)) >= own[-1].end():
        return f"{start} …"
    words = " ".join(word[0] for word in own)
    kept = shortened(words, most * 2 // 3)
    start = _opening(text, most - len(kept) - 5)[: own[0].start()].rstrip()
    return f"{start}{' … ' if start else ''}{kept}{'' if text.endswith(words) else ' …'}"


def _opening(text: str, most: int) -> str:
    """Whole words read better, where there are words to keep."""
    start = text[: most + 1]
    return start.rpartition(" ")[0] if " " in start[most // 2 :] else text[:most]


def _numbered(labels: list[str]) -> list[str]:
    times, taken, last, result = Counter(labels), set(labels), Counter[str](), []
    for label in labels:
        own = label
        while times[label] > 1 and own in taken:
            last[label] += 1
            own = f"{label} ({last[label]})"
        taken.add(own)
        result.append(own)
    return result
