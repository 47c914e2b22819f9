"""Published PDs and recoveries that a run file can ask for by name."""

from collections.abc import Mapping
from dataclasses import dataclass

from creditdist.book.side_tables import Lookup, SideTables, table_at
from creditdist.spec.table_file import TableFile


@dataclass(frozen=True)
class NamedScale:
    """Published figures by the label in the tape's column `field`."""

    source: str
    field: str
    values: dict[str, float]


def _lgds(recoveries: dict[str, int]) -> dict[str, float]:
    """LGDs from recoveries in percent. A group such as `Paper / Forest` also answers to each of its parts."""
    lgds = {group: (100 - recovery) / 100 for group, recovery in recoveries.items()}
    return lgds | {part: lgd for group, lgd in lgds.items() for part in group.split(" / ")}


RATING_SCALES = {
    "sp-2005": NamedScale(
        "Standard & Poor's one-year default rates, 2005 report, as in Paudel (2007), table 4.1.2",
        "rating",
        {
            "AAA": 0.0,
            "AA": 0.0,
            "A": 0.0004,
            "BBB": 0.0024,
            "BB": 0.0101,
            "B": 0.0545,
            "CCC": 0.2369,
            "D": 1.0,
        },
    ),
    "crisil-2006": NamedScale(
        "CRISIL's one-year default rates for 1992–2005, floored at 0.03%, as in Kulkarni, table 1",
        "rating",
        {
            "AAA": 0.0003,
            "AA": 0.0003,
            "A": 0.01,
            "BBB": 0.034,
            "BB": 0.1548,
            "B": 0.2941,
            "C": 0.284,
            "D": 1.0,
        },
    ),
}

# The downturn thesis quotes means only, so none of these sets `lgd_k`.
LGD_SCALES = {
    "by-seniority": NamedScale(
        "Gupton, Gates and Carty's recoveries on syndicated loans",
        "seniority",
        _lgds({"senior_secured": 70, "senior_unsecured": 52}),
    ),
    "by-industry": NamedScale(
        "Acharya, Bharath and Srinivasan's (2003) recoveries by industry",
        "sector",
        _lgds(
            {
                "Utilities": 74,
                "Insurance / Real Estate": 37,
                "Telecommunications": 53,
                "Transportation": 39,
                "Financial Institutions": 59,
                "Healthcare / Chemicals": 56,
                "High Technology / Office Equipment": 47,
                "Aerospace / Auto / Capital Goods": 52,
                "Forest / Building Products / Homebuilders": 54,
                "Consumer / Service": 47,
                "Leisure Time / Media": 52,
                "Energy / Natural Resources": 60,
            }
        ),
    ),
    "by-industry-1996": NamedScale(
        "Altman and Kishore's (1996) recoveries by industry",
        "sector",
        _lgds(
            {
                "Utilities": 70,
                "Services": 46,
                "Food": 45,
                "Trade": 44,
                "Manufacturing": 42,
                "Building": 39,
                "Transportation": 38,
                "Communication": 37,
                "Financial Institutions": 36,
                "Construction / Real Estate": 35,
                "General Stores": 33,
                "Textile": 32,
                "Paper": 30,
                "Lodging / Hospitals": 26,
            }
        ),
    ),
}


def given_scale(
    ratings: str | TableFile | Mapping[str, float] | None, tables: SideTables
) -> Mapping[str, float]:
    """Each grade's PD in `portfolio.ratings`; empty if there is no scale, or its file was at fault."""
    if isinstance(ratings, TableFile):
        return table_at(tables, "ratings", Lookup).values if "ratings" in tables else {}
    return RATING_SCALES[ratings].values if isinstance(ratings, str) else ratings or {}
