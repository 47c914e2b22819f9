"""Telling which loans two runs share, and whether they are modelled alike."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from creditdist.arrays import Bools, Floats, Ints
from creditdist.book import resolved
from creditdist.book.book import Book
from creditdist.errors import warn
from creditdist.model.definition import Horizon, LossModel
from creditdist.model.factors import index_weights
from creditdist.model.moves import kinds_of
from creditdist.regulatory.capital import basel_correlations
from creditdist.scenarios.case import Case
from creditdist.scenarios.loadings.weights import obligor_ids
from creditdist.tables import label_key

_ROUNDING, _MIXED_ROUNDING = 1e-12, 1e-9
_PROBES = 4


@dataclass(frozen=True)
class Match:
    """`before` and `after` pair the loans that both runs model, as positions among their facilities."""

    before: Ints
    after: Ints
    # By facility of the first run, then of the second.
    repaid: Bools
    defaulted: Bools
    new: Bools
    matched_by: str
    # By paired loan: whether one guarantor answers for it in both runs.
    same_guarantor: Bools
    # The paired loans' obligors, followed by those guarantors.
    owners_before: Ints
    owners_after: Ints

    @classmethod
    def of(cls, a: Case, b: Case) -> "Match":
        old, new = a.book, b.book
        lent, lending, partner, matched_by = paired_loans(old, new)
        lent, partner = lent[a.modelled[lent]], np.append(lending, -1)[partner[a.modelled[lent]]]
        stays = (partner >= 0) & b.modelled[partner]
        before, after = lent[stays], partner[stays]
        repaid, defaulted, arrives = (np.zeros(len(book.obligor), bool) for book in (old, old, new))
        repaid[lent], defaulted[lent] = partner < 0, (partner >= 0) & ~stays
        arrives[lending] = b.modelled[lending]
        arrives[after] = False
        backers = _guarantors(old)[before], _guarantors(new)[after]
        same = (backers[0] >= 0) & (backers[1] >= 0)
        if same.any():
            same[same] = _ids(old, backers[0][same]) == _ids(new, backers[1][same])
        owners = (
            np.append(old.obligor[before], backers[0][same]),
            np.append(new.obligor[after], backers[1][same]),
        )
        return cls(before, after, repaid, defaulted, arrives, matched_by, same, *owners)

    def loans_of(self, owners: Bools) -> Bools:
        """Which paired loans have one of these as their obligor or guarantor."""
        loans = owners[: len(self.before)].copy()
        loans[self.same_guarantor] |= owners[len(self.before) :]
        return loans


def paired_loans(old: Book, new: Book) -> tuple[Ints, Ints, Ints, str]:
    """Each book's rows that are loans, each old loan's place among the new or −1, and what matched them."""
    # A row that only stands for a guarantor is no loan.
    lent, lending = (np.flatnonzero(~_stand_ins(book)) for book in (old, new))
    return lent, lending, *_partners(_keys(old, lent), _keys(new, lending))


def unlike(before: Floats, after: Floats) -> Bools:
    """Where two arrays differ by more than rounding."""
    return np.asarray(~np.isclose(before, after, rtol=_ROUNDING, atol=0, equal_nan=True))


def has_basel_correlation(base: pd.DataFrame) -> Bools:
    """Which obligors have Basel's correlation, and not one that the tape or the run file gives.

    An obligor's correlation is the mean of its facilities' by exposure, rounded.
    """
    obligor, ead = base["obligor"].to_numpy(), base["ead"].to_numpy()
    weight = np.where(np.bincount(obligor, ead)[obligor] > 0, ead, 1.0)
    gap = np.bincount(obligor, weight * (base["asset_correlation"].to_numpy() - basel_correlations(base)))
    return np.asarray(np.abs(gap) <= 10 * _ROUNDING * np.bincount(obligor, weight))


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


def other_matrices(a: Case, b: Case, match: Match) -> Bools:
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


def same_dependence(a: Case, b: Case, match: Match, has_groups: bool) -> bool:
    """Whether the shared loans have the same obligors, indexes, LGD spreads and model in both runs.

    The groups' correlation counts only if the shared loans are left with a group.
    """
    owners = match.owners_before, match.owners_after
    old, new = (
        case.exposures.factor[(np.cumsum(case.book.performing) - 1)[own]]
        for case, own in zip((a, b), owners, strict=True)
    )
    if not _one_to_one(*owners) or not _one_to_one(old, new):
        return False
    spreads = a.book.values("lgd_k")[match.before], b.book.values("lgd_k")[match.after]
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


def _keys(book: Book, rows: Ints) -> pd.DataFrame:
    names = [name for name in ("facility_id", "obligor_id", "sector", "ead") if name in book.columns]
    return book.facilities[names].take(rows).reset_index(drop=True)


def _guarantors(book: Book) -> Ints:
    """By facility: the guarantor that answers for some of it, or −1."""
    if resolved.GUARANTOR not in book.columns:
        return np.full(len(book.obligor), -1)
    guarantor = np.asarray(book.facility_table[resolved.GUARANTOR])
    return np.where((guarantor >= 0) & book.performing[guarantor], guarantor, -1)


def _ids(book: Book, obligors: Ints) -> NDArray[Any]:
    ids = obligor_ids(book)
    assert ids is not None
    return np.asarray(ids.take(obligors), object)


def _stand_ins(book: Book) -> Bools:
    return np.asarray(book.facility_table.get(resolved.STAND_IN, np.zeros(len(book.obligor))), bool)


def _one_to_one(left: Ints, right: Ints) -> bool:
    pairs = np.unique(left * (right.max(initial=0) + 1) + right)
    return len(pairs) == len(np.unique(left)) == len(np.unique(right))


def _partners(a: pd.DataFrame, b: pd.DataFrame) -> tuple[Ints, str]:
    """For each row of `a`, its position in `b` or −1; and what the rows were matched by."""
    for column in ("facility_id", "obligor_id"):
        if column in a and column in b:
            # Without facility ids, an obligor's rows are paired in their order.
            old, new = (
                pd.MultiIndex.from_arrays([tape[column], tape.groupby(column, sort=False).cumcount()])
                for tape in (a, b)
            )
            return np.asarray(new.get_indexer(old)), column
    advice = "give both tapes a facility_id"
    if len(a) != len(b):
        warn(f"the tapes have no ids in common, so every loan counts as repaid or new: {advice}")
        return np.full(len(a), -1), "nothing"
    if not a[["sector", "ead"]].equals(b[["sector", "ead"]]):
        warn(f"the tapes have no ids in common, so loans are matched by their position: {advice}")
    return np.arange(len(a)), "position"
