"""Fitting a satellite model to a history of default rates or charge-off rates."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import yaml

from creditdist.arrays import Floats
from creditdist.calibration.satellite_search import Search
from creditdist.calibration.satellite_segment import SegmentFit
from creditdist.calibration.satellite_terms import candidate_drivers
from creditdist.errors import Fault, InputError, collecting, raise_faults, suggest, warn
from creditdist.protection import protected_files, protecting
from creditdist.scenarios.macro.quarters import quarter_label, quarter_of
from creditdist.scenarios.macro.satellite import driver_values
from creditdist.scenarios.macro.series import Series, read_series
from creditdist.spec.faults import validate
from creditdist.spec.macro_files import SeriesFile
from creditdist.spec.satellite import Driver, SatelliteSpec, variables_of
from creditdist.spec.yaml_file import Document
from creditdist.tables import TableFormat
from creditdist.tables.format import Format
from creditdist.tables.reader import Source
from creditdist.tables.write import write_text


@dataclass(frozen=True)
class SatelliteFit:
    """`back_test` has a row for each segment and period: the rate, the fit, and the prediction out of sample.

    Periods after `end` have no fit, and their prediction is the final model's. `calibrate_supervisory` gives
    a row for each exercise instead.
    """

    satellite: SatelliteSpec
    back_test: pd.DataFrame
    _sources: tuple[str, ...] = field(default=(), repr=False, compare=False)

    def write(self, destination: str | os.PathLike[str], command: str | None = None) -> None:
        """Write the YAML file that `macro.satellite` reads, with the `command` that made it."""
        keys = self.satellite.model_copy(update={"command": command}).model_dump(
            mode="json", exclude_defaults=True
        )
        text = yaml.safe_dump(keys, sort_keys=False, default_flow_style=None, width=100, allow_unicode=True)
        with protecting(self._sources):
            write_text(
                "# In each segment, annual rate = Φ(intercept + Σ coefficient × term).\n" + text, destination
            )


@protecting()
def calibrate_satellite(
    rates: Source,
    macro: Source,
    segments: Mapping[str, str],
    *,
    rises_with: Sequence[str] = (),
    falls_with: Sequence[str] = (),
    moves_with: Sequence[str] = (),
    lags: Sequence[int] = (0, 2, 4),
    most_terms: int = 3,
    keep_all: bool = False,
    shrinkage: Sequence[float] = (0, 0.5, 1, 2, 4),
    asset_classes: Mapping[str, str] | None = None,
    percent: bool = False,
    per_quarter: bool = False,
    start: str | None = None,
    end: str | None = None,
    description: str | None = None,
    format: Format | None = None,
    macro_sheet: str | None = None,
    where: Mapping[str, str] | None = None,
    fitted_as: Mapping[str, str] | None = None,
) -> SatelliteFit:
    """Fit each segment's annual rate, which is its column of `rates`, on terms of the `macro` history.

    Terms are written as `Unemployment rate`, `change(X, 4)`, `growth(X, 4) lag 2` or `mean(X - Y, 4)`, in
    quarters. Those in `rises_with` and `falls_with` must have that sign. Up to `most_terms` of them are kept,
    each at its best of `lags`; with `keep_all`, every one whose sign holds. Each segment takes the
    `shrinkage` with the best back-test. `asset_classes` maps asset classes to segments.
    `format` describes `rates`, which are fractions unless `percent` is set. `macro_sheet` and `where`
    pick the history's sheet and rows, and `fitted_as` records each variable's form there.
    """
    signed = [
        (text, sign) for texts, sign in ((rises_with, 1), (falls_with, -1), (moves_with, 0)) for text in texts
    ]
    asset_classes = asset_classes or {}
    _check_arguments(segments, len(signed), most_terms, asset_classes, shrinkage)
    candidates = [
        (driver, sign, family)
        for family, (text, sign) in enumerate(signed)
        for driver in candidate_drivers(text, lags)
    ]
    drivers, signs, families = zip(*candidates, strict=True)
    settings = asdict(TableFormat.given(format))
    settings["units"] = dict.fromkeys(segments.values() if percent else (), "percent") | (
        settings["units"] or {}
    )
    with collecting() as attempt:
        with attempt():
            history = _read(rates, list(segments.values()), settings, is_rate=True)
        with attempt():
            picks = {"sheet": macro_sheet, "where": where or {}}
            economy = _read(macro, variables_of(drivers), picks, is_rate=False)
    observed, values = _aligned(history, economy, drivers, per_quarter)
    quarters = observed.index.to_numpy()
    after_start = quarters >= (0 if start is None else quarter_of(start, "start"))
    up_to_end = quarters <= (quarters[-1] if end is None else quarter_of(end, "end", last=True))

    search = Search(values, np.array(signs), np.array(families), most_terms, keep_all)
    labels = np.array([str(at // 4) if history.yearly else quarter_label(at) for at in quarters])
    fitted, tests = {}, []
    with collecting() as attempt:
        for name, column in segments.items():
            with attempt():
                fit = SegmentFit(name, observed[column].to_numpy(), labels, search, drivers, history)
                fitted[name], test = fit.run(after_start & up_to_end, ~up_to_end, shrinkage)
                fitted[name]["asset_classes"] = [kind for kind, own in asset_classes.items() if own == name]
                tests.append(test)
    kept = {term[part] for own in fitted.values() for term in own["terms"] for part in ("variable", "minus")}
    # A name that is no candidate's stays, to be refused.
    unused = set(variables_of(drivers)) - kept
    forms = {name: form for name, form in (fitted_as or {}).items() if name not in unused}
    document = Document({"description": description, "fitted_as": forms, "segments": rounded(fitted)})
    satellite = validate(SatelliteSpec, document, ".")
    return SatelliteFit(satellite, pd.concat(tests, ignore_index=True), protected_files())


def _check_arguments(
    segments: Mapping[str, str], terms: int, most: int, classes: Mapping[str, str], shrinkage: Sequence[float]
) -> None:
    faults = [
        Fault(f"there is no segment {name!r}", suggest(name, segments), key="asset_classes")
        for name in classes.values()
        if name not in segments
    ]
    if not segments:
        faults.append(Fault("no segment is named", "name one with its column, as --segment NAME=COLUMN"))
    if not terms or most < 1:
        faults.append(Fault("no term may enter", "give some, as --rises-with 'change(Unemployment rate)'"))
    if not len(shrinkage) or not all(0 <= each < np.inf for each in shrinkage):
        faults.append(Fault("the shrinkage is missing or negative", "write it as 0,1,2", key="shrinkage"))
    raise_faults(faults)


def _read(source: Source, variables: list[str], settings: dict[str, Any], is_rate: bool) -> Series:
    series = read_series(SeriesFile(path=source, **settings), variables, rates=is_rate)
    for note in series.notes:
        warn(note)
    return series


def _aligned(
    history: Series, economy: Series, drivers: Sequence[Driver], per_quarter: bool
) -> tuple[pd.DataFrame, Floats]:
    """The annual rates by period, and the drivers by driver and period. A year takes its quarters' mean."""
    if per_quarter and history.yearly:
        raise InputError(Fault("the rates are yearly", "leave out --per-quarter", history.file))
    quarters = history.values.index
    span = range(min(quarters[0], economy.values.index[0]), quarters[-1] + 1)
    table = economy.values.reindex(span)
    values = np.array([driver_values(driver, table).loc[quarters] for driver in drivers])
    if history.yearly:
        return history.values.iloc[::4], values.reshape(len(values), -1, 4).mean(axis=2)
    return history.values * (4 if per_quarter else 1), values


def rounded(value: Any) -> Any:
    """Six digits keep the file readable, and the same on every processor."""
    if isinstance(value, dict):
        return {key: rounded(item) for key, item in value.items()}
    if isinstance(value, list):
        return [rounded(item) for item in value]
    return float(f"{value:.6g}") if isinstance(value, float) else value
