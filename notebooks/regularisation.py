# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 3.2 The role of λ
#
# Could a better ridge penalty $\lambda$ remove the scatter? In this notebook you will see what
# $\lambda$ does to one regression, and then to the estimates from all the samples of Case I.
#
# > **To run this notebook** takes under a minute.

# %%
from dataclasses import replace

import numpy as np
import pandas as pd
from pysindy import STLSQ

from bayes_pde_find import plots
from bayes_pde_find.companion import check
from bayes_pde_find.companion.findings import expect
from bayes_pde_find.companion.page import math, show_figure, show_table, show_values
from bayes_pde_find.paper import figures
from bayes_pde_find.paper.datasets import Dataset
from bayes_pde_find.paper.estimates import Experiment, estimates, ratios
from bayes_pde_find.paper.settings import scaled
from bayes_pde_find.screening.derivatives import library_matrix
from bayes_pde_find.terms import PAPER_LIBRARY

# %% tags=["parameters"]
motility = 1.0
replicates = scaled(1000, 60)  # N_s: at the paper's scale, and at the small one
ridges = (0.01, 0.05, 0.5)  # three values of λ
tolerances = (0.001, 0.01, 0.01)  # d_tol for each

check.no_stray_commas(globals())
check.that(np.shape(ridges) == np.shape(tolerances) == (3,), "give three ridges and tolerances")

# %% [markdown]
# These settings give the paper's results. (We [fitted](text_and_code.py) the two larger tolerances
# to its published rows.) The text below describes the results with these settings. If you change
# them, a line will tell you of any finding that no longer holds.
#
# ## One sample
#
# The minimum in equation {eq}`eq-ridge` solves
# $(\Theta^\top\Theta + \lambda I)\,\xi = \Theta^\top U_t$. With columns of unit length,
# $\Theta^\top\Theta$ has ones on its diagonal, so $\lambda = 0.5$ is a strong penalty. It acts most
# on similar columns, whose coefficients could otherwise grow large and cancel.
#
# Here are the coefficients that the threshold first sees, with nothing dropped or refitted.

# %%
dataset = Dataset("I").changed(motility=motility)
theta, u_t = library_matrix(dataset.sample(0), dt=2, dx=1)
unit_columns = theta / np.linalg.norm(theta, axis=0)
first_pass = {
    f"λ = {ridge}": STLSQ(threshold=0, alpha=ridge, unbias=False).fit(unit_columns, u_t).coef_[0]
    for ridge in ridges
}
pd.DataFrame(first_pass, index=PAPER_LIBRARY).round(4)

# %% tags=["remove-input"]
passes = pd.DataFrame(first_pass, PAPER_LIBRARY)
weak, strong = passes.iloc[:, 0], passes.iloc[:, -1]
expect(
    weak.abs().idxmax() == "u u_xx" and weak["u^2 u_xx"] < 0 <= strong["u^2 u_xx"],
    "two false terms cancel at the smallest penalty",
)
expect(strong.abs().idxmax() == "u_xx", "the true term leads at the largest penalty")

# %% [markdown]
# At the smallest penalty the false $u\,u_{xx}$ has the largest coefficient, and $u^2 u_{xx}$ partly
# cancels it. At the largest penalty the cancelling has gone, and the true $u_{xx}$ leads.
#
# The survivors are refitted by least squares, so $\lambda$ decides only *which* terms stay. It
# cannot change the value that a given set of terms receives.
#
# ## All samples
#
# The paper's [cross-validation](s4_cross_validation.py) chose $\lambda = 0.5$.

# %%
trials = [
    Experiment(dataset, tolerance, ridge, replicates=replicates)
    for ridge, tolerance in zip(ridges, tolerances, strict=True)
]
diffusivities = [estimates(trial)["u_xx"] for trial in trials]

# %% tags=["hide-input"]
true = trials[0].dataset.truth["u_xx"]
edges = figures.bin_edges(true, *diffusivities)
figure, axes = plots.grid(2, 2)
*bars, scatter = axes.ravel()
for ax, trial, values in zip(bars, trials, diffusivities, strict=True):
    figures.histogram(ax, values, edges, plots.BLUE, "share of estimates")
    figures.mark_truth(ax, "u_xx", true)
    ax.set_title(f"λ = {trial.ridge}")
figures.diffusion_scatter(scatter, trials[-1])
scatter.set_title(f"λ = {trials[-1].ridge}")
for ax in (*bars[1:], scatter):
    ax.sharex(bars[0])
for ax in bars:
    ax.set_ylim(0, max(other.dataLim.y1 for other in bars) * 1.05)
plots.legend(figure)
show_figure(
    figure,
    "6",
    caption=r"""Case I's estimates from single runs, as λ grows. A to C: the diffusivity, on the
    same axes. D: at the largest λ, the diffusivity against the coefficient of $u\,u_{xx}$.""",
    alt="Three histograms of the diffusivity, whose bar at zero vanishes, and a scatter plot.",
)

# %% tags=["remove-input"]
first, _, last = diffusivities
shared = estimates(trials[1])["u u_xx"] != 0
expect((last == 0).mean() < (first == 0).mean() / 4, "a larger λ nearly always finds diffusion")
expect(
    shared.mean() > 0.2 and diffusivities[1][shared].mean() < diffusivities[1][~shared].mean(),
    "samples with the false term make a lower peak",
)
expect(last[last != 0].mean() < 0.9 * true, "the estimates still fall short")

# %% [markdown]
# A larger $\lambda$ all but removes the bar at zero. With the larger tolerance there is also a
# second peak, further from the truth (B). These are the samples that select $u\,u_{xx}$ as well,
# and they form the cloud in D. So tuning improves the choice of terms. But it leaves the scatter,
# and the estimates still fall well short of the truth.

# %% [markdown]
# ## Recap
#
# - The penalty $\lambda$ suppresses pairs of similar terms that cancel each other.
# - It changes which terms survive, and never the coefficients of a given set.
# - At the paper's best value, PDE-FIND nearly always finds diffusion, but no more precisely.
#
# ## Exercises
#
# **Exercise 1.** Test the claim that $\lambda$ cannot change a coefficient. Among the samples that
# select $u_{xx}$ alone at both the smallest and the largest $\lambda$, how much do the two
# estimates differ?

# %% tags=["hide-cell"]
small, large = estimates(trials[0]), estimates(trials[-1])
alone = [(found != 0).sum(axis=1).eq(1) & found["u_xx"].ne(0) for found in (small, large)]
both = alone[0] & alone[1]
difference = np.abs(small["u_xx"] - large["u_xx"])[both].to_numpy().max(initial=0)
show_values(
    {"Samples": both.sum(), "Largest difference": difference},
    caption="The samples that select diffusion alone at both penalties.",
)
expect(both.any() and difference < 1e-9, "the two estimates are equal")

# %% [markdown]
# <details><summary>Show the explanation</summary>
#
# They are equal, up to rounding. The last step of Algorithm 1 is plain least squares, which does
# not involve $\lambda$.
#
# </details>

# %% [markdown]
# **Exercise 2.** If a large $\lambda$ helps, does a huge one help more? Try $\lambda = 50$, and
# count how often each of $u_{xx}$ and $u\,u_{xx}$ is selected.

# %% tags=["hide-cell"]
usual = replace(trials[-1], replicates=min(trials[-1].replicates, 100))
huge = replace(usual, ridge=50)
table = pd.DataFrame({one.ridge: ratios(one)[["u_xx", "u u_xx"]] for one in (usual, huge)})
show_table(table.rename(math).T.reset_index(names="λ"), caption="Identification ratios.")
expect(ratios(huge)["u u_xx"] > ratios(usual)["u u_xx"], "a huge λ lets the false term back in")

# %% [markdown]
# <details><summary>Show the explanation</summary>
#
# It does not. For a huge penalty, $\xi \approx \Theta^\top U_t / \lambda$, so each term is judged
# alone, by its likeness to $U_t$. Terms of similar shape then get similar coefficients, and a
# threshold can hardly part them.
#
# </details>
