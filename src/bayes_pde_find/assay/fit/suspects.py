"""Faults that only a solution reveals: the exposure of one of a few frames, and an odd well.

Each is weighed as a rival to the best equation. One part of the solution is given a free factor,
and the equation is fitted again. If that explains much of the misfit, and more than a gradual
change would, those data are at fault.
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
# The share of the misfit, beyond noise, that a fault must explain. A missing term makes wells that
# start unlike seem to differ in pace, so a well must explain more.
BY_A_FRAME, BY_A_WELL = 0.2, 0.4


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

    @classmethod
    def of(
        cls,
        plain: pilot.PlainResiduals,
        spoilt: Sequence[Well],
        time: float | None,
        frames: Sequence[NDArray | bool],
    ) -> "Suspect":
        """`frames` has, for each well, the share of each frame that the factor acts on."""
        model = plain.model
        shares = []
        data = []
        for own, chosen in zip(model.wells, frames, strict=True):
            ones = np.ones(own.well.u.shape)
            shares.append(own.readings(ones * np.reshape(chosen, (-1, 1))))
            start = own.readings(ones * own.solved_start) if time is None else 0.0
            data.append(own.readings.values - start)
        weights = np.concatenate(pilot.plain_weights(model)) / model.peak / plain.noise
        return cls(plain, spoilt, time, np.concatenate(shares), weights * np.concatenate(data))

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


def weigh(
    model: Model, required: Sequence[str], best: NDArray, keep: Collection[str], least: float
) -> bool:
    """Whether a brighter first frame would do nearly as well as the lag of `best`, if it has one.

    Args:
        model: The wells, under the equation's form.
        required: The terms that must be present.
        best: The equation of least squares.
        keep: The kinds of fault not to look for.
        least: The `plain_error` of the best equation with any ends, which a fault must improve on.

    Raises:
        Revealed: If some images or a well are at fault.
    """
    plain = pilot.PlainResiduals(model, max(pilot.plain_error(model, best), 1e-9))
    left = plain(best)
    before = left @ left
    misfit = before - np.sum(np.diff(left, 2) ** 2) / 6
    chance = NEARLY_AS_WELL * pilot.CORRELATED**2
    lagged = bool(model.form.lag and best[-1])
    if misfit < chance and not lagged:
        return False

    usual = pilot.usual_guesses(model, required)
    guesses = [best, usual[0], usual[-1]]
    suspects = _suspects(plain, keep)
    findings = []
    explained = np.array([before - sum_of_squares(each.scaled(left)[0]) for each in suspects])
    if np.any(explained > chance):
        for k in np.argsort(-explained)[:TRIED]:
            findings.append((*suspects[k].refitted(required, guesses), suspects[k]))
    rival_to_lag = False
    first = None if "images" in keep else _first_frame(plain)
    if first:
        prompt = np.append(best[:-1], 0.0) if lagged else best
        error, factor = first.refitted(required, [prompt, usual[0]])
        findings.append((error, 1 / max(factor, 1e-9), first))
        rival_to_lag = lagged and factor < 1 and error < before + chance
    if not findings:
        return False
    error, factor, suspect = min(findings, key=lambda finding: finding[0])
    if suspect is first and not model.form.lag:  # it may only stand in for a lag
        return False
    improvement = before * (least / plain.noise) ** 2 - error
    decisive = max(chance, misfit * (BY_A_WELL if suspect.time is None else BY_A_FRAME))
    if improvement > decisive and error < _gradual(plain, required, guesses):
        _convict(suspect, factor)
    return rival_to_lag


def _suspects(plain: pilot.PlainResiduals, keep: Collection[str]) -> list[Suspect]:
    """Each well, and each later frame of each experiment."""
    everyone = [own.well for own in plain.model.wells]
    found = []
    if "wells" not in keep and len(everyone) > 1:
        for one in everyone:
            found.append(Suspect.of(plain, [one], None, [well is one for well in everyone]))
    if "images" not in keep and plain.model.density:
        for experiment, time in sorted({(w.experiment, t) for w in everyone for t in w.t[1:]}):
            spoilt = [well for well in everyone if well.experiment == experiment]
            frames = [(well.t == time) & (well.experiment == experiment) for well in everyone]
            if max(well.t.size for well in spoilt) >= LEAST_FRAMES:
                found.append(Suspect.of(plain, spoilt, time, frames))
    return found


def _first_frame(plain: pilot.PlainResiduals) -> Suspect | None:
    """A bright first frame is a dim rest, since the coefficients can make up for a common gain."""
    model = plain.model
    everyone = [own.well for own in model.wells]
    origin, *others = {well.origin for well in everyone}
    too_few = min(well.t.size for well in everyone) < LEAST_FRAMES
    if others or too_few or not model.density:
        return None
    return Suspect.of(plain, everyone, origin, [well.t > origin for well in everyone])


def _gradual(
    plain: pilot.PlainResiduals, required: Sequence[str], guesses: Sequence[NDArray]
) -> float:
    """The least squared error with a gain that changes gradually, as if a term were missing."""
    everyone = [own.well for own in plain.model.wells]
    errors = []
    for power in (1, 2):
        shares = [(well.t - well.origin) ** power for well in everyone]
        errors.append(Suspect.of(plain, everyone, 0.0, shares).refitted(required, guesses)[0])
    return min(errors)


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
