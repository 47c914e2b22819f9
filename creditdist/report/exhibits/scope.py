"""What a run's losses count, and over how long. Every text that names either takes it from here."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Scope:
    """`illustrative` names what loans are revalued with that the run file left to the shipped figures."""

    years: int
    is_yearly: bool
    migrates: bool
    illustrative: tuple[str, ...]

    @classmethod
    def of(cls, run_file: Mapping[str, Any]) -> "Scope":
        horizon, migration = (run_file["model"].get(key) or {} for key in ("horizon", "migration"))
        by_spreads = bool(migration) and not (migration.get("curves") or migration.get("values"))
        lacking = tuple(key for key in ("rate", "spreads") if by_spreads and migration.get(key) is None)
        years = horizon.get("years", 1)
        return cls(years, years > 1 and horizon["draws"] == "yearly", bool(migration), lacking)

    @property
    def period(self) -> str:
        return "one year" if self.years == 1 else f"{self.years} years"

    @property
    def trial(self) -> str:
        """What one trial stands for."""
        return "year" if self.years == 1 else f"{self.years}-year period"

    @property
    def caveat(self) -> str:
        if not self.illustrative:
            return ""
        used = " and ".join(self.illustrative)
        return f"Loans are revalued with the illustrative {used}, not a market's. Give your own for capital."
