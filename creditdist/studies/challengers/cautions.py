"""A table of methods' doubts and impossible figures, in sentences."""

from collections.abc import Iterator

import pandas as pd

_APPROXIMATIONS = {
    "exact": "The discretised distribution",
    "asrf": "The ASRF formula",
    "asrf_adjusted": "The granularity adjustment",
    "beta": "The Beta fit",
}
_CHALLENGERS = {"pykhtin": "Pykhtin's adjustment", "creditriskplus": "CreditRisk+"}


def cautions(methods: pd.DataFrame) -> Iterator[str]:
    for row in methods[methods["out_of_range"] != ""].to_dict("records"):
        level, reason = _level(row["confidence"]), row["out_of_range"]
        if name := _APPROXIMATIONS.get(row["method"]):
            yield f"{name} fails at {level}: its {reason}."
        else:
            yield f"{_CHALLENGERS[row['method']]} is out of range at {level}: its {reason}."
    doubted = methods[(methods["doubt"] != "") & (methods["out_of_range"] == "")]
    for method, own in doubted.groupby("method", sort=False):
        name, doubt = (_APPROXIMATIONS | _CHALLENGERS)[str(method)], own["doubt"].iloc[-1]
        levels = list(map(_level, own["confidence"]))
        if method == "creditriskplus":
            yield f"{name}: {doubt}."
        elif levels[1:]:
            yield f"{name} may be poor at {', '.join(levels)}. At {levels[-1]}, {doubt}."
        else:
            yield f"{name} may be poor at {levels[0]}: {doubt}."


def _level(confidence: float) -> str:
    return f"{100 * confidence:.8g}%"
