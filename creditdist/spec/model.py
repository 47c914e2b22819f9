"""The run file's `model` section."""

import math
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from creditdist.spec.base import Fraction, Number, Section, form_of
from creditdist.spec.migration import HorizonSpec, MigrationSpec
from creditdist.spec.table_file import TableFile

# The downturn thesis's model. It gives ν and τ; the other numbers are this project's reference values.
PRESETS: dict[str, dict[str, Any]] = {
    "downturn": {
        "copula": "t",
        "degrees_of_freedom": 3,
        "lgd": {"distribution": "beta", "k": 4, "copula": "clayton", "kendall_tau": 0.3},
        "stochastic_correlation": {"sd": 0.1, "link": -math.sqrt(0.5)},
    }
}


def _correlation_form(value: Any) -> str:
    if isinstance(value, str) and re.fullmatch(r"-?\d+,\d+ ?%?", value):
        return "<number>"  # To be refused for its comma, and not sought as a file.
    return "<basel>" if isinstance(value, str) and value == "basel" else form_of(value)


def _either(**forms: str) -> Discriminator:
    message = "use " + ", or ".join(forms.values())
    return Discriminator(_correlation_form, custom_error_type="form", custom_error_message=message)


Correlation = Annotated[Fraction, Field(lt=1)]
AssetCorrelation = Annotated[
    Annotated[Literal["basel"], Tag("<basel>")]
    | Annotated[Correlation, Tag("<number>")]
    | Annotated[dict[str, Correlation], Tag("<mapping>")]
    | Annotated[TableFile, Tag("<file>")],
    _either(basel="basel", number="a number", mapping="a number for each sector", file="a file"),
]
FactorCorrelation = Annotated[
    Annotated[Annotated[Number, Field(ge=-1, le=1)], Tag("<number>")] | Annotated[TableFile, Tag("<file>")],
    _either(number="a number", file="the path of a labelled matrix"),
]
_Spread = Annotated[Number, Field(gt=1, le=1e6)]
Spread = Annotated[
    Annotated[_Spread, Tag("<number>")] | Annotated[dict[str, _Spread], Tag("<mapping>")],
    _either(number="a number above 1", mapping="one for each sector"),
]
Loadings = Annotated[
    Annotated[dict[str, Number], Field(min_length=1), Tag("<mapping>")] | Annotated[TableFile, Tag("<file>")],
    _either(mapping="a weight for each tape column", file="a file of weights"),
]


class GroupsSpec(Section):
    """Obligors with one label in `column` share this part of the variance of their own terms."""

    column: str = "group_id"
    correlation: Fraction = 1.0

    @model_validator(mode="before")
    @classmethod
    def _from_column(cls, value: Any) -> Any:
        return {} if value is True else {"column": value} if isinstance(value, str) else value


class LgdSpec(Section):
    """Fixed LGD, or Beta LGD with variance m(1 − m)/k. A tape's `lgd_k` wins over `k`."""

    distribution: Literal["fixed", "beta"] = "fixed"
    k: Spread | None = None
    copula: Literal["independent", "clayton", "gaussian"] | None = None
    kendall_tau: Annotated[Fraction, Field(lt=1)] | None = None

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.distribution == "fixed" and (self.k, self.copula, self.kendall_tau) != (None, None, None):
            raise ValueError("a fixed LGD has no k, copula or kendall_tau: set `distribution: beta`")
        linked = self.copula in ("clayton", "gaussian")
        if linked and self.kendall_tau is None:
            raise ValueError(f"the {self.copula} copula needs its strength: set kendall_tau, such as 0.3")
        if not linked and self.kendall_tau:
            raise ValueError("kendall_tau needs a copula: set `copula: clayton` or `copula: gaussian`")
        return self


class StochasticCorrelationSpec(Section):
    sd: Annotated[Fraction, Field(ge=1e-4, lt=0.5)]
    link: Annotated[Number, Field(ge=-1, le=1)] = -math.sqrt(0.5)


class ModelSpec(Section):
    preset: Literal["downturn"] | None = None
    copula: Literal["gaussian", "t"] = "gaussian"
    degrees_of_freedom: Annotated[Number, Field(ge=1, le=1e6)] | None = None
    asset_correlation: AssetCorrelation = "basel"
    factor_correlation: FactorCorrelation = 1.0
    # What becomes of a factor matrix that is not positive semi-definite.
    invalid_factor_correlation: Literal["refuse", "nearest"] = "refuse"
    loadings: Loadings | None = None
    groups: GroupsSpec | None = None
    lgd: LgdSpec = Field(default_factory=LgdSpec)
    stochastic_correlation: StochasticCorrelationSpec | None = None
    migration: MigrationSpec | None = None
    horizon: HorizonSpec | None = None

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, section: Any) -> Any:
        """Write out the short forms, and lay the section's own keys over its preset's."""
        if not isinstance(section, Mapping):
            return section
        own = dict(section)
        if own.get("lgd") in ("fixed", "beta"):
            own["lgd"] = {"distribution": own["lgd"]}
        if own.get("stochastic_correlation") == "none":
            own["stochastic_correlation"] = None
        own |= {name: None for name in ("groups", "migration", "horizon") if own.get(name) is False}
        if own.get("migration") == "none":
            own["migration"] = None
        return _overlaid(PRESETS.get(str(own.get("preset")), {}), own)

    @model_validator(mode="after")
    def _check_copula(self) -> Self:
        if self.copula == "t" and self.degrees_of_freedom is None:
            raise ValueError("the t copula needs its degrees of freedom: set degrees_of_freedom, such as 5")
        if self.copula == "gaussian" and self.degrees_of_freedom is not None:
            raise ValueError("the Gaussian copula has no degrees_of_freedom: set `copula: t`, or remove them")
        return self

    @model_validator(mode="after")
    def _check_run_off(self) -> Self:
        if self.migration and self.migration.values and self.horizon and self.horizon.run_off:
            raise ValueError(
                "a table of `values` holds for one date, so it cannot run off: give `curves`, or `rate` with"
                " `spreads`, or remove `run_off`"
            )
        return self

    @property
    def follows_payments(self) -> bool:
        """Whether a loan's maturity, coupon and amortisation matter to its loss."""
        return self.migration is not None or (self.horizon is not None and self.horizon.run_off)


# Choices that switch a feature off, and the preset's keys that go with it.
_SWITCHED_OFF = {
    ("copula", "gaussian"): ("degrees_of_freedom",),
    ("copula", "independent"): ("kendall_tau",),
    ("distribution", "fixed"): ("k", "copula", "kendall_tau"),
}


def _overlaid(preset: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    off = [key for (name, choice), keys in _SWITCHED_OFF.items() if own.get(name) == choice for key in keys]
    merged = {key: value for key, value in preset.items() if key not in off}
    for key, value in own.items():
        nested = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = _overlaid(merged[key], value) if nested else value
    return merged
