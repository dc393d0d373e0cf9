"""Whatever sorts the rows into groups needs a role, under any name. All advice is followed."""

import csv
import re
import shlex

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from test_read_layouts import (
    DRUG,
    REPS,
    T,
    U,
    X,
    assert_holds,
    flags,
    frame,
    long,
    matrix,
    saved,
    timed,
    two,
    well,
    wide,
)

import bayes_pde_find as bpf
from bayes_pde_find.assay.read.experiments import read_conditions, read_experiments

PLAIN = ["well", "t", "x", "u"]


def advice(message, *names):
    """The last of these flags in a message, as keywords."""
    found = re.findall(rf"--(?:{'|'.join(names)})[ =](?:(?:'[^']*'|\"'\")+|\S*[^\s,.)])", message)
    return flags(found[-1])


def doubt(source, **options):
    """The refusal or the warnings that reading gives."""
    try:
        return " ".join(w for data in read_experiments(source, **options) for w in data.warnings)
    except bpf.InputError as error:
        return str(error)


def cells(wells=1):
    """Cells beside a scratch, with a track and an area each."""
    rng = np.random.default_rng(0)
    return [
        [r + 1, t, rng.uniform(0, 150) + 250 * (k % 2), rng.uniform(0, 90), k, rng.integers(99)]
        for r in range(wells)
        for t in T[:3]
        for k in range(60)
    ]


@settings(max_examples=80, phases=[Phase.generate])
@given(
    name=st.text(st.characters(categories=["L", "N", "P", "Zs"]), min_size=1, max_size=10)
    | st.sampled_from(["block", "file", "Plate", "self", "Notes", "mean", "Date", "unit", "a, b"]),
    values=st.sampled_from([("AA", "Aa"), (0, 5), ("", "x2"), (0.1, 0.3), ("1.1", "1.10")]),
    design=st.sampled_from(["copies", "wells", "a well each", "files", "plots", "classes"]),
    place=st.integers(0, 4),
    shuffled=st.booleans(),
)
def test_a_grouping_of_any_name_is_never_pooled_silently(
    tmp_path_factory, name, values, design, place, shuffled
):
    header, options = PLAIN, {}
    rows = two(["", *PLAIN], lambda *v: list(v), (0, 1))[1:]
    if design in ("wells", "a well each"):
        rows = [[g, r + 3 * g, *rest] for g, r, *rest in rows if design == "wells" or r == 1]
    if design in ("plots", "classes"):
        header, options = ["t", "x", "y", "track", "area"], {"bin_width": 50, "x_column": "x"}
        rows = [
            [r - 1 if design == "plots" else k % 3 // 2, *v] for k, (r, *v) in enumerate(cells(2))
        ]
    if shuffled:
        np.random.default_rng(0).shuffle(rows)
    folder = tmp_path_factory.mktemp("groups")
    files = [folder / "1.csv", folder / "2.csv"][: 1 + (design == "files")]
    for k, path in enumerate(files):
        own = [[values[g], *rest] for g, *rest in rows if len(files) == 1 or g == k]
        with path.open("w", newline="", encoding="utf-8") as file:
            lines = ([*r[1 : place + 1], r[0], *r[place + 1 :]] for r in [[name, *header], *own])
            csv.writer(file).writerows(lines)
    message = doubt(files, **options)
    assert message
    if "pooled" in message:
        silenced = options | advice(message, "pool", "replicate-column", "ignore")
        assert not doubt(files, **silenced)


MAY_BE_MEANT = {
    "a dose for each well": long([*PLAIN, "Q"], lambda *v: [*v, 10 ** v[0]]),
    "a note on one well": long([*PLAIN, "Seen"], lambda *v: [*v, "dim" if v[0] == 2 else "fine"]),
    "a change midway": long([*PLAIN, "Feed"], lambda *v: [*v, "old" if v[1] < 20 else "new"]),
    "images' names": long(
        [*PLAIN, "Pic"], lambda *v: [*v, f"{['lo', 'hi', 'hi'][v[0] - 1]}{v[:2]}".replace(",", "")]
    ),
    "numbered headings": wide(["t", "x", "Laser 1", "Laser 2", "Laser 3"]),
    "doses in headings": wide(["t", "x", "Density 0", "Density 10", "Density 100"]),
    "samples": long(["Sample", "t", "x", "u"], lambda r, *v: [("PLL", "FN", "LN")[r - 1], *v]),
    "files": tuple((name, well(r)) for r, name in enumerate(("high", "low", "mid"))),
    "a plate": long([*PLAIN, "Plate"], lambda *v: [*v, 1 + v[0] // 3]),
    "named wells": long(PLAIN, lambda r, *v: [("normoxia", "hypoxia", "anoxia")[r - 1], *v]),
    "named replicates": long(
        ["Replicate", "t", "x", "u"], lambda r, *v: [("left", "right", "mid")[r - 1], *v]
    ),
    "cell lines as wells": long(PLAIN, lambda r, *v: [("A549", "H1299", "H460")[r - 1], *v]),
    "cell lines as files": tuple((name, well(r)) for r, name in enumerate(("PC3", "DU145", "T24"))),
    "seedings as files": tuple((f"{12 + 4 * r}000", well(r)) for r in range(3)),
    "a treatment that one file lacks": (
        ("rep1", long(PLAIN, lambda *v: v, U[:2])),
        ("rep2", long([*PLAIN, "Drug"], lambda *v: [*v, "yes"], U[2:])),
    ),
    "titles of files": (
        ("rep1", [["Control"], *wide(["t", "x", *REPS[:2]], u=U[:2])]),
        ("rep2", [["Treated"], *wide(["t", "x", REPS[2]], u=U[2:])]),
    ),
    "channels as sheets": {f"Channel {r + 1}": well(r) for r in range(3)},
    "wells' names in numbered files": (
        ("rep1", long(PLAIN, lambda r, *v: [f"ctrl_{r}", *v], U[:2])),
        ("rep2", long(PLAIN, lambda r, *v: [f"drug_{r}", *v], U[2:])),
    ),
    "files of doses": tuple((f"egf_{10**r}", well(r)) for r in range(3)),
}


@pytest.mark.parametrize("name", MAY_BE_MEANT)
def test_what_may_be_conditions_is_pooled_only_when_asked(tmp_path, name):
    source = saved(tmp_path, MAY_BE_MEANT[name])
    with pytest.raises(bpf.InputError, match="never pooled") as refusal:
        bpf.read(source)
    data = bpf.read(source, **advice(str(refusal.value), "pool", "ignore"))
    np.testing.assert_allclose(np.sort(data.u, axis=0), np.sort(U, axis=0))
    assert not data.warnings


def test_a_saved_ensemble_opens_whatever_its_wells_are_called(tmp_path):
    labels = ("left", "middle", "right")
    bpf.Ensemble(U, T, X, {"t": "h"}, labels=labels).save(tmp_path / "saved.csv")
    assert bpf.read(tmp_path / "saved.csv").labels == labels


HARMLESS = {
    "a constant": long([*PLAIN, "Line"], lambda *v: [*v, "PC3"]),
    "a measurement": long([*PLAIN, "Area"], lambda *v: [*v, round(v[3] * 1e4)]),
    "a name for each time": long([*PLAIN, "Step"], lambda *v: [*v, f"s{T.index(v[1])}"]),
    "a name for each frame": long([*PLAIN, "Pic"], lambda *v: [*v, f"A{v[0]}_{v[1]}.tif"]),
    "numbered files": tuple((f"HeLa_{r + 1}", well(r)) for r in range(3)),
    "a remark on one sheet": {REPS[r]: well(r) for r in range(3)}
    | {"Rep 1": [[*row, "checked" if k else "Remarks"] for k, row in enumerate(well(0))]},
    "a title on one sheet": {
        f"{t}h": [["A report"]] * (t == 0) + frame(n) for n, t in enumerate(T)
    },
    "wells of plates": long(PLAIN, lambda r, *v: [f"Plate1_B0{r}", *v]),
    "wells with long numbers": long(PLAIN, lambda r, *v: [f"W00{r}", *v]),
    "dishes": wide(["t", "x", "Flask 1", "Flask 2", "Flask 3"]),
    "A1 and A01": long(PLAIN, lambda r, t, *v: [f"A{'0' * (t > 20)}{r}", t, *v]),
    "a blank": long(PLAIN, lambda r, *v: ["Blank" if r == 4 else r, *v], np.r_[U, U[:1] / 50]),
    "a constant density": long([*PLAIN[:3], "count", "Density"], lambda *v: [*v, 12000]),
    "mean density and count": long(
        [*PLAIN[:3], "Mean density", "cells"], lambda *v: [*v, v[3] * 7]
    ),
    "units by well": long(
        [*PLAIN, "Einheit"],
        lambda r, t, x, u: [r, t, x / 1000 ** (r > 1), u, "um" if r == 1 else "mm"],
    ),
    "ranges": long(PLAIN, lambda r, t, x, u: [r, t, f"{x - 25}-{x + 25}", u]),
    "intervals": long(PLAIN, lambda r, t, x, u: [r, t, f'"({x - 25}, {x + 25}]"', u]),
    "per cent": long(PLAIN, lambda r, t, x, u: [r, t, x, f"{u} %"]),
    "totals": [*wide(["t", "x", *REPS]), ["Total", None, 1, 2, 3], ["Mean", None, 1, 2, 3]],
    "an unnamed total": [*long(PLAIN, lambda *v: v), [None, None, None, 0.25]],
    "repeated rows": [*(rows := long(PLAIN, lambda *v: v)), *rows[3:7]],
    "R's X": [[k or "X", *row] for k, row in enumerate(wide(["t", "Distance", *REPS]))],
    "R's row names": [rows[0], *([k + 1, *row] for k, row in enumerate(rows[1:]))],
    "pandas' index": [
        [k - 1 if k else "Unnamed: 0", *row] for k, row in enumerate(wide(["t", "x", *REPS]))
    ],
    "long durations": timed("t", lambda t: f"PT{t}H00M00S"),
    "dates as numbers": timed(
        "t", lambda t: (2024013100, 2024013112, 2024020100, 2024020200)[T.index(t)]
    ),
}


@pytest.mark.parametrize("name", HARMLESS)
def test_what_is_harmless_is_read_with_no_warning(tmp_path, name):
    data = bpf.read(saved(tmp_path, HARMLESS[name]))
    assert_holds(data)
    assert not data.warnings


def test_a_column_that_differs_between_files(tmp_path):
    files = saved(
        tmp_path,
        tuple(
            (f"plate{k}", long([*PLAIN, name], lambda *v, k=k: [*v, "AA" if k == 1 else "Aa"], u))
            for k, name, u in ((1, "Allele", U), (2, "ALLELE", DRUG))
        ),
    )
    with pytest.raises(bpf.InputError, match="never pooled") as refusal:
        read_experiments(files)
    assert_holds(bpf.read(files, **advice(str(refusal.value), "only")))
    assert_holds(bpf.read(files, only="5=Aa"), DRUG)
    assert list(read_conditions(files, "allele")) == [("AA",), ("Aa",)]


def test_labels_keep_their_spelling(tmp_path):
    rows = long(PLAIN, lambda r, *v: [("1.1", "1.10", "1.2")[r - 1], *v])
    assert bpf.read(saved(tmp_path, rows)).labels == ("1.1", "1.2", "1.10")


FOLLOWED = {
    "two columns of wells": (
        long(["bio", "tech", "t", "x", "u"], lambda r, *v: [r % 2, r // 3, *v], np.r_[U, U[:1]]),
        "pool",
        4,
    ),
    "a blank treatment": (two(["Added", *PLAIN], lambda *v: v, (None, "EGF")), "only", 3),
    "doses": (wide(["t", "x", "0 nM", "10 nM", "1 µM"]), "only", 1),
    "channels": (wide(["t", "x", "Channel 1", "Channel 2"], u=U[:2]), "only", 1),
    "files of doses": (tuple((f"{r}uM", well(r)) for r in range(3)), "pool", 3),
    "an odd well": (
        long(PLAIN, lambda r, *v: ["medium" if r == 4 else r, *v], np.r_[U, U[:1] / 50]),
        "only",
        3,
    ),
    "below the limit": (
        long(PLAIN, lambda *v: [*v[:3], "<LOD" if v[:3] == (1, 0, 75) else v[3]]),
        "missing",
        3,
    ),
    "times of day": (timed("t", lambda t: (900, 930, 1000, 1030)[T.index(t)]), "times", 3),
    "short dates": (timed("t", lambda t: (240130, 240131, 240201, 240202)[T.index(t)]), "times", 3),
    "units at odds": (long(["well", "t (h)", "x", "u", "in"], lambda *v: [*v, "min"]), "ignore", 3),
}


@pytest.mark.parametrize("name", FOLLOWED)
def test_advice_works(tmp_path, name):
    content, flag, wells = FOLLOWED[name]
    source = saved(tmp_path, content)
    with pytest.raises(bpf.InputError) as refusal:
        bpf.read(source)
    data = bpf.read(source, **advice(str(refusal.value), flag))
    assert data.u.shape == (wells, len(T), len(X)) and not data.warnings
    assert flag != "times" or np.ptp(np.diff(data.t)) == 0


@pytest.mark.parametrize(
    "names", [("viable", "dead density"), ("count", "signal"), ("red", "far red")]
)
def test_rivals_for_the_density_are_asked_about(tmp_path, names):
    path = saved(tmp_path, long([*PLAIN[:3], *names], lambda *v: [*v, v[3] / 20]))
    with pytest.raises(bpf.InputError, match=f"could be '{names[0]}' or '{names[1]}'"):
        bpf.read(path)
    assert_holds(bpf.read(path, u_column=names[0]))


def test_a_constant_is_not_the_density(tmp_path):
    rows = wide(["t", "x", "mean", "std", "count"], u=U[:2], more=lambda values: [3])
    assert_holds(bpf.read(saved(tmp_path, rows)), U[:1])


@pytest.mark.parametrize(
    ("names", "hours"),
    [
        (["0h", "0_5h", "1h", "1_5h"], [0, 0.5, 1, 1.5]),
        (["a_-2h", "a_0h", "a_0,5h", "a_2h"], [-2, 0, 0.5, 2]),
        (["t-2h", "t0h", "t2h", "t4h"], [-2, 0, 2, 4]),
        (["-2h", "0h", "2h", "4h"], [-2, 0, 2, 4]),
        (["a-0h", "a-2h", "a-4h", "a-6h"], [0, 2, 4, 6]),
        (["a_1_0h", "a_1_5h", "a_1_10h", "a_1_15h"], [0, 5, 10, 15]),
    ],
)
def test_times_in_files_names(tmp_path, names, hours):
    data = bpf.read(saved(tmp_path, tuple((name, frame(n)) for n, name in enumerate(names))))
    assert data.t.tolist() == hours
    np.testing.assert_allclose(data.u, U)


def test_minutes_and_seconds(tmp_path):
    def minutes(written):
        return saved(tmp_path, {"a": timed("Time (mm:ss)", written)})

    assert_holds(bpf.read(minutes(lambda t: f"{t}:00")))
    assert_holds(bpf.read(minutes(lambda t: pd.Timestamp(t * 60, unit="s").time())))
    typed = minutes(lambda t: pd.Timedelta(hours=t))  # what a spreadsheet makes of 12:00
    assert_holds(bpf.read(typed, **advice(doubt(typed), "times")))


def test_ranges_across_a_matrix_and_errors_of_a_spreadsheet(tmp_path):
    rows = matrix(["Time (h)", *(f"{x - 25}–{x + 25}" for x in X)], T, U[0])
    rows[2][3] = "#DIV/0!"
    expected = U[:1].copy()
    expected[0, 1, 2] = np.nan
    assert_holds(bpf.read(saved(tmp_path, rows)), expected)


def test_a_stray_cell_is_named(tmp_path):
    path = saved(tmp_path, {"a": well(0)})
    book = openpyxl.load_workbook(path)
    book["a"]["XFD1048576"] = "x"
    book.save(path)
    assert "stray cell" in doubt(path)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_formula_stays_text(tmp_path, suffix):
    labels = ("'quoted", "=CMD()", "@sum")
    bpf.Ensemble(U, T, X, labels=labels).save(path := tmp_path / f"a{suffix}")
    stored = (pd.read_csv if suffix == ".csv" else pd.read_excel)(path)["replicate"]
    assert stored.str.startswith("'").all()
    assert bpf.read(path).labels == labels


@pytest.mark.parametrize(
    "options",
    [
        *({name: 2} for name in ("t_column", "only", "encoding", "geometry", "centre")),
        *({name: {}} for name in ("times", "pool", "u_column", "bin_width", "from_time", "rows")),
        {"positions": [[1], [2, 3]]},
    ],
    ids=str,
)
def test_keywords_of_the_wrong_type(tmp_path, options):
    with pytest.raises(bpf.InputError):
        bpf.read(saved(tmp_path, well(0)), **options)


def test_early_frames_can_be_left_out():
    data = bpf.read((U, np.divide(T, 7), X), **flags(f"--from-time {12 / 7:g}"))
    np.testing.assert_array_equal(data.u, U[:, 1:])


def test_flags_add_up():
    assert flags(shlex.join(["--pool", "a", "--pool", "b"])) == {"pool": "a,b"}
