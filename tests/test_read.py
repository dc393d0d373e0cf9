import io
import pickle
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import bayes_pde_find as bpf

U = np.arange(1, 25).reshape(2, 3, 4) / 7000
T, X = [0, 0.5, 12], [25, 1025, 2025, 3025]


def long_rows(u=U):
    return [[r + 1, T[n], X[i], float(u[r, n, i])] for r, n, i in np.ndindex(u.shape)]


def wide_rows(u=U):
    return [[T[n], X[i], *map(float, u[:, n, i])] for n, i in np.ndindex(u.shape[1:])]


def text(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


CLEAN = text("replicate,t,x,u", long_rows())


def assert_holds(data, u=U):
    np.testing.assert_array_equal(data.u, u)
    assert (data.t.tolist(), data.x.tolist()) == (T, X)


@pytest.fixture
def read(tmp_path):
    def read_text(content, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return bpf.read(path, **options)

    return read_text


@given(
    u=arrays(float, U.shape, elements=st.floats(-1e6, 1e6)),
    wide=st.booleans(),
    names=st.sampled_from(
        [
            ("t", "x", "u"),
            ("Time (h)", "Position [µm]", "Density (cells/µm²)"),
            ("TIME_h", "x / um", "dens"),
        ]
    ),
    marks=st.sampled_from([",.", ";,", ";.", "\t.", "\t,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from([[], ["Scratch assay, 3 May; “plate 2”", ""], ["", "# time"]]),
    quoted=st.booleans(),
    random=st.randoms(use_true_random=False),
)
def test_any_way_of_saving_gives_the_same_data(
    tmp_path_factory, u, wide, names, marks, encoding, newline, title, quoted, random
):
    separator, decimal = marks
    header = [*names[:2], "Rep 1", "Rep 2"] if wide else ["Replicate", *names]
    rows = [
        [str(v).replace(".", decimal) for v in row] for row in (wide_rows if wide else long_rows)(u)
    ]
    rows += [[], [""] * 4]
    random.shuffle(rows)
    lines = [separator.join(f'"{c}"' if quoted else c for c in row) for row in [header, *rows]]
    path = tmp_path_factory.getbasetemp() / "variant.txt"
    path.write_bytes(newline.join(title + lines).encode(encoding))
    assert_holds(bpf.read(path), u)


@given(
    st.integers(0, len(CLEAN)),
    st.integers(0, 8),
    st.binary(max_size=6) | st.text(max_size=4).map(str.encode),
)
def test_damage_gives_data_or_a_message_and_never_a_crash(tmp_path_factory, place, cut, junk):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes(CLEAN.encode()[:place] + junk + CLEAN.encode()[place + cut :])
    try:
        assert bpf.read(path).u.ndim == 3
    except bpf.InputError as error:
        assert "damaged.csv" in str(error)


@pytest.mark.parametrize("suffix", [".npz", ".csv", ".tsv", ".xlsx"])
def test_saved_ensembles_read_back(tmp_path, suffix):
    u = np.round(U, 6)
    u[1, 1, 1] = np.nan
    units = {"t": "h", "x": "µm", "u": "cells/µm²"}
    bpf.Ensemble(u, T, X, units, labels=["A1", "B2"]).save(tmp_path / f"data{suffix}")
    assert_holds(data := bpf.read(tmp_path / f"data{suffix}"), u)
    assert suffix == ".npz" or (data.units, data.labels) == (units, ("A1", "B2"))


def test_an_ensemble_of_format_1_opens_whole():
    path = Path(__file__).parent / "data/format-1/ensemble.npz"
    data, stored = bpf.read(path), np.load(path)
    for name in "utx":
        np.testing.assert_array_equal(getattr(data, name), stored[name])


def test_densities_side_by_side_are_preferred_to_counts_and_averages(read):
    header = "\ufeffColumn,Position,Num_Cells1,Dens1,Num_Cells2,Dens2,AvgDens,DensSD,Time"
    assert_holds(read(text(header, [[1, x, 5, a, 6, b, 0, 0, t] for t, x, a, b in wide_rows()])))


def test_other_columns_can_be_named(read):
    content = text("when,where,left,right", wide_rows())
    assert_holds(read(content, t_column="When", x_column="where", u_column="left,right"))
    assert_holds(read(CLEAN.replace("replicate", "dish"), replicate_column="dish"))


def test_replicates_keep_their_natural_order(read):
    assert_holds(read(text("rep,t,x,u", [[f"well {r + 8}", *rest] for r, *rest in long_rows()])))


def test_a_note_under_the_table_is_not_a_replicate(read):
    assert_holds(read(CLEAN + "counted on 3 May\n"))


def test_units_are_kept(read):
    data = read(text("Time (h),x_um,Dens1 [1/µm²],Dens2 [1/µm²]", wide_rows()))
    assert data.units == {"t": "h", "x": "um", "u": "1/µm²"}


def test_thousands_separators_are_read_only_when_they_are_certain(read):
    grouped = [[r, t, f'"{x:,}"', u] for r, t, x, u in long_rows()]
    assert_holds(read(text("replicate,t,x,u", grouped)))
    unclear = "t;x;u\n" + "".join(f"{t};{x};1,{t}{x}0\n" for t in range(2) for x in range(3))
    with pytest.raises(bpf.InputError, match="row 2, column 'u'.*--decimal"):
        read(unclear)
    assert read(unclear, decimal=",").u.max() == 1.12
    assert read(unclear, decimal=".").u.max() == 1120


@pytest.mark.parametrize("unit", ["μm", "ΜM", "µm"])
def test_a_few_letters_do_not_hide_utf_8(read, unit):
    assert read(CLEAN.replace("x,u", f"x ({unit}),u")).units == {"x": unit}


def test_another_code_page_can_be_named(read):
    content = text("t,x,Šťastný 1,Šťastný 2", wide_rows()).encode("cp1250")
    assert read(content, u_column="3,4", encoding="cp1250").labels[0] == "Šťastný 1"


def test_arrays_and_frames():
    frame = pd.DataFrame(long_rows(), columns=["Replicate", "time", "x", "u"])
    for source in (
        frame,
        frame.convert_dtypes(dtype_backend="pyarrow"),
        frame.assign(outline=[[1, 2]] * len(frame)),
        frame.set_index(["Replicate", "time"]),
        (U, T, X),
        {"u": U, "t": T, "x": X},
    ):
        assert_holds(bpf.read(source))
    assert_holds(bpf.read((U[:, ::-1], T[::-1], X)))


def test_a_workbook_with_a_title_and_several_sheets(tmp_path):
    book, path, u = openpyxl.Workbook(), tmp_path / "assay.xlsx", np.round(U, 6)
    book.active.append(["Notes"])
    for name in ("first", "second"):
        sheet = book.create_sheet(name)
        for row in [["Assay"], [], [None, "Time", "Position", "Dens1", "Dens2"]]:
            sheet.append(row)
        for row in wide_rows(u):
            sheet.append([None, *row])
        book.save(path)
        if name == "first":
            assert_holds(bpf.read(path), u)
    with pytest.raises(bpf.InputError, match="--only sheet=first"):
        bpf.read(path)
    assert_holds(bpf.read(path, sheet="second"), u)
    assert_holds(bpf.read(path, only="sheet=first"), u)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("replicate,t,x,u\n", "no values"),
        (CLEAN + "1,0,25,3\n", "t = 0, x = 25 is repeated in replicate 1, on rows 2 and 26"),
        (CLEAN.replace("replicate", "dish"), "--replicate-column"),
        ("Title\n\n" + CLEAN + "3,0,25,high\n", "row 28, column 'u': 'high' is not a number"),
        (CLEAN + "3,,25,1\n", "row 26, column 't': the value is missing"),
        (CLEAN + "3,0,25,inf\n", "row 26, column 'u'"),
        (CLEAN + "3,0,25,0,5\n", "row 26 has more values"),
        (CLEAN.replace("3025", "3500"), "step from 2025 to 3500"),
        ("well,time,count\n1,0,10\n1,12,20\n1,24,40\n", "Data with no positions.*cannot be fitted"),
        (CLEAN.replace("x,u", "x,height"), "no column for density.*'height'.*--u-column"),
        (CLEAN.replace("replicate,t", "time (h),time (d)"), "could be 'time .h.' or 'time .d.'"),
        (b"\xd0\xcf\x11\xe0" + bytes(20), "Save it as .xlsx"),
        (',",,a,,b,\nt,1,x,u,u,u,u\n0,1,25,1,2,3,4\n0,1,75,1,2,3,4\n', "quotation mark"),
        (b"PK\x03\x04 cut short", "damaged"),
        ("t,x,u\n" + "".join(f"{k},{k},1\n" for k in range(30_000)), "over the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 70 else "",
)
def test_what_is_wrong_is_named_with_its_place(read, content, message):
    with pytest.raises(bpf.InputError, match=message):
        read(content)


def test_archives_are_never_unpickled_or_blindly_allocated(tmp_path):
    path = tmp_path / "data.npz"
    np.savez(path, u=U.astype(object), t=T, x=X)
    with pytest.raises(bpf.InputError, match="pickled"):
        bpf.read(path)
    path.write_bytes(pickle.dumps(U))
    with pytest.raises(bpf.InputError, match="never loaded"):
        bpf.read(path)
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**5,) * 3}
    )
    np.savez(path, t=T, x=X)
    with pytest.raises(bpf.InputError, match="no array named u"):
        bpf.read(path)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("u.npy", header.getvalue())
    with pytest.raises(bpf.InputError, match="over the limit"):
        bpf.read(path)
