"""Reading groups of connected borrowers, and the columns of features that are off."""

import numpy as np
import pandas as pd
import pytest

from creditdist.book import resolved
from creditdist.book.grouping import Grouping, grouping_column, names_and_sectors
from creditdist.book.selection import select_rows
from creditdist.errors import InputError
from tests.book.featured import QUIET, faults, frame, load, reported, warned

pytestmark = QUIET
ON = {"model": {"groups": True}}


def numbered(groups):
    return pd.DataFrame({"obligor_id": [f"o{at}" for at in range(len(groups))], "group_id": groups})


def labels(inputs):
    grouping = Grouping.of(inputs.base.book, "group")
    return list(grouping.labels[grouping.codes])


def test_ids_keep_every_digit_beside_an_empty_cell():
    ids = ["90071992547409931", "90071992547409932", "", "007", "7"]
    assert labels(load(numbered(ids), **ON)) == [*ids[:2], "o2", "007", "7"]


def test_a_few_obligors_are_described_by_their_largest_facilities():
    rows = {"obligor_id": list("abcab"), "sector": list("VWXYZ"), "factor": "F", "ead": [1, 5, 2, 3, 4]}
    book = load(pd.DataFrame(rows)).base.book
    names, sectors = names_and_sectors(book, book.obligor[np.array([1, 0, 1])])
    assert (list(names), list(sectors)) == (["b", "a", "b"], ["W", "Y", "W"])


def test_ids_that_were_rounded_are_refused():
    assert faults(numbered(["1.23457E+15", "1.23457E+15"]), **ON)[0].column == "group_id"


@pytest.mark.parametrize("placeholder", ["n/a", "N/A", "-", "0", "None", "#N/A", "Standalone", "-1"])
def test_a_placeholder_is_no_group(placeholder):
    inputs = load(numbered(["G", "G", *[placeholder] * 5]), **ON)
    assert list(inputs.base.exposures.group) == [0, 0, -1, -1, -1, -1, -1]
    assert reported(inputs, "read as no group") == [(5, 4)]


def test_groups_may_be_numbered_from_zero():
    inputs = load(numbered([0, 0, 1, 1]), **ON)
    assert list(inputs.base.exposures.group) == [0, 0, 1, 1]
    assert reported(inputs, "a group's name") == [(2, 2)]


def test_a_giant_group_and_no_group_are_doubted():
    assert warned(load(numbered(["G", "G", *["9999"] * 30]), **ON), "30 obligors are one group, '9999'")
    inputs = load(numbered(["", "-"]), **ON)
    assert warned(inputs, "has no effect") and labels(inputs) == ["o0", "o1"]


def test_an_obligor_has_one_group():
    assert labels(load("obligor_id,group_id / A,G / A, / B,g", **ON)) == ["G"] * 3
    (fault,) = faults("obligor_id,group_id / A,G / A,H", **ON)
    assert (fault.row, fault.column) == (2, "group_id") and "'H' in row 3" in fault.problem


def test_a_pool_is_in_no_group():
    assert [fault.row for fault in faults("count,group_id / 1,G / 20,G / 20,", **ON)] == [3]


def test_codes_do_not_follow_the_rows():
    tape = frame("obligor_id,Parent / A,Z / B,M / C, / D,Z")
    first, second = (load(rows, model={"groups": "parent"}) for rows in (tape, tape[::-1]))
    assert list(first.base.exposures.group) == [1, 0, -1, 1] == list(second.base.exposures.group[::-1])


def test_a_parent_left_out_of_its_group_is_named_and_kept_apart():
    inputs = load("obligor_id,group_id / Acme, / Sub 1,Acme / Sub 2,Acme", **ON)
    assert warned(inputs, "'Acme' (row 2) is in no group")
    assert labels(inputs) == ["Acme (obligor)", "Acme", "Acme"]


def test_group_is_the_users_own_column_until_groups_are_on():
    tape = "obligor_id,group,group_id / A,retail,G / B,wholesale,G"
    assert labels(load(tape)) == ["retail", "wholesale"]
    book = load(tape, **ON).base.book
    assert list(book.column("tape_group")) == ["retail", "wholesale"]
    assert list(select_rows(book, {"group": ("g",)}, "shock", [])) == [True, True]


def test_columns_of_features_that_are_off_are_only_noted():
    tape = "group_id,guarantor_id,guaranteed,collateral_value,creditdist_cover"
    tape += " / G,?,partly,50,100 / G,?,no,0,100"
    inputs = load(tape, {"columns": {"guarantor_id": "guarantor_id"}})
    book, notes = inputs.base.book, inputs.reconciliation["notes"]
    assert list(book.columns) == resolved.visible(book.columns) and list(book.uncovered) == [100, 100]
    assert list(book.column("guaranteed")) == ["partly", "no"] and "tape_creditdist_cover" in book.columns
    idle = " ".join(note for note in notes if "no effect" in note)
    assert all(repr(name) in idle for name in ("group_id", "guarantor_id", "guaranteed", "collateral_value"))
    assert not inputs.reconciliation["warnings"]


def test_resolved_columns_are_never_suggested():
    book = load(numbered(["G", "G"]), **ON).base.book
    for look in (
        lambda name: grouping_column(book, name),
        lambda name: select_rows(book, {name: ()}, "", []),
    ):
        with pytest.raises(InputError) as refusal:
            look(resolved.GROUP)
        assert resolved.PREFIX not in refusal.value.faults[0].fix
