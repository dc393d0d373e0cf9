"""What imaging tools write: single cells, profiles, films, MATLAB's containers and xarray."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat
from test_read_groups import advice, doubt
from test_read_layouts import DRUG, T, U, X, assert_holds, matrix, saved

import bayes_pde_find as bpf
from bayes_pde_find.assay.read.experiments import read_conditions

COUNTS = np.array([[40, 35, 2, 5, 42], [45, 40, 12, 15, 44], [48, 44, 25, 27, 50]])
RNG = np.random.default_rng(3)
CELLS = [  # a frame, a number, x, y and a measurement
    (n, k, round(50 * (i + RNG.uniform()), 2), round(RNG.uniform(0, 200), 2), RNG.integers(80, 160))
    for (n, i), count in np.ndenumerate(COUNTS)
    for k in range(100 * i, 100 * i + count)
]
TOOLS = {
    "TrackMate": [
        [
            "LABEL",
            "TRACK_ID",
            "POSITION_X",
            "POSITION_Y",
            "POSITION_Z",
            "POSITION_T",
            "FRAME",
            "RADIUS",
        ],
        ["Label", "Track ID", "X", "Y", "Z", "T", "Frame", "Radius"],
        ["Label", "Track ID", "X", "Y", "Z", "T", "Frame", "R"],
        [None, None, *["(micron)"] * 3, "(sec)", None, "(micron)"],
        *([f"ID{n}{k}", k, x, y, 0, 12 * n, n, m / 20] for n, k, x, y, m in CELLS),
    ],
    "Imaris": [
        *([], ["Position"], [" ===== "]),
        ["Position X", "Position Y", "Position Z", "Unit", "Collection", "Time [s]", "TrackID", ""],
        *([x, y, 0.5, "um", "Position", 12 * n, 10**9 + k, ""] for n, k, x, y, _ in CELLS),
    ],
    "CellProfiler": [
        ["ImageNumber", "ObjectNumber", "Metadata_Time", "Metadata_Well", "AreaShape_Area"]
        + [f"{name}_{axis}" for name in ("AreaShape_Center", "Location_Center") for axis in "XYZ"],
        *([n + 1, k, 12 * n, "B02", m, x, y, 0, x, y, 0] for n, k, x, y, m in CELLS),
    ],
    "rows and columns": [
        ["track", "time", "centroid row", "centroid col", "Distance travelled (µm)"],
        *([k, 12 * n, y, x, m] for n, k, x, y, m in CELLS),
    ],
    "no header": tuple(
        (f"a_{12 * n}h", [[y, x] for m, _, x, y, _ in CELLS if m == n]) for n in range(3)
    ),
}


@pytest.mark.parametrize("tool", TOOLS)
def test_single_cells(tmp_path, tool):
    source = saved(tmp_path, TOOLS[tool])
    assert "--bin-width" in doubt(source)
    data = bpf.read(source, bin_width=50)
    np.testing.assert_allclose(data.u, [COUNTS / (50 * 200)], rtol=0.02)
    assert data.t.tolist() == [0, 12, 24] and not data.warnings


def test_a_column_is_chosen_by_any_row_of_its_header_or_by_its_number(tmp_path):
    path = saved(tmp_path, TOOLS["TrackMate"])
    for name in ("POSITION_Y", "Y", "4"):
        assert bpf.read(path, bin_width=50, x_column=name).x[-1] == 175


def test_a_profile_is_not_counted_as_cells():
    rows = [[t, x, U[0, n, i]] for n, t in enumerate(T) for i, x in enumerate(X)]
    assert "Leave out --bin-width" in doubt(pd.DataFrame(rows, columns=[*"txu"]), bin_width=50)


def test_slices_are_not_silently_taken_for_times(tmp_path):
    rows = [[j + 1, m, m / 3, x, y, n + 1] for j, (n, _, x, y, m) in enumerate(CELLS)]
    summary = [len(rows) + 1, "Mean", 40, 120, 100, 2.1]
    path = saved(tmp_path, [[" ", "Area", "Mean", "X", "Y", "Slice"], *rows, summary])
    assert "--times" in doubt(path, bin_width=50)
    assert not doubt(path, bin_width=50, times="0,12,...")


@pytest.mark.parametrize(
    "header",
    ["X Y0 Y1 Y2 Y3", "Distance_(microns) Value Y1 Y2 Y3", "X0 Y0 X1 Y1 X2 Y2 X3 Y3"]
    + ["Distance_(microns) Value X1 Y1 X2 Y2 X3 Y3"],
)
def test_multi_plot(tmp_path, header):
    expected = U[:1].copy()
    rows = matrix(header.split(), X, U[0].T)
    if "X1" in header:  # ImageJ writes each line's positions when their lengths differ
        rows[1:] = [[cell for value in row[1:] for cell in (row[0], value)] for row in rows[1:]]
        rows[-1][2:4] = None, None
        expected[0, 1, -1] = np.nan
    path = saved(tmp_path, rows)
    assert "--times" in doubt(path)
    assert_holds(bpf.read(path, times=T), expected)


@pytest.mark.parametrize("wells_in_turn", [False, True])
def test_cellprofilers_images_are_the_frames_of_each_well(tmp_path, wells_in_turn):
    header = ["ImageNumber", "Metadata_Frame", "Metadata_Well"]
    header += ["Location_Center_X", "Location_Center_Y"]
    rows = [
        [1 + (2 * n + r if wells_in_turn else 3 * r + n), 0, f"B0{r + 2}", x, y]
        for r in range(2)
        for n, _, x, y, _ in CELLS
    ]
    path = saved(tmp_path, [header, *rows])
    data = bpf.read(path, bin_width=50, times="0,12,...")
    assert "--times 0,12,..." in doubt(path, bin_width=50)
    np.testing.assert_allclose(data.u, [COUNTS / (50 * 200)] * 2, rtol=0.02)
    assert data.t.tolist() == [0, 12, 24]


def test_cells_in_blocks_side_by_side(tmp_path):
    frames = [[[y, x] for m, _, x, y, _ in CELLS if m == n] for n in range(3)]
    rows = [["Seeding", 8000], [], ["t = 0 h", None, None, "t = 12 h", None, None, "t = 24 h"]]
    rows.append(["y", "x", None, "y", "x", None, "y", "x"])
    for cells in itertools.zip_longest(*frames, fillvalue=[None, None]):
        rows.append([*cells[0], None, *cells[1], None, *cells[2]])
    data = bpf.read(saved(tmp_path, {"Well 1": rows}), bin_width=50)
    np.testing.assert_allclose(data.u, [COUNTS / (50 * 200)], rtol=0.02)
    assert data.t.tolist() == [0, 12, 24]


def scattered(wells):
    rows = [[r, t, *point] for r, points in enumerate(wells) for t in (0, 5) for point in points]
    return pd.DataFrame(rows, columns=["well", "t", "x", "y"])


def test_cells_are_counted_in_rings_about_each_wells_centre():
    rng = np.random.default_rng(0)
    radii, angles = 200 * np.sqrt(rng.uniform(size=1500)), rng.uniform(0, 2 * np.pi, 1500)
    disc = np.c_[radii * np.cos(angles), radii * np.sin(angles)]
    options = {"bin_width": 50, "geometry": "radial"}
    level = 1500 / (np.pi * 200**2)
    data = bpf.read(scattered([disc + 500, disc + (900, 300)]), **options)
    np.testing.assert_allclose(data.u[..., :4], level, rtol=0.15)
    assert "The rings are about" in data.describe() and not data.warnings

    half = scattered([disc[disc[:, 0] > 0]])
    assert "--centre" in doubt(half, **options)
    data = bpf.read(half, centre=(0, 0), **options)
    np.testing.assert_allclose(data.u[..., 1:4], level, rtol=0.15)


def test_rings_about_a_hole_in_a_sheet_of_cells():
    points = np.random.default_rng(0).uniform(0, 1000, (4000, 2))
    points = points[np.hypot(*(points - (400, 600)).T) > 200]
    data = bpf.read(scattered([points]), bin_width=50, geometry="radial")
    assert not data.u[..., :3].any() and not data.warnings
    np.testing.assert_allclose(data.u[..., 5:], 4e-3, rtol=0.2)


PIXELS = 10 + 20 * np.arange(30)


def colony(r):
    return np.exp(-(r[..., None] ** 2) / (2 * (60 + np.array(T)) ** 2))


FILM = colony(np.hypot(PIXELS - 280, PIXELS[:, None] - 330))  # (y, x, t)


def test_a_film_is_averaged_and_its_rows_are_no_wells(tmp_path):
    savemat(path := tmp_path / "film.mat", {"density": FILM})
    axes = {"times": "0,12,24,48", "positions": "10,30,..."}
    assert "--times" in doubt(path) and "--axes y,x,t" in doubt(path, **axes)
    data = bpf.read(path, geometry="radial", **axes)
    np.testing.assert_allclose(data.u[0], colony(data.x).T, atol=0.03)
    centre = re.search(r"= \((.*), (.*)\);", data.describe()).groups()
    assert np.allclose(np.array(centre, float), (280, 330), atol=1) and not data.warnings
    assert "--geometry radial" in doubt(path, axes="y,x,t", **axes)
    for order, axis in (("y,x,t", 0), ("x,y,t", 1)):
        data = bpf.read(path, axes=order, geometry="planar", **axes)
        np.testing.assert_allclose(data.u, [FILM.mean(axis).T])

    scratch = np.random.default_rng(0).normal(U[0, :, None], 1e-5, (len(T), 20, len(X)))
    np.savez(path := tmp_path / "film.npz", u=scratch, t=T, x=X)
    assert_holds(bpf.read(path, **advice(doubt(path), "axes")), scratch.mean(axis=1)[None])


def test_matlabs_cell_arrays_and_structs(tmp_path):
    path, wells = tmp_path / "data.mat", np.empty(3, object)
    wells[:] = list(U)
    savemat(path, {"u": wells, "background": DRUG[0], "t": T, "x": X, "note": "text"})
    assert_holds(bpf.read(path))
    savemat(path, {"glass": {"c": U, "t": T}, "gel": {"c": DRUG, "t": T}, "x": X})
    assert_holds(bpf.read(path, **advice(doubt(path), "only")))
    assert len(bpf.read(path, **advice(doubt(path), "pool"))) == 6
    assert_holds(read_conditions(path, "struct")[("gel",)][0], DRUG)
    assert_holds(bpf.read(path, only="struct=gel"), DRUG)
    savemat(path, {f"rep{r + 1}": {"u": U[r], "t": T, "x": X} for r in range(3)})
    assert_holds(bpf.read(path))


def test_a_matlab_string_is_passed_over(tmp_path):
    def element(kind, data):
        return np.array([kind, len(data)], "<u4").tobytes() + data + bytes(-len(data) % 8)

    def flags(kind):
        return element(6, np.array([kind, 0], "<u4").tobytes())

    shape = element(5, np.ones(2, "<i4").tobytes())
    reference = element(14, flags(13) + shape + element(1, b"") + element(6, bytes(4)))
    names = b"".join(element(1, name) for name in (b"label", b"MCOS", b"string"))
    savemat(path := tmp_path / "data.mat", {"u": U, "t": T, "x": X})
    path.write_bytes(path.read_bytes() + 2 * element(14, flags(17) + names + reference))
    assert_holds(bpf.read(path))


def test_xarray_is_read_by_the_names_of_its_dimensions():
    xr = pytest.importorskip("xarray")
    square = xr.DataArray(U[0, :, :4].T, {"x": X[:4], "time": T}, ("x", "time"))
    square["time"].attrs["units"] = "h"
    for source in (square, square.to_dataset(name="u"), (square, T, X[:4])):
        np.testing.assert_array_equal(bpf.read(source).u, U[:1, :, :4])
    assert bpf.read(square).units == {"t": "h"}
    both = xr.DataArray(
        [U, DRUG], {"gel": ["soft", "stiff"], "t": T, "x": X}, ("gel", "well", "t", "x")
    )
    assert_holds(bpf.read(both, **advice(doubt(both), "only")))
    film = xr.DataArray(FILM, {"y": PIXELS, "x": PIXELS, "t": T}, ("y", "x", "t"))
    strips = advice(doubt(film), "y-column")
    strips |= advice(doubt(film, **strips), "geometry")
    np.testing.assert_allclose(bpf.read(film, **strips).u, [FILM.mean(0).T])
    data = bpf.read(film, geometry="radial")
    np.testing.assert_allclose(data.u[0], colony(data.x).T, atol=0.03)


@pytest.mark.parametrize(
    ("name", "options", "wells", "width"),
    [
        ("cellprofiler_three_wells.csv", {}, 3, 200),
        ("cells_unknown_groups.csv", {"only": "Infection=no", "pool": "Plot"}, 2, 200),
        ("tracks_row_col.txt", {"times": "0,12,..."}, 1, 500),
        ("xy_per_time/*", {}, 1, 500),
        ("imaris_Position.csv", {"times": "0,12,..."}, 1, 500),
        ("trackmate_spots.csv", {}, 1, 500),
        ("imagej_particles_Results.csv", {"times": "0,12,..."}, 1, 500),
    ],
)
def test_the_reference_exports(shared, name, options, wells, width):
    data = bpf.read(sorted(shared.glob(f"exports/{name}")), bin_width=50, **options)
    assert data.u.shape == (wells, 5, 24) and not data.warnings
    assert float(data.describe().split("in a field ")[1].split()[0]) == pytest.approx(width, 0.01)
