"""The weak-form screen, on data whose equation is known."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import bayes_pde_find as bpf
from bayes_pde_find._util.parallel import Workers
from bayes_pde_find.abm import CASES
from bayes_pde_find.assay.sampling import mixture
from bayes_pde_find.assay.sampling.sets import linear_posterior
from bayes_pde_find.assay.weak_form import noise
from bayes_pde_find.assay.weak_form.system import weak_form
from bayes_pde_find.terms import Term

CAPACITY, WIDTH, POSITIONS, FINER = 1.7e-3, 1900, 76, 3
FISHER = {"u": 0.05, "u^2": -0.05 / CAPACITY, "u_xx": 700}
ALLEE = {"u": -0.03, "u^2": 0.18 / CAPACITY, "u^3": -0.15 / CAPACITY**2, "u_xx": 700}
T, X = np.linspace(0, 48, 25), (np.arange(POSITIONS) + 0.5) * WIDTH / POSITIONS


def library(top):
    """1, and the powers up to `top` under no more than `top` derivatives."""
    return ("1", *(Term(p, order).name for order in range(top + 1) for p in range(1, top + 1)))


def well(truth=FISHER, t=T, height=0.4, gap=300, radial=False):
    """A scratch, or a colony, solved by finite volumes with none of the package's code."""
    faces = np.linspace(0, WIDTH, FINER * POSITIONS + 1)
    x, dx = (faces[1:] + faces[:-1]) / 2, faces[1]
    area, volume = (faces, x) if radial else (1, 1)
    inside = 500 - x if radial else np.abs(x - WIDTH / 2) - gap

    def rate(_, u):
        growth = truth["u"] * u + truth["u^2"] * u**2 + truth.get("u^3", 0) * u**3
        return growth + truth["u_xx"] * np.diff(area * np.pad(np.diff(u), 1)) / volume / dx**2

    start = CAPACITY * height * (1 + np.tanh(inside / 30)) / 2
    accuracy = {"rtol": 1e-6, "atol": 1e-10, "lband": 1, "uband": 1}
    u = solve_ivp(rate, (0, t[-1]), start, "LSODA", dense_output=True, **accuracy).sol(t)
    return u.T.reshape(len(t), POSITIONS, FINER).mean(axis=2)


def noisy(*wells, t=T, seed=0):
    errors = np.random.default_rng(seed).normal(0, 0.03 * CAPACITY, np.shape(wells))
    return bpf.Ensemble(wells + errors, t, X)


def screen(*data, jobs=1, **options):
    return bpf.screen(list(data), jobs=jobs, **options)


def assert_finds(result, truth, within):
    assert result.rivals(1)[0]["coefficients"] == pytest.approx(truth, rel=within)
    assert not result.warnings


@pytest.mark.parametrize("case", ["I", "II"])
def test_one_film_of_the_lattice_gives_no_false_term(case):
    result = screen(
        bpf.simulate(case, protocol="released", update="replacement", replicates=1, jobs=1)
    )
    truth, inclusion = CASES[case].mean_field(), result.table().inclusion
    assert inclusion.drop(list(truth)).max() < 0.9
    assert inclusion[list(truth)].min() > 0.5
    assert result.table()["mean"]["u_xx"] == pytest.approx(truth["u_xx"], rel=0.15)
    assert not result.warnings
    assert "single replicate" in result.notes[0]


def test_noise_that_few_rows_could_show_is_not_called_zero():
    """Four quiet rows among 200 do not prove that they have no noise of their own."""
    shapes = np.array([np.eye(200), np.diag(np.arange(200) < 4)], float)
    residuals = np.where(np.arange(200) < 4, 0.9, 1.0)[None]
    common, own = noise.fit_sizes(shapes, residuals)
    assert common == pytest.approx(1, rel=0.05)
    assert 0.3 < own < 1.5
    assert noise.fit_sizes(shapes, residuals.repeat(100, axis=0))[1] < 0.03


def test_noise_on_a_flat_profile_is_no_evidence_about_diffusion():
    """Any diffusion at all leaves a flat profile flat, and only its noise is curved."""
    data = noisy(well(gap=-1000, height=0.2))
    table = screen(data, terms=list(FISHER)).table()
    assert table["mean"]["u"] == pytest.approx(FISHER["u"], rel=0.1)
    assert table.high["u_xx"] - table.low["u_xx"] > 2 * FISHER["u_xx"]


def test_wells_that_start_differently_are_not_averaged():
    result = screen(noisy(well(height=0.1), well(height=0.4, gap=150), well(height=0.9)))
    assert_finds(result, FISHER, within=0.06)
    assert "start from different profiles" in result.notes[0]


def test_like_wells_need_no_note():
    result = screen(noisy(*[well()] * 3))
    assert_finds(result, FISHER, within=0.06)
    assert not result.notes


def test_experiments_with_their_own_times_share_one_equation():
    other = np.linspace(0, 30, 14)
    result = screen(noisy(well(height=0.9)), noisy(well(t=other, height=0.1), t=other, seed=1))
    assert_finds(result, FISHER, within=0.1)


def test_cubic_growth_is_not_shrunk_by_the_prior():
    assert_finds(screen(noisy(*[well(ALLEE)] * 3)), ALLEE, within=0.1)


def test_a_colony_needs_radial_geometry():
    data = noisy(*[well(height=0.8, radial=True)] * 6)
    assert_finds(screen(data, geometry="radial"), FISHER, within=0.08)
    assert screen(data).rivals(1)[0]["coefficients"] != pytest.approx(FISHER, rel=0.08)


def test_a_lag_in_one_film_is_not_passed_over():
    result = screen(noisy(well(t=(T - 9).clip(0))))
    assert result.best_coefficients == pytest.approx(FISHER, rel=0.15)
    (warning,) = result.warnings
    assert "those after any lag" in warning
    assert 5 < float(warning.split("t = ")[1].split(",")[0]) < 13


def test_a_sudden_change_is_placed_in_time():
    u = well()
    u[12:] = np.roll(u[12:], 12, axis=1)  # the plate was knocked
    result = screen(noisy(u))
    assert result.table()["mean"]["u"] == pytest.approx(FISHER["u"], rel=0.3)
    warning = result.warnings[0]
    assert "jumps between t = 22 and t = 24" in warning


def test_five_times_are_too_few_to_integrate_so_the_screen_solves():
    result = screen(noisy(*[well(t=T[::6])] * 3, t=T[::6]))
    assert result.best_coefficients == pytest.approx(FISHER, rel=0.1)
    (warning,) = result.warnings
    assert "5 times are too few" in warning


def test_a_pasted_well_counts_once():
    two = noisy(well(), well())
    result = screen(bpf.Ensemble(two.u[[0, 1, 0]], T, X))
    assert "count as 2" in result.warnings[0]
    np.testing.assert_array_equal(result.coefficients, screen(two).coefficients)


def test_three_wells_that_differ_get_students_interval():
    rates = np.array([500, 700, 900])
    wells = [well(FISHER | {"u_xx": rate, "u": 0, "u^2": 0}, height=4) for rate in rates]
    row = screen(noisy(*wells), terms=("u_xx",)).table().loc["u_xx"]
    student = 2 * 2.92 * rates.std(ddof=1) / np.sqrt(3)  # 2.92 is t's 95 % point at 2 degrees
    assert row.high - row.low == pytest.approx(student, rel=0.2)


def test_neither_units_nor_workers_change_the_answer():
    data, (u, x, t) = noisy(*[well()] * 9), (71_500, 1e-3, 1 / 24)
    first, second = screen(data), screen(bpf.Ensemble(data.u * u, T * t + 3, X * x - 1))
    factors = {"u": 1 / t, "u^2": 1 / (u * t), "u_xx": x**2 / t}
    best = first.rivals(1)[0]["coefficients"]
    assert_finds(second, {term: best[term] * factors[term] for term in FISHER}, within=0.002)
    np.testing.assert_array_equal(screen(data, jobs=2).coefficients, first.coefficients)


def test_a_product_term_is_refused_not_misread():
    with pytest.raises(bpf.InputError, match=r"cannot hold u u_x.*\(u\^2\)_x"):
        weak_form(noisy(well()), ("u u_x", "u_xx"), (), Workers(1))


def test_a_soliton_pair_gives_kdv_from_21_terms():
    t, x = np.linspace(-0.3, 0.3, 121)[:, None], np.linspace(-12, 12, 480)
    above = 3 + 4 * np.cosh(2 * x - 8 * t) + np.cosh(4 * x - 64 * t)
    u = 12 * above / (3 * np.cosh(x - 28 * t) + np.cosh(3 * x - 36 * t)) ** 2
    result = screen(bpf.Ensemble(u, t[:, 0], x), library=library(4))
    assert_finds(result, {"(u^2)_x": -3, "u_xxx": -1}, within=0.03)


def test_the_search_agrees_with_listing_every_set():
    rng, size = np.random.default_rng(0), 12
    design = rng.normal(size=(size, size)) + 2 * rng.normal(size=(size, 1))
    target = design[:, :3] @ [3, -2, 1] + rng.normal(size=size)
    prior = mixture.SparsePrior(tuple("abcdefghijkl"), np.full(size, 0.2), np.full(size, 3.0))
    sets = prior.supports()
    listed = mixture.Mixture(mixture.weigh(prior, sets, design, target))
    found = linear_posterior(prior, design, target)
    assert len(found.components) < len(sets)
    np.testing.assert_allclose(
        found.probabilities @ list(found.components), listed.probabilities @ sets, atol=0.02
    )


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("burgers", {"(u^2)_x": -0.5, "u_xx": 0.1}),
        ("kdv", {"(u^2)_x": -3, "u_xxx": -1}),
        ("allen_cahn", {"u": 5, "u^3": -5, "u_xx": 1e-4}),
    ],
)
def test_one_library_finds_the_published_equations(shared, name, truth):
    result = screen(bpf.read(shared / "public" / f"{name}.mat"), library=library(3))
    assert_finds(result, truth, within=0.03)


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("public/lagergren_fisher_10", {"u": 10, "u^2": -10, "u_xx": 0.02}),
        ("experiments/proportional_noise", FISHER),
        ("experiments/late_start", FISHER),
        ("experiments/drained_ends", {"u_xx": 0.5}),
    ],
)
def test_films_give_their_equation(shared, name, truth):
    assert_finds(screen(bpf.read(shared / f"{name}.csv")), truth, within=0.03)


def test_faint_diffusion_behind_a_fast_front_stays_a_rival(shared):
    table = screen(bpf.read(shared / "experiments" / "fast_front_growth.csv")).table()
    for term, value in (FISHER | {"u_x": -20, "u_xx": 100}).items():
        assert table.inclusion[term] > 0.1
        assert table.low[term] < value < table.high[term]


@pytest.mark.parametrize("name", ["experiments/allee", "public/liu_radial", "public/warne_lattice"])
def test_files_beyond_the_screen_get_a_warning(shared, name):
    data = bpf.read(shared / f"{name}.csv")
    assert screen(data).warnings
