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
# The paper treats the mean-field PDE as the truth. In this notebook you will measure how good a
# truth it is, by comparing its solution with the average of many runs.

# %%
import numpy as np

from bayes_pde_find import plots
from bayes_pde_find.abm import CASES, LatticeModel
from bayes_pde_find.companion.page import say, show_figure
from bayes_pde_find.paper import published
from bayes_pde_find.paper.datasets import Dataset, at, mean_profiles
from bayes_pde_find.paper.figures import TIME_STYLES
from bayes_pde_find.solve import solve

# %%
times = list(TIME_STYLES)
solved = {case: solve(m.mean_field(), m.initial, times) for case, m in CASES.items()}
averaged = {case: at(mean_profiles(Dataset(case))["all"], times) for case in CASES}

# %% tags=["hide-input"]
figure, axes = plots.grid(1, 3, height=3.2, sharey=True)
for ax, (case, model) in zip(axes, CASES.items(), strict=True):
    for k, (time, (colour, style)) in enumerate(TIME_STYLES.items()):
        ax.plot(
            model.x,
            solved[case][k],
            color=colour,
            linestyle=style,
            linewidth=1,
            label=f"t = {time}",
        )
        ax.plot(model.x, averaged[case][k], ".", color=colour, markersize=3)
    ax.set(title=f"Case {case}", xlabel="position $x$", xlim=(60, 160))
axes[0].set_ylabel("density $u$")
plots.legend(figure)
show_figure(
    figure,
    "S1",
    caption=f"The mean of {published.SAMPLES:,} runs (dots) and the PDE (lines).",
    alt="Dots lie on the solution curves at four times, in all three cases.",
)

# %% tags=["remove-input"]
gap = max(np.abs(solved[case] - averaged[case]).max() for case in CASES)
say(f"""The dots lie on the lines: the largest gap anywhere is {gap:.3f}. It is not all noise. The
    lines peak slightly higher, because the authors' shuffled sweep [spreads agents
    faster](text_and_code.py) than the PDE does.""")

# %% [markdown]
# ## Exercise
#
# The mean-field assumption fails when daughters are born faster than they can move away. Compare
# the final population of model and PDE for `motility=0.05, proliferation=0.02`.

# %% tags=["hide-cell"] mystnb={"code_prompt_show": "Show a solution"}
clumpy = LatticeModel(motility=0.05, proliferation=0.02, frames=2, every=500)
agents = clumpy.sample(seed=0, average=20)[-1].sum() * clumpy.rows
predicted = solve(clumpy.mean_field(), clumpy.initial, clumpy.t)[-1].sum() * clumpy.rows
print(f"{agents:.0f} agents, where the PDE predicts {predicted:.0f}")
