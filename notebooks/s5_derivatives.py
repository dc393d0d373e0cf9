# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # S5–S6 Derivatives against solutions
#
# [Section 3.3](predictions.py) showed wrong equations with poor solutions. In this notebook you
# will see why PDE-FIND could not tell: their time derivatives look as good as the true equation's.

# %%
import numpy as np

from bayes_pde_find import plots
from bayes_pde_find.companion.page import say, show_figure
from bayes_pde_find.paper import diagnostics, figures, published
from bayes_pde_find.paper.datasets import Dataset, at
from bayes_pde_find.paper.landscapes import landscapes, lowest
from bayes_pde_find.terms import equation

# %% [markdown]
# ## One comparison
#
# `observed_rate` estimates $u_t$ from a sample with PDE-FIND's quartics. `predicted_rate` evaluates
# an equation's right-hand side on the same sample. How well do the two correlate at $t = 250$?

# %%
sample = Dataset("I").sample(0)
observed = at(diagnostics.observed_rate(sample), 250)
for candidate in (figures.truth("I"), *published.MISSPECIFIED["I"]):
    predicted = at(diagnostics.predicted_rate(sample, candidate), 250)
    print(f"{np.corrcoef(observed, predicted)[0, 1]:5.2f}  {equation(candidate)}")

# %% [markdown]
# ## The three cases
#
# In each figure, the top two rows compare derivatives, and the bottom row compares solutions. The
# early time lies in the margin that PDE-FIND drops, so there we extend the nearest quartic.


# %% tags=["hide-input"]
def compare(case, order=(0, 1)):
    u, x, solved = Dataset(case).sample(0), Dataset(case).model.x, diagnostics.solutions(case)
    observed, true = (
        diagnostics.observed_rate(u),
        diagnostics.predicted_rate(u, figures.truth(case)),
    )
    figure, axes = plots.grid(3, 2, height=2.1, sharex=True, sharey="row")
    for column, k in zip(axes.T, order, strict=True):
        learned = published.MISSPECIFIED[case][k]
        rates = (observed, true, diagnostics.predicted_rate(u, learned))
        rows = [(f"$u_t$ at t = {time}", time, rates) for time in diagnostics.RATE_TIMES]
        rows.append(("$u$ at t = 250", 250, (u, solved["true"], solved[("better", "worse")[k]])))
        for ax, (label, time, (data, right, wrong)) in zip(column, rows, strict=True):
            ax.plot(x, at(data, time), color=plots.GREY, linewidth=1, label="data")
            ax.plot(x, at(right, time), color=plots.RED, label="true equation")
            ax.plot(x, at(wrong, time), "--", color=plots.BLUE, label="misspecified equation")
            ax.set(xlabel="position $x$", ylabel=label, xlim=(55, 150))
            ax.label_outer()
        column[0].set_title(f"${equation(learned, latex=True)}$")
    plots.legend(figure)
    return figure


show_figure(
    compare("I"),
    "S11",
    caption="Case I.",
    alt="Both wrong equations follow the noisy derivative; only the left one's solution fits.",
)
show_figure(
    compare("II"),
    "S12",
    caption="Case II.",
    alt="The equation with drift has a good solution; the one without it stays "
    "narrow and in place.",
)
show_figure(
    compare("III", order=(1, 0)),
    "S13",
    caption="Case III.",
    alt="Growth alone gives a tall block; diffusion alone gives a bump like the data.",
)

# %% [markdown]
# At $t = 250$ the observed derivative is mostly noise, and even the true equation follows it only
# loosely. The bottom rows leave no such doubt.
#
# ## Loss landscapes for one sample

# %% tags=["hide-input"]
losses = landscapes()
figure, axes = plots.grid(2, 2, height=3.3)
for row, (name, label) in zip(
    axes, {"all": "all samples", "single": "one sample"}.items(), strict=True
):
    for ax, loss, kind in zip(row, losses[name], ("Derivative", "Profile"), strict=True):
        figures.landscape(ax, loss, f"{kind}, {label}")
plots.legend(figure)
show_figure(
    figure,
    "S14",
    caption="The losses of Figure 8 (top), and against a single sample (bottom).",
    alt="Four contour maps. Against one sample, the derivative's basin is "
    "lost; the profile's stays.",
)

# %% tags=["remove-input"]
derivative, profile = (lowest(loss).round(2).tolist() for loss in losses["single"])
say(f"""Against one sample, the derivative's loss is lowest at {derivative}, and hardly varies at
    all (C). The profile's is lowest at {profile}, in a wider basin around the truth (D).""")
