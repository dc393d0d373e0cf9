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

# %%
import numpy as np
import pandas as pd
from pysindy import STLSQ

from bayes_pde_find import plots
from bayes_pde_find.companion.page import say, show_figure
from bayes_pde_find.paper import figures, published
from bayes_pde_find.paper.datasets import Dataset
from bayes_pde_find.paper.estimates import estimates
from bayes_pde_find.screening.derivatives import library_matrix
from bayes_pde_find.terms import PAPER_LIBRARY

# %% [markdown]
# ## One sample
#
# Ridge regression solves $(\Theta^\top\Theta + \lambda I)\,\xi = \Theta^\top U_t$. With columns of
# unit length, $\Theta^\top\Theta$ has ones on its diagonal, so $\lambda = 0.5$ is a strong penalty.
# It acts most on similar columns, whose coefficients could otherwise grow large and cancel.
#
# Here are the coefficients that the threshold first sees, with nothing dropped or refitted.

# %%
theta, u_t = library_matrix(Dataset("I").sample(0), dt=2, dx=1)
unit_columns = theta / np.linalg.norm(theta, axis=0)
first_pass = {
    f"λ = {ridge}": STLSQ(threshold=0, alpha=ridge, unbias=False).fit(unit_columns, u_t).coef_[0]
    for ridge in (0.01, 0.05, 0.5)
}
pd.DataFrame(first_pass, index=PAPER_LIBRARY).round(4)

# %% [markdown]
# The survivors are refitted by least squares, so $\lambda$ decides only *which* terms stay. It
# cannot change the value that a given set of terms receives.
#
# ## All samples
#
# The paper's [cross-validation](s4_cross_validation.py) chose the largest of these three values.

# %% tags=["hide-input"]
rows = {0.01: "I, K=1", 0.05: "I, λ=0.05", published.OPTIMAL_RIDGE: "I, λ=0.5"}
figure, axes = plots.grid(2, 2)
for ax, (ridge, row) in zip(axes.ravel(), rows.items(), strict=False):
    series = [("share of estimates", plots.BLUE, estimates(row)["u_xx"].to_numpy(), None)]
    plots.histograms(ax, "u_xx", series, figures.truth("I")["u_xx"])
    ax.set_title(f"λ = {ridge}")
figures.diffusion_scatter(axes[1, 1], "I, λ=0.5")
axes[1, 1].set_title("λ = 0.5")
plots.legend(figure)
show_figure(
    figure,
    "6",
    caption="Case I's estimates from single runs, as λ grows.",
    alt="Three histograms of the diffusivity, whose bar at zero vanishes, and a scatter plot.",
)

# %% tags=["remove-input"]
first, last = (estimates(row)["u_xx"] for row in ("I, K=1", "I, λ=0.5"))
say(f"""The share of samples with no diffusion term falls from {(first == 0).mean():.1%} to
    {(last == 0).mean():.1%}. But the estimates still run from {last[last != 0].min():.2f} to
    {last.max():.2f}, around a mean of {last.mean():.2f} that is well short of the truth. Tuning
    improves the choice of terms and leaves the uncertainty. Panels B to D use
    $d_\\text{{tol}} = 0.01$, [as the published ratios require](text_and_code.py).""")
