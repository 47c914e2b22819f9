import re
from pathlib import Path

import pytest

TUTORIAL = Path(__file__).parents[2] / "docs" / "tutorial.md"


def test_the_tutorial_runs_as_it_stands_and_its_text_is_true(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in re.findall(r"(?s)```python\n(.*?)```", TUTORIAL.read_text("utf-8")):
        exec(block, names)
    base, slump = names["cube"]["total_economic_capital"].sel(confidence=0.999)
    assert slump > 1.5 * base
    sectors = names["returns"].to_dataframe()
    assert names["shares"]["economic_capital"].sum() == pytest.approx(float(base))
    assert (
        sectors["economic_capital"]["Property"] / base
        > sectors["exposure"]["Property"] / sectors["exposure"].sum()
    )
    assert sectors["raroc"].idxmin() == "Property"
    assert names["approved"] == ["Health"]
    assert "property-slump" in (tmp_path / "report.html").read_text("utf-8")
