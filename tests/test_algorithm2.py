"""The paper's method, and each of its parts swapped for the reader's own."""

import os
import re
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import bayes_pde_find as bpf
from bayes_pde_find.algorithm2 import algorithm2, split
from bayes_pde_find.infer._pyabc import pyabc
from bayes_pde_find.solve import solve

SMALL = {"method": "paper", "samples": 20, "jobs": 1}


@pytest.fixture(scope="module")
def runs():
    return bpf.simulate(
        protocol="released", update="replacement", replicates=12, frames=100, columns=80, seed=2
    )


def noisy(truth, seed=0):
    x, t = np.arange(80.0), np.arange(100) * 2.0
    u = solve(truth, 0.8 * np.exp(-(((x - 40) / 6) ** 2)), t)
    return bpf.Ensemble(u + np.random.default_rng(seed).normal(0, 0.01, (8, *u.shape)), t, x)


def test_fit_runs_algorithm2(runs):
    found = bpf.fit(runs, **SMALL, epsilon=3.0)
    plain = algorithm2(*split(runs), epsilon=3.0, size=20, least_offered=0.25)
    np.testing.assert_array_equal(found.samples[list(plain.prior.terms)], plain.draws.coefficients)
    assert found.prior.terms == plain.prior.terms
    np.testing.assert_array_equal(found.screen.estimates, plain.estimates)


def test_the_mean_of_the_norms_is_their_sum_over_the_number_of_times(runs):
    def own(simulated, observed):
        assert simulated.shape == observed.shape == (2, 80)
        return np.linalg.norm(simulated - observed, axis=1).mean()

    first, *others = (
        bpf.fit(runs, **SMALL, match_times=[20, 100], distance=distance, epsilon=epsilon)
        for distance, epsilon in (("sum", 1.2), ("mean", 0.6), (own, 0.6))
    )
    assert first.settings["draws"] > 20 and first.settings["match_times"] == [20, 100]
    for other in others:
        np.testing.assert_array_equal(first.coefficients, other.coefficients)


def test_a_learner_makes_the_prior_from_any_library_and_delta_prunes_it(runs):
    calls = []

    def learner(theta, u_t):
        calls.append(theta.shape[1])
        return [0.2, 0.01 * (len(calls) == 1), 0]

    swapped = SMALL | {"library": "u_xx, (u^2)_xx, u*u_x", "learner": learner, "epsilon": 5}
    found = bpf.fit(runs, **swapped, delta=0.1)
    assert calls == [3] * 6 and found.terms == ("u_xx", "(u^2)_xx", "u u_x")
    assert found.prior.terms == ("u_xx", "(u^2)_xx")
    np.testing.assert_allclose([found.prior.mean, found.prior.inclusion], [[0.2, 0.01], [1, 1 / 6]])
    calls.clear()
    assert bpf.fit(runs, **swapped, delta=0.2).prior.terms == ("u_xx",)


def test_a_random_forward_model_gives_the_same_on_any_number_of_workers(runs):
    def forward(coefficients, start, times, rng):
        if coefficients["u_xx"] <= 0:
            return None
        u = solve(coefficients, start, times)
        start[:] = 0  # which must harm no other draw
        return u + rng.normal(0, 0.02, u.shape)

    lock = threading.Lock()

    def unsendable(*arguments):
        with lock:
            return forward(*arguments)

    settings = SMALL | {"terms": "u_xx", "epsilon": 1.8, "samples": 60}
    first, *others = (
        bpf.fit(runs, **settings | {"jobs": jobs, "forward": model})
        for jobs, model in ((1, forward), (2, forward), (2, unsendable))
    )
    assert first.settings["draws"] > 100  # more than one batch
    assert first.settings["draws"] > bpf.fit(runs, **settings).settings["draws"]
    for other in others:
        np.testing.assert_array_equal(first.coefficients, other.coefficients)


def test_abc_on_py_pde_accepts_what_the_stepper_accepts(runs):
    ours, theirs = (
        algorithm2(*split(runs), ["u_xx"], epsilon=2.5, budget=40, forward=forward).draws
        for forward in (None, bpf.py_pde_forward())
    )
    assert 0 < ours.weights.size < 40
    np.testing.assert_array_equal(ours.coefficients, theirs.coefficients)
    np.testing.assert_allclose(ours.accepted_distances, theirs.accepted_distances, rtol=1e-3)


@pytest.fixture(scope="module")
def stretching():
    """A tissue that contracts towards x = 0, seen far from there, and solved exactly."""
    x, t = 300 + np.arange(80.0), np.linspace(0, 1.5, 40)[:, None]
    u = np.exp(0.04 * t) * np.exp(-(((x * np.exp(0.04 * t) - 355) / 8) ** 2))
    noise = np.random.default_rng(0).normal(0, 0.03, (4, *u.shape))
    noise[:, 0] = 0
    return bpf.Ensemble(u + noise, t.ravel(), x)


def test_a_term_in_x_sees_the_datas_own_positions(stretching):
    def estimate(*_):
        return np.array([[0.02], [0.05]])

    plain = algorithm2(*split(stretching), ["(x u)_x"], estimate=estimate, size=20).draws
    assert plain.coefficients.mean() == pytest.approx(0.04, rel=0.05)
    found = bpf.fit(stretching, **SMALL, library="(x u)_x", learner=lambda *_: [0.035])
    assert found.table()["mean"]["(x u)_x"] == pytest.approx(0.04, rel=0.05)
    assert not any("do not fit" in warning for warning in found.warnings)


def test_py_pde_is_told_the_positions_or_refuses_a_term_in_x(stretching):
    start, t = stretching.u[0, 0], stretching.t[:5]
    u = bpf.py_pde_forward(first_x=300)({"(x u)_x": 0.04}, start, t, None)
    np.testing.assert_allclose(u, stretching.u[0, :5], atol=0.2)
    with pytest.raises(bpf.InputError, match="first_x"):
        bpf.py_pde_forward()({"(x u)_x": 0.04}, start, t, None)


@pytest.mark.parametrize("budget", [1000, 25])
def test_the_history_holds_the_posterior_even_if_the_budget_ends(runs, tmp_path, budget):
    path = tmp_path / "new/run.db"
    for seed in (1, 0):  # the second replaces the first
        found = bpf.fit(
            runs, **SMALL, terms="u_xx", epsilon=1.5, budget=budget, history=path, seed=seed
        )
    history = pyabc.History(f"sqlite:///{path}", create=False)
    particles, weights = history.get_distribution()
    assert (len(particles) == 20) == (budget == 1000)
    np.testing.assert_allclose(particles["u_xx"], found.samples["u_xx"])
    np.testing.assert_allclose(weights, found.weights)
    assert history.total_nr_simulations == found.settings["draws"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"match_times": [20, 33]}, "33 is not. The nearest is 32"),
        ({"match_times": [0]}, "after the first"),
        ({"match_times": []}, "one or more"),
        ({"delta": 2}, "delta must be a number from 0 to 1"),
        ({"distance": "summ"}, "Did you mean 'sum'"),
        ({"distance": lambda a, b: a - b}, "distance must return one number"),
        ({"learner": "lasso"}, "learner must be a function"),
        ({"learner": lambda theta, u_t: [1]}, "each of the 9 terms"),
        ({"learner": np.dot, "ridge": 1}, "which learner replaces"),
        ({"forward": lambda xi, start, times, rng: start}, r"returned shape \(80,\)"),
        ({"history": __file__}, "not a pyabc History"),
        ({"method": "weak", "delta": 0.1}, "setting of the method 'paper'"),
    ],
)
def test_a_bad_part_is_named(runs, settings, message):
    with pytest.raises(bpf.InputError, match=message):
        bpf.fit(runs, **SMALL | {"epsilon": 5} | settings)


def test_a_misfit_brings_a_warning_and_a_sound_fit_does_not(runs):
    def misfits(data):
        found = bpf.fit(data, **SMALL, terms="u_xx")
        return [text for text in found.warnings if "do not fit" in text]

    assert misfits(noisy({"u_xx": 0.25, "(u^2)_xx": -0.3, "(u^3)_xx": 0.15}))
    assert not misfits(noisy({"u_xx": 0.25})) and not misfits(runs)


def test_a_fit_that_misses_the_data_does_not_contradict_a_stated_prior():
    data = noisy({"u_xx": 0.25})
    biased = SMALL | {"library": "u_xx", "learner": lambda *_: [0.03]}
    found = bpf.fit(data, **biased, priors={"u_xx": (0.2, 0.3)})
    assert not [text for text in found.warnings if "disagree" in text or "do not fit" in text]


def test_by_default_solutions_are_compared_over_the_whole_experiment():
    data = bpf.simulate("III", replicates=10, average=5, seed=0)
    found = bpf.fit(data, **SMALL)
    assert found.settings["match_times"] == [200, 400, 598, 798, 998]
    cells = found.predict([998]).mean.sum()
    assert cells == pytest.approx(data.u[:, -1].sum(axis=1).mean(), rel=0.1)


@pytest.mark.parametrize("value", [-999, 9999])
@pytest.mark.parametrize("replicate", [0, 2])
def test_a_placeholder_is_set_aside_by_fit_and_refused_by_algorithm2(runs, value, replicate):
    spoilt = bpf.Ensemble(runs.u.copy(), runs.t, runs.x)
    spoilt.u[replicate, 40, 35] = value
    found, clean = (bpf.screen(data, method="paper", jobs=1) for data in (spoilt, runs))
    assert f"{value} in well" in found.warnings[0] and not clean.warnings
    np.testing.assert_allclose(found.estimates, clean.estimates, rtol=0.01)
    assert f"{value} in well" in bpf.fit(spoilt, **SMALL, epsilon=5).warnings[0]
    for halves in ((spoilt, runs), (runs, spoilt)):
        with pytest.raises(bpf.InputError, match=f"u is {value} at t = 80, x = 36"):
            algorithm2(*halves)


def test_the_reference_placeholder_is_fitted_as_if_it_were_not_there(shared):
    spoilt = bpf.read(shared / "defaults/paper_placeholder.npz")
    missing = bpf.Ensemble(np.where(spoilt.u == -999, np.nan, spoilt.u), spoilt.t, spoilt.x)
    found, expected = (bpf.fit(data, **SMALL) for data in (spoilt, missing))
    np.testing.assert_array_equal(found.coefficients, expected.coefficients)
    assert "u_xx" in found.best and "-999" in found.warnings[0]


def test_the_manuals_five_lines_give_figure_9():
    manual = (Path(__file__).parents[1] / "book/paper_method.md").read_text()
    code = re.search(r"(?s)## Figure 9.*?```python\n(.*?)```", manual)[1]
    names = {}
    exec(code.replace("replicates=500", "replicates=100"), names)
    names["plt"].close()
    table = names["result"].posterior.table()
    assert table.inclusion["u_xx"] == 1 and table.inclusion["u u_xx"] < 0.05
    assert 0.2 < table.low["u_xx"] < 0.25 < table.high["u_xx"] < 0.35


def test_py_pde_refuses_data_of_another_spacing(runs):
    stretched = bpf.Ensemble(runs.u, runs.t, 50 * runs.x)
    with pytest.raises(bpf.InputError, match=r"need py_pde_forward\(dx=50"):
        algorithm2(*split(stretched), forward=bpf.py_pde_forward())


def test_a_result_predicts_from_the_datas_own_start():
    data = noisy({"u_xx": 0.25})
    later = bpf.Ensemble(data.u, data.t + 30, data.x)
    band = algorithm2(*split(later), ["u_xx"], size=20).predict([130, 430])
    exact = solve({"u_xx": 0.25}, data.u[:, 0].mean(axis=0), [0, 100, 400])[1:]
    np.testing.assert_allclose(band.mean, exact, atol=0.01)


def test_a_prediction_may_grow_far_beyond_the_data():
    data = noisy({"u": 0.002})
    band = algorithm2(*split(data), ["u"], size=20).predict([2000])
    assert band.failed == 0 and band.mean.max() == pytest.approx(0.8 * np.exp(4), rel=0.25)


def test_screens_on_threads_leave_the_warnings_as_they_were(runs):
    bpf.screen(runs, method="paper", jobs=1)  # libraries add filters of their own as they load
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: bpf.screen(runs, method="paper", jobs=1), range(8)))
    assert warnings.filters == before


def test_a_fit_leaves_the_process_alone_and_never_runs_git(runs, tmp_path):
    runs.save(tmp_path / "runs.npz")
    program = """
import gc, os, sys
threshold = gc.get_threshold()
import bayes_pde_find as bpf, bayes_pde_find.companion
bpf.fit("runs.npz", method="paper", epsilon=5, samples=10, jobs=1)
assert "OMP_NUM_THREADS" not in os.environ and gc.get_threshold() == threshold
assert "git" not in sys.modules
"""
    environment = {k: v for k, v in os.environ.items() if k != "OMP_NUM_THREADS"}
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, env=environment, check=True)


def test_a_stated_prior_is_obeyed_and_one_that_the_data_contradict_brings_a_warning(runs):
    def fitted(**priors):
        found = bpf.fit(runs, **SMALL, terms="u,u_xx", priors=priors)
        return found.samples, [text for text in found.warnings if "disagree" in text]

    samples, complaints = fitted(u=1e-5, u_xx=(0.1, 0.26))
    assert (samples["u"] == 1e-5).all() and samples["u_xx"].between(0.2, 0.26).all()
    assert not complaints
    assert "prior for u_xx" in fitted(u_xx=(1, 2))[1][0]
    with pytest.raises(bpf.InputError, match="Give those in priors"):
        bpf.fit(runs, terms={"u": 0.03})


def test_the_chapters_plain_loop_is_algorithm2(tmp_path, monkeypatch):
    from chapters import run

    book = os.environ.get("BAYES_PDE_FIND_BOOK")  # a built book has the cache
    monkeypatch.setenv("BAYES_PDE_FIND_BUILD", book or str(tmp_path))
    chapter = run(Path(__file__).parents[1] / "notebooks/prior_and_abc.py")
    mean, tried = chapter["observed"], chapter["tried"]
    found = algorithm2(
        chapter["exploration"],
        bpf.Ensemble(mean, 2 * np.arange(len(mean)), np.arange(mean.shape[1])),
        estimate=None,
        delta=chapter["delta"],
        match_times=chapter["times"],
        distance="mean",
        epsilon=chapter["epsilon"],
    )
    assert found.prior.terms == chapter["prior"].terms
    np.testing.assert_array_equal(found.prior.beta, chapter["prior"].beta)
    distances = [chapter["distance"](xi) for xi in found.draws.coefficients]
    np.testing.assert_allclose(distances, found.draws.accepted_distances)
    # The two draw other random numbers, so they agree within three or four standard errors.
    assert 300 / found.draws.distances.size == pytest.approx(tried.accepted.mean(), abs=0.04)
    diffusivity = found.draws.coefficients[:, found.prior.terms.index("u_xx")]
    assert diffusivity.mean() == pytest.approx(tried["u_xx"][tried.accepted].mean(), abs=0.01)
