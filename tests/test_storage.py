"""Stored results: what comes back, and what is never mixed."""

import contextlib
import copy
import json
import os
import shutil
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayes_pde_find as bpf
from bayes_pde_find.assay.report import page as report
from bayes_pde_find.infer.priors import SpikeAndSlab

STORED = Path(__file__).parent / "data"


@pytest.fixture(scope="module")
def stored():
    return bpf.load(STORED / "format-1")


@pytest.fixture(autouse=True)
def without_reports(monkeypatch):
    """Their figures take most of the time of saving, and have tests of their own."""
    monkeypatch.setattr(report, "render", lambda posterior: "")
    monkeypatch.setattr(report, "render_comparison", lambda comparison, folders: "")


def screen_of(posterior):
    return bpf.Screen(posterior.terms, posterior.coefficients, posterior.weights, {"seed": 0})


def comparison_of(posterior, *names):
    settings = posterior.settings
    return bpf.Comparison(
        {name: replace(posterior, settings=settings | {"condition": name}) for name in names}
    )


def listing(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*"))


def test_the_prior_and_the_screen_come_back(stored, tmp_path):
    prior = SpikeAndSlab.from_estimates(stored.coefficients, stored.terms, 0.5)
    result = replace(stored, prior=prior, screen=screen_of(stored))
    result.save(tmp_path)
    loaded = bpf.load(tmp_path)
    assert (
        loaded.summary() == result.summary() == json.loads((tmp_path / "summary.json").read_text())
    )
    draws = [each.prior.draw(np.random.default_rng(0)) for each in (result, loaded)]
    np.testing.assert_array_equal(*draws)
    pd.testing.assert_frame_equal(loaded.screen.estimates, result.screen.estimates)


def test_a_result_predicts_with_its_own_forward_model_or_not_at_all(stored, tmp_path):
    def growing(coefficients, start, times, rng):
        return np.outer(np.exp(coefficients["u"] * times), start) * rng.uniform(0.999, 1.001)

    result = replace(stored, forward=growing, settings=stored.settings | {"forward": "growing"})
    found = result.predict([20, 0])
    factor = np.average(np.exp(20 * stored.samples["u"]), weights=stored.weights)
    np.testing.assert_allclose(found.mean, np.outer([factor, 1], stored.observed.initial), 0.01)
    result.save(tmp_path)
    with pytest.raises(bpf.InferenceError, match="own forward model"):
        bpf.load(tmp_path).predict()
    np.testing.assert_array_equal(bpf.load(tmp_path, growing).predict([20, 0]).high, found.high)
    with pytest.raises(bpf.InputError, match="fitted with the solver"):
        bpf.load(STORED / "format-1", growing)


@pytest.mark.parametrize("name", ["posterior.csv", "observed.npz", "summary.json"])
def test_a_file_from_another_fit_is_noticed(stored, tmp_path, name):
    data = replace(stored.observed, initial=stored.observed.initial * 1.01)
    replace(stored, coefficients=stored.coefficients * 1.01, experiments=(data,)).save(
        tmp_path / "a"
    )
    stored.save(tmp_path / "b")
    shutil.copy(tmp_path / "a" / name, tmp_path / "b")
    with pytest.raises(bpf.InputError, match="do not belong together"):
        bpf.load(tmp_path / "b")


def test_samples_that_a_spreadsheet_has_rounded_still_load(tmp_path):
    shutil.copytree(STORED / "format-2", tmp_path, dirs_exist_ok=True)
    table = pd.read_csv(tmp_path / "posterior.csv")
    table.to_csv(tmp_path / "posterior.csv", index=False, float_format="%.8g")
    assert bpf.load(tmp_path).best == ["u", "u^2", "u_xx"]


@pytest.mark.parametrize("second", ["screen", "fit", "comparison"])
@pytest.mark.parametrize("first", ["screen", "fit", "comparison"])
def test_a_folder_holds_one_whole_result(stored, tmp_path, first, second):
    earlier = {"screen": screen_of(stored), "fit": stored}
    later = earlier | {"comparison": comparison_of(stored, "a", "c")}
    earlier["comparison"] = comparison_of(stored, "a", "b")
    earlier[first].save(tmp_path / "used")
    before = listing(tmp_path / "used")
    if first == second or (first, second) == ("screen", "fit"):
        for name in ("used", "new"):
            later[second].save(tmp_path / name)
        assert listing(tmp_path / "used") == listing(tmp_path / "new")
    else:
        with pytest.raises(bpf.InputError, match="another folder"):
            later[second].save(tmp_path / "used")
        assert listing(tmp_path / "used") == before


def test_the_users_own_files_stay(stored, tmp_path):
    comparison_of(stored, "a", "b").save(tmp_path)
    with pytest.raises(bpf.InputError, match="one condition of a comparison"):
        stored.save(tmp_path / "b")
    shutil.copytree(tmp_path / "b", tmp_path / "b kept")
    own = [tmp_path / name for name in ("b/notes.txt", "c", "fit/estimates.csv")]
    for path in own:
        path.parent.mkdir(exist_ok=True)
        path.write_text("mine")
    comparison_of(stored, "a", "c").save(tmp_path)
    stored.save(tmp_path / "fit")
    assert [path.read_text() for path in own] == ["mine"] * 3
    assert listing(tmp_path / "b") == ["notes.txt"]
    conditions = [bpf.load(tmp_path / name).settings["condition"] for name in ("b kept", "c-2")]
    assert conditions == ["b", "c"]


def test_a_condition_that_looks_like_a_formula_stays_text(stored, tmp_path):
    comparison_of(stored, "a", "=CMD()").save(tmp_path)
    assert set(pd.read_csv(tmp_path / "comparison.csv").condition) == {"'=CMD()"}
    assert bpf.load(tmp_path / "_CMD__").settings["condition"] == "=CMD()"


@pytest.mark.parametrize("second", ["fit", "comparison"])
def test_two_saves_at_once_leave_one_whole_result(stored, tmp_path, monkeypatch, second):
    other = replace(stored, coefficients=2 * stored.coefficients)
    other = other if second == "fit" else comparison_of(other, "a", "b")
    refusals = []

    def save_other():
        try:
            other.save(tmp_path)
        except bpf.InputError as error:
            refusals.append(error)

    rival = threading.Thread(target=save_other)
    move = os.replace

    def move_and_let_the_rival_try(draft, path):
        move(draft, path)
        if Path(path).name == "draws.csv" and rival.ident is None:
            rival.start()
            rival.join(2)  # long enough for it to finish, if nothing holds it back

    monkeypatch.setattr(os, "replace", move_and_let_the_rival_try)
    stored.save(tmp_path)
    rival.join()
    assert len(refusals) == (second == "comparison")
    kept = stored if refusals else other
    np.testing.assert_array_equal(bpf.load(tmp_path).coefficients, kept.coefficients)


@pytest.mark.parametrize("version", [0, 2.5, 4])
def test_a_format_that_never_was_is_refused(tmp_path, version):
    shutil.copytree(STORED / "format-3", tmp_path, dirs_exist_ok=True)
    summary = json.loads((tmp_path / "summary.json").read_text())
    (tmp_path / "summary.json").write_text(json.dumps(summary | {"format": version}))
    with pytest.raises(bpf.InputError, match=f"has format version {version}"):
        bpf.load(tmp_path)


def places(entry, path=()):
    """The path of each value within a summary, with one item standing for a list."""
    items = entry.items() if isinstance(entry, dict) else enumerate(entry[:1])
    for key, value in items:
        yield (*path, key)
        if isinstance(value, dict | list):
            yield from places(value, (*path, key))


@pytest.mark.parametrize("damage", ["deleted", None, "nonsense", -1])
def test_a_damaged_summary_is_refused_at_load_or_does_no_harm(tmp_path, damage):
    shutil.copytree(STORED / "format-3", tmp_path, dirs_exist_ok=True)
    whole = json.loads((tmp_path / "summary.json").read_text())
    recomputed = ("terms", "rivals", "quantities", "best", "averaged_over")
    refused = set()
    for *path, key in places({name: whole[name] for name in whole if name not in recomputed}):
        entry = summary = copy.deepcopy(whole)
        for step in path:
            entry = entry[step]
        if damage == "deleted":
            del entry[key]
        else:
            entry[key] = damage
        (tmp_path / "summary.json").write_text(json.dumps(summary))
        try:
            result = bpf.load(tmp_path)
        except bpf.InputError:
            refused.add(key)
            continue
        result.methods()
        result._repr_html_()
        assert np.isfinite(result.predict(draws=2).mean).all(), (path, key)
        with contextlib.suppress(bpf.InputError):  # if it has lost its model of the noise
            assert np.isfinite(result.simulate(replicates=1).u).all(), (path, key)
    assert {"solved_boundary", "seed", "cells", "units", "geometry"} <= refused


@pytest.mark.parametrize("version", [1, 2, 3])
def test_an_earlier_result_is_saved_in_the_newest_format_and_predicts_alike(tmp_path, version):
    earlier = bpf.load(STORED / f"format-{version}")
    earlier.save(tmp_path)
    assert json.loads((tmp_path / "summary.json").read_text())["format"] == 3
    later = bpf.load(tmp_path)
    assert later.summary() == earlier.summary()
    np.testing.assert_array_equal(later.predict().high, earlier.predict().high)
