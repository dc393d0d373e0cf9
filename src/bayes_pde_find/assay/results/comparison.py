"""The Comparison, and the folder that holds one."""

import contextlib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._util import display
from ..._util.files import PathLike, write_folder
from ..._util.parallel import Workers
from ...results import resample
from ..options import declared
from ..read.options import flag
from ..report import words
from ..request import Request
from . import quantities
from .folders import FILES, FORMAT, csv_text, json_text, left_by_screen, saving, stored_settings
from .posterior import Posterior
from .ratios import USUAL_SPREAD, combined, with_shared_spread

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LONGEST_NAME = 60  # of a folder
PAIRS = 20_000  # of draws, one from each posterior
COLUMNS = ("condition", "quantity", "ratio", "low", "high")
SHARED = ("geometry", "versions", *(item.name for item in declared(Request)))  # by all the fits
SHARED_DATA = ("files", "units", "read_options")


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """The result of a fit with `compare`: a Posterior for each condition, and their ratios.

    Args:
        posteriors: Each fit, by name. The first is of the reference.
        design: The condition and the block of each. By default, its name is its condition.
        confounders: Columns that change with the condition, and so cannot be told from it.
        jobs: How many processes write the fits' reports.
    """

    posteriors: Mapping[str, Posterior]
    design: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    confounders: tuple[str, ...] = ()
    jobs: int = 1

    @cached_property
    def fits(self) -> dict[str, dict[str, str]]:
        """For each condition, the name of its posterior in each block."""
        found: dict[str, dict[str, str]] = {}
        for name in self.posteriors:
            condition, block = self.design.get(name, (name, ""))
            found.setdefault(condition, {})[block] = name
        return found

    @property
    def reference(self) -> str:
        """The condition that the others are compared with."""
        return next(iter(self.fits))

    @property
    def first(self) -> Posterior:
        """One of the fits, which all have the same options and units."""
        return next(iter(self.posteriors.values()))

    def pairs(self, condition: str) -> list[tuple[str, str]]:
        """The names of its fit and of the reference's, in each block that has both."""
        below = self.fits[self.reference]
        return [(name, below[b]) for b, name in self.fits[condition].items() if b in below]

    @cached_property
    def _compared(self) -> list[Posterior]:
        """The fits that add to some ratio."""
        pairs = [pair for condition in list(self.fits)[1:] for pair in self.pairs(condition)]
        return [fit for name, fit in self.posteriors.items() if any(name in p for p in pairs)]

    @cached_property
    def density(self) -> float:
        """The mean density of the wells that are compared, at which diffusivities are taken."""
        return float(np.mean([fit.mean_density for fit in self._compared]))

    def values(self, name: str) -> dict[str, NDArray]:
        """Each quantity for each equation of one of the fits. NaN where it does not exist."""
        posterior = self.posteriors[name]
        found = posterior.quantity_values(self.density)
        if "growth_rate" not in posterior.unknown:
            found["growth_rate"] = quantities.sparse_growth(posterior)  # no term, no growth
        return found

    def _draws(self, name: str) -> dict[str, NDArray]:
        """Of a typical well's quantities. The reference's are independent of the others'."""
        posterior = self.posteriors[name]
        seed = posterior.settings["seed"]
        rng = np.random.default_rng([seed, name not in self.fits[self.reference].values()])
        rows = rng.permutation(resample(posterior.weights, PAIRS, seed))
        luck = rng.standard_normal(PAIRS)
        return {
            quantity: with_shared_spread(values[rows], quantity, posterior, self._compared, luck)
            for quantity, values in self.values(name).items()
        }

    def _ratio(self, condition: str, quantity: str, draws: Mapping[str, Any]) -> NDArray:
        """Its median and interval, from the blocks in which it mostly exists."""
        blocks = []
        for pair in self.pairs(condition):
            above, below = (draws[name][quantity] for name in pair)
            known = ~np.isnan(above + below) & (below != 0)
            if known.mean() >= quantities.MOSTLY:
                blocks.append(above[known] / below[known])
        return combined(blocks) if blocks else np.full(3, np.nan)

    @cached_property
    def _rows(self) -> list[tuple]:
        draws = {name: self._draws(name) for name in self.posteriors}
        return [
            (condition, quantity, *self._ratio(condition, quantity, draws))
            for condition in list(self.fits)[1:]
            for quantity in next(iter(draws.values()))
        ]

    def table(self) -> pd.DataFrame:
        """The median ratio and its 90 % interval.

        They are NaN where there mostly is no ratio, or the quantity is unknown in either condition.
        """
        return pd.DataFrame(self._rows, columns=list(COLUMNS))

    def unknown(self, condition: str, quantity: str) -> bool:
        """Whether a ratio is missing because no block informs both of its sides."""
        return all(
            any(quantity in self.posteriors[name].unknown for name in pair)
            for pair in self.pairs(condition)
        )

    @property
    def notes(self) -> tuple[str, ...]:
        found = [f"{name}: {text}" for name, p in self.posteriors.items() for text in p.notes]
        if lone := [name for name, p in self.posteriors.items() if p.wells == 1]:
            found.append(
                f"A single well ({'; '.join(lone)}) cannot show how much wells differ. The ratios' "
                "intervals allow for as much as any other wells here show, or else for a usual "
                f"difference of {USUAL_SPREAD:.0%} in each quantity."
            )
        return tuple(found)

    @property
    def warnings(self) -> tuple[str, ...]:
        found = [f"{name}: {text}" for name, p in self.posteriors.items() for text in p.warnings]
        for condition, fits in self.fits.items():
            if lost := [block for block in fits if block not in self.fits[self.reference]]:
                found.append(
                    f"There is no {self.reference} in {' or '.join(lost)}, so the wells of "
                    f"{condition} there add nothing to its ratios."
                )
        if self.confounders:
            found.insert(
                0,
                f"{words.confounding(self)} Repeat the conditions side by side. If that column is "
                f"only another name for them, say so with {flag('ignore', *self.confounders)}.",
            )
        return tuple(found)

    def brief(self) -> str:
        """The table, as plain text."""
        table = self.table().to_string(index=False, float_format="{:.3g}".format, na_rep="-")
        lines = [words.confounding(self)] if self.confounders else []
        lines += [f"Ratios to {self.reference}, with 90 % intervals:", table]
        for name, posterior in self.posteriors.items():
            if posterior.unknown:
                lines.append(f"Unknown in {name}: {', '.join(posterior.unknown)}")
        return "\n".join(lines)

    def summary(self) -> dict[str, Any]:
        """The contents of the comparison's own ``summary.json``."""
        first: Any = self.first.settings
        settings = {name: value for name, value in first.items() if name in SHARED}
        settings["data"] = {name: first["data"][name] for name in SHARED_DATA}
        return {
            "format": FORMAT,
            "reference": self.reference,
            "ratios": self.table().replace({np.nan: None}).to_dict("records"),
            "density": self.density,
            "confounders": list(self.confounders),
            "warnings": list(self.warnings),
            "notes": list(self.notes),
            "settings": settings,
        }

    def __repr__(self) -> str:
        return display.as_plain_text(self.warnings, self.brief())

    def plot(self, ax: Any = None) -> "Figure":
        """Each ratio against its condition, as a dose–response curve if those are numbers.

        Args:
            ax: Three matplotlib axes to draw on. By default, those of a new figure.
        """
        from ..report.doses import ratios_figure

        return ratios_figure(self, ax)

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
        """Write ``comparison.csv``, ``summary.json``, ``report.html``, and a folder for each fit.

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
            "summary.json": json_text(self.summary()),
        }
        outdated = [path / name for path in earlier for name in FILES["fit"]]
        results = Workers(self.jobs).map(Posterior.files, list(self.posteriors.values()), "Reports")
        for condition, files in zip(self.posteriors, results, strict=True):
            outdated += left_by_screen(Path(folder, folders[condition]))
            for name, content in files.items():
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
    used = {name.casefold() for name in (*taken, *FILES["comparison"])}
    for condition in conditions:
        name = _stem(condition)
        count = 1
        while name.casefold() in used:
            count += 1
            name = f"{_stem(condition)}-{count}"
        names[condition] = name
        used.add(name.casefold())
    return names
