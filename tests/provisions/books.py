"""Small tapes, and expected credit losses worked out one loan at a time without any of creditdist's code."""

import math
import warnings

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

import creditdist
from tests import moving_books

GRADES = list(moving_books.GRADES)
MATRIX = np.vstack([moving_books.PRINTED_MATRIX / 100, np.zeros(8)])
MATRIX += np.diag(1 - MATRIX.sum(axis=1))


def loans(**columns):
    """As many five-year loans of 1,000 as the longest column has values."""
    usual = {"ead": 1000.0, "pd": 0.02, "lgd": 0.5, "maturity": 5.0} | columns
    size = max(np.size(values) for values in usual.values())
    return pd.DataFrame({name: own for name, own in usual.items() if own is not None}, range(size))


def provided(tape, by="facility", sections=None, **settings):
    with warnings.catch_warnings(action="ignore", category=creditdist.CreditdistWarning):
        return creditdist.provisions({"portfolio": tape, "provisions": settings, **(sections or {})}, by)


def own_matrix(grade, default_prob=None):
    matrix, at = MATRIX.copy(), GRADES.index(grade)
    if default_prob is not None:
        matrix[at] *= (1 - default_prob) / (1 - matrix[at, -1])
        matrix[at, -1] = default_prob
    return matrix


def moved(matrix, move):
    """`move` acts on the normal quantile of each chance of ending at or below a grade."""
    below = ndtr(move(ndtri(np.cumsum(matrix[:, ::-1], axis=1).clip(0, 1))))
    below[np.cumsum(matrix, axis=1)[:, ::-1] == matrix[:, ::-1]] = 1
    return np.diff(below, prepend=0, axis=1)[:, ::-1]


def survival(grade, matrices):
    """At the start and at each year-end."""
    state, alive = np.eye(8)[GRADES.index(grade)], [1.0]
    for matrix in matrices:
        state = state @ matrix
        alive.append(1 - state[-1])
    return alive


def survival_of(hazards):
    return [1.0, *np.cumprod(1 - np.array(hazards))]


def alive_at(alive, time):
    whole = math.floor(time)
    return (
        alive[whole] if time == whole else alive[whole] * (alive[whole + 1] / alive[whole]) ** (time - whole)
    )


def yearly_losses(alive, life, lgd=0.5, rate=0.0, schedule="bullet", coupon=0.0, ead=1000.0):
    """The balance is walked forward payment by payment."""
    losses, owed = [], ead
    payment = ead * coupon / (1 - (1 + coupon) ** -life) if schedule == "annuity" else None
    for year in range(math.ceil(life)):
        end = min(year + 1, life)
        severity = lgd[year] if np.ndim(lgd) else lgd
        losses.append((alive[year] - alive_at(alive, end)) * severity * owed / (1 + rate) ** end)
        if schedule != "bullet":
            owed = owed - ead / life if schedule == "linear" else owed * (1 + coupon) - payment
    return losses
