import numpy as np
import pde
import pytest

from bayes_pde_find import InferenceError
from bayes_pde_find.assay.well_solver import WellSolver
from bayes_pde_find.equation import BOUNDARIES, Form
from bayes_pde_find.solve import Solver, solve
from bayes_pde_find.solve.reference import solve_with_py_pde
from bayes_pde_find.terms import FLUX_LIBRARY, Term, product_library

X = (np.arange(200) + 0.5) / 2
BUMP = 0.8 * np.exp(-((X - 50) ** 2) / 50)


def test_drift_diffusion_and_growth_match_the_analytic_gaussian():
    u = solve({"u": 0.01, "u_x": -0.2, "u_xx": 0.5}, BUMP, [0, 40], dx=0.5)[-1]
    width = 25 + 2 * 0.5 * 40
    exact = 0.8 * np.exp(0.4) * np.sqrt(25 / width) * np.exp(-((X - 58) ** 2) / (2 * width))
    np.testing.assert_allclose(u, exact, atol=1e-3)


def test_logistic_growth_needs_no_diffusion_to_set_its_step():
    u = solve({"u": 1.0, "u^2": -1.0}, np.full(5, 0.01), [0, 3, 10])
    np.testing.assert_allclose(u[:, 2], 1 / (1 + 99 * np.exp(-np.array([0, 3, 10]))), rtol=1e-4)


@pytest.mark.parametrize("boundary", ["zero-gradient", "periodic"])
def test_matches_py_pde_itself(boundary):
    ours = {"1": 1e-3, "u^2": -0.02, "u u_x": 0.2, "(u^2)_x": -0.05, "u_xx": 0.3}
    ours |= {"u^2 u_xx": 0.1, "(u^3)_xx": 0.2}
    text = "1e-3 - 0.02*u**2 + 0.2*u*d_dx(u) - 0.05*d_dx(u**2) + (0.3 + 0.1*u**2)*laplace(u)"
    grid = pde.CartesianGrid([(0, 100)], 200, periodic=boundary == "periodic")
    initial = np.roll(BUMP, 90)
    expected = pde.PDE({"u": text + " + 0.2*laplace(u**3)"}).solve(
        pde.ScalarField(grid, initial),
        10,
        0.05,
        solver="runge-kutta",
        tracker=None,
        backend="numpy",
    )
    np.testing.assert_allclose(
        solve(ours, initial, [0, 10], 0.5, boundary)[-1], expected.data, atol=1e-4
    )


def test_higher_derivatives_damp_and_carry_a_wave():
    k = 2 * np.pi / 25
    u = solve({"u_xxx": 2.0, "u_xxxx": -3.0}, np.sin(k * X), [0, 10], 0.5, "periodic")[-1]
    np.testing.assert_allclose(u, np.exp(-30 * k**4) * np.sin(k * X - 20 * k**3), atol=3e-3)


def test_a_stencil_may_reach_any_distance_around_a_loop():
    k, x = 2 * np.pi / 12, np.arange(12.0)
    u = solve({"u_" + "x" * 10: 0.01}, np.sin(k * x), [0, 1], 1, "periodic")[-1]
    rate = 0.01 * (2 * np.cos(k) - 2) ** 5
    np.testing.assert_allclose(u, np.exp(rate) * np.sin(k * x), atol=1e-9)


def test_closed_ends_keep_the_mass_that_drifts_against_them():
    u = solve({"u_x": -0.5, "(u^2)_x": 0.5, "u_xx": 1.0}, BUMP, [0, 400], 0.5)
    assert u[-1, -1] > 0.5
    assert u[-1].sum() == pytest.approx(BUMP.sum(), rel=1e-12)


def test_fixed_ends_relax_to_a_line():
    u = solve({"u_xx": 1.0}, [1, 0, 0, 0, 0], [0, 100], boundary="fixed")
    np.testing.assert_allclose(u[-1], np.linspace(1, 0, 5), atol=1e-8)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("xi", [(-0.3, 0), (0.1, 5), (np.nan, 0), (1e300, 0), (0, 1e300)])
def test_a_blow_up_is_a_quiet_none(xi):
    assert Solver(["u_xx", "u^2"], BUMP, [0, 250], max_steps=5000)(xi) is None


def test_solve_names_the_equation_that_blows_up():
    with pytest.raises(InferenceError, match="u_t = -1 u_xx blows up"):
        solve({"u_xx": -1}, BUMP, [0, 100])


def test_term_names_round_trip():
    assert product_library(1, 1) == ("1", "u", "u_x", "u u_x")
    for name in (*product_library(3, 4), *FLUX_LIBRARY):
        assert Term.parse(name).name == name


WAVY = 0.5 + 0.3 * np.sin(np.arange(24) / 3)
EVERY_TERM = sorted({*product_library(2, 4), *(Term(p, d).name for p in (2, 4) for d in range(5))})


@pytest.mark.parametrize("boundary", [*BOUNDARIES, "zero-flux,fixed"])
def test_the_stepper_agrees_with_py_pde_for_every_term(boundary):
    for name in EVERY_TERM:
        terms = {"u_xx": 0.2} | {name: -0.05 if Term.parse(name).order == 4 else 0.1}
        ours, theirs = (
            f(terms, WAVY, [0, 0, 1], 0.8, boundary) for f in (solve, solve_with_py_pde)
        )
        np.testing.assert_allclose(ours, theirs, atol=2e-5, err_msg=name)


@pytest.mark.parametrize("boundary", ["zero-flux", "zero-gradient", "fixed", "fixed,zero-flux"])
@pytest.mark.parametrize("left", [0.0, 2.0])
def test_the_stepper_agrees_with_py_pde_on_a_disc_and_a_ring(boundary, left):
    terms = {"u": 0.1, "(u^2)_x": 0.3, "u_xx": 0.4, "(u^3)_xx": 0.1, "u_xxx": 0.05, "u_xxxx": -0.05}
    solver = Solver([*terms], WAVY, [0, 2], 0.8, boundary, geometry="radial", left=left)
    ours = solver([*terms.values()])
    theirs = solve_with_py_pde(terms, WAVY, [0, 2], 0.8, boundary, "radial", left)
    np.testing.assert_allclose(ours, theirs, atol=2e-5)


@pytest.mark.parametrize("refinement", [None, 3])
def test_a_colony_spreads_as_the_two_dimensional_gaussian(refinement):
    form, start = Form(("u", "u_xx"), "radial"), np.exp(-(X**2) / 50)
    u = WellSolver(form, X, start, [0, 30], refinement=refinement, ceiling=10)(np.array([0.02, 3]))
    exact = np.exp(0.6) * 50 / 410 * np.exp(-(X**2) / 410)
    np.testing.assert_allclose(u[-1], exact, atol=4e-4)


def test_chebyshev_steps_follow_a_porous_front_for_a_fraction_of_the_work():
    terms, start, times = {"u": 0.05, "u^2": -0.05, "(u^2)_xx": 5.0}, 0.5 * (X < 30), [0, 12, 48]
    xi = np.array([*terms.values()])
    assert Solver([*terms], start, times, 0.5, max_steps=500)(xi) is None
    paced = WellSolver(Form((*terms,)), X, start, times, refinement=1, ceiling=10, max_work=2000)
    difference = paced(xi) - solve(terms, start, times, 0.5)
    assert np.sqrt(np.mean(difference**2)) < 1e-3


def test_py_pde_names_the_equation_that_blows_up():
    with pytest.raises(InferenceError, match="blows up"):
        solve_with_py_pde({"u^2": 5}, WAVY, [0, 10])
