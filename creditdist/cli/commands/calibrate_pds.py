"""The `calibrate` commands that give PDs."""

from enum import StrEnum
from typing import Annotated, Any

import typer

from creditdist import calibration
from creditdist.cli.app import AsJson, rate_option
from creditdist.cli.commands.calibrate_shared import (
    End,
    Floor,
    Horizon,
    Out,
    Start,
    Term,
    command,
    deliver,
    keep_apart,
    numbers,
)

Firms = Annotated[str, typer.Argument(metavar="FIRMS.csv", help="A row for each firm.")]
Rate = Annotated[float | None, rate_option(help="The risk-free rate, where the table has none.")]


class QuoteKind(StrEnum):
    cds = "cds"
    bond = "bond"
    survival = "survival"
    pd = "pd"


class NotRated(StrEnum):
    spread = "spread"
    stay = "stay"


class Shortfall(StrEnum):
    refuse = "refuse"
    withdrawn = "withdrawn"


def _horizons(horizon: float, term: str, floor: float) -> dict[str, Any]:
    return {"horizon": horizon, "term": numbers(term, "--term"), "floor": floor}


def _add_firm_command(name: str, function: str, help: str) -> None:
    def run(
        firms: Firms,
        out: Out = None,
        rate: Rate = None,
        horizon: Horizon = 1.0,
        term: Term = "",
        floor: Floor = 0.0,
        as_json: AsJson = False,
        format: Any = None,
    ) -> None:
        keep_apart([firms], [out])
        pds = getattr(calibration, function)(
            firms, rate=rate, format=format, **_horizons(horizon, term, floor)
        )
        deliver(as_json, ("pds", pds, out))

    run.__doc__ = help
    command(name)(run)


_add_firm_command(
    "merton",
    "calibrate_merton",
    "PDs from equity and its volatility.\n\n"
    "Reads obligor_id, equity, equity_volatility, debt (or short_term_debt and long_term_debt) and rate; "
    "optionally drift, payout and debt_maturity. Writes a file for portfolio.pds.",
)
_add_firm_command(
    "black-cox",
    "calibrate_black_cox",
    "First-passage PDs from equity or assets.\n\n"
    "Reads the table of `calibrate merton`, or one with asset_value and asset_volatility; optionally barrier "
    "and barrier_growth. Writes a file for portfolio.pds.",
)


@command("kmv")
def kmv(
    prices: Annotated[str, typer.Argument(metavar="PRICES.csv", help="Share prices by date.")],
    out: Out = None,
    firms: Annotated[str | None, typer.Option(metavar="FILE", help="obligor_id, shares, debt, rate.")] = None,
    shares: Annotated[float | None, typer.Option(help="Shares in issue, where no table has them.")] = None,
    debt: Annotated[float | None, typer.Option(help="The default point, where no table has it.")] = None,
    rate: Rate = None,
    start: Start = None,
    end: End = None,
    historical_drift: Annotated[
        bool, typer.Option("--historical-drift", help="Use the assets' own past return as the drift.")
    ] = False,
    horizon: Horizon = 1.0,
    term: Term = "",
    floor: Floor = 0.0,
    as_json: AsJson = False,
    format: Any = None,
) -> None:
    """PDs from a history of share prices.

    Reads date and a column for each firm, or date, obligor_id and price (or equity). Writes a file for
    portfolio.pds.
    """
    keep_apart([prices, firms], [out])
    settings = {"shares": shares, "debt": debt, "rate": rate, "start": start, "end": end, "format": format}
    pds = calibration.calibrate_kmv(
        prices, firms, historical_drift=historical_drift, **settings, **_horizons(horizon, term, floor)
    )
    deliver(as_json, ("pds", pds, out))


Quotes = Annotated[str, typer.Argument(metavar="QUOTES.csv", help="Quotes by name and maturity.")]
CurvesOut = Annotated[str | None, typer.Option(metavar="FILE", help="Write the fitted curves here.")]
Kind = Annotated[QuoteKind | None, typer.Option(help="What the quotes are. Default: as headed, or cds.")]
Recovery = Annotated[float, rate_option(help="The recovery rate, where the table has none.")]
DiscountRate = Annotated[float, rate_option("--rate", help="The risk-free rate, where the table has none.")]


@command("hazard")
def hazard(
    quotes: Quotes,
    out: Out = None,
    curves_out: CurvesOut = None,
    kind: Kind = None,
    recovery: Recovery = 0.4,
    rate: DiscountRate = 0.0,
    horizon: Horizon = 1.0,
    term: Term = "",
    floor: Floor = 0.0,
    as_json: AsJson = False,
    format: Any = None,
) -> None:
    """PDs and hazard rates from CDS or bond spreads.

    Reads obligor_id, maturity and one of cds_spread, bond_spread, survival and pd; optionally recovery and
    rate. Writes a file for portfolio.pds.
    """
    keep_apart([quotes], [out, curves_out])
    market = {"kind": kind and kind.value, "recovery": recovery, "rate": rate, "format": format}
    fit = calibration.calibrate_curves(quotes, **market, **_horizons(horizon, term, floor))
    deliver(as_json, ("pds", fit.pds, out), ("curves", fit.curves, curves_out))


def _add_barrier_command(model: str, help: str) -> None:
    def run(
        quotes: Quotes,
        out: Out = None,
        curves_out: CurvesOut = None,
        barriers: Annotated[
            str, typer.Option("--barriers", "--barrier", metavar="LEVELS", help="As fractions of assets.")
        ] = "0.4",
        weights: Annotated[
            str, typer.Option(metavar="SHARES", help="Each barrier's probability (SBTV).")
        ] = "",
        shape: Annotated[float, typer.Option(help="The barrier's shape, B.")] = 0.0,
        kind: Kind = None,
        recovery: Recovery = 0.4,
        rate: DiscountRate = 0.0,
        horizon: Horizon = 1.0,
        term: Term = "",
        floor: Floor = 0.0,
        as_json: AsJson = False,
        format: Any = None,
    ) -> None:
        keep_apart([quotes], [out, curves_out])
        fit = calibration.calibrate_curves(
            quotes,
            model,
            barriers=numbers(barriers, "--barriers"),
            weights=numbers(weights, "--weights") or None,
            shape=shape,
            kind=kind and kind.value,
            recovery=recovery,
            rate=rate,
            format=format,
            **_horizons(horizon, term, floor),
        )
        deliver(as_json, ("pds", fit.pds, out), ("curves", fit.curves, curves_out))

    run.__doc__ = f"{help}\n\nReads the table of `calibrate hazard`. Writes a file for portfolio.pds."
    command(model)(run)


_add_barrier_command("at1p", "PDs and asset volatilities under one barrier.")
_add_barrier_command("sbtv", "PDs and asset volatilities under an uncertain barrier.")


@command("ratings")
def ratings(
    table: Annotated[str, typer.Argument(metavar="TABLE.csv", help="Rows from the best grade down.")],
    out: Out = None,
    grades: Annotated[str, typer.Option(metavar="NAMES", help="The rows' names, such as AAA,AA,A.")] = "",
    cumulative: Annotated[
        bool, typer.Option("--cumulative", help="The columns are horizons. Default: detected.")
    ] = False,
    period: Annotated[float | None, typer.Option(help="The years that the matrix spans. Default: 1.")] = None,
    not_rated: Annotated[NotRated, typer.Option(help="Where withdrawn ratings go.")] = NotRated.spread,
    shortfall: Annotated[Shortfall, typer.Option(help="What a row lacks of 100%.")] = Shortfall.refuse,
    section: Annotated[
        str | None, typer.Option(metavar="WORDS", help="The sub-heading of the table to read.")
    ] = None,
    horizon: Horizon = 1.0,
    term: Term = "",
    floor: Floor = 0.0,
    as_json: AsJson = False,
    format: Any = None,
) -> None:
    """PDs by grade from a rating agency's table.

    Reads a transition matrix or cumulative default rates. Writes a file for portfolio.ratings.
    """
    keep_apart([table], [out])
    names = [name.strip() for name in grades.split(",")] if grades else None
    layout = {"cumulative": cumulative, "period": period, "not_rated": not_rated.value, "format": format}
    layout |= {"shortfall": shortfall.value, "section": section}
    scale = calibration.calibrate_ratings(table, grades=names, **layout, **_horizons(horizon, term, floor))
    deliver(as_json, ("ratings", scale, out))
