"""Files as labs save them. Each is read rightly, or refused with advice that is then followed."""

import argparse
import datetime
import re
import shlex
import tracemalloc

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.io import savemat

import bayes_pde_find as bpf
from bayes_pde_find.assay.options import add_flags
from bayes_pde_find.assay.read import files
from bayes_pde_find.assay.read.experiments import read_conditions, read_experiments
from bayes_pde_find.assay.read.options import Options

T, X = [0, 12, 24, 48], list(range(25, 700, 50))
U = np.random.default_rng(0).uniform(1e-3, 2e-3, (3, len(T), len(X))).round(7)
DRUG = U[::-1] / 2
START = datetime.datetime(2024, 3, 4, 9)
REPS = ["Rep 1", "Rep 2", "Rep 3"]


def long(header, row, u=U):
    """`row` makes a row from a well's number, a time, a position and a density."""
    return [header, *(row(r + 1, T[n], X[i], float(u[r, n, i])) for r, n, i in np.ndindex(u.shape))]


def timed(name, written):
    return long(["well", name, "x", "u"], lambda r, t, x, u: [r, written(t), x, u])


def wide(*header, u=U, more=lambda values: []):
    places = np.ndindex(u.shape[1:])
    return [*header, *([T[n], X[i], *u[:, n, i].tolist(), *more(u[:, n, i])] for n, i in places)]


def matrix(top, side, values):
    return [top, *([first, *row] for first, row in zip(side, values.tolist(), strict=True))]


def frame(n, header=("Position", *REPS)):
    return matrix(list(header), X, U[:, n].T)


def well(r, u=U):
    return wide(["Time", "Position", "Density"], u=u[r : r + 1])


def turned(rows):
    return [list(column) for column in zip(*rows, strict=True)]


def beside(*tables):
    """The tables side by side, with an empty column after each."""
    width = len(tables[0][-1]) + 1
    return [
        sum(((row + [None] * width)[:width] for row in rows), [])
        for rows in zip(*tables, strict=True)
    ]


def after(hours):
    return START + datetime.timedelta(hours=hours)


def saved(folder, content, name="data"):
    """Rows become a CSV file and a dict a workbook. A tuple of pairs is several named files."""
    if isinstance(content, tuple):
        return [saved(folder, rows, name) for name, rows in content]
    if isinstance(content, list):
        lines = (",".join("" if cell is None else str(cell) for cell in row) for row in content)
        (folder / f"{name}.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
        return folder / f"{name}.csv"
    book = openpyxl.Workbook(write_only=True)
    for title, rows in content.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / f"{name}.xlsx")
    return folder / f"{name}.xlsx"


def flags(words):
    parser = argparse.ArgumentParser(argument_default=argparse.SUPPRESS)
    add_flags(parser, Options)
    return vars(parser.parse_args(shlex.split(words)))


def assert_holds(data, u=U):
    assert data.u.shape == u.shape
    np.testing.assert_allclose(data.u, u, rtol=1e-12)
    np.testing.assert_allclose(data.t, T, atol=1e-9)
    np.testing.assert_allclose(data.x, X)


HOURS = [f"{t}h" for t in T]
MEAN = {"more": lambda values: [round(values.mean(), 7)]}
MEAN_AND_SD = {"more": lambda values: [values.mean(), values.std()]}
LAYOUTS = {
    "12h": timed("Time", lambda t: f"{t}h"),
    "mixed units": timed("Time", lambda t: f"{t} h" if t < 24 else f"{t // 24} d"),
    "t = 12": timed("Time", lambda t: f"t={t}"),
    "clock": timed("Time", lambda t: f"{t:02}:00:00"),
    "pandas durations": timed("Time", lambda t: pd.Timedelta(hours=t)),
    "IncuCyte durations": timed("Time", lambda t: f"{t // 24:02}d{t % 24:02}h00m"),
    "ISO dates": timed("Time", lambda t: after(t).isoformat()),
    "German dates": timed("Time", lambda t: f"{after(t):%d.%m.%Y %H:%M}"),
    "named months": timed("Time", lambda t: f"{after(t):%d %b %Y %I:%M %p}"),
    "Excel dates": {"a": timed("Time", after)},
    "Excel durations": {"a": timed("Time", lambda t: datetime.timedelta(hours=t))},
    "date beside time of day": long(
        ["well", "Date", "Time", "x", "u"],
        lambda r, t, x, u: [r, after(t).date(), after(t).time(), x, u],
    ),
    "day beside time of day": long(
        ["well", "Day", "Time", "x", "u"], lambda r, t, x, u: [r, t // 24, f"{t % 24}:00", x, u]
    ),
    "wells on different days": long(
        ["well", "Time", "x", "u"], lambda r, t, x, u: [r, after(t + 168 * r), x, u]
    ),
    "wells imaged in turn": long(
        ["well", "t", "x", "u"], lambda r, t, x, u: [r, t + (r - 1) / 20, x, u]
    ),
    "counter beside hours": long(
        ["well", "Time", "Hours", "x", "u"], lambda r, t, x, u: [r, T.index(t) + 1, t, x, u]
    ),
    "counter beside microns": long(
        ["well", "t", "Position", "Microns", "u"], lambda r, t, x, u: [r, t, X.index(x), x, u]
    ),
    "a unit for each time": long(
        ["well", "t", "x", "u", "unit"],
        lambda r, t, *v: [r, t // 24, *v, "d"] if t > 20 else [r, t, *v, "h"],
    ),
    "positions with units": long(["well", "t", "x", "u"], lambda r, t, x, u: [r, t, f"{x} µm", u]),
    "labels with odd spaces": long(
        ["well", "t", "x", "u"], lambda r, t, x, u: [f"Well{' ' if t else chr(160)}{r}", t, x, u]
    ),
    "well named once": long(
        ["well", "t", "x", "u"], lambda r, t, x, u: [r if (t, x) == (0, 25) else None, t, x, u]
    ),
    "a row index": [
        [k or None, *row] for k, row in enumerate(long(["well", "t", "x", "u"], lambda *v: v))
    ],
    "remarks": long(
        ["well", "t", "x", "u", "Notes"], lambda *v: [*v, "bubble" if v[2] == 75 else None]
    ),
    "one condition": long(["well", "t", "x", "u", "Treatment"], lambda *v: [*v, "control"]),
    "image names": long(["well", "t", "x", "u", "Image"], lambda *v: [*v, f"w{v[0]}_{v[1]}.tif"]),
    "count beside density": long(
        ["well", "t", "x", "Count", "Density"], lambda r, t, x, u: [r, t, x, int(u * 7e4), u]
    ),
    "rows of means": long(
        ["well", "t", "x", "u"],
        lambda r, *rest: ["Mean" if r == 4 else r, *rest],
        np.concatenate([U, U.mean(axis=0, keepdims=True)]),
    ),
    "row of units": wide(["Time", "Position", *REPS], ["h", "µm", *["cells/µm²"] * 3]),
    "repeated heading": wide(["Time", "Position", *["Density"] * 3]),
    "merged heading": {"a": wide(["Time", "Position", "Density", None, None])},
    "merged above wells": wide(["Time", "Position", "Density", None, None], [None, None, *REPS]),
    "merged above names": wide([None, None, "Density", None, None], ["Time", "Position", *REPS]),
    "merged above numbers": wide([None, None, "Well", None, None], ["Time", "Position", 1, 2, 3]),
    "one group above": wide([None, None, "Drug", None, None], ["Time", "Position", *REPS]),
    "plate wells": wide(["Time", "Position", "A1", "A2", "B1"]),
    "mean and s.d.": wide(["Time", "Position", *REPS, "Density (mean)", "SD"], **MEAN_AND_SD),
    "time once a block": [
        [t if x in ("Position", 25) else None, x, *u] for t, x, *u in wide(["t", "Position", *REPS])
    ],
    "headings down the side": turned(wide(["Time", "Position", *REPS])),
    "times across, wells down": [
        ["Well", "Position", *HOURS],
        *([r + 1, X[i], *U[r, :, i]] for r, i in np.ndindex(3, len(X))),
    ],
    "positions across, wells down": [
        ["Well", "Time (h)", *X],
        *([r + 1, T[n], *U[r, n]] for r, n in np.ndindex(3, len(T))),
    ],
    "times above wells": [
        [None, *(cell for t in HOURS for cell in (t, None, None))],
        *matrix(["Position", *REPS * len(T)], X, U.T.reshape(len(X), -1)),
    ],
    "wells above times": [
        [None, *(cell for rep in REPS for cell in (rep, None, None, None))],
        *matrix(["Position", *HOURS * 3], X, U.reshape(-1, len(X)).T),
    ],
    "time and well in one heading": matrix(
        ["Position", *(f"{t}_rep{r}" for r in (1, 2, 3) for t in HOURS)], X, U.reshape(-1, len(X)).T
    ),
    "a block for each time": [row for n, t in enumerate(HOURS) for row in ([t], *frame(n), [])],
    "blocks titled Time: 12.0": [r for n, t in enumerate(T) for r in ([f"Time: {t}.0"], *frame(n))],
    "blocks titled in two cells": [
        row for n, t in enumerate(T) for row in (["Time (h):", t], *frame(n), ["end"], [])
    ],
    "one header, and a title for each time": [
        frame(0)[0],
        *(row for n, t in enumerate(T) for row in (["Time", t], *frame(n)[1:])),
    ],
    "a constant beside the time": long(
        ["well", "Time", "Timepoint", "x", "u"], lambda r, *v: [r, 0, *v]
    ),
    "a constant beside the position": long(
        ["well", "t", "x", "y", "u"], lambda r, t, *v: [r, t, 0, *v]
    ),
    "a constant in each time's file": tuple(
        (t, [[1 if k else "Frame", *row] for k, row in enumerate(frame(n))])
        for n, t in enumerate(HOURS)
    ),
    "a calibration on another sheet": {
        "Data": wide(["t", "x", *REPS]),
        "Calibration": matrix(["Position", "Intensity"], X, U[0, :1].T),
    },
    "times side by side": beside(*([[t], *frame(n)] for n, t in enumerate(HOURS))),
    "wells side by side": beside(*(wide(["t", "x", REPS[r]], u=U[r : r + 1]) for r in range(3))),
    "a block for each well": [row for r in range(3) for row in ([REPS[r]], *well(r), [])],
    "a matrix for each well": [
        row for r in range(3) for row in ([REPS[r]], *matrix(["x", *HOURS], X, U[r].T), [])
    ],
    "a sheet for each well": {"Notes": [["Counted in May"]]} | {REPS[r]: well(r) for r in range(3)},
    "a sheet for each well, and their mean": {REPS[r]: well(r) for r in range(3)}
    | {"Average": well(0, U.mean(axis=0, keepdims=True))},
    "a sheet for each time": {f"{t} hours": frame(n) for n, t in enumerate(T)},
    "a sheet in capitals": {t: frame(n) for n, t in enumerate(HOURS)}
    | {"12h": frame(1, ["POSITION", *map(str.upper, REPS)])},
    "a sheet for each time, turned": {t: turned(frame(n)) for n, t in enumerate(HOURS)},
    "a file for each well": tuple((f"rep{r + 1}", well(r)) for r in range(3)),
    "a file for each time": tuple((f"scratch_{HOURS[n]}", frame(n)) for n in (2, 0, 3, 1)),
    "a file for each well and time": tuple(
        (f"well{r + 1}_t{t}", matrix(["Distance_(microns)", "Gray_Value"], X, U[r, n, :, None]))
        for r in range(3)
        for n, t in enumerate(T)
    ),
    "files in different units": (
        ("a", long(["t (h)", "x (µm)", "u"], lambda r, *rest: rest, U[:1])),
        ("b", long(["t (min)", "x (µm)", "u"], lambda r, t, x, u: [60 * t, x, u], U[1:2])),
        ("c", long(["t (d)", "x (mm)", "u"], lambda r, t, x, u: [t / 24, x / 1e3, u], U[2:])),
    ),
}
ONE_WELL = {
    "times across": matrix(["Position (µm)", *HOURS], X, U[0].T),
    "positions across": matrix(["Time (h)", *X], T, U[0]),
    "blank corner, times across": matrix([None, *HOURS], X, U[0].T),
    "blank corner, times down": matrix([None, *X], HOURS, U[0]),
    "as R names columns": matrix(["position", *(f"X{t}" for t in T)], X, U[0].T),
    "named above": [[None, "Time (h)"], *matrix(["Position", *T], X, U[0].T)],
    "minutes and seconds across": [
        [None, "Time (mm:ss)"],
        *matrix(["Position", *(f"{t}:00" for t in T)], X, U[0].T),
    ],
    "both axes in the corner": matrix(["x\\t", *T], X, U[0].T),
}


@pytest.mark.parametrize("name", [*LAYOUTS, *ONE_WELL])
def test_a_layout_needs_no_flags(tmp_path, name):
    source, u = saved(tmp_path, (LAYOUTS | ONE_WELL)[name]), U if name in LAYOUTS else U[:1]
    assert_holds(bpf.read(source), u)
    (experiment,) = read_experiments(source)
    assert_holds(experiment, u)


AXES = "--times 0,12,24,48 --positions 25,75,..."
# A file, the flags that settle what is in doubt, and the wells that it holds.
DOUBTS = {
    "bare matrix": (U[0].tolist(), f"--rows time {AXES}", U[:1]),
    "bare matrix, turned": (U[0].T.tolist(), f"--rows position {AXES}", U[:1]),
    "unnamed axes": (matrix([0, *T], X, U[0].T), "--rows position", U[:1]),
    "unnamed axes, turned": (matrix([None, *X], T, U[0]), "--rows time", U[:1]),
    "corner names the top": (matrix(["Time (h)", *T], X, U[0].T), "--rows position", U[:1]),
    "corner names the top, turned": (matrix(["Position", *X], T, U[0]), "--rows time", U[:1]),
    "a block of s.d. below": (
        matrix([0, *T], X * 2, np.vstack([U[0].T, U[1].T / 10])),
        "--rows position --only block=1",
        U[:1],
    ),
    "titled matrices with blank corners": (
        [row for r in range(3) for row in ([REPS[r]], *matrix([None, *T], X, U[r].T), [])],
        "--rows position",
        U,
    ),
    "wells stacked": (
        [well(0)[0], *(row for r in range(3) for row in well(r)[1:])],
        "--pool block",
        U,
    ),
    "no header": (well(0)[1:], "--t-column 1 --x-column 2 --u-column 3", U[:1]),
    "day or month first": (
        timed("Time", lambda t: f"{after(t):%m/%d/%Y %H:%M}"),
        "--date-order mdy",
        U,
    ),
    "unknown wells' column": (
        long(["flask", "t", "x", "u"], lambda *v: v),
        "--replicate-column flask",
        U,
    ),
    "unknown wells' column, imaged in turn": (
        long(["flask", "t", "x", "u"], lambda r, t, x, u: [r, t + (r - 1) / 20, x, u]),
        "--replicate-column flask",
        U,
    ),
    "unknown wells' column, on other days": (
        long(["flask", "Time", "x", "u"], lambda r, t, x, u: [r, after(t + 168 * r), x, u]),
        "--replicate-column flask",
        U,
    ),
    "a mistyped heading": (wide(["t", "x", "Dens1", "Dens2", "Desn3"]), "--u-column 3,4,5", U),
    "Roman numerals": (
        wide(["t", "x", "Density I", "Density II", "Density III"]),
        "--u-column 3,4,5",
        U,
    ),
    "a matrix of s.d. beside": (
        matrix(["x", *HOURS * 2], X, np.c_[U[0].T, U[1].T / 10]),
        "--only condition=1",
        U[:1],
    ),
    "a sheet for plotting": (
        {t: frame(n) for n, t in enumerate(HOURS)} | {"Plot": ONE_WELL["times across"]},
        "--sheet 0h,12h,24h,48h",
        U,
    ),
    "dates as Excel's numbers": (timed("Time", lambda t: 45355 + t / 24), "--times 0,12,24,48", U),
    "unknown column beside a counter": (
        long(["well", "t", "Position", "Where", "u"], lambda r, t, x, u: [r, t, X.index(x), x, u]),
        "--x-column Where",
        U,
    ),
    "mean called density": (wide(["t", "x", *REPS, "Density"], **MEAN), "--u-column 3,4,5", U),
    "mean with no heading": (wide(["t", "x", *REPS, None], **MEAN), "--u-column 3,4,5", U),
    "mean under the merged heading": (
        wide(["t", "x", "Density", None, None, None], **MEAN),
        "--u-column 3,4,5",
        U,
    ),
    "density beside wells": (
        wide(["Time", "Position", *REPS, "Density"], more=lambda values: [values.max()]),
        "--u-column 3,4,5",
        U,
    ),
    "s.d. under the merged heading": (
        wide(["Time", "Position", "Density", None], u=np.stack([U[0], U[1] / 10])),
        "--u-column 3",
        U[:1],
    ),
    "unnamed sheets of wells": ({f"Sheet{r + 1}": well(r) for r in range(3)}, "--pool sheet", U),
    "unnamed sheets of times": (
        {f"Sheet{n + 1}": frame(n) for n in range(4)},
        "--times 0,12,24,48",
        U,
    ),
    "numbered files of times": (
        tuple((f"frame{n + 8}", frame(n)) for n in (2, 3, 0, 1)),  # as a shell sorts them
        "--times 0,12,24,48",
        U,
    ),
}


@pytest.mark.parametrize("name", DOUBTS)
def test_a_doubt_is_refused_with_flags_that_settle_it(tmp_path, name):
    content, words, u = DOUBTS[name]
    source = saved(tmp_path, content)
    wanted, given = flags(words), {}
    while given != wanted:  # each refusal must name a flag that is still lacking
        with pytest.raises(bpf.InputError) as refusal:
            bpf.read(source, **given)
        named = {
            k: v for k, v in wanted.items() if f"--{k.replace('_', '-')}" in str(refusal.value)
        }
        assert named.keys() - given.keys()
        given |= named
    assert_holds(bpf.read(source, **wanted), u)


def test_times_that_may_only_count_frames_are_pointed_out(tmp_path):
    for content in (timed("Frame", T.index), {str(n + 1): frame(n) for n in range(4)}):
        path = saved(tmp_path, content)
        assert "give the real ones with --times" in bpf.read(path).describe()
        assert_holds(bpf.read(path, times=T))


def two(header, row, names=("control", "drug")):
    first, second = (
        long(header, lambda *v, name=name: row(name, *v), u)
        for name, u in zip(names, (U, DRUG), strict=True)
    )
    return first + second[1:]


BOTH = np.concatenate([U, DRUG])
CONDITIONS = {
    "a column": two(["Treatment", "well", "t", "x", "u"], lambda *v: v),
    "a column of doses": two(["Dose (nM)", "well", "t", "x", "u"], lambda *v: v, (0, 10)),
    "an unknown column": two(["coating", "well", "t", "x", "u"], lambda *v: v, ("PLL", "FN")),
    "wells numbered on": two(
        ["coating", "well", "t", "x", "u"],
        lambda c, r, *v: [c, r + 3 * (c == "FN"), *v],
        ("PLL", "FN"),
    ),
    "wells' names": two(["well", "t", "x", "u"], lambda c, r, *v: [f"{c}_{r}", *v]),
    "groups above": wide(
        [None, None, "Control", None, None, "Drug", None, None], ["t", "x", *REPS * 2], u=BOTH
    ),
    "groups alone": wide(["t", "x", "WT", None, None, "KO", None, None], u=BOTH),
    "doses above": wide(
        [None, None, "0 nM", None, None, "10 nM", None, None], ["t", "x", *REPS * 2], u=BOTH
    ),
    "headings": wide(["t", "x", *(f"{c} {r}" for c in ("PLL", "FN") for r in (1, 2, 3))], u=BOTH),
    "headings, one unnamed": wide(["t", "x", *REPS, *(f"EGF {rep}" for rep in REPS)], u=BOTH),
    "sheets": {"PLL": wide(["t", "x", *REPS]), "FN": wide(["t", "x", *REPS], u=DRUG)},
    "sheets of wells": {
        f"{c} {r + 1}": well(r, u) for c, u in (("ctrl", U), ("drug", DRUG)) for r in range(3)
    },
    "blocks": [["PLL"], *wide(["t", "x", *REPS]), [], ["FN"], *wide(["t", "x", *REPS], u=DRUG)],
    "side by side": beside(
        [["PLL"], *wide(["t", "x", *REPS])], [["FN"], *wide(["t", "x", *REPS], u=DRUG)]
    ),
    "files": (("control", wide(["t", "x", *REPS])), ("drug", wide(["t", "x", *REPS], u=DRUG))),
    "files of wells": tuple(
        (f"{c}_{r + 1}", well(r, u)) for c, u in (("ctrl", U), ("drug", DRUG)) for r in range(3)
    ),
}


@pytest.mark.parametrize("name", CONDITIONS)
def test_conditions_are_never_pooled_unasked(tmp_path, name):
    source = saved(tmp_path, CONDITIONS[name])
    with pytest.raises(bpf.InputError, match="never pooled") as refusal:
        read_experiments(source)
    advice = dict(re.findall(r"(--[\w-]+) ('[^']*'|[^\s,]*[^\s,.])", str(refusal.value)))
    (first,), (second,) = read_conditions(source, *shlex.split(advice.pop("--compare"))).values()
    assert_holds(first)
    assert_holds(second, DRUG)
    assert "--pool" in advice
    for flag, value in advice.items():
        data = bpf.read(source, **flags(f"{flag} {value}"))
        if flag == "--pool":
            np.testing.assert_allclose(np.sort(data.u, axis=0), np.sort(BOTH, axis=0))
        else:
            assert_holds(data)


def test_wells_with_their_own_times_or_positions_are_other_experiments(tmp_path):
    rows = long(
        ["well", "t", "x", "u"],
        lambda r, t, x, u: [r, t * (1.3 if r == 2 else 1), x * (1.1 if r == 3 else 1), u],
    )
    gappy = [[4, *row[1:]] for row in rows[1:] if row[0] == 1 and row[1] > 0]
    path = saved(tmp_path, rows + gappy)
    found = read_experiments(path)
    assert [data.labels for data in found] == [("1", "4"), ("2",), ("3",)]
    np.testing.assert_allclose([found[1].t[-1], found[2].x[-1]], [1.3 * T[-1], 1.1 * X[-1]])
    with pytest.raises(bpf.InputError, match="different positions.*--only well=1,4"):
        bpf.read(path)


@pytest.mark.parametrize("delays", [[0, 3, 3, 3], [0, 0.1, 0.6, 0.1]])
def test_times_that_really_differ_are_kept(tmp_path, delays):
    late = dict(zip(T, delays, strict=True))
    rows = long(["well", "t", "x", "u"], lambda r, t, x, u: [r, t + late[t] * (r == 3), x, u])
    np.testing.assert_allclose(read_experiments(saved(tmp_path, rows))[1].t, np.add(T, delays))


def test_positions_rounded_to_pixels_are_an_even_grid_and_a_gap_is_not():
    x = 3.9 + 7.75 * np.arange(len(X))
    data = bpf.Ensemble(U, T, x.round())
    assert data.dx == pytest.approx(7.75, rel=0.003) and "rounded" in data.describe()
    with pytest.raises(bpf.InputError, match="step from 5 to 7"):
        bpf.Ensemble(U, T, np.delete(np.arange(len(X) + 1), 6))


@pytest.mark.parametrize("suffix", [".csv", ".npz"])
@pytest.mark.parametrize(
    ("name", "geometry"), [("r", "radial"), ("Radius (µm)", "radial"), ("x", "planar")]
)
def test_a_radius_gives_radial_geometry_which_is_saved(tmp_path, name, geometry, suffix):
    data = bpf.read(saved(tmp_path, wide(["t", name, *REPS])))
    data.save(tmp_path / f"copy{suffix}")
    assert data.geometry == bpf.read(tmp_path / f"copy{suffix}").geometry == geometry


def test_the_description_says_what_was_read_and_left_out(tmp_path):
    u = U.copy()
    u[0, 1, 1], u[1, 1, 1] = -999, np.nan
    rows = wide(["Time (h)", "x", *REPS, "Mean", "SD"], u=u, **MEAN_AND_SD)
    assert bpf.read(saved(tmp_path, rows)).describe().splitlines() == [
        "Read data.csv:",
        "  3 wells: Rep 1, Rep 2, Rep 3",
        "  4 times: 0, 12, 24, 48 h",
        "  14 positions: 25 to 675, in steps of 50",
        f"  densities: -999 to {U.max():.4g}; 1 of 168 places have no value",
        "  Took time from 'Time (h)'; position from 'x'; density from 'Rep 1', 'Rep 2', 'Rep 3', "
        "a well each.",
        "  Left out 'Mean', 'SD'.",
    ]


def test_a_mistyped_well_and_a_file_given_twice_are_not_more_wells(tmp_path):
    rows = long(["well", "t", "x", "u"], lambda *v: list(v))
    with pytest.raises(bpf.InputError, match="given twice"):
        read_experiments([saved(tmp_path, rows), tmp_path / "data.csv"])
    rows[5][0] = "l"
    with pytest.raises(bpf.InputError, match="row 6 names the well 'l'"):
        bpf.read(saved(tmp_path, rows))
    rows = two(["group", "well", "t", "x", "u"], lambda *v: list(v))
    rows[5][0] = "contrl"
    with pytest.raises(bpf.InputError, match="row 6 names the group 'contrl'"):
        read_conditions(saved(tmp_path, rows), "group")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (matrix(["x", "start", *HOURS[1:]], X, U[0].T), "'start' seems to be part of the matrix"),
        (long(["well", "t", "x", "u", "EGF (ng/ml)"], lambda *v: [*v, 25 * v[0]]), "never pooled"),
        (timed("Time", lambda t: f"{(18 + t // 4) % 24}:00"), "seem to pass midnight"),
        (long(["well", "t", "x", "u", "unit"], lambda *v: [*v, "%a"[v[1] > 20]]), "several units"),
        (wide(["t", "r", "count"], u=U[:1]), "a count in a ring is no density"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_would_be_misread_is_refused(tmp_path, rows, message):
    with pytest.raises(bpf.InputError, match=message):
        bpf.read(saved(tmp_path, rows))


@pytest.mark.parametrize(
    ("wells", "per_frame", "message"),
    [
        (3, 1, "3,000 different times"),
        (3, 3, "Round the times and"),
        (300, 3, "over 100 different"),
    ],
)
def test_scattered_values_are_refused_before_a_grid_is_made(tmp_path, wells, per_frame, message):
    rows = [[k // per_frame % wells, k // per_frame, k % 1000, 1] for k in range(9000)]
    path = saved(tmp_path, [["well", "t", "x", "u"], *rows])
    tracemalloc.start()
    try:
        with pytest.raises(bpf.InputError, match=message):
            bpf.read(path)
        assert tracemalloc.get_traced_memory()[1] < 20e6  # the smallest grid would take 72 MB
    finally:
        tracemalloc.stop()


def test_matlab_and_numpy_arrays_in_any_orientation(tmp_path):
    path = tmp_path / "data.mat"
    savemat(path, {"usol": U[0].T + 1e-12j, "tt": np.c_[T], "x": X, "nu": 0.1})
    assert_holds(bpf.read(path), U[:1])
    savemat(path, {"data": {"C": U.T, "time": T, "position": X}})
    assert_holds(bpf.read(path))
    savemat(path, {"a": U[0], "b": U[1], "t": T, "x": X})
    with pytest.raises(bpf.InputError, match="--u-column a,b"):
        bpf.read(path)
    assert_holds(bpf.read(path, u_column="a,b"), U[:2])
    savemat(path, {"u": U[0] * 1j, "t": T, "x": X})
    with pytest.raises(bpf.InputError, match="complex"):
        bpf.read(path)
    savemat(path, {"u": U[0, :, :4].T, "t": T, "x": X[:4]})
    with pytest.raises(bpf.InputError, match="--rows position"):
        bpf.read(path)
    np.testing.assert_array_equal(bpf.read(path, rows="position").u, U[:1, :, :4])

    np.save(path := tmp_path / "data.npy", U)
    with pytest.raises(bpf.InputError, match="--times.*--positions"):
        bpf.read(path)
    assert_holds(bpf.read(path, **flags(f"--rows time {AXES}")))
    np.save(path, U.astype(object))
    with pytest.raises(bpf.InputError, match="never loaded"):
        bpf.read(path, **flags(AXES))


def test_cells_are_counted_along_the_coordinate_in_which_they_vary(tmp_path):
    rng, counts = np.random.default_rng(1), np.array([[90, 80, 0, 3, 70], [99, 85, 20, 30, 95]])
    rows = [
        ["A", 12 * n, rng.uniform(0, 400), 50 * (i + rng.uniform())]
        for (n, i), count in np.ndenumerate(counts)
        for _ in range(count)
    ]
    path = saved(tmp_path, [["well", "t", "x (µm)", "y (µm)"], *rows])
    with pytest.raises(bpf.InputError, match="--bin-width"):
        bpf.read(path)
    data = bpf.read(path, bin_width=50, field_width=400)
    np.testing.assert_allclose(data.u, [counts / (50 * 400)])
    assert data.x.tolist() == [25, 75, 125, 175, 225] and data.units["u"] == "cells/µm²"
    np.testing.assert_allclose(bpf.read(path, bin_width=50).u, data.u, rtol=0.02)
    # A last bin that is mostly out of view would look thinly populated.
    assert bpf.read(path, bin_width=60).x.tolist() == [30, 90, 150, 210]

    rings = bpf.read(saved(tmp_path, [["well", "t", "angle", "r"], *rows]), bin_width=50)
    np.testing.assert_allclose(rings.u, [counts / (2 * np.pi * data.x * 50)])


def test_cells_that_leave_a_doubt_are_refused(tmp_path):
    rng = np.random.default_rng(2)
    rows = [[t, *rng.uniform(35, 250, 2), c] for t in T for c in ("red", "green") * 150]
    path = saved(tmp_path, [["t", "x", "y", "channel"], *rows])
    with pytest.raises(bpf.InputError, match="never pooled"):
        bpf.read(path, bin_width=50)
    with pytest.raises(bpf.InputError, match="--x-column x or --x-column y"):
        bpf.read(path, bin_width=50, only="channel=red")
    data = bpf.read(path, bin_width=50, only="channel=red", x_column="y")
    assert data.x.tolist() == [75, 125, 175, 225]  # the first bin is mostly out of view


def test_units_of_sheets_and_files_are_converted_or_refused(tmp_path):
    def table(r, unit, factor):
        return wide(["t", "x", f"Density {unit}"], u=factor * U[r : r + 1])

    parts = [table(0, "(cells/µm²)", 1), table(1, "(cells/mm2)", 1e6), table(2, "[1/cm^2]", 1e8)]
    files = tuple(zip(REPS, parts, strict=True))
    for content in (files, dict(files)):
        assert_holds(bpf.read(saved(tmp_path, content)))
    for other, message in ((table(1, "", 1e6), "states no unit"), (table(1, "(%)", 1), "one unit")):
        with pytest.raises(bpf.InputError, match=message):
            read_experiments(saved(tmp_path, (files[0], (REPS[1], other))))
    with pytest.raises(bpf.InputError, match="different units"):
        bpf.read(saved(tmp_path, wide(["t", "x", "u1 (1/µm²)", "u2 (1/mm²)"], u=U[:2])))


def test_files_of_single_wells_are_one_experiment_only_if_their_times_agree(tmp_path):
    def file(name, clock):
        return name, long(["t", "x", "u"], lambda r, t, x, u: [clock(t), x, u], U[:1])

    files = (file("a", float), file("b", lambda t: t + 0.05), file("c", lambda t: 1.3 * t))
    first, second = read_experiments(saved(tmp_path, files), decimal=".")
    assert (first.labels, first.t.tolist(), second.source) == (("a", "b"), T, "c.csv")
    assert first.read_options == {"decimal": "."}


@pytest.mark.parametrize(
    ("cells", "hours"),
    [
        (["0:00", "0:45", "1:30:36"], [0, 0.75, 1.51]),
        (["11:30 AM", "12:15 PM", "1:00 PM"], [11.5, 12.25, 13]),
        (["3/12/2024", "3/13/2024", "3/14/2024"], [0, 24, 48]),
        (["12/3/2024", "13/3/2024", "14/3/2024"], [0, 24, 48]),
        ([datetime.time(12), datetime.datetime(1900, 1, 1, 12)], [12, 36]),  # 36:00 in Excel
    ],
)
def test_spellings_of_time(cells, hours):
    rows = [[t, x, 1.0] for t in cells for x in X]
    np.testing.assert_allclose(bpf.read(pd.DataFrame(rows, columns=["t", "x", "u"])).t, hours)


@pytest.mark.parametrize("marks", [",.", ";,"])
def test_a_long_file_is_read_like_a_short_one(tmp_path, monkeypatch, marks):
    monkeypatch.setattr(files, "SAMPLE", 3000)
    path = saved(tmp_path, [["A title"], [], *LAYOUTS["12h"]])
    path.write_text(path.read_text().replace(",", marks[0]).replace(".", marks[1]))
    assert path.stat().st_size > files.SAMPLE
    assert_holds(bpf.read(path))


def test_a_hidden_sheet_is_left_out_and_named(tmp_path):
    path = saved(tmp_path, {REPS[r]: well(r) for r in range(3)})
    book = openpyxl.load_workbook(path)
    book["Rep 3"].sheet_state = "hidden"
    book.save(path)
    assert_holds(bpf.read(path), U[:2])
    assert "Left out the sheets: Rep 3" in bpf.read(path).describe()


def test_columns_aligned_by_spaces_under_titles_of_time(tmp_path):
    lines = [" *** A column model"]
    for n, t in enumerate(T):
        lines += ["", f" Time:   {t:8.4f}", "", " Node  Depth  Moisture", "        [L]    [-]", ""]
        lines += [f"{i + 1:5} {x:7.1f} {U[0, n, i]:10.7f}" for i, x in enumerate(X)] + ["end"]
    (path := tmp_path / "column.out").write_text("\n".join(lines))
    with pytest.raises(bpf.InputError, match="'Depth', 'Moisture'. Name it with --x-column"):
        bpf.read(path)
    assert_holds(bpf.read(path, x_column="Depth", u_column="Moisture"), U[:1])


def test_doses_in_files_names_are_not_wells_of_one_condition(tmp_path):
    names = ("ctrl_1", "ctrl_2", "egf_25", "egf_75")
    found = read_conditions(saved(tmp_path, tuple((name, well(0)) for name in names)), "file")
    assert list(found) == [("ctrl",), ("egf_25",), ("egf_75",)]
    sheets = saved(tmp_path, {name: well(0) for name in names})
    assert list(read_conditions(sheets, "sheet")) == list(found)


def test_the_files_of_one_condition_are_no_blocks(tmp_path):
    paths = saved(tmp_path, tuple((f"plate{k}", wide(["t", "x", *REPS])) for k in (1, 2)))
    assert len(read_conditions(paths, "")[()]) == 2
