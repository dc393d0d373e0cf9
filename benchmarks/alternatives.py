"""What a user would write without this package, timed beside it on one core."""

import time
import timeit
from functools import partial

import emcee
import numpy as np
from scipy.integrate import solve_ivp

import bayes_pde_find as bpf
from bayes_pde_find.abm import CASES
from bayes_pde_find.solve import Solver
from bayes_pde_find.terms import PAPER_LIBRARY

WALKERS, STEPS = 16, 1500
REACH = 30  # the factor that the priors span each way, which spares emcee very stiff solves


def _milliseconds(function, calls=100):
    function()
    return 1e3 * np.median(timeit.repeat(function, number=calls, repeat=5)) / calls


def one_solve():
    """The paper's start, to its five times, by py-pde's compiled solver and by the stepper."""
    initial, times = CASES["I"].initial, np.arange(0.0, 251, 50)
    forward, solver = bpf.py_pde_forward(), Solver(PAPER_LIBRARY, initial, times)
    start = time.perf_counter()
    forward({"u_xx": 0.25}, initial, times, None)
    print(f"| Compiling the paper's library in py-pde | {time.perf_counter() - start:.3g} s | |")

    every_term = (1e-6, 0.001, -0.001, -0.0375, 0.075, 0.01, 0.25, 0.02, 0.02)
    equations = {f"Case {name}": model.mean_field(flux=False) for name, model in CASES.items()}
    equations["all nine terms"] = dict(zip(PAPER_LIBRARY, every_term, strict=True))
    for name, equation in equations.items():
        theirs = partial(forward, equation, initial, times, None)
        ours = partial(solver, [equation.get(term, 0) for term in PAPER_LIBRARY])
        np.testing.assert_allclose(theirs(), ours(), atol=1e-3)
        slow, fast = _milliseconds(theirs), _milliseconds(ours)
        print(f"| One solve of {name}: py-pde, and ours | {slow:.3g} ms | {fast:.3g} ms |")


def _log_posterior(logs, data, centre):
    """Fisher-KPP for the wells' mean, with independent noise and priors that are flat in logs."""
    if np.abs(logs - centre).max() > np.log(REACH):
        return -np.inf
    diffusivity, rate, capacity, noise = np.exp(logs)
    mean = data.u.mean(axis=0)

    def slope(_, u):
        spread = np.diff(np.concatenate([u[:1], u, u[-1:]]), 2) / data.dx**2
        return diffusivity * spread + rate * u * (1 - u / capacity)

    u = solve_ivp(slope, data.t[[0, -1]], mean[0], t_eval=data.t, atol=1e-6 * capacity).y.T
    return -np.sum((u - mean)[1:] ** 2) / (2 * noise**2) - mean[1:].size * np.log(noise)


def one_posterior(data):
    """emcee is given our answer to start from, which spares it most of its burn-in."""
    options = {"terms": "u,u^2,u_xx", "lag": "none", "jobs": 1}
    bpf.fit(data, samples=10, **options)
    start = time.perf_counter()
    result = bpf.fit(data, **options)
    fast = 1e3 * (time.perf_counter() - start) / result.settings["effective_samples"]

    mean, noise = result.table()["mean"], result.summary()["experiments"][0]["rmse"]
    centre = np.log([mean["u_xx"], mean["u"], -mean["u"] / mean["u^2"], noise])
    walkers = centre + 0.02 * np.random.default_rng(0).standard_normal((WALKERS, centre.size))
    sampler = emcee.EnsembleSampler(WALKERS, centre.size, _log_posterior, args=[data, centre])
    start = time.perf_counter()
    sampler.run_mcmc(emcee.State(walkers, random_state=np.random.RandomState(0).get_state()), STEPS)
    effective = WALKERS * STEPS / sampler.get_autocorr_time(tol=0).max()
    slow = 1e3 * (time.perf_counter() - start) / effective
    print(
        f"| One effective sample: solve_ivp with emcee, and ours | {slow:.3g} ms | {fast:.3g} ms |"
    )
