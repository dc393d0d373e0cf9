# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Designing the experiment
#
# The paper's discussion asks whether another initial condition, or a longer experiment, would
# reveal Case II's crowding term. In this notebook you will answer that by simulating designs before
# running any.
#
# > **To run this notebook** (under a minute), install the package from the project's folder with
# > `pip install ".[book]"`. It starts at a small scale. For the paper's scale, put
# > `%env BAYES_PDE_FIND_SCALE=paper` in a new first cell and restart the kernel.

# %%
import numpy as np

import bayes_pde_find as bpf
from bayes_pde_find import plots
from bayes_pde_find.companion import design
from bayes_pde_find.companion.page import say, show_figure

# %% tags=["parameters"]
replicates = 3
durations = (40, 200, 1000)  # three lengths of an experiment, in steps

# %% [markdown]
# ## What to expect
#
# The flux due to drift is $V u (1 - u)$. Where $u$ is small, that is just $V u$. Where $u$ has one
# value everywhere, it looks like a slower $V$. To separate the two terms, the data must hold both
# high and low densities, for as long as possible. A block of width $w$ stays dense for a time of
# about $w^2 / D$, so width should matter more than patience.
#
# Here is one narrow and one wide start, each followed for 200 steps.

# %%
for filled in ([(100, 101)], [(81, 120)]):
    data = bpf.simulate(
        "II", update="replacement", filled=filled, frames=101, replicates=replicates
    )
    print(f"Columns {filled[0]}. {bpf.screen(data)}\n")

# %% [markdown]
# The narrow start leaves crowding in doubt. The wide one shows it, but has a rival with another
# power: while the block is still full, $u$ is near 0 or 1 in most places, and there $u^2$ and $u^3$
# agree.
#
# ## A grid of designs

# %%
found = design.designs(durations, replicates)
probability = found["probability"].mean(axis=2)
uncertainty = np.median(found["uncertainty"], axis=2)

# %% tags=["hide-input"]
figure, axes = plots.grid(1, 2, height=3.4)
for k, (start, marker) in enumerate(zip(design.STARTS, "osv^", strict=True)):
    axes[0].semilogx(durations, probability[k], marker=marker, label=start)
    axes[1].loglog(durations, 100 * uncertainty[k], marker=marker, label=start)
for ax, label in zip(
    axes, ("probability of the crowding term", "its coefficient's s.d., % of truth"), strict=True
):
    ax.set_xticks(durations, durations)
    ax.set(xlabel="duration, steps", ylabel=label)
    ax.minorticks_off()
plots.legend(figure)
show_figure(
    figure,
    None,
    caption=f"""What each design reveals about crowding: the term's mean probability (A), and its
    median uncertainty if the terms are known (B). Each design has {replicates} replicates, and is
    simulated {design.DATA_SETS} time{"s" * (design.DATA_SETS > 1)}.""",
    alt="Full starts of ten or forty columns find the term; narrow or thin ones barely do.",
)

# %% tags=["remove-input"]
narrow, paper, thin, wide = uncertainty
say(f"""
    - **Density matters.** The paper's ten full columns and forty quarter-full ones hold the same
      number of cells. At the longest duration, the first pins the coefficient to {paper[-1]:.0%}
      and the second to {thin[-1]:.0%}.
    - **Width buys precision.** Forty full columns reach {wide[1]:.0%} in {durations[1]}
      steps. Two columns are still at {narrow[-1]:.0%} after {durations[-1]}. But a wide
      block needs time to thin out before the term can be told from its rivals (A).
    - **The paper's design does hold the information**, much of it early: {paper[1]:.0%} by step
      {durations[1]}. PDE-FIND's derivatives drop the first 100 steps as a margin.
""")
