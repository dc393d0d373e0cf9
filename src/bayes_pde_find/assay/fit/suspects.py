"""Faults that only a solution reveals: the exposure of one of a few frames, and an odd well.

Each is weighed as a rival to the best equation. One part of the solution is given a free factor,
and the equation is fitted again. If that explains much of the misfit, those data are at fault.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..faults import images, wells
from ..faults.fault import warning
from ..sampling.modes import most_probable, sum_of_squares
from . import pilot
from .checks import NEARLY_AS_WELL
from .model import Model
from .prior import prior_for
from .wells import Well

TRIED = 4  # suspects, since the best equation may have bent so far as to hide the real fault
LEAST_FRAMES = 4  # with fewer, an equation can make up for the exposure of any one
# A fault must explain these shares of the squared error, and of the part that is not noise.
OF_ALL, OF_MISFIT = 0.15, 0.4


class Revealed(Exception):
    """The fit is to begin again without the `spoilt` wells, or just their images at one `time`."""

    def __init__(self, text: str, spoilt: Sequence[Well], time: float | None) -> None:
        super().__init__(text)
        self.spoilt = spoilt
        self.time = time


@dataclass(frozen=True)
class Suspect:
    """The images of some wells at one `time`, or else the pace of one well.

    Args:
        plain: The residuals of least squares.
        spoilt: The wells.
        time: Of the images, or None.
        shares: Of each reading, that the factor acts on.
        data: The readings, weighted as the residuals are. For a pace, less the start.
    """

    plain: pilot.PlainResiduals
    spoilt: Sequence[Well]
    time: float | None
    shares: NDArray
    data: NDArray

    def scaled(self, left: NDArray) -> tuple[NDArray, NDArray]:
        """What remains of the residuals `left` under the best factor, and that factor."""
        part = (self.data - left) * self.shares
        more = np.sum(left * part, axis=-1) / np.sum(part**2, axis=-1).clip(1e-300)
        return left - more[..., None] * part, 1 + more

    def __call__(self, parameters: NDArray) -> NDArray:
        return self.scaled(self.plain(parameters))[0]

    def refitted(self, required: Sequence[str], guesses: Sequence[NDArray]) -> tuple[float, float]:
        """The least squared error with the terms of any of `guesses`, and its factor."""
        prior = prior_for(self.plain.model, required, guesses[0])
        found = (np.inf, 1.0)
        for guess in guesses:
            fit = most_probable(self, prior, prior.support_of(guess), [guess])
            if fit is not None:
                left, factor = self.scaled(self.plain(fit))
                found = min(found, (float(left @ left), float(factor)))
        return found


def weigh(model: Model, required: Sequence[str], best: NDArray, keep: Collection[str]) -> bool:
    """Whether a brighter first frame would do nearly as well as the lag of `best`, if it has one.

    Args:
        model: The wells, under the equation's form.
        required: The terms that must be present.
        best: The equation of least squares.
        keep: The kinds of fault not to look for.

    Raises:
        Revealed: If some images or a well are at fault.
    """
    plain = pilot.PlainResiduals(model, max(pilot.plain_error(model, best), 1e-9))
    left = plain(best)
    before = left @ left
    misfit = before - np.sum(np.diff(left, 2) ** 2) / 6
    chance = NEARLY_AS_WELL * pilot.CORRELATED**2
    decisive = max(chance, OF_ALL * before, OF_MISFIT * misfit)
    lagged = bool(model.form.lag and best[-1])
    if misfit < decisive and not lagged:
        return False

    usual = pilot.usual_guesses(model, required)
    first, others = _suspects(plain, keep)
    findings = []
    explained = np.array([before - sum_of_squares(suspect.scaled(left)[0]) for suspect in others])
    if np.any(explained > chance):
        for k in np.argsort(-explained)[:TRIED]:
            findings.append((*others[k].refitted(required, [best, usual[0], usual[-1]]), others[k]))
    rival_to_lag = False
    if first:
        prompt = np.append(best[:-1], 0.0) if lagged else best
        error, factor = first.refitted(required, [prompt, usual[0]])
        findings.append((error, 1 / factor, first))
        rival_to_lag = lagged and factor < 1 and error < before + chance
    if findings:
        error, factor, suspect = min(findings, key=lambda finding: finding[0])
        if before - error > decisive:
            _convict(suspect, factor)
    return rival_to_lag


def _suspects(
    plain: pilot.PlainResiduals, keep: Collection[str]
) -> tuple[Suspect | None, list[Suspect]]:
    """The first frame; and each later frame of each experiment, and each well."""
    model = plain.model
    everyone = [own.well for own in model.wells]
    weights = np.concatenate(pilot.plain_weights(model)) / model.peak / plain.noise
    data = weights * np.concatenate([own.readings.values for own in model.wells])

    def readings(times: Sequence[NDArray], profiles: Sequence[NDArray]) -> NDArray:
        triples = zip(model.wells, times, profiles, strict=True)
        return np.concatenate([own.readings(np.outer(t, x)) for own, t, x in triples])

    flat = [np.ones(well.x.size) for well in everyone]
    later = [well.t > well.origin for well in everyone]
    first = None
    others = []
    if "wells" not in keep and len(everyone) > 1:
        starts = weights * readings(later, [own.solved_start for own in model.wells])
        for one in everyone:
            shares = readings([np.full(well.t.size, well is one) for well in everyone], flat)
            others.append(Suspect(plain, [one], None, shares, data - starts))
    if "images" not in keep and model.density:
        for experiment, time in sorted({(w.experiment, t) for w in everyone for t in w.t[1:]}):
            spoilt = [well for well in everyone if well.experiment == experiment]
            frames = [(well.t == time) & (well.experiment == experiment) for well in everyone]
            if max(well.t.size for well in spoilt) >= LEAST_FRAMES:
                others.append(Suspect(plain, spoilt, time, readings(frames, flat), data))
        # A bright first frame is a dim rest, since the coefficients can make up for a common gain.
        enough = min(well.t.size for well in everyone) >= LEAST_FRAMES
        if enough and len({well.origin for well in everyone}) == 1 and not model.fixed_lag:
            first = Suspect(plain, everyone, everyone[0].origin, readings(later, flat), data)
    return first, others


def _convict(suspect: Suspect, factor: float) -> None:
    """Raise `Revealed`, if the `factor` is far enough from 1 to matter."""
    everyone = [own.well for own in suspect.plain.model.wells]
    titles = [well.title for well in suspect.spoilt]
    if suspect.time is None and not wells.UNLIKE < factor < 1 / wells.UNLIKE:
        if len(everyone) == 2:
            raise wells.no_majority([well.title for well in everyone])
        text = warning(wells.left_out(titles), "wells")
        raise Revealed(text, suspect.spoilt, None)
    if suspect.time is not None and abs(factor - 1) > images.DIM:
        whose = "every well" if len(titles) == len(everyone) else ", ".join(titles)
        text = images.left_out([images.place(whose, suspect.time, factor)])
        raise Revealed(warning(text, "images"), suspect.spoilt, suspect.time)
