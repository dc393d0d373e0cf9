import inspect
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayes_pde_find as bpf
from bayes_pde_find._util import files
from bayes_pde_find.assay import paper_method as paper
from bayes_pde_find.assay.cli import main
from bayes_pde_find.terms import FLUX_LIBRARY, PAPER_LIBRARY

ROOT = Path(__file__).parents[1]
STORED = ROOT / "tests/data/format-1"


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    path = tmp_path_factory.mktemp("runs") / "runs.npz"
    bpf.simulate(update="replacement", replicates=30, seed=1).save(path)
    return path


def test_simulate_overrides_the_case(command, tmp_path):
    flags = "--case III --proliferation 0 --bias -1 --replicates 2 --average 3 --frames 20"
    flags += " --protocol released"
    assert command("simulate", *flags.split(), "--out", tmp_path / "a.npz")[0] == 0
    stored = np.load(tmp_path / "a.npz")
    np.testing.assert_allclose(stored["u"].sum(axis=2), np.full((2, 20), 10))
    assert np.average(stored["x"], weights=stored["u"][0, -1]) < 95


@pytest.mark.parametrize(("method", "library"), [("paper", PAPER_LIBRARY), ("weak", FLUX_LIBRARY)])
def test_screen_and_fit_write_their_files(command, runs, tmp_path, method, library):
    assert command("screen", runs, "--method", method, "--out", tmp_path / "screen")[0] == 0
    estimates = pd.read_csv(tmp_path / "screen/estimates.csv")
    assert tuple(estimates) == library and (method == "weak" or len(estimates) == 30)
    assert command("fit", runs, "--method", method, "--samples", 60, "--out", tmp_path)[0] == 0
    posterior = pd.read_csv(tmp_path / "posterior.csv")
    assert tuple(posterior) == (*library, "weight")
    assert posterior.weight.sum() == pytest.approx(1)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["format"], summary["best"]) == (3, ["u_xx"])
    assert summary["terms"]["u_xx"]["mean"] == pytest.approx(0.25, rel=0.1)
    assert "holds the result of a fit" in command("screen", runs, "--out", tmp_path)[1]


@pytest.mark.parametrize("verb", ["screen", "fit"])
def test_each_flag_is_a_documented_keyword(verb, capsys):
    with pytest.raises(SystemExit):
        main([verb, "--help"])
    flags = set(re.findall(r"(?m)^  --([\w-]+)", capsys.readouterr().out)) - {"out"}
    function = getattr(bpf, verb)
    keywords = set(inspect.signature(function).parameters)
    assert keywords == set(re.findall(r"(?m)^    (\w+): ", function.__doc__))
    assert set(inspect.signature(bpf.read).parameters) - keywords == {"source"}
    spelled = {"priors" if flag == "prior" else flag.replace("-", "_") for flag in flags}
    assert spelled == keywords - {"data", "learner", "forward"}
    manual = "".join((ROOT / f"book/{page}.md").read_text() for page in ("commands", "data"))
    assert [flag for flag in flags if f"--{flag}" not in manual] == []
    with pytest.raises(bpf.InputError, match="Did you mean 'seed'"):
        function("absent.csv", sead=1)


@pytest.mark.parametrize("method", ["paper", "weak"])
def test_a_list_of_terms_may_hold_a_function_of_two_arguments(runs, method):
    found = bpf.screen(runs, method=method, library="max(u,0.1), u_xx", include="min(u,0.5)")
    assert set(found.terms) == {"max(u,0.1)", "u_xx", "min(u,0.5)"}


def test_fixed_terms_are_always_present_and_others_never(runs):
    terms = bpf.fit(runs, method="paper", terms="u, u_xx", samples=20).summary()["terms"]
    assert terms["u"]["inclusion"] == terms["u_xx"]["inclusion"] == 1
    assert terms["u_x"] == {"inclusion": 0, "mean": None, "low": None, "high": None}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("fit absent.csv", "absent.csv: cannot open"),
        ("fit {runs} --sead 1", "Did you mean --seed"),
        ("fit {runs} --terms u_xy", "unknown term 'u_xy'"),
        ("fit {runs} --terms u --exclude u", "cannot go with"),
        ("fit {runs} --boundary periodc", "Did you mean 'periodic'"),
        ("fit {runs} --jobs 0", "jobs must be"),
        ("fit {runs} --method paper --epsilon 0.001 --budget 200", "smallest distance seen was"),
        ("screen {runs} --ridge 0.1", "setting of the method 'paper'"),
        ("screen {runs} --method paper --tolerance nan", "tolerance must be"),
        ("screen {constant}", "constant"),
        ("screen {assay} --method paper", "at least 30 times"),
        ("simulate --motility 2", "motility must be"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(command, runs, assay, tmp_path, words, message):
    places = {"runs": runs, "constant": tmp_path / "flat.csv", "assay": tmp_path / "assay.csv"}
    bpf.Ensemble(np.ones_like(assay.u), assay.t, assay.x).save(places["constant"])
    assay.save(places["assay"])
    status, errors = command(*words.format(**places).split(), "--out", tmp_path / "out.npz")
    assert status != 0 and message in errors
    assert not (tmp_path / "out.npz").exists()


def test_the_papers_method_uses_each_replicate_once(runs, monkeypatch):
    used = []

    def recording(function):
        def call(data, *args):
            used.extend(well.tobytes() for well in data.u)
            return function(data, *args)

        return call

    for name in ("pde_find", "initial_profile"):
        monkeypatch.setattr(paper, name, recording(getattr(paper, name)))
    bpf.fit(runs, method="paper", terms="u_xx", epsilon=1e6, samples=10, jobs=1)
    assert sorted(used) == sorted(well.tobytes() for well in bpf.read(runs).u)


def test_a_failed_write_leaves_the_earlier_files_whole(tmp_path):
    files.write_folder(tmp_path, {"a": "old", "b": "old"})
    with pytest.raises(TypeError):
        files.write_folder(tmp_path, {"a": "new", "b": None})
    assert {p.name: p.read_text() for p in tmp_path.iterdir()} == {"a": "old", "b": "old"}


def test_a_saved_result_loads_to_predict_and_plot(assay_fit, tmp_path):
    assay_fit.save(tmp_path)
    loaded = bpf.load(tmp_path)
    assert loaded.summary() == assay_fit.summary()
    np.testing.assert_array_equal(loaded.predict([60]).high, assay_fit.predict([60]).high)
    assert loaded.plot().axes[0].get_ylabel() == "density u (cells/µm²)"

    table = (tmp_path / "posterior.csv").read_text().splitlines()
    (tmp_path / "posterior.csv").write_text("\n".join(table[:50]))
    with pytest.raises(bpf.InputError, match="damaged"):
        bpf.load(tmp_path)
    (tmp_path / "summary.json").write_text('{"format": 3}')
    with pytest.raises(bpf.InputError, match="format version 3"):
        bpf.load(tmp_path)


def test_files_of_format_1_still_open():
    data, result = bpf.read(STORED / "ensemble.npz"), bpf.load(STORED)
    np.testing.assert_allclose(result.observed.mean, data.u.mean(axis=0))
    stored = json.loads((STORED / "summary.json").read_text())
    assert result.best == stored["best"]
    assert result.summary()["terms"]["u_xx"] == pytest.approx(stored["terms"]["u_xx"])
    np.testing.assert_allclose(result.predict().mean, result.observed.mean, atol=3e-4)


def test_files_of_format_2_still_open():
    folder = STORED.with_name("format-2")
    data, result = bpf.read(folder / "ensemble.npz"), bpf.load(folder)
    stored, summary = json.loads((folder / "summary.json").read_text()), result.summary()
    assert data.geometry == result.form.geometry == "radial"
    assert summary["notes"] == stored["notes"]
    assert summary["lag"] == pytest.approx(stored["lag"])
    np.testing.assert_allclose(result.observed.mean, data.u.mean(axis=0))
    for k, observed in enumerate(result.experiments):
        np.testing.assert_allclose(result.predict(experiment=k).mean, observed.mean, atol=2e-4)
    assert k == 1


def test_files_of_format_3_still_open():
    folder = STORED.with_name("format-3")
    data, result = bpf.read(folder / "ensemble.npz"), bpf.load(folder)
    stored, summary = json.loads((folder / "summary.json").read_text()), result.summary()
    assert (summary["format"], result.best) == (3, ["u", "u log(u)", "u_xx"])
    assert result.form.ends == ("observed", "open")
    assert summary["terms"]["u log(u)"] == pytest.approx(stored["terms"]["u log(u)"])
    np.testing.assert_allclose(result.predict().mean, data.u.mean(axis=0), atol=1.5e-4)
    assert result.simulate().u.shape == data.u.shape


def test_the_report_in_a_browser(command, assay, page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = "<img src=x> {{7}}.csv"
    units = {"t": "<b>h</b>", "x": r"$\oops{$", "u": "cells"}
    bpf.Ensemble(assay.u, assay.t, assay.x, units).save(name)
    assert command("fit", name, "--samples", 50, "--seed", 7, "--out", "first")[0] == 0
    page.goto((tmp_path / "first/report.html").as_uri())
    assert not page.problems
    assert name in page.inner_text("body") and "<b>h</b>" in page.inner_text("#terms")
    assert page.locator("b, script").count() == 0
    assert page.eval_on_selector_all("img", "all => all.map(i => i.naturalWidth > 0)") == [True] * 3
    base, subscript = (page.locator("#equation mi").nth(k).bounding_box() for k in (0, 1))
    assert subscript["y"] + subscript["height"] > base["y"] + base["height"]
    assert page.locator("#terms tr").count() == 11 and page.locator("#rivals tr").count() > 1
    assert "5 frames" in page.inner_text("#notes") and "pyabc" in page.inner_text("#settings")

    assert command(*shlex.split(page.inner_text("#command"))[1:])[0] == 0
    assert Path("result/posterior.csv").read_text() == Path("first/posterior.csv").read_text()
