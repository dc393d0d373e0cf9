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

# %%
import numpy as np
import pandas as pd

import bayes_pde_find as bpf
from bayes_pde_find import plots
from bayes_pde_find.companion.page import say, show_figure, show_table
from bayes_pde_find.paper import figures, published
from bayes_pde_find.paper.datasets import SAMPLES
from bayes_pde_find.paper.estimates import estimates, ratios
from bayes_pde_find.paper.scorecard import ratio_table

# %% [markdown]
# ## Identification ratios
#
# Start small: eight single runs of Case I, and a row of coefficients for each.

# %%
few = bpf.screen(bpf.simulate("I", replicates=8, seed=0), method="paper", jobs=1).estimates
few.loc[:, few.any()].round(3)

# %% [markdown]
# The *identification ratio* of term $i$ is the share of the $N_s$ samples that select it:
#
# $$
# a_i = \frac{1}{N_s} \sum_{s=1}^{N_s} \mathbb{I}\left(\hat\xi_i^{\,s} \ne 0\right). \tag{3}
# $$

# %%
(few != 0).mean().to_frame("ratio").T

# %% [markdown]
# The helper `ratios` does the same for a whole data set, and keeps the result in a cache.

# %%
table, shown = ratio_table({row: ratios(row) for row in published.TABLE_ROWS["4"]})
show_table(
    table,
    "4",
    shown=shown,
    caption=f"""Identification ratios from {SAMPLES:,} single runs, or averages of $K$ runs, with
    the paper's in brackets. Bold marks the terms of the true equation.""",
)

# %% tags=["remove-input"]
gaps = np.abs(
    table.iloc[:6, 1:].to_numpy() - [published.RATIOS[row] for row in table.experiment[:6]]
)
say(f"""The largest gap from the paper in the six main rows is {gaps.max():.3f}. The last row
    averages blocks of four columns first; [it does not reproduce](text_and_code.py).""")

# %% [markdown]
# ## Case I: the wrong kind of diffusion

# %% tags=["hide-input"]
figure, axes = plots.grid(1, 3)
figures.estimate_histograms(axes[0], "I", "u_xx", (1, 50))
figures.estimate_histograms(axes[1], "I", "u u_xx", (1,))
axes[1].set_yscale("log")
figures.diffusion_scatter(axes[2], "I, K=1")
plots.legend(figure)
show_figure(
    figure,
    "3",
    caption="Case I's estimates. A bar at zero counts the samples that dropped the term.",
    alt="Histograms of two diffusion coefficients, and a scatter in which one "
    "trades against the other.",
)

# %% tags=["remove-input"]
noisy, quiet = (estimates(f"I, K={k}")["u_xx"].replace(0, np.nan) for k in (1, 50))
say(f"""Single runs put the diffusivity at {noisy.mean():.3f} ± {noisy.std():.3f} (mean and s.d.
    where it is selected), and averages of 50 at {quiet.mean():.3f} ± {quiet.std():.3f}. So noise
    brings bias as well as scatter. Panel C shows why terms come and go: $u\\,u_{{xx}}$ has nearly
    the shape of $u_{{xx}}$, and can stand in for it.""")

# %% [markdown]
# ## Case II: drift hides the rest

# %% tags=["hide-input"]
figure, axes = plots.grid(1, 3)
for ax, (term, k) in zip(axes, [("u_xx", 1), ("u_x", 1), ("u_x", 50)], strict=True):
    figures.estimate_histograms(ax, "II", term, (k,))
axes[0].set_yscale("log")
plots.legend(figure)
show_figure(
    figure,
    "4",
    caption="Case II's estimates.",
    alt="Three histograms: diffusion is almost always zero, and the drift is "
    "weaker than the truth.",
)

# %% [markdown]
# Drift explains most of $u_t$, and the search stops there. Diffusion is almost never selected (A).
# Nor is the crowding term $u\,u_x$, so the drift that is found (B, C) is the slower one of a
# crowded population. Less noise narrows the histogram around the wrong value.
#
# ## Case III: no two samples agree

# %% tags=["hide-input"]
figure, axes = plots.grid(2, 2)
panels = [("u", (1,)), ("u", (50,)), ("u^2", (1,)), ("u_xx", (1, 50))]
for ax, (term, averages) in zip(axes.ravel(), panels, strict=True):
    figures.estimate_histograms(ax, "III", term, averages)
plots.legend(figure)
show_figure(
    figure,
    "5",
    caption="Case III's estimates.",
    alt="Four histograms of growth and diffusion coefficients, most with a tall bar at zero.",
)

# %% [markdown]
# Single runs select each true term about half the time. Averages of 50 agree with each other, but
# they all drop $u^2$: they describe growth that never slows. Agreement between samples is no proof
# of the right equation.
#
# ## Exercise
#
# Ratios count terms one at a time. How often does a single run of each case give *exactly* the
# right set?

# %% tags=["hide-cell"] mystnb={"code_prompt_show": "Show a solution"}
pd.Series(
    {
        case: ((found != 0) == found.columns.isin(figures.truth(case))).all(axis=1).mean()
        for case in ("I", "II", "III")
        for found in [estimates(f"{case}, K=1")]
    }
)
