"""Drawing up a tape's reconciliation, and doubting what looks wrong in it."""

import numpy as np
import pandas as pd

from creditdist.arrays import Floats
from creditdist.book import resolved
from creditdist.book.fields import FIELDS
from creditdist.book.reconciliation import Merge, Reconciliation, Tally
from creditdist.book.tape.tape import Tape

_HIGH_MEAN_PD = 0.10
_LOW_MEAN_PD = 0.0003
_HIGH_SALES = 1e6
_MOST_MERGES = 200
_TALLIED = ["obligor", "defaulted", "sector", "factor", "ead", "pd", "lgd", "count"]


def reconcile(tape: Tape, facilities: pd.DataFrame) -> Reconciliation:
    table = tape.table
    if resolved.STAND_IN in facilities:
        facilities = facilities[_TALLIED][~facilities[resolved.STAND_IN]]
    tape.tally_records()
    defaulted = facilities["defaulted"].to_numpy()
    live = ~defaulted if defaulted.any() else slice(None)
    ead, default_prob, lgd, count, obligor = (
        facilities[name].to_numpy()[live] for name in ("ead", "pd", "lgd", "count", "obligor")
    )
    # Each obligor counts once, however many rows it has.
    some_row = np.full(obligor.max(initial=0) + 1, -1, np.int32)
    some_row[obligor] = np.arange(len(obligor), dtype=np.int32)
    some_row = some_row[some_row >= 0]
    names = count.take(some_row).astype(float)
    mean_pd = _mean(default_prob.take(some_row), names)
    set_aside = tape.exposure_read[table.ignored].sum()
    if tape.spec.negative_ead == "zero":
        set_aside += (tape.exposure_read - tape.fields["ead"])[tape.kept].sum()
    merges = [
        Merge(name, label, spellings)
        for name, header in tape.headers.items()
        if FIELDS[name].kind == "label"
        for label, spellings in table.merges.get(header, {}).items()
    ]
    merges += [Merge("group", *merged) for merged in table.merges.get(tape.group_header or "", {}).items()]
    notes = [note for note in table.notes if note not in table.merge_notes()]
    if len(merges) > _MOST_MERGES:
        notes.append(f"Spellings were merged in {len(merges) - _MOST_MERGES:,} more labels than are listed.")
    if "obligor_id" not in tape.fields:
        notes.append("There is no obligor_id, so each row is an obligor of its own.")
    return Reconciliation(
        source=table.name,
        read=Tally(len(tape), float(tape.exposure_read.sum())),
        modelled=Tally(len(ead), float(ead.sum())),
        defaulted=Tally(int(defaulted.sum()), float(facilities["ead"].to_numpy()[defaulted].sum())),
        excluded=Tally(len(tape) - len(facilities), float(set_aside)),
        obligors=round(float(names.sum())),
        sectors=facilities["sector"].nunique(),
        factors=facilities["factor"].nunique(),
        mean_pd=mean_pd,
        exposure_weighted_pd=_mean(default_prob, ead),
        exposure_weighted_lgd=_mean(lgd, ead),
        columns={name: tape.headers[name] for name in FIELDS if name in tape.headers},
        caption_units={
            name: table.caption_units[own] for name, own in tape.headers.items() if own in table.caption_units
        },
        defaults=tape.defaults,
        rules=tape.rules,
        merges=merges[:_MOST_MERGES],
        notes=notes,
        warnings=list(dict.fromkeys(tape.warnings + table.doubts)) + _doubts(tape, mean_pd, ead),
    )


def _mean(values: Floats, weights: Floats) -> float:
    return float(np.einsum("i,i", values, weights) / total) if (total := weights.sum()) else 0.0


def _doubts(tape: Tape, mean_pd: float, ead: Floats) -> list[str]:
    """A PD column that is in percent without saying so cannot be told for certain, only suspected."""
    doubts = []
    table, header = tape.table, tape.headers.get("pd")
    settled = header is not None and table.has_unit_setting(header)
    in_percent = header is not None and table.unit(header) == "percent"
    if mean_pd > _HIGH_MEAN_PD and not settled:
        advice = "Write 0.5% or 0.005 for half a percent"
        if header and not in_percent:
            advice = "If 0.5 means 0.5%, set `portfolio.units: {pd: percent}`; if not, `{pd: fraction}`"
        doubts.append(f"The mean PD is {mean_pd:.1%}, which is very high. {advice}.")
    if in_percent and not settled and 0 < mean_pd < _LOW_MEAN_PD:
        doubts.append(
            f"The mean PD is {mean_pd:.4%}, which is very low. If 0.02 in {header!r} means 2%, "
            "set `portfolio.units: {pd: fraction}`; if not, `{pd: percent}`."
        )
    if len(ead) and not ead.any():
        doubts.append("Every modelled exposure is zero.")
    if "sales" in tape.fields and (tape.fields["sales"] > _HIGH_SALES).any():
        doubts.append("Some sales are above 1,000,000. They are read as EUR millions, not as euros.")
    return doubts
