"""Fills the report's template. Jinja escapes everything that came from the user's file."""

import base64
import io
import shlex
import warnings
from collections.abc import Mapping
from typing import Any

import jinja2
import numpy as np

from ..errors import InferenceError
from ..infer.posterior import Posterior
from ..plots import fit_figure
from ..terms import Term
from . import mathml

FLAGS = ("method", "terms", "include", "exclude", "boundary", "samples", "budget", "seed")
PAPER_FLAGS = ("ridge", "tolerance", "epsilon")
MEANINGS = ("growth or loss", "drift", "diffusion")  # by derivative order


def _command(settings: Mapping[str, Any]) -> str:
    """The command that repeats the run."""
    given = {name: settings[name] for name in FLAGS + PAPER_FLAGS if name in settings}
    words = ["bayes-pde-find", "fit", settings["data"]["source"] or "DATA"]
    for name, value in (given | settings["data"]["read_options"]).items():
        text = ",".join(value) if isinstance(value, list | tuple) else str(value)
        words += [f"--{name.replace('_', '-')}", text]
    return shlex.join([*words, "--out", "result"])


def _unit(name: str, units: Mapping[str, str]) -> str:
    term = Term.parse(name)
    powers = {"u": 1 - term.power - term.factor, "x": term.order, "t": -1}
    parts = []
    for role, power in powers.items():
        unit = units.get(role, f"[{role}]")
        unit = unit if unit.isalpha() or role not in units else f"({unit})"
        if power:
            parts.append(unit + ("" if power == 1 else str(power).translate(_RAISED)))
    return " ".join(parts)


_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def _percent(probability: float) -> str:
    """Samples cannot show that anything is certain."""
    if 0.005 <= probability <= 0.995:
        return f"{100 * probability:.0f} %"
    return "< 1 %" if probability < 0.5 else "> 99 %"


def _picture(posterior: Posterior) -> dict[str, Any]:
    try:
        prediction = posterior.predict(seed=posterior.settings["seed"])
    except InferenceError as error:
        return {"trouble": f"There is no prediction to show: {error}."}
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a unit in a script that the font lacks
        fit_figure(posterior, prediction).savefig(image, format="png", dpi=130)
    data = posterior.observed
    lost = f"The bands leave out {prediction.failed:.0%} of the equations, which blow up."
    return {
        "image": base64.b64encode(image.getvalue()).decode(),
        "rmse": np.sqrt(np.mean((data.mean - prediction.mean)[1:] ** 2)),
        "noise": np.sqrt(np.mean(data.error[1:] ** 2)),
        "trouble": lost if prediction.failed else "",
    }


def render(posterior: Posterior) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "term": mathml.term,
        "equation": mathml.equation,
        "percent": _percent,
        "unit": lambda name: _unit(name, posterior.settings["data"]["units"]),
        "meaning": lambda name: MEANINGS[Term.parse(name).order],
        "number": lambda value: f"{value:.3g}".replace("-", "−"),
    }
    orders = np.array([Term.parse(name).order for name in posterior.terms])
    mechanisms = {
        meaning: posterior.weights @ posterior.coefficients[:, orders == order].any(axis=1)
        for order, meaning in enumerate(MEANINGS)
    }
    return environment.get_template("report.html").render(
        **posterior.summary(),
        **_picture(posterior),
        mechanisms=mechanisms,
        command=_command(posterior.settings),
    )
