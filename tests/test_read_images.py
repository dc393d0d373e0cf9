"""Films and arrays: blanks, shapes, axes, and the formats in which they come."""

import sys

import h5py
import numpy as np
import pandas as pd
import pytest
import tifffile
import xarray as xr
from scipy.io import savemat
from test_read_groups import advice, doubt
from test_read_layouts import DRUG, T, U, X, assert_holds, long, saved

import bayes_pde_find as bpf

PIXELS = 10 + 20 * np.arange(40)
POINTS = PIXELS - 400 + 1j * (PIXELS[:, None] - 400)
AXES = {"times": T, "positions": "10,30,..."}
FILM = {"axes": "t,y,x", **AXES}


def polygon(sides):
    return abs(POINTS) * np.cos(np.angle(POINTS) % (2 * np.pi / sides) - np.pi / sides)


SHAPES = {
    "disc": abs(POINTS),
    "triangle": polygon(3) * 1.5,
    "square": polygon(4),
    "oval": np.hypot(POINTS.real / 1.5, POINTS.imag),
    "cut": abs(POINTS - 330),
    "scratch": abs(POINTS.real),
}


def colony(shape):
    """A noisy film (t, y, x) of a colony that spreads, with no cells outside it."""
    inside = SHAPES[shape] < np.add(T, 130)[:, None, None]
    return inside * np.random.default_rng(0).normal(1000, 100, inside.shape)


@pytest.fixture
def film(tmp_path):
    def save(values):
        np.save(tmp_path / "film.npy", values)
        return tmp_path / "film.npy"

    return save


def test_blanks_that_a_colony_grows_into_are_asked_about(film):
    u = colony("disc")
    u[2] = np.nan  # a lost frame stays lost
    options = FILM | {"geometry": "radial"}
    whole = bpf.read(film(u), **options)
    path = film(np.where(u == 0, np.nan, u))
    assert "--blanks zero" in doubt(path, **options)
    np.testing.assert_array_equal(bpf.read(path, blanks="zero", **options).u, whole.u)
    assert np.isnan(whole.u[0, 2]).all()


def test_so_are_those_of_a_profile_unless_it_was_saved_so(tmp_path):
    u = np.where(np.arange(len(X)) < np.c_[[5, 7, 9, 12]], U, np.nan)
    rows = [row for row in long(["well", "t", "x", "u"], lambda *v: v, u) if row[3] == row[3]]
    for source in ((u, T, X), saved(tmp_path, rows)):
        assert "--blanks zero" in doubt(source)
        data = bpf.read(source, blanks="zero")
        np.testing.assert_array_equal(data.u, np.nan_to_num(u)[..., : data.x.size])
    for name in ("saved.csv", "saved.npz"):
        bpf.read((u, T, X), blanks="missing").save(tmp_path / name)
        assert_holds(bpf.read(tmp_path / name), u)


@pytest.mark.parametrize("share", [0.1, 0.3])
def test_scattered_gaps_are_missing_values(share):
    for seed in range(20):
        u = np.where(np.random.default_rng(seed).uniform(size=U.shape) < share, np.nan, U)
        assert_holds(bpf.read((u, T, X)), u)


@pytest.mark.parametrize("shape", SHAPES)
def test_only_what_is_round_is_averaged_in_rings_and_only_what_is_straight_in_strips(film, shape):
    path = film(colony(shape))
    assert ("not round" in doubt(path, geometry="radial", **FILM)) == (shape != "disc")
    assert ("--geometry planar" in doubt(path, **FILM)) == (shape != "scratch")
    assert not doubt(path, geometry="planar", **FILM)
    assert not doubt(path, geometry="radial", centre="400,400", **FILM)


def test_a_colony_in_a_long_field_is_no_scratch(film):
    wide = np.pad(colony("disc"), [(0, 0), (0, 0), (100, 100)])
    assert "--geometry radial" in doubt(film(wide), **FILM)


@pytest.mark.parametrize("shape", ["disc", "triangle", "oval"])
def test_single_cells_must_lie_in_a_round_colony_too(shape):
    rng = np.random.default_rng(0)
    places = rng.choice(POINTS[SHAPES[shape] < 200], 3000) + [1, 1j] @ rng.uniform(
        -10, 10, (2, 3000)
    )
    cells = pd.DataFrame({"t": np.resize(T, 3000), "x": places.real, "y": places.imag})
    assert ("not round" in doubt(cells, bin_width=40, geometry="radial")) == (shape != "disc")


def test_an_axis_that_may_be_wells_or_y_is_asked_about_whatever_its_values(tmp_path):
    wells = np.resize(U, (8, len(T), len(X)))
    for u in (wells, np.broadcast_to(wells[0], wells.shape)):
        savemat(path := tmp_path / "a.mat", {"u": u.transpose(1, 0, 2), "t": T, "x": X})
        assert "For wells: --axes t,well,x. For a film: --axes t,y,x" in doubt(path)
        assert_holds(bpf.read(path, axes="t,well,x"), u)
        savemat(path, {"u": u, "t": T, "x": X})
        assert_holds(bpf.read(path), u)


def test_an_even_grid_with_gaps(tmp_path):
    kept = [0, 1, 3, 5, 7, 9, 13]
    expected = np.full(U.shape, np.nan)
    expected[..., kept] = U[..., kept]
    np.savez(tmp_path / "a.npz", u=U[..., kept], t=T, x=np.take(X, kept))
    rows = [
        row for row in long(["well", "t", "x", "u"], lambda *v: v, expected) if row[3] == row[3]
    ]
    for path in (tmp_path / "a.npz", saved(tmp_path, rows)):
        assert_holds(bpf.read(path), expected)
    rows = long(["well", "t", "x", "u"], lambda *v: list(v))
    rows[9][2] = 0  # a slip, which would fit a grid twice as fine
    assert "step from 0 to 25" in doubt(saved(tmp_path, rows))
    np.savez(tmp_path / "a.npz", u=U, t=T, x=2 ** np.arange(len(X)))
    assert "evenly spaced" in doubt(tmp_path / "a.npz")


def structs(fields, rows):
    return np.array(list(rows), dtype=[(name, object) for name in fields])


def test_an_array_of_structs_holds_frames_or_else_experiments(tmp_path):
    path = tmp_path / "a.mat"
    frames = [{"t": t, "x": X, "u": U[0, n]} for n, t in enumerate(T)]
    for saved_as in (structs("txu", (tuple(f.values()) for f in frames)), np.array(frames)):
        savemat(path, {"frames": saved_as})
        assert_holds(bpf.read(path), U[:1])
    savemat(path, {"data": structs("txu", [(T, X, U), (T, X, DRUG)])})
    assert_holds(bpf.read(path, **advice(doubt(path), "only")))
    savemat(path, {f"frame{n}": frame for n, frame in enumerate(frames)})
    assert "array of structs" in doubt(path)


def test_structs_of_settings_are_passed_over(tmp_path):
    names = {"a": np.array(["x", "y"], object), "b": np.array(["x", "y", "z"], object)}
    nested = structs("n", [(np.array([np.ones(2), np.ones(3)], object),)] * 2)
    savemat(tmp_path / "a.mat", {"u": U, "t": T, "x": X, "names": names, "nested": nested})
    assert_holds(bpf.read(tmp_path / "a.mat"))


def test_matlab_7_3(tmp_path):
    with h5py.File(path := tmp_path / "a.mat", "w", userblock_size=512) as file:
        for name, values in {"u": U.T, "t": np.c_[T], "x": np.c_[X]}.items():
            file[name] = values.astype(float)
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    assert_holds(bpf.read(path))


def test_tiff(tmp_path):
    path = tmp_path / "a.tif"
    stack = (60_000 + 5 * colony("scratch")).clip(max=65_535).astype(np.uint16)
    tifffile.imwrite(path, stack, imagej=True, metadata={"axes": "TYX"})
    np.testing.assert_allclose(bpf.read(path, **AXES).u, [stack.mean(axis=1)])
    tifffile.imwrite(path, np.stack([stack] * 2, axis=1), imagej=True, metadata={"axes": "TCYX"})
    assert "channels" in doubt(path, **AXES)
    tifffile.imwrite(path, U[0])
    assert "single frame" in doubt(path, times=T, positions=X)
    assert_holds(bpf.read(path, times=T, positions=X, rows="time"), U[:1])


def write(path):
    data = xr.DataArray(U, {"time": T, "x": X}, ("well", "time", "x"), name="density")
    data["time"].attrs["units"] = "h"
    if path.suffix == ".parquet":
        data.to_dataframe().to_parquet(path)
    elif path.suffix == ".tif":
        tifffile.imwrite(path, U, photometric="minisblack")
    else:
        data.to_netcdf(path, engine="h5netcdf" if path.suffix == ".nc4" else "scipy")
    return path


@pytest.mark.parametrize("name", ["a.parquet", "a.nc", "a.nc4"])
def test_parquet_and_netcdf(tmp_path, name):
    assert_holds(bpf.read(write(tmp_path / name)))


@pytest.mark.parametrize("name", ["a.parquet", "a.nc", "a.nc4", "a.tif"])
def test_a_damaged_file_and_an_absent_library_are_named(tmp_path, monkeypatch, name):
    path = write(tmp_path / name)
    path.write_bytes(path.read_bytes()[:100])
    assert name in doubt(path)
    for library in ("pyarrow", "h5netcdf", "tifffile"):
        monkeypatch.setitem(sys.modules, library, None)
    assert "bayes-pde-find[formats]" in doubt(path)
