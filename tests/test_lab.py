"""The working copies that `make lab` opens, as files and in a real JupyterLab."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import urldefrag

import nbformat
import numpy as np
import pytest

from bayes_pde_find.companion import check
from bayes_pde_find.companion import page as pieces
from bayes_pde_find.errors import InputError
from bayes_pde_find.paper.cache import cached
from bayes_pde_find.paper.settings import build_folder
from booktools.contents import Contents
from booktools.lab import START, main, write_copies

ROOT = Path(__file__).parents[1]
SPHINX = r"\{(?:cite\S*|eq|ref|doc|func|class|meth|mod)\}`|\(eq-|```\{|:::"
SLOW = 300_000  # milliseconds: a notebook may have to compile and simulate


def read(path):
    return nbformat.read(path, as_version=4)


def prose(notebook):
    return "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")


@pytest.fixture(scope="module")
def copies(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    write_copies(Contents(ROOT), folder)
    return folder


@pytest.fixture
def small_book(tmp_path):
    """Writes a book with these chapters, and brings its copies up to date."""
    root = tmp_path / "clone"
    (root / "notebooks").mkdir(parents=True)
    (root / "book").mkdir()
    shutil.copy(ROOT / "book/references.bib", root / "book")
    (root / "book/index.md").write_text("# Home\n")

    def write(**chapters):
        entries = [{"file": f"notebooks/{name}"} for name in chapters]
        toc = {"root": "book/index", "parts": [{"caption": "All", "chapters": entries}]}
        (root / "_toc.yml").write_text(json.dumps(toc))
        for name, code in chapters.items():
            source = f"# %% [markdown]\n# # {name}\n\n# %%\n{code}\n"
            (root / f"notebooks/{name}.py").write_text(source)
        write_copies(Contents(root), tmp_path / "lab")
        return tmp_path / "lab"

    return write


def test_the_copies_are_plain_and_their_links_lead_somewhere(copies):
    for path in copies.rglob("*.ipynb"):
        notebook = read(path)
        nbformat.validate(notebook)
        text = re.sub(r"(?ms)^```(?!\{).*?^```", "", prose(notebook))
        assert not re.findall(SPHINX, text), path.name
        for link in re.findall(r"\]\((?!https?://)(.+?)\)", text):
            file, heading = urldefrag(link)
            assert (path.parent / file).is_file(), (path.name, link)
            if heading:
                headings = re.findall(r"(?m)^#+ (.+)", prose(read(path.parent / file)))
                assert heading in [found.replace(" ", "-") for found in headings], link


def test_the_copies_lead_from_the_start_to_the_end_in_the_books_order(copies):
    chapters = [page.path.stem for page in Contents(ROOT).chapters]
    names = sorted(path.name for path in copies.glob("*.ipynb"))
    assert [name[3:-6] for name in names] == ["start", *chapters]
    assert {path.stem for path in ROOT.glob("notebooks/*.py")} <= set(chapters)
    for name, following in zip(names[1:-1], names[2:], strict=True):
        assert f"({name})" in prose(read(copies / START))
        assert f"({following})" in read(copies / name).cells[-1].source


def test_each_exercise_has_an_empty_cell_and_a_solution_that_does_not_run(copies):
    for source in ROOT.glob("notebooks/*.py"):
        (path,) = copies.glob(f"??-{source.stem}.ipynb")
        notebook = read(path)
        exercises = prose(notebook).count("**Exercise ")
        assert sum(cell.source == "# Your answer\n" for cell in notebook.cells) == exercises
        assert prose(notebook).count("<details><summary>Show a solution") == exercises
        assert not any("hide-cell" in cell.metadata.get("tags", ()) for cell in notebook.cells)


def test_edits_survive_and_other_copies_follow_their_sources(small_book, capsys):
    lab = small_book(edited="x = 1", run="y = 1", broken="z = 1")
    edited, run = read(lab / "01-edited.ipynb"), read(lab / "02-run.ipynb")
    edited.cells[1].source = "x = 'mine'"
    run.cells[1].execution_count = 7
    nbformat.write(edited, lab / "01-edited.ipynb")
    nbformat.write(run, lab / "02-run.ipynb")
    (lab / "03-broken.ipynb").write_text("{ half a file")

    small_book(edited="x = 1", run="y = 1", broken="z = 1")
    assert read(lab / "01-edited.ipynb") == edited and read(lab / "02-run.ipynb") == run

    small_book(new="w = 2", edited="x = 2", run="y = 2", broken="z = 2")
    assert read(lab / "02-edited.ipynb") == edited
    assert read(lab / "03-run.ipynb").cells[1].source == "y = 2"
    assert (lab / "04-broken.ipynb").read_text() == "{ half a file"
    assert re.search(r"Kept your edits in \S+02-edited", capsys.readouterr().out)

    (lab / "02-edited.ipynb").unlink()
    small_book(new="w = 2", edited="x = 2", run="y = 2", broken="z = 2")
    assert read(lab / "02-edited.ipynb").cells[1].source == "x = 2"


@pytest.mark.parametrize("folder", [".", "..", "notebooks"])
def test_the_copies_do_not_go_among_the_sources(small_book, tmp_path, folder):
    small_book(one="x = 1")
    with pytest.raises(InputError, match="a folder of their own"):
        write_copies(Contents(tmp_path / "clone"), tmp_path / "clone" / folder)


def test_a_copy_has_its_own_results_and_links_however_it_is_opened(copies, monkeypatch):
    monkeypatch.delenv("BAYES_PDE_FIND_BUILD", raising=False)
    monkeypatch.chdir(copies / "manual")
    monkeypatch.setattr(pieces, "display", (shown := []).append)
    assert build_folder() == copies / "_build"
    pieces.say("[Here](../notebooks/introduction.py#figure-1), with --lag or `fit --lag`")
    assert shown[0].data == "[Here](../01-introduction.ipynb), with `--lag` or `fit --lag`"


@pytest.mark.parametrize(
    ("refused", "message"),
    [
        (lambda: check.between(0, 1, motility=1.5), "motility must be a number from 0 to 1"),
        (lambda: check.positive(epsilon={"I": 0.1, "II": 0}), r"epsilon\['II'\] must"),
        (lambda: check.positive(ridges=np.array([1, np.nan])), r"ridges\[1\] must"),
        (lambda: check.count(samples=3, least=4), "samples must be a whole number of at least 4"),
        (lambda: check.count(durations=()), "durations must not be empty"),
        (lambda: check.one_of(("I", "II"), case="IV"), "unknown case 'IV'"),
    ],
)
def test_a_bad_parameter_is_named(refused, message):
    with pytest.raises(InputError, match=message):
        refused()


@pytest.fixture
def jupyterlab(tmp_path):
    """The address of a JupyterLab that was started as `make lab` starts it, in `tmp_path`/lab."""
    folders = ("JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    environment = os.environ | dict.fromkeys(folders, str(tmp_path / "jupyter"))
    book = ROOT / os.environ.get("BAYES_PDE_FIND_BOOK", "_build")
    environment |= {"BAYES_PDE_FIND_BUILD": str(book), "BAYES_PDE_FIND_SCALE": "quick"}
    environment["PYTHONPATH"] = str(ROOT / "book/_ext")
    command = [sys.executable, "-m", "booktools.lab", tmp_path / "lab"]
    command += ["--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0"]
    command += ["--LabApp.extension_manager=readonly"]  # the default one asks PyPI
    with (tmp_path / "log").open("w") as log:
        server = subprocess.Popen(command, cwd=ROOT, env=environment, stdout=log, stderr=log)
    try:
        while not (found := re.search(r"http://127\S+token=\w+", (tmp_path / "log").read_text())):
            assert server.poll() is None, (tmp_path / "log").read_text()
            time.sleep(0.2)
        yield found[0]
    finally:
        server.terminate()
        server.wait()


def test_the_copies_start_with_the_books_cache_and_write_only_their_own(tmp_path, monkeypatch):
    calls = []

    @cached
    def doubled(value):
        calls.append(value)
        return {"value": 2 * value}

    monkeypatch.setenv("BAYES_PDE_FIND_BUILD", str(tmp_path / "book"))
    doubled(1)
    monkeypatch.chdir(ROOT)
    monkeypatch.setattr(sys, "argv", ["lab", str(tmp_path / "lab")])
    monkeypatch.setattr(os, "execv", lambda *_: None)  # we stand in for JupyterLab
    main()
    assert [doubled(value)["value"] for value in (1, 2, 2)] == [2, 4, 4]
    assert calls == [1, 2]
    assert [len(list((tmp_path / name).rglob("output.pkl"))) for name in ("book", "lab")] == [1, 2]


def test_a_reader_in_jupyterlab(jupyterlab, page, tmp_path):
    page.context.set_offline(False)
    page.route(re.compile(r"https?://(?!127\.0\.0\.1)"), lambda route: route.abort())
    page.set_default_timeout(SLOW)
    page.set_viewport_size({"width": 1280, "height": 900})
    # JupyterLab hides the other tabs by a class or by a style, according to its version.
    notebook = page.locator(".jp-NotebookPanel:not(.lm-mod-hidden, [style*='visibility: hidden'])")

    page.goto(jupyterlab)
    notebook.get_by_role("heading", name="Start here").wait_for()
    notebook.get_by_role("link", name="The lattice model").click()
    notebook.get_by_role("heading", name="The lattice model").wait_for()
    page.locator("#jp-main-statusbar").get_by_text("Idle").wait_for()
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()

    # Run All ends at the last cell, and JupyterLab draws only the cells that are in view.
    last_answer = notebook.locator(".jp-CodeCell", has_text="# Your answer").last
    last_answer.get_by_text(re.compile(r"\[\d+\]")).wait_for()
    solution = notebook.locator("details", has_text="Show a solution").last
    assert not solution.locator("pre").is_visible()
    solution.locator("summary").click()
    assert solution.locator("pre").is_visible()
    assert (tmp_path / "lab/_build/results/tables/table-2.csv").exists()

    figure = notebook.locator("live-figure[data-state]")
    text = ""
    scroller = notebook.locator(".jp-WindowedPanel-outer")
    while scroller.evaluate("box => box.scrollTop") > 0:
        scroller.evaluate("box => box.scrollBy(0, -500)")
        page.wait_for_timeout(200)
        text += scroller.inner_text()
        assert not notebook.locator("[data-mime-type$='stderr'], .jp-mod-error").count()
        if "At t = 55" not in text and figure.is_visible():
            figure.get_by_label("Time").press("ArrowUp")  # which JupyterLab would take for itself
            figure.get_by_text("At t = 55").wait_for()
            text += figure.inner_text()
    assert "At t = 55" in text and "Martina-Perez et al. (2021)" in text
    assert not re.findall(SPHINX, text)

    notebook.get_by_role("link", name="The start page", exact=True).click()
    notebook.get_by_role("link", name="Commands", exact=True).click()
    notebook.get_by_role("heading", name="Commands").wait_for()
