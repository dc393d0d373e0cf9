"""`make lab`: working copies of the notebooks, and a JupyterLab that shows only them.

The Makefile runs ``python -m booktools.lab FOLDER``. Any further arguments go to JupyterLab.
"""

import argparse
import hashlib
import itertools
import json
import os
import posixpath
import re
import shutil
import sys
from pathlib import Path
from typing import Any

import nbformat
from nbformat.v4 import new_markdown_cell, new_notebook

from bayes_pde_find._util.files import check_destination, write_folder
from bayes_pde_find.errors import InputError
from bayes_pde_find.paper.cache import cache_folder
from bayes_pde_find.paper.settings import LAB_MARK

from .contents import Contents, Page
from .copies import KERNEL, as_text, plain_notebook

START = "00-start.ipynb"
NOTE = "This is your own copy, so change what you like. [The start page]({start}) says more."
WELCOME = """# Start here

These are your own copies of the book's notebooks, numbered in reading order.

- **Shift+Enter** runs a cell and moves to the next. *Run ▸ Run All Cells* runs a whole notebook.
- Each notebook's settings stand in one cell near its top. Change them, and run from there down.
- Code that only draws or reports is folded to its first line. Click on it to read it.
- Each exercise has an empty cell for your answer, and a folded solution below it.
- The notebooks start at a small scale, with fewer samples than the paper. `make lab SCALE=paper`
  gives the paper's.

Nothing that you do here changes the book. Figures and tables are saved in this folder's
`_build/results`. Your edits are kept when you next run `make lab`. **For a fresh copy**, rename or
delete yours and run `make lab` again."""


def file_names(book: Contents) -> dict[Page, str]:
    """Where each page's copy goes."""
    names = {page: f"manual/{page.path.stem}.ipynb" for page in book.pages}
    for number, page in enumerate(book.chapters, 1):
        names[page] = f"{number:02}-{page.path.stem}.ipynb"
    return names


def _addresses(book: Contents) -> dict[str, str]:
    """The copy of each source file, and of each heading: ``"data.md#units"`` is a key too."""
    addresses = {}
    for page, name in file_names(book).items():
        addresses[page.path.name] = name
        for heading in re.findall(r"(?m)^#+ (.+)", page.prose):
            slug = re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")  # MyST's anchor
            if re.fullmatch(r"[\w ,.:?-]+", heading):  # JupyterLab's is uncertain if it has markup
                addresses[f"{page.path.name}#{slug}"] = f"{name}#{heading.replace(' ', '-')}"
    return addresses


def _start_page(book: Contents) -> Any:
    names = file_names(book)
    cells = [new_markdown_cell(WELCOME)]
    in_order = [*book.chapters, *(page for page in book.pages if page not in book.chapters)]
    for part, pages in itertools.groupby(in_order, lambda page: page.part or book.pages[1].part):
        lines = [f"- [{page.title}]({names[page]})" for page in pages]
        cells.append(new_markdown_cell("\n".join([f"## {part}\n", *lines])))
    return new_notebook(cells=cells, metadata={"kernelspec": KERNEL})


def _copy(book: Contents, page: Page, addresses: dict[str, str]) -> Any:
    up = "" if page in book.chapters else "../"

    def link(text: str, target: Page, anchor: str) -> str:
        address = addresses.get(target.path.name + anchor, addresses[target.path.name])
        return f"[{text}]({up}{address})"

    notebook = plain_notebook(book, page, link, NOTE.format(start=up + START))
    onward = f"[Back to the start page]({up}{START})"
    following = dict(itertools.pairwise(book.chapters)).get(page)
    if following:
        onward = f"**Next: {link(following.title, following, '')}** · {onward}"
    notebook.cells.append(new_markdown_cell(f"---\n\n{onward}"))
    return notebook


def _digest(notebook: Any) -> str:
    """Changes with what a reader types, and not with what running the cells adds."""
    typed = [(cell.cell_type, cell.source) for cell in notebook.cells if cell.source.strip()]
    return hashlib.sha256(json.dumps(typed).encode()).hexdigest()


def _is_outdated(path: Path, fresh: Any) -> bool:
    """Whether the reader's copy should give way to a `fresh` one: never if it has been edited."""
    try:
        theirs = nbformat.read(path, as_version=4)
    except (ValueError, nbformat.ValidationError):
        print(f"{path} cannot be read as a notebook. Delete it to get a fresh copy.")
        return False
    copied = theirs.metadata.get("copied_from")
    if copied == _digest(fresh):
        return False
    if copied == _digest(theirs):
        return True
    print(f"Kept your edits in {path}. Its source has changed: rename it to get the new one.")
    return False


def write_copies(book: Contents, folder: Path) -> None:
    """Put a copy of each page in `folder`, and leave alone those that the reader has edited."""
    check_destination(folder, folder=True)
    own = (book.root / "notebooks", book.root / "book", book.root / "src")
    if book.root.is_relative_to(folder.resolve()) or any(map(folder.resolve().is_relative_to, own)):
        raise InputError(f"the copies need a folder of their own, and {folder} holds the sources")
    addresses = _addresses(book)
    notebooks = {name: _copy(book, page, addresses) for page, name in file_names(book).items()}
    notebooks[START] = _start_page(book)

    files = {LAB_MARK: json.dumps(addresses, indent=1)}
    for name, notebook in notebooks.items():
        path = folder / name
        if not path.exists() and not posixpath.dirname(name):
            for earlier in sorted(folder.glob(f"[0-9][0-9]{name[2:]}"))[:1]:
                earlier.rename(path)  # a new chapter has changed this one's number
        if not path.exists() or _is_outdated(path, notebook):
            notebook.metadata["copied_from"] = _digest(notebook)
            files[name] = as_text(notebook)
    write_folder(folder, files)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("folder", type=Path, help="where the working copies are kept")
    arguments, for_jupyter = parser.parse_known_args()
    folder = arguments.folder.expanduser().resolve()
    try:
        write_copies(Contents(Path.cwd()), folder)
    except InputError as error:
        sys.exit(f"error: {error}")
    print(f"Your working copies are in {folder}", flush=True)

    # The copies start with what the book has computed, and write only in their own folder.
    computed = cache_folder()
    os.environ["BAYES_PDE_FIND_BUILD"] = str(folder / "_build")
    if computed.exists() and computed.resolve() != cache_folder():
        shutil.copytree(computed, cache_folder(), dirs_exist_ok=True)
    command = [sys.executable, "-m", "jupyterlab", f"--ServerApp.root_dir={folder}"]
    command += [f"--LabApp.default_url=/lab/tree/{START}", *for_jupyter]
    os.execv(sys.executable, command)


if __name__ == "__main__":
    main()
