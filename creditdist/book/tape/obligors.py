"""Gathering rows into obligors, each with one PD, correlation, factor and pool size."""

import unicodedata
from collections.abc import Callable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from creditdist.arrays import Bools, Floats, Ints
from creditdist.book.tape.field_values import is_empty, relabel
from creditdist.book.tape.tape import Tape
from creditdist.tables.cells import content_of, distinct_identifiers
from creditdist.tables.spellings import doubt_spellings

OTHER_RULES = "or set `portfolio.conflicting_pd` to worst or exposure-weighted"
_ROUNDING = 1e-9
_PLACEHOLDERS = ["n/a", "#n/a", "nan", "null", "none", "unknown", "-", "?"]


class Obligors:
    """Rows in groups. `codes` numbers the groups from 0; a row without an id stands alone."""

    def __init__(self, tape: Tape) -> None:
        self._tape = tape
        self._ids = tape.read("obligor_id")
        self.codes: Ints = np.arange(len(tape)) if self._ids is None else self._number(self._ids)
        self.size = int(self.codes.max()) + 1
        self.shared = self.size < len(tape)

    @property
    def kept_codes(self) -> Ints:
        """Of the rows that are not excluded, numbered from 0."""
        return _renumbered(self.codes[self._tape.kept]) if self._tape.table.ignored.any() else self.codes

    def _number(self, ids: pd.Series) -> Ints:
        names, codes = distinct_identifiers(pa.chunked_array(pa.array(ids)))
        self._doubt_names(names.cast(pa.string()))
        codes = codes.astype(np.int64)
        empty = codes == pc.index(names, "").as_py()
        self._tape.record_default("obligor_id", "empty, so each row is an obligor of its own", empty)
        # An excluded row must not pass its PD or its sector to the rows that stay.
        alone = empty | ~self._tape.kept
        codes[alone] = len(names) + np.arange(alone.sum())
        return _renumbered(codes) if alone.any() else codes

    def _doubt_names(self, names: pa.Array) -> None:
        tape = self._tape
        lower = pc.ascii_lower(names)
        if found := names.filter(pc.is_in(lower, pa.array(_PLACEHOLDERS, lower.type))).to_pylist():
            tape.warnings.append(
                f"All rows whose obligor_id is {found[0]!r} are one obligor; empty cells are not."
            )
        if not (lower.equals(names) or pc.ascii_upper(names).equals(names)):
            repeats = np.asarray(lower.to_pandas().duplicated(keep=False))
            if repeats.any():
                alike = sorted(names.filter(repeats).to_pylist(), key=lambda name: (name.lower(), name))
                tape.warnings.append(f"Ids such as {alike[0]!r} and {alike[1]!r} are different obligors.")
        if spelt := _spelt_alike(names):
            tape.warnings += doubt_spellings(tape.headers.get("obligor_id", "obligor_id"), spelt)

    def highest(self, values: Floats) -> Floats:
        """For each row, its obligor's highest value: NaN only where all its rows are."""
        if not self.shared:
            return values
        result = np.full(self.size, np.nan)
        result[self.codes] = values
        # Where an obligor's rows agree, as most do, any of them will serve.
        others = np.flatnonzero(result.take(self.codes) != values)
        if not len(others):
            return values
        with np.errstate(invalid="ignore"):
            np.fmax.at(result, self.codes[others], values[others])
        return result[self.codes]

    def conflicts(self, values: Floats) -> tuple[Floats, Bools]:
        """Each row's obligor's highest value, and whether its rows differ by more than rounding."""
        highest = self.highest(values)
        if highest is values:
            return values, np.zeros(len(values), bool)
        lower = values < highest * (1 - _ROUNDING)
        differs = np.zeros(self.size, bool)
        differs[self.codes[lower]] = True
        return highest, differs[self.codes]

    def refuse(
        self,
        name: str,
        values: Floats,
        highest: Floats,
        show: Callable[[float], str],
        fix: str,
        header: str | None = None,
    ) -> None:
        def problem(position: int) -> str:
            other = int(np.argmax((self.codes == self.codes[position]) & (values == highest[position])))
            return (
                f"obligor {self._ids.iloc[position]!r} has the {name} {show(values[position])} here, "
                f"but {show(values[other])} in row {self._tape.table.rows[other]}"
            )

        self._tape.table.refuse(
            values < highest * (1 - _ROUNDING), header or self._tape.headers.get(name), problem, fix
        )

    def agree(
        self,
        name: str,
        values: Floats,
        fix: str,
        show: Callable[[float], str] = "{:.10g}".format,
        header: str | None = None,
    ) -> Floats:
        """The one value that each obligor's rows give, on all of its rows."""
        highest = self.highest(values)
        if self.shared:
            self.refuse(name, values, highest, show, fix, header)
            lent = np.isnan(values) & ~np.isnan(highest)
            self._tape.record_default(name, "taken from the obligor's other rows", lent)
        return highest


def settle_obligors(tape: Tape) -> Obligors:
    """Give all of an obligor's rows one PD, correlation, count and factor."""
    _refuse_repeated_facilities(tape)
    obligors = Obligors(tape)
    if obligors.shared:
        _settle_pd(tape, obligors)
    if tape.read("asset_correlation", fill=False) is not None:
        values, fix = tape.fields["asset_correlation"], "give an obligor one correlation"
        tape.fields["asset_correlation"] = obligors.agree("asset_correlation", values, fix)
    tape.fill_default("asset_correlation")
    tape.read("count")
    tape.fill("count", 1, built_in=True)
    if obligors.shared and tape.fields["count"].max() > 1:
        counts = obligors.agree("count", tape.fields["count"], "give each pool its own obligor_id, or none")
        several = (np.bincount(obligors.codes)[obligors.codes] > 1) & (counts > 1)
        tape.record_rule(
            "count", "rows with one obligor_id are the facilities of one pool's members", several
        )
    tape.fields["factor"] = _factors(tape, obligors)
    return obligors


def _spelt_alike(names: pa.Array) -> list[str]:
    """Ids that have the same ASCII letters and digits as another. Codes such as C-0001 are not searched."""
    content = content_of(names)
    if content.max(initial=0) < 128:
        if ord(" ") not in content and pc.all(pc.match_substring_regex(names[:1000], r"\d")).as_py():
            return []
        names = names.filter(pc.invert(pc.match_substring_regex(names, r"\d$")))
    # Ids that differ only in case are named already.
    names = names.filter(~np.asarray(pc.ascii_lower(names).to_pandas().duplicated()))
    alike = np.zeros(len(names), bool)
    for form in ("NFKD", "NFC"):
        normal = pa.array([unicodedata.normalize(form, name) for name in names.to_pylist()], pa.string())
        letters = pc.replace_substring_regex(pc.ascii_lower(normal), r"\band\b|[^a-z0-9]", "")
        alike |= np.asarray(letters.to_pandas().duplicated(keep=False))
    return list(names.filter(alike).to_pylist())


def _renumbered(codes: Ints) -> Ints:
    return np.asarray((np.cumsum(np.bincount(codes) > 0) - 1)[codes])


def _all_differ(ids: pa.Array) -> bool:
    """Most tapes are sorted by facility, which is far quicker to see than that no two ids are equal."""
    for start in (ids[:1000], ids):
        if not pc.all(pc.less(start[:-1], start[1:]), min_count=0).as_py():
            return len(pc.unique(ids)) == len(ids)
    return True


def _refuse_repeated_facilities(tape: Tape) -> None:
    ids = tape.read("facility_id")
    if ids is None or _all_differ(pa.array(ids)):
        return
    named = ~is_empty(ids) & tape.kept
    repeated = named & np.asarray(ids.where(named).duplicated())

    def problem(position: int) -> str:
        first = np.argmax(np.asarray(ids == ids.iloc[position], dtype=bool) & named)
        return f"the facility id {ids.iloc[position]!r} is also in row {tape.table.rows[first]}"

    fix = "keep one row for each facility or, if ids may repeat, set `portfolio.columns: {facility_id: null}`"
    tape.refuse(repeated, "facility_id", problem, fix)


def _settle_pd(tape: Tape, obligors: Obligors) -> None:
    # A PD out of range is at fault already, and is no second opinion.
    values = tape.fields["pd"]
    values[(values < 0) | (values > 1)] = np.nan
    settled, conflicting = obligors.conflicts(values)
    tape.fields["pd"] = settled
    if not conflicting.any():
        return
    rule = tape.spec.conflicting_pd
    if rule == "refuse":
        fix = f"give an obligor one PD, {OTHER_RULES}"
        obligors.refuse(
            "pd", values, settled, lambda value: "1 (defaulted)" if value == 1 else f"{value:.10g}", fix
        )
    else:
        in_default = conflicting & (settled == 1)
        tape.record_rule("pd", "defaulted, as another of the obligor's rows is", in_default & (values < 1))
        live = conflicting & ~in_default
        tape.record_rule("pd", f"conflicting, and set to the obligor's {rule} PD", live)
        if rule == "exposure-weighted":
            settled[live] = weighted_mean(
                obligors.codes[live], values[live], tape.fields["ead"][live], settled[live]
            )


def weighted_mean(codes: Ints, values: Floats, ead: Floats, fallback: Floats) -> Floats:
    """Each obligor's exposure-weighted mean, summed in an order that the tape's does not change."""
    order = np.lexsort((ead, values))
    weights = np.bincount(codes[order], ead[order])[codes]
    sums = np.bincount(codes[order], (ead * values)[order])[codes]
    return np.divide(sums, weights, out=fallback.copy(), where=weights > 0)


def _factors(tape: Tape, obligors: Obligors) -> pd.Categorical:
    """The tape's factor, or else the obligor's largest sector."""
    sector = tape.fields["sector"]
    given = tape.read("factor", fill=False)
    if given is not None:
        names = list(given.categories)
        values = np.where(given.isna(), np.nan, given.codes)
        agreed = obligors.agree(
            "factor", values, "give an obligor one factor", lambda code: repr(names[int(code)])
        )
        tape.fields["factor"] = pd.Categorical.from_codes(np.nan_to_num(agreed, nan=-1).astype(int), names)
    given = tape.read("factor")
    if given is not None and not given.isna().any():
        return given
    largest = largest_label(obligors, sector.codes, tape.fields["ead"])
    open_rows = np.ones(len(tape), bool) if given is None else given.isna()
    moved = open_rows & (largest != sector.codes)
    tape.record_rule("factor", "the obligor's largest sector, not the row's", moved)
    if given is None:
        return relabel(largest, list(sector.categories)) if moved.any() else sector.copy()
    tape.record_default("factor", "filled with the obligor's largest sector", open_rows)
    codes = np.where(open_rows, largest.astype(np.int32) + len(given.categories), given.codes)
    return relabel(codes, [*given.categories, *sector.categories])


def largest_label(obligors: Obligors, label: Ints, ead: Floats) -> Ints:
    """The label with most of each obligor's exposure. A tie goes to the first by name, not by row."""
    if not obligors.shared:
        return label
    any_label = np.empty(obligors.size, label.dtype)
    any_label[obligors.codes] = label
    if np.array_equal(any_label.take(obligors.codes), label):
        return label
    _, spread = obligors.conflicts(label.astype(float))
    width = int(label.max()) + 1
    row_pair, pairs = pd.factorize(obligors.codes[spread] * width + label[spread])
    owner, sums = pairs // width, np.bincount(row_pair, np.nan_to_num(ead[spread]).clip(min=0))
    most, first = np.zeros(obligors.size), np.full(obligors.size, width)
    np.maximum.at(most, owner, sums)
    tied = sums >= most[owner] * (1 - _ROUNDING)
    np.minimum.at(first, owner[tied], pairs[tied] % width)
    return np.where(spread, first[obligors.codes], label)
