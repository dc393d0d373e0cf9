"""How a fit is stored in a folder, and read back.

``posterior.csv`` holds the equations, ``observed.npz`` the other arrays, and ``summary.json`` the
rest. The summary also describes the other two, so `read` can tell if they belong together.
"""

import hashlib
import io
import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...data.write import ARCHIVE_FORMAT
from ...equation import LAG, Form
from ...errors import InputError
from ...infer.priors import Distribution, SpikeAndSlab, Uniform
from ...infer.stated import Overlaid, stated_priors
from ..read.array_files import read_arrays
from . import quantities
from .folders import FORMAT, summary_of
from .observations import FittedWell, Observations
from .prediction import Prediction
from .screen import Screen
from .settings import Summary
from .upgrade import upgraded

if TYPE_CHECKING:
    from .posterior import Posterior

EXPERIMENT_ARRAYS = ("t", "x", "mean", "error", "initial")
WELL_ARRAYS = ("t", "x", "u", "start")
SCREEN_ARRAYS = ("screen_coefficients", "screen_weights")
SLAB_FIELDS = ("inclusion", "mean", "alpha", "beta")
ROUNDING = 1e-4  # share by which a number may have changed, as when a spreadsheet saves it again


def _key(name: str, experiment: int, well: int | None = None) -> str:
    """An array's name in ``observed.npz``."""
    if well is not None:
        return f"{name}_{experiment}_{well}"
    return f"{name}_{experiment}" if experiment else name


def _profiles(data: Observations, k: int) -> dict[str, NDArray]:
    """The arrays of experiment `k`."""
    arrays = {_key(name, k): getattr(data, name) for name in EXPERIMENT_ARRAYS}
    for j, well in enumerate(data.wells):
        arrays |= {_key(name, k, j): getattr(well, name) for name in WELL_ARRAYS}
    return arrays


def _digest(data: Observations) -> str:
    """Stored summaries hold it, so what it covers must never change."""
    digest = hashlib.sha256()
    for array in _profiles(data, 0).values():
        digest.update(np.asarray(array, dtype="<f8").tobytes())
    return digest.hexdigest()


def archive(posterior: "Posterior") -> bytes:
    """The contents of ``observed.npz``."""
    arrays: dict[str, Any] = {"format": ARCHIVE_FORMAT, LAG: posterior.lags}
    for k, data in enumerate(posterior.experiments):
        arrays |= _profiles(data, k)
    if posterior.screen is not None:
        arrays |= zip(
            SCREEN_ARRAYS, (posterior.screen.coefficients, posterior.screen.weights), strict=True
        )
    file = io.BytesIO()
    np.savez_compressed(file, **arrays)
    return file.getvalue()


def summary(posterior: "Posterior") -> dict[str, Any]:
    """The contents of ``summary.json``."""
    estimates = quantities.summarise(posterior, posterior.densities)
    pairs = zip(posterior.experiments, posterior.predictions_of_data, strict=True)
    found = summary_of(posterior) | {
        LAG: posterior.lag,
        "quantities": estimates | dict.fromkeys(posterior.unknown),
        "unknown": posterior.unknown,
        "averaged_over": quantities.averaged_over(posterior),
        "experiments": [_describe_experiment(data, prediction) for data, prediction in pairs],
    }
    if prior := _describe_prior(posterior.prior):
        found["prior"] = prior
    if posterior.screen is not None:
        found["screen"] = posterior.screen.summary()
    return found


def _size(field: NDArray) -> float:
    """The root mean square, after the first frame."""
    return float(np.sqrt(np.mean(field[1:] ** 2)))


def _describe_experiment(data: Observations, prediction: Prediction | None) -> dict[str, Any]:
    return {
        "name": data.name,
        "rmse": _size(data.mean - prediction.mean) if prediction else None,
        "rmse_held_out": data.held_out,
        "standard_error": _size(data.error),
        "wells": [{"title": well.title, "count": well.count} for well in data.wells],
        "sha256": _digest(data),
    }


def _describe_prior(prior: Distribution | None) -> dict[str, Any] | None:
    """None for a class of the reader's own, which cannot be stored."""
    if type(prior) is SpikeAndSlab:
        fields = {name: np.asarray(getattr(prior, name)).tolist() for name in SLAB_FIELDS}
        return {"kind": "spike-and-slab", "terms": list(prior.terms), **fields}
    if type(prior) is Uniform:
        bounds = [[float(low), float(high)] for low, high in prior.bounds.values()]
        return {"kind": "uniform", "terms": list(prior.terms), "bounds": bounds}
    if type(prior) is Overlaid:
        base = _describe_prior(prior.base)
        stated = {term: each.text for term, each in prior.stated.items()}
        if base or prior.base is None:
            return {"kind": "stated", "terms": list(prior.terms), "stated": stated, "base": base}
    return None


def _prior(entry: dict[str, Any]) -> Distribution | None:
    """None if it needs a distribution of the user's own, which SciPy does not have."""
    terms = tuple(entry["terms"])
    if entry["kind"] == "stated":
        try:
            return Overlaid(entry["base"] and _prior(entry["base"]), stated_priors(entry["stated"]))
        except InputError:
            return None
    if entry["kind"] == "uniform":
        return Uniform(dict(zip(terms, map(tuple, entry["bounds"]), strict=True)))
    return SpikeAndSlab(terms, *(np.array(entry[name], dtype=float) for name in SLAB_FIELDS))


def _screen(path: Path, entry: dict[str, Any]) -> Screen:
    coefficients, weights = read_arrays(path, SCREEN_ARRAYS).values()
    terms = tuple(entry["terms"])
    _check_equations(entry, terms, coefficients, weights, path.name)
    texts = tuple(entry["warnings"]), tuple(entry["notes"])
    return Screen(terms, coefficients, weights, entry["settings"], *texts)


def _experiment(path: Path, k: int, entry: dict[str, Any]) -> Observations:
    def arrays(names: Sequence[str], well: int | None = None) -> list[NDArray]:
        return list(read_arrays(path, [_key(name, k, well) for name in names]).values())

    wells = tuple(
        FittedWell(well["title"], well["count"], *arrays(WELL_ARRAYS, j))
        for j, well in enumerate(entry["wells"])
    )
    t, x, mean, error, initial = arrays(EXPERIMENT_ARRAYS)
    data = Observations(t, x, mean, error, initial, wells, entry["name"], entry["rmse_held_out"])
    if entry["sha256"] is not None:
        _check(entry["sha256"] == _digest(data), path.name)
    if entry["standard_error"] is not None:
        _check(_close(entry["standard_error"], _size(error)), path.name)
    return data


def _close(stated: float, found: float, scale: float = 0.0) -> bool:
    return abs(stated - found) <= ROUNDING * max(abs(stated), scale)


def _check(agrees: bool, name: str) -> None:
    if not agrees:
        raise ValueError(f"{name} and summary.json do not belong together, or one was edited")


def _check_equations(
    summary: dict[str, Any], terms: Sequence[str], values: NDArray, weights: NDArray, name: str
) -> None:
    """Refuse equations `values` (equation, term) that are not those which `summary` describes."""
    for term, column in zip(terms, values.T, strict=True):
        stated = summary["terms"][term]
        present = weights * (column != 0)
        _check(_close(stated["inclusion"], present.sum() / weights.sum(), 1), name)
        if stated["mean"] is not None:
            _check(present.any(), name)
            size = np.average(np.abs(column), weights=present)
            _check(_close(stated["mean"], np.average(column, weights=present), size), name)


def _samples(path: Path) -> pd.DataFrame:
    # Python's own parser gives back every float exactly, in every version of pandas.
    table = pd.read_csv(path, dtype=object).astype(float)
    table.columns = table.columns.str.removeprefix("'")
    if not len(table) or not np.isfinite(table.to_numpy()).all():
        raise ValueError("posterior.csv has empty rows or values")
    if abs(table["weight"].sum() - 1) > 1e-6:
        raise ValueError("the weights in posterior.csv do not sum to 1")
    return table


def _fields(folder: Path, summary: dict[str, Any]) -> dict[str, Any]:
    settings = msgspec.convert(summary, Summary)["settings"]
    Form((), settings["geometry"], settings["solved_boundary"])  # refuses a kind that it lacks
    arrays = folder / "observed.npz"
    table = _samples(folder / "posterior.csv")
    terms = tuple(summary["terms"])
    _check(set(table) - {LAG, "weight"} == set(terms), "posterior.csv")
    coefficients = table[list(terms)].to_numpy()
    weights = table["weight"].to_numpy()
    _check_equations(summary, terms, coefficients, weights, "posterior.csv")
    lags = np.zeros(len(table))
    if summary[LAG]["inclusion"]:
        lags = read_arrays(arrays, [LAG])[LAG]
        _check(lags.shape == weights.shape, arrays.name)
        _check_equations({"terms": summary}, [LAG], lags[:, None], weights, arrays.name)
    entries = summary["experiments"]
    return {
        "terms": terms,
        "coefficients": coefficients,
        "weights": weights,
        "settings": summary["settings"],
        "warnings": tuple(summary["warnings"]),
        "notes": tuple(summary["notes"]),
        "lags": lags,
        "experiments": tuple(_experiment(arrays, k, entry) for k, entry in enumerate(entries)),
        "prior": _prior(summary["prior"]) if "prior" in summary else None,
        "screen": _screen(arrays, summary["screen"]) if "screen" in summary else None,
    }


def read(folder: Path) -> dict[str, Any]:
    """The fields of the `Posterior` that is stored in `folder`."""
    if (folder / "comparison.csv").is_file() and not (folder / "posterior.csv").is_file():
        raise InputError(f"{folder} holds a comparison. Load the folder of one of its conditions")
    for name in ("summary.json", "posterior.csv", "observed.npz"):
        if not (folder / name).is_file():
            raise InputError(f"{folder} does not hold the result of a fit: it has no {name}")
    version = ""
    try:
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8-sig"))
        version = f", of format version {summary['format']},"
        if summary["format"] in range(1, FORMAT + 1):
            return _fields(folder, upgraded(summary))
    except (msgspec.ValidationError, AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"the result in {folder}{version} is damaged: {error}") from None
    raise InputError(
        f"{folder} has format version {summary['format']}, and this release reads up to "
        f"version {FORMAT}. Upgrade bayes-pde-find"
    )
