"""Books on which standard errors tend to fail. Their losses are whole numbers, so they have exact answers."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.exact_losses import Model
from benchmarks.exact_moves import GRADES, MATRIX


@dataclass(frozen=True)
class HardBook:
    tape: pd.DataFrame
    model: Model = field(default_factory=Model)

    @property
    def is_linked(self) -> bool:
        return bool({"group_id", "guarantor_id", "country"} & set(self.tape))

    @property
    def is_moving(self) -> bool:
        return "rating" in self.tape or self.model.horizon is not None


def _rows(
    sector: object, size: object, prob: object, rho: object, count: object = 1, lgd: float = 1.0
) -> pd.DataFrame:
    """`size` is one member's exposure."""
    columns = np.broadcast_arrays(*map(np.atleast_1d, (sector, size, prob, rho, count)))
    rows = pd.DataFrame(
        dict(zip(("sector", "ead", "pd", "asset_correlation", "count"), columns, strict=True))
    )
    return rows.assign(ead=rows["ead"] * rows["count"].astype(float), lgd=lgd)


def _sectors(count: int, rows: int | None = None) -> list[str]:
    return [f"S{row % count:02d}" for row in range(rows or count)]


def _loans(
    seed: int, rows: int, sectors: int, rho: object, sizes: tuple[int, ...] = (1, 2, 5, 9), lgd: float = 1.0
) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    return _rows(
        _sectors(sectors, rows), rng.choice(sizes, rows), rng.choice([0.002, 0.01, 0.04], rows), rho, lgd=lgd
    )


def _book(*parts: pd.DataFrame, **model: Any) -> HardBook:
    return HardBook(pd.concat(parts, ignore_index=True), Model(**model))


def _grouped(loans: pd.DataFrame, members: int, groups: int) -> pd.DataFrame:
    return loans.assign(
        group_id=[f"G{row // members}" if row < members * groups else None for row in loans.index]
    )


def _guaranteed(loans: pd.DataFrame) -> pd.DataFrame:
    """An agency with no loan of its own backs a third of them, and two borrowers back a few each."""
    loans = pd.concat([loans, _rows("S00", 0, 0.003, 0.3)], ignore_index=True)
    row = loans.index.to_series()
    guarantor = np.select([row % 3 == 1, row % 15 == 2, row % 15 == 5], [f"O{row.max()}", "O0", "O3"], None)
    amount = np.where(row % 2, loans["ead"], np.ceil(loans["ead"] / 2))
    guaranteed = pd.Series(amount).where(pd.notna(guarantor))
    return loans.assign(obligor_id="O" + row.astype(str), guarantor_id=guarantor, guaranteed=guaranteed)


def _bonds(seed: int, rows: int, sectors: int, shares: tuple[float, ...] = (0.4, 0.4, 0.2)) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    return _rated(_sectors(sectors, rows), rng.choice([5, 10, 25], rows), rng.choice(3, rows, p=shares))


def _rated(sector: object, size: object, grade: object, count: int = 1) -> pd.DataFrame:
    return _rows(sector, size, MATRIX[grade, -1], 0.2, count).assign(rating=np.array(GRADES)[grade])


def hard_books() -> dict[str, HardBook]:
    rng = np.random.default_rng(0)
    five = _rows("Large", [450, 380, 305, 270, 215], [0.002, 0.004, 0.006, 0.01, 0.02], 0.1)
    twelve = _rows(_sectors(3, 12), rng.integers(5, 120, 12), rng.choice([0.005, 0.02, 0.05], 12), 0.25)
    giants = _rows(_sectors(4, 40), np.repeat([300, 1200], 20), np.tile([1e-6, 2e-7], 20), 0.1)
    retail, beta = _rows("Retail", 1, 0.01, 0.2, 2000), {"sizes": (20, 50), "lgd": 0.45}
    yearly = {"years": 2, "draws": "yearly"}
    return {
        "one factor": _book(_loans(1, 300, 3, 0.25)),
        "ten independent factors": _book(_loans(2, 400, 10, 0.4), factor_correlation=0),
        "correlated sectors": _book(_loans(3, 240, 6, 0.3), factor_correlation=0.5),
        "equal sectors": _book(_rows(_sectors(60), 1, 0.004, 0.5, 100), factor_correlation=0),
        "round amounts": _book(_rows(_sectors(30), 1, 0.01, 0.2, 20)),
        "five large names": _book(_loans(4, 120, 2, 0.1), five),
        "a dominant name": _book(_loans(5, 120, 2, 0.2), _rows("S00", 400, 0.02, 0.2)),
        "twelve loans": _book(twelve),
        "retail and a sovereign": _book(retail, _rows("Sovereign", 2500, 0.0002, 0.2)),
        "eight rare giants": _book(_rows("All", 1, 0.01, 0.0, 100), _rows("All", [1000] * 8, 1e-6, 0.0)),
        "forty rare giants": _book(_loans(6, 120, 4, 0.1), giants, factor_correlation=0),
        "a pool of rare giants": _book(_loans(7, 120, 2, 0.15), _rows("Giants", 1500, 2e-8, 0.05, 1000)),
        "low defaults": _book(_rows(_sectors(3, 150), rng.choice([3, 4, 10], 150), 0.0003, 0.2)),
        "a tiny sector": _book(_loans(8, 200, 2, 0.2), _rows("Tiny", [1, 2, 3], 0.0005, 0.1)),
        "very high correlation": _book(_loans(9, 150, 3, np.tile([0.9, 0.8], 75))),
        "t copula": _book(_loans(10, 120, 2, 0.2, (1, 3, 7)), degrees_of_freedom=4),
        "Beta LGD": _book(_loans(11, 100, 3, 0.2, **beta), lgd_k=4),
        "Beta LGD and large names": _book(
            _loans(12, 60, 2, 0.2, **beta), _rows("Large", [900, 600], [0.004, 0.015], 0.2, lgd=0.45), lgd_k=4
        ),
        "groups": _book(_grouped(_loans(13, 90, 3, 0.2), 5, 12), group_correlation=0.6),
        "a rare, large group": _book(
            _grouped(
                pd.concat(
                    [_rows("Large", [120, 60, 40], [2e-5, 1e-4, 1e-4], 0.1), _loans(14, 60, 2, 0.2)],
                    ignore_index=True,
                ),
                3,
                6,
            ),
            group_correlation=0.8,
        ),
        "guarantees": _book(_guaranteed(_loans(15, 90, 3, 0.25))),
        "loadings": _book(
            _loans(16, 50, 2, 0.3).assign(country=lambda loans: np.where(loans.index % 3, "S00", "S01")),
            loadings={"country": 0.6, "sector": 0.8},
            factor_correlation=0.2,
        ),
        "migration": _book(_bonds(17, 300, 3), _rated("Pool", 5, [1], 400)),
        "safe bonds and large names": _book(
            _bonds(18, 100, 2, (0.8, 0.2, 0)), _rated("Large", [400, 250, 150], [0, 0, 1])
        ),
        "five years, one draw": _book(_loans(19, 200, 3, 0.2), horizon={"years": 5, "draws": "once"}),
        "two yearly draws": _book(
            _loans(20, 120, 2, 0.3), _rows("Large", [200, 150], [0.0001, 0.003], 0.1), horizon=yearly
        ),
        "migration over two years": _book(_bonds(21, 90, 3), horizon=yearly | {"persistence": 0.5}),
    }
