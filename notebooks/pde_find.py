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
# PDE-FIND {cite:p}`rudy2017` turns the search for an equation into a sparse linear regression. In
# this notebook you will do each step on one sample: differentiate it, build the library, and run
# pysindy's `STLSQ` inside a search for the threshold.
#
# > **To run this notebook** takes under a minute.

# %%
import warnings
from math import factorial

import numpy as np
import pandas as pd
from numpy.polynomial.polynomial import polyfit
from pysindy import STLSQ

from bayes_pde_find import plots
from bayes_pde_find.companion import check, live
from bayes_pde_find.companion.findings import expect
from bayes_pde_find.companion.page import math, say, show_figure, show_table, show_values
from bayes_pde_find.paper.datasets import at, cases
from bayes_pde_find.screening.derivatives import library_matrix
from bayes_pde_find.screening.stridge import Regression, search
from bayes_pde_find.solve import solve
from bayes_pde_find.terms import PAPER_LIBRARY, equation

# %% tags=["parameters"]
case = "I"  # "I", "II" or "III"
motility = 1.0
bias = 0.075  # in Case II
proliferation = 0.001  # in Case III
sample = 0  # which of the random samples to learn from
ridge = 0.01  # λ
tolerance = 0.001  # d_tol

check.no_stray_commas(globals())
check.one_of(("I", "II", "III"), case=case)
check.count(sample=sample, least=0)
check.positive(tolerance=tolerance)

# %% [markdown]
# These are the paper's values. The text below describes the results with these settings. If you
# change them, a line will tell you of any finding that no longer holds.

# %%
datasets = cases(motility, bias, proliferation)
dataset = datasets[case]
u, x = dataset.sample(sample), dataset.model.x  # u has a row for each time

# %% [markdown]
# ## The library
#
# Suppose that the equation is a sum of known terms $\theta_k$ with unknown coefficients $\xi_k$:
#
# $$
# u_t = \sum_k \xi_k\, \theta_k(u, u_x, u_{xx}).
# $$ (eq-library)
#
# The list of terms is the *library*. The paper takes $1$, $u$ and $u^2$, each times $1$, $u_x$ and
# $u_{xx}$. Expanding $[u(1-u)]_x = u_x - 2 u u_x$ puts equation {eq}`eq-mean-field` in this form,
# with most of the nine coefficients zero.

# %% tags=["hide-input"]
truth = pd.DataFrame({name: data.truth for name, data in datasets.items()})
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
# Differences between neighbouring columns are [almost pure noise](introduction.py). So PDE-FIND
# fits a quartic to a window of points, and differentiates that. The window is a fifth of the axis.

# %%
profile, window = at(u, 250), slice(79, 119)
quartic = np.polynomial.Polynomial.fit(x[window], profile[window], deg=4)

# %% tags=["hide-input"]
figure, ax = plots.grid()
ax.plot(x, profile, ".", color=plots.GREY, label="sample at t = 250")
ax.plot(x[window], quartic(x[window]), label="quartic around x = 100")
ax.set(xlabel="position $x$", ylabel="density $u$", xlim=(50, 150))
ax.legend()
show_figure(
    figure,
    None,
    caption="""The quartic that gives the derivatives at one point. So wide a window smooths
    signal as well as noise.""",
    alt="Noisy points in a bump, with a smooth curve fitted through the central forty.",
)

# %% [markdown]
# Slide that window along an axis. If the polynomial is centred on the point, its $n$th derivative
# there is $n!$ times its $n$th coefficient. Points too near an end have no window, and are dropped.


# %%
def differentiate(values, spacing, order):
    """The derivative along the first axis, without a tenth of the points at each end."""
    half = len(values) // 10
    offsets = spacing * np.arange(-half, half)
    windows = (values[n - half : n + half] for n in range(half, len(values) - half))
    return np.array([factorial(order) * polyfit(offsets, w, deg=4)[order] for w in windows])


# %% [markdown]
# ## Building Θ
#
# Equation {eq}`eq-library` should hold at every point $(x, t)$ that is left. Each point is one row
# of a linear system
#
# $$
# U_t = \Theta\,\xi,
# $$
#
# where column $k$ of $\Theta$ holds the values of the term $\theta_k$. The density itself is not
# smoothed.


# %%
def build_library(u, dt, dx):
    """Theta, with a row for each point and a column for each term, and U_t."""
    inner_t, inner_x = (slice(size // 10, size - size // 10) for size in u.shape)
    u_t = differentiate(u[:, inner_x], dt, order=1)
    u_x = differentiate(u[inner_t].T, dx, order=1).T
    u_xx = differentiate(u[inner_t].T, dx, order=2).T
    u = u[inner_t, inner_x]
    terms = [u**power * factor for factor in (1, u_x, u_xx) for power in (0, 1, 2)]
    return np.column_stack([term.ravel() for term in terms]), u_t.ravel()


theta, u_t = build_library(u, dt=2, dx=1)
theta.shape

# %% [markdown]
# A least-squares fit is linear in the data, so every window gives its points the same weights. The
# helper `library_matrix` works out those weights once, and is much faster.

# %%
fast_theta, fast_u_t = library_matrix(u, dt=2, dx=1)
np.allclose(theta, fast_theta) and np.allclose(u_t, fast_u_t)

# %% [markdown]
# ## STRidge
#
# Least squares would use all nine terms. Worse, similar columns such as $u_{xx}$ and $u\,u_{xx}$
# could take large coefficients that cancel. *Ridge regression* discourages that with a penalty
# $\lambda$:
#
# $$
# \hat\xi = \arg\min_\xi\; \lVert \Theta\xi - U_t \rVert_2^2 + \lambda \lVert \xi \rVert_2^2.
# $$ (eq-ridge)
#
# It makes coefficients small, but not zero. *Sequentially thresholded ridge regression* drops the
# small ones and fits again.
#
# > **Algorithm 1: STRidge.** Given $\Theta$, $U_t$, $\lambda$ and a threshold:
# >
# > 1. Scale each column of $\Theta$ to unit length, so that one threshold suits them all.
# > 2. Solve equation {eq}`eq-ridge` for the terms that are left.
# > 3. Drop each term whose coefficient is smaller in size than the threshold.
# > 4. If any was dropped, go back to step 2, at most ten times.
# > 5. Fit the survivors by plain least squares, and undo the scaling.
#
# The paper prints steps 2 to 4, and its code adds the other two. pysindy's `STLSQ`
# {cite:p}`kaptanoglu2022` does steps 1 to 4, and keeps the result of each pass in its `history_`.
# We need that history for one detail of the paper's code: if a pass drops every term that is left,
# the terms of the pass before it survive.


# %%
def stridge(threshold):
    optimizer = STLSQ(threshold, alpha=ridge, max_iter=10, normalize_columns=True, unbias=False)
    with warnings.catch_warnings(action="ignore"):  # it warns when no term is left
        optimizer.fit(theta, u_t)
    passes = [found[0] != 0 for found in optimizer.history_[1:] if found.any()]
    xi = np.zeros(theta.shape[1])
    if passes:
        survivors = passes[-1]
        xi[survivors] = np.linalg.lstsq(theta[:, survivors], u_t)[0]  # step 5
    return xi


def written(xi, latex=False):
    return equation(dict(zip(PAPER_LIBRARY, xi, strict=True)), latex)


for threshold in tolerance * np.array([1, 5, 10, 20]):
    print(f"{threshold:<6g} {written(stridge(threshold))}")

# %% [markdown]
# **Try it.** Raise the threshold, and watch the terms drop out. Is there a threshold that leaves
# only the true ones? The right-hand panel solves each equation.

# %% tags=["hide-input"]
live.threshold(dataset, sample, ridge, start=tolerance)

# %% [markdown]
# ## Choosing the threshold
#
# The answer depends on the threshold, so PDE-FIND searches for it. It scores each candidate
# equation on a fifth of the rows, and charges a price for each term:
#
# $$
# \begin{aligned}
# \text{score} ={}& \lVert \text{residual on those rows} \rVert_2 \\
# &+ 0.001\,\mathrm{cond}(\Theta) \times \text{number of terms}.
# \end{aligned}
# $$
#
# The condition number $\mathrm{cond}(\Theta)$ is large when columns are alike or differ much in
# size. The first equation to beat has all nine terms, fitted to the other four fifths of the rows.
# The threshold starts at the *tolerance* $d_\text{tol}$, and rises in steps of that size while the
# score gets no worse. Otherwise it backs off and takes smaller steps, for 25 trials in all.


# %%
def search_for_threshold(tolerance, attempts=25):
    """The best equation, and a record of each trial."""
    rows = np.arange(u_t.size)
    training = np.random.RandomState(0).choice(rows, int(0.8 * rows.size), replace=False)
    held_out = np.setdiff1d(rows, training)
    price = 0.001 * np.linalg.cond(theta)

    def score(xi):
        residual = theta[held_out] @ xi - u_t[held_out]
        return np.linalg.norm(residual) + price * np.count_nonzero(xi)

    best = np.linalg.lstsq(theta[training], u_t[training])[0]
    threshold = step = tolerance
    record = []
    for k in range(attempts):
        xi = stridge(threshold)
        kept = xi.any() and score(xi) <= score(best)
        record.append({"threshold": threshold, "terms": np.count_nonzero(xi), "kept": kept})
        if kept:
            best = xi
        else:  # too far: go back, and spread the remaining trials over the last two steps
            threshold = max(0, threshold - 2 * step)
            step = 2 * step / (attempts - k)
        threshold += step
    return best, pd.DataFrame(record)


xi, trials = search_for_threshold(tolerance)
_, bolder_trials = search_for_threshold(10 * tolerance)

# %% tags=["hide-input"]
figure, axes = plots.grid(1, 2, height=3.2)
for ax, record in zip(axes, (trials, bolder_trials), strict=True):
    ax.plot(record.index + 1, record.threshold, color=plots.GREY, linewidth=0.8)
    for kept, marker, colour, label in (
        (True, "o", plots.BLUE, "no worse: kept"),
        (False, "x", plots.RED, "worse, or no terms left"),
    ):
        shown = record[record.kept == kept]
        ax.plot(shown.index + 1, shown.threshold, marker, color=colour, markersize=4, label=label)
    for trial in record.itertuples():
        place = (trial.Index + 1, trial.threshold)
        ax.annotate(trial.terms, place, (0, 6), textcoords="offset points", ha="center", fontsize=8)
    ax.set(title=f"tolerance {record.threshold[0]:g}", xlabel="trial", ylabel="threshold")
    ax.set_ylim(0, 1.15 * record.threshold.max())
plots.legend(figure)
show_figure(
    figure,
    None,
    caption="""The search for the threshold, with the notebook's tolerance (A) and with ten times
    that (B). The number above each trial counts the terms that STRidge leaves.""",
    alt="On the left the threshold climbs steadily as terms drop out. On the right it overshoots, "
    "backs off and levels out.",
)
say(f"""- Learned: ${written(xi, latex=True)}$
    - True: ${equation(dataset.truth, latex=True)}$""")

# %% [markdown]
# All of this needs $\Theta$ only through its products with itself and with $U_t$. So the helper
# `Regression` shrinks the system to ten rows that have the same products, and `search` runs the
# same trials on those, in a small fraction of the time.

# %%
np.allclose(search(Regression.of(theta, u_t), ridge, tolerance), xi)

# %% [markdown]
# One sample cannot say whether a gap from the truth is bad luck.
# [The next notebook](variability.py) looks at many.
#
# ## Recap
#
# - With a library of terms, learning a PDE is a linear regression of $U_t$ on $\Theta$.
# - Both sides come from smoothed derivatives of the same noisy sample.
# - STRidge alternates ridge regression with dropping small terms, and a search picks its threshold.
#   The result is one equation, with no measure of doubt.
#
# ## Exercises
#
# **Exercise 1.** Change the noise. Regress $U_t$ on the column $u_{xx}$ alone, for samples of Case
# I that average $K = 1$, 5 and 50 runs. Why should noise in a column of $\Theta$ make its
# coefficient too *small*?

# %% tags=["hide-cell"]
slopes = []
for average in (1, 5, 50):
    quieter = datasets["I"].averaged(average).sample(sample)
    column, rate = map(np.ravel, library_matrix(quieter, dt=2, dx=1, terms=["u_xx"]))
    slopes.append(column @ rate / (column @ column))
    print(f"K = {average:<3} diffusivity {slopes[-1]:.3f}")
expect(slopes == sorted(slopes), "the estimate rises as the noise falls")

# %% [markdown]
# <details><summary>Show the explanation</summary>
#
# With one column $\theta$, least squares gives $\theta \cdot U_t / \theta \cdot \theta$. Noise that
# is unrelated to $U_t$ averages out of the numerator, but its square adds to the denominator. So
# the estimate rises as the noise falls.
#
# </details>

# %% [markdown]
# **Exercise 2.** Remove the noise altogether, by learning from the solution of Case I's PDE. Is the
# answer exact? Compare with plain differences, which smooth nothing.

# %% tags=["hide-cell"]
first = datasets["I"]
clean = solve(first.truth, first.model.initial, first.model.t)
xi_clean = search(Regression.of(*library_matrix(clean, dt=2, dx=1)), ridge, tolerance)
smoothed = xi_clean[PAPER_LIBRARY.index("u_xx")]

u_t_plain = np.gradient(clean, 2, axis=0)[50:-50, 1:-1]  # the frames that PDE-FIND keeps
u_xx_plain = np.diff(clean, 2, axis=1)[50:-50]
plain = np.sum(u_xx_plain * u_t_plain) / np.sum(u_xx_plain**2)

true = first.truth["u_xx"]
show_values(
    {"PDE-FIND": smoothed, "Plain differences": plain, "Truth": true},
    caption="The diffusivity, from data with no noise.",
)
expect(smoothed > 1.02 * true and abs(plain / true - 1) < 0.005, "smoothing biases the estimate")

# %% [markdown]
# <details><summary>Show the explanation</summary>
#
# It is not exact. Plain differences of the same data do give the true value, so the error comes
# from the wide window. Smoothing trades the error of noise for an error of its own.
#
# </details>
