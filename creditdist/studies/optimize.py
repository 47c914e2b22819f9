"""The sector mix with the least risk for a required return, under ES and under IRB capital."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import NoReturn

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from creditdist.arguments import figures_by_label, reads_text
from creditdist.arrays import Bools, Floats
from creditdist.errors import Fault, InputError
from creditdist.risk.estimate import Estimate
from creditdist.spec.scenario import BASE
from creditdist.store.kept import FRONTIER
from creditdist.store.source import StoreSource
from creditdist.store.stored_run import StoredRun
from creditdist.studies.mix_program import (
    Bounds,
    Ceiling,
    Figure,
    Limits,
    SectorTrials,
    Turnover,
    conflict,
    minimise,
)
from creditdist.studies.mix_settings import MixSettings, sector_income
from creditdist.variables import MIX, described

MIXES = {"current": "Today", "es": "Least ES", "irb": "Least IRB capital"}
# A return that is just reached must stay reachable after rounding.
_RETURN_SLACK = 1e-10


@reads_text("required_return", "bounds", "max_share", "turnover")
def optimize(
    store: StoreSource,
    *,
    required_return: float | None = None,
    confidence: float | str | None = None,
    bounds: tuple[float, float] = (0.5, 1.5),
    sector_bounds: Mapping[str, tuple[float, float]] | None = None,
    max_share: float | None = None,
    turnover: float | None = None,
    capital_limits: Mapping[str, float] | None = None,
    irb_limits: Mapping[str, float] | None = None,
    spreads: Mapping[str, float] | None = None,
    points: int = 9,
) -> xr.Dataset:
    """Rescale the sectors of the base book, at the same total exposure, for the least ES and the least IRB.

    The return is spread income less EL, as a fraction of exposure; by default today's is required. `bounds`
    and `sector_bounds` are multiples of a sector's exposure today. `max_share` caps every sector's share, and
    `turnover` the share of the book that moves. By scenario, `capital_limits` caps ES less EL, and so EC too,
    and `irb_limits` caps IRB capital. `spreads`, by sector, replace the tape's. Over several years the return
    is an average year's, and ES, EL and EC are the whole horizon's.

    By `mix` (current, es, irb): `multiple` and `share` by `sector`, `return_rate`, `turnover`,
    `expected_loss`, `expected_shortfall`, `expected_shortfall_change`, `economic_capital` and
    `regulatory_capital`. The same names after `frontier_` are by `objective` (es, irb) and `point`, in rising
    order of return. The result replaces the store's group `frontier`.
    """
    run = StoredRun.open(store)
    settings = MixSettings(
        confidence=run.confidence(confidence),
        required_return=required_return,
        bounds=bounds,
        sector_bounds=figures_by_label(sector_bounds, "sector_bounds", width=2),
        max_share=max_share,
        turnover=turnover,
        capital_limits=figures_by_label(capital_limits, "capital_limits", rate=False),
        irb_limits=figures_by_label(irb_limits, "irb_limits", rate=False),
        spreads=figures_by_label(spreads, "spreads"),
        points=int(points),
    )
    settings.check(run)
    with threadpool_limits(1), run.unreplaced():
        return run.keeper(BASE).kept(FRONTIER, asdict(settings), lambda: _Problem(run, settings).solved())


class _Problem:
    def __init__(self, run: StoredRun, settings: MixSettings) -> None:
        self._run, self._settings = run, settings
        exposure = self._by_sector("exposure")
        if np.count_nonzero(exposure) < 2:
            fix = "run again with a tape that has a sector column with two sectors or more"
            raise InputError(
                Fault("the book has one sector, so there is no mix to choose", fix, str(run.store))
            )
        self._shares = exposure / exposure.sum()
        model = run.plan(BASE).model
        self._years, income = model.horizon.years, sector_income(run, model, settings.spreads)
        self._returns = (income - self._by_sector("expected_loss") / self._years) / exposure.sum()
        self._trials = self._read_trials(BASE)
        self._negated_return = Figure(-self._returns)
        self._objectives = {
            "es": Figure(np.zeros(len(exposure)), self._trials),
            "irb": Figure(self._by_sector("regulatory_capital")),
        }
        self._limits = self._named_limits()

    def solved(self) -> xr.Dataset:
        today, wanted = np.ones(len(self._shares)), self._settings.required_return
        required = float(self._returns.sum()) if wanted is None else wanted
        richest = self._solve(self._negated_return, self._limits)
        highest = float(self._returns @ richest)
        if required > highest + _RETURN_SLACK:
            self._refuse(
                self._earning(required), f"; the other limits allow a return of {highest:.4%} at most"
            )
        mixes = [today, *(self._solve(each, self._earning(required)) for each in self._objectives.values())]
        figures = self._figures(np.array(mixes), ("mix",), "")
        coordinates = {"mix": list(MIXES), "sector": np.array(self._run.manifest.sectors, dtype=object)}
        if self._settings.points:
            frontiers = np.array([self._frontier(each, richest) for each in self._objectives.values()])
            figures |= self._figures(frontiers, ("objective", "point"), "frontier_")
            coordinates["objective"] = list(self._objectives)
        attributes = {"confidence": self._settings.confidence, "required_return": required}
        if self._years > 1:
            attributes["horizon_years"] = self._years
        return xr.Dataset(figures, coordinates, attributes)

    def _frontier(self, objective: Figure, richest: Floats) -> list[Floats]:
        """From the safest mix to the one that earns most."""
        safest = self._solve(objective, self._limits)
        returns = np.linspace(self._returns @ safest, self._returns @ richest, self._settings.points)
        mixes = [minimise(objective, self._shares, self._earning(rate)) for rate in returns[1:]]
        # The richest mix meets a capital limit within a tolerance, so later planes may just cut it off.
        return [safest, *(richest if mix is None else mix for mix in mixes)]

    def _earning(self, rate: float) -> Limits:
        name = f"the required return of {rate:.4%}"
        return {**self._limits, name: Ceiling(self._negated_return, _RETURN_SLACK - rate)}

    def _solve(self, objective: Figure, limits: Limits) -> Floats:
        mix = minimise(objective, self._shares, limits)
        if mix is None:
            self._refuse(limits)
        return mix

    def _refuse(self, limits: Limits, remark: str = "") -> NoReturn:
        names = conflict(self._shares, limits)
        listed = " together with ".join([names[-1], " and ".join(names[:-1])] if names[:-1] else names)
        fix = "loosen one of these limits" if names[:-1] else "loosen it"
        raise InputError(Fault(f"no mix meets {listed}{remark}", fix))

    def _named_limits(self) -> Limits:
        settings, sectors = self._settings, self._run.manifest.sectors
        own = np.array([[name] for name in sectors], dtype=object) == list(settings.sector_bounds)

        def bounds(chosen: Bools, lower: float, upper: float) -> Bounds:
            return Bounds(np.where(chosen, lower, 0.0), np.where(chosen, upper, np.inf))

        limits: dict[str, Bounds | Ceiling | Turnover] = {}
        for chosen, (name, (lower, upper)) in zip(own.T, settings.sector_bounds.items(), strict=True):
            limits[f"the bounds of {lower:g} to {upper:g} on {name!r}"] = bounds(chosen, lower, upper)
        lower, upper = settings.bounds
        limits[f"the bounds of {lower:g} to {upper:g} on each sector"] = bounds(
            ~own.any(axis=1), lower, upper
        )
        if settings.max_share is not None:
            most = settings.max_share / np.maximum(self._shares, 1e-15)
            limits[f"the greatest share of {100 * settings.max_share:g}%"] = Bounds(np.zeros(len(most)), most)
        if settings.turnover is not None:
            limits[f"the turnover limit of {100 * settings.turnover:g}%"] = Turnover(settings.turnover)
        for name, amount in settings.capital_limits.items():
            trials = self._trials if name == BASE else self._read_trials(name)
            capital = Figure(-self._by_sector("expected_loss", name), trials)
            limits[f"the capital limit of {amount:,.12g} in {name!r}"] = Ceiling(capital, amount)
        for name, amount in settings.irb_limits.items():
            capital = Figure(self._by_sector("regulatory_capital", name))
            limits[f"the IRB limit of {amount:,.12g} in {name!r}"] = Ceiling(capital, amount)
        return limits

    def _figures(self, mixes: Floats, dims: tuple[str, ...], prefix: str) -> dict[str, xr.Variable]:
        level, flat = self._settings.confidence, mixes.reshape(-1, len(self._shares))
        pairs = [
            (tail.value_at_risk(level), tail.expected_shortfall(level))
            for tail in map(self._trials.tail, flat)
        ]
        var, shortfall = (Estimate.stack(each) for each in zip(*pairs, strict=True))
        mean = flat @ self._by_sector("expected_loss")
        today = self._trials.tail(np.ones(len(self._shares))).expected_shortfall(level)
        values = {
            "return_rate": flat @ self._returns,
            "turnover": np.maximum(flat - 1, 0) @ self._shares,
            "expected_loss": mean,
            "regulatory_capital": flat @ self._by_sector("regulatory_capital"),
        }
        for name, estimate in (
            ("expected_shortfall", shortfall),
            ("expected_shortfall_change", shortfall - today),
            ("economic_capital", var - mean),
        ):
            values |= {name: estimate.value, f"{name}_se": estimate.error}
        figures = {name: (dims, each.reshape(mixes.shape[:-1])) for name, each in values.items()}
        figures |= {
            "multiple": ((*dims, "sector"), mixes),
            "share": ((*dims, "sector"), mixes * self._shares),
        }
        return {prefix + name: xr.Variable(*each, described(name, MIX)) for name, each in figures.items()}

    def _by_sector(self, name: str, scenario: str = BASE) -> Floats:
        return self._run.cube[name].sel(scenario=scenario).values

    def _read_trials(self, scenario: str) -> SectorTrials:
        shape = self._run.blocks, self._run.manifest.schedule.block_size
        losses, weights, done = np.empty((len(self._shares), *shape)), np.empty(shape), 0
        for batch in self._run.simulation(scenario).batches(range(shape[0])):
            rows = slice(done, done + len(batch))
            losses[:, rows], weights[rows], done = (
                batch.by("sector").losses.swapaxes(0, 1),
                batch.weights,
                rows.stop,
            )
        return SectorTrials(losses, weights, self._settings.confidence)
