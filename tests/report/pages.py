"""Reading a written page without a browser."""

import base64
import gzip
import html
import json
import re

import creditdist


class Page:
    def __init__(self, store, folder, **options):
        file = folder / "page.html"
        assert creditdist.write_report(store, file, **options) == str(file)
        self.html = file.read_text("utf-8")
        self.pack = dict(re.findall(r'<section id="(.*?)">(.*?)</section>', self.html, re.S))
        packed = re.search(r'<script id="views".*?>(.*?)</script>', self.html)[1]
        self._views = json.loads(gzip.decompress(base64.b64decode(packed)))
        menus = re.findall(r'<select name="(\w+)">(.*?)</select>', self.html, re.S)
        self.menus = {
            name: [html.unescape(each) for each in re.findall(r"<option.*?>(.*?)</option>", options)]
            for name, options in menus
        }

    @property
    def texts(self):
        """The visible text of each section of the printed pack."""
        return {key: text_of(body) for key, body in self.pack.items()}

    def view(self, section, **choices):
        """A section's HTML on the screen. A control that is not named is at its first choice."""

        def pieces(nodes):
            for node in nodes:
                if isinstance(node, int):
                    yield self._views["pieces"][node]
                else:
                    control = node["control"]
                    at = self.menus[control].index(choices[control]) if control in choices else 0
                    yield from pieces(node["views"][at])

        return "\n".join(pieces(self._views["sections"][section]))


def text_of(body):
    return " ".join(html.unescape(re.sub(r"<script.*?</script>|<.*?>", " ", body)).split())


def values(body, column):
    """The unrounded figures in a column of the tables in `body`."""
    return [float(each) for each in re.findall(rf'<td class="figure {column}" data-value="(.*?)"', body)]


def labels(body, column):
    return [html.unescape(each) for each in re.findall(rf'<td class="text {column}">(.*?)</td>', body)]


def figures(body):
    return [json.loads(each) for each in re.findall(r'<script type="application/json">(.*?)</script>', body)]
