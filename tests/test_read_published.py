"""Files by other people, which are not distributed with this project."""

import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from test_read_groups import advice, doubt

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


FILM = {"geometry": "radial", "axes": "y,x,t", "times": "0,2,...", "positions": "30,90,..."}
TIMES = {"times": "0,12,..."}


@pytest.mark.parametrize(
    ("name", "options", "shape", "last_time"),
    [
        ("multiplot_labels.csv", TIMES, (1, 5, 40), 48),
        ("multiplot_unequal.csv", TIMES, (1, 5, 44), 48),
        ("cellprofiler_plain.csv", TIMES | {"bin_width": 50}, (1, 5, 24), 48),
        ("cellprofiler_constant_time.csv", {"bin_width": 50}, (1, 5, 24), 48),
        ("side_by_side.xlsx", {"bin_width": 50}, (1, 3, 38), 36),
        ("blocks_time_label.out", {"x_column": "Depth", "u_column": "Moisture"}, (1, 5, 38), 48),
        ("struct_per_frame.mat", TIMES, (1, 5, 40), 48),
        ("title_on_first_sheet.xlsx", {}, (3, 5, 38), 48),
        ("scratch.tif", TIMES | {"positions": "25,75,..."}, (1, 5, 38), 48),
    ],
)
def test_exports_as_their_tools_write_them(name, options, shape, last_time):
    data = bpf.read(DATA / "reader" / name, **options)
    assert (data.u.shape, data.t[-1], data.warnings) == (shape, last_time, [])


@pytest.mark.parametrize("name", ["scratch73.mat", "scratch.nc", "scratch.parquet"])
def test_further_formats_hold_the_same_values(name):
    expected = pd.read_parquet(DATA / "reader/scratch.parquet").u.to_numpy().reshape(3, 5, 38)
    np.testing.assert_array_equal(bpf.read(DATA / "reader" / name).u, expected)


@pytest.mark.parametrize(
    "pattern",
    [
        *("reader/[PD][CU]*.csv", "reader/wells_named.csv", "tables/plate?.csv"),
        *("tables/genotype.csv", "tables/onewell_per_egf.csv", "tables/wide_doses.csv"),
        *("tables/files_doses/*", "tables/channels_Channel.csv", "tables/two_structs.mat"),
        "tables/treatment_blank.csv",
    ],
)
def test_conditions_are_refused_and_all_the_advice_works(pattern):
    files = sorted(DATA.glob(pattern))
    message = doubt(files)
    assert "never pooled" in message
    conditions = read_conditions(files, re.search(r"--compare (\w+)", message)[1])
    wells = [sum(map(len, experiments)) for experiments in conditions.values()]
    assert len(wells) > 1
    assert len(bpf.read(files, **advice(message, "only"))) == wells[0]
    assert len(bpf.read(files, **advice(message, "pool"))) == sum(wells)


def test_a_film_that_is_blank_outside_its_colony_and_one_that_is_not_round():
    assert "not round" in doubt(DATA / "reader/triangle_zero.npy", **FILM)
    path = DATA / "reader/colony_nan.npy"
    assert "--blanks zero" in doubt(path, **FILM)
    found = bpf.fit(path, blanks="zero", samples=300, **FILM).quantity_estimates()
    truth = {"diffusivity": 1200, "growth_rate": 0.28, "carrying_capacity": 2500}
    assert {name: found[name]["mean"] for name in truth} == pytest.approx(truth, rel=0.04)


def test_soil_on_an_even_grid_with_gaps():
    found = bpf.fit(DATA / "reader/soil_uneven.csv", rows="time", samples=300).quantity_estimates()
    assert found["diffusivity"]["mean"] == pytest.approx(15, rel=0.05)


@pytest.mark.parametrize(
    "pattern",
    [
        *("bin_ranges.csv", "blank_as_well.csv", "dup_rows.csv", "footer_total.csv"),
        *("mean_density_and_count.csv", "pandas_unnamed.csv", "r_*.csv", "well_A1_A01.csv"),
        "files_unit_column/*",
    ],
)
def test_tables_that_hold_the_same_three_wells(pattern):
    expected = pd.read_csv(DATA / "tables/bin_ranges.csv").density.to_numpy().reshape(3, 5, 13)
    files = sorted((DATA / "tables").glob(pattern))
    assert files
    for path in files:
        np.testing.assert_allclose(bpf.read(path).u, expected)


@pytest.mark.parametrize(
    ("name", "flag", "wells"),
    [
        ("bio_tech.csv", "pool", 6),
        ("cell_lod.csv", "missing", 3),
        ("hhmm.csv", "times", 3),
        ("density_and_dead.csv", "u-column", 3),
    ],
)
def test_the_advice_on_a_table_works(name, flag, wells):
    path = DATA / "tables" / name
    message = doubt(path).split(". If all are wells")[0]
    assert bpf.read(path, **advice(message, flag)).u.shape == (wells, 5, 13)
