"""Whether the kept contributions, add-ons, rankings and frontier are this run's, and as they were written."""

import json
from collections.abc import Iterator

import numpy as np
import xarray as xr

from creditdist.attribution.facility_capital import MEASURES
from creditdist.book.grouping import Grouping
from creditdist.engine.checks.findings import Verification, near_in_all, near_in_each, noting, same
from creditdist.engine.concentration.study import concentration_study
from creditdist.engine.contributions import Simulated, known_figures, rolled_up
from creditdist.engine.rankings import rankings
from creditdist.risk.sample import Sample
from creditdist.spec.scenario import BASE
from creditdist.store.kept import CONCENTRATION, FRONTIER, RANKINGS, kept_keys, read_kept
from creditdist.store.provenance import is_from_here
from creditdist.store.stored_run import StoredRun
from creditdist.version import VERSION


def check_kept(run: StoredRun, derive: bool, found: Verification) -> None:
    """A result without a hash, as the first release kept them, is always worked out as far as it can be."""
    for key in kept_keys(run.store):
        with noting(found, key):
            result = read_kept(run.store, key)
            assert result is not None
            is_hashed = "plan_hash" in result.attrs
            if problem := run.kept_problem(result, result.attrs.get("scenario", BASE)):
                found.problems.append(f"{key} {problem}")
            elif derive or not is_hashed:
                checks = {FRONTIER: _wrong_mixes, CONCENTRATION: _wrong_add_ons, RANKINGS: _wrong_rankings}
                wrong = checks.get(key.partition("/")[0], _wrong_contributions)(run, result)
                found.problems += [f"{key}/{name} is not what the run gives" for name in wrong]
            if not is_hashed:
                found.not_compared.append(
                    f"{key}, but for its sums and the figures that follow from the book: it has no hash"
                )


def _wrong_contributions(run: StoredRun, result: xr.Dataset) -> Iterator[str]:
    scenario, level, column = (result.attrs[name] for name in ("scenario", "confidence", "by"))
    simulated = Simulated.of(run, scenario)
    if result.attrs["creditdist_version"] == VERSION and is_from_here(run.manifest.attributes):
        for name, anew in rolled_up(simulated, level, column).variables.items():
            if not near_in_all(result[name].values, anew.values):
                yield str(name)
        return
    grouping, cube = Grouping.of(run.book, column), run.cube.sel(scenario=scenario, confidence=level)
    alike = same(result["group"].values, grouping.labels)
    # Another version may have merged a column's spellings in another way, but never identifiers.
    if not alike and (result.attrs["creditdist_version"] == VERSION or column in ("obligor", "facility")):
        yield "group"
    for name, values in known_figures(simulated, grouping).items():
        kept = result[name].values
        if not (near_in_each(kept, values) if alike else near_in_each(kept.sum(), values.sum())):
            yield name
    for name in MEASURES:
        if not near_in_all(result[name].values.sum(), cube[f"total_{name}"].values):
            yield name
    if not near_in_all(result["economic_capital"], result["value_at_risk"] - result["expected_loss"]):
        yield "economic_capital"


def _wrong_add_ons(run: StoredRun, result: xr.Dataset) -> Iterator[str]:
    """Elsewhere the twins may get other trials, so then only the book's capital must agree."""
    settings = json.loads(result.attrs["settings"])
    if result.attrs["creditdist_version"] == VERSION and is_from_here(run.manifest.attributes):
        anew = concentration_study(run, **settings).variables
    else:
        cube = run.cube.sel(scenario=settings["scenario"], confidence=settings["confidence"])
        anew = xr.Dataset({"economic_capital": cube["total_economic_capital"].variable}).variables
    return (str(name) for name, each in anew.items() if not near_in_all(result[name].values, each.values))


def _wrong_rankings(run: StoredRun, result: xr.Dataset) -> Iterator[str]:
    """Elsewhere near ties may fall the other way, so then their hash must do."""
    if result.attrs["creditdist_version"] == VERSION and is_from_here(run.manifest.attributes):
        for name, anew in rankings(run, **json.loads(result.attrs["settings"])).variables.items():
            if not near_in_all(result[name].values, anew.values):
                yield str(name)


def _wrong_mixes(run: StoredRun, result: xr.Dataset) -> Iterator[str]:
    """Each mix's figures follow from its multiples. Whether it is the best mix is not asked again."""
    cube, level = run.cube.sel(scenario=BASE), result.attrs["confidence"]
    shares = cube["exposure"].values / cube["exposure"].values.sum()
    for prefix in ("", "frontier_") if "objective" in result.dims else ("",):
        mixes = result[f"{prefix}multiple"].values.reshape(-1, len(shares))
        mixed = Sample.joined(
            Sample(mixes @ batch.by("sector").losses, batch.weights)
            for batch in run.simulation(BASE).batches(range(run.blocks))
        )
        tails = (Sample(losses, mixed.weights).tail(level) for losses in mixed.losses.swapaxes(0, 1))
        var, shortfall = np.transpose(
            [(tail.value_at_risk(level).value, tail.expected_shortfall(level).value) for tail in tails]
        )
        mean = mixes @ cube["expected_loss"].values
        figures = {
            "share": mixes * shares,
            "turnover": np.maximum(mixes - 1, 0) @ shares,
            "expected_loss": mean,
            "regulatory_capital": mixes @ cube["regulatory_capital"].values,
            "expected_shortfall": shortfall,
            "economic_capital": var - mean,
        }
        for name, values in figures.items():
            if not near_in_all(result[prefix + name].values.reshape(values.shape), values):
                yield prefix + name
