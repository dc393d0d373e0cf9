import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayes_pde_find as bpf
from bayes_pde_find.abm import CASES, LatticeModel
from bayes_pde_find.solve import solve


@st.composite
def models(draw):
    columns = draw(st.integers(3, 20))
    first = draw(st.integers(1, columns))
    return LatticeModel(
        motility=draw(st.floats(0, 1)),
        bias=draw(st.floats(-1, 1)),
        proliferation=draw(st.just(0.0) | st.floats(0, 1)),
        columns=columns,
        rows=draw(st.integers(1, 6)),
        filled=[(first, draw(st.integers(first, columns)))],
        density=draw(st.sampled_from([1.0, 0.5])),
        update=draw(st.sampled_from(["sweep", "replacement"])),
        boundary=draw(st.sampled_from(["periodic", "zero-flux"])),
        frames=8,
        every=3,
    )


@given(models(), st.integers(0, 2**40))
def test_agents_are_kept_and_never_share_a_site(model, seed):
    counts = np.rint(model.sample(seed) * model.rows)
    gained = np.diff(counts.sum(axis=1))
    assert np.all(gained >= 0) if model.proliferation else np.all(gained == 0)
    for frame in (0, 3, 7):
        # Agents are counted from their list, and sites from the lattice: two on one would differ.
        lattice = model.snapshot(frame * model.every, seed)
        assert set(np.unique(lattice)) <= {0, 1}
        np.testing.assert_array_equal(lattice.sum(axis=0), counts[frame])


def variance(u, x):
    return np.average(x**2, weights=u) - np.average(x, weights=u) ** 2


def test_variance_grows_by_half_a_step_with_replacement_and_faster_in_a_sweep():
    model = LatticeModel(update="replacement", frames=3, every=250)
    spreads = [variance(u, model.x) for u in model.sample(0, average=2000)]
    np.testing.assert_allclose(np.diff(spreads) / 250, 0.5, rtol=0.015)
    swept = replace(model, update="sweep").sample(0, average=2000)[-1]
    assert variance(swept, model.x) == pytest.approx(269, abs=4)  # as the authors' code gives


@pytest.mark.parametrize(
    "settings",
    [
        {"bias": 0.075},
        {"proliferation": 0.001},
        {"motility": 0.5, "bias": -0.2, "boundary": "zero-flux", "filled": [(5, 20)]},
        {"bias": 0.2, "filled": [(180, 195)]},
        {"proliferation": 0.001, "boundary": "zero-flux", "update": "sweep", "motility": 0.2},
    ],
)
def test_the_mean_follows_the_mean_field_equation(settings):
    model = LatticeModel(**{"update": "replacement", "frames": 2, "every": 500} | settings)
    mean = model.sample(0, average=600)[-1]
    expected = solve(model.mean_field(), model.initial, model.t, boundary=model.boundary)[-1]
    assert np.abs(mean - expected).max() < 0.025
    assert mean.sum() == pytest.approx(expected.sum(), rel=0.01)


def test_protocols_fill_the_stated_columns():
    for protocol, columns in (("released", range(96, 106)), ("text", range(90, 111))):
        data = bpf.simulate(protocol=protocol, replicates=1)
        assert data.x[data.u[0, 0] == 1].tolist() == list(columns)
        assert data.t.tolist() == list(range(0, 1000, 2))


def test_the_seed_alone_decides_the_result():
    one, two, other = (
        bpf.simulate(replicates=20, frames=20, jobs=j, seed=s).u
        for j, s in ((1, 3), (2, 3), (2, 4))
    )
    np.testing.assert_array_equal(one, two)
    assert not np.array_equal(one, other)
    assert not np.array_equal(one[0], one[1])


def test_averaging_holds_one_run():
    size = CASES["I"].sample(0).nbytes
    tracemalloc.start()
    CASES["I"].sample(0, average=50)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * size


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"motility": 1.5}, "motility must be a number from 0 to 1"),
        ({"bias": float("nan")}, "bias"),
        ({"replicates": 0}, "replicates"),
        ({"replicates": 10**7}, "over the limit"),
        ({"seed": -1}, "seed"),
        ({"filled": [(190, 210)]}, "190-210"),
        ({"motilty": 1}, "Did you mean 'motility'"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(bpf.InputError, match=message):
        bpf.simulate(**settings)
