"""Notebooks that leave the book: to download, or to open on Colab or Binder.

Each installs the package from its first cell, out of the wheel that the site carries. Two
variables say where the book is published: ``BAYES_PDE_FIND_URL``, and
``BAYES_PDE_FIND_REPOSITORY`` (``owner/name`` on GitHub).
"""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from typing import Any

import jupytext
from nbformat.v4 import new_code_cell

from bayes_pde_find._util.files import write_folder

from .contents import Contents, Page
from .copies import as_text, plain_notebook

BRANCH = "published-notebooks"  # Colab and Binder read a branch, so the workflow pushes this one
NOTE = (
    "The cell above installs what it needs. It starts at a small scale: for the paper's, change "
    '`"quick"` there and restart the kernel.'
)
FIRST_CELL = """\
# Installs this version of bayes-pde-find, with what its notebooks need, unless that is done.
import os
import subprocess
import sys
from importlib import invalidate_caches, metadata

os.environ.setdefault("BAYES_PDE_FIND_SCALE", "quick")  # or "paper"
WHEEL = "{wheel}"

try:
    metadata.version("vl-convert-python")  # which only the notebooks need
    ready = metadata.version("bayes-pde-find") == "{version}"
except metadata.PackageNotFoundError:
    ready = False
if not ready:
    print("Installing, which may take a few minutes.", flush=True)
    command = [sys.executable, "-m", "pip", "install", f"bayes-pde-find[notebooks] @ {{WHEEL}}"]
    pip = subprocess.run(command, capture_output=True, text=True)
    if pip.returncode:
        raise RuntimeError(f"pip could not install {{WHEEL}}\\n{{pip.stderr}}")
    invalidate_caches()
    print("Done. Now restart the kernel." if "numpy" in sys.modules else "Done.")"""


def version(root: Path) -> str:
    """The package's version, as its sources give it."""
    project = tomllib.loads((root / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return project["version"]


def _site() -> str:
    return os.environ.get("BAYES_PDE_FIND_URL", "").rstrip("/")


def _repository() -> str:
    return os.environ.get("BAYES_PDE_FIND_REPOSITORY", "")


def _link(text: str, page: Page, anchor: str) -> str:
    """A download has no book beside it. Link to the published one, or else name the page."""
    if _site():
        return f"[{text}]({_site()}/{page.name}.html{anchor})"
    if " ".join(text.lower().split()) in page.title.lower():
        return f"*{text}*"
    return f"{text} (see *{page.title}*)"


def _build_wheel(root: Path, html: Path) -> str:
    """Returns its address within the site."""
    folder = html / "_static"
    command = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", str(folder)]
    subprocess.run(command, cwd=root, check=True, stdout=subprocess.DEVNULL)
    (wheel,) = folder.glob(f"bayes_pde_find-{version(root)}-*.whl")
    return wheel.relative_to(html).as_posix()


def write_downloads(book: Contents, html: Path) -> None:
    """Write the wheel and each page's files into the site, and `BRANCH`'s files beside it.

    A browser will not save a link to a local file, so each page's files are also put in a script,
    for ``download.js`` to load and save.
    """
    wheel = _build_wheel(book.root, html)
    address = f"{_site() or html.resolve().as_uri()}/{wheel}"
    first_cell = FIRST_CELL.format(wheel=address, version=version(book.root))
    sources: dict[str, str] = {}
    branch = {
        "requirements.txt": f"bayes-pde-find[notebooks] @ {address}\n",
        "runtime.txt": "python-{}.{}\n".format(*sys.version_info),
    }
    for page in book.pages:
        if page.path.suffix == ".py":
            notebook = plain_notebook(book, page, _link, NOTE)
            notebook.cells.insert(0, new_code_cell(first_cell))
            files = {".ipynb": as_text(notebook), ".py": jupytext.writes(notebook, "py:percent")}
            branch[f"{page.path.stem}.ipynb"] = files[".ipynb"]
        else:
            files = {".md": page.path.read_text(encoding="utf-8")}
        sources |= {page.name + suffix: text for suffix, text in files.items()}
        content = json.dumps({"files": files, "wheel": wheel, "address": address})
        sources[f"{page.name}.js"] = f"window.downloads = {content};\n"
    write_folder(html / "_sources", sources)

    shutil.rmtree(html.parent / BRANCH, ignore_errors=True)
    if _repository():
        write_folder(html.parent / BRANCH, branch)


def buttons(page: Page) -> list[dict[str, Any]]:
    """The theme's buttons for opening a page elsewhere, if we know where it is published."""
    repository = _repository()
    if not repository:
        return []

    def button(name: str, url: str, icon: str, tooltip: str) -> dict[str, Any]:
        return {"type": "link", "url": url, "icon": icon, "tooltip": tooltip, "label": name}

    commit = os.environ.get("GITHUB_SHA", "HEAD")
    source = f"https://github.com/{repository}/blob/{commit}/{page.name}{page.path.suffix}"
    found = [button("source", source, "fab fa-github", "This page's source")]
    if page.path.suffix == ".py":
        file = f"{page.path.stem}.ipynb"
        colab = f"https://colab.research.google.com/github/{repository}/blob/{BRANCH}/{file}"
        binder = f"https://mybinder.org/v2/gh/{repository}/{BRANCH}?labpath={file}"
        services = [
            button("colab", colab, "fas fa-play", "Run on Colab") | {"text": "Colab"},
            button("binder", binder, "fas fa-play", "Run on Binder") | {"text": "Binder"},
        ]
        group = {"type": "group", "icon": "fas fa-rocket", "tooltip": "Run this notebook"}
        found.insert(0, group | {"buttons": services, "label": "launch-buttons"})
    return found
