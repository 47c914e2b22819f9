"""A scenario's add-ons and indices as one dataset, which is kept in the store."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from creditdist.engine.concentration.add_ons import AddOns
from creditdist.engine.concentration.families import Benchmark, Families
from creditdist.engine.concentration.shares import exposure_shares
from creditdist.engine.reduction import with_errors
from creditdist.engine.stored_inputs import stored_spec
from creditdist.store.kept import CONCENTRATION, key_part
from creditdist.store.stored_run import StoredRun
from creditdist.variables import CAPITAL_MODES, described
from creditdist.variables import CONCENTRATION as VARIABLES

NAME = "name"


def kept_concentration(
    run: StoredRun, scenario: str, confidence: float, benchmark: Benchmark, split_groups: bool
) -> xr.Dataset:
    settings = {
        "scenario": scenario,
        "confidence": confidence,
        "benchmark": benchmark,
        "split_groups": split_groups,
    }
    key = f"{CONCENTRATION}/{key_part(scenario)}_at_{confidence}"
    if benchmark or split_groups:
        key += "_" + key_part(json.dumps(settings, sort_keys=True))
    # As `verify` will read them, whatever order the benchmark was given in.
    ordered = json.loads(json.dumps(settings, sort_keys=True))
    return run.keeper(scenario).kept(key, settings, lambda: concentration_study(run, **ordered))


def concentration_study(
    run: StoredRun, scenario: str, confidence: float, benchmark: Benchmark, split_groups: bool
) -> xr.Dataset:
    case = run.case(scenario)
    shares = exposure_shares(case.book)
    spec = stored_spec(run)
    mean = run.simulation(scenario).entry.expected_loss
    study = AddOns(case, run.plan(scenario), run.totals(scenario), mean, confidence)
    with threadpool_limits(1):
        families = Families.of(case, spec.model, run.side_tables or {}, benchmark)
        granular, by_name, by_family = study.by_source(families.spreads, families.correlation)
        totals = {"economic_capital": study.capital(), "granular_economic_capital": granular}
        if split_groups:
            totals["group_add_on"] = study.by_groups()

    add_ons = {NAME: by_name} | {
        f"tape_{name}" if name == NAME else name: each for name, each in by_family.items()
    }
    values, capital = np.array([each.value for each in add_ons.values()]), totals["economic_capital"].value
    rows = [asdict(each.indices) for each in shares.values()]
    by_dimension: dict[tuple[str, ...], dict[str, Any]] = {
        (): with_errors(totals),
        ("source",): {
            "source": np.array(list(add_ons), object),
            "add_on": values,
            "add_on_se": np.array([each.error for each in add_ons.values()]),
            "add_on_share": values / (capital if capital > 0 else np.nan),
        },
        ("grouping",): {
            "grouping": np.array(list(shares), object),
            "largest": np.array([each.largest for each in shares.values()], object),
            **{name: np.array([row[name] for row in rows]) for name in rows[0]},
        },
    }
    variables = {
        name: (dims, figure, described(name, VARIABLES))
        for dims, figures in by_dimension.items()
        for name, figure in figures.items()
    }
    notes = families.notes
    if case.mode not in CAPITAL_MODES:
        notes = [f"Under a `{case.mode}` stress, VaR less EL is not capital, nor are its add-ons.", *notes]
    return xr.Dataset(variables, attrs={"scenario": scenario, "confidence": confidence, "notes": notes})
