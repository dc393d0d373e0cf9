"""Warnings of a fit whose equations do what no population does."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from . import quantities
from .posterior import Posterior


def checked(posterior: Posterior) -> Posterior:
    """`posterior`, with the warnings of `implausible`."""
    result = replace(posterior, warnings=(*posterior.warnings, *implausible(posterior)))
    # These took hundreds of solves, and the summary needs them too.
    vars(result)["predictions_of_data"] = posterior.predictions_of_data
    return result


def implausible(posterior: Posterior) -> list[str]:
    """Warnings of negative densities, of blowing up, and of negative diffusion."""
    predictions = posterior.predictions_of_data
    found = [text for one in predictions if one for text in one.warnings][:1]
    if not all(predictions):
        found.append(
            "Most of the equations blow up before the data's last time, so they are wrong."
        )
    u = np.linspace(posterior.densities[0], posterior.densities[-1], 400)
    backwards = posterior.weights @ (quantities.diffusivity(posterior, u) < 0) > quantities.MOSTLY
    if backwards.any() and "diffusivity" not in posterior.unknown:
        found.append(
            f"Diffusion is probably negative at {_stretch(u, backwards)}. Cells that clump can "
            "cause that, but so can noise, and predictions from such an equation are "
            "unreliable. Try excluding a diffusion term."
        )
    return found


def _stretch(u: NDArray, chosen: NDArray) -> str:
    """The densities that are `chosen` among the increasing `u`, in words."""
    first, last = np.flatnonzero(chosen)[[0, -1]]
    if first == 0 and last == u.size - 1:
        return "all the observed densities" if chosen.all() else "low and at high densities"
    if first == 0:
        return f"densities below {u[last + 1]:.3g}"
    low, high = (f"{value:.3g}" for value in u[[first, last]])
    return f"densities near {low}" if low == high else f"densities from {low} to {high}"
