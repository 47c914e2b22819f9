"""A small book's base case, simulated from a full obligor correlation matrix instead of factors."""

import os

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from creditdist.analytic.coverage import Feature, require_covered
from creditdist.analytic.pairs import joint_default_probability
from creditdist.arrays import Floats
from creditdist.engine.inputs import read_inputs
from creditdist.engine.memory import Totals
from creditdist.errors import Fault, InputError, raise_faults, warn
from creditdist.model.factors import index_weights
from creditdist.risk.sample import Sample
from creditdist.risk.tail import FEWEST_TAIL_TRIALS
from creditdist.scenarios.case import Case
from creditdist.simulation.full_matrix import (
    MOST_OBLIGORS,
    Decomposition,
    guaranteed_pairs,
    matrix_root,
    simulate_losses,
)
from creditdist.simulation.schedule import FEWEST_BLOCKS
from creditdist.spec.load import SpecSource
from creditdist.spec.simulation import SimulationSpec
from creditdist.studies.analytic import modelled_names
from creditdist.tables import read_correlation_matrix
from creditdist.tables.format import Format

_MOST_LISTED = 20


def simulate_full_matrix(
    run: SpecSource,
    correlation: str | os.PathLike[str] | pd.DataFrame | ArrayLike | None = None,
    *,
    method: Decomposition = "svd",
    format: Format | None = None,
) -> xr.Dataset:
    """The base case's totals by confidence level, under the cube's names, for up to 2,000 obligors.

    `correlation` holds the correlations between obligors' latent variables: a file or DataFrame labelled by
    obligor, or an array in the order in which the obligors first appear on the tape. By default it is the
    matrix that the run's factors and groups imply. The run's copula, trials and seed apply; sampling is
    plain.
    """
    inputs = read_inputs(run)
    case, settings, levels = inputs.base, inputs.spec.simulation, list(inputs.spec.confidence)
    exposures = case.exposures
    _check_book(case)
    matrix = _matrix(case, correlation, format)
    root = matrix_root(matrix, method)
    if settings.precision or inputs.spec.scenarios:
        warn("simulation from a full matrix runs the base case only, and does not stop at a precision")

    size = -(-SimulationSpec(trials=settings.trials).trial_budget // FEWEST_BLOCKS)
    book = exposures, case.model.degrees_of_freedom
    streams = np.random.default_rng(settings.seed).spawn(FEWEST_BLOCKS)
    losses = np.stack([simulate_losses(root, *book, size, stream) for stream in streams])
    if losses.size * (1 - max(levels)) < FEWEST_TAIL_TRIALS:
        warn(f"{losses.size:,} plain trials are too few for VaR at {100 * max(levels):g}%; use more")
    totals = Totals(Sample(losses, np.ones_like(losses)), _expected_loss(case, matrix), levels)
    return totals.figures.assign_attrs(method=method, seed=settings.seed)


def _expected_loss(case: Case, matrix: Floats) -> float:
    prob, (borrower, guarantor, guaranteed) = case.exposures.default_prob, guaranteed_pairs(case.exposures)
    loss = prob @ case.exposures.amount
    if len(guaranteed):
        correlation = matrix[borrower, guarantor].clip(-1, 1)
        both = joint_default_probability(
            prob[borrower], prob[guarantor], correlation, case.model.degrees_of_freedom
        )
        loss -= guaranteed @ (prob[borrower] - both)
    return float(loss)


def _check_book(case: Case) -> None:
    method, count = "simulation from a full matrix", case.exposures.count
    dependence = Feature.SEVERAL_FACTORS, Feature.LOADINGS, Feature.GROUPS, Feature.T_COPULA
    require_covered(method, case.exposures, case.model, *dependence, Feature.GUARANTEES)
    if (count > 1).any():
        fault = Fault(f"{method} does not cover pools", "give each obligor its own row", column="count")
        raise InputError(fault)
    if len(count) > MOST_OBLIGORS:
        problem = f"{method} covers {MOST_OBLIGORS:,} obligors, and the book has {len(count):,}"
        raise InputError(Fault(problem, "use the factor model of `creditdist run`"))


def _matrix(case: Case, given: object, format: Format | None) -> Floats:
    """The matrix in the order of `case.exposures`."""
    exposures = case.exposures
    if given is None:
        model, correlation, group = case.model, exposures.asset_correlation, exposures.group
        loadings = np.sqrt(correlation)[:, None] * index_weights(model)[exposures.factor]
        matrix: Floats = loadings @ model.factor_correlation @ loadings.T
        if group is not None:
            shared = np.sqrt(model.group_correlation * (1 - correlation)) * (group >= 0)
            matrix += np.outer(shared, shared) * (group[:, None] == group)
        np.fill_diagonal(matrix, 1.0)
        return np.asarray(matrix)
    if isinstance(given, pd.DataFrame):
        labels = [str(label) for label in given.columns]
        if [str(label) for label in given.index] != labels or len(set(labels)) < len(labels):
            fix = "label both with the obligors' ids, once each and in the same order"
            raise InputError(Fault("the matrix's index and columns do not match", fix))
        return _by_label(case, labels, _square(given, len(labels)), None)
    if isinstance(given, str | os.PathLike):
        labels, matrix, _ = read_correlation_matrix(given, format)
        return _by_label(case, labels, matrix, os.path.basename(given))
    on_tape = pd.Index(case.facilities["obligor"][case.modelled].unique())
    position = on_tape.get_indexer(on_tape.sort_values())
    return np.asarray(_square(given, len(position))[np.ix_(position, position)])


def _square(values: object, size: int) -> Floats:
    try:
        matrix = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.shape != (size, size):
        fix = "give a row and a column for each obligor that is neither defaulted nor excluded"
        raise InputError(Fault(f"the correlation matrix is not {size} × {size} numbers", fix))
    return matrix


def _by_label(case: Case, labels: list[str], matrix: Floats, file: str | None) -> Floats:
    if not {"obligor_id", "facility_id"} & set(case.facilities):
        raise InputError(Fault("a labelled matrix needs the obligors' ids", "give the tape an `obligor_id`"))
    names = modelled_names(case)
    position = pd.Index(labels).get_indexer(names)
    raise_faults(
        Fault(f"the matrix has no obligor {names[absent]!r}", "add its row and column", file)
        for absent in np.flatnonzero(position < 0)[:_MOST_LISTED]
    )
    if unused := len(labels) - len(names):
        warn(f"{unused:,} of the matrix's labels are not modelled obligors, and are left out")
    return np.asarray(matrix[np.ix_(position, position)])
