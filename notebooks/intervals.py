# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Can you trust the intervals?
#
# A 90 % interval should hold the truth in about nine data sets out of ten. The share in which it
# does is its **coverage**, and with simulated data we can count it. In this notebook you will count
# it for the paper's $\varepsilon$ and for `fit`, and meet two ways in which `fit` is confidently
# wrong.
#
# > **To run this notebook** takes under a minute.

# %%
import numpy as np
import pandas as pd
from scipy import stats

import bayes_pde_find as bpf
from bayes_pde_find import plots
from bayes_pde_find.companion import check
from bayes_pde_find.companion.assay import FISHER, fisher_assay
from bayes_pde_find.companion.coverage import repeated_fits
from bayes_pde_find.companion.findings import expect
from bayes_pde_find.companion.page import show_figure, show_table, show_values
from bayes_pde_find.paper.settings import scaled
from bayes_pde_find.solve import Solver

# %% tags=["parameters"]
bias = 0.1  # of the first section's instrument, in standard deviations of its noise
epsilon = 0.15  # the paper's tolerance for Case I
fading = 0.002  # the rate at which the last section's images fade, per hour
samples = scaled(500, 100)  # that posterior's size: at the paper's scale, and at the small one
seed = 0

check.no_stray_commas(globals())
check.between(-1, 1, bias=bias)
check.positive(epsilon=epsilon)
check.between(0, 0.02, fading=fading)
check.count(samples=samples, least=20)
check.count(seed=seed, least=0)

# %% [markdown]
# The text describes the results with these settings. If you change them, a line will tell you of
# any finding that no longer holds.
#
# ## Coverage, on a problem with an exact answer
#
# Measure a quantity $n$ times, with Gaussian noise of size 1. Under a flat prior, its 90 % interval
# is the mean $\pm 1.645 / \sqrt{n}$. Now let the instrument read too high by $b$, without our
# knowing. The interval keeps its width but moves, and its coverage is exactly
#
# $$
# \Phi\left(1.645 - b\sqrt{n}\right) - \Phi\left(-1.645 - b\sqrt{n}\right),
# $$ (eq-coverage)
#
# where $\Phi$ is the normal distribution function. Repeat the experiment 50 times, and count.


# %%
def experiment(n, b, rng):
    mean = rng.normal(b, 1, n).mean()  # the truth is 0
    return mean - 1.645 / np.sqrt(n), mean + 1.645 / np.sqrt(n)


def holds(intervals, truth):
    return (intervals[:, 0] <= truth) & (truth <= intervals[:, 1])


rng = np.random.default_rng(seed)
designs = ((10, 0), (10, bias), (1000, bias))
repeats = [(n, b, np.array([experiment(n, b, rng) for _ in range(50)])) for n, b in designs]


# %% tags=["hide-input"]
def draw_intervals(ax, intervals, truth, title):
    number, right = np.arange(1, len(intervals) + 1), holds(intervals, truth)
    ax.vlines(number[right], *intervals[right].T, color=plots.BLUE, label="holds the truth")
    ax.vlines(number[~right], *intervals[~right].T, color=plots.RED, linewidth=2.5, label="misses")
    ax.axhline(truth, color="black", linestyle="--", linewidth=1, label="truth")
    ax.set(title=f"{title}\n{right.sum()} of {right.size} hold", xlim=(0, right.size + 1))
    ax.xaxis.get_major_locator().set_params(integer=True)


figure, axes = plots.grid(1, 3, height=3.1, sharey=True)
expected = []
for ax, (n, b, intervals) in zip(axes, repeats, strict=True):
    draw_intervals(ax, intervals, 0, f"n = {n}, b = {b:g}")
    ax.set(xlabel="experiment")
    expected.append(np.diff(stats.norm.cdf([-1.645, 1.645], b * np.sqrt(n))).item())
axes[0].set(ylabel="90 % interval")
plots.legend(figure)
show_figure(
    figure,
    None,
    caption=f"""Fifty intervals from a sound instrument (A), and from one with a bias of b, read a
    few times (B) and many times (C). The exact coverages are {expected[0]:.0%},
    {expected[1]:.0%} and {expected[2]:.0%}.""",
    alt="Vertical intervals around a dashed line. The long ones cross it, and the short ones miss.",
)

# %% [markdown]
# Two lessons carry over. Honest intervals do miss, about five times in fifty. And an interval
# allows only for the errors in its model. **More data shrink the interval, and leave a bias as it
# was**, so a small flaw matters most when the data are best.
#
# ## The paper's ε, and `fit`
#
# We estimate Case I's diffusivity, from its profiles at the paper's five times. Both methods are
# told that $u_{xx}$ is the only term. There are three kinds of data set, and each differs from the
# one before in just one way:
#
# - **Sound:** a few runs of a lattice whose mean obeys the PDE, since agents are drawn with
#   replacement.
# - **Precise:** many runs of that same lattice.
# - **Flawed:** as many runs of the paper's own lattice, which [spreads a little faster than its
#   PDE](text_and_code.py).
#
# `repeated_fits` simulates them, and calls `fit(data, terms="u_xx", boundary="periodic")` on each.

# %%
studies = {name: repeated_fits(name) for name in ("sound", "precise", "flawed")}
TRUTH = 0.25

# %% [markdown]
# With one coefficient, [the paper's ABC](prior_and_abc.py) needs no sampling. Under a flat prior,
# its posterior is even over all the values that come within $\varepsilon$ of the data.

# %%
grid = np.linspace(0.05, 0.8, 751)
solver = Solver(["u_xx"], studies["sound"]["profiles"][0, 0], 50.0 * np.arange(6), 1, "periodic")
solutions = np.array([solver([value])[1:] for value in grid])


def abc_intervals(study, epsilon):
    """The middle 90 % of the values that pass, for each data set. NaN if none does."""
    intervals = []
    for profiles in study["profiles"]:
        passed = grid[np.linalg.norm(solutions - profiles[1:], axis=2).mean(axis=1) < epsilon]
        intervals.append(np.quantile(passed, [0.05, 0.95]) if passed.size else [np.nan, np.nan])
    return np.array(intervals)


found = {
    f"ε = {epsilon:g}": {name: abc_intervals(study, epsilon) for name, study in studies.items()},
    "fit": {name: study["interval"] for name, study in studies.items()},
}

# %% tags=["hide-input"]
figure, axes = plots.grid(2, 3, height=2.7, sharey=True, width_ratios=(2, 1, 1))
rows = []
for row, (method, by_study) in zip(axes, found.items(), strict=True):
    row[0].set(ylabel="diffusivity")
    for ax, (name, intervals) in zip(row, by_study.items(), strict=True):
        label = f"{name}, {studies[name]['runs']} runs"
        draw_intervals(ax, intervals, TRUTH, f"{method}: {name}")
        given = intervals[np.isfinite(intervals[:, 0])]
        rows.append(
            {
                "Method": method,
                "Data": label,
                "Hold the truth": f"{holds(intervals, TRUTH).sum()} of {len(intervals)}",
                "No interval": len(intervals) - len(given),
                "Mean centre": f"{given.mean():.3f}" if given.size else "–",
                "Mean width": f"{np.diff(given).mean():.3f}" if given.size else "–",
            }
        )
for ax in axes[1]:
    ax.set(xlabel="data set")
plots.legend(figure)
show_figure(
    figure,
    None,
    caption="""90 % intervals for the diffusivity, from ABC at a fixed tolerance (A to C) and from
    `fit` (D to F), on the same data sets. A gap is a data set for which no value passes.""",
    alt="Six panels of vertical intervals around the true diffusivity. Those of fit are shorter.",
)
show_table(pd.DataFrame(rows), caption=f"The same intervals. The true diffusivity is {TRUTH}.")

# %% tags=["remove-input"]
held = {name: holds(intervals, TRUTH) for name, intervals in found["fit"].items()}
for name in ("sound", "precise"):
    fewest = stats.binom.ppf(0.025, held[name].size, 0.9)
    expect(held[name].sum() >= fewest, f"fit's intervals are honest on the {name} data")
silent = ~held["flawed"] & ~studies["flawed"]["warned"]
expect(silent.mean() > 0.5, "fit misses with no warning on the flawed data")
tolerated, _ = found.values()
widths = {name: np.nanmean(np.diff(intervals)) for name, intervals in tolerated.items()}
expect(widths["precise"] > widths["sound"], "more runs widen the paper's intervals")

# %% [markdown]
# **A fixed ε does not follow the noise.** Cleaner data leave more of the tolerance unused, so they
# give a *wider* interval (B), and data that are too noisy give none. Such an interval says which
# values fit tolerably well. That can be useful, and a generous one forgives a flawed model (C), but
# it has no reason to be right nine times in ten.
#
# **`fit` follows the noise, and believes its model.** With more runs its intervals shrink, and they
# still hold the truth about as often as they should (D, E). On the flawed data most of them miss,
# with no warning (F). They measure how fast that lattice really spreads, which is not quite the
# $p_m / 4$ that we asked about. This is equation {eq}`eq-coverage` again.
#
# ## A failure that could happen to you
#
# Fluorescent images fade. A slow fade lowers the late frames the most, and so it looks very like
# cells that stop growing at a lower density. We fade a simulated assay, and fit it with the whole
# library.

# %%
clean = fisher_assay(seed)
faded = bpf.Ensemble(clean.u * np.exp(-fading * clean.t)[:, None], clean.t, clean.x, clean.units)
posterior = bpf.fit(faded, samples=samples, seed=seed)
posterior

# %% tags=["hide-input"]
quantities = {
    "Growth rate": ("u", FISHER["u"]),
    "Carrying capacity": ("carrying_capacity", 1.0),
    "Diffusivity at low density": ("u_xx", FISHER["u_xx"]),
}
bounds = posterior.draws().quantile([0.05, 0.95])
judged = pd.DataFrame(
    [[name, *bounds[column], truth] for name, (column, truth) in quantities.items()],
    columns=["Quantity", "Low", "High", "Truth"],
)
lost = 1 - faded.u[:, -1].sum() / clean.u[:, -1].sum()
show_table(
    judged, caption=f"90 % intervals, when the last image has lost {lost:.0%} of its signal."
)
expect(bounds["carrying_capacity"].max() < 1, "fading passes for a lower capacity")

# %% [markdown]
# The carrying capacity is confidently too low. A check on the residuals catches only the part of a
# fault that no equation can imitate. So a fade may bring a warning or none, and no warning will
# name it. The remedy is at the bench: count cells, or image a reference.
#
# ## When not to trust `fit`
#
# | Do not trust | When | Does it warn? |
# |---|---|---|
# | Anything | No equation in the library fits | Yes, if the misfit is large |
# | The coefficients | Images fade, saturate or have a background | Not reliably |
# | The terms | Cells cross the field's ends, and the data are noisy | If the ends stay in doubt |
# | The coefficients | A round colony is read as a strip | Not reliably |
# | The last digits | The data are more precise than the PDE is true | Not reliably |
# | The width | Wells share a cause, such as one plate or one day | No |
# | The width | There are only a few wells, and they differ | Yes, if they differ much |
# | The best equation alone | A rival has a fair probability too | It lists the rivals |
# | A prediction | It goes far beyond the data's densities or times | No |
#
# We counted coverage for one coefficient of one model. [The manual](../book/measurements.md) counts
# it for many kinds of simulated assay, with the whole library.
#
# Real data have no true coefficients to count against. But they allow the test that matters most:
# **fit some of the wells, and predict another**. The manual [does that on published scratch
# assays](../book/assays.md#predicting-a-well-that-was-not-fitted). Do it on your own data too.
#
# ## Recap
#
# - Coverage is the share of data sets whose interval holds the truth. Simulation measures it.
# - The paper's intervals get their width from $\varepsilon$, and those of `fit` from the noise.
# - Trust `fit` as far as you trust its assumptions: an equation in the library, a signal that is
#   proportional to density, and independent wells.
# - A warning is a reason for doubt. The lack of one is no proof.
#
# ## Exercises
#
# **Exercise 1.** Could a better ε mend the paper's intervals? Try several on the sound data, and
# count the intervals that hold the truth, those that miss, and the data sets that get none.

# %% tags=["hide-cell"]
counted = []
for limit in (0.09, 0.11, 0.13, 0.15, 0.2):
    intervals = abc_intervals(studies["sound"], limit)
    right, empty = holds(intervals, TRUTH), np.isnan(intervals[:, 0])
    counted.append([limit, right.sum(), np.sum(~right & ~empty), empty.sum()])
outcomes = pd.DataFrame(counted, columns=["ε", "Hold", "Miss", "No interval"], dtype=object)
show_table(outcomes, caption="The sound data sets, at each tolerance.")
expect(outcomes["No interval"].sum() > outcomes["Miss"].sum(), "a small ε mostly gives no interval")

# %% [markdown]
# <details><summary>Show the explanation</summary>
#
# Coverage runs from nothing to everything as ε passes the size of the noise. In between, it is lost
# mostly to data sets that get no interval at all. Some ε gives 90 %, but it changes with the number
# of runs, and you would need the truth to find it.
#
# </details>

# %% [markdown]
# **Exercise 2.** An instrument's bias is a tenth of its noise. Use equation {eq}`eq-coverage` to
# find how many readings you can take before the coverage falls below 80 %, and below 50 %.

# %% tags=["hide-cell"]
counts = np.arange(1, 1000)
shift = 0.1 * np.sqrt(counts)
coverage = stats.norm.cdf(1.645 - shift) - stats.norm.cdf(-1.645 - shift)
limits = {f"Below {level:.0%}": counts[coverage < level][0] for level in (0.8, 0.5)}
show_values(limits, caption="The number of readings at which the coverage falls that low.")

# %% [markdown]
# <details><summary>Show the explanation</summary>
#
# At 50 %, the bias is half as large as the interval is wide, so the truth lies at the interval's
# end.
#
# </details>

# %% [markdown]
# ## Further reading
#
# - {cite:t}`cook2006` test Bayesian software by fitting data that were simulated from its prior.
# - {cite:t}`brynjarsdottir2014` show how an imperfect model makes estimates confidently wrong.
# - [The manual](../book/method.md) lists the faults that the data cannot reveal.
