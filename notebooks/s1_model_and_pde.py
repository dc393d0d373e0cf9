# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # S1 The model against its PDE
#
# The paper treats the mean-field PDE, equation {eq}`eq-mean-field`, as the truth. In this notebook
# you will measure how good a truth it is, by comparing py-pde's solution with the average of many
# runs.
#
# > **To run this notebook** takes under a minute.

# %%
from dataclasses import replace

import numpy as np

from bayes_pde_find import plots
from bayes_pde_find.abm import LatticeModel
from bayes_pde_find.companion import check
from bayes_pde_find.companion.findings import expect
from bayes_pde_find.companion.page import show_figure, show_values
from bayes_pde_find.paper.datasets import at, cases, mean_profiles
from bayes_pde_find.paper.figures import TIME_STYLES
from bayes_pde_find.solve.reference import solve_with_py_pde

# %% tags=["parameters"]
motility = 1.0
bias = 0.075  # in Case II
proliferation = 0.001  # in Case III
runs = 1000  # to average

check.no_stray_commas(globals())

# %% [markdown]
# These are the paper's values. The text below describes the results with these settings. If you
# change them, a line will tell you of any finding that no longer holds.

# %%
datasets, times = cases(motility, bias, proliferation), list(TIME_STYLES)
solved, averaged = {}, {}
for case, dataset in datasets.items():
    solved[case] = solve_with_py_pde(dataset.model.mean_field(), dataset.model.initial, times)
    averaged[case] = at(mean_profiles(dataset, runs)["all"], times)
dots = f"the mean of {runs:,} runs"

# %% tags=["hide-input"]
figure, axes = plots.grid(1, 3, height=3.2, sharey=True)
for ax, (case, dataset) in zip(axes, datasets.items(), strict=True):
    x = dataset.model.x
    for k, (time, (colour, style)) in enumerate(TIME_STYLES.items()):
        ax.plot(x, solved[case][k], color=colour, linestyle=style, linewidth=1, label=f"t = {time}")
        ax.plot(x, averaged[case][k], ".", color=colour, markersize=3)
    ax.set(title=f"Case {case}", xlabel="position $x$", xlim=(60, 160))
axes[0].set_ylabel("density $u$")
plots.legend(figure)
show_figure(
    figure,
    "S1",
    caption=f"""The lattice model's mean against its PDE. Each panel is a case: dots are
    {dots}, and lines are py-pde's solution.""",
    alt="Dots lie on the solution curves at four times, in all three cases.",
)
gap = max(np.abs(solved[case] - averaged[case]).max() for case in datasets)
expect(gap < 0.1, "the PDE is close to the mean")

# %% [markdown]
# The PDE is a good truth, but the gap is not all noise: the lines peak slightly higher than the
# dots. The authors' lattice gives every agent one turn in each step. To see whether that is the
# cause, give each turn to an agent drawn at random instead, and compare the peaks at $t = 50$.

# %%
peaks = {"PDE": solved["I"][1].max()}
for update in ("sweep", "replacement"):
    mean = mean_profiles(datasets["I"].changed(update=update), runs)["all"]
    peaks[update] = at(mean, 50).max()

# %% tags=["hide-input"]
show_values(peaks, caption="Case I's highest density at $t = 50$.")
expect(
    peaks["PDE"] - peaks["sweep"] > 2 * abs(peaks["PDE"] - peaks["replacement"]),
    "random turns close most of the gap",
)

# %% [markdown]
# Random turns close most of the gap. [The text and the code](text_and_code.py) says more about the
# two rules.
#
# ## Exercise
#
# **Exercise 1.**
# The mean-field assumption fails when daughters are born faster than they can move away. Scatter
# agents over 5 % of the whole lattice, with `proliferation=0.05`. Compare the density at $t = 80$
# with the PDE's, for `motility=1` and for `motility=0.01`.

# %% tags=["hide-cell"]
seeded = LatticeModel(proliferation=0.05, filled=[(1, 200)], density=0.05, frames=2, every=80)
mixed, clumpy = (replace(seeded, motility=m).sample(0, average=20)[-1].mean() for m in (1, 0.01))
predicted = solve_with_py_pde(seeded.mean_field(), seeded.initial, seeded.t)[-1].mean()
show_values(
    {"PDE": predicted, "Fast agents": mixed, "Slow agents": clumpy},
    caption="The density at $t = 80$.",
)
expect(predicted - clumpy > 2 * abs(predicted - mixed), "slow agents fall behind the PDE")

# %% [markdown]
# <details><summary>Show the explanation</summary>
#
# With no gradient, the PDE is logistic growth, whatever the motility. Fast agents come close to it.
# Slow ones, which cannot move away from their own daughters, fall far behind.
#
# </details>
