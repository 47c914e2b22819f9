"""The short list's contributions to economic capital, scenario by scenario."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from creditdist.arrays import Floats, Ints
from creditdist.attribution.facility_capital import OwnEstimates, summed_value_at_risk
from creditdist.attribution.trials import check_replay, sparingly
from creditdist.book import resolved
from creditdist.book.book import OBLIGOR_FIELDS, Book
from creditdist.engine.contributions import Simulated
from creditdist.engine.rankings.short_list import ShortList
from creditdist.risk.contributions import Allocation
from creditdist.risk.estimate import Estimate
from creditdist.risk.tail_weights import TailWeights
from creditdist.store.facilities import FEATURE_COLUMNS
from creditdist.store.stored_run import StoredRun
from creditdist.variables import STRESSED_COLUMNS

# A table is right to first order in a name's amount. Up to this share of the loss that halves the tail
# probability, the second order is under 1% of its contribution.
_TABLED_AMOUNT = 0.25


@dataclass(frozen=True)
class Capital:
    """By each of the `units` that are on the list. Its deviations pair with another scenario's."""

    units: Ints
    exposure: Floats
    expected_loss: Floats
    capital: Estimate


def capitals(
    run: StoredRun, scenarios: Sequence[str], confidence: float, listed: ShortList
) -> Iterator[list[Capital]]:
    """For each scenario, by each kind of units."""
    rows, modelled = listed.rows, run.book.modelled[listed.rows]
    columns = {name: name for name in STRESSED_COLUMNS} | FEATURE_COLUMNS
    stressed = {
        column: run.facility_figures(scenarios, name, rows)
        for name, column in columns.items()
        if column in run.book.columns
    }
    expected = run.facility_figures(scenarios, "expected_loss", rows)
    groupings = [np.unique(units.codes[rows], return_inverse=True) for units in listed.kinds]
    groups = [(group[modelled], len(units)) for units, group in groupings]
    for at, scenario in enumerate(scenarios):
        own = {column: values[at] for column, values in stressed.items()}
        if listed.is_whole:
            fitted = Simulated.of(run, scenario).facility_capital(confidence)
            risks = [fitted.value_at_risk(*each) for each in groups]
        else:
            estimates, facilities = _own_estimates(run, scenario, confidence, rows, own)
            risks = [summed_value_at_risk(estimates.sums(facilities, *each)) for each in groups]
        found = []
        for (units, group), risk in zip(groupings, risks, strict=True):
            amounts = own["ead"] * modelled, expected[at]
            exposure, mean = (np.bincount(group, each).astype(float) for each in amounts)
            found.append(Capital(units, exposure, mean, risk - mean))
        yield found


@sparingly()
def _own_estimates(
    run: StoredRun, scenario: str, confidence: float, rows: Ints, stressed: Mapping[str, Floats]
) -> tuple[OwnEstimates, Ints]:
    """With the places in them of the modelled `rows`. `stressed` has those rows' columns in the scenario."""
    trials, plan, book = run.totals(scenario), run.plan(scenario), run.book
    weigh = TailWeights.of(Allocation.at(trials.tail(min(run.manifest.confidence)), confidence))
    check_replay(plan, trials.losses)
    if resolved.GUARANTOR not in book.columns or (book.values(resolved.GUARANTOR)[rows] < 0).all():
        alone = _book_of(run, rows, stressed)
        if _largest_stake(alone) <= _TABLED_AMOUNT * weigh.reach:
            estimates = OwnEstimates(alone.exposures, plan, trials.losses, weigh, replays=False)
            return estimates, np.arange(len(alone.exposures.ead))
    # A replay knows obligors by their places in the whole book.
    estimates = OwnEstimates(_emptied_but_for(book, rows, stressed).exposures, plan, trials.losses, weigh)
    return estimates, (np.cumsum(book.modelled) - 1)[rows[book.modelled[rows]]]


def _book_of(run: StoredRun, rows: Ints, stressed: Mapping[str, Floats]) -> Book:
    """Those rows alone. None of them is guaranteed."""
    obligor = np.unique(run.book.obligor[rows], return_inverse=True)[1]
    tape = run.tape.iloc[rows].reset_index(drop=True).assign(obligor=obligor, **stressed)
    return Book.of(tape.drop(columns=resolved.GUARANTOR, errors="ignore"))


def _largest_stake(book: Book) -> float:
    """A group is one name."""
    exposures = book.exposures
    amount, group = exposures.amount, exposures.group
    groups = amount[:0] if group is None else np.bincount(group[group >= 0], amount[group >= 0])
    return float(max(amount.max(initial=0), groups.max(initial=0)))


def _emptied_but_for(book: Book, rows: Ints, stressed: Mapping[str, Floats]) -> Book:
    """Every other row has no exposure, and no guarantor."""
    columns = {column: book.values(column) * (column != "ead") for column in stressed}
    for column, values in stressed.items():
        columns[column][book.obligor[rows] if column in OBLIGOR_FIELDS else rows] = values
    if resolved.GUARANTOR in book.columns:
        columns[resolved.GUARANTOR] = np.full(len(book.obligor), -1)
        columns[resolved.GUARANTOR][rows] = book.values(resolved.GUARANTOR)[rows]
    return book.with_values(**columns)
