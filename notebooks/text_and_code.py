# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The text and the code
#
# The authors released their code (`github.com/simonmape/UQ-for-pdefind`, commit `9da74db`), and
# without it this book could not have matched their numbers. As often happens, the code and the text
# differ in places. In this notebook you will see each difference, and measure those that change a
# result. "The text" is the arXiv version of {cite:t}`martinaperez2021`, with its supplement.
#
# None of them touches the paper's main point: PDE-FIND varies widely on noisy data, and ABC can
# sharpen what it finds.
#
# > **To run this notebook** takes under a minute.

# %%
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats

from bayes_pde_find.companion import check
from bayes_pde_find.companion.findings import expect
from bayes_pde_find.companion.page import math, show_table, show_values
from bayes_pde_find.paper import costs, departures, posteriors, published, readings
from bayes_pde_find.paper.datasets import cases
from bayes_pde_find.paper.estimates import BASIS, experiments, largest_gap, ratios
from bayes_pde_find.paper.posterior_figures import summary_table
from bayes_pde_find.paper.scorecard import ratio_table
from bayes_pde_find.paper.settings import scaled
from bayes_pde_find.screening.denoise import rescale, robust_pca
from bayes_pde_find.screening.derivatives import library_matrix
from bayes_pde_find.solve import solve

# %% tags=["parameters"]
motility = 1.0
bias = 0.075  # in Case II
proliferation = 0.001  # in Case III
replicates = scaled(200, 20)  # for each row: at the paper's scale, and at the small one
costly_replicates = scaled(40, 4)  # the same, for K = 50 and for robust PCA
searched_row = "II, Gaussian"  # the row whose search for settings is shown

check.no_stray_commas(globals())
check.one_of(published.RATIOS, searched_row=searched_row)

# %% [markdown]
# This is the paper's model. The text below describes the results with these settings. If you change
# them, a line will tell you of any finding that no longer holds.

# %%
datasets = cases(motility, bias, proliferation)
rows = experiments(datasets, replicates, costly_replicates)
usual, costly = rows["I, K=1"].replicates, rows["I, K=50"].replicates


def show_ratios(chosen, caption):
    found = {row: ratios(experiment) for row, experiment in chosen.items()}
    sizes = f"{usual} samples ({costly} for the costly rows)"
    show_table(ratio_table(found)[1], caption=f"{caption} From {sizes}; the paper's in brackets.")
    return pd.DataFrame(found)


# %% [markdown]
# ## Two protocols
#
# | | `released`: the code | `text`: the paper |
# |---|---|---|
# | Filled at $t = 0$ | columns 96 to 105 | columns 90 to 110 |
# | A step | every agent once, in shuffled order | as many agents, drawn with replacement |
# | A turn | try to divide, then try to move | divide, or move, or rest |
# | Edges | periodic | zero flux |
#
# With $p_m = 1$, the text's $p_p + p_m$ exceeds one, so there the move takes the probability that
# is left. The order of turns matters in itself. Here is the variance of Case I's profile at
# $t = 500$, from ten columns.

# %%
model = replace(datasets["I"].model, frames=2, every=500)
profiles = {
    update: replace(model, update=update).sample(0, average=2000)[-1]
    for update in ("sweep", "replacement")
}
profiles["PDE"] = solve(model.mean_field(), model.initial, model.t)[-1]
variances = {name: float(np.cov(model.x, aweights=u, ddof=0)) for name, u in profiles.items()}
{name: round(variance, 1) for name, variance in variances.items()}

# %% tags=["remove-input"]
off = {name: abs(variance - variances["PDE"]) for name, variance in variances.items()}
expect(off["replacement"] < off["sweep"] / 2, "only draws with replacement follow the PDE")

# %% [markdown]
# Only draws with replacement follow the PDE. So the last part of this book uses them, and
# `simulate` follows the text unless you ask for `protocol="released"`. But the text's protocol does
# not give the paper's ratios.

# %% tags=["hide-input"]
found = show_ratios(departures.variant("text protocol", rows), "Table 4 under the text's protocol.")
expect(found["II, K=50"]["u_x"] < 0.5 < found["II, K=50"]["u_xx"], "Case II loses its drift")

# %% [markdown]
# Case II's averages now keep diffusion and lose the drift. In [Table 4](variability.py#table-4),
# which uses the released protocol, it is the other way round.
#
# ## PDE-FIND
#
# **Algorithm 1 leaves out the search.** As printed, it thresholds the raw coefficients at
# $d_\text{tol}$ and stops. The code scales the columns and
# [searches for the threshold](pde_find.py).

# %% tags=["hide-input"]
found = show_ratios(departures.variant("literal", rows), "Table 4 under Algorithm 1 as printed.")
expect(found["I, K=1"].mean() > 0.5, "the printed algorithm keeps most of the library")

# %% [markdown]
# Taken literally, the algorithm keeps most of the library on single runs.
#
# **An empty model is never returned.** When a pass would drop every remaining term, the code keeps
# the last non-empty set. pysindy's `STLSQ` returns zeros there.

# %% tags=["hide-input"]
found = show_ratios(
    departures.variant("empty", rows), "Table 4 with STLSQ's own treatment of an empty model."
)
expect(found["I, K=1"].sum() < 0.7, "the empty equation often wins")

# %% [markdown]
# On single runs, $u_t = 0$ then often wins the search.
#
# ## The settings of each row
#
# The text gives $\lambda = 0.01$ and $d_\text{tol} = 0.001$, unless a row's name says otherwise.
# Those give Cases I and III of Table 4. For the other rows, the table sets what the paper prints
# beside what this book uses. Each *gap* is the largest difference from the published row, over the
# nine terms.

# %%
printed = departures.as_printed(rows)
gaps = {
    row: [largest_gap(ratios(e), published.RATIOS[row]) for e in (experiment, rows[row])]
    for row, experiment in printed.items()
}

# %% tags=["hide-input"]
table = pd.DataFrame(
    {
        "Row": row,
        "Printed": departures.describe(printed[row]),
        "Its gap": f"{before:.2f}",
        "Used": departures.describe(rows[row]),
        "Our gap": f"{after:.2f}",
        "Basis": BASIS[row],
    }
    for row, (before, after) in gaps.items()
)
show_table(
    table,
    caption=f"""The printed settings, and those that give the published rows. With {usual} samples
    ({costly} for K = 50 and robust PCA), chance alone gives gaps of up to about
    {usual**-0.5:.2f} ({costly**-0.5:.2f}).""",
)
found = show_ratios(printed, "The ratios that the printed settings give.")

# %% [markdown]
# A basis of *code* means that the setting stands in the authors' repository. A *fitted* one was
# found by searching for that published row, on other random samples than this book's. That is
# weaker evidence: it shows that these settings give the row, not that the authors used them. An
# *inferred* one was fitted to another row, so its own match is a real test. Here is what the
# paper's model needs.
#
# - **Case II** needs $d_\text{tol} = 0.01$. At the printed tolerance, every average of 50 runs
#   keeps the true $u_{xx}$, which the paper reports as lost.
# - **The larger values of $\lambda$** need $d_\text{tol} = 0.01$ as well.
# - **Subsampling** needs no subsampling at all: [see below](#subsampling).
# - **Case III at "$d_\text{tol} = 0.005$".** The settings were fitted to single runs. They then
#   give the row for $K = 50$ as well, with no further search. (Table S1 labels Case III's other
#   rows 0.01; they are Table 4's, which need 0.001.)
# - **Gaussian smoothing** needs $d_\text{tol} = 10$. With $\lambda = 0.01$, that is the setting of
#   the random-walk example of {cite:t}`rudy2017`, which the paper cites as its source. Case I also
#   needs twice the printed width, and is the least certain row of all.
# - **Robust PCA** needs the search's defaults in the authors' code, and no low-rank step for $U_t$.
#   The code does contain that step, but passes $U_t$ to it as one long column. Here is how much the
#   step can change such a column:

# %%
u = datasets["I"].sample(0)
column = library_matrix(rescale(robust_pca(u), u), dt=2, dx=1)[1][:, None]
change = np.linalg.norm(robust_pca(column, penalty=0.1) - column) / np.linalg.norm(column)
print(f"{change:.0e} of its length")

# %% [markdown]
# A single column has low rank already. The released robust PCA also lets shrunken singular values
# pass below zero. We use the standard algorithm, and it gives the published row all the same.
#
# How sharply does a published row pick out its settings? Here is a search over a grid, for one row.

# %%
row_name, searched = searched_row, replace(rows[searched_row], replicates=usual // 2)
grid_gaps = departures.trials(row_name, searched)

# %% tags=["hide-input"]
grid = grid_gaps.map("{:.2f}".format).rename(columns=r"$d_\text{{tol}}$ = {:g}".format)
show_table(
    grid.rename_axis("λ").reset_index(),
    caption=f"""The gap from the published row "{row_name}" at each setting, from
    {searched.replicates} samples.""",
)

# %% [markdown]
# ## Subsampling
#
# The last row of [Table 4](variability.py#table-4) is meant to average blocks of four neighbouring
# columns before PDE-FIND. But the authors' notebook computes the subsampled data and then fits the
# original data. Their row also equals [Table S2's](s4_cross_validation.py) for $\lambda = 0.1$,
# digit for digit. To match the row, we did the same. Here is what subsampling itself does, at Case
# I's own settings and at that row's.

# %%
effects = departures.subsampling(rows)  # pairs of experiments: without it, and with it

# %% tags=["hide-input"]
table = pd.DataFrame(
    {
        "λ": one.ridge,
        r"$d_\text{tol}$": one.tolerance,
        "Columns in a block": one.treatment.strength or 1,
        **ratios(one)[["u", "u^2", "u_xx", "u u_xx", "u^2 u_xx"]].rename(math),
    }
    for pair in effects
    for one in pair
)
show_table(table, caption="Case I's identification ratios, without and with subsampling.")
changes = [ratios(subsampled) - ratios(plain) for plain, subsampled in effects]
expect(all(one["u_xx"] < 0 < one["u^2"] for one in changes), "subsampling does harm")

# %% [markdown]
# At either setting, subsampling makes the true $u_{xx}$ *rarer*, and lets the false $u^2$ in. That
# is the opposite of what the paper concludes.
#
# ## The prior and ABC
#
# **$\beta$ is the scale of $1/\sigma^2$.** Read in the usual way, the inverse gamma distribution
# would give a slab far wider than any diffusivity.

# %%
_, alpha, beta = published.SLABS["informed"]["I"]["u_xx"]
standard, coded = (stats.invgamma(alpha, scale=scale).mean() ** 0.5 for scale in (beta, 1 / beta))
show_values(
    {"Usual reading": standard, "The code": coded}, caption="The slab's standard deviation."
)

# %% [markdown]
# **The distance is a sum in one place, and an average in another.** The paper's equation and its
# code add up the five norms of equation {eq}`eq-distance`, but its prose calls the distance an
# average. There are also two sets of $\varepsilon$, one in the main text and one in the supplement,
# and the samplers behind Table 5 were not released. So we tried each reading on the same draws.

# %%
studies = posteriors.studies(datasets)
acceptance = readings.acceptance(studies)

# %% tags=["hide-input"]
show_table(
    acceptance,
    caption=r"""The percentage of draws accepted under each reading. "The book" takes the mean and
    the main text's ε, and in Case II its spike-and-slab priors always offer $u_{xx}$.""",
)

# %% tags=["remove-input"]
cost = costs.cost_table(studies).dropna(subset="published_acceptance")
near = (cost.acceptance / cost.published_acceptance).between(0.5, 2)
matched = (cost.case == "I") | ((cost.case == "III") & (cost.prior == "informed"))
on_sum = [readings.printed_rates(studies[row.case], row.prior)[0] for row in cost.itertuples()]
expect(max(on_sum) < 1, "the sum accepts next to nothing")
expect(near[matched].all(), "the mean gives Case I's rates, and Case III's informed one")

# %% [markdown]
# On the sum, the main text's $\varepsilon$ accepts next to nothing. On the mean, it comes within a
# factor of two of all Case I's rates, and of Case III's informed one. So this book uses the mean.
# That setting is *fitted* to Table 5. The rates show that $\varepsilon$ is on the scale of one
# norm, but not which formula the authors used.
#
# Case II needs a second fitted setting. Only about 1 % of the printed priors' draws contain
# diffusion, and every accepted draw needs it, so the published 17 % could never be accepted. For
# Table 5 we therefore always offer that term.
#
# The reading matters for the posteriors too.

# %% tags=["hide-input"]
summary = readings.diffusivities(studies)
show_table(
    summary,
    caption="""The posterior of the diffusivity under two readings. "The interval" is its central
    90 %, and the last column is the relative error of the mean prediction.""",
)

# %% tags=["remove-input"]
expect(
    0.75 < summary["True equation's sum"][0] / summary["Limit on the sum"][0] < 1.25,
    "Case I's true equation lies near the supplement's limit",
)

# %% [markdown]
# In Case I, the supplement's limit is about as large as the true equation's own distance from the
# data. Whether the truth can be accepted is then a matter of chance.
#
# **$\mu$ is the mean of the non-zero estimates**, and the released samplers move it. For $u_{xx}$
# they take 0.23 to 0.25, where the supplement prints 0.17. The book keeps the printed value, since
# the other is very nearly the answer.

# %% tags=["hide-input"]
informed, rng = posteriors.prior(studies["I"], "informed"), np.random.default_rng(0)
measure = posteriors.distance(studies["I"], informed.terms)
centred = replace(informed, mean=np.where(np.equal(informed.terms, "u_xx"), 0.25, informed.mean))
before, after = (
    np.mean([measure(prior.draw(rng)) < published.EPSILON["I"] for _ in range(2000)])
    for prior in (informed, centred)
)
show_values(
    {"μ = 0.17": before, "μ = 0.25": after},
    caption="The share of Case I's draws that are accepted, on the sum and at the supplement's ε.",
)

# %% [markdown]
# ### The rates that we cannot explain
#
# Three cells of [Table 5](posteriors.py#table-5) stay far from ours. One is the naive prior in Case
# III, whose sampler was not released. The others are the uniform prior in Cases II and III. Could
# another ε give them? The paper's rates need the informed prior to accept many times as often as
# the uniform one, so we look for the largest such advantage at any ε up to ours.

# %% tags=["hide-input"]
advantages = pd.DataFrame(
    {
        "Case": case,
        "The paper": published.COST["informed"][case][1]
        / published.COST["sparse uniform"][case][1],
        "Ours, at most": readings.largest_advantage(studies[case]),
    }
    for case in ("II", "III")
)
show_table(advantages, caption="The informed prior's acceptance, as a multiple of the uniform's.")
expect(
    (advantages["Ours, at most"] < advantages["The paper"] / 4).all(),
    "no ε comes near the paper's advantage",
)

# %% [markdown]
# None comes near it.
#
# ### The priors' terms and widths
#
# Algorithm 2 keeps each term whose identification ratio exceeds $\delta$. But no single $\delta$
# gives the paper's three sets of terms: by Table 4, Case II keeps a term that is rarer than one
# that Case I drops. So [Section 4.4](posteriors.py) takes the sets as printed.
#
# It takes the paper's hand-tuned widths as well, in Cases I and II. A width suits only the mean
# that it was tuned for, and in Case III [our means differ from the
# paper's](s8_sampling.py#the-slabs-means). There we use the rule of [Section
# 4.2](prior_and_abc.py), which tunes nothing. Here is Case III's posterior under that prior, and
# under the supplement's.

# %% tags=["hide-input"]
third = studies["III"]
tables = {
    "ours": summary_table([posteriors.run(third)], third.dataset.truth),
    "the supplement's": summary_table([costs.cost_run(third, "informed")], third.dataset.truth),
}
table = pd.concat(one.assign(Prior=name) for name, one in tables.items())
show_table(table, caption="Case III's posterior under two spike-and-slab priors.")
expect((table["The truth is"] == "in the interval").all(), "both posteriors hold the truth")

# %% [markdown]
# Both hold the truth. The supplement's intervals for growth are much narrower, as its slabs were
# from the start.
#
# ## The solver
#
# The text gives a spacing of $10^{-3}$ and a time step of $10^{-4}$. The code solves on the data's
# 200 cells, with a step of 0.1. We use the same cells. A grid eight times finer changes the density
# by at most:

# %%
coarse = solve(model.mean_field(), model.initial, [0, 50])[-1]
fine = solve(model.mean_field(), np.repeat(model.initial, 8), [0, 50], dx=1 / 8)[-1]
float(np.abs(fine.reshape(-1, 8).mean(axis=1) - coarse).max().round(4))

# %% [markdown]
# The authors' frames are also one step late: the frame labelled $t$ holds the lattice at $t + 1$.
# Ours are not.
#
# ## Misprints
#
# | Where | Printed | Should read |
# |---|---|---|
# | Table 1, second row | down | up |
# | Tables 2 and 3, Case III | 0.01 | 0.001 |
# | Tables 3, 4 and S2, sixth term | $u^2 u_{xx}$ | $u^2 u_x$ |
# | Figure 7C, coefficient of $u$ | 0.0130 | 0.0013, as in Figure S13 (the code has 0.00013) |
# | Figure S10, the Gaussian | a variance of 2 | a standard deviation, as in the text |
# | Figure S12, coefficient of $u_x$ | 0.026 | −0.026, as in Figure 7B |
# | The low-noise data set | a sum over samples | their mean |
# | The discrete balance equation | births from two neighbours | from four; the PDE is the same |
