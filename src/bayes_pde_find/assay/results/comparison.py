"""The Comparison, and the folder that holds one."""

import contextlib
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..._util import display
from ..._util.files import PathLike, write_folder
from ...results import csv_text
from .contrasts import Contrasts
from .folders import FILES, check_folder, left_by_screen, stored_settings
from .posterior import Posterior

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LONGEST_NAME = 60


class Comparison(Contrasts):
    """The result of a fit with `compare`: a Posterior for each condition, and their ratios."""

    posteriors: Mapping[str, Posterior]

    def plot_curves(self, ax: Any = None) -> "Figure":
        """Each condition's diffusivity and growth per head over its densities, with 90 % bands.

        Args:
            ax: Two matplotlib axes to draw on. By default, those of a new figure.
        """
        from ..report.figures import curves_figure

        return curves_figure(self.posteriors, ax)

    def _repr_html_(self) -> str:
        from ..report import words

        headings = ("Condition", "Quantity", f"Ratio to {self.reference}", "90 % interval")
        rows = [[row[name] for name in words.RATIO_CELLS] for row in words.ratios(self)]
        parts = [
            display.paragraph(" ".join(words.differences(self))),
            display.table(headings, rows),
        ]
        return display.as_html(self.warnings, parts, self.notes)

    def save(self, folder: PathLike) -> None:
        """Write ``comparison.csv``, ``report.html``, and a folder for each condition.

        They replace an earlier comparison in `folder`, with all its conditions. Other files stay.
        """
        from ..report import render_comparison

        check_folder(folder, "comparison")
        entries = list(Path(folder).glob("*"))
        earlier = [path for path in entries if _holds_condition(path)]
        taken = [path.name for path in entries if path.is_file() or _holds_comparison(path)]
        folders = folder_names(self.posteriors, taken)
        contents: dict[str, str | bytes] = {
            "comparison.csv": csv_text(self.table()),
            "report.html": render_comparison(self, folders),
        }
        outdated = [path / name for path in earlier for name in FILES["fit"]]
        for condition, posterior in self.posteriors.items():
            outdated += left_by_screen(Path(folder, folders[condition]))
            for name, content in posterior.files().items():
                contents[f"{folders[condition]}/{name}"] = content
        write_folder(folder, contents, remove=outdated)
        for path in earlier:
            with contextlib.suppress(OSError):  # it holds a new result, or the user's own files
                path.rmdir()


def _holds_comparison(path: Path) -> bool:
    return (path / FILES["comparison"][0]).exists()


def _holds_condition(path: Path) -> bool:
    """Whether `Comparison.save` wrote this folder. A copy under another name is the user's."""
    condition = stored_settings(path).get("condition")
    if condition is None or path.is_symlink() or not _holds_comparison(path.parent):
        return False
    return re.fullmatch(rf"{re.escape(_stem(condition))}(-\d\d?)?", path.name) is not None


def _stem(condition: str) -> str:
    return re.sub(r"[^\w .+-]", "_", condition)[:LONGEST_NAME].strip(". ") or "condition"


def folder_names(conditions: Iterable[str], taken: Iterable[str] = ()) -> dict[str, str]:
    """A name for each condition that any file system accepts, and that is not `taken` or shared."""
    names: dict[str, str] = {}
    used = {name.casefold() for name in (*taken, *FILES["comparison"], "summary.json")}
    for condition in conditions:
        name = _stem(condition)
        count = 1
        while name.casefold() in used:
            count += 1
            name = f"{_stem(condition)}-{count}"
        names[condition] = name
        used.add(name.casefold())
    return names
