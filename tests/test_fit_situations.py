"""`fit` on each kind of experiment that people run. SciPy solves them, with none of our code."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from assays import CAPACITY, EXTRAS, FINER, SITUATIONS, WIDTH, Assay, solve

import bayes_pde_find as bpf
from bayes_pde_find.assay.clipping import unclipped
from bayes_pde_find.assay.faults.mend import without_faults

PLAIN = Assay()


def fit(data, **options):
    return bpf.fit(data, **{"samples": 60, "jobs": 1} | options)


def assert_finds(result, truth, within=0.2):
    assert result.rivals(1)[0]["coefficients"] == pytest.approx(truth, rel=within)


def with_values(data, u):
    return bpf.Ensemble(u, data.t, data.x)


@pytest.mark.parametrize(
    "name", ["porous", "unlike starts", "log-spaced times", "a fast front", "Allee growth"]
)
def test_clean_assays_give_their_equation_and_no_warning(name):
    result = fit(SITUATIONS[name].data(0))
    assert_finds(result, SITUATIONS[name].equation(0))
    assert result.summary()["lag"]["inclusion"] < 0.5
    assert (result.warnings, result.settings["solved_boundary"]) == ((), "zero-flux")
    assert result.predict(draws=20).low.min() >= 0


def test_there_is_no_cliff_at_ten_frames():
    assay = replace(PLAIN, wells=1, times=tuple(np.linspace(0, 48, 10)))
    data = assay.data(0)
    nine, ten = (fit((data.u[:, :n], data.t[:n], data.x), lag="none") for n in (9, 10))
    assert_finds(ten, assay.equation(0))
    assert_finds(nine, ten.rivals(1)[0]["coefficients"], within=0.1)


def test_wells_may_have_their_own_times_and_each_is_predicted_from_the_rest():
    late = replace(PLAIN, times=(0, 20, 40), positions=30, wells=2)
    result = fit([replace(PLAIN, wells=2).data(0), late.data(0, draw=1)], lag="none")
    assert_finds(result, PLAIN.equation(0))
    assert result.predict(experiment=1, draws=5).mean.shape == (3, 30)
    for entry in result.summary()["experiments"]:
        assert 0.9 * entry["rmse"] < entry["rmse_held_out"] < 0.05 * CAPACITY


@pytest.mark.parametrize(
    ("place", "factor", "message"),
    [
        ((1, 2), 0.5, "Left out the image of well 2 at t = 24"),
        ((1, 0), 0.5, "Left out the image of well 2 at t = 0"),
        ((1, 2, 9), 10, "in well 2 at t = 24, x = 475"),
        ((0, 4, 3), -1e6, "in well 1 at t = 48, x = 175"),
    ],
)
def test_a_fault_is_named_and_decides_nothing(place, factor, message):
    data = PLAIN.data(0)
    data.u[place] *= factor
    result = fit(data, terms="u,u^2,u_xx")
    assert_finds(result, PLAIN.equation(0), within=0.15)
    (warning,) = result.warnings
    assert message in warning


@pytest.mark.parametrize("real", [False, True], ids=["noise like cells", "cells like noise"])
def test_the_later_frames_decide_whether_a_faint_patch_is_cells(real):
    """Taken at its face value, the first frame gives an Allee effect or a constant source."""
    truth, t = PLAIN.equation(0), np.array(PLAIN.times, float)
    x = (np.arange(38 * FINER) + 0.5) * WIDTH / (38 * FINER)
    patch = CAPACITY * (np.abs(x - 1400) < 250)
    start = 0.5 * CAPACITY / (1 + np.exp((x - 500) / 30)) + 0.03 * real * patch
    u = solve(truth, start, t).reshape(5, 38, FINER).mean(axis=2)
    u = u + np.random.default_rng(0).normal(0, 0.03 * CAPACITY, (3, *u.shape))
    u[0, 0] += 0.06 * (not real) * patch[::FINER]
    result = fit((u, t, x[FINER // 2 :: FINER]), lag="none", exclude="u_x,(u^2)_x,(u^3)_x")
    assert_finds(result, truth, within=0.15)
    found = result.observed.wells[0].start[patch[::FINER] > 0].mean() / CAPACITY
    assert found == pytest.approx(0.03 * real, abs=0.007)


def test_wells_that_differ_widen_the_intervals():
    alike, unlike = (
        fit(replace(PLAIN, wells=4, spread=spread).data(0), terms="u,u^2,u_xx")
        for spread in (0, 0.2)
    )
    narrow, wide = (np.ptp(r.table().loc["u", ["low", "high"]]) for r in (alike, unlike))
    assert wide > 2 * narrow
    assert ["wells differ" in " ".join(r.notes) for r in (alike, unlike)] == [False, True]


@pytest.mark.parametrize(("repeats", "warned"), [(1, True), (2, False)])
def test_wells_that_differ_are_a_warning_if_they_are_few(repeats, warned):
    paces = [0.8, 1, 1.25] * repeats
    wells = [replace(PLAIN, wells=1, times=pace * np.array(PLAIN.times)) for pace in paces]
    u = [well.data(0, draw).u[0] for draw, well in enumerate(wells)]
    result = fit(with_values(PLAIN.data(0), np.array(u)), terms="u,u^2,u_xx")
    assert len(result.warnings) == warned
    assert all("3 wells are too few" in warning for warning in result.warnings)


def test_drained_ends_are_chosen_on_evidence_and_noted():
    x, t = np.linspace(0, 50, 26), np.linspace(0, 400, 5)
    u = np.exp(-0.5 * (np.pi / 50) ** 2 * t)[:, None] * np.sin(np.pi * x / 50)
    result = fit((u + np.random.default_rng(0).normal(0, 0.01, (3, 5, 26)), t, x), terms="u_xx")
    assert_finds(result, {"u_xx": 0.5}, within=0.1)
    assert result.settings["solved_boundary"] == "observed"
    assert any("follows the data" in note for note in result.notes)


def test_missing_cubic_growth_is_a_warning_even_with_one_well():
    data = replace(SITUATIONS["Allee growth"], wells=1, noise=0.01).data(0)
    (warning, *_) = fit(data, terms="u,u_xx", lag="none").warnings
    assert "fits within the noise" in warning


def test_a_lag_is_found_and_delays_the_prediction():
    assay = EXTRAS["a 9 h lag"]
    result = fit(assay.data(0))
    assert_finds(result, assay.equation(0))
    lag = result.summary()["lag"]
    assert lag["inclusion"] > 0.9 and lag["mean"] == pytest.approx(9, abs=1.5)
    start, waiting, moving = result.predict([0, 5, 15], draws=20).mean
    np.testing.assert_allclose(waiting, start)
    assert moving.sum() > 1.05 * start.sum()


def test_a_colony_is_fitted_and_predicted_on_rings():
    assay = EXTRAS["a colony"]
    data = assay.data(0)
    result = fit(with_values(data, data.u), geometry="radial")
    assert_finds(result, assay.equation(0))
    exact = replace(assay, noise=0).data(0).u[0]
    assert np.abs(result.predict(draws=20).mean - exact)[-1].max() < 0.03 * CAPACITY


def test_noise_that_was_clipped_at_zero_is_no_allee_effect():
    assay = EXTRAS["a colony, clipped at zero"]
    data = assay.data(0)
    result = fit(data, lag="none")
    assert_finds(result, assay.equation(0))
    assert data.u.min() == 0 and result.observed.mean.min() >= 0
    film = replace(assay, times=tuple(range(0, 49, 2))).data(0)
    for found in (result, bpf.screen(film, jobs=1)):
        assert any("set to zero" in note for note in found.notes)
    (restored,), _ = unclipped([film])
    assert abs(restored.u[:, :5, 25:].mean()) < 0.003 * CAPACITY  # clipped, it is 0.012


@pytest.mark.parametrize("kind", ["Fisher-KPP", "colony"])
@pytest.mark.parametrize("area", [2e3, 1e4, 7e4])
def test_the_zeros_of_sparse_counts_are_left_alone(kind, area):
    data = Assay(kind, noise=0).data(0)
    areas = area * (data.x / 500 if kind == "colony" else 1)
    counts = np.random.default_rng(0).poisson((data.u + 0.01 * CAPACITY) * areas)
    assert counts.min() == 0
    assert unclipped([with_values(data, counts / areas)])[1] == []


def test_a_long_fit_says_so_before_it_begins(monkeypatch, caplog):
    def stop(*args, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr("bayes_pde_find.assay.fit.method.analyse", stop)
    for samples, announced in ((100, False), (1_000_000, True)):
        with pytest.raises(KeyboardInterrupt):
            fit(PLAIN.data(0), samples=samples)
        assert ("To shorten it" in caplog.text) == announced


def test_a_gap_in_a_narrow_profile_is_not_a_dim_image():
    data = bpf.simulate("II", replicates=3, frames=20)
    u = data.u.copy()
    u[0, 1, u[0, 1].argmax()] = np.nan
    u[1, 9, 95:101] = np.nan
    assert without_faults([with_values(data, u)])[1] == []
    u[2, 12] *= 0.6
    u[2, 12, 100] = np.nan
    (warning,) = without_faults([with_values(data, u)])[1]
    assert "well 3 at t = 24" in warning


def test_wells_that_share_threads_give_the_same_fit(monkeypatch):
    monkeypatch.setattr("bayes_pde_find.assay.fit.pilot.SLOW", 0)
    one, two = (fit(PLAIN.data(0), terms="u,u^2,u_xx", jobs=jobs) for jobs in (1, 2))
    assert one.samples.equals(two.samples)


def test_a_library_past_the_limit_is_refused_before_any_data_are_read():
    with pytest.raises(bpf.InputError, match="101 terms, and at most 100"):
        bpf.fit("no such file.csv", library=[f"u exp(-t/{k + 1})" for k in range(101)])


def test_a_default_fit_does_not_load_pyabc(tmp_path):
    PLAIN.data(0).save(tmp_path / "wells.npz")
    program = "import sys, bayes_pde_find as bpf; bpf.fit('wells.npz'); print(list(sys.modules))"
    loaded = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    assert "numba" in loaded and "'pyabc'" not in loaded
