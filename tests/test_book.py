"""The built book. `make test` builds it first, which executes every notebook."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote, urldefrag, urlparse

import nbformat
import pandas as pd
import pytest
import yaml

ROOT = Path(__file__).parents[1]
BUILD = ROOT / os.environ.get("BAYES_PDE_FIND_BOOK", "_build")
pytestmark = pytest.mark.skipif(
    "BAYES_PDE_FIND_BOOK" not in os.environ and not (BUILD / "html").exists(),
    reason="run make book or make test first",
)

TOC = yaml.safe_load((ROOT / "_toc.yml").read_text())
PAGES = [TOC["root"], *(entry["file"] for part in TOC["parts"] for entry in part["chapters"])]
FIGURES = [*range(1, 13), *(f"S{n}" for n in range(1, 16))]
TABLES = [*range(1, 6), "S1", "S2"]
CLUTTER = r"Warning:|Traceback|\d+%\||it/s|ABC +INFO|<Figure|Text\(|<matplotlib|np\.float64|\bnan\b"
ESCAPES = r"&(?:gt|lt|amp)|\$"
PHONE = {"width": 390, "height": 844}


def built_scale():
    return pd.read_csv(BUILD / "results/scorecard.csv").scale[0]


def visit(page, name):
    page.goto((BUILD / "html" / f"{name}.html").as_uri())
    if page.locator("article .math").count():
        page.evaluate("MathJax.startup.promise")


def test_every_notebook_is_in_the_book():
    assert {f"notebooks/{path.stem}" for path in ROOT.glob("notebooks/*.py")} <= set(PAGES)


def test_every_result_is_saved_and_indexed():
    saved = {path.name for path in (BUILD / "results").glob("*/*") if path.stat().st_size > 100}
    expected = {f"figure-{n}.{kind}" for n in FIGURES for kind in ("png", "pdf")}
    assert saved == expected | {f"table-{n}.csv" for n in TABLES}
    index = (BUILD / "html/book/results.html").read_text()
    linked = re.findall(r'\.html#((?:figure|table)-S?\d+)"', index)
    assert linked == [f"figure-{n}" for n in FIGURES] + [f"table-{n}" for n in TABLES]


def test_the_index_gives_each_result_a_line_of_its_own():
    index = (BUILD / "html/book/results.html").read_text()
    lines = re.findall(r"</a></p></td>\s*<td><p>(.+?)</p>", index)
    assert len(set(lines)) == len(FIGURES) + len(TABLES)


def test_the_scorecard_counts_each_claim_once_and_gives_its_basis():
    card = pd.read_csv(BUILD / "results/scorecard.csv")
    assert list(card) == ["source", "claim", "published", "computed", "verdict", "scale", "basis"]
    assert card.notna().all(axis=None)
    assert len(card) == card.claim.nunique() == 60
    assert set(card.verdict) <= {"reproduced", "partly", "not reproduced"}
    assert card.source.value_counts()[["Table 4", "Table S1", "Table S2"]].tolist() == [7, 6, 3]
    assert card.claim.str.startswith("Acceptance: ").sum() == 12
    assert set(card.basis) <= {"printed", "code", "inferred"}
    assert set(card.basis[card.source.str.match(r"Figures? (9|1[012])\b")]) == {"inferred"}
    reproduced = card.basis[card.verdict == "reproduced"]
    for name in ("index", "scorecard"):
        text = (BUILD / f"html/book/{name}.html").read_text()
        assert f"{len(reproduced)} of the paper’s 60 results reproduce" in text
        assert f"{sum(reproduced == 'inferred')} only with a setting" in text


# The settings to change, and the results that must follow them.
CHANGES = {
    "lattice_model": ({"motility": 0.5}, ["figure-2.png", "table-2.csv"]),
    "variability": ({"motility": 0.5}, ["table-4.csv", *(f"figure-{n}.png" for n in (3, 4, 5))]),
    "posteriors": ({"epsilon": 0.4}, [f"figure-{n}.png" for n in (9, 10, 11, 12)]),
}
CHANGED_THEN_DEFAULT = """
import shutil
from bayes_pde_find.companion.notebook import run
for name, (settings, _) in {changes}.items():
    for folder, chosen in (("changed", settings), ("default", {{}})):
        run({root!r} + f"/notebooks/{{name}}.py", **chosen)
        shutil.copytree("results", folder, dirs_exist_ok=True)
        shutil.rmtree("results")
"""


def test_results_follow_a_notebooks_settings_and_return_with_the_defaults(tmp_path):
    shutil.copytree(BUILD / "cache", tmp_path / "cache")
    script = CHANGED_THEN_DEFAULT.format(changes=CHANGES, root=str(ROOT))
    env = {"BAYES_PDE_FIND_BUILD": str(tmp_path), "BAYES_PDE_FIND_SCALE": built_scale()}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=os.environ | env, check=True)
    for file in (file for _, files in CHANGES.values() for file in files):
        book, changed, default = (
            next(folder.glob(f"*/{file}")).read_bytes()
            for folder in (BUILD / "results", tmp_path / "changed", tmp_path / "default")
        )
        assert (changed == book, default == book) == (False, True), file


@pytest.mark.parametrize("name", [name for name in PAGES if name.startswith("notebooks/")])
def test_a_download_stands_alone(name):
    notebook = nbformat.read(BUILD / f"html/_sources/{name}.ipynb", as_version=4)
    prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    assert "**To run this notebook**" in notebook.cells[0].source
    assert sum("parameters" in cell.metadata.get("tags", ()) for cell in notebook.cells) == 1
    assert not re.findall(r"\]\((?!https://).*?\)|\{(?:cite\S*|eq)\}`|\(eq-|```\{", prose)


# What sticks out of the article and cannot be scrolled to, at either end.
CUT_OFF = """() => {
  const page = document.querySelector("article.bd-article").getBoundingClientRect();
  const scrolls = (box) => ["auto", "scroll"].includes(getComputedStyle(box).overflowX);
  const parts = document.querySelectorAll("article :is(mjx-math, table, img, pre)");
  return [...parts].filter((part) => {
    let box = part;
    while (box.tagName !== "ARTICLE" && !scrolls(box)) box = box.parentElement;
    const own = part.getBoundingClientRect(), frame = box.getBoundingClientRect();
    const right = box.tagName === "ARTICLE" ? own.right : frame.right;
    return own.width > 0 && (own.left < frame.left - 1 || right > page.right + 1);
  }).map((part) => part.parentElement.textContent.slice(0, 60));
}"""


def test_the_scorecard_is_short_on_a_phone_and_its_rows_open(page):
    page.set_viewport_size(PHONE)
    visit(page, "book/scorecard")
    assert page.locator("article.bd-article").bounding_box()["height"] < 8000
    rows = page.locator("details.claim")
    assert rows.count() == 60
    row = rows.filter(has_text="Ratios: Case III, K = 50 (")
    assert not row.locator("table").is_visible()
    row.locator("summary").click()
    assert row.locator("table").is_visible()


def test_a_figure_enlarges_on_a_phone(page):
    page.set_viewport_size(PHONE)
    visit(page, "book/index")
    page.locator(".cell_output img").click()
    assert page.locator("dialog.enlarged img").bounding_box()["width"] > 2 * PHONE["width"]


def test_every_page_in_a_browser_with_no_network(page):
    links, desktop = set(), page.viewport_size
    for name in PAGES:
        page.set_viewport_size(desktop)
        visit(page, name)
        formulas = page.locator("article .math").count()
        assert page.locator("article .math mjx-container").count() == formulas, name
        assert page.locator("mjx-merror, .stderr, .traceback").count() == 0, name
        fit = "all => all.every(formula => formula.scrollWidth <= formula.clientWidth + 1)"
        assert page.eval_on_selector_all("div.math, div.math mjx-container", fit), name
        assert page.locator("article ol[start]").count() == 0, name  # a number read as a list
        images = "all => all.every(image => image.naturalWidth > 0 && image.alt.length > 20)"
        assert page.eval_on_selector_all("article img", images), name
        banner = page.get_by_text("Built at the quick scale").count() > 0
        assert banner == (built_scale() == "quick"), name
        page.set_viewport_size(PHONE)
        assert page.evaluate(CUT_OFF) == [], name
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"], name
        links |= set(page.eval_on_selector_all("a[href]", "all => all.map(a => a.href)"))
        page.eval_on_selector_all(
            ".cell_input, .highlight-bash, code", "all => all.forEach(e => e.remove())"
        )
        text = page.locator("article.bd-article").text_content()
        assert not re.findall(rf".{{0,40}}(?:{CLUTTER}|{ESCAPES}).{{0,40}}", text), name
        assert not page.problems, name

    local = [urldefrag(link) for link in links if link.startswith("file:")]
    for address, anchor in local:
        target = Path(unquote(urlparse(address).path))
        assert target.is_file(), address
        assert not anchor or f'id="{unquote(anchor)}"' in target.read_text(), (address, anchor)
    downloads = {Path(urlparse(address).path) for address, _ in local if address.endswith(".ipynb")}
    assert len(downloads) == sum((ROOT / f"{name}.py").exists() for name in PAGES)
    for path in downloads:
        notebook = nbformat.read(unquote(str(path)), as_version=4)
        nbformat.validate(notebook)
        assert notebook.metadata.kernelspec.name == "python3"
