"""The result of a fit."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from markupsafe import Markup
from numpy.typing import ArrayLike, NDArray

from ..._util import display
from ..._util.files import PathLike, write_folder
from ...data.ensemble import Ensemble
from ...equation import LAG, Form
from ...errors import InferenceError, InputError, check_count, check_range
from ...infer.forward import Forward
from ...infer.prediction import DRAWS, LEVEL
from ...infer.priors import Distribution
from ...infer.stated import Stated
from ...results import NO_ESTIMATE, Equations, describe, resample, too_few
from ..report import citing, words
from ..simulate import Initial
from . import exports, forecast, quantities, storage
from .folders import csv_text, json_text, left_by_screen, saving
from .new_wells import new_wells
from .observations import Observations
from .prediction import Prediction
from .screen import Screen
from .settings import Settings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Posterior(Equations):
    """The result of a fit: weighted equations, with the data that they were fitted to.

    Args:
        lags: Each equation's lag; zero for none.
        experiments: What is kept of the data.
        prior: The prior of the paper's method.
        screen: The estimates from which that prior was made.
        forward: The reader's own model, which takes the solver's place in predictions.
    """

    settings: Settings = field()
    lags: NDArray
    experiments: tuple[Observations, ...]
    prior: Distribution | None = None
    screen: Screen | None = None
    forward: Forward | None = None

    plot_inclusion = exports.plot_inclusion
    plot_pairs = exports.plot_pairs
    latex = exports.latex
    to_sympy = exports.to_sympy
    to_pde = exports.to_pde

    @property
    def observed(self) -> Observations:
        """The first experiment."""
        return self.experiments[0]

    @property
    def units(self) -> dict[str, str]:
        """Those of t, x and u that the data stated."""
        return self.settings["data"]["units"]

    @property
    def wells(self) -> int:
        """How many wells were fitted."""
        fitted = sum(well.count for data in self.experiments for well in data.wells)
        return fitted or self.settings["data"]["wells"]  # if only their mean was kept

    def experiment(self, number: int) -> Observations:
        """One of the experiments, counted from 0."""
        check_count("experiment", number, least=0)
        check_range("experiment", number, 0, len(self.experiments) - 1)
        return self.experiments[number]

    @cached_property
    def form(self) -> Form:
        return Form(self.terms, self.settings["geometry"], self.settings["solved_boundary"])

    @property
    def _lagged(self) -> bool:
        return bool(self.weights @ (self.lags > 0) >= quantities.MOSTLY)

    @property
    def waiting_time(self) -> float:
        """The lag of the most probable equation."""
        members = self._having(self.best)
        lag = describe(self.lags[members], self.weights[members])
        return lag["mean"] if lag["inclusion"] >= quantities.MOSTLY else 0.0

    @property
    def lag(self) -> dict[str, Any]:
        """The probability of a lag, and its mean and 90 % interval if there is one."""
        found = describe(self.lags, self.weights)
        return found | NO_ESTIMATE if too_few(self.lags, self.weights) else found

    @property
    def unknown(self) -> dict[str, str]:
        """Each quantity that the data do not inform, with the experiment that would show it."""
        found: dict[Any, str] = dict(self.settings.get("unknown", {}))
        if "growth_rate" in found:
            found["doubling_time"] = found["growth_rate"]
        return found

    @property
    def stated(self) -> dict[str, Stated]:
        """The user's own priors, as far as their text describes them."""
        found = {}
        for term, text in self.settings.get("priors", {}).items():
            is_number = not {":", "("} & set(text)
            found[term] = Stated(text, float(text) if is_number else None)
        return found

    @property
    def unknown_terms(self) -> tuple[str, ...]:
        given = [name for name, prior in self.stated.items() if prior.value is not None]
        terms = quantities.terms_behind(self.unknown, self.terms)
        return tuple(name for name in terms if name not in given)

    @property
    def mean_density(self) -> float:
        """Over the data's times and positions."""
        return float(np.mean([data.mean.mean() for data in self.experiments]))

    def quantity_values(self, density: float | None = None) -> dict[str, NDArray]:
        """Each quantity of each equation. It is NaN where there is none, or it is `unknown`.

        The diffusivity is at `density`, which is by default the data's mean.
        """
        u = np.array([self.mean_density if density is None else density])
        found = {name: function(self) for name, function in quantities.SCALARS.items()}
        found["diffusivity"] = quantities.diffusivity(self, u)[:, 0]
        return found | {name: found[name] * np.nan for name in self.unknown}

    def quantity_estimates(self, density: float | None = None) -> dict[str, Any]:
        """The mean and 90 % interval of each of `quantity_values`, or None."""
        values = self.quantity_values(density)
        return {name: quantities.estimate(values[name], self.weights) for name in values}

    @property
    def samples(self) -> pd.DataFrame:
        """A column per term, ``lag`` if one is probable, and ``weight``."""
        table = pd.DataFrame(self.coefficients, columns=list(self.terms))
        return table.assign(**({LAG: self.lags} if self._lagged else {}), weight=self.weights)

    def draws(self, count: int | None = None, seed: int = 0) -> pd.DataFrame:
        """Equally weighted draws in random order, as many as `samples` has unless `count` is given.

        Beside the coefficients are ``lag`` and the quantities, with NaN where one does not exist
        or is unknown.
        """
        count = self.weights.size if count is None else count
        check_count("count", count)
        check_count("seed", seed, least=0)
        derived = self.quantity_values()
        del derived["diffusivity"]
        table = self.samples.drop(columns="weight").assign(**{LAG: self.lags}, **derived)
        rows = np.random.default_rng(seed).permutation(resample(self.weights, count, seed))
        return table.iloc[rows].reset_index(drop=True)

    @property
    def densities(self) -> NDArray:
        """Evenly spaced values over those of the observed means."""
        low, high = (f([f(data.mean) for data in self.experiments]) for f in (np.min, np.max))
        return np.linspace(max(low, 0) if self.of_densities else low, high, quantities.POINTS)

    @property
    def of_densities(self) -> bool:
        """Whether no experiment starts below zero."""
        return all(data.initial.min() >= 0 for data in self.experiments)

    @cached_property
    def predictions_of_data(self) -> list[Prediction | None]:
        """The prediction of each experiment, or None where none can be made."""
        found: list[Prediction | None] = []
        for data in self.experiments:
            try:
                discrepancy = forecast.discrepancy_of(self, data)
                found.append(forecast.follow(self, data, data.starters, data.t, discrepancy))
            except InferenceError:
                found.append(None)
        return found

    def predict(
        self,
        times: ArrayLike | None = None,
        initial: ArrayLike | None = None,
        x: ArrayLike | None = None,
        *,
        experiment: int = 0,
        level: float = LEVEL,
        draws: int = DRAWS,
        seed: int = 0,
    ) -> Prediction:
        """The mean profile and its band, over `draws` equations from the posterior.

        With the default method, the band also allows for what the equations miss in the data.

        Args:
            times: When to predict, on the data's clock. By default, the data's times.
            initial: A new profile at the data's first time, from which any lag is counted. By
                default, each well starts from its own, and the result is their mean.
            x: Evenly spaced positions of `initial`, if they are not the data's.
            experiment: Which of several experiments is meant by the data, counted from 0.
            level: The probability inside the band.
            draws: How many equations to solve.
            seed: Fixes the draws.
        """
        check_range("level", level, 0, 1)
        check_count("draws", draws)
        check_count("seed", seed, least=0)
        data = self.experiment(experiment)
        found = forecast.predict(self, data, times, initial, x, level=level, draws=draws, seed=seed)
        display.announce(found.warnings, stacklevel=2)
        return found

    def brief(self) -> str:
        lines = [super().brief()]
        if self._lagged:
            lines.append(f"{self.lag['inclusion']:6.1%}  after a lag of {self.lag['mean']:.3g}")
        if self.unknown:
            lines.append(f"Unknown: {', '.join(self.unknown).replace('_', ' ')}")
        return "\n".join(lines)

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
        return new_wells(self, self.experiment(experiment), replicates, t, initial, factors, seed)

    def plot(self, seed: int = 0, experiment: int = 0, ax: Any = None) -> "Figure":
        """The data with the predictive bands, above the residuals.

        Args:
            seed: Fixes the draws.
            experiment: Which of several to show, counted from 0.
            ax: Matplotlib axes for the data, or a pair of them with the second for the residuals.
                By default, those of a new figure.
        """
        from ..report.figures import fit_figure

        check_count("seed", seed, least=0)
        data = self.experiment(experiment)
        return fit_figure(self, data, forecast.predict(self, data, None, None, None, seed=seed), ax)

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
        kept = draws.loc[:, (draws.notna().mean() >= quantities.MOSTLY) & (draws != 0).any()]
        # A slash would name a group, in ArviZ 1 and in a netCDF file.
        chain = {name.replace("/", "÷"): kept[name].to_numpy()[None] for name in kept}
        if arviz.__version__.startswith("0."):
            return arviz.from_dict(posterior=chain)
        return arviz.from_dict({"posterior": chain})

    def methods(self) -> str:
        """A sentence or two on how this result was made, for a methods section."""
        return citing.methods(self)

    def _html_parts(self) -> list[Markup]:
        return [display.paragraph(words.opening(self)), *super()._html_parts()]

    def summary(self) -> dict[str, Any]:
        """The contents of ``summary.json``."""
        return storage.summary(self)

    def files(self) -> dict[str, str | bytes]:
        """The contents of the folder that `save` writes."""
        from ..report.page import render

        return {
            "posterior.csv": csv_text(self.samples),
            "draws.csv": csv_text(self.draws(seed=self.settings["seed"])),
            "observed.npz": storage.archive(self),
            "report.html": render(self),
            "summary.json": json_text(self.summary()),
        }

    def save(self, folder: PathLike) -> None:
        """Write ``summary.json``, ``report.html``, the samples and the data's profiles.

        They replace an earlier fit or screen in `folder`. Other files there stay.
        """
        files = self.files()
        with saving(folder, "fit"):
            write_folder(folder, files, remove=left_by_screen(folder))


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
    if forward is not None and "forward" not in fields["settings"]:
        raise InputError(f"the result in {folder} was fitted with the solver, not with a forward")
    return Posterior(**fields, forward=forward)
