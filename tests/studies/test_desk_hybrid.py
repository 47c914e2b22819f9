"""Deals on a run of the hybrid method, against the exact method's run of the same book."""

import numpy as np
import pytest

import creditdist
from creditdist.store.stored_run import StoredRun
from tests.studies.small_books import granular_book

SIZE = 20_000
TERMS = {"ead": 2e6, "lgd": 0.5, "maturity": 2}


@pytest.fixture(scope="module")
def cubes():
    """F0 is a giant, F1 to F4 are a small group, F5 guarantees F6, and F7 is a small name."""
    tape = granular_book(SIZE).assign(
        obligor_id=lambda rows: rows["facility_id"], group_id="", guarantor_id=""
    )
    tape.loc[:7, ["ead", "pd"]], tape.loc[0, "ead"] = (5e3, 0.02), 5e6
    tape.loc[1:4, "group_id"], tape.loc[6, "guarantor_id"] = "G", "F5"
    spec = {
        "portfolio": tape,
        "model": {"groups": {"correlation": 0.8}},
        "mitigation": {"guarantees": True},
        "confidence": 0.99,
    }
    return [
        creditdist.run(spec | {"simulation": {"trials": 2**13, "method": way}}) for way in ("hybrid", "exact")
    ]


def test_named_and_small_borrowers_groups_and_guarantors_add_what_they_do_to_an_exact_run(cubes):
    drawn = StoredRun.open(cubes[0]).plan("base").simulator.draws(np.array([0, 1, 5, 7]))
    assert drawn.tolist() == [True, False, True, False]
    deals = [
        TERMS | {"obligor_id": "F0"},
        TERMS | {"obligor_id": "F1"},
        TERMS | {"obligor_id": "F7"},
        TERMS | {"obligor_id": "F2", "guarantor_id": "F7"},
        TERMS | {"obligor_id": "F7", "guarantor_id": "F5"},
    ]
    hybrid, exact = (creditdist.incremental_capital(cube, deals) for cube in cubes)
    assert hybrid["expected_loss"].equals(exact["expected_loss"])
    for name in ("expected_shortfall", "together_expected_shortfall", "economic_capital"):
        error = np.hypot(hybrid[f"{name}_se"], exact[f"{name}_se"])
        assert (abs(hybrid[name] - exact[name]) < 3.5 * error).all(), name
        assert (error < 0.2 * exact[name]).all(), name
