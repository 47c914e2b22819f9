"""The exact answers of `exact_losses`, under migration and over several years, on one Gaussian factor.

A row with a `rating` moves by `MATRIX`, and loses whole numbers. LGDs are 1. Yearly draws need a grid with an
axis for each year, so only two are practical.
"""

from functools import reduce

import numpy as np
import pandas as pd
from scipy import special

from benchmarks.exact_losses import Exact, Floats, Model

GRADES = ("High", "Middle", "Low")
MATRIX = np.array([[0.94, 0.05, 0.0095, 0.0005], [0.05, 0.88, 0.065, 0.005], [0.01, 0.09, 0.86, 0.04]])
# The share of its exposure that a loan loses for each grade down.
STEP = 0.2


def grade_values(tape: pd.DataFrame) -> pd.DataFrame:
    """By row and grade. A loan is worth its exposure in its own grade."""
    own = tape["rating"].map(GRADES.index).to_numpy()[:, None]
    return pd.DataFrame(tape[["ead"]].to_numpy() * (1 - STEP * (np.arange(3) - own)), columns=GRADES).round(9)


def exact_moving(tape: pd.DataFrame, model: Model, defaults_only: bool = False) -> Exact:
    """A scenario has moved `pd` from `base_pd`, where the tape has that column."""
    tape = tape.assign(rating=tape.get("rating", ""), base_pd=tape.get("base_pd", tape["pd"]))
    grouped = tape.groupby(["rating", "pd", "base_pd", "asset_correlation", "ead", "count"])
    kinds = grouped.size().rename("rows").reset_index()
    members, losses = (kinds["rows"] * kinds["count"]).to_numpy(), kinds[["ead"]].to_numpy()
    if kinds["rating"][0]:
        losses = np.hstack([(losses - grade_values(kinds).to_numpy()) * (not defaults_only), losses])
    else:
        losses = np.hstack([0 * losses, losses])
    losses = (losses / kinds[["count"]].to_numpy()).round()
    lowest = int(members @ losses.min(axis=1))
    length = int(members @ losses.max(axis=1) - lowest + 1) | 1
    angles = -2j * np.pi * np.arange(length // 2 + 1) / length

    horizon = {"years": 1, "draws": "once", "persistence": 0.0} | (model.horizon or {})
    weights, factors = _factors(horizon)
    waves = np.exp(losses[..., None] * angles)
    chances = [_chances(kind, horizon["years"], factors) for kind in kinds.itertuples()]
    whole = reduce(np.multiply, ((p @ w) ** n for p, w, n in zip(chances, waves, members, strict=True)))
    whole = whole * np.exp(-lowest * angles)
    parts = [
        weights @ (whole * ((p * x) @ w) / (p @ w)) for p, w, x in zip(chances, waves, losses, strict=True)
    ]
    by_row = np.fft.irfft(parts, length)[grouped.ngroup()] * tape[["count"]].to_numpy()
    return Exact(np.maximum(np.fft.irfft(weights @ whole, length), 0), by_row, False, lowest)


def _factors(horizon: dict) -> tuple[Floats, Floats]:
    """The nodes' weights, and the factor by draw and node."""
    if horizon["draws"] == "once" or horizon["years"] == 1:
        nodes = np.arange(-8.5, 8.5, 0.05)[None]
        return special.softmax(-(nodes[0] ** 2) / 2), nodes
    assert horizon["years"] == 2
    nodes, kept = np.reshape(np.meshgrid(*[np.arange(-7, 6, 0.2)] * 2), (2, -1)), horizon["persistence"]
    second = kept * nodes[0] + np.sqrt(1 - kept**2) * nodes[1]
    return special.softmax(-(nodes**2).sum(axis=0) / 2), np.array([nodes[0], second])


def _chances(kind: tuple, years: int, factors: Floats) -> Floats:
    """By node and state at the horizon."""
    rows, grade = (MATRIX.copy(), GRADES.index(kind.rating)) if kind.rating else (np.array([[1.0, 0]]), 0)
    rows[grade] = [*(rows[grade, :-1] * (1 - kind.base_pd) / rows[grade, :-1].sum()), kind.base_pd]

    def moved(chances: Floats, shift: Floats | float, spread: float = 1.0) -> Floats:
        worse = np.cumsum(chances[:, :0:-1], axis=1)[:, ::-1].clip(0, 1)
        return -np.diff(special.ndtr((special.ndtri(worse) + shift) / spread), prepend=1, append=0)

    shift, rho = special.ndtri(kind.pd) - special.ndtri(kind.base_pd), kind.asset_correlation
    matrix = np.vstack([moved(rows, shift), np.eye(len(rows) + 1)[-1]])
    step = matrix if len(factors) > 1 else np.linalg.matrix_power(matrix, years)
    given = (moved(step, -np.sqrt(rho) * factor[:, None, None], np.sqrt(1 - rho)) for factor in factors)
    return reduce(np.matmul, given)[:, grade]
