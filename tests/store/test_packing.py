"""Plans hold only what is new in them, and come back to the bit."""

from dataclasses import replace

import numpy as np
import pytest

import creditdist
from creditdist.store import plans
from creditdist.store.packing import needs_base, packed, unpacked
from creditdist.store.stored_run import StoredRun
from tests.orchestration.runs import settings, tape

RNG = np.random.default_rng(0)
NOISE = RNG.normal(size=3000)
ARRAYS = {
    "same as the base": NOISE,
    "patched": np.where(RNG.random(3000) < 0.1, np.nan, NOISE),
    "longer": np.append(NOISE, [1.0, 2.0]),
    "shorter": NOISE[:2000].reshape(-1, 2),
    "runs": np.repeat([0.0, -0.0, np.nan, np.inf], 500),
    "flags": np.arange(70_000) % 9000 == 0,
    "counting": np.delete(np.arange(3000, dtype=np.int32), [5, 900]),
    "counting past the top": np.arange(2**31 - 900, 2**31 + 900).astype(np.int32),
}


def round_trip(arrays, base):
    content = plans.to_archive(packed(arrays, base))
    back = unpacked(plans.from_archive(content), base)
    assert list(back) == list(arrays)
    for key, values in arrays.items():
        assert (back[key].dtype, back[key].strides) == (values.dtype, values.strides)
        assert back[key].tobytes() == values.tobytes()
    return len(content)


@pytest.mark.parametrize("name", ARRAYS)
def test_a_repetitive_array_shrinks_and_keeps_its_bits(name):
    assert round_trip({"one": ARRAYS[name]}, {"one": NOISE}) < ARRAYS[name].nbytes / 4


def test_twins_are_stored_once_and_other_arrays_as_they_are():
    assert round_trip({"one": NOISE, "two": NOISE.copy()}, {}) < 1.1 * NOISE.nbytes
    others = {
        "one": NOISE.view(np.int64),
        "two": NOISE,
        "three": np.eye(40, order="F"),
        "text": np.array("a"),
    }
    round_trip(others, base := {"one": NOISE, "two": -NOISE})
    assert not needs_base(packed(others, base))


@pytest.mark.filterwarnings("ignore::creditdist.CreditdistWarning")
def test_a_scenarios_plan_is_small_and_answers_for_the_bases(tmp_path):
    loans = tape(20_000).assign(pd=np.linspace(0.001, 0.01, 20_000))
    creditdist.run(settings(trials=1024) | {"portfolio": loans}, tmp_path)
    run = StoredRun.open(tmp_path)
    sizes = [(tmp_path / f"plan/simulation_{number}/c/0").stat().st_size for number in (0, 1)]
    assert sizes[0] < 30 * 20_000
    assert sizes[1] < 10 * 20_000
    assert creditdist.verify(tmp_path, None).ok

    own_hash, base = run.manifest.simulations[1].plan_hash, run.plan("base")
    assert plans.has_plan(run.store, 1, own_hash)
    plans.write_plan(run.store, 0, replace(base, seed=6))
    assert not plans.has_plan(run.store, 1, own_hash)
