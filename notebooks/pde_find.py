# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 2.2 PDE-FIND
#
# PDE-FIND (Rudy et al., 2017) turns the search for an equation into a sparse linear regression. In
# this notebook you will do each step on one sample: differentiate it, build the library, and run
# pysindy's `STLSQ` inside a search for the tolerance.

# %%
import numpy as np
import pandas as pd
from pysindy import STLSQ

from bayes_pde_find import plots
from bayes_pde_find.abm import CASES
from bayes_pde_find.companion.page import math, say, show_figure, show_table
from bayes_pde_find.paper.datasets import Dataset, at
from bayes_pde_find.screening.derivatives import derivative_matrix, library_matrix
from bayes_pde_find.screening.stridge import Regression, search
from bayes_pde_find.terms import PAPER_LIBRARY, equation

dataset = Dataset("I")
u, x = dataset.sample(0), dataset.model.x

# %% [markdown]
# ## The library
#
# Suppose that the equation is a sum of known terms with unknown coefficients $\xi$:
#
# $$
# u_t = \sum_i \xi_i\, \mathcal{N}_i(u, u_x, u_{xx}). \tag{2}
# $$
#
# The paper takes $1$, $u$ and $u^2$, each times $1$, $u_x$ and $u_{xx}$. Expanding $[u(1-u)]_x =
# u_x - 2 u u_x$ puts all three cases in this form.

# %% tags=["hide-input"]
truth = pd.DataFrame({case: model.mean_field(flux=False) for case, model in CASES.items()})
truth = truth.reindex(PAPER_LIBRARY).fillna(0.0).T.rename_axis("case").reset_index()
show_table(
    truth,
    "3",
    shown=truth.rename(columns={term: math(term) for term in PAPER_LIBRARY}),
    caption="The coefficients that a perfect method would return.",
)

# %% [markdown]
# ## Derivatives of noisy data
#
# Differences between neighbouring columns would be almost pure noise. PDE-FIND fits a quartic to a
# window of points and differentiates that. The window is a fifth of the axis, and the points too
# near an end are dropped.

# %%
profile, j, w = at(u, 250), 99, 20
window = slice(j - w, j + w)
quartic = np.polynomial.Polynomial.fit(x[window], profile[window], deg=4)

# The fit is linear in the data, so one fixed matrix does the same at every point.
float(quartic.deriv(2)(x[j])), float((derivative_matrix(200, order=2) @ profile)[j - w])

# %% tags=["hide-input"]
figure, ax = plots.grid()
ax.plot(x, profile, ".", color=plots.GREY, label="sample at t = 250")
ax.plot(x[window], quartic(x[window]), label="quartic around x = 100")
ax.set(xlabel="position $x$", ylabel="density $u$", xlim=(50, 150))
ax.legend()
show_figure(
    figure,
    None,
    caption="The window is as wide as the bump, so it smooths signal too.",
    alt="Noisy points in a bump, with a smooth curve fitted through the central forty.",
)

# %% [markdown]
# Each point $(x, t)$ now gives one row of a linear system $U_t = \Theta\,\xi$, with a column of
# $\Theta$ for each term.

# %%
theta, u_t = library_matrix(u, dt=2, dx=1)
theta.shape

# %% [markdown]
# ## STRidge
#
# Least squares would use all nine terms. *Sequentially thresholded ridge regression* (the paper's
# Algorithm 1) repeats two steps until nothing changes:
#
# 1. minimise $\lVert \Theta\xi - U_t \rVert^2 + \lambda \lVert \xi \rVert^2$ over the terms that
#    are left;
# 2. drop each term whose coefficient is below a tolerance.
#
# That is pysindy's `STLSQ`. The columns are scaled to unit length first, so that one tolerance
# suits them all.


# %%
def stridge(tolerance):
    optimizer = STLSQ(threshold=tolerance, alpha=0.01, normalize_columns=True).fit(theta, u_t)
    return dict(zip(PAPER_LIBRARY, optimizer.coef_[0], strict=True))


for tolerance in (0.001, 0.005, 0.01, 0.02):
    print(f"{tolerance:<6} {equation(stridge(tolerance))}")

# %% [markdown]
# ## Choosing the tolerance
#
# The answer depends on the tolerance, so PDE-FIND searches for it. It holds out a fifth of the rows
# and scores each candidate by
#
# $$
# \lVert \text{residual on the held-out rows} \rVert_2 + 0.001\,\mathrm{cond}(\Theta) \times
# (\text{number of terms}).
# $$
#
# The tolerance starts at $d_\text{tol}$ and rises in steps of that size while the score gets no
# worse. Otherwise it backs off and takes smaller steps, for 25 trials in all. If a pass would drop
# every term, the last non-empty set is kept.
#
# The search needs $\Theta$ only through its products with itself and with $U_t$. So the helper
# shrinks the system to ten rows that have the same products, and runs `STLSQ` on those.

# %%
xi = search(Regression.of(theta, u_t), ridge=0.01, tolerance=0.001)
learned = dict(zip(PAPER_LIBRARY, xi, strict=True))
say(f"""This sample gives ${equation(learned, latex=True)}$, where the truth is
    ${equation(dataset.model.mean_field(), latex=True)}$.""")

# %% [markdown]
# One sample cannot say whether that gap is bad luck. [The next notebook](variability.py) looks at a
# thousand.
#
# ## Exercise
#
# Does less noise help? Run the search on a sample that averages $K = 50$ runs.

# %% tags=["hide-cell"] mystnb={"code_prompt_show": "Show a solution"}
quiet = Regression.of(*library_matrix(Dataset("I", average=50).sample(0), dt=2, dx=1))
print(equation(dict(zip(PAPER_LIBRARY, search(quiet), strict=True))))
# Noise in a column of Theta pulls its coefficient towards zero. With less noise, another
# error shows: the wide window flattens u_xx, so the coefficient comes out too large.
