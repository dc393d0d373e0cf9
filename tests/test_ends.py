"""Ends that material crosses, and properties that every solve must have."""

import numpy as np
import pytest
from scipy.special import erf, erfc

from bayes_pde_find import InputError
from bayes_pde_find.assay.well_solver import HeldEnds, WellSolver
from bayes_pde_find.equation import Form
from bayes_pde_find.solve import solve
from bayes_pde_find.terms import Term

X = np.arange(40) + 0.5
WAVY = 0.5 + 0.3 * np.sin(X / 4)
FLUXES = ("u_x", "(u^2)_x", "(u^3)_x", "u_xx", "(u^2)_xx", "u_xxx", "u_xxxx")


def profiles(terms, start, times, boundary, geometry="planar", x=X, refinement=3, lag=0, ends=None):
    form = Form(tuple(terms), geometry, boundary)
    solver = WellSolver(form, x, start, times, refinement=refinement, ceiling=1e3, ends=ends)
    return solver(np.array([*terms.values()]), lag)


def random_fluxes(seed):
    rng = np.random.default_rng(seed)
    terms = dict(zip(FLUXES, rng.uniform(-0.2, 0.2, len(FLUXES)), strict=True))
    return terms | {"u_xx": 1.0, "(u^2)_xx": rng.random(), "u_xxxx": -0.1 * rng.random()}


def test_a_boundary_is_one_kind_or_two():
    assert Form(("u",), boundary="observed, open").ends == ("observed", "open")
    assert Form(("u",), boundary="open,open") == Form(("u",), boundary="open")
    for wrong in ("open,periodic", "open,open,open", "open,", "ajar"):
        with pytest.raises(InputError):
            Form(("u",), boundary=wrong)
    with pytest.raises(InputError, match="unknown boundary 'open'"):
        solve({"u_xx": 1}, WAVY, [0, 1], boundary="open")


def test_open_ends_show_a_window_on_an_endless_line():
    def exact(t):
        width = np.sqrt(4 * 2.0 * (t + 2))
        return 1 - (erf((X - 12) / width) - erf((X - 28) / width)) / 2

    opened, closed = (profiles({"u_xx": 2.0}, exact(0), [0, 40], b) for b in ("open", "zero-flux"))
    np.testing.assert_allclose(opened[-1], exact(40), atol=5e-3)
    assert np.abs(closed[-1] - exact(40)).max() > 0.1


@pytest.mark.parametrize("inner", [0, 3, 30])
def test_a_colony_spreads_out_of_an_open_ring(inner):
    r = X + inner
    u = profiles({"u_xx": 2.0}, np.exp(-((r - inner - 20) ** 2) / 20), [0, 30], "open", "radial", r)
    wide = np.arange(150) + 0.5
    whole = np.exp(-((wide - inner - 20) ** 2) / 20)
    expected = profiles({"u_xx": 2.0}, whole, [0, 30], "zero-flux", "radial", wide)
    np.testing.assert_allclose(u[-1], expected[-1, inner : inner + 40], atol=1e-3)


@pytest.mark.parametrize("lag", [0.0, 3.3])
def test_an_observed_end_follows_its_values_between_the_times_asked_for(lag):
    def exact(t):  # the left end rises as the time since the lag
        z = (X[1:] - X[0] + np.linspace(-0.45, 0.45, 10)[:, None]) / np.sqrt(4 * 1.5 * t)
        ramp = (1 + 2 * z**2) * erfc(z) - 2 * z * np.exp(-(z**2)) / np.sqrt(np.pi)
        return t * ramp.mean(axis=0)  # over each cell

    # It rises for 10, and then stays: the difference of two ramps.
    times = lag + np.array([-5, 0, 4, 10, 30])
    ends = HeldEnds(times, np.array([[0, 0, np.nan, 10, 10], [7] * 5]).T)
    u = profiles(
        {"u_xx": 1.5}, 0 * X, [0, lag, lag + 6, lag + 20], "observed,zero-flux", lag=lag, ends=ends
    )
    np.testing.assert_allclose(u[:, 0], [0, 0, 6, 10], atol=1e-9)
    np.testing.assert_allclose(u[2:, 1:], [exact(6), exact(20) - exact(10)], atol=0.01)


def test_held_ends_bridge_their_gaps_and_keep_their_last_values():
    ends = HeldEnds(np.array([0.0, 1, 3]), np.array([[1, np.nan], [np.nan, 2], [4, 5]]))
    times = np.array([0, 0.5, 2, 9])
    np.testing.assert_allclose(ends.at(times), [[1, 2], [1.5, 2], [3, 3.5], [4, 5]])


@pytest.mark.parametrize("boundary", ["open", "observed,open", "fixed,observed"])
def test_the_adjoint_is_the_transposed_response_to_a_change(boundary):
    terms = {"u": 0.1, "u^2": -0.2, "(u^2)_x": 0.3, "(u^2)_xx": 0.5}
    form, xi, dt = Form(tuple(terms), boundary=boundary), np.array([*terms.values()]), 1e-6
    solver = WellSolver(form, X, WAVY, [0, dt], refinement=3, ceiling=10)
    start, change = solver.initial, solver.fine.spread(np.cos(X))

    def solved(step):
        solver.initial = start + step * change
        return solver.run(xi[None], np.zeros(1), solver.times)[0][0, -1]

    ahead, behind = solved(1e-3), solved(-1e-3)
    response = ((ahead - behind) / 2e-3 - change) / dt
    np.testing.assert_allclose(solver.adjoint(xi, start).T @ change, response, atol=2e-3)


@pytest.mark.parametrize(
    ("geometry", "x"), [("planar", X), ("radial", X), ("radial", X - 0.5), ("radial", X + 7)]
)
def test_any_flux_equation_conserves_mass_between_closed_ends(geometry, x):
    edges = np.append(x - 0.5, x[-1] + 0.5).clip(0)
    sizes = np.diff(edges**2 if geometry == "radial" else edges)
    for seed, refinement in enumerate((1, 3, 1, 3)):
        u = profiles(random_fluxes(seed), WAVY, [0, 20], "zero-flux", geometry, x, refinement)
        assert np.abs(u[1] - u[0]).max() > 0.05
        np.testing.assert_allclose(u @ sizes, WAVY @ sizes, rtol=1e-10)


@pytest.mark.parametrize(
    "ends", [("zero-flux", "open"), ("observed", "zero-gradient"), ("fixed", "observed")]
)
def test_mirroring_x_flips_only_the_drift(ends):
    terms = random_fluxes(7) | {"u": 0.05, "u^2": -0.1}
    mirrored = {name: value * (-1) ** Term.parse(name).order for name, value in terms.items()}
    t, values = np.array([0.0, 3, 10]), np.array([[0.5, 0.4], [0.9, 0.1], [0.2, 0.3]])
    u = profiles(terms, WAVY, t, ",".join(ends), ends=HeldEnds(t, values))
    v = profiles(mirrored, WAVY[::-1], t, ",".join(ends[::-1]), ends=HeldEnds(t, values[:, ::-1]))
    np.testing.assert_allclose(u, v[:, ::-1], atol=1e-10)
