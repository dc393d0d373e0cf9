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

# %%
import numpy as np

from bayes_pde_find import plots
from bayes_pde_find.companion.page import say, show_figure
from bayes_pde_find.paper import figures, published
from bayes_pde_find.paper.datasets import Dataset, at, mean_profiles
from bayes_pde_find.paper.landscapes import landscapes, lowest
from bayes_pde_find.solve import solve
from bayes_pde_find.terms import equation

# %% [markdown]
# ## Solving what was learned
#
# For each case, the paper picks two equations that PDE-FIND returned. Both have the wrong terms. We
# solve them to $t = 250$.

# %%
figure, axes = plots.grid(1, 3, height=3.6, sharey=True)
for ax, (case, equations) in zip(axes, published.MISSPECIFIED.items(), strict=True):
    dataset = Dataset(case)
    x = dataset.model.x
    ax.plot(x, at(dataset.sample(0), 250), color=plots.GREY, linewidth=1, label="one sample")
    for learned, style in zip(equations, ("--", ":"), strict=True):
        u = solve(learned, dataset.model.initial, [0, 250])[-1]
        ax.plot(x, u, linestyle=style, linewidth=2, label=f"${equation(learned, latex=True)}$")
    ax.set(title=f"Case {case}", xlabel="position $x$", xlim=(55, 150), ylim=(-0.03, 1.9))
    ax.set_ylabel("density at t = 250")
    ax.label_outer()
    ax.legend(loc="upper left")


# %% tags=["remove-input"]
show_figure(
    figure,
    "7",
    caption="""Predictions of misspecified equations. The paper's caption has $c_u = 0.0130$ in C;
    we use the value of its Figure S13, which is the size that PDE-FIND returns.""",
    alt="In each case a dashed curve follows the noisy data, while a dotted "
    "curve is far too narrow.",
)

# %% [markdown]
# The dashed curves are roughly right. The dotted ones are not. An equation whose diffusion vanishes
# with $u$ cannot move into empty space, and in A and B it loses most of its cells as well. Yet each
# was the best match to $u_t$ for some sample.
#
# ## Two losses
#
# Take the two terms that Case I often selects, $u_t = c_{u_{xx}} u_{xx} + c_{u u_{xx}} u\,u_{xx}$.
# Score a pair of coefficients by solving, and comparing with the data at five times:
#
# $$
# d = \sum_{j=1}^{5} \left\lVert X^\text{obs}_{50j} - X^\text{sim}_{50j} \right\rVert_2. \tag{4}
# $$
#
# $X$ can be the profile or its time derivative. Here are both for the true coefficients, against
# the mean of all samples.

# %%
mean, times = mean_profiles(Dataset("I"))["all"], np.array(published.DISTANCE_TIMES)
error = solve({"u_xx": 0.25}, mean[0], np.arange(0, 1001, 2)) - mean
rate_error = (at(error, times + 2) - at(error, times)) / 2
{
    "profile": float(np.linalg.norm(at(error, times), axis=1).sum()),
    "derivative": float(np.linalg.norm(rate_error, axis=1).sum()),
}

# %% [markdown]
# The helper `landscapes` repeats that over a grid of coefficients.

# %% tags=["hide-input"]
derivative, profile = landscapes()["all"]
figure, axes = plots.grid(1, 2, height=3.8)
figures.landscape(axes[0], derivative, "Loss in the time derivative")
figures.landscape(axes[1], profile, "Loss in the profile")
plots.legend(figure)
show_figure(
    figure,
    "8",
    caption="The two losses against the mean of Case I's samples. Note the scales.",
    alt="Two contour maps, each lowest near the truth, overlaid with the PDE-FIND estimates.",
)

# %% tags=["remove-input"]
say(f"""The derivative's loss is lowest at {lowest(derivative).round(2).tolist()}, but its median
    over the grid is only {np.median(derivative) / derivative.min():.2f} times its minimum: noise
    swamps the differences between equations. The profile's loss is lowest at
    {lowest(profile).round(2).tolist()}, and its median is {np.median(profile) / profile.min():.0f}
    times its minimum. Solving adds up small errors in $u_t$ until they show. That is why [the next
    step](prior_and_abc.py) compares profiles.""")
