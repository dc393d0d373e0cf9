"""The built book. `make test` builds it first, which executes every notebook."""

import os
import re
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


def test_every_notebook_is_in_the_book():
    assert {f"notebooks/{path.stem}" for path in ROOT.glob("notebooks/*.py")} <= set(PAGES)


def test_every_result_is_saved_and_indexed():
    saved = {path.name for path in (BUILD / "results").glob("*/*") if path.stat().st_size > 100}
    expected = {f"figure-{n}.{kind}" for n in FIGURES for kind in ("png", "pdf")}
    assert saved == expected | {f"table-{n}.csv" for n in TABLES}
    index = (BUILD / "html/book/results.html").read_text()
    linked = re.findall(r'\.html#((?:figure|table)-S?\d+)"', index)
    assert linked == [f"figure-{n}" for n in FIGURES] + [f"table-{n}" for n in TABLES]


def test_the_scorecard_has_a_verdict_on_every_row_and_cell():
    card = pd.read_csv(BUILD / "results/scorecard.csv")
    assert list(card) == ["source", "claim", "published", "computed", "verdict", "scale"]
    assert card.notna().all(axis=None)
    assert set(card.verdict) <= {"reproduced", "partly", "not reproduced"}
    assert card.source.value_counts()[["Table 4", "Table S1", "Table S2"]].tolist() == [7, 13, 4]
    assert card.claim.str.startswith("Acceptance: ").sum() == 12


def test_every_page_in_a_browser_with_no_network(page):
    quick = pd.read_csv(BUILD / "results/scorecard.csv").scale[0] == "quick"
    links = set()
    for name in PAGES:
        page.goto((BUILD / "html" / f"{name}.html").as_uri())
        formulas = page.locator("article .math").count()
        if formulas:
            page.evaluate("MathJax.startup.promise")
        assert page.locator("article .math mjx-container").count() == formulas, name
        assert page.locator("mjx-merror, .stderr, .traceback").count() == 0, name
        fit = "all => all.every(formula => formula.scrollWidth <= formula.clientWidth + 1)"
        assert page.eval_on_selector_all("div.math, div.math mjx-container", fit), name
        assert page.locator("article ol[start]").count() == 0, name  # a number read as a list
        images = "all => all.every(image => image.naturalWidth > 0 && image.alt.length > 20)"
        assert page.eval_on_selector_all("article img", images), name
        assert ("at the quick scale" in page.locator("body").text_content()) >= quick, name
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
