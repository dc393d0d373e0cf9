"""Plot pieces and tables for the paper's posteriors."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from numpy.typing import NDArray

from ..algorithm2 import Result
from ..infer.priors import Distribution, SpikeAndSlab, Uniform
from ..plots import BLUE, GREY, RED, pair, symbol
from ..results import describe
from ..terms import Term
from .posteriors import draws

PRIOR_DRAWS = 4000
TAIL = 0.005  # the share of them that a plot may leave out at each side
BINS = 24


def _style(prior: Distribution) -> tuple[str, str, str]:
    """The name of the prior's kind, and the colour and marker of its posterior."""
    if isinstance(prior, Uniform):
        return "uniform", RED, "^"
    return "spike-and-slab", BLUE, "o"


def prior_draws(prior: Distribution, terms: Sequence[str], count: int = PRIOR_DRAWS) -> NDArray:
    """Coefficients (draw, term). One that the prior leaves out is zero throughout."""
    rng = np.random.default_rng(0)
    drawn = pd.DataFrame([prior.draw(rng) for _ in range(count)], columns=prior.terms)
    return drawn.reindex(columns=terms, fill_value=0.0).to_numpy()


def spike_and_slab(
    ax: Axes, values: NDArray, weights: NDArray | None, edges: NDArray, label: str, colour: str
) -> None:
    """A histogram of shares, in which the exact zeros stand apart as a pin."""
    shares = np.ones(len(values)) if weights is None else weights
    shares, absent = shares / (shares.sum() or 1), values == 0
    slab = np.histogram(values[~absent], edges, weights=shares[~absent])[0]
    fill = to_rgba(colour, 0.3)
    ax.stairs(slab, edges, fill=True, facecolor=fill, edgecolor=colour, linewidth=1.2, label=label)
    if absent.any():
        ax.plot([0, 0], [0, shares[absent].sum()], "-o", color=colour, markevery=[1], linewidth=2)


def true_line(ax: Axes, term: str, truth: float) -> None:
    """Mark the truth on a histogram of one coefficient, and label the axes."""
    ax.axvline(truth, color="black", linestyle="--", linewidth=1.2, label="true value")
    ax.set(xlabel=symbol(term), ylabel="probability")


def marginals(ax: Axes, results: Sequence[Result], term: str, truth: Mapping[str, float]) -> None:
    """One coefficient's posterior in each of `results`."""
    values = [draws(result.posterior, term) for result in results]
    edges = np.histogram_bin_edges(np.hstack([truth.get(term, 0), *values]), BINS)
    for result, drawn in zip(results, values, strict=True):
        kind, colour, _ = _style(result.prior)
        spike_and_slab(ax, drawn, result.draws.weights, edges, f"posterior ({kind})", colour)
    true_line(ax, term, truth.get(term, 0))


def joint(ax: Axes, result: Result, terms: Sequence[str], truth: Mapping[str, float]) -> None:
    """The accepted draws of two coefficients."""
    kind, colour, marker = _style(result.prior)
    across, up = (draws(result.posterior, term) for term in terms)
    label = f"posterior ({kind})"
    ax.scatter(across, up, s=14, color=colour, marker=marker, alpha=0.6, linewidths=0, label=label)
    pair(ax, terms, truth)


def over_priors(
    axes: Sequence[Axes],
    results: Sequence[Result],
    terms: Sequence[str],
    truth: Mapping[str, float],
) -> None:
    """A `joint` of each result over draws from its prior, in one window that shows them all."""
    corners = [[truth.get(term, 0) for term in terms]]
    for ax, result in zip(axes, results, strict=True):
        offered = prior_draws(result.prior, terms)
        across, up = offered.T
        ax.scatter(across, up, s=5, color=GREY, alpha=0.4, linewidths=0, label="prior draws")
        joint(ax, result, terms, truth)
        ax.set_title(f"{_style(result.prior)[0]} prior")
        accepted = np.column_stack([draws(result.posterior, term) for term in terms])
        corners += [*np.quantile(offered, [TAIL, 1 - TAIL], axis=0), *accepted]
    margin = 0.05 * np.ptp(corners, axis=0)
    low = np.min(corners, axis=0) - margin
    high = np.max(corners, axis=0) + margin
    for ax in axes:
        ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))


def place_of_truth(values: NDArray, weights: NDArray, truth: float) -> str:
    """Where a coefficient's true value lies among its posterior draws, in words."""
    summary, present = describe(values, weights), values[values != 0]
    if truth == 0:
        return "never drawn" if present.size == values.size else "on the spike"
    if present.size and summary["low"] <= truth <= summary["high"]:
        return "in the interval"
    if present.size and present.min() <= truth <= present.max():
        return "in a tail"
    return "beyond every draw"


def acceptances(results: Sequence[Result]) -> str:
    """A sentence for each result, on how many draws ABC accepted."""
    sentences = []
    for result in results:
        run = result.draws
        sentences.append(
            f"From the {_style(result.prior)[0]} prior, {run.weights.size} of "
            f"{run.distances.size:,} draws came within ε = {run.epsilon:g}."
        )
    return " ".join(sentences)


def summary_table(results: Sequence[Result], truth: Mapping[str, float]) -> pd.DataFrame:
    """Each term's probability and 90 % interval, and where its true value lies."""
    rows = []
    for result in results:
        found = result.posterior
        for term in dict.fromkeys([*found.terms, *truth]):
            values, true = draws(found, term), truth.get(term, 0.0)
            summary = describe(values, found.weights)
            interval = "{low:.3g} to {high:.3g}".format(**summary) if values.any() else "–"
            place = place_of_truth(values, found.weights, true)
            rows.append(
                {
                    "Prior": _style(result.prior)[0],
                    "Term": f"${Term.parse(term).latex}$",
                    "Probability": f"{summary['inclusion']:.2f}",
                    "90 % interval": interval,
                    "Truth": true,
                    "The truth is": place if term in found.terms else "not in the prior",
                }
            )
    return pd.DataFrame(rows)


def prior_table(prior: SpikeAndSlab) -> pd.DataFrame:
    """Each term's a, μ and β, and the standard deviation of its slab."""
    return pd.DataFrame(
        {
            "Term": [f"${Term.parse(term).latex}$" for term in prior.terms],
            "$a$": prior.inclusion,
            r"$\mu$": prior.mean,
            r"$\beta$": prior.beta,
            "Width $w$": prior.widths,
        }
    )
