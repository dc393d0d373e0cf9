"""Files by other people, which are not distributed with this project."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayes_pde_find as bpf
from bayes_pde_find.assay.read.experiments import read_conditions, read_experiments

DATA = Path(os.environ.get("BAYES_PDE_FIND_DATA", ""))
pytestmark = pytest.mark.skipif(
    not os.environ.get("BAYES_PDE_FIND_DATA"),
    reason="set BAYES_PDE_FIND_DATA to a folder with the reference data",
)


def assert_same(data, tidy, wells=slice(None)):
    """`tidy` is a sorted long table, which pandas reads."""
    _, t, x, u = pd.read_csv(DATA / tidy).to_numpy().T
    np.testing.assert_allclose(data.t, np.unique(t))
    np.testing.assert_allclose(data.x, np.unique(x))
    np.testing.assert_allclose(data.u, u.reshape(-1, 5, 38)[wells], rtol=1e-4, atol=1e-8)


def test_every_layout_holds_the_same_values():
    files = sorted((DATA / "layouts").iterdir())
    assert len(files) >= 25
    for path in files:
        if path.name.startswith("kymo"):
            axes = {"rows": "time", "times": "0,12,...", "positions": "25,75,..."}
            assert_same(
                bpf.read(path, **axes if "bare" in path.name else {}), "layouts/long.csv", [0]
            )
        elif "two_conditions" in path.name:
            with pytest.raises(bpf.InputError, match="--compare condition"):
                bpf.read(path)
            (control,), (drug,) = read_conditions(path, "condition").values()
            assert_same(control, "layouts/long.csv")
            np.testing.assert_allclose(drug.u, control.u / 2)
        else:
            together = sorted(path.parent.glob("rep?.csv"))
            (data,) = read_experiments(together if path in together else path)
            assert_same(data, "layouts/long.csv")


def test_wells_imaged_in_turn_and_whole_pixels():
    assert_same(bpf.read(DATA / "experiments/wells_3min_apart.csv"), "layouts/long.csv")
    assert bpf.read(DATA / "experiments/whole_pixels.csv").dx == pytest.approx(7.75, rel=1e-3)


def test_the_workbook_of_jin_et_al():
    assert_same(bpf.read(DATA / "public/jin_14000.xls"), "jin2016/tidy_14000.csv")


def test_the_matrix_of_warne_et_al_holds_jins_mean_above_its_standard_deviation():
    path = DATA / "public/warne_fbs12000.csv"
    with pytest.raises(bpf.InputError, match="--rows position"):
        bpf.read(path)
    with pytest.raises(bpf.InputError, match="--only block=1"):
        bpf.read(path, rows="position")
    mean = bpf.read(DATA / "jin2016/tidy_12000.csv").u.mean(axis=0, keepdims=True)
    np.testing.assert_allclose(bpf.read(path, rows="position", only="block=1").u, mean, rtol=1e-3)


def test_the_cells_of_browning_et_al():
    path = DATA / "public/browning_cells.csv"
    data = bpf.read(path, bin_width=50, field_width=1440)
    cells = pd.read_csv(path).query("replicate == 'D2' and t == 0")
    counts = np.histogram(cells.y, np.arange(0, 1901, 50))[0]
    np.testing.assert_allclose(data.u[data.labels.index("D2"), 0], counts / (50 * 1440))


@pytest.mark.parametrize(
    ("name", "shape", "geometry"),
    [
        ("burgers.mat", (1, 101, 256), "planar"),
        ("kdv.mat", (1, 201, 512), "planar"),
        ("allen_cahn.mat", (1, 201, 512), "planar"),
        ("liu_radial.csv", (1, 77, 72), "radial"),
        ("warne_lattice.csv", (1, 11, 80), "planar"),
    ],
)
def test_shapes(name, shape, geometry):
    data = bpf.read(DATA / "public" / name)
    assert (data.u.shape, data.geometry) == (shape, geometry)
