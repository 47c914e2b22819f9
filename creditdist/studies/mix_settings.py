"""What `optimize` is asked for, checked against the run."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from creditdist.arrays import Floats
from creditdist.errors import Fault, InputError, raise_faults, suggest
from creditdist.model.definition import LossModel
from creditdist.model.valuation import UnitLosses
from creditdist.store.stored_run import StoredRun
from creditdist.studies.arguments import out_of_range

_MOST_POINTS = 200


@dataclass(frozen=True)
class MixSettings:
    """The arguments of `optimize`."""

    confidence: float
    required_return: float | None
    bounds: tuple[float, float]
    sector_bounds: dict[str, tuple[float, float]]
    max_share: float | None
    turnover: float | None
    capital_limits: dict[str, float]
    irb_limits: dict[str, float]
    spreads: dict[str, float]
    points: int

    def check(self, run: StoredRun) -> None:
        raise_faults(self._faults(run))

    def _faults(self, run: StoredRun) -> Iterator[Fault]:
        yield from out_of_range("required_return", self.required_return, -1, 1)
        yield from out_of_range("max_share", self.max_share, 0, 1)
        yield from out_of_range("turnover", self.turnover, 0, 1)
        yield from out_of_range("points", self.points, 0, _MOST_POINTS)
        pairs = {f"sector_bounds.{name}": pair for name, pair in self.sector_bounds.items()}
        for key, pair in ({"bounds": self.bounds} | pairs).items():
            if len(pair) != 2 or not 0 <= pair[0] <= pair[1] or np.isinf(pair[0]):
                fix = "give the least and the greatest multiple of today's exposure, such as 0.5 and 1.5"
                yield Fault(f"{tuple(pair)} are not bounds", fix, key=key)
        for name, spread in self.spreads.items():
            yield from out_of_range(f"spreads.{name}", spread, -1, 1)
        for key in ("capital_limits", "irb_limits"):
            yield from _unknown(getattr(self, key), run.scenarios, "scenario", key)
            for name, amount in getattr(self, key).items():
                yield from out_of_range(f"{key}.{name}", amount, 0, np.inf)
        for key in ("sector_bounds", "spreads"):
            yield from _unknown(getattr(self, key), run.manifest.sectors, "sector", key)


def sector_income(run: StoredRun, model: LossModel, spreads: Mapping[str, float]) -> Floats:
    """An average year's income by sector: from `spreads` where it names the sector, else from the tape."""
    tape, sectors = run.tape, run.manifest.sectors
    sector, ead = tape["sector"].cat.codes.to_numpy(np.int64), (tape["ead"] * ~tape["defaulted"]).to_numpy()
    given = np.array([spreads.get(name, np.nan) for name in sectors])[sector]
    spread = np.where(np.isnan(given), tape.get("spread", np.nan), given)
    if (missing := np.isnan(spread) & (ead > 0)).any():
        names = ", ".join(repr(sectors[code]) for code in np.unique(sector[missing])[:20])
        problem = f"{missing.sum():,} loans have no spread, so there is no return to speak of in {names}"
        fix = "give each of these sectors a spread (--spread SECTOR=2%), or run again with a spread column"
        raise InputError(Fault(problem, fix, str(run.store), int(tape["row"][missing].iloc[0]), "spread"))
    if model.horizon.run_off:
        owed = np.zeros(len(ead))
        owed[run.book.modelled] = UnitLosses.of(run.book.exposures, model).owed.mean(axis=1)
        ead = ead * owed
    return np.asarray(np.bincount(sector, np.nan_to_num(spread) * ead, len(sectors)), float)


def _unknown(given: Mapping[str, object], known: list[str], kind: str, key: str) -> Iterator[Fault]:
    for name in given:
        if name not in known:
            yield Fault(f"the run has no {kind} {name!r}", suggest(str(name), known), key=key)
