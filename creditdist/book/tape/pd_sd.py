"""`pd_sd`, the standard deviation of an obligor's default rate, which only CreditRisk+ uses."""

import numpy as np

from creditdist.arrays import Bools, Floats
from creditdist.book import resolved
from creditdist.book.fields import FIELDS
from creditdist.book.tape.obligors import OTHER_RULES, Obligors
from creditdist.book.tape.rate_units import refuse_unstated
from creditdist.book.tape.tape import Tape
from creditdist.spec.table_file import TableFile
from creditdist.tables import TableFormat, read_table
from creditdist.tables.headers import header_key

# In multiples of the PD. CreditRisk+'s users go up to the first, even where no rate could swing so far.
_USUAL, _DOUBTFUL = 3, 20
_SPELLINGS = ("pd_sd", *FIELDS["pd_sd"].spellings)


def settle_pd_sd(tape: Tape, obligors: Obligors, turned_on: bool) -> None:
    """It is kept as a multiple of the PD, so that it moves with the PD in a scenario."""
    if tape.read("pd_sd", fill=False) is not None:
        refuse_unstated(tape, "pd_sd", ("pd",), above=0)
        given = tape.fields["pd_sd"]
        if tape.spec.conflicting_pd == "refuse":
            tape.fields["pd_sd"] = obligors.agree("pd_sd", given, f"give an obligor one pd_sd, {OTHER_RULES}")
        else:
            tape.fields["pd_sd"], conflicting = obligors.conflicts(given)
            tape.record_rule("pd_sd", "conflicting, and set to the obligor's highest", conflicting)
    if (deviation := tape.read("pd_sd")) is None:
        if turned_on:
            _doubt_side_tables(tape)
        return
    if tape.spec.pds is not None:
        tape.warnings.append("portfolio.pds replaces PDs but not pd_sd, which must suit the new ones.")
    prob = tape.fields["pd"]
    live = (prob > 0) & (prob < 1) & tape.kept
    relative = np.divide(deviation, prob, out=np.full(len(tape), np.nan), where=live)
    tape.refuse(
        live & (deviation <= 1) & is_impossible(prob, deviation),
        "pd_sd",
        lambda at: f"a default rate with the mean {prob[at]:g} cannot have the deviation {deviation[at]:g}",
        "give the standard deviation itself, not its ratio to the PD; if it is in percent, set"
        " `portfolio.units: {pd_sd: percent}`",
    )
    if (doubtful := relative > _DOUBTFUL).any():
        tape.warnings.append(
            f"pd_sd is over {_DOUBTFUL} times the PD in {doubtful.sum():,} rows, the first row"
            f" {tape.table.rows[doubtful.argmax()]}: check that both are in the same unit."
        )
    tape.resolved[resolved.RELATIVE_PD_SD] = relative


def is_pd_sd(header: str | None) -> bool:
    return header_key(header or "") in map(header_key, _SPELLINGS)


def is_impossible(prob: Floats, deviation: Floats) -> Bools:
    return np.asarray((deviation**2 > prob * (1 - prob)) & (deviation > _USUAL * prob * (1 + 1e-9)))


def _doubt_side_tables(tape: Tape) -> None:
    for key in ("ratings", "pds"):
        if isinstance(file := getattr(tape.spec, key), TableFile) and key in tape.hashes:
            table = read_table(file.path, TableFormat.of(file))
            tape.warnings += [
                f"{header!r} in portfolio.{key} is not read: CreditRisk+ takes pd_sd from the tape alone."
                for header in table.matching(_SPELLINGS)
            ]
