"""Each scenario's label, colour and dash, which it keeps in every chart."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from creditdist.arrays import Floats
from creditdist.report.exhibits import Exhibits
from creditdist.report.page.charts import style
from creditdist.report.page.charts.style import Trace

# After Okabe and Ito: told apart by colour-blind readers. Dashes do the same on a grey print. The two lists'
# lengths have no common factor, so 35 scenarios pass before a pair comes again.
_COLOURS = (style.ORANGE, "#009e73", "#b8578f", "#c98a00", "#56b4e9", "#6b4c9a", "#7a5230")
_DASHES = ("solid", "dash", "dashdot", "dot", "longdash")


@dataclass(frozen=True)
class Look:
    label: str
    colour: str
    dash: str

    def line(self, x: Iterable[Any], y: Iterable[float], **settings: Any) -> Trace:
        pen = {"color": self.colour, "dash": self.dash, "width": 2}
        trace = {"type": "scatter", "mode": "lines", "x": list(x), "y": list(y), "line": pen}
        return trace | {"name": self.label, "legendgroup": self.label} | settings

    def band(self, x: Floats, low: Floats, high: Floats) -> Trace:
        return {
            "type": "scatter",
            "mode": "none",
            "x": np.concatenate([x, x[::-1]]).tolist(),
            "y": np.concatenate([high, low[::-1]]).tolist(),
            "fill": "toself",
            "fillcolor": "rgba({}, {}, {}, 0.2)".format(*bytes.fromhex(self.colour[1:])),
            "hoverinfo": "skip",
            "showlegend": False,
            "legendgroup": self.label,
        }


Looks = Mapping[str, Look]


def scenario_looks(exhibits: Exhibits) -> Looks:
    """A test whose years are several scenarios looks like the first of them."""
    shared = exhibits.shared_projections
    looks = in_turn((*exhibits.scenario_order, *shared))
    return {
        **looks,
        **{name: Look(looks[name].label, *_pen(looks[own[0]])) for name, own in shared.items()},
    }


@lru_cache(maxsize=4)
def in_turn(names: Sequence[str]) -> Looks:
    """The first name has the base case's look."""
    pens = [(style.NAVY, "solid")]
    pens += [(_COLOURS[at % len(_COLOURS)], _DASHES[at % len(_DASHES)]) for at in range(len(names) - 1)]
    return {
        name: Look(label, *pen) for name, label, pen in zip(names, style.labels(names), pens, strict=True)
    }


def _pen(look: Look) -> tuple[str, str]:
    return look.colour, look.dash
