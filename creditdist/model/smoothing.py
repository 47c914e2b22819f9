"""A costly, smooth and positive function of a few traits, for very many cases.

Its logarithm is fitted by a polynomial to a sample of like cases. Where the fit misses the sample, the cases
are halved and tried again. No case is extrapolated to, and a few cases are simply all evaluated.
"""

from collections.abc import Callable, Iterator
from itertools import combinations_with_replacement

import numpy as np

from creditdist.arrays import Floats, Ints

# By the number of traits that vary independently.
_DEGREES = (0, 9, 7, 6, 4, 4, 3, 3, 2)
_SAMPLES_FOR_A_TERM = 2.5
_FEW = 64
_CASES_AT_ONCE = 2**13
# Values below this are held to the absolute error that it is allowed.
_SMALL = 1e-4
_TINY, _RIDGE = 1e-13, 1e-7


def smoothly(
    evaluate: Callable[[Ints], Floats], classes: Ints, traits: Floats, tolerance: float
) -> Iterator[tuple[Ints, Floats]]:
    """Every case once, in batches: their numbers, and values by case. `tolerance` is a relative error.

    `traits` is by trait and case, in like units. Cases of different `classes` are never fitted together.
    """
    order = np.argsort(classes, kind="stable")
    pending, exact = np.split(order, np.flatnonzero(np.diff(classes[order])) + 1), []
    while pending:
        cases = pending.pop()
        axes = _principal_axes(traits[:, cases]) if len(cases) > _FEW else np.empty((0, len(cases)))
        size = int(_SAMPLES_FOR_A_TERM * len(_monomials(axes[:, :1])))
        if not len(axes) or len(cases) <= 2 * size:
            exact.append(cases)
            continue
        sample = np.random.default_rng(0).choice(len(cases), size, replace=False)
        values = evaluate(cases[sample])
        shape, values = values.shape[1:], values.reshape(size, -1)
        left, sizes, right = np.linalg.svd(_monomials(axes[:, sample]).T, full_matrices=False)
        whitening = right.T / np.hypot(sizes, _RIDGE)
        left = left * (sizes / np.hypot(sizes, _RIDGE))
        coefficients = left.T @ np.log(values + _TINY)
        if (np.abs(np.exp(left @ coefficients) - values) > tolerance * (values + _SMALL)).any():
            widest = traits[np.ptp(traits[:, cases], axis=1).argmax(), cases]
            low = widest < (widest.min() + widest.max()) / 2
            pending += [cases[low], cases[~low]]
            continue
        beyond = []
        for first in range(0, len(cases), _CASES_AT_ONCE):
            own = slice(first, first + _CASES_AT_ONCE)
            terms = _monomials(axes[:, own]).T @ whitening
            # A leverage above 1 is more than any of the sample has.
            inside = (terms**2).sum(axis=1) <= 1
            beyond.append(cases[own][~inside])
            yield cases[own][inside], np.exp(terms[inside] @ coefficients).reshape(-1, *shape)
        pending.append(np.concatenate(beyond))
    yield from exactly(evaluate, np.concatenate(exact))


def exactly(evaluate: Callable[[Ints], Floats], cases: Ints) -> Iterator[tuple[Ints, Floats]]:
    for first in range(0, len(cases), _CASES_AT_ONCE):
        own = cases[first : first + _CASES_AT_ONCE]
        yield own, evaluate(own)


def _principal_axes(traits: Floats) -> Floats:
    """The combinations of traits that vary, each within ±1."""
    centred = traits - traits.mean(axis=1, keepdims=True)
    axes = np.linalg.eigh(centred @ centred.T)[1].T @ centred
    low, high = axes.min(axis=1, keepdims=True), axes.max(axis=1, keepdims=True)
    varies = (high - low)[:, 0] > 1e-7
    return np.asarray((2 * axes - low - high)[varies] / (high - low)[varies])


def _monomials(axes: Floats) -> Floats:
    """By term and case."""
    terms: dict[tuple[int, ...], Floats] = {(): np.ones(axes.shape[1])}
    for degree in range(1, _DEGREES[min(len(axes), len(_DEGREES) - 1)] + 1):
        for powers in combinations_with_replacement(range(len(axes)), degree):
            terms[powers] = terms[powers[:-1]] * axes[powers[-1]]
    return np.array(list(terms.values()))
