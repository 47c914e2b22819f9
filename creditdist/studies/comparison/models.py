"""Whether two runs model the loans that they share alike."""

import hashlib
from dataclasses import is_dataclass, replace
from typing import Any

import numpy as np

from creditdist.arrays import Bools, Floats, Ints
from creditdist.book import resolved
from creditdist.model.definition import Horizon, LossModel
from creditdist.model.factors import index_weights
from creditdist.model.moves import kinds_of
from creditdist.scenarios.case import Case
from creditdist.studies.matching import Match, unlike
from creditdist.tables import label_key

_ROUNDING, _MEANS_ROUNDING, _MIXED_ROUNDING = 1e-12, 1e-10, 1e-9
_PROBES = 4


def digest(value: object) -> bytes:
    """The same for equal arrays and dataclasses, whatever types hold their numbers."""
    if isinstance(value, np.ndarray | int | float):
        return hashlib.sha256(np.ascontiguousarray(value, float).ravel().data).digest()
    if is_dataclass(value) or isinstance(value, tuple):
        parts = value if isinstance(value, tuple) else vars(value).values()
        return hashlib.sha256(b"".join(map(digest, parts))).digest()
    return repr(value).encode()


def same_grades(a: LossModel, b: LossModel) -> bool:
    """Whether both migrate on one scale. Between two scales, one name need not mean one rating."""
    old, new = (model.migration and list(map(label_key, model.migration.grades)) for model in (a, b))
    return old is not None and old == new


def shared_terms(a: Case, b: Case) -> list[str]:
    """The columns of the loans' terms that mean the same in both runs."""
    old, new = ([name for name in case.book.columns if name.startswith(resolved.VALUE)] for case in (a, b))
    if not all(resolved.TERM in case.book.columns for case in (a, b)):
        return []
    if old or new:
        return old if new and same_grades(a.model, b.model) else []
    return [resolved.TERM, resolved.COUPON, resolved.AMORTISATION]


def remodelled_loans(a: Case, b: Case, match: Match, has_groups: bool) -> Bools:
    """The shared loans that two base cases model differently, though their tapes agree."""
    owners = _other_matrices(a, b, match)
    for name in ("count", "pd", "asset_correlation"):
        old, new = a.book.values(name)[match.owners_before], b.book.values(name)[match.owners_after]
        owners |= ~np.isclose(old, new, rtol=_ROUNDING, atol=_MEANS_ROUNDING * (name == "asset_correlation"))
    loans = match.loans_of(owners) | (not _same_dependence(a, b, match, has_groups))
    return match.marked(loans & a.modelled[match.before])


def _other_matrices(a: Case, b: Case, match: Match) -> Bools:
    """Which of the match's obligors have another transition matrix on the same grades."""
    if not (a.model.migration and b.model.migration and same_grades(a.model, b.model)):
        return np.zeros(len(match.owners_before), bool)
    old, new = (
        case.book.values(resolved.MATRIX)[own].astype(np.int64)
        for case, own in ((a, match.owners_before), (b, match.owners_after))
    )
    example, pair = kinds_of(old, new)
    changed = unlike(a.model.migration.matrices[old[example]], b.model.migration.matrices[new[example]])
    return np.asarray(changed.any(axis=(1, 2)))[pair]


def _same_dependence(a: Case, b: Case, match: Match, has_groups: bool) -> bool:
    """Whether the shared loans have the same obligors, indexes, LGD spreads and model in both runs.

    The groups' correlation counts only if the shared loans are left with a group.
    """
    performing, modelled = a.book.performing[match.owners_before], a.modelled[match.before]
    owners = match.owners_before[performing], match.owners_after[performing]
    old, new = (
        case.exposures.factor[(np.cumsum(case.book.performing) - 1)[own]]
        for case, own in zip((a, b), owners, strict=True)
    )
    if not _one_to_one(*owners) or not _one_to_one(old, new):
        return False
    spreads = a.book.values("lgd_k")[match.before[modelled]], b.book.values("lgd_k")[match.after[modelled]]
    if a.model.lgd is not None and unlike(*spreads).any():
        return False
    first = np.unique(old, return_index=True)[1]
    is_mixed = bool(a.model.loadings or b.model.loadings)
    (old_numbers, old_kind), (new_numbers, new_kind) = (
        (_correlations(model, indexes[first], is_mixed), _kind(model, has_groups))
        for model, indexes in ((a.model, old), (b.model, new))
    )
    if old_kind != new_kind or not _same_valuation(a.model, b.model):
        return False
    return np.allclose(old_numbers, new_numbers, rtol=_ROUNDING, atol=_MIXED_ROUNDING * is_mixed)


def _same_valuation(a: LossModel, b: LossModel) -> bool:
    if a.migration is None or b.migration is None:
        return a.migration is b.migration
    old, new = (np.column_stack([each.curves, each.spread_moves]) for each in (a.migration, b.migration))
    return same_grades(a, b) and old.shape == new.shape and not unlike(old, new).any()


def _correlations(model: LossModel, indexes: Ints, is_mixed: bool) -> Floats:
    """Numbers that are equal where the indexes have one joint law.

    Mixed indexes are too many for a matrix, which is known by its products with a few random vectors.
    """
    matrix, weights = model.factor_correlation, index_weights(model)[indexes]
    probes = weights.T
    if is_mixed:
        probes = probes @ np.random.default_rng(0).standard_normal((len(indexes), _PROBES))
    numbers: list[Floats] = [(weights @ (matrix @ probes)).ravel()]
    if (condition := model.condition) is not None:
        tied = condition.indices @ matrix
        numbers += [condition.levels, (tied @ weights.T).ravel(), (tied @ condition.indices.T).ravel()]
    return np.concatenate(numbers)


def _kind(model: LossModel, has_groups: bool) -> tuple[object, ...]:
    """All that is not in `_correlations`, nor of migration."""
    left_out: dict[str, Any] = dict.fromkeys(("factor_correlation", "condition", "loadings", "migration"))
    horizon = model.horizon if model.horizon.years > 1 else Horizon()
    rest = replace(model, group_correlation=model.group_correlation * has_groups, horizon=horizon, **left_out)
    return rest, model.condition and (model.condition.mode, len(model.condition.levels))


def _one_to_one(left: Ints, right: Ints) -> bool:
    def is_function(key: Ints, value: Ints) -> bool:
        table = np.zeros(key.max(initial=0) + 1, np.int64)
        table[key] = value
        return bool((table[key] == value).all())

    return is_function(left, right) and is_function(right, left)
