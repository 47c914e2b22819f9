"""Each row's PD and LGD, from the tape, a second table, a scale or a default."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import pandas as pd

from creditdist.arrays import Bools, Floats
from creditdist.book.named_scales import LGD_SCALES
from creditdist.book.tape.field_values import look_up
from creditdist.book.tape.side_tables import read_obligor_pds, read_ratings
from creditdist.book.tape.tape import Tape
from creditdist.errors import Fault, suggest
from creditdist.grades import NOT_RATED, bare_rating, match_grades
from creditdist.tables import label_key

# From best to worst: S&P's and Fitch's grades, then Moody's.
_LADDERS = (
    "aaa aa+ aa aa- a+ a a- bbb+ bbb bbb- bb+ bb bb- b+ b b- ccc+ ccc ccc- cc c d",
    "aaa aa1 aa2 aa3 a1 a2 a3 baa1 baa2 baa3 ba1 ba2 ba3 b1 b2 b3 caa1 caa2 caa3 ca",
    "aaa aa a baa ba b caa ca c",
    "a b c d e f g",
)


def settle_pd(tape: Tape, required: bool = True) -> None:
    """Set `pd` from the first that has one: `defaulted`, `pds`, the tape, the rating, the default.

    It is not `required` where a transition matrix will give the rest.
    """
    tape.fields["pd"] = tape.numbers("pd", fill=False)
    flagged = (tape.numbers("defaulted") == 1) & (tape.fields["pd"] != 1)
    tape.record_rule("pd", "set to 1, as the row is flagged as defaulted", flagged)
    tape.fields["pd"][flagged] = 1
    sound = _take_obligor_pds(tape) & _take_rating_pds(tape, required)
    tape.fill_default("pd")
    if required and sound and "rating" not in tape.unsettled:
        other_ways = "give ratings and `portfolio.ratings`, or a pd in `portfolio.defaults`"
        tape.require("pd", np.isnan(tape.fields["pd"]), other_ways)


def settle_lgd(tape: Tape) -> None:
    lgd = tape.fields["lgd"] = tape.numbers("lgd")
    name = tape.spec.defaults.get("lgd")
    if name not in LGD_SCALES:
        tape.require("lgd", np.isnan(lgd), "set `portfolio.defaults: {lgd: 0.45}`")
        return
    scale = LGD_SCALES[str(name)]
    labels, empty = tape.read(scale.field), np.isnan(lgd)
    missing = empty if labels is None else empty & labels.isna()
    tape.require(scale.field, missing, f"give `portfolio.defaults` another lgd than {name}")
    if labels is not None:
        tape.fields["lgd"] = np.where(empty, look_up(labels, scale.values), lgd)
        tape.record_default("lgd", f"filled {name}, from {scale.source}", empty)
        fix = "give the row an lgd, or " + suggest(
            "", (label for label in scale.values if " / " not in label)
        )
        unknown = np.isnan(tape.fields["lgd"]) & ~missing
        tape.refuse(unknown, scale.field, lambda row: f"{name} has no LGD for {labels[row]!r}", fix)


def _take_obligor_pds(tape: Tape) -> bool:
    """Apply `portfolio.pds`, and say whether that could be done."""
    if tape.spec.pds is None:
        return True
    given, ids = read_obligor_pds(tape), tape.read("obligor_id")
    tape.require("obligor_id", np.full(len(tape), ids is None), "remove `portfolio.pds`")
    if given is None or ids is None:
        return False
    positions = given.index.get_indexer(ids)
    if (positions < 0).all():
        problem, fix = "none of its obligors is on the tape", "use the tape's obligor ids, exactly"
        tape.table.faults.append(Fault(problem, fix, key="portfolio.pds"))
        return False
    used = (positions >= 0) & (tape.fields["pd"] != 1)
    tape.fields["pd"][used] = given.to_numpy()[positions[used]]
    tape.record_rule("pd", "taken from the table in `pds`", used)
    if len(absent := given.index.delete(np.unique(positions[positions >= 0]))):
        tape.warnings.append(
            f"{len(absent):,} obligors in portfolio.pds are not on the tape: {_some(absent)}."
        )
    return True


def _take_rating_pds(tape: Tape, required: bool) -> bool:
    """Fill empty PDs from the ratings, and say whether every rating that was needed gave one."""
    scale, ratings = read_ratings(tape), tape.read("rating")
    if scale is not None:
        tape.warnings += _falling_pds(scale)
    if ratings is None:
        if scale is not None:
            tape.warnings.append("portfolio.ratings sets no PD: the tape has no rating column.")
        return scale is not None or tape.spec.ratings is None
    own = tape.fields["pd"]
    needed = np.isnan(own) & ~ratings.isna() & tape.kept
    if scale is None:
        if tape.spec.ratings is None and "pd" not in tape.spec.defaults and "pd" not in tape.headers:
            if required and needed.any() and "pd" not in tape.unsettled:
                fix = "give each grade's PD in `portfolio.ratings`: inline, as a file, or as sp-2005"
                tape.table.faults.append(Fault("the tape has ratings but no PDs", fix, tape.table.name))
            return not needed.any()
        if tape.spec.ratings is None and needed.any() and "pd" in tape.default_values:
            tape.warnings.append("Rated rows take the default pd, since there is no portfolio.ratings.")
        return tape.spec.ratings is None
    by_scale, unrated = _look_up_grades(tape, ratings, scale, needed)
    needed &= ~unrated
    unknown = needed & np.isnan(by_scale)
    _refuse_unknown(tape, ratings, unknown, scale)
    if required and "pd" not in tape.spec.defaults:
        stranded = unrated & np.isnan(own)
        fix = "give it a pd, add NR to `portfolio.ratings`, or give a pd in `portfolio.defaults`"
        tape.refuse(stranded, "rating", "{value} means unrated, so the row has no PD", fix)
        unknown |= stranded & tape.kept
    tape.record_rule("pd", "taken from the rating", needed)
    tape.record_rule("pd", "kept, though the rating has another", abs(own - by_scale) > 1e-12)
    tape.fields["pd"] = np.where(needed, by_scale, own)
    tape.table.excuse(unknown, tape.headers.get("pd"))
    return not unknown.any() or "pd" in tape.headers


def _look_up_grades(
    tape: Tape, ratings: pd.Categorical, scale: Mapping[str, float], needed: Bools
) -> tuple[Floats, Bools]:
    """Each row's PD on the scale, and the unrated rows, which are like empty ones unless the scale has NR."""
    written = list(ratings.categories)
    grades = match_grades(written, scale)
    for code, (label, grade) in enumerate(zip(written, grades, strict=True)):
        if grade is not None and label_key(grade) != label_key(label):
            tape.record_rule("rating", f"{label!r} read as {grade!r}", needed & (ratings.codes == code))
    unrated = [
        not grade and bare_rating(label) == NOT_RATED for label, grade in zip(written, grades, strict=True)
    ]
    by_scale = look_up(
        ratings, {label: scale[grade] for label, grade in zip(written, grades, strict=True) if grade}
    )
    return by_scale, np.array([*unrated, False])[ratings.codes]


def _refuse_unknown(tape: Tape, ratings: pd.Categorical, unknown: Bools, scale: Mapping[str, float]) -> None:
    if unknown.any():
        names = ratings[unknown].remove_unused_categories().categories
        fix = f"add {_some(names)} to `portfolio.ratings`, or {suggest('', scale)}"
        tape.refuse(unknown, "rating", lambda row: f"the rating {ratings[row]!r} is not on the scale", fix)


def _some(names: pd.Index) -> str:
    return ", ".join(map(repr, names[:10])) + ", …" * (len(names) > 10)


def _falling_pds(scale: Mapping[str, float]) -> list[str]:
    """A warning for each step down a known ladder of grades on which the PD falls."""
    names = {label_key(name): name for name in scale}
    order = max(([key for key in ladder.split() if key in names] for ladder in _LADDERS), key=len)
    if len(names) > 2 and all(key.isdecimal() for key in names):
        # Numbered grades run either way.
        order = sorted(names, key=int)
        order = order if scale[names[order[0]]] <= scale[names[order[-1]]] else order[::-1]
    return [
        f"In portfolio.ratings, {worse} ({scale[worse]:g}) has a lower PD than {better} ({scale[better]:g})."
        for better, worse in pairwise(names[key] for key in order)
        if scale[worse] < scale[better]
    ]
