"""The built book. `make test` builds it first, which executes every notebook."""

import functools
import http.server
import os
import re
import shutil
import subprocess
import sys
import threading
import zipfile
from importlib import metadata
from pathlib import Path
from urllib.parse import unquote, urldefrag, urlparse

import jupytext
import nbformat
import pandas as pd
import pytest
import yaml

from bayes_pde_find.companion.scorecard import judged, row_id
from booktools import downloads
from booktools.contents import Contents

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
A4 = {"width": 700, "height": 1030}  # within its margins
LIVE = {
    "lattice_model": "lattice",
    "pde_find": "threshold",
    "predictions": "landscape",
    "prior_and_abc": "tolerance",
}


def built_scale():
    return pd.read_csv(BUILD / "results/scorecard.csv").scale[0]


def visit(page, name):
    page.goto((BUILD / "html" / f"{name}.html").as_uri())
    if page.locator("article .math").count():
        page.evaluate("MathJax.startup.promise")
    if page.locator("live-figure").count():
        page.wait_for_selector("live-figure[data-state]")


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
    assert len(card) == card.claim.nunique() == card.claim.map(row_id).nunique()
    assert set(card.verdict) <= {"reproduced", "fitted", "partly", "not reproduced"}
    assert set(card.basis[card.verdict == "fitted"]) == {"fitted"}
    assert card.source.value_counts()[["Table 4", "Table S1", "Table S2"]].tolist() == [7, 6, 3]
    assert card.claim.str.startswith("Acceptance: ").sum() == 12
    assert set(card.basis) <= {"printed", "code", "inferred", "fitted"}
    posteriors = card.source.str.match(r"Figures? (9|1[012])\b")
    assert set(card.basis[posteriors]) <= {"inferred", "fitted"}
    reproduced = card.basis[card.verdict == "reproduced"]
    assert "fitted" not in set(reproduced)
    for name in ("index", "scorecard"):
        text = (BUILD / f"html/book/{name}.html").read_text()
        assert f"{len(reproduced)} of the paper’s {len(card)} results reproduce" in text
        assert f"{sum(reproduced == 'inferred')} with a setting inferred" in text


def test_results_and_their_verdicts_link_to_each_other():
    card = pd.read_csv(BUILD / "results/scorecard.csv")
    scorecard = (BUILD / "html/book/scorecard.html").read_text()
    index = (BUILD / "html/book/results.html").read_text()
    assert not re.findall(r'href="../notebooks/\w+.html">(?:<span[^>]*>)?See ', scorecard)
    for result in Contents(ROOT).results:
        rows = card[[result.anchor in judged(source) for source in card.source]]
        chapter = (BUILD / f"html/{result.page.name}.html").read_text()
        caption = re.search(rf"(?s)<strong>{result.kind.title()} {result.number}\..*?</p>", chapter)
        line = re.search(rf'(?s)#{result.anchor}".*?</tr>', index)
        for place in (caption[0], line[0]):
            linked = set(re.findall(r"scorecard.html#([\w-]+)", place))
            assert linked == set(rows.groupby("verdict").claim.first().map(row_id)), result.anchor


def test_copies_number_the_equations_as_the_book_does():
    pages = "".join((BUILD / f"html/{name}.html").read_text() for name in PAGES)
    numbered = re.findall(r'id="equation-(eq-[\w-]+)">\s*<span class="eqno">\((\d+)\)', pages)
    assert dict(numbered) == Contents(ROOT).equations


# The settings to change, and the results that must follow them.
CHANGES = {
    "lattice_model": ({"motility": 0.5}, ["figure-2.png", "table-2.csv"]),
    "variability": ({"motility": 0.5}, ["table-4.csv", *(f"figure-{n}.png" for n in (3, 4, 5))]),
}
CHANGED_THEN_DEFAULT = """
import shutil, sys
sys.path.append({root!r} + "/tests")
from chapters import run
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
    prose = re.sub(r"(?s)```python.*?```", "", prose)
    assert "**To run this notebook**" in notebook.cells[1].source
    assert f'== "{metadata.version("bayes-pde-find")}"' in notebook.cells[0].source
    assert sum("parameters" in cell.metadata.get("tags", ()) for cell in notebook.cells) == 1
    assert not re.findall(r"\]\((?!https://).*?\)|\{(?:cite\S*|eq)\}`|\(eq-|```\{", prose)


@pytest.fixture
def served():
    """The address of the book on a web server."""
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=BUILD / "html")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_both_buttons_save_a_file_that_names_the_sites_wheel(page, served):
    (wheel,) = (BUILD / "html/_static").glob("*.whl")
    assert "bayes_pde_find/companion/live/figure.js" in zipfile.ZipFile(wheel).namelist()
    page.context.set_offline(False)
    for site in ((BUILD / "html").as_uri(), served):
        page.goto(f"{site}/notebooks/introduction.html")
        for suffix, kind in ((".ipynb", "ipynb"), (".py", "py:percent")):
            page.get_by_label("Download this page").hover()
            with page.expect_download() as saved:
                page.locator(".dropdown-download-buttons").get_by_text(suffix, exact=True).click()
            assert saved.value.suggested_filename == f"introduction{suffix}"
            notebook = jupytext.reads(Path(saved.value.path()).read_text(), kind)
            assert f'SOURCE = "{site}/_static/{wheel.name}"' in notebook.cells[0].source


def test_a_published_book_has_buttons_and_a_branch_for_them(tmp_path, monkeypatch):
    book = Contents(ROOT)
    chapter = book.chapters[0]
    monkeypatch.delenv("BAYES_PDE_FIND_REPOSITORY", raising=False)
    assert downloads.buttons(chapter) == []
    monkeypatch.setenv("BAYES_PDE_FIND_REPOSITORY", "owner/name")
    monkeypatch.setenv("BAYES_PDE_FIND_URL", "https://example.org/name/")
    monkeypatch.setenv("GITHUB_SHA", "abc")
    launch, source = downloads.buttons(chapter)
    assert [button["url"] for button in (*launch["buttons"], source)] == [
        "https://colab.research.google.com/github/owner/name/blob/published-notebooks/introduction.ipynb",
        "https://mybinder.org/v2/gh/owner/name/published-notebooks?labpath=introduction.ipynb",
        "https://github.com/owner/name/blob/abc/notebooks/introduction.py",
    ]
    downloads.write_downloads(book, tmp_path / "html")
    for file in ("introduction.ipynb", "requirements.txt"):
        text = (tmp_path / "published-notebooks" / file).read_text()
        assert "https://github.com/owner/name/archive/abc.zip" in text
    assert "refs/heads/published-notebooks" in (ROOT / ".github/workflows/book.yml").read_text()


@pytest.mark.parametrize("query", ["--compare", "posterior"])
def test_a_search_finds_flags_and_quotes_the_page(page, served, query):
    page.context.set_offline(False)
    page.goto(f"{served}/search.html?q={query}")
    page.get_by_text("Search finished").wait_for()
    results = page.locator("ul.search > li")
    assert query.strip("-") in results.locator(".context").first.inner_text().lower()
    if query.startswith("--"):
        assert results.first.locator("a").inner_text() == "Commands"


@pytest.mark.parametrize(("chapter", "name"), LIVE.items())
def test_a_live_figure_moves_in_the_book(page, chapter, name):
    visit(page, f"notebooks/{chapter}")
    figure = page.locator(f"#live-{name}")
    assert len(figure.get_attribute("data-content")) < 1e6
    before = figure.locator("svg").last.inner_html()
    figure.locator("input").first.press("End")
    figure.evaluate("figure => figure.drawing")
    assert figure.locator("svg").last.inner_html() != before
    assert not page.problems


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


# On paper nothing scrolls: whatever is wider than its box is lost.
CLIPPED = """() => {
  const page = document.querySelector("article.bd-article").getBoundingClientRect();
  const parts = document.querySelectorAll("article :is(mjx-math, table, img, pre, svg.marks)");
  const lost = (part) => part.getBoundingClientRect().right > page.right + 1 ||
    (part.tagName === "PRE" && part.scrollWidth > part.clientWidth + 1);
  return [...parts].filter(lost).map((part) => part.textContent.slice(0, 60));
}"""


# Text in the cells' outputs whose contrast with what lies behind it is under WCAG's 4.5 to 1.
FAINT = """() => {
  const channels = (colour) => [...colour.match(/[\\d.]+/g).map(Number), 1].slice(0, 4);
  const over = ([r, g, b, a], under) => [r, g, b].map((v, k) => a * v + (1 - a) * under[k]);
  const behind = (box) => box === null ? [255, 255, 255] :
    over(channels(getComputedStyle(box).backgroundColor), behind(box.parentElement));
  const linear = (v) => (v <= 10 ? v / 3294 : ((v / 255 + 0.055) / 1.055) ** 2.4);
  const light = ([r, g, b]) => 0.2126 * linear(r) + 0.7152 * linear(g) + 0.0722 * linear(b) + 0.05;
  const worded = (node) => node.nodeType === Node.TEXT_NODE && /\\w/.test(node.data);
  return [...document.querySelectorAll(".cell_output :not(style, option, title)")].filter((box) => {
    if (![...box.childNodes].some(worded)) return false;
    const style = getComputedStyle(box), ground = behind(box);
    const ink = over(channels(box.matches("text") ? style.fill.replace("currentcolor", style.color)
      : style.color), ground);
    return Math.abs(Math.log(light(ink) / light(ground))) < Math.log(4.5);
  }).map((box) => box.textContent.slice(0, 60));
}"""
FOLDED_BARS = "details.hide > summary:visible, details.hide:not([open]):visible"


def test_a_solution_is_called_one_whether_open_or_closed(page):
    visit(page, "notebooks/weak_form")
    bar = page.locator(".tag_hide-cell summary").first
    assert bar.inner_text().strip() == "Show a solution"
    bar.click()
    assert bar.inner_text().strip() == "Hide the solution"


def test_a_dark_page_prints_light_and_a_first_visit_logs_nothing(page):
    page.on("console", lambda message: message.type == "error" and page.problems.append(message))
    page.emulate_media(color_scheme="dark")
    visit(page, "book/scorecard")
    for media, theme in (("screen", "dark"), ("print", "light"), ("screen", "dark")):
        page.emulate_media(media=media)
        page.wait_for_selector(f"html[data-theme={theme}]")
    assert not page.problems


def test_a_phone_keeps_a_tables_row_names_and_a_verdict_opens_its_row(page):
    page.set_viewport_size(PHONE)
    visit(page, "notebooks/variability")
    output = page.locator(".cell_output", has=page.locator("#table-4"))
    name = output.locator("td").first
    left = name.bounding_box()["x"]
    assert output.locator("table").evaluate("table => table.parentElement.scrollLeft = 1000")
    assert name.bounding_box()["x"] == pytest.approx(left, abs=1)
    output.locator(".verdicts a").first.click()
    page.wait_for_selector("details.claim[open]:target")


def test_an_enlarged_figure_fits_a_laptop_and_the_page_stays_put(page):
    page.set_viewport_size({"width": 1280, "height": 800})
    visit(page, "notebooks/s2_all_estimates")
    for figure in page.locator(".cell_output img").all():
        figure.click()
        place = page.evaluate("[scrollY, location.href]")
        assert page.locator("dialog.enlarged img").bounding_box()["height"] <= 800
        for key in ("PageDown", "ArrowRight"):
            page.keyboard.press(key)
        page.wait_for_timeout(200)  # scrolling is smooth
        assert page.evaluate("[scrollY, location.href]") == place
        page.keyboard.press("Escape")


def test_the_scorecard_is_short_on_a_phone_and_its_rows_open(page):
    page.set_viewport_size(PHONE)
    visit(page, "book/scorecard")
    assert page.locator("article.bd-article").bounding_box()["height"] < 10_000
    rows = page.locator("details.claim")
    assert rows.count() == len(pd.read_csv(BUILD / "results/scorecard.csv"))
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
        for theme in ("dark", "light"):
            page.evaluate("theme => document.documentElement.dataset.theme = theme", theme)
            assert page.evaluate(FAINT) == [], (name, theme)
        page.set_viewport_size(A4)
        page.emulate_media(media="print")
        assert page.evaluate(CLIPPED) == [], name
        assert page.locator(FOLDED_BARS).count() == 0, name
        page.emulate_media(media="screen")
        page.set_viewport_size(PHONE)
        page.wait_for_function("document.documentElement.scrollWidth <= innerWidth")
        assert page.evaluate(CUT_OFF) == [], name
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
    notebooks = {Path(urlparse(address).path) for address, _ in local if address.endswith(".ipynb")}
    assert len(notebooks) == sum((ROOT / f"{name}.py").exists() for name in PAGES)
    for path in notebooks:
        notebook = nbformat.read(unquote(str(path)), as_version=4)
        nbformat.validate(notebook)
        assert notebook.metadata.kernelspec.name == "python3"
