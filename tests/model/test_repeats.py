"""Kinds are those of a plain sort, however the hashes fall."""

import numpy as np
import pytest

from creditdist.model import repeats
from creditdist.model.moves import kinds_of


@pytest.mark.parametrize("slot_bits", [1, 16])
def test_kinds_are_the_distinct_rows_in_order(monkeypatch, slot_bits):
    monkeypatch.setattr(repeats, "_SLOT_BITS", slot_bits)
    rng = np.random.default_rng(1)
    traits = rng.choice([0.0, -0.0, 0.25, 1e-9], 900), np.ones(900), rng.integers(-2, 3, 900).astype(np.int8)
    _, first, expected = np.unique(np.column_stack(traits[::-1]), True, True, axis=0)
    example, kind = kinds_of(*traits)
    assert (example.tolist(), kind.tolist()) == (first.tolist(), expected.tolist())


def test_few_entries_stand_for_all():
    values = np.tile([0.01, np.nan, 0.02], 1000)
    kept, position = repeats.without_repeats(values)
    assert kept.tolist() == [0, 1, 2]
    np.testing.assert_array_equal(values[kept][position], values)
    assert len(kinds_of(values)[0]) == 1002
