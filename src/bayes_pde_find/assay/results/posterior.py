"""The result of a fit."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from ..._util import display
from ..._util.files import PathLike, write_folder
from ...data.ensemble import Ensemble
from ...errors import InputError
from ...infer.forward import Forward
from ...results import csv_text
from ..simulate import Initial
from . import storage
from .fitted import Fitted
from .folders import check_folder, left_by_screen
from .new_wells import new_wells
from .quantities import MOSTLY

if TYPE_CHECKING:
    from markupsafe import Markup
    from matplotlib.figure import Figure


class Posterior(Fitted):
    """The result of a fit: weighted equations, with the data that they were fitted to."""

    def simulate(
        self,
        *,
        replicates: int | None = None,
        t: ArrayLike | None = None,
        initial: Initial | None = None,
        factors: Mapping[str, float] | None = None,
        experiment: int = 0,
        seed: int = 0,
    ) -> Ensemble:
        """New wells from one drawn equation, with the noise and the spread that the fit learned.

        Args:
            replicates: How many wells. By default, as many as the data have.
            t: Their times, which begin with the data's first. By default, the data's.
            initial: A profile at the data's positions, one for each well, or a function of x. By
                default, the new wells start as the data's did, in turn.
            factors: Multiplies coefficients, as ``{"u_xx": 0.7}`` does for a 30 % fall in D.
            experiment: Which of several is meant by the data, counted from 0.
            seed: Fixes the equation and the noise. With other `factors`, only the equation stays.
        """
        return new_wells(self, replicates, t, initial, factors, experiment, seed)

    def plot(self, seed: int = 0, experiment: int = 0) -> "Figure":
        """The data with the predictive bands, above the residuals.

        Args:
            seed: Fixes the draws.
            experiment: Which of several to show, counted from 0.
        """
        from ..report.figures import fit_figure

        prediction = self.predict(experiment=experiment, seed=seed)
        return fit_figure(self, self.experiments[experiment], prediction)

    def plot_curves(self, ax: Any = None) -> "Figure":
        """The diffusivity and the growth per head over the observed densities, with 90 % bands.

        Args:
            ax: Two matplotlib axes to draw on. By default, those of a new figure.
        """
        from ..report.figures import curves_figure

        return curves_figure({"": self}, ax)

    def to_arviz(self, count: int | None = None, seed: int = 0) -> Any:
        """`draws` as one chain for ArviZ, with each quantity that most of the equations have.

        A coefficient is zero where its term is absent, and a quantity is NaN where it does not
        exist. What is unknown, or never present, is left out. The draws are resampled from
        weighted ones, so ArviZ's R-hat and effective size do not apply.

        Args:
            count: How many draws. By default, as many as `samples` has.
            seed: Fixes the draws.
        """
        try:
            import arviz
        except ImportError:
            raise ImportError("to_arviz needs ArviZ: pip install 'bayes-pde-find[arviz]'") from None
        draws = self.draws(count, seed).drop(columns=list(self.unknown_terms))
        kept = draws.loc[:, (draws.notna().mean() >= MOSTLY) & (draws != 0).any()]
        # A slash would name a group, in ArviZ 1 and in a netCDF file.
        chain = {name.replace("/", "÷"): kept[name].to_numpy()[None] for name in kept}
        if arviz.__version__.startswith("0."):
            return arviz.from_dict(posterior=chain)
        return arviz.from_dict({"posterior": chain})

    def methods(self) -> str:
        """A sentence or two on how this result was made, for a methods section."""
        from ..report.citing import methods

        return methods(self.settings)

    def _html_parts(self) -> "list[Markup]":
        from ..report.words import opening

        return [display.paragraph(opening(self)), *super()._html_parts()]

    def summary(self) -> dict[str, Any]:
        return storage.completed(super().summary(), self)

    def files(self) -> dict[str, str | bytes]:
        """The contents of the folder that `save` writes."""
        from ..report import render

        return {
            "posterior.csv": csv_text(self.samples),
            "draws.csv": csv_text(self.draws(seed=self.settings["seed"])),
            "observed.npz": storage.archive(self),
            "report.html": render(self),
            "summary.json": self.summary_text(),
        }

    def save(self, folder: PathLike) -> None:
        """Write ``summary.json``, ``report.html``, the samples and the data's profiles.

        They replace an earlier fit or screen in `folder`. Other files there stay.
        """
        check_folder(folder, "fit")
        write_folder(folder, self.files(), remove=left_by_screen(folder))


def load(folder: PathLike, forward: Forward | None = None) -> Posterior:
    """The Posterior that ``fit`` or `Posterior.save` wrote.

    Args:
        folder: Where it was written. For a comparison, the folder of one condition.
        forward: The forward model that `fit` was given, if any. A function cannot be stored, and
            such a result does not predict without it.
    """
    fields = storage.read(Path(folder))
    if forward is not None and not callable(forward):
        raise InputError(f"forward must be a function, not {forward!r}")
    if forward is not None and not fields["settings"].get("forward"):
        raise InputError(f"the result in {folder} was fitted with the solver, not with a forward")
    return Posterior(**fields, forward=forward)
