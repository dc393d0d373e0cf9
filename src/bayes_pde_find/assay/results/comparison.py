"""The Comparison, and the folder that holds one."""

import contextlib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._util import display
from ..._util.files import PathLike, write_folder
from ...results import resample
from ..report import words
from . import quantities
from .folders import FILES, csv_text, left_by_screen, saving, stored_settings
from .posterior import Posterior

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LONGEST_NAME = 60  # of a folder
PAIRS = 20_000  # of draws, one from each posterior
COLUMNS = ("condition", "quantity", "ratio", "low", "high")


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """The result of a fit with `compare`: a Posterior for each condition, and their ratios."""

    posteriors: Mapping[str, Posterior]

    @property
    def reference(self) -> str:
        return next(iter(self.posteriors))

    @cached_property
    def density(self) -> float:
        """The data's mean density, at which diffusivities are compared."""
        means = [data.mean.mean() for p in self.posteriors.values() for data in p.experiments]
        return float(np.mean(means))

    def values(self, condition: str) -> dict[str, NDArray]:
        """Each quantity for each of a condition's equations. NaN where it does not exist."""
        posterior = self.posteriors[condition]
        found = posterior.quantity_values(self.density)
        if "growth_rate" not in posterior.unknown:
            found["growth_rate"] = quantities.sparse_growth(posterior)  # no term, no growth
        return found

    def _draws(self, condition: str, stream: int) -> dict[str, NDArray]:
        posterior = self.posteriors[condition]
        seed = posterior.settings["seed"]
        rows = np.random.default_rng([seed, stream]).permutation(
            resample(posterior.weights, PAIRS, seed)
        )
        return {name: values[rows] for name, values in self.values(condition).items()}

    def table(self) -> pd.DataFrame:
        """The median ratio and its 90 % interval.

        They are NaN where there mostly is no ratio, or the quantity is unknown in either condition.
        """
        rows, below = [], self._draws(self.reference, 0)
        for condition in list(self.posteriors)[1:]:
            for name, above in self._draws(condition, 1).items():
                known = ~np.isnan(above + below[name]) & (below[name] != 0)
                ends = np.full(3, np.nan)
                if known.mean() >= quantities.MOSTLY:
                    ends = np.quantile(above[known] / below[name][known], (0.5, 0.05, 0.95))
                rows.append((condition, name, *ends))
        return pd.DataFrame(rows, columns=list(COLUMNS))

    def unknown(self, condition: str, quantity: str) -> bool:
        """Whether a ratio is missing because the data do not inform one of its two sides."""
        return any(quantity in self.posteriors[n].unknown for n in (condition, self.reference))

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(f"{name}: {text}" for name, p in self.posteriors.items() for text in p.notes)

    @property
    def warnings(self) -> tuple[str, ...]:
        found = [f"{name}: {text}" for name, p in self.posteriors.items() for text in p.warnings]
        if lone := [n for n, p in self.posteriors.items() if p.settings["data"]["wells"] == 1]:
            found.append(
                f"There is only one well of {' and of '.join(lone)}, so a difference between wells "
                "cannot be told from an effect of the condition. The intervals are too narrow."
            )
        return tuple(found)

    def brief(self) -> str:
        """The table, as plain text."""
        table = self.table().to_string(index=False, float_format="{:.3g}".format, na_rep="-")
        lines = [f"Ratios to {self.reference}, with 90 % intervals:", table]
        for name, posterior in self.posteriors.items():
            if posterior.unknown:
                lines.append(f"Unknown in {name}: {', '.join(posterior.unknown)}")
        return "\n".join(lines)

    def __repr__(self) -> str:
        return display.as_plain_text(self.warnings, self.brief())

    def plot_curves(self, ax: Any = None) -> "Figure":
        """Each condition's diffusivity and growth per head over its densities, with 90 % bands.

        Args:
            ax: Two matplotlib axes to draw on. By default, those of a new figure.
        """
        from ..report.figures import curves_figure

        return curves_figure(self.posteriors, ax)

    def _repr_html_(self) -> str:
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
        with saving(folder, "comparison"):
            self._write(folder)

    def _write(self, folder: PathLike) -> None:
        from ..report.page import render_comparison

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
