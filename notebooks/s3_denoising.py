# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # S3 Denoising first
#
# If noise is the trouble, why not remove it before PDE-FIND? In this notebook you will try the
# paper's two denoisers on one sample, and then compare what they do to all the samples.
#
# > **To run this notebook** takes under a minute.

# %%
from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_pde_find import plots
from bayes_pde_find.companion import check
from bayes_pde_find.companion.findings import expect
from bayes_pde_find.companion.page import show_figure, show_table
from bayes_pde_find.paper import figures, published
from bayes_pde_find.paper.claims import exactly_right
from bayes_pde_find.paper.datasets import Dataset, cases
from bayes_pde_find.paper.estimates import Experiment, estimates
from bayes_pde_find.paper.settings import scaled
from bayes_pde_find.screening import denoise
from bayes_pde_find.screening.derivatives import library_matrix
from bayes_pde_find.screening.stridge import Regression, search
from bayes_pde_find.terms import PAPER_LIBRARY, equation

# %% tags=["parameters"]
motility = 1.0
replicates = scaled(1000, 60)  # N_s: at the paper's scale, and at the small one
pca_replicates = scaled(1000, 10)  # the same, for robust PCA
penalty = 0.035  # γ, robust PCA's
penalties = published.PCA_PENALTIES  # four more for each of Figures S8 and S9
blur = 4  # b, the Gaussian's standard deviation, in columns
ridge = {"none": 0.01, "pca": 1e-5, "gaussian": 0.01}  # λ after each denoiser
tolerance = {"none": 0.001, "pca": 30, "gaussian": 10}  # d_tol after each

check.no_stray_commas(globals())
check.positive(penalty=penalty, penalties=penalties, blur=blur)

# %% [markdown]
# These settings give the paper's results. Robust PCA's $\lambda$ and
# $d_\text{tol}$ are those of the authors' code. We fitted the Gaussian's $d_\text{tol}$ to its
# published row, and its width too, which the paper prints as 2: see
# [The text and the code](text_and_code.py).
#
# The text below describes the results with these settings. If you change them, a line will tell you
# of any finding that no longer holds.

# %%
dataset = Dataset("I").changed(motility=motility)
u, x = dataset.sample(0), dataset.model.x


def learn(sample, denoiser):
    problem = Regression.of(*library_matrix(sample, dt=2, dx=1))
    xi = search(problem, ridge[denoiser], tolerance[denoiser])
    print(equation(dict(zip(PAPER_LIBRARY, xi, strict=True))))


learn(u, "none")

# %% [markdown]
# ## Robust PCA
#
# A smooth solution, stored as a matrix of times by positions, has only a few large singular values.
# Robust principal component analysis splits the data $U$ into such a low-rank part $Z$ and sparse
# errors {cite:p}`li2020`:
#
# $$
# \min_Z\; \lVert Z \rVert_* + \gamma \lVert U - Z \rVert_1,
# $$
#
# where $\lVert Z \rVert_*$ is the sum of the singular values, and $\lVert \cdot \rVert_1$ adds up
# the sizes of the entries. The solver alternates two steps: it shrinks the entries of the error
# towards zero, and then the singular values of $Z$.

# %%
z = denoise.robust_pca(u, penalty)
{"data": int(np.linalg.matrix_rank(u)), "low-rank part": int(np.linalg.matrix_rank(z, tol=1e-6))}

# %% [markdown]
# The penalty $\gamma$ decides how much counts as error. Here are four others.

# %%
low_rank = {gamma: denoise.robust_pca(u, gamma) for gamma in penalties["S8"]}


# %% tags=["hide-input"]
def penalties_figure(parts):
    figure, axes = plots.grid((len(parts) + 1) // 2, 2, height=2.4, sharex=True, sharey=True)
    for ax, (gamma, part) in zip(np.ravel(axes), parts.items(), strict=False):
        ax.axhline(0, color=plots.GREY, linewidth=0.5)
        for frame, time, colour, marker in ((0, 0, plots.RED, "o"), (-1, 998, "black", "x")):
            ax.plot(x, u[frame], color=colour, linewidth=0.8, label=f"data, t = {time}")
            ax.plot(x, part[frame], marker, color=colour, ms=3, label=f"denoised, t = {time}")
        ax.set(title=f"γ = {gamma}", xlabel="position $x$", ylabel="density", xlim=(50, 150))
        ax.label_outer()
    plots.legend(figure)
    return figure


show_figure(
    penalties_figure(low_rank),
    "S8",
    caption="""Robust PCA at four penalties. Each panel shows the first and last frames of one
    sample (lines), and of its low-rank part (marks).""",
    alt="The denoised profile is zero at the smallest penalty, and nears the data at the largest.",
)

# %% tags=["remove-input"]
height = np.array([part[0].max() / u[0].max() for part in low_rank.values()])
noise = np.array([np.diff(part[-1]).std() / np.diff(u[-1]).std() for part in low_rank.values()])
expect(height[0] < 0.05 and noise[-1] > 0.8, "the penalties run from keeping nothing to everything")
expect(not np.any((height > 0.3) & (noise < 0.5)), "no penalty keeps the shape without the noise")

# %% [markdown]
# A small penalty calls everything an error (A), and a large one keeps the noise (D). Neither value
# between them both smooths the data and keeps its shape. In B the late profile is smoothed, but the
# tall first profile is removed as an outlier. In C that profile is partly back, and most of the
# noise has come back with it.
#
# The paper repairs the first profile by rescaling each frame:
#
# $$
# \tilde Z = \frac12 \left( \frac{\operatorname{mean} U}{\operatorname{mean} Z}
# + \frac{\max U}{\max Z} \right) Z.
# $$

# %%
rescaled = {gamma: denoise.rescale(denoise.robust_pca(u, gamma), u) for gamma in penalties["S9"]}

# %% tags=["hide-input"]
show_figure(
    penalties_figure(rescaled),
    "S9",
    caption="""Robust PCA after rescaling. The panels are as in Figure S8, at four intermediate
    penalties.""",
    alt="The rescaled first profile regains much of its height, but is wider than the data, and "
    "dips below zero.",
)
expect(
    all(0.5 < part[0].max() < 1 and part[-1].sum() > u[-1].sum() for part in rescaled.values()),
    "rescaling restores most of the first profile, and overshoots the last",
)
expect(min(part[0].min() for part in rescaled.values()) < 0, "the density dips below zero")

# %% [markdown]
# The first profile regains most of its height, but not its sharp edges. It also dips *below zero*
# beside the band, and the late profile is now too high. Nothing in robust PCA keeps a density
# positive, or conserves the cells.
#
# PDE-FIND then runs on the rescaled data.

# %%
learn(denoise.rescale(z, u), "pca")

# %% [markdown]
# {cite:t}`li2020` also split $U_t$ into a low-rank part and errors, and the paper describes that
# step. But the released code hands it $U_t$ as a single column, which has rank one already and
# comes back almost unchanged. So the published row is the ordinary search, as here.
# [The text and the code](text_and_code.py) runs the full method too.
#
# ## Gaussian smoothing
#
# The simpler choice blurs each frame with a Gaussian of standard deviation $b$.

# %%
learn(denoise.gaussian_smooth(u, blur), "gaussian")

# %% [markdown]
# ## All samples

# %%
trials = {
    name: Experiment(
        dataset, tolerance[name], ridge[name], name, replicates=replicates, strength=strength
    )
    for name, strength in (("none", None), ("pca", penalty), ("gaussian", blur))
}
trials["pca"] = replace(trials["pca"], replicates=pca_replicates)

# %% tags=["hide-input"]
figure, axes = plots.grid(1, 3, height=3, sharex=True, sharey=True)
titles = ("No denoising", "Robust PCA", "Gaussian smoothing")
for ax, title, trial in zip(axes, titles, trials.values(), strict=True):
    figures.diffusion_scatter(ax, trial)
    ax.set_title(title)
    ax.label_outer()
plots.legend(figure)
show_figure(
    figure,
    "S10",
    caption="""Case I's two diffusion coefficients after each denoiser. A dot is one single run:
    untreated (A), after robust PCA (B), or after Gaussian smoothing (C).""",
    alt="Three scatter plots of the two diffusion coefficients, each spread widely.",
)
summary = {}
for title, trial in zip(titles, trials.values(), strict=True):
    values = estimates(trial)["u_xx"]
    summary[title] = {"Ratio": (values != 0).mean(), "Mean": values[values != 0].mean()}
summary = pd.DataFrame(summary).T
show_table(
    summary.reset_index(names="Denoiser"),
    caption="How often the true diffusion is selected, and its mean coefficient when it is.",
)
errors = (summary.Mean - trials["none"].dataset.truth["u_xx"]).abs()
expect(summary.Ratio.idxmax() == "No denoising", "both denoisers make the true term rarer")
expect(errors["Gaussian smoothing"] < errors["No denoising"], "smoothing lessens the bias")

# %% [markdown]
# Both denoisers make the true term rarer. Smoothing does bring its estimates closer to the truth
# where it is selected. But the paper's conclusion stands: neither removes the uncertainty.
#
# ## Does smoothing help?
#
# Our settings for smoothing were fitted to the paper's table, so they cannot test what it concludes
# from that table. Here are the settings that it prints, $b = 2$ and $d_\text{tol} = 0.001$, on all
# three cases.

# %%
exact = []
for case, data in cases(motility).items():
    unsmoothed = Experiment(data, published.TOLERANCE, replicates=min(replicates, 200))
    smoothed = replace(unsmoothed, denoiser="gaussian", strength=2)
    shares = [exactly_right(one).mean() for one in (unsmoothed, smoothed)]
    exact.append((case, *shares))

# %% tags=["hide-input"]
table = pd.DataFrame(exact, columns=["Case", "Unsmoothed", "Smoothed"])
show_table(table, caption="The share of single runs that give exactly the true terms.")
expect((table.Smoothed < table.Unsmoothed + 0.1).all(), "smoothing brings no marked improvement")

# %% [markdown]
# In no case does smoothing bring a marked improvement.
