"""Each obligor's group of connected borrowers."""

import numpy as np
import pandas as pd

from creditdist.arrays import Bools, Ints
from creditdist.book import resolved
from creditdist.book.tape.field_values import relabel
from creditdist.book.tape.headers import named_header
from creditdist.book.tape.names import are_placeholders, are_zeros, rows_named
from creditdist.book.tape.obligors import Obligors
from creditdist.book.tape.opt_in import note_idle
from creditdist.book.tape.tape import Tape
from creditdist.spec.model import GroupsSpec
from creditdist.tables.identifiers import without_point

_SPELLINGS = (
    *("group", "group id", "group code", "group name", "parent id"),
    *("connected group", "borrower group", "obligor group", "customer group id"),
)
# A group this large, and this many times the next, looks like a word for none.
_GIANT, _GIANT_RATIO = 20, 10


def settle_groups(tape: Tape, spec: GroupsSpec | None, obligors: Obligors) -> None:
    table = tape.table
    if spec is None:
        found = [header for header in table.matching(_SPELLINGS) if header not in tape.headers.values()]
        note_idle(tape, found, "`model.groups`")
        return
    header = tape.headers.get(spec.column) or named_header(table, spec.column, "model.groups.column")
    if header is None:
        return
    tape.group_header = header
    table.identifiers(header)  # For its refusal of ids that were rounded.
    labels = _with_numbers_merged(table.labels(header))
    names = labels.categories
    codes = _without_placeholders(tape, labels, obligors)
    agreed = obligors.agree(
        "group",
        np.where(codes < 0, np.nan, codes),
        "give an obligor one group",
        lambda code: repr(names[int(code)]),
        header,
    )
    codes = np.nan_to_num(agreed, nan=-1).astype(np.int64)
    problem = "a pool's members are independent names, and cannot be in the group {value}"
    fix = "empty the cell, or give each member a row of its own"
    table.refuse((tape.fields["count"] > 1) & (codes >= 0) & ~labels.isna(), header, problem, fix)
    groups = tape.resolved[resolved.GROUP] = pd.Categorical.from_codes(
        codes, names
    ).remove_unused_categories()
    in_default = (codes >= 0) & (tape.fields["pd"] == 1)
    tape.record_rule("group", "in default already, which does not move the group's other members", in_default)
    _doubt_sizes(tape, header, groups, obligors)
    _doubt_heads(tape, header, groups, obligors)


def _with_numbers_merged(labels: pd.Categorical) -> pd.Categorical:
    """Extracts that were joined may have both `7` and `7.0`."""
    bare = without_point(labels.categories)
    return relabel(labels.codes, list(bare)) if bare.duplicated().any() else labels


def _sizes(tape: Tape, codes: Ints, groups: int, obligors: Obligors) -> Ints:
    """How many obligors each group has."""
    by_obligor, rows = np.full(obligors.size, -1), tape.kept & (codes >= 0)
    by_obligor[obligors.codes[rows]] = codes[rows]
    return np.bincount(by_obligor[by_obligor >= 0], minlength=groups)


def _without_placeholders(tape: Tape, labels: pd.Categorical, obligors: Obligors) -> Ints:
    names, codes = labels.categories, labels.codes
    void, zero = are_placeholders(names), are_zeros(names)
    sizes = _sizes(tape, codes, len(names), obligors)
    # Groups may be numbered from 0, but then the first is of a size with the rest.
    crowded = zero & (sizes > 2 * sizes[~void & ~zero].max(initial=0))
    for code in np.flatnonzero(void | zero):
        meaning = (
            "no group" if void[code] or crowded[code] else "a group's name; for no group, empty the cell"
        )
        tape.record_rule("group", f"{names[code]!r} read as {meaning}", codes == code)
    empty: Bools = np.append(void | crowded, True)
    return np.where(empty[codes], -1, codes)


def _doubt_sizes(tape: Tape, header: str, groups: pd.Categorical, obligors: Obligors) -> None:
    sizes = _sizes(tape, groups.codes, len(groups.categories), obligors)
    second, largest = np.sort(np.append(sizes, [0, 0]))[-2:]
    if largest < 2:
        tape.warnings.append(f"model.groups has no effect: no two obligors share a group in {header!r}.")
    elif largest >= max(_GIANT, _GIANT_RATIO * second, sizes.sum() / 2):
        tape.warnings.append(
            f"In {header!r}, {largest:,} obligors are one group, {groups.categories[sizes.argmax()]!r}. "
            "If that means no group, empty those cells."
        )


def _doubt_heads(tape: Tape, header: str, groups: pd.Categorical, obligors: Obligors) -> None:
    """Groups are often named after their parents, whose own cells are left empty."""
    if (ids := tape.fields.get("obligor_id")) is None:
        return
    found = rows_named(groups.categories, ids, groups.isna() & tape.kept)
    heads = np.isin(obligors.codes, obligors.codes[found[found >= 0]])
    tape.record_rule("group", "empty, so the obligor is not in the group that has its id as a name", heads)
    # Numbered groups and numbered obligors meet by chance.
    if len(named := ids[heads][~ids[heads].str.isdecimal()]):
        tape.warnings.append(
            f"The obligor {named.iloc[0]!r} (row {tape.table.rows[named.index[0]]}) is in no group, though a "
            f"group has its id as a name. If it heads that group, write its id in its own {header!r}."
        )
