"""The rated book in CCruncher's input format, and one timed run of `ccruncher-cmd` on it."""

import resource
import subprocess
import tempfile
from itertools import combinations
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

_START_YEAR = 2025
_START = f"01/01/{_START_YEAR}"
# CCruncher's default block: the fewest trials that it draws.
_BLOCK = 128


def version(command: str) -> str:
    return _output([command, "--version"]).split()[1]


def simulate(command: str, spec: dict[str, Any], trials: int, seed: int) -> tuple[np.ndarray, float]:
    """The book's losses, and their CPU time less that of starting up."""
    _, short = _run(command, spec, _BLOCK, seed)
    losses, long = _run(command, spec, trials, seed)
    return losses, (long - short) * trials / (trials - _BLOCK)


def _run(command: str, spec: dict[str, Any], trials: int, seed: int) -> tuple[np.ndarray, float]:
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "book.xml")
        source.write_bytes(tostring(_document(spec, trials, seed)))
        start = _children_seconds()
        _output([command, "--threads=1", f"--output={folder}", str(source)])
        seconds = _children_seconds() - start
        # The header's comments start with #, and its column name with a quote.
        losses = np.loadtxt(Path(folder, "portfolio.csv"), comments=("#", '"'))
    if losses.size != trials:
        raise RuntimeError(f"{command} wrote {losses.size} losses for {trials} trials")
    return losses, seconds


def _output(arguments: list[str]) -> str:
    return subprocess.run(arguments, check=True, stdout=subprocess.PIPE, text=True).stdout


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _document(spec: dict[str, Any], trials: int, seed: int) -> Element:
    tape, model = spec["portfolio"], spec["model"]
    years = model.get("horizon", {}).get("years", 1)
    root, end = Element("ccruncher"), f"01/01/{_START_YEAR + years}"
    settings = {
        "time.0": _START,
        "time.T": end,
        "maxiterations": trials,
        "copula": f"t({model['degrees_of_freedom']})" if model.get("copula") == "t" else "gaussian",
        "rng.seed": seed,
    }
    parameters = _add(root, "parameters")
    for name, value in settings.items():
        _add(parameters, "parameter", name=name, value=value)
    interest = _add(root, "interest", type="compound")
    for term in ("0D", f"{years}Y"):
        _add(interest, "rate", t=term, r=0)

    grade_pds, grades = np.unique(tape["pd"], return_inverse=True)
    ratings, default_probs = _add(root, "ratings"), _add(root, "dprobs")
    for name, prob in ({f"G{grade}": prob for grade, prob in enumerate(grade_pds)} | {"D": 1}).items():
        _add(ratings, "rating", name=name)
        for year in range(years + 1):
            defaulted = 1 if name == "D" else 1 - (1 - prob) ** year
            _add(default_probs, "dprob", rating=name, t=f"{12 * year}M", value=defaulted)

    sectors = tape["sector"].cat.categories
    factors, correlations = _add(root, "factors"), _add(root, "correlations")
    for sector in sectors:
        _add(factors, "factor", name=sector, loading=model["asset_correlation"] ** 0.5)
    for first, second in combinations(sectors, 2):
        _add(correlations, "correlation", factor1=first, factor2=second, value=model["factor_correlation"])
    _add(_add(root, "segmentations"), "segmentation", name="portfolio")

    portfolio = _add(root, "portfolio")
    for row, grade in zip(tape.itertuples(), grades, strict=True):
        obligor = _add(portfolio, "obligor", id=f"O{row.Index}", rating=f"G{grade}", factor=row.sector)
        asset = _add(obligor, "asset", id=f"A{row.Index}", date=_START)
        _add(_add(asset, "data"), "values", t=end, ead=row.ead, lgd=row.lgd)
    return root


def _add(parent: Element, tag: str, **attributes: object) -> Element:
    return SubElement(parent, tag, {name: str(value) for name, value in attributes.items()})
