"""py-pde, compiled once, against exact solutions and the stepper."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from bayes_pde_find import py_pde_forward
from bayes_pde_find.solve import compiled, solve
from bayes_pde_find.terms import PAPER_LIBRARY

X = np.arange(80.0)
BUMP = np.exp(-((X - 40) ** 2) / 50)
WAVY = 0.5 + 0.3 * np.sin(np.arange(8) / 2)  # fewer cells than terms
TERMS = (*PAPER_LIBRARY, "(u^2)_x", "(u^3)_xx", "u_xxx", "u u_xxx", "u_xxxx")


def test_one_compilation_serves_any_coefficients_and_units():
    forward = py_pde_forward()
    forward({"u": 1}, BUMP, [0, 1], None)
    compilations = compiled._compiled.cache_info().misses
    for diffusivity in (0.01, 0.25, 30, 3000):  # a step of 1 would be stable only below 0.7
        for height, dx in ((1, 1), (1e-6, 50)):
            time = 10 * dx**2 / diffusivity
            terms = {"u_xx": diffusivity, "u": 1 / time}
            u = py_pde_forward(dx)(terms, height * BUMP, [5, 5, 5 + time], None)
            exact = np.e * np.sqrt(50 / 90) * np.exp(-((X - 40) ** 2) / 90)
            np.testing.assert_allclose(u / height, [BUMP, BUMP, exact], atol=5e-3)
    assert compiled._compiled.cache_info().misses == compilations

    for terms in ({"u_xx": -0.2}, {"u^2": 5}, {"u": np.nan}, {"u_xx": 1e9}):
        assert forward(terms, BUMP, [0, 50, 100], None) is None

    # A solve owes nothing to those before it, or to those beside it.
    def solved(diffusivity):
        return forward({"u_xx": diffusivity, "u u_x": 0.1}, BUMP, [0, 20, 100], None)

    values = np.linspace(0.1, 5, 40)
    with ThreadPoolExecutor(4) as pool:
        backwards = list(pool.map(solved, values[::-1]))
    np.testing.assert_array_equal(backwards[::-1], list(map(solved, values)))


@pytest.mark.parametrize("boundary", ["periodic", "zero-flux,fixed", "zero-gradient,zero-flux"])
def test_every_term_agrees_with_the_stepper(boundary):
    for name in TERMS:
        terms = dict.fromkeys(TERMS, 0) | {"u_xx": 0.2} | {name: -0.05 if name == "u_xxxx" else 0.1}
        theirs = py_pde_forward(0.8, boundary)(terms, WAVY, [0, 1], None)
        ours = solve(terms, WAVY, [0, 1], 0.8, boundary)
        np.testing.assert_allclose(theirs, ours, atol=5e-5, err_msg=name)
