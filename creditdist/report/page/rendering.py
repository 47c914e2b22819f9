"""From sections to one HTML file.

The file holds the printed pack as plain HTML, and every view that the controls offer as compressed JSON.
All wording and rounding is done here, so the page's script only picks views, draws charts and sorts rows.
"""

import base64
import gzip
import hashlib
import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from importlib import resources
from typing import Any

import jinja2
from markupsafe import Markup, escape

from creditdist.errors import printable
from creditdist.report.page.blocks import Block, Section, Switch
from creditdist.report.page.controls import Menu

# In the order of loading. Each uses only those before it.
_SCRIPTS = ("fitting", "charts", "sorting", "views", "start")
# Users' names are in curly quotes, and stay as they are.
_QUOTED_OR_CODE = re.compile(r"“[^”]*”|`([^`“”]+)`")


def render(heading: Mapping[str, str], sections: Sequence[Section], menus: Sequence[Menu]) -> str:
    pieces = _Pieces(menus)
    packs = {each.key: [pieces.html(block) for block in _printed(each.blocks)] for each in sections}
    views = {"sections": {each.key: pieces.tree(each.blocks) for each in sections}, "pieces": pieces.all}
    scripts = [resources.files("plotly").joinpath("package_data/plotly.min.js").read_text("utf-8")]
    scripts += [
        resources.files("creditdist.report.page").joinpath(f"templates/{name}.js").read_text("utf-8")
        for name in _SCRIPTS
    ]
    return (
        _environment()
        .get_template("page.html")
        .render(
            **heading,
            sections=sections,
            packs=packs,
            menus=[menu for menu in menus if len(menu.choices) > 1 and menu.control in pieces.followed],
            views=_base64(gzip.compress(json.dumps(views).encode(), 6, mtime=0)),
            scripts=[Markup(script) for script in scripts],
            script_hashes=[_base64(hashlib.sha256(script.encode()).digest()) for script in scripts],
        )
    )


class _Pieces:
    """Each text, chart and table as HTML, held once however many views show it."""

    def __init__(self, menus: Sequence[Menu]) -> None:
        self._choices = {menu.control: menu.choices for menu in menus}
        self._macros = _environment().get_template("blocks.html").module
        self._rendered: dict[int, Markup] = {}
        self._numbers: dict[str, int] = {}
        self.followed: set[str] = set()

    @property
    def all(self) -> list[str]:
        return list(self._numbers)

    def html(self, block: Block) -> Markup:
        if id(block) not in self._rendered:
            self._rendered[id(block)] = getattr(self._macros, block.kind)(block)
        return self._rendered[id(block)]

    def tree(self, blocks: Sequence[Block]) -> list[Any]:
        """A piece is its number in `all`. A switch has such a list for each choice of its control."""
        return [self._node(block) for block in blocks]

    def _node(self, block: Block) -> Any:
        if not isinstance(block, Switch):
            return self._numbers.setdefault(self.html(block), len(self._numbers))
        self.followed.add(block.control)
        views = [self.tree(block.views.get(choice, block.printed)) for choice in self._choices[block.control]]
        return {"control": block.control, "views": views}


def _printed(blocks: Sequence[Block]) -> Iterator[Block]:
    for block in blocks:
        yield from _printed(block.printed) if isinstance(block, Switch) else [block]


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("creditdist.report.page"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"printable": printable, "finite": _finite, "with_code": _with_code}
    return environment


def _with_code(text: str) -> Markup:
    """Messages put keys and commands in backticks, as a terminal needs."""
    return Markup(
        _QUOTED_OR_CODE.sub(
            lambda found: f"<code>{found[1]}</code>" if found[1] else found[0], str(escape(text))
        )
    )


def _finite(value: Any) -> Any:
    """A figure with null for NaN, which JSON lacks."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return {key: _finite(item) for key, item in value.items()} if isinstance(value, dict) else value


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()
