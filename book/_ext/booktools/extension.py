"""The book's Sphinx extension. It connects the other modules to the events of a build."""

import functools
import importlib
import json
import os
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd
from sphinx.util import logging

from bayes_pde_find._util.files import write_folder
from bayes_pde_find.companion.findings import NOT_BORNE_OUT
from bayes_pde_find.companion.live.figure import SHARED_SCRIPT, script
from bayes_pde_find.paper.settings import SCALE, build_folder, workers

from . import downloads, kernels, links, search
from .contents import INDEX_MARK, Contents
from .markdown import with_note

QUICK = (
    "Built at the <strong>quick</strong> scale, with fewer samples than the paper. "
    "Numbers and verdicts are rough; <code>make book</code> builds at the paper's scale."
)
NOTE = (
    "Download it with the button at the top of this page, and its first cell installs what it "
    "needs. Or [open every notebook in JupyterLab](../book/install.md#jupyterlab)."
)
SOLUTION = 'tags=["hide-cell"]'
SOLUTION_LABELS = {"code_prompt_show": "Show a solution", "code_prompt_hide": "Hide the solution"}


@functools.cache
def _contents(root: Path) -> Contents:
    return Contents(Path(root))


def _name_version(app: Any, config: Any) -> None:
    config.release = metadata.version("bayes-pde-find")
    config.version = config.release.partition("+")[0]  # without the digest of the sources
    config.html_title = f"{config.html_title} {config.version}"


def _prepare_kernels(app: Any, environment: Any, names: list[str]) -> None:
    """Share out the notebooks among the processes, and the cores among the notebooks."""
    # Each process takes a run of consecutive names, and the slow ones lie close in the alphabet.
    notebooks = [name for name in names if Path(app.srcdir, f"{name}.py").exists()]
    names[:] = [*notebooks[::2], *notebooks[1::2], *sorted(set(names) - set(notebooks))]
    os.environ["BAYES_PDE_FIND_JOBS"] = str(max(1, workers().cores // max(1, app.parallel)))
    os.environ[SHARED_SCRIPT] = "1"
    kernels.encrypt()


def _complete_source(app: Any, name: str, source: list[str]) -> None:
    if INDEX_MARK in source[0]:
        source[0] = source[0].replace(INDEX_MARK, _contents(app.srcdir).index(verdicts=True))
    source[0] = with_note(source[0], NOTE)
    source[0] = source[0].replace(SOLUTION, f"{SOLUTION} mystnb={json.dumps(SOLUTION_LABELS)}")


def enforce_findings(app: Any, tree: Any) -> None:
    """Warn of each finding that the book's own run does not bear out, which fails the build.

    At the quick scale, one may fail by chance.
    """
    if SCALE == "paper":
        for line in tree.astext().splitlines():
            if line.startswith(NOT_BORNE_OUT):
                logging.getLogger(__name__).warning(line, location=app.env.docname)


def _complete_page(app: Any, name: str, template: str, context: dict[str, Any], tree: Any) -> None:
    # Jupyter Book loads Thebe, which we do not use, and twice, which is an error in the browser.
    scripts = context["script_files"]
    scripts[:] = [script for script in scripts if "THEBE" not in script.attributes.get("body", "")]
    if SCALE == "quick":
        context["theme_announcement"] = QUICK
    cite = context["pathto"]("book/cite")
    context["theme_extra_footer"] = (
        f'Version {app.config.release}. <a href="{cite}">How to cite</a>.'
    )
    if tree is None:
        return
    if context["page_source_suffix"] == ".py":
        context["ipynb_source"] = f"{name}.ipynb"
    if "<live-figure" in context["body"]:
        app.add_js_file("live.js", loading_method="defer")
    if links.PLACE.search(context["body"]):
        card = pd.read_csv(build_folder() / "results" / "scorecard.csv")
        context["body"] = links.with_verdicts(context["body"], card)


def _add_buttons(app: Any, name: str, template: str, context: dict[str, Any], tree: Any) -> None:
    for page in _contents(app.srcdir).pages:
        if page.name == name:
            context["header_buttons"][:0] = downloads.buttons(page)


def _write_files(app: Any, error: Exception | None) -> None:
    if error is None:
        write_folder(Path(app.outdir, "_static"), {"live.js": script()})
        downloads.write_downloads(_contents(app.srcdir), Path(app.outdir))


def setup(app: Any) -> dict[str, bool]:
    # It only copies files, but does not say that it is safe in parallel, so Sphinx mustn't load it.
    importlib.import_module("sphinx-mathjax-offline").setup(app)
    app.connect("config-inited", _name_version)
    app.connect("env-before-read-docs", _prepare_kernels)
    app.connect("source-read", _complete_source)
    app.connect("doctree-read", links.link_results)
    app.connect("doctree-read", enforce_findings)
    app.connect("doctree-read", search.index_flags)
    app.connect("html-page-context", _complete_page, priority=400)  # before the theme's buttons
    app.connect("html-page-context", _add_buttons, priority=600)  # and after them
    app.connect("build-finished", _write_files)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
