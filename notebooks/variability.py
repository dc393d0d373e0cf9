# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 3.1 How much PDE-FIND varies
#
# Samples of one case all share one equation. In this notebook you will run PDE-FIND on each of
# them, count how often it picks each term, and see how widely its coefficients scatter.
#
# > **To run this notebook** takes under a minute.

# %%
from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_pde_find import plots
from bayes_pde_find.companion import check
from bayes_pde_find.companion.findings import expect
from bayes_pde_find.companion.page import math, show_figure, show_table, show_values
from bayes_pde_find.paper import departures, figures, published
from bayes_pde_find.paper.datasets import cases, per_case
from bayes_pde_find.paper.estimates import Experiment, estimates, largest_gap, ratios
from bayes_pde_find.paper.scorecard import ratio_table
from bayes_pde_find.paper.settings import scaled
from bayes_pde_find.screening.derivatives import library_matrix
from bayes_pde_find.screening.stridge import Regression, search
from bayes_pde_find.terms import PAPER_LIBRARY

# %% tags=["parameters"]
motility = 1.0
bias = 0.075  # in Case II
proliferation = 0.001  # in Case III
replicates = scaled(1000, 60)  # N_s, the number of samples: at the paper's scale, and the small one
averaged_replicates = scaled(1000, 10)  # the same, for samples that average K = 50 runs
ridge = 0.01  # λ
tolerance = {"I": 0.001, "II": 0.01, "III": 0.001}  # d_tol

check.no_stray_commas(globals())

# %% [markdown]
# These settings give the paper's results. (It prints a tolerance of 0.001 for every case. We
# [fitted Case II's](text_and_code.py) to its published row.) The text below describes the results
# with these settings. If you change them, a line will tell you of any finding that no longer holds.
#
# ## Identification ratios
#
# Start small: eight single runs of Case I, and a row of coefficients for each.

# %%
datasets = cases(motility, bias, proliferation)
problems = [Regression.of(*library_matrix(datasets["I"].sample(s), dt=2, dx=1)) for s in range(8)]
few = pd.DataFrame(
    [search(p, ridge, per_case(tolerance)["I"]) for p in problems], columns=PAPER_LIBRARY
)
few.loc[:, few.any()].round(3)

# %% [markdown]
# The *identification ratio* of term $k$ is the share of the $N_s$ samples that select it:
#
# $$
# a_k = \frac{1}{N_s} \sum_{s=1}^{N_s} \mathbb{I}\left[\hat\xi_k^{(s)} \ne 0\right].
# $$ (eq-ratio)
#
# A perfect method would give 1 for each true term, and 0 for the others.

# %%
(few != 0).mean().to_frame("ratio").T

# %% [markdown]
# Now do the same for all the samples, in each case and at two levels of noise. An `Experiment` is a
# data set together with PDE-FIND's settings. `estimates` runs the loop above on its samples, and
# keeps the result in a cache.

# %%
rows = {}
for case, dataset in datasets.items():
    for average, count in ((1, replicates), (50, averaged_replicates)):
        rows[f"{case}, K={average}"] = Experiment(
            dataset.averaged(average), per_case(tolerance)[case], ridge, replicates=count
        )
# The paper's last row has settings of its own. See "Would subsampling help?", below.
rows["I, subsampled"] = Experiment(datasets["I"], 0.01, 0.1, replicates=replicates)

found = {row: (estimates(experiment) != 0).mean() for row, experiment in rows.items()}

# %% tags=["hide-input"]
table, shown = ratio_table(found)
show_table(
    table,
    "4",
    shown=shown,
    caption=f"""How often PDE-FIND selects each term. The ratios come from
    {rows["I, K=1"].replicates:,} single runs, or {rows["I, K=50"].replicates:,} averages of 50. The
    paper's are in brackets, and bold marks the terms of its true equations. The last row is not
    what its name says: see the end of this chapter.""",
)
expect(
    all(largest_gap(found[row], published.RATIOS[row]) < 0.1 for row in found),
    "our ratios are close to the paper's",
)

# %% [markdown]
# Our ratios are close to the paper's. No case gives a 1 for every true term on single runs. Let us
# look at the three in turn.
#
# ## Case I: the wrong kind of diffusion

# %% tags=["hide-input"]
figure, axes = plots.grid(1, 3)
figures.estimate_histograms(axes[0], "I", "u_xx", (1, 50), rows)
figures.estimate_histograms(axes[1], "I", "u u_xx", (1,), rows)
axes[1].set_yscale("log")
figures.diffusion_scatter(axes[2], rows["I, K=1"])
plots.legend(figure)
show_figure(
    figure,
    "3",
    caption=r"""Case I's estimates, from single runs and from averages of 50. A: the diffusivity. B:
    the coefficient of the false term $u\,u_{xx}$, on a logarithmic scale. C: the two together, a
    dot for each single run. A bar at zero counts the samples that dropped the term.""",
    alt="Histograms of two diffusion coefficients, and a scatter in which one "
    "trades against the other.",
)

# %% tags=["remove-input"]
noisy, quiet = (estimates(rows[f"I, K={k}"])["u_xx"] for k in (1, 50))
diffusivity = rows["I, K=1"].dataset.truth["u_xx"]
expect(
    noisy[noisy != 0].mean() < diffusivity < quiet.mean(),
    "single runs fall below the true diffusivity, and averages above it",
)
expect(
    found["I, K=1"]["u u_xx"] > 0.05 > found["I, K=50"]["u u_xx"],
    "only single runs select the false term",
)

# %% [markdown]
# There is a systematic error as well as scatter (A). Noise pulls the single runs below the truth,
# and smoothing pushes the averages above it, as [the last chapter's exercises](pde_find.py) showed.
#
# The terms vary too. Some single runs select the false $u\,u_{xx}$ in place of the true diffusion
# (C), although the averages never do. The two terms are easy to confuse, as the correlation of
# their columns of $\Theta$ shows.

# %%
theta, _ = library_matrix(datasets["I"].sample(0), dt=2, dx=1, terms=["u_xx", "u u_xx"])
likeness = float(np.corrcoef(theta.T)[0, 1])
round(likeness, 2)

# %% tags=["remove-input"]
expect(likeness > 0.7, "the two diffusion terms are alike")

# %% [markdown]
# ## Case II: drift hides the rest

# %% tags=["hide-input"]
figure, axes = plots.grid(1, 3)
axes[2].sharex(axes[1])
axes[2].sharey(axes[1])
for ax, (term, k) in zip(axes, [("u_xx", 1), ("u_x", 1), ("u_x", 50)], strict=True):
    figures.estimate_histograms(ax, "II", term, (k,), rows)
axes[0].set_yscale("log")
plots.legend(figure)
show_figure(
    figure,
    "4",
    caption="""Case II's estimates. A: the diffusivity, from single runs, on a logarithmic scale. B
    and C: the coefficient of $u_x$, from single runs and from averages of 50, on the same axes.""",
    alt="Three histograms: diffusion is almost always zero, and the drift is "
    "weaker than the truth.",
)

# %% tags=["remove-input"]
scattered, narrow = (estimates(rows[f"II, K={k}"])["u_x"] for k in (1, 50))
share = narrow.mean() / rows["II, K=50"].dataset.truth.get("u_x", np.nan)
expect(
    all(found[f"II, K={k}"][["u_xx", "u u_x"]].max() < 0.1 for k in (1, 50)),
    "Case II loses diffusion and crowding",
)
expect(0 < share < 0.9 and narrow.std() < scattered.std(), "the drift narrows on too slow a value")

# %% [markdown]
# PDE-FIND finds the drift, and almost nothing else. Diffusion is hardly ever selected (A), although
# these cells diffuse just as fast as Case I's. Exercise 2 shows that it is the drift that hides it.
# The crowding term $u\,u_x$ is lost as well, and the drift that is found is too slow (B). Less
# noise narrows the histogram, but around the wrong value (C).
#
# ## Case III: the samples disagree

# %% tags=["hide-input"]
figure, axes = plots.grid(2, 2, sharey=True)
axes[0, 1].sharex(axes[0, 0])
panels = [("u", (1,)), ("u", (50,)), ("u^2", (1,)), ("u_xx", (1, 50))]
for ax, (term, averages) in zip(axes.ravel(), panels, strict=True):
    figures.estimate_histograms(ax, "III", term, averages, rows)
plots.legend(figure)
show_figure(
    figure,
    "5",
    caption="""Case III's estimates. A and B: the growth rate, from single runs and from averages of
    50, on the same axes. C: the crowding term $u^2$. D: the diffusivity.""",
    alt="Four histograms of growth and diffusion coefficients, most with a tall bar at zero.",
)

# %% tags=["remove-input"]
truth = rows["III, K=1"].dataset.truth
sometimes = found["III, K=1"][["u", "u^2", "u_xx"]].between(0.1, 0.9).all()
near = [np.isclose(estimates(rows["III, K=1"])[t], truth[t], 0.1, 0).mean() for t in truth]
expect(sometimes and max(near) < 0.1, "single runs find each true term only some of the time")
expect(found["III, K=50"]["u^2"] == 0, "the averages all drop $u^2$")

# %% [markdown]
# Single runs select each true term in only some of the samples, and hardly ever near its true
# value. Averages of 50 agree with each other, but they all drop $u^2$, so they describe growth that
# never slows. Agreement between samples is no proof of the right equation.
#
# ## Would another experiment show the crowding?
#
# The paper ends by suggesting that another initial condition might reveal Case II's missing term.
# Crowding matters where the density is high, so we try a start that stays dense for longer: forty
# full columns in place of ten. The samples are averages of 50 runs.

# %%
starts = departures.wide_start(rows)  # both starts, at the printed tolerance and at Case II's
crowding = {design: estimates(experiment) for design, experiment in starts.items()}

# %% tags=["hide-input"]
table = []
for (columns, d_tol), xi in crowding.items():
    selected = (xi[["u_x", "u u_x", "u^2 u_x", "u_xx"]] != 0).mean().rename(math)
    size = xi["u u_x"][xi["u u_x"] != 0].mean()
    table.append({"Columns": columns, "Tolerance": d_tol, **selected, plots.symbol("u u_x"): size})
wide = starts[40, published.TOLERANCE]
show_table(
    pd.DataFrame(table),
    caption=f"""Identification ratios from {wide.replicates} samples of each start, and the mean of
    the crowding term where it is selected. Its true value is
    {wide.dataset.truth.get("u u_x", 0):g}.""",
)
revealed = {design for design, xi in crowding.items() if (xi["u u_x"] != 0).mean() > 0.5}
expect(revealed == {(40, 0.001)}, "only the wide start, at the printed tolerance, finds crowding")

# %% [markdown]
# The authors were right. From the wide start, at the tolerance that they print, PDE-FIND finds the
# crowding term, a little below its true size. From their own start it never does. The success is
# not complete: a false $u^2 u_x$ comes with it, and the larger tolerance loses the term again.
#
# ## Would subsampling help?
#
# The last row of Table 4 seems to say that averaging blocks of neighbouring columns makes diffusion
# easier to find. That row does reproduce, but only from data that are *not* subsampled. When we do
# subsample, diffusion gets harder to find. [The text and the code](text_and_code.py#subsampling)
# gives the evidence.

# %% [markdown]
# ## Recap
#
# - The identification ratio is the share of samples in which PDE-FIND selects a term.
# - On single runs, both the terms and their coefficients vary. Noise lets in false terms of
#   similar shape, and pulls the diffusivity towards zero.
# - Less noise makes the samples agree. But in the paper's Cases II and III, they agree on an
#   equation with terms missing.
#
# ## Exercises
#
# **Exercise 1.** Ratios count terms one at a time. How often does a single run of each case give
# *exactly* the right set?

# %% tags=["hide-cell"]
exact = {}
for name, data in datasets.items():
    true_terms = [term in data.truth for term in PAPER_LIBRARY]
    selections = estimates(rows[f"{name}, K=1"]) != 0
    exact[f"Case {name}"] = (selections == true_terms).all(axis=1).mean()
show_values(exact, caption="The share of single runs that give exactly the true terms.")

# %% [markdown]
# <details><summary>Show the explanation</summary>
#
# A whole equation can be right no more often than its rarest true term is found, and every false
# term lowers the share further.
#
# </details>

# %% [markdown]
# **Exercise 2.** In Case II, drift hides diffusion. Cut the bias to a fifth. Is diffusion selected
# more often, or less?

# %% tags=["hide-cell"]
before = replace(rows["II, K=1"], replicates=min(rows["II, K=1"].replicates, 100))
after = replace(before, dataset=before.dataset.changed(bias=before.dataset.model.bias / 5))
table = pd.DataFrame(
    {"Bias": one.dataset.model.bias, **ratios(one)[["u_x", "u_xx"]].rename(math)}
    for one in (before, after)
)
show_table(table, caption="Case II's identification ratios.")
expect(ratios(after)["u_xx"] > ratios(before)["u_xx"], "less drift lets diffusion show")

# %% [markdown]
# <details><summary>Show the explanation</summary>
#
# More often, although the diffusivity has not changed. Whether a true term is found depends on what
# other terms stand beside it.
#
# </details>
