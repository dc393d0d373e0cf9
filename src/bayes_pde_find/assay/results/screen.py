"""The result of a screen."""

import pandas as pd

from ..._util.files import PathLike, write_folder
from ...results import Equations, csv_text
from .folders import check_folder


class Screen(Equations):
    """A screen's estimates: one per replicate (``paper``), or draws of equations (``weak``)."""

    @property
    def estimates(self) -> pd.DataFrame:
        """A row for each equation, and a column for each term."""
        return pd.DataFrame(self.coefficients, columns=list(self.terms))

    def save(self, folder: PathLike) -> None:
        """Write ``estimates.csv`` and ``summary.json``.

        Args:
            folder: It is made if need be, and refused if it holds a fit or a comparison.
        """
        check_folder(folder, "screen")
        table = csv_text(self.estimates)
        write_folder(folder, {"estimates.csv": table, "summary.json": self.summary_text()})
