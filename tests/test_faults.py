"""Faults that the data reveal are set aside or refused, and sound data are left alone."""

from dataclasses import replace

import numpy as np
import pytest
from assays import FAULTS, SOUND, Assay
from test_fit_situations import assert_finds, fit, with_values

import bayes_pde_find as bpf
from bayes_pde_find.assay.faults.mend import without_faults

PLAIN = Assay()
FILM = Assay(times=tuple(range(0, 49, 2)))


@pytest.mark.parametrize(
    ("name", "kind", "images"),
    [
        ("a black image", "images", 14),
        ("a frame dim in all wells", "images", 12),
        ("a first frame bright in all wells", "images", 12),
        ("a late scratch", "jumps", 15),
        ("a dead well", "wells", 10),
    ],
)
def test_a_fault_is_set_aside_and_the_warning_says_how_to_keep_it(name, kind, images):
    data = FAULTS[name].data(0)
    result = fit(data)
    assert_finds(result, PLAIN.equation(0))
    assert result.lag["inclusion"] < 0.5
    assert result.warnings[0].endswith(f"--keep {kind}.")
    assert sum(well.t.size for well in result.observed.wells) == images
    kept = fit(data, keep="images,jumps,wells", terms="u,u^2,u_xx", boundary="zero-flux")
    assert sum(well.t.size for well in kept.observed.wells) == 3 * data.t.size


@pytest.mark.parametrize("frame", range(1, 5))
def test_any_frame_may_be_the_dim_one(frame):
    data = PLAIN.data(1)
    data.u[:, frame] *= 0.7
    result = fit(data)
    assert list(result.observed.t) == list(np.delete(data.t, frame))
    assert_finds(result, PLAIN.equation(1))


@pytest.mark.parametrize("wells", [1, 2, 3])
@pytest.mark.parametrize("frames", [[0], [2], [4], [1, 2]])
def test_black_images_are_found_anywhere_without_an_equation(wells, frames):
    data = replace(PLAIN, wells=wells).data(0)
    data.u[0, frames] = 0
    (cleaned,), (warning,) = without_faults([data])
    assert warning.count("is black") == len(frames)
    assert np.count_nonzero(~np.isnan(cleaned.u)) == np.count_nonzero(data.u)


def test_the_screen_sets_aside_a_frame_of_a_film():
    data = FILM.data(0)
    data.u[:, 9] *= 1.4
    result = bpf.screen(data, jobs=1)
    (warning,) = result.warnings
    assert "every well at t = 18" in warning
    assert_finds(result, FILM.equation(0))


def test_a_dead_well_is_found_among_wells_that_start_unlike():
    assay = Assay(unlike=True, fault="dead well")
    result = fit(assay.data(0))
    assert [well.title for well in result.observed.wells] == ["well 1", "well 2"]
    assert_finds(result, assay.equation(0))


@pytest.mark.parametrize("rows", [[0, 2], [0, 1, 2, 2]])
def test_wells_with_no_majority_are_refused_with_advice_that_works(rows, tmp_path):
    data = FAULTS["a dead well"].data(0)
    u = data.u[rows] + np.random.default_rng(0).normal(0, 1e-5, data.u[rows].shape)
    with_values(data, u).save(tmp_path / "wells.csv")
    with pytest.raises(bpf.InputError, match="do not behave alike.*--only"):
        fit(tmp_path / "wells.csv")
    assert_finds(fit(tmp_path / "wells.csv", only="well=1"), PLAIN.equation(0), within=0.3)


@pytest.mark.parametrize(
    "assay",
    [
        *SOUND.values(),
        Assay("colony", noise=0, counts=6, wells=6),
        replace(FILM, noise=0, counts=5),
        Assay(times=(0, 1, 3.6, 13.2, 48)),
        Assay("lawn", times=(0, 100, 200)),
    ],
)
def test_sound_data_and_small_counts_keep_everything(assay):
    assert [without_faults([assay.data(seed)])[1] for seed in range(10)] == [[]] * 10


@pytest.mark.parametrize("terms", ["u_xx", "u,u_xx", "u,u^2"])
def test_the_data_are_not_blamed_for_a_term_that_was_left_out(terms):
    result = fit(Assay(unlike=True).data(0), terms=terms)
    assert not any("--keep" in warning for warning in result.warnings)


def test_a_field_may_start_empty_and_fill_through_an_end():
    t, x = np.arange(6.0), np.arange(30.0)
    u = np.sqrt(t)[:, None] * np.exp(-x / np.sqrt(10 * t + 1e-9)[:, None])
    assert without_faults([bpf.Ensemble(u, t, x)])[1] == []


def test_a_lag_that_exposure_could_explain_is_doubted_and_a_clear_one_is_not():
    assert not fit(Assay(lag=9, noise=0.015).data(0)).warnings
    result = fit(Assay(lag=9, noise=0.06, motility=0.2).data(0), lag="auto")
    assert result.lag["inclusion"] > 0.5
    assert any("The lag rests on the first frame" in warning for warning in result.warnings)


def test_an_unknown_kind_of_fault_is_refused():
    with pytest.raises(bpf.InputError, match="Did you mean 'images'"):
        fit(PLAIN.data(0), keep="image")


@pytest.mark.parametrize(
    "name", ["zero_frame", "mid_dim", "last_dim", "first_frame_x1.4", "late_scratch", "odd_well"]
)
def test_the_reference_faults(shared, name):
    result = fit(shared / f"defaults/{name}.csv", samples=300)
    assert_finds(result, {"u": 0.05, "u^2": -29.4, "u_xx": 700}, within=0.15)
    assert result.lag["inclusion"] < 0.5
    assert "--keep" in result.warnings[0]


def test_the_reference_files_that_only_look_faulty(shared):
    rings = {"bin_width": 10, "geometry": "radial", "centre": "87.5,87.5"}
    walkers = bpf.read(shared / "defaults/walkers.csv", **rings)
    assert without_faults([bpf.read(shared / "defaults/crowded_lattice.npz")])[1] == []
    result = fit(walkers, samples=300)
    assert not result.warnings
    assert_finds(result, {"u_xx": 20})


def test_a_texture_does_not_turn_exchange_into_logistic_growth(shared):
    rivals = fit(shared / "defaults/frap_patchy1.csv", rows="time", samples=300).rivals()
    assert sum(rival["probability"] for rival in rivals if rival["terms"] == ["1", "u"]) > 0.2


@pytest.mark.parametrize(("seeding", "frame"), [(12, 1), (12, 4), (14, 2), (20, 2), (20, 4)])
def test_a_real_assay_loses_a_frame_only_once_that_is_dimmed(shared, seeding, frame):
    data = bpf.read(shared / f"jin2016/tidy_{seeding}000.csv")
    assert fit(data, terms="u,u^2,u_xx").observed.t.size == 5
    data.u[:, frame] *= 0.65
    assert list(fit(data).observed.t) == list(np.delete(data.t, frame))
