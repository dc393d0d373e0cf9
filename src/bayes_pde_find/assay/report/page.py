"""Fills the reports' templates. Jinja escapes everything that came from the user's file."""

import base64
import shlex
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import jinja2
import numpy as np
from matplotlib.figure import Figure

from ..._util import display, mathml
from ..._util.quiet import ignoring_warnings
from ...errors import InferenceError
from ...plots import as_file
from ...terms import Term
from ..options import declared
from ..request import Request
from ..results import quantities
from ..results.forecast import follow
from ..results.observations import Observations
from ..results.prediction import Prediction
from . import citing, figures, words

if TYPE_CHECKING:
    from ..results.comparison import Comparison
    from ..results.posterior import Posterior

FLAGS = ("geometry", *(item.name for item in declared(Request) if item.name != "priors"))
WELL_DRAWS = 40
DPI = 110


def _functions(settings: Mapping[str, Any]) -> dict[str, str]:
    """The names of the user's own functions that the fit was given."""
    found = {
        name: settings[name] for name in ("learner", "forward", "distance") if name in settings
    }
    return {name: text for name, text in found.items() if text not in ("sum", "mean")}


def _command(settings: Mapping[str, Any]) -> str:
    """The command that repeats the run, but for any `_functions`."""
    data = settings["data"]
    functions = _functions(settings)
    given = {name: settings[name] for name in FLAGS if name in settings and name not in functions}
    flags = list((given | data["read_options"]).items())
    flags += [("prior", f"{term}={text}") for term, text in settings.get("priors", {}).items()]
    parts = ["bayes-pde-find", "fit", *(data["files"] or [data["source"] or "DATA"])]
    for name, value in flags:
        flag = f"--{name.replace('_', '-')}"
        text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
        parts += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
    return shlex.join([*parts, "--out", "result"])


def _image(figure: Figure) -> str:
    with ignoring_warnings("Glyph"):  # a unit in a script that the font lacks
        return base64.b64encode(as_file(figure, dpi=DPI)).decode()


def _pictures(
    posterior: "Posterior", data: Observations, mean: Prediction | None
) -> dict[str, Any]:
    """An experiment's figures, given the prediction of its `mean`, and any trouble with them."""
    seed = posterior.settings["seed"]
    try:
        mean = mean or follow(posterior, data, data.starters, data.t)  # raises the reason
        fullest = max((well.t for well in data.wells), key=np.size, default=data.t)
        wells, times = [], fullest[figures.shown_frames(fullest.size)]
        for well in data.wells if len(data.wells) > 1 else ():
            own = replace(data, x=well.x)
            wells.append((well, follow(posterior, own, [well], times, draws=WELL_DRAWS, seed=seed)))
    except InferenceError as error:
        return {"trouble": f"There is no prediction to show: {error}."}
    return {
        "name": data.name,
        "mean": _image(figures.fit_figure(posterior, data, mean)),
        "wells": _image(figures.wells_figure(posterior, wells)) if wells else None,
    }


def _fill(template: str, posterior: "Posterior", **values: Any) -> str:
    """`posterior` is the fit, or one of those that are compared."""
    run = posterior.settings
    units = run["data"]["units"]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "term": mathml.term,
        "equation": mathml.equation,
        "rival": mathml.rival,
        "percent": display.percent,
        "number": display.number,
        "interval": display.interval,
        "usual_name": words.usual_name,
        "meaning": lambda name: Term.parse(name).mechanism,
        "unit": lambda name: words.symbolic_unit(units, Term.parse(name).dimensions),
        "quantity": lambda name: words.QUANTITIES[name][0],
        "quantity_unit": lambda name: words.unit(units, **words.QUANTITIES[name][1]),
    }
    return environment.get_template(template).render(
        **values,
        command=_command(run),
        functions=_functions(run),
        priors=posterior.stated,
        unnamed=not units.keys() >= {"t", "x"},
        works=citing.works(values["methods"]),
    )


def render(posterior: "Posterior") -> str:
    pairs = zip(posterior.experiments, posterior.predictions_of_data, strict=True)
    pictures = [_pictures(posterior, data, mean) for data, mean in pairs]
    return _fill(
        "report.html",
        posterior,
        **posterior.summary() | {"rivals": posterior.shown_rivals()},
        opening=words.opening(posterior),
        mechanisms=words.mechanisms(posterior),
        estimates=posterior.quantity_estimates(),
        unknown_terms=posterior.unknown_terms,
        density=posterior.mean_density,
        methods=posterior.methods(),
        curves=_image(figures.curves_figure({"": posterior})),
        pictures=[picture for picture in pictures if "mean" in picture],
        troubles=[picture["trouble"] for picture in pictures if "trouble" in picture],
    )


def render_comparison(comparison: "Comparison", folders: Mapping[str, str]) -> str:
    posteriors = comparison.posteriors
    conditions = [
        {
            "name": name,
            "folder": folders[name],
            "wells": posterior.wells,
            "best": posterior.rivals(1)[0],
            "unknown": posterior.unknown,
            "estimates": {
                quantity: quantities.estimate(values, posterior.weights)
                for quantity, values in comparison.values(name).items()
            },
        }
        for name, posterior in posteriors.items()
    ]
    return _fill(
        "comparison.html",
        comparison.first,
        reference=comparison.reference,
        sentences=words.differences(comparison),
        ratios=words.ratios(comparison),
        methods=citing.comparison_methods(comparison.first),
        within=citing.blocks(comparison.first),
        doses=_image(comparison.plot()),
        density=comparison.density,
        conditions=conditions,
        curves=_image(figures.curves_figure(posteriors)),
        warnings=comparison.warnings,
        notes=comparison.notes,
    )
