"""A Sphinx extension: offline maths, the scale's banner, downloads, and the index of figures."""

import ast
import importlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jupytext
from jupyter_client import KernelManager

from ..paper.settings import SCALE

INDEX_MARK = "<!-- index of figures and tables -->"
QUICK = (
    "Built at the <strong>quick</strong> scale, with fewer samples than the paper. "
    "Numbers and verdicts are rough; <code>make book</code> builds at the paper's scale."
)


def _results(root: Path) -> Iterator[tuple[str, str, Path]]:
    """The kind, number and notebook of each numbered figure and table."""
    for path in [*root.glob("book/*.py"), *root.glob("notebooks/*.py")]:
        for node in ast.walk(ast.parse(path.read_bytes())):
            match node:
                case ast.Call(
                    ast.Name("show_figure" | "show_table" as call), [_, ast.Constant(str(number))]
                ):
                    yield call.removeprefix("show_"), number, path


def _index(root: Path) -> str:
    lines = ["| Result | Page |", "|---|---|"]
    for kind, number, path in sorted(
        _results(root), key=lambda r: (r[0], r[1][0] == "S", int(r[1].lstrip("S")))
    ):
        title = re.findall(r"(?m)^# # (.+)", path.read_text(encoding="utf-8"))[0]
        target = f"../{path.parent.name}/{path.stem}.html#{kind}-{number}"
        lines.append(f'| <a href="{target}">{kind.title()} {number}</a> | {title} |')
    return "\n".join(lines)


def _fill_index(app: Any, name: str, source: list[str]) -> None:
    if INDEX_MARK in source[0]:
        source[0] = source[0].replace(INDEX_MARK, _index(Path(app.srcdir)))


def _decorate(app: Any, name: str, template: str, context: dict[str, Any], tree: Any) -> None:
    # Jupyter Book loads Thebe, which we do not use, and twice, which is an error in the browser.
    scripts = context["script_files"]
    scripts[:] = [script for script in scripts if "THEBE" not in script.attributes.get("body", "")]
    if SCALE == "quick":
        context["theme_announcement"] = QUICK
    if context.get("page_source_suffix") == ".py":
        context["ipynb_source"] = f"{name}.ipynb"
        target = Path(app.outdir, "_sources", context["ipynb_source"])
        target.parent.mkdir(parents=True, exist_ok=True)
        jupytext.write(jupytext.read(app.env.doc2path(name)), target)


def setup(app: Any) -> dict[str, bool]:
    # It only copies files, but does not say that it is safe in parallel, so Sphinx mustn't load it.
    importlib.import_module("sphinx-mathjax-offline").setup(app)
    # Kernels warn of an unencrypted connection, and MyST-NB has no setting to encrypt it.
    if hasattr(KernelManager, "transport_encryption"):
        KernelManager.transport_encryption.default_value = "auto"
    app.connect("source-read", _fill_index)
    app.connect("html-page-context", _decorate, priority=400)  # before the theme adds its buttons
    return {"parallel_read_safe": True, "parallel_write_safe": True}
