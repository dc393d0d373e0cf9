# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # S7 Why not a simple likelihood?
#
# The usual likelihood for a PDE assumes that each measurement is the solution plus its own Gaussian
# error:
#
# $$
# U(x_i, t_n) = u(x_i, t_n) + r_{in}.
# $$ (eq-errors)
#
# If the residuals $r_{in}$ are independent, the likelihood is a simple product. The paper argues
# that a lattice model gives no reason to expect this. In this notebook you will measure the
# residuals, and see what the assumption would cost.
#
# > **To run this notebook** takes a few seconds.

# %%
import numpy as np
import pandas as pd
from scipy import stats

from bayes_pde_find import plots
from bayes_pde_find.companion import check
from bayes_pde_find.companion.findings import expect
from bayes_pde_find.companion.page import show_figure, show_table
from bayes_pde_find.paper.datasets import Dataset
from bayes_pde_find.paper.diagnostics import RESIDUAL_TIMES, residuals
from bayes_pde_find.paper.settings import scaled

# %% tags=["parameters"]
motility = 1.0  # p_m
replicates = scaled(1000, 200)  # N_s

check.no_stray_commas(globals())
check.count(replicates=replicates, least=20)

# %% [markdown]
# The text below describes the results with these settings. If you change them, a line will tell you
# of any finding that no longer holds.
#
# ## The residuals
#
# A residual is one run of Case I less the mean of all runs. Correlations are taken across the runs.

# %%
left = residuals(Dataset("I").changed(motility=motility), replicates)
inside = np.flatnonzero(np.mean(left["space"] > 0, axis=0) > 0.25)  # columns that agents reach
in_space = np.corrcoef(left["space"][:, inside].T)
start = list(RESIDUAL_TIMES).index(250)
in_time = {name: np.corrcoef(left[name].T)[start, start:] for name in ("column", "block")}

# %% tags=["hide-input"]
figure, axes = plots.grid(1, 3, height=3)
lags = np.arange(1, min(21, inside.size))
axes[0].bar(lags, [np.diagonal(in_space, lag).mean() for lag in lags])
axes[0].set(xlabel="columns apart", ylabel="mean correlation", title="Across space")
for name, label, style in (("column", "one column", "-"), ("block", "20 columns", "--")):
    axes[1].plot(RESIDUAL_TIMES[start:] - 250, in_time[name], style, label=label)
axes[1].set(xlabel="steps apart", ylabel="correlation", title="Through time", xlim=(0, 400))
axes[1].legend()
values, counts = np.unique(left["space"][:, inside[0]].round(6), return_counts=True)
axes[2].vlines(values, 0, counts / counts.sum(), linewidth=4)
axes[2].set(xlabel=f"residual at x = {inside[0] + 1}", ylabel="share of runs", title="At the edge")
show_figure(
    figure,
    None,
    caption="""The residuals of Case I at $t = 250$: their correlation with other columns (A) and
    with later times (B), and their distribution at the population's edge (C).""",
    alt="Small negative correlations in space, lasting ones in time, and a "
    "skewed, discrete spread.",
)

# %% tags=["hide-input"]
frame, block = left["space"], left["block"]
errors = pd.DataFrame(
    {
        "Quantity": ["The sum over one frame", "The sum of 20 columns' mean over time"],
        "If independent": [np.sqrt(frame.var(axis=0).sum()), np.sqrt(block.var(axis=0).sum())],
        "Measured": [frame.sum(axis=1).std().round(9), block.sum(axis=1).std()],
    }
)
show_table(errors, caption="The standard deviations of two sums of residuals.")
in_frame, over_time = errors["Measured"] / errors["If independent"]
expect(in_frame < 0.01, "the residuals of a frame cancel")
expect(over_time > 2, "the residuals last through time")
expect(stats.skew(frame[:, inside[0]]) > 0.5, "the residuals at the edge are skewed")

# %% [markdown]
# - **Space (A).** Agents are conserved, so a surplus here is a lack elsewhere. Each correlation is
#   small, but together they make the residuals of a frame cancel exactly.
# - **Time (B).** A surplus lasts for many steps. So a sum over time varies several times as much as
#   it would if the frames were independent.
# - **Shape (C).** A column holds a whole number of agents, so the residuals are discrete. At the
#   edge they are also skewed, as a Gaussian never is.
#
# A likelihood with independent errors would count each frame as fresh evidence. It would understate
# the error of a mean over time by the factor that the table's last row shows.
#
# The paper avoids the question with [ABC](prior_and_abc.py). [The weak form](weak_form.py) takes
# another way, and learns the correlations from the replicates.
