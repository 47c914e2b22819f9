"""The simulation's precision in words, for the opening and the audit."""

from collections.abc import Iterator

from creditdist.report.exhibits import Exhibits
from creditdist.report.page.wording import counted, exact_percent, in_words, percent

# Beyond this relative error, the third digit of capital means nothing and the second little.
_ROUGH = 0.025
_BOUND = "value_at_risk_bias_bound"


def precision_in_words(exhibits: Exhibits) -> str:
    table = exhibits.precision
    base, asked = table.iloc[0], exhibits.cube.attrs["run_file"]["simulation"].get("precision")
    text = f"After {base['trials']:,} simulated {exhibits.scope.trial}s, the base case's capital"
    if not base["economic_capital_se"] > 0:
        text += " shows no simulation error, as happens where losses take few distinct values."
    else:
        text += f" has a standard error of {in_words(base['economic_capital_se'], 2)}"
        text += f", or {_share(base['relative_error'], asked)}." if base["economic_capital"] > 0 else "."
    if (largest := table["relative_error"].max()) > base["relative_error"]:
        name = table["scenario"].iloc[table["relative_error"].argmax()]
        text += f" The largest in any scenario is {_share(largest, asked)}, in “{name}”."
    if asked:
        text += f" The run asked for {exact_percent(asked)}."
    return text + (_hybrid(exhibits) if _BOUND in table else "")


def precision_cautions(exhibits: Exhibits) -> Iterator[str]:
    table = exhibits.precision
    if exhibits.cube.attrs.get("precision_met") is False:
        yield "The run stopped at its limit of trials, short of the precision that it asked for."
    if exhibits.is_thin:
        yield "Too few trials reach value at risk for these figures to be trusted. Run more."
    if len(rough := table[table["relative_error"] > _ROUGH]):
        worst, bound = rough.iloc[rough["relative_error"].argmax()], exact_percent(_ROUGH)
        others = f", and above {bound} in {counted(len(rough) - 1, 'other scenario')}" * (len(rough) > 1)
        yield (
            f"The simulation's standard error is {percent(worst['relative_error'], beside=_ROUGH)} of capital"
            f" in “{worst['scenario']}”{others}. More trials would narrow it."
        )
    if _BOUND in table and len(biased := table[table[_BOUND] > table["value_at_risk_se"]]):
        yield (
            f"In “{biased['scenario'].iloc[0]}”, the bound on the hybrid's bias is above the standard error."
            " The exact method has no bias."
        )


def _share(error: float, asked: float | None) -> str:
    return percent(error, beside=asked or float("nan"))


def _hybrid(exhibits: Exhibits) -> str:
    bounds = exhibits.precision[_BOUND]
    if exhibits.precision["named_obligors"].isna().all():
        return (
            " The method is the hybrid, but it drew every borrower one by one, so the bound on its bias is 0."
        )
    text = (
        " The method is the hybrid, which draws small borrowers in sums. Its bias in capital is at most"
        f" {in_words(bounds.iloc[0], 2)}"
    )
    return (
        text
        + f", and {in_words(bounds.max(), 2)} in any scenario" * bool(bounds.max() > bounds.iloc[0])
        + "."
    )
