"""`creditdist price`"""

from typing import Annotated

import typer

from creditdist.cli.app import AsJson, StorePath, app


@app.command()
def price(
    store: StorePath,
    tranche: Annotated[
        list[str],
        typer.Option(
            metavar="ATTACH:DETACH",
            help="Amounts, as in 0:2e6, or shares of the base exposure, as in 3%:7%. May be repeated.",
        ),
    ],
    rate: Annotated[
        str,
        typer.Option(
            "--rate", "--discount-rate", metavar="RATE", help="The yearly discount rate: 0.05 or 5%."
        ),
    ] = "0",
    as_json: AsJson = False,
) -> None:
    """Price portfolio default swaps: expected loss and upfront premium in each scenario."""
    from creditdist.report.terminal import print_json
    from creditdist.report.terminal.price_tables import print_prices
    from creditdist.studies.pricing import price_tranches

    prices = price_tranches(store, tranche, rate)
    if as_json:
        print_json(prices.to_dict("records"))
    else:
        print_prices(prices)
