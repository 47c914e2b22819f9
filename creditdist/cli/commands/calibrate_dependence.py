"""The `calibrate` commands that give correlations and the LGD model."""

from enum import StrEnum
from typing import Annotated, Any

import typer

from creditdist import calibration
from creditdist.cli.app import AsJson, rate_option
from creditdist.cli.commands.calibrate_shared import End, Out, Start, command, deliver, keep_apart

Returns = Annotated[str, typer.Argument(metavar="RETURNS.csv", help="date, and a column for each series.")]
ArePrices = Annotated[bool, typer.Option("--prices", help="The figures are prices, not returns.")]
Shrinkage = Annotated[float | None, rate_option(help="From 0 (none) to 1. Default: estimated.")]


class Method(StrEnum):
    likelihood = "likelihood"
    moments = "moments"


class Formula(StrEnum):
    lopez = "lopez"
    hull = "hull"


class Copula(StrEnum):
    clayton = "clayton"
    gaussian = "gaussian"


@command("correlation")
def correlation(
    counts: Annotated[str, typer.Argument(metavar="COUNTS.csv", help="year, group, obligors, defaults.")],
    out: Out = None,
    method: Annotated[Method, typer.Option(help="Only the likelihood gives intervals.")] = Method.likelihood,
    shared_factor: Annotated[
        bool, typer.Option("--shared-factor", help="Fit all groups on one factor, not one at a time.")
    ] = False,
    confidence: Annotated[float, rate_option(help="The level of the intervals.")] = 0.95,
    as_json: AsJson = False,
    format: Any = None,
) -> None:
    """Asset correlations from yearly default counts.

    Writes a file for model.asset_correlation.
    """
    keep_apart([counts], [out])
    groups = calibration.calibrate_correlation(
        counts, method=method.value, shared_factor=shared_factor, confidence=confidence, format=format
    )
    deliver(as_json, ("groups", groups, out))


@command("formula")
def formula(
    pds: Annotated[str, typer.Argument(metavar="PDS.csv", help="group (or obligor_id), and pd.")],
    out: Out = None,
    formula: Annotated[Formula, typer.Option(help="Whose form of the curve.")] = Formula.lopez,
    as_json: AsJson = False,
    format: Any = None,
) -> None:
    """Asset correlations from PDs alone.

    Writes a file for model.asset_correlation.
    """
    keep_apart([pds], [out])
    deliver(as_json, ("groups", calibration.calibrate_formula(pds, formula.value, format=format), out))


@command("factors")
def factors(
    returns: Returns,
    out: Out = None,
    prices: ArePrices = False,
    shrinkage: Shrinkage = None,
    start: Start = None,
    end: End = None,
    as_json: AsJson = False,
    format: Any = None,
) -> None:
    """The factor correlation matrix from index returns.

    Writes a file for model.factor_correlation.
    """
    keep_apart([returns], [out])
    matrix = calibration.calibrate_factors(
        returns, prices=prices, shrinkage=shrinkage, start=start, end=end, format=format
    )
    deliver(as_json, ("factors", matrix, out), **matrix.attrs)


@command("loadings")
def loadings(
    returns: Returns,
    sectors: Annotated[str, typer.Option(metavar="FILE", help="obligor_id and sector; a tape will do.")],
    out: Out = None,
    indices: Annotated[
        str | None, typer.Option(metavar="FILE", help="An index for each sector, or one for the market.")
    ] = None,
    factors_out: Annotated[str | None, typer.Option(metavar="FILE", help="Write the matrix here.")] = None,
    obligors_out: Annotated[str | None, typer.Option(metavar="FILE", help="Write each firm's here.")] = None,
    prices: ArePrices = False,
    shrinkage: Shrinkage = None,
    start: Start = None,
    end: End = None,
    as_json: AsJson = False,
    format: Any = None,
) -> None:
    """Asset and factor correlations from firms' returns.

    Writes files for model.asset_correlation and model.factor_correlation.
    """
    keep_apart([returns, sectors, indices], [out, factors_out, obligors_out])
    fit = calibration.calibrate_loadings(
        returns, sectors, indices, prices=prices, shrinkage=shrinkage, start=start, end=end, format=format
    )
    tables = zip(fit._fields, fit, (out, obligors_out, factors_out), strict=True)
    deliver(as_json, *tables, **fit.factors.attrs)


@command("weights")
def weights(
    returns: Returns,
    indices: Annotated[str, typer.Option(metavar="FILE", help="date, and a column for each factor.")],
    out: Out = None,
    correlations_out: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write each firm's R² here.")
    ] = None,
    factors_out: Annotated[str | None, typer.Option(metavar="FILE", help="Write the matrix here.")] = None,
    labels: Annotated[
        str | None, typer.Option(metavar="FILE", help="obligor_id and the columns of --by; a tape will do.")
    ] = None,
    by: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="Its labels name each firm's indices. May be repeated."),
    ] = None,
    prices: ArePrices = False,
    start: Start = None,
    end: End = None,
    as_json: AsJson = False,
    format: Any = None,
) -> None:
    """Firms' weights on several factors, and their R², from returns on index returns.

    Writes files for model.loadings, model.asset_correlation and model.factor_correlation.
    """
    destinations = [out, correlations_out, factors_out]
    keep_apart([returns, indices, labels], destinations)
    fit = calibration.calibrate_weights(
        returns, indices, labels, by=by or (), prices=prices, start=start, end=end, format=format
    )
    deliver(as_json, *zip(fit._fields, fit, [*destinations, None], strict=True))


@command("lgd")
def lgd(
    recoveries: Annotated[str, typer.Argument(metavar="RECOVERIES.csv", help="A row for each default.")],
    out: Out = None,
    defaults: Annotated[
        str | None, typer.Option(metavar="FILE", help="Yearly default counts or rates, for Kendall's tau.")
    ] = None,
    copula: Annotated[Copula, typer.Option(help="What joins recoveries to the economy.")] = Copula.clayton,
    k: Annotated[float | None, typer.Option("--k", help="Take k as given.")] = None,
    pool: Annotated[bool, typer.Option("--pool", help="Fit one Beta to all sectors.")] = False,
    as_json: AsJson = False,
    format: Any = None,
) -> None:
    """Beta LGD and Kendall's tau from recoveries.

    Reads recovery (or lgd), and optionally year and sector. Writes a YAML file for model.lgd.
    """
    import yaml

    from creditdist.tables.write import write_text

    keep_apart([recoveries, defaults], [out])
    fit = calibration.calibrate_lgd(recoveries, defaults, copula=copula.value, k=k, pool=pool, format=format)
    if out:
        write_text(yaml.safe_dump(fit.model, sort_keys=False, allow_unicode=True), out)
    deliver(as_json, ("sectors", fit.sectors, None), ("link", fit.link, None))
