"""Portfolio default swaps, priced from a finished run's trials (Kulkarni, 3.3)."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from creditdist.arrays import Floats
from creditdist.errors import Fault, InputError, collecting, warn
from creditdist.risk.estimate import Estimate
from creditdist.risk.sample import Sample
from creditdist.risk.tail import FEWEST_TAIL_TRIALS
from creditdist.spec.base import parse_number
from creditdist.store.source import StoreSource
from creditdist.store.stored_run import StoredRun

Tranche = str | Sequence[float | str]


def price_tranches(
    store: StoreSource, tranches: Iterable[Tranche] | pd.DataFrame, discount_rate: float | str = 0.0
) -> pd.DataFrame:
    """Expected loss and upfront premium, with standard errors: a row for each scenario and tranche.

    A tranche is a pair of attachment and detachment points, a table's row of them, or the text `"A:D"`. A
    point is an amount or, with a % sign, a share of the base case's exposure, so the contract is the same in
    every scenario. The premium is the tranche's expected loss over 1 + `discount_rate`; `premium_rate` is
    that over its size.

    Over several years the loss is the horizon's, discounted for all of its `years`. Under migration it is
    that from defaults alone, and `defaults_only` is true. Those two columns come only with such runs.
    """
    if isinstance(tranches, pd.DataFrame):
        named = ["attachment", "detachment"]
        table = tranches[named] if set(named) <= set(tranches) else tranches
        tranches = list(table.itertuples(index=False, name=None))
    run = StoredRun.open(store)
    exposure = float(run.cube["exposure"][0].sum())
    bounds = []
    with collecting() as attempt:
        with attempt():
            rate = _discount_rate(discount_rate)
        for tranche in [tranches] if isinstance(tranches, str) else tranches:
            with attempt():
                bounds.append(_bounds(tranche, exposure))
    if not bounds:
        raise InputError(Fault("there is no tranche to price", "give one, such as 3%:7%"))

    rows, years, migrates = [], run.manifest.years or 1, bool(run.manifest.grades)
    basis = {"years": years, "defaults_only": migrates} if years > 1 or migrates else {}
    for scenario in run.scenarios:
        total = _default_losses(run, scenario) if migrates else run.totals(scenario)
        for attachment, detachment in bounds:
            size = detachment - attachment
            payout = np.clip(total.losses - attachment, 0, size)
            if (reached := np.count_nonzero(payout)) < FEWEST_TAIL_TRIALS:
                warn(
                    f"{scenario}: {reached} trials reach the tranche from {attachment:,.6g}, so neither its "
                    "price nor its error can be trusted; use more trials or a higher confidence level"
                )
            loss = _weighted_mean(payout, total.weights)
            row = {
                "scenario": scenario,
                "attachment": attachment,
                "detachment": detachment,
                "discount_rate": rate,
                **basis,
            }
            for name, divisor in (
                ("expected_loss", 1),
                ("premium", (1 + rate) ** years),
                ("premium_rate", (1 + rate) ** years * size),
            ):
                row |= {name: float(loss.value) / divisor, f"{name}_se": float(loss.error) / divisor}
            rows.append(row)
    return pd.DataFrame(rows)


def _default_losses(run: StoredRun, scenario: str) -> Sample:
    """A default swap pays nothing for a downgrade. These are the last of the run's further totals."""
    simulation = run.simulation(scenario)
    with run.unreplaced():
        batches = simulation.batches(range(run.blocks), len(simulation.margins) - 1)
        return Sample.joined(Sample(batch.losses[:, -1].copy(), batch.weights) for batch in batches)


def _weighted_mean(values: Floats, weights: Floats) -> Estimate:
    """The expectation of `values`, with the weights, whose mean is known to be 1, as a control variate.

    Without it, the weights' own noise could price a tranche that is nearly always lost above its size.
    """
    weighted, centred = weights * values, weights - weights.mean()
    spread = np.vdot(centred, centred)
    slope = np.vdot(centred, weighted) / spread if spread > 0 else 0.0
    return Estimate.mean_of((weighted - slope * (weights - 1)).mean(axis=1))


def _number(value: object, what: str) -> float:
    number = value if isinstance(value, bool) else parse_number(value)
    if (
        isinstance(number, bool)
        or not isinstance(number, int | float | np.number)
        or not math.isfinite(number)
    ):
        raise InputError(Fault(f"the {what} {value!r} is not a number", "write it like 2500000, 2.5e6 or 5%"))
    return float(number)


def _is_percent(value: object) -> bool:
    return isinstance(value, str) and value.rstrip().endswith("%")


def _discount_rate(value: float | str) -> float:
    rate = _number(value, "discount rate")
    if rate <= -1 or (rate >= 1 and not _is_percent(value)):
        raise InputError(
            Fault(f"the discount rate is {100 * rate:g}%", "write 5% as 0.05, or with its % sign")
        )
    return rate


def _bounds(tranche: Tranche, exposure: float) -> tuple[float, float]:
    """A tranche's points as amounts."""
    points = tranche.split(":") if isinstance(tranche, str) else list(np.ravel(np.array(tranche, object)))
    name = ":".join(map(str, points))
    if len(points) != 2:
        raise InputError(Fault(f"the tranche {name!r} is not two points", "write ATTACH:DETACH, as in 3%:7%"))
    attachment, detachment = (
        _number(point, "tranche point") * (exposure if _is_percent(point) else 1) for point in points
    )
    if not 0 <= attachment < detachment:
        problem = f"the tranche {name} attaches at {attachment:,.6g} and detaches at {detachment:,.6g}"
        raise InputError(Fault(problem, "give an attachment of 0 or more, and a detachment above it"))
    if detachment > exposure * (1 + 1e-9):
        warn(f"the tranche {name} detaches above the base case's exposure of {exposure:,.6g}")
    # 3:7% and 0.03:0.07 are usually meant as percentages.
    for point, amount in zip(points, (attachment, detachment), strict=True):
        if not _is_percent(point) and 0 < amount < min(100, 1e-4 * exposure):
            warn(f"{point} in the tranche {name} is read as an amount; add a % sign for a share of exposure")
    return attachment, detachment
