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
# > **To run this notebook** takes under a minute.

# %%
import numpy as np
import pandas as pd

from bayes_pde_find import plots
from bayes_pde_find.companion import check, live
from bayes_pde_find.companion.findings import expect
from bayes_pde_find.companion.page import math, show_figure, show_table, show_values
from bayes_pde_find.paper import figures, published
from bayes_pde_find.paper.datasets import at, cases, mean_profiles, per_case
from bayes_pde_find.paper.estimates import Experiment
from bayes_pde_find.paper.landscapes import describe, landscapes, regression_losses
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
replicates = scaled(1000, 60)  # PDE-FIND estimates to draw over the losses
ridge = 0.01  # λ
tolerance = 0.001  # d_tol

check.no_stray_commas(globals())
check.that(time in range(2, 1000, 2), "time must be an even number from 2 to 998")

# %% [markdown]
# These are the paper's values. The text below describes the results with these settings. If you
# change them, a line will tell you of any finding that no longer holds.
#
# ## Solving what was learned
#
# For each case, the paper picks two equations that PDE-FIND returned. Both are *misspecified*: they
# have the wrong terms. py-pde solves them from the true initial density.

# %%
datasets = cases(motility, bias, proliferation)
solutions = []
for case, data in datasets.items():
    for learned in (data.truth, *per_case(equations)[case]):
        u = solve_with_py_pde(learned, data.model.initial, [0, time])[-1]
        solutions.append({"case": case, "equation": learned, "time": time, "u": u})
solved = pd.DataFrame(solutions)

# %% tags=["hide-input"]
figure, axes = plots.grid(3, 1, height=2.1, sharex=True)
figure.set_figwidth(9)
scores, when = [], solved.time[0]
for ax, (case, three) in zip(axes, solved.groupby("case"), strict=True):
    x, data = datasets[case].model.x, at(datasets[case].sample(0), when)
    true, *wrong = three.itertuples()
    ax.plot(x, data, color=plots.GREY, linewidth=1, label="one sample")
    for one, curve in zip(wrong, ("dashed", "dotted"), strict=True):
        label = f"${equation(one.equation, latex=True)}$"
        ax.plot(x, one.u, linestyle=curve, linewidth=2, label=label)
        error = np.linalg.norm(one.u - true.u) / np.linalg.norm(true.u)
        scores.append((case, curve, error, one.u.sum() / true.u.sum(), one.equation))
    ax.set(title=f"Case {case}", xlabel="position $x$", ylabel="density $u$", xlim=(60, 160))
    ax.label_outer()
    ax.legend(loc="upper right", fontsize=10)
show_figure(
    figure,
    "7",
    caption=f"""Predictions of misspecified equations. Each panel shows one case at $t = {when}$: a
    sample, and the solutions of two equations. (For growth alone, the paper's caption has 0.0130.
    This notebook starts with the 0.0013 of its Figure S13, the size that PDE-FIND returns.)""",
    alt="In each case a dashed curve has the shape of the noisy data, while a dotted "
    "curve is far too narrow.",
)
scores = pd.DataFrame(scores, columns=["Case", "Curve", "Error", "Cells", "equation"])
percentages = {name: scores[name].map("{:.0%}".format) for name in ("Error", "Cells")}
show_table(
    scores[["Case", "Curve"]].assign(**percentages),
    caption="""Each curve against the true equation's solution: its relative error, and its number
    of cells as a share of the true number.""",
)

# %% tags=["remove-input"]
dashed, dotted = (group.set_index("Case") for _, group in scores.groupby("Curve"))
expect((dashed.Error < dotted.Error / 2).all(), "the dotted curves are far worse")
expect(
    dashed.Cells["I"] < 0.8 and (dotted.Cells[["I", "II"]] < 0.5).all(), "some equations lose cells"
)

# %% [markdown]
# The dashed curves spread, as the data do, but they are not right. In A, the curve has lost a large
# share of its cells, although no cell ever dies.
#
# The dotted curves are far worse. Each of their equations has a factor $u$ on its right-hand side,
# so wherever $u$ is zero it stays zero. In A and B the band loses most of its cells as well, and in
# C it just grows taller. Yet PDE-FIND returned each of these equations for some sample.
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


def rise(data):
    """The factor by which each loss grows when the true diffusivity is halved."""
    halved = {"u_xx": dataset.truth["u_xx"] / 2}
    growth = np.divide(losses(halved, data), losses(dataset.truth, data))
    return pd.Series(growth, ["derivative", "profile"])


factors = rise(mean)
factors.round(2).to_dict()

# %% [markdown]
# Halving the diffusivity is a large mistake, and only the profile's loss takes much notice. The
# helper `landscapes` repeats that comparison over a grid of both coefficients.

# %%
derivative, profile = landscapes(dataset, runs)["all"]
screen = Experiment(dataset, tolerance, ridge, replicates=replicates)  # PDE-FIND, to draw over them

# %% tags=["hide-input"]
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
shapes = describe({"Derivative": derivative, "Profile": profile}, screen.dataset.truth)
show_table(
    shapes.reset_index(),
    caption="""The two losses. *Offset* is the distance from the lowest point to the truth.
    *Contrast* is the median loss over the grid, as a multiple of the lowest.""",
)
expect(shapes.Offset.max() < 0.1, "both losses are lowest near the truth")
expect(shapes.Contrast["Profile"] > 2 * shapes.Contrast["Derivative"], "only B has a deep valley")

# %% [markdown]
# Both losses are lowest near the truth. But only the profile's can tell a poor equation from a good
# one. PDE-FIND's estimates lie on the plain of A, and high up the slopes of B.
#
# Our derivative's loss is also much larger than the contours that the paper quotes, for a reason
# that we have not found: see [the scorecard](../book/scorecard.py). The argument needs only its
# shape.

# %% [markdown]
# **Try it.** Choose a point of panel B, on the map or with the sliders, and see its solution over
# the data. Walk towards the true values, and watch which of the two losses notices.

# %% tags=["hide-input"]
live.landscape(dataset, runs)

# %% [markdown]
# ## The loss that PDE-FIND minimises
#
# The paper takes Figure 8A as the reason for PDE-FIND's errors. But PDE-FIND does not minimise that
# loss. It solves nothing, and its derivatives are smoothed. Its own loss is the residual of its
# regression, $\lVert \Theta\xi - U_t \rVert_2$, in which $\Theta$ comes from the data too. Does the
# explanation still hold? Here is that loss over the same grid: on the mean of the runs, and on the
# single runs that PDE-FIND is given.

# %%
on_mean, on_single_runs = regression_losses(screen, mean)

# %% tags=["hide-input"]
figure, axes = plots.grid(1, 2, height=3.8, sharex=True, sharey=True)
figures.landscape(axes[0], on_mean, "PDE-FIND's loss, mean of the runs", screen)
figures.landscape(axes[1], on_single_runs, "PDE-FIND's loss, single runs", screen)
axes[1].label_outer()
figures.loss_scale(figure)
plots.legend(figure)
show_figure(
    figure,
    None,
    caption="""The residual of PDE-FIND's regression, drawn as in Figure 8. A uses the same data as
    that figure. B is the root mean square of the residual over the single runs.""",
    alt="Two contour maps. The first has a valley that passes near the truth. The second is almost "
    "flat, and lowest among PDE-FIND's estimates.",
)
own = describe({"Mean": on_mean, "Single runs": on_single_runs}, screen.dataset.truth)
show_table(own.reset_index(), caption="PDE-FIND's own loss, described in the same way.")
expect(
    own.Contrast["Single runs"] < 1.2 and own.Offset["Single runs"] > 2 * own.Offset["Mean"],
    "noise flattens this loss, and moves its lowest point",
)
expect(
    2 * shapes.Contrast["Derivative"] < own.Contrast["Mean"] < shapes.Contrast["Profile"],
    "on the mean it has a valley, but a shallower one than the profile's",
)

# %% [markdown]
# So the explanation holds in part. On single runs, PDE-FIND's loss is indeed nearly flat (B). But
# it is also lowest in the *wrong place*, which Figure 8A does not show. The two panels differ only
# in their noise, so this is the bias that [noise in the columns](pde_find.py) of $\Theta$ causes.
# Pooling more single runs does not remove it.
#
# Nor must a loss on derivatives be flat. On the mean of the runs, PDE-FIND's has a clear valley
# (A). Still, on the same data the profile's valley is the steeper by far. That is why [the next
# step](prior_and_abc.py) compares profiles.

# %% [markdown]
# ## Recap
#
# - An equation can match a noisy $u_t$ and still have a solution that is nothing like the data.
# - On single runs, PDE-FIND's loss is nearly flat, and its lowest point is biased.
# - The distance between profiles, equation {eq}`eq-distance`, separates equations far better than
#   a loss on derivatives.
# - It costs a solve for each candidate, so we shall need a short list of candidates.
#
# ## Exercises
#
# **Exercise 1.** No cell is born or dies in Case I, so $\int u\,dx$ should stay constant. Integrate
# by parts to find its rate of change under $u_t = \xi\,u\,u_{xx}$. Which terms could be trusted
# to keep it constant?

# %% tags=["hide-cell"]
bump = at(mean, 100)
product = bump[1:-1] * np.diff(bump, 2)
flux = np.diff(bump**2, 2)
show_values(
    {math("u u_xx"): product.sum(), math("(u^2)_xx"): flux.sum().round(12)},
    caption="Two terms, each summed over a profile of Case I.",
)

# %% [markdown]
# <details><summary>Show the explanation</summary>
#
# The rate is $\xi \int u\,u_{xx}\,dx = -\xi \int u_x^2\,dx$, which is negative for a positive
# $\xi$. The same holds for $u^2 u_{xx}$, and the table under Figure 7 counts the loss. A term that
# is itself a derivative, such as $(u^2)_{xx}$, integrates to zero: it only moves cells about.
#
# </details>

# %% [markdown]
# **Exercise 2.** Average only 10 runs. By what factor does each loss now rise when the diffusivity
# is halved?

# %% tags=["hide-cell"]
noisier = rise(mean_profiles(dataset, 10)["all"])
table = pd.DataFrame({"10 runs": noisier, "All the runs": factors})
show_table(table.reset_index(names="Loss"), caption="The factor by which each loss rises.")
expect(
    noisier["derivative"] < 1.1 < noisier["profile"] < factors["profile"],
    "the profile's loss can bear more noise",
)

# %% [markdown]
# <details><summary>Show the explanation</summary>
#
# With more noise, both losses rise by less. The derivative's hardly moves at all, while the
# profile's still tells the two equations apart.
#
# </details>
