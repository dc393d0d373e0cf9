"""Terms that are any expression in u, x and t."""

import pickle

import numpy as np
import pde
import pytest
import sympy

from bayes_pde_find import Ensemble, InputError, fit, screen
from bayes_pde_find.assay.library import flux_terms, term_names
from bayes_pde_find.assay.sampling.heredity import HeredityPrior, heredity
from bayes_pde_find.assay.well_solver import WellSolver
from bayes_pde_find.equation import Form
from bayes_pde_find.expression import FUNCTIONS
from bayes_pde_find.screening.pdefind import pde_find
from bayes_pde_find.solve import Solver, solve
from bayes_pde_find.solve.reference import LibraryPDE, solve_with_py_pde
from bayes_pde_find.terms import FLUX_LIBRARY, Term, equation

X = 0.8 * (np.arange(24) + 0.5)
WAVY = 0.5 + 0.3 * np.sin(X / 2.4)
FORMS = (
    *("u log(u)", "u/(1+u)", "(x u)_x", "(u exp(-t/10))_xx", "sin(x-3 t)", "(u^1.5)_xx"),
    *("(u cos(t))_xxx", "x u_x", "u_xx/(1+u)", "exp(-t) u_xx", "u (u^2)_x", "u^(1+t/4)"),
)


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("u * ln( u )", "u log(u)"),
        ("u / (1 + u)", "u/(1+u)"),
        ("(xu)_x", "(x u)_x"),
        ("(u*exp(-t/10))_xx", "(u exp(-t/10))_xx"),
        ("u*u", "u^2"),
        ("u**2u_xx", "u^2 u_xx"),
        ("u_x u", "u u_x"),
        ("(u³)_x", "(u^3)_x"),
        ("u^2*3", "u^2 3"),
        ("u*-t", "u*-t"),
        ("max(u - 1e-3, 0)", "max(u-1e-3,0)"),
    ],
)
def test_a_term_has_one_spelling_which_reads_back(typed, name):
    term = Term.parse(typed)
    assert term.name == name
    assert Term.parse(name) == term == pickle.loads(pickle.dumps(term))


@pytest.mark.parametrize(
    "text",
    [
        *("__import__('os').getcwd()", "u.real", "u[0]", "lambda: u", "print(u)", "'u'", "u; u"),
        *("", "u +", "(u", "u_t", "u_xy", "K u", "exp", "exp(u, x)", "u, x", "exp(*u)", "u//2"),
        *("2", "u/0 + 1/0", "9^9^9 u", "u_x^2", "(u u_x)_x", "u_x + u", "1/u_x", "u_x u_x"),
        *("(" * 99 + "u" + ")" * 98, "-" * 5000 + "u", "u\0", "u^2_x", "٣u"),
    ],
)
def test_anything_else_is_refused(text):
    with pytest.raises(InputError, match="unknown term"):
        Term.parse(text)


def test_lists_keep_their_brackets_and_products_are_no_fluxes():
    assert term_names("u_xx, max(u, 0.5),u*u", ["u^2"]) == ("u_xx", "max(u,0.5)", "u^2")
    assert flux_terms("t u_xx,u_xx,u log(u),u") == ("u", "u log(u)", "u_xx", "t u_xx")
    with pytest.raises(InputError, match=r"x u_x is a term of the method 'paper'"):
        flux_terms("x u_x")


def test_an_equation_brackets_a_sum():
    assert equation({"1-u": 2, "u log(u)": -3, "1": 1}) == "u_t = 2 (1-u) - 3 u log(u) + 1"
    assert equation({"(x u)_x": 2}, latex=True) == r"u_t = 2\,\left(u x\right)_{x}"


@pytest.mark.parametrize(
    ("name", "powers"),
    [
        ("u log(u)", (0, 0, -1)),
        ("u/(1+u)", (1, 0, -1)),
        ("u (1-u/2000)", (0, 0, -1)),
        ("(x u)_x", (0, 0, -1)),
        ("t (sqrt(u))_xx", (0.5, 2, -2)),
    ],
)
def test_the_unit_of_a_coefficient(name, powers):
    assert tuple(Term.parse(name).dimensions.values()) == powers


@pytest.mark.parametrize("function", FUNCTIONS)
def test_each_function_is_the_same_in_the_stepper_numpy_and_sympy(function):
    arguments = "u+x/40-t/9" + ",0.7" * (FUNCTIONS[function].nin - 1)
    term = Term.parse(f"{function}({arguments})")
    values = sympy.lambdify(sympy.symbols("u x t"), term.to_sympy()[1])(WAVY, X, 0)
    np.testing.assert_allclose(term.values(WAVY, X, 0), values)
    u = solve({term.name: 1}, WAVY, [0, 1e-7], 0.8)
    np.testing.assert_allclose((u[1] - u[0]) / 1e-7, values, rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("boundary", ["zero-flux", "periodic", "zero-gradient,fixed"])
def test_the_stepper_agrees_with_py_pde_for_every_form(boundary):
    for name in FORMS:
        terms = {"u_xx": 0.2, name: 0.05}
        ours, theirs = (
            f(terms, WAVY, [5, 6, 7], 0.8, boundary) for f in (solve, solve_with_py_pde)
        )
        np.testing.assert_allclose(ours, theirs, atol=2e-5, err_msg=name)


def test_the_forms_mean_what_they_would_in_py_pde_by_hand():
    ours = {"u log(u)": -0.1, "u/(1+u)": 0.05, "(x u)_x": 0.01, "(u exp(-t/10))_xx": 0.3}
    grid = pde.CartesianGrid([(0, 19.2)], 24, periodic=True)

    def rate(state, t):
        flux = pde.VectorField(grid, (X * state.data)[None])
        growth = -0.1 * state * np.log(state) + 0.05 * state / (1 + state)
        drift = 0.01 * flux.divergence("periodic", backend="scipy")
        return growth + drift + 0.3 * np.exp(-t / 10) * state.laplace("periodic", backend="scipy")

    state, dt = pde.ScalarField(grid, WAVY), 0.02
    for step in range(250):  # the midpoint rule
        state = state + dt * rate(state + dt / 2 * rate(state, step * dt), (step + 0.5) * dt)
    np.testing.assert_allclose(solve(ours, WAVY, [0, 5], 0.8, "periodic")[1], state.data, atol=2e-5)


def test_gompertz_growth_is_exact_and_leaves_empty_places_empty():
    start = np.array([0, 1e-6, 20, 900, 3000])
    u = solve({"u": 0.05 * np.log(2000), "u log(u)": -0.05}, start, [0, 48])[1]
    np.testing.assert_allclose(u, 2000 * (start / 2000) ** np.exp(-2.4), rtol=2e-3)


def test_a_fast_source_sets_its_own_step():
    u = solve({"cos(t)": 1.0}, np.ones(3), [0, 200])
    np.testing.assert_allclose(u[1], 1 + np.sin(200), atol=1e-4)


@pytest.mark.parametrize(("name", "clock"), [("u exp(-t/10)", "exp(-t/10)"), ("t u", "t")])
def test_long_steps_follow_a_changing_motility_from_when_it_begins(name, clock):
    x, t = 100 + np.arange(60.0), sympy.Symbol("t")
    spread = 50 + 4 * 0.5 * float(sympy.integrate(sympy.sympify(clock), (t, 3, 9)))
    form, start = Form((f"({name})_xx",), boundary="open"), np.exp(-((x - 130) ** 2) / 50)
    u = WellSolver(form, x, start, [0, 9], refinement=5, ceiling=10)(np.array([0.5]), lag=3)
    exact = np.sqrt(50 / spread) * np.exp(-((x - 130) ** 2) / spread)
    np.testing.assert_allclose(u[1], exact, atol=1e-3)


@pytest.mark.parametrize("geometry", ["planar", "radial"])
def test_x_is_the_position_in_the_data(geometry):
    terms, x = {"(x u)_x": -0.01, "u sqrt(x-6.3)": 0.02, "u_xx": 0.3}, X + 6
    solver = WellSolver(Form(tuple(terms), geometry), x, WAVY, [0, 2], refinement=None, ceiling=10)
    u = solver(np.array([*terms.values()]))
    theirs = solve_with_py_pde(terms, WAVY, [0, 2], 0.8, geometry=geometry, left=6)
    np.testing.assert_allclose(u, theirs, atol=2e-5)
    form = Form(tuple(terms), geometry, "open")  # the sheet goes on to where the root is undefined
    assert WellSolver(form, x, WAVY, [0, 2], refinement=3, ceiling=10)(np.ones(3) / 99) is not None


def test_a_learned_equation_solves_in_two_dimensions():
    terms = {"u log(u)": -0.1, "(x u)_x": -0.02, "(u exp(-t/10))_xx": 0.5}

    def ahead(grid, start, **form):
        field = pde.ScalarField(grid, start)
        return LibraryPDE(terms, **form).solve(field, 2, solver="scipy", tracker=None).data

    strip = pde.CartesianGrid([(0, 19.2), (0, 3.2)], [24, 4], periodic=[False, True])
    u = ahead(strip, np.tile(WAVY, (4, 1)).T, boundary="fixed,zero-flux")
    np.testing.assert_allclose(u[:, 2], solve(terms, WAVY, [0, 2], 0.8, "fixed,zero-flux")[1], 2e-3)

    square, r = pde.CartesianGrid([(-12, 12)] * 2, 59), np.linspace(0, 12, 30, endpoint=False) + 0.2
    radii = np.linalg.norm(square.cell_coords, axis=-1)
    u = ahead(square, 0.1 + np.exp(-(radii**2) / 9), geometry="radial")
    solver = Solver([*terms], 0.1 + np.exp(-(r**2) / 9), [0, 2], dx=0.4, geometry="radial")
    ring = solver([*terms.values()])[1]
    np.testing.assert_allclose(u[radii < 7], np.interp(radii[radii < 7], r, ring), atol=6e-3)


def test_py_pde_waits_out_a_lag():
    start = pde.ScalarField(pde.UnitGrid([3]), 1.0)
    end = LibraryPDE({"u": 0.1}, lag=10).solve(start, 24, tracker=None)
    np.testing.assert_allclose(end.data, np.exp(1.4), rtol=0.01)


def test_below_zero_a_function_that_stops_there_is_reflected():
    u = np.array([-0.5, 0, 0.5])
    np.testing.assert_allclose(Term.parse("u log(u)").values(u), np.log(0.5) * u)
    np.testing.assert_allclose(Term.parse("u/(1+u)").values(u), u / 1.5)
    np.testing.assert_allclose(Term.parse("1/(1+u)").values(u), [2 - 1 / 1.5, 1, 1 / 1.5])
    np.testing.assert_allclose(Term.parse("u^2/(1+u^2)").values(u), u**2 / 1.25)


@pytest.mark.parametrize(
    ("name", "low"),
    [("log(u)", 0), ("1/u", -0.01), ("u/(0.71-u)", 0), ("u/(x-3)", 0), ("u/t", 0), ("sqrt(u)", -1)],
)
def test_a_term_that_is_undefined_on_the_data_is_refused(name, low):
    with pytest.raises(InputError, match="is undefined"):
        Term.parse(name).check(np.linspace(low, 1, 9), X, np.array([4.0, 5]))


def test_a_fit_of_few_frames_refuses_such_a_term_too(assay):
    with pytest.raises(InputError, match="the term u/t is undefined"):
        fit(assay, library="u, u/t, u_xx")


def film(terms, noise, frames=60):
    x, t = 300 + 10 * np.arange(100.0), np.linspace(5, 53, frames)
    start = 60 + 700 / (1 + np.exp((200 - np.abs(x - 800)) / 40))
    u = solve_with_py_pde(terms, start, t, 10, left=295)
    return Ensemble(u + np.random.default_rng(0).normal(0, noise, (4, *u.shape)), t, x)


def test_the_weak_screen_finds_terms_in_u_x_and_t():
    truth = {"u": 0.05 * np.log(2000), "u log(u)": -0.05, "(u exp(-t/20))_xx": 900}
    found = screen(film(truth, 10), library=[*FLUX_LIBRARY, *truth, "(x u)_x"])
    assert found.rivals(1)[0]["coefficients"] == pytest.approx(truth, rel=0.06)


@pytest.mark.parametrize("ridge", [None, 0.0])
def test_pde_find_takes_expressions_in_the_datas_units(ridge):
    truth = {"u/(500+u)": 20, "(x u)_x": -2e-3, "exp(-t/20) u_xx": 300}
    found = pde_find(film(truth, 0), [*truth], [*truth], ridge)
    np.testing.assert_allclose(found[0], [*truth.values()], rtol=0.1)


def test_the_prior_adds_up_and_puts_exchange_level_with_logistic_growth():
    names = ("1", "u", "u^2", "u log(u)", "u_xx")
    inclusion, parents = map(np.array, heredity([*map(Term.parse, names)], []))
    prior = HeredityPrior(names, inclusion, np.ones(5), parents)
    sets = np.array(prior.supports())
    chances = np.exp(prior.log_odds(sets))
    assert chances.sum() == pytest.approx(1)
    exchange, logistic = np.exp(prior.log_odds(np.array([[1, 1, 0, 0, 1], [0, 1, 1, 0, 1]], bool)))
    assert 0.25 < exchange / logistic < 1
