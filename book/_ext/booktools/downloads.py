"""Notebooks that leave the book: to download, or to open on Colab or Binder.

Each installs the package from its first cell. Two variables say where the book is published:
``BAYES_PDE_FIND_URL``, and ``BAYES_PDE_FIND_REPOSITORY`` (``owner/name`` on GitHub).
"""

import json
import os
import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path
from typing import Any

import jupytext
from nbformat.v4 import new_code_cell
from packaging.requirements import Requirement

from bayes_pde_find._util.files import write_folder

from .contents import Contents, Page
from .copies import as_text, plain_notebook

BRANCH = "published-notebooks"  # Colab and Binder read a branch, so the workflow pushes this one
NOTE = (
    "The cell above installs what it needs. It starts at a small scale: for the paper's, change "
    '`"quick"` there and restart the kernel.'
)
FIRST_CELL = """\
# Installs the version of bayes-pde-find that this notebook was built with, unless that is done.
import os
import subprocess
import sys
from importlib import invalidate_caches, metadata

os.environ.setdefault("BAYES_PDE_FIND_SCALE", "quick")  # or "paper"
SOURCE = "{source}"
LIBRARIES = "{libraries}"


def install(*words):
    command = [sys.executable, "-m", "pip", "install", *words]
    pip = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    for line in pip.stdout:
        print(line, end="", flush=True)
    if pip.wait():
        raise RuntimeError("pip failed. Its message is above.")


try:
    metadata.version("vl-convert-python")  # which only the notebooks need
    ready = metadata.version("bayes-pde-find") == "{version}"
except metadata.PackageNotFoundError:
    ready = False
if not ready:
    install(*LIBRARIES.split())
    # pyabc asks for a new ipykernel, which it never uses, and which would break Colab's kernel.
    install("--no-deps", "{pyabc}", SOURCE)
    invalidate_caches()
    print("Done. Now restart the kernel." if "numpy" in sys.modules else "Done.")"""


def _requirements(package: str, extra: str = "") -> dict[str, str]:
    """What an installed package asks for, as pip takes it, by name."""
    found = {}
    for wanted in map(Requirement, metadata.requires(package) or ()):
        if not wanted.marker or wanted.marker.evaluate({"extra": extra}):
            found[wanted.name] = f"{wanted.name}{wanted.specifier}"
    return found


def first_cell(source: str, version: str) -> str:
    """Code that installs the package, and leaves alone what the notebook's kernel runs on.

    Args:
        source: The address of a wheel, or of an archive of the repository.
        version: The version that it holds.
    """
    libraries = _requirements("pyabc") | _requirements("bayes-pde-find", "notebooks")
    pyabc = libraries.pop("pyabc")
    del libraries["ipykernel"]
    listed = " ".join(libraries.values())
    return FIRST_CELL.format(source=source, version=version, libraries=listed, pyabc=pyabc)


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
    (wheel,) = folder.glob("*.whl")
    return wheel.relative_to(html).as_posix()


def _archive() -> str:
    """The address of this commit's sources, which outlasts the site's wheel, if it is known."""
    repository, commit = _repository(), os.environ.get("GITHUB_SHA")
    return f"https://github.com/{repository}/archive/{commit}.zip" if repository and commit else ""


def write_downloads(book: Contents, html: Path) -> None:
    """Write the wheel and each page's files into the site, and `BRANCH`'s files beside it.

    A browser will not save a link to a local file, so each page's files are also put in a script,
    for ``download.js`` to load and save.
    """
    wheel = _build_wheel(book.root, html)
    address = f"{_site() or html.resolve().as_uri()}/{wheel}"
    source = _archive() or address
    installer = first_cell(source, version=wheel.split("-")[1])
    sources: dict[str, str] = {}
    branch = {
        "requirements.txt": f"bayes-pde-find[notebooks] @ {source}\n",
        "runtime.txt": "python-{}.{}\n".format(*sys.version_info),
    }
    for page in book.pages:
        if page.path.suffix == ".py":
            notebook = plain_notebook(book, page, _link, NOTE)
            notebook.cells.insert(0, new_code_cell(installer))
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
