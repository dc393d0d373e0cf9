"""What a user would write without this package, timed beside it on one core."""

import time
import timeit

import emcee
import numpy as np
import pde
from scipy.integrate import solve_ivp

import bayes_pde_find as bpf
from bayes_pde_find.abm import CASES
from bayes_pde_find.solve import Solver

WALKERS, STEPS = 16, 1500
REACH = 30  # the factor that the priors span each way, which spares emcee very stiff solves


def _milliseconds(function, calls=100):
    function()
    return 1e3 * np.median(timeit.repeat(function, number=calls, repeat=5)) / calls


def one_solve():
    """Case I for 250 steps. py-pde compiles once, since its coefficient is a constant field."""
    initial, grid, duration = CASES["I"].initial, pde.UnitGrid([200]), 250
    equation = pde.PDE({"u": "c * laplace(u)", "c": "0"})
    start = pde.FieldCollection([pde.ScalarField(grid, initial), pde.ScalarField(grid, 0.25)])
    # The step is the longest that our stepper takes for this equation.
    stepper = pde.RungeKuttaSolver(equation, backend="numba").make_stepper(start, dt=2.5)

    def theirs():
        state = start.copy()
        stepper(state, 0, duration)
        return state[0].data

    solver = Solver(("u_xx",), initial, [0, duration])
    np.testing.assert_allclose(theirs(), solver([0.25])[-1], atol=1e-3)
    slow, fast = _milliseconds(theirs), _milliseconds(lambda: solver([0.25]))
    print(f"| One solve: py-pde compiled once, and ours | {slow:.3g} ms | {fast:.3g} ms |")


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
