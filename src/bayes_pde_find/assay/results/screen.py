"""The result of a screen."""

from typing import TYPE_CHECKING, Any

from ..._util.files import PathLike, write_folder
from ...results import Equations
from . import exports
from .folders import csv_text, json_text, saving, summary_of
from .quantities import terms_behind

if TYPE_CHECKING:
    import pandas as pd


class Screen(Equations):
    """A screen's estimates: one per replicate (``paper``), or draws of equations (``weak``)."""

    prior = None  # a screen keeps none
    waiting_time = 0.0  # and has no lag

    plot_inclusion = exports.plot_inclusion
    plot_pairs = exports.plot_pairs
    latex = exports.latex
    to_sympy = exports.to_sympy
    to_pde = exports.to_pde

    @property
    def unknown_terms(self) -> tuple[str, ...]:
        return tuple(terms_behind(self.settings.get("unknown", ()), self.terms))

    @property
    def estimates(self) -> "pd.DataFrame":
        """A row for each equation, and a column for each term."""
        import pandas as pd

        return pd.DataFrame(self.coefficients, columns=list(self.terms))

    def summary(self) -> dict[str, Any]:
        """The contents of ``summary.json``."""
        return summary_of(self)

    def save(self, folder: PathLike) -> None:
        """Write ``estimates.csv`` and ``summary.json``.

        Args:
            folder: It is made if need be, and refused if it holds a fit or a comparison.
        """
        files = {
            "estimates.csv": csv_text(self.estimates),
            "summary.json": json_text(self.summary()),
        }
        with saving(folder, "screen"):
            write_folder(folder, files)
