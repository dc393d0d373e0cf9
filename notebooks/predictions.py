# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 3.3 Fitting derivatives is not fitting data
#
# PDE-FIND asks an equation to match $u_t$. It never solves the equation. In this notebook you will
# solve some of the equations that it returns, and compare two ways of scoring them.
#
# > **To run this notebook** (under a minute), install the package from the project's folder with
# > `pip install ".[book]"`. It starts at a small scale. For the paper's scale, put
# > `%env BAYES_PDE_FIND_SCALE=paper` in a new first cell and restart the kernel.

# %%
import numpy as np

from bayes_pde_find import plots
from bayes_pde_find.companion.page import say, show_figure
from bayes_pde_find.paper import figures, published
from bayes_pde_find.paper.datasets import at, cases, mean_profiles
from bayes_pde_find.paper.estimates import Experiment
from bayes_pde_find.paper.landscapes import landscapes, lowest
from bayes_pde_find.paper.settings import scaled
from bayes_pde_find.solve import solve
from bayes_pde_find.solve.reference import solve_with_py_pde
from bayes_pde_find.terms import equation

# %% tags=["parameters"]
motility = 1.0
bias = 0.075  # in Case II
proliferation = 0.001  # in Case III
equations = published.MISSPECIFIED  # two for each case, such as {"u_xx": 0.12}
time = 250  # at which to compare their solutions with a sample
runs = 1000  # averaged to give the data of the two losses
samples = scaled(1000, 60)  # PDE-FIND estimates to draw over the losses
ridge = 0.01  # λ
tolerance = 0.001  # d_tol

# %% [markdown]
# These are the paper's values, and the text describes what they give.
#
# ## Solving what was learned
#
# For each case, the paper picks two equations that PDE-FIND returned. Both are *misspecified*: they
# have the wrong terms. py-pde solves them from the true initial density.

# %%
datasets = cases(motility, bias, proliferation)
solved = {
    case: [
        solve_with_py_pde(learned, datasets[case].model.initial, [0, time])[-1] for learned in two
    ]
    for case, two in equations.items()
}

# %% tags=["hide-input"]
figure, axes = plots.grid(len(solved), 1, height=2.1, sharex=True, squeeze=False)
figure.set_figwidth(9)
for ax, case in zip(axes.ravel(), solved, strict=True):
    x, data = datasets[case].model.x, at(datasets[case].sample(0), time)
    ax.plot(x, data, color=plots.GREY, linewidth=1, label="one sample")
    for learned, u, style in zip(equations[case], solved[case], ("--", ":"), strict=True):
        ax.plot(x, u, linestyle=style, linewidth=2, label=f"${equation(learned, latex=True)}$")
    ax.set(title=f"Case {case}", xlabel="position $x$", ylabel="density $u$", xlim=(60, 160))
    ax.label_outer()
    ax.legend(loc="upper right", fontsize=10)
show_figure(
    figure,
    "7",
    caption=f"""Predictions of misspecified equations. Each panel shows one case at $t = {time}$: a
    sample, and the solutions of two equations. (For C's dotted curve the paper's caption has
    0.0130. We use the 0.0013 of its Figure S13, which is the size that PDE-FIND returns.)""",
    alt="In each case a dashed curve follows the noisy data, while a dotted "
    "curve is far too narrow.",
)

# %% [markdown]
# The dashed curves are roughly right. The dotted ones are not. Each of their equations has a factor
# $u$ on its right-hand side, so empty space stays empty. In A and B the band loses most of its
# cells as well, and in C it just grows taller. Yet each was the best match to $u_t$ for some
# sample.
#
# ## Two losses
#
# Take the two terms that Case I often selects,
# $u_t = \xi_{u_{xx}} u_{xx} + \xi_{u u_{xx}} u\,u_{xx}$. Score a pair of coefficients by solving,
# and adding up the solution's distance from the data at five times:
#
# $$
# d = \sum_{t} \left\lVert X^\text{data}(t) - X^\text{solution}(t) \right\rVert_2.
# $$ (eq-distance)
#
# The times are $t = 50, 100, \dots, 250$. The vector $X(t)$ has an entry for each column. It can be
# the profile, or its rate of change from one frame to the next. For data, we take the mean of many
# runs.

# %%
dataset, times = datasets["I"], np.array([50, 100, 150, 200, 250])
mean = mean_profiles(dataset, runs)["all"]


def losses(coefficients, data):
    """The distance in the derivative, and in the profile."""
    frames = np.arange(0, 254, 2)
    error = solve(coefficients, dataset.model.initial, frames) - at(data, frames)
    rate_error = (at(error, times + 2) - at(error, times)) / 2
    return [float(np.linalg.norm(e, axis=1).sum()) for e in (rate_error, at(error, times))]


for candidate in (dataset.truth, {"u_xx": dataset.truth["u_xx"] / 2}):
    print(
        "derivative {:.4f}, profile {:.3f}:".format(*losses(candidate, mean)), equation(candidate)
    )

# %% [markdown]
# Halving the diffusivity makes the profile's loss many times larger, and hardly moves the
# derivative's. The helper `landscapes` repeats that over a grid of both coefficients.

# %%
derivative, profile = landscapes(dataset, runs)["all"]

# %% tags=["hide-input"]
screen = Experiment(dataset, tolerance, ridge, samples=samples)
figure, axes = plots.grid(1, 2, height=3.8, sharex=True, sharey=True)
figures.landscape(axes[0], derivative, "Loss in the time derivative", screen)
figures.landscape(axes[1], profile, "Loss in the profile", screen)
axes[1].label_outer()
figures.loss_scale(figure)
plots.legend(figure)
show_figure(
    figure,
    "8",
    caption="""Two losses over the coefficients of Case I. Each is divided by its lowest value, and
    both use one colour scale. A compares time derivatives with the mean of the runs, and B
    compares profiles. Dots are PDE-FIND's estimates from single runs.""",
    alt="Two contour maps. The derivative's is almost flat, and the profile's has a narrow valley.",
)


def point(loss):
    return "({:.2f}, {:.2f})".format(*lowest(loss))


say(f"""The derivative's loss is lowest at {point(derivative)}, and its median over the grid is
    {np.median(derivative) / derivative.min():.2f} times its minimum. The profile's is lowest at
    {point(profile)}, and its median is {np.median(profile) / profile.min():.1f} times its
    minimum.""")

# %% [markdown]
# Both are lowest near the truth. (Their diffusivity is a little larger, because the sweep
# [spreads agents faster](lattice_model.py) than the PDE does.) But only the profile's loss can tell
# a poor equation from a good one: PDE-FIND's estimates lie on the plain of A, and high up the
# slopes of B. In one frame the density changes by less than its noise, so every equation matches
# $u_t$ about equally badly. Solving adds up the small errors in $u_t$ until they show. That is why
# [the next step](prior_and_abc.py) compares profiles.
#
# ## Recap
#
# - An equation can match a noisy $u_t$ and still have a solution that is nothing like the data.
# - The distance between profiles, equation {eq}`eq-distance`, separates equations far better than
#   the distance between derivatives.
# - It costs a solve for each candidate, so we shall need a short list of candidates.
#
# ## Exercises
#
# **Exercise 1.** No cell is born or dies in Case I, so $\int u\,dx$ should stay constant. Integrate
# by parts to find its rate of change under $u_t = \xi\,u\,u_{xx}$. Then measure what Figure 7A's
# equations keep.

# %% tags=["hide-cell"] mystnb={"code_prompt_show": "Show a solution"}
kept = [u.sum() / datasets["I"].model.initial.sum() for u in solved["I"]]
say(rf"""The rate is $\xi \int u\,u_{{xx}}\,dx = -\xi \int u_x^2\,dx$, which is negative. The same
    holds for $u^2 u_{{xx}}$. The dashed curve keeps {kept[0]:.0%} of the cells, and the dotted one
    {kept[1]:.0%}. A library of terms such as $(u^2)_{{xx}}$, which only move cells about, cannot
    make this mistake.""")

# %% [markdown]
# **Exercise 2.** Average only 10 runs. By what factor does each loss now rise when the diffusivity
# is halved?

# %% tags=["hide-cell"] mystnb={"code_prompt_show": "Show a solution"}
factors = {
    count: np.divide(losses({"u_xx": dataset.truth["u_xx"] / 2}, data), losses(dataset.truth, data))
    for count, data in ((runs, mean), (10, mean_profiles(dataset, 10)["all"]))
}
say(f"""The derivative's loss rises by a factor of {factors[10][0]:.3f} and the profile's by
    {factors[10][1]:.1f}, against {factors[runs][0]:.3f} and {factors[runs][1]:.1f} with {runs:,}
    runs. Noise puts a floor under both losses, and the profile's can bear much more of it.""")
