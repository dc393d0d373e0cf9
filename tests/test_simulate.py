"""Simulating an equation or a posterior, and comparing conditions that are given by name."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.special import erf

import bayes_pde_find as bpf

X, T = np.arange(25, 1900, 50.0), np.arange(5) * 12.0
FISHER = {"u": 0.05, "u^2": -0.05 / 1.7e-3, "u_xx": 700.0}
SCRATCH = {"initial": lambda x: 7e-4 * (np.abs(x - 950) > 300), "t": T, "x": X}
QUICK = {"terms": list(FISHER), "lag": "none", "boundary": "zero-flux", "samples": 200, "jobs": 1}


@pytest.fixture(scope="module")
def pilot():
    return bpf.fit(bpf.simulate(FISHER, **SCRATCH, replicates=3, noise=5e-5), **QUICK)


def test_an_equation_gives_its_exact_solution_and_the_noise_that_was_asked_for():
    x, t = np.linspace(-20, 20, 81), np.array([0, 1.0, 3, 6])

    def exact(time):  # the mean over each cell of a drifting, decaying Gaussian
        edges = (np.append(x - 0.25, 20.25) - 0.7 * time) / np.sqrt(4 + 4 * 0.5 * time)
        return np.exp(-0.1 * time) * np.diff(erf(edges))

    equation = {"u": -0.1, "u_x": -0.7, "u_xx": 0.5}
    setting = {"initial": exact(0), "t": t, "x": x}
    clean = bpf.simulate(equation, **setting, replicates=1).u[0]
    np.testing.assert_allclose(clean, [exact(time) for time in t], atol=5e-4)
    late = bpf.simulate(equation, **setting, replicates=1, lag=3).u[0]
    np.testing.assert_allclose(late, [exact(time) for time in (0, 0, 0, 3)], atol=5e-4)
    first, again, other = (
        bpf.simulate(equation, **setting, noise=0.1, seed=s).u for s in (1, 1, 2)
    )
    assert np.std(first - clean) == pytest.approx(0.1, rel=0.05)
    assert np.array_equal(first, again) and not np.array_equal(first, other)


@pytest.mark.parametrize(
    ("equation", "settings", "message"),
    [
        (FISHER, {"x": None}, "give its initial profile"),
        (FISHER, {"initial": [1, 2]}, "one profile of 38 positions"),
        (FISHER, {"t": T[::-1]}, "t must be a row of increasing"),
        (FISHER, {"noize": 1}, "Did you mean 'noise'"),
        (FISHER, {"boundary": "observed"}, "there are none"),
        ({"u": "fast"}, {}, "coefficient of u must be"),
        ({"u^2": 1, "u**2": 1}, {}, "given twice"),
        ({"u^2": 1e4}, {}, "blows up"),
    ],
)
def test_a_bad_equation_or_setting_is_named(equation, settings, message):
    with pytest.raises((bpf.InputError, bpf.InferenceError), match=message):
        bpf.simulate(equation, **SCRATCH | settings)


def test_wells_from_a_posterior_give_back_its_noise_and_its_coefficients(pilot, tmp_path):
    pilot.save(tmp_path)
    wells = bpf.load(tmp_path).simulate(replicates=6, seed=1)
    np.testing.assert_array_equal(wells.u, pilot.simulate(replicates=6, seed=1).u)
    assert pilot.simulate().u.shape == (3, 5, 38)
    again = bpf.fit(wells, **QUICK)
    before, after = pilot.table().loc[list(FISHER)], again.table().loc[list(FISHER)]
    assert np.all(np.abs(after["mean"] - before["mean"]) < before["high"] - before["low"])
    for found in (pilot, again):
        variance = np.polynomial.polynomial.polyval(1e-3, found.settings["noise"]["variance"])
        assert np.sqrt(variance) == pytest.approx(5e-5, rel=0.15)


def test_wells_from_a_posterior_differ_as_the_pilots_did():
    growth = np.exp([-0.3, -0.2, -0.05, 0.05, 0.2, 0.3])
    wells = [
        bpf.simulate(
            {"u": 0.05 * g, "u^2": FISHER["u^2"] * g, "u_xx": 700},
            **SCRATCH,
            replicates=1,
            noise=2e-5,
            seed=k,
        ).u[0]
        for k, g in enumerate(growth)
    ]
    new = bpf.fit((np.array(wells), T, X), **QUICK).simulate(replicates=40)
    totals = [np.std(np.array(u)[:, 2].sum(axis=1), ddof=1) for u in (wells, new.u)]
    assert totals[1] == pytest.approx(totals[0], rel=0.4)


def test_conditions_are_compared_by_name_and_a_factor_is_found(pilot):
    design = {"replicates": 4, "t": [0, 24, 48], "seed": 3}
    wells = {
        "control": pilot.simulate(**design),
        5: pilot.simulate(**design, factors={"u_xx": 0.5}),
    }
    assert not np.array_equal(wells["control"].u[:, 0], wells[5].u[:, 0])
    found = bpf.fit(compare=wells, **QUICK)
    ratios = found.table().set_index("quantity")["ratio"]
    assert list(found.posteriors) == ["control", "5"]
    assert ratios[["diffusivity", "growth_rate"]].tolist() == pytest.approx([0.5, 1], rel=0.25)
    with pytest.raises(bpf.InputError, match=r"use fit\(compare=\{"):
        bpf.fit(wells)
    with pytest.raises(bpf.InputError, match="two or more"):
        bpf.fit(compare={"control": wells[5]})


def test_what_a_posterior_cannot_simulate_is_named(pilot):
    with pytest.raises(bpf.InputError, match="must begin at the data's first time"):
        pilot.simulate(t=[5, 10])
    with pytest.raises(bpf.InputError, match="unknown term"):
        pilot.simulate(factors={"u_xxx": 2})
    stored = next((Path(__file__).parent / "data/format-1").rglob("posterior.csv")).parent
    with pytest.raises(bpf.InputError, match="no model of the noise"):
        bpf.load(stored).simulate()


def test_by_default_the_lattice_obeys_the_papers_pde():
    data = bpf.simulate(replicates=1, average=2000, frames=2, every=100, jobs=1)
    first, last = (np.cov(data.x, aweights=u, ddof=0) for u in data.u[0])
    assert (last - first) / 200 == pytest.approx(0.25, rel=0.015)


def test_a_new_first_frame_has_its_noise_once():
    x = np.arange(60.0)
    start = 0.5 + 0.3 * np.cos(np.pi * (x + 0.5) / 30)
    data = bpf.simulate({"u_xx": 2}, initial=start, t=[0, 5, 10], x=x, replicates=4, noise=0.05)
    wells = bpf.fit(data, terms="u_xx", lag="none", samples=50).simulate(replicates=40)
    assert np.std(wells.u[:, 0] - start) == pytest.approx(0.05, rel=0.2)


def test_an_equation_that_blows_up_is_passed_over(assay_fit):
    explosive = np.zeros_like(assay_fit.coefficients)
    explosive[:, assay_fit.terms.index("u^2")] = 1000
    odd = np.arange(len(explosive))[:, None] % 2
    half = replace(assay_fit, coefficients=np.where(odd, explosive, assay_fit.coefficients))
    for seed in range(6):
        assert half.simulate(replicates=1, seed=seed).u.max() < 2 * assay_fit.observed.mean.max()
    with pytest.raises(bpf.InferenceError, match="all 20 of the equations"):
        replace(assay_fit, coefficients=explosive).simulate(replicates=1)
