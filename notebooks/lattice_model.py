# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 2.1 The lattice model
#
# To test a way of learning equations, you need data whose equation is known. In this notebook you
# will run the paper's agent-based model, derive the PDE that its average obeys, and solve that PDE
# with py-pde.

# %%
import numpy as np
import pandas as pd
import pde

from bayes_pde_find import plots
from bayes_pde_find.abm import CASES, LatticeModel
from bayes_pde_find.companion.page import say, show_figure, show_table
from bayes_pde_find.paper.datasets import Dataset, at
from bayes_pde_find.paper.figures import TIME_STYLES
from bayes_pde_find.solve import solve
from bayes_pde_find.terms import equation

# %% [markdown]
# ## The rules
#
# Agents live on a lattice of 200 columns and 20 rows, at most one to a site. In its turn, an agent
# tries to move to a neighbouring site with probability $p_m$, and to put a daughter on one with
# probability $p_p$. An attempt on an occupied site fails. The bias $\rho$ tilts moves to the right.

# %% tags=["hide-input"]
moves = pd.DataFrame(
    [
        ("down", "$(i, j-1)$", "$1/4$", "$0$ to $1/4$"),
        ("up", "$(i, j+1)$", "$1/4$", "$1/4$ to $1/2$"),
        ("left", "$(i-1, j)$", r"$(1-\rho)/4$", r"$1/2$ to $(3-\rho)/4$"),
        ("right", "$(i+1, j)$", r"$(1+\rho)/4$", r"$(3-\rho)/4$ to $1$"),
    ],
    columns=["move", "target site", "probability", "uniform number falls in"],
)
show_table(
    moves,
    "1",
    caption="""How an agent at $(i, j)$ picks its target. (The paper labels
    the second row "down" as well.)""",
)

# %% [markdown]
# The three cases switch on one mechanism at a time. Here is the second, with bias. Its settings are
# those of the authors' code, which [differ from the text](text_and_code.py).

# %%
model = CASES["II"]
print(model)

# %% tags=["hide-input"]
figure, axes = plots.grid(4, 1, height=1.15, sharex=True)
figure.set_figwidth(9)
for ax, time in zip(axes, TIME_STYLES, strict=True):
    ax.imshow(model.snapshot(time, seed=0), cmap="Blues", extent=(0.5, 200.5, 0.5, 20.5))
    ax.set(title=f"t = {time}", ylabel="row", yticks=(1, 20))
axes[-1].set_xlabel("column")
show_figure(
    figure,
    None,
    caption="One run of Case II. Each dark site holds an agent.",
    alt="Four snapshots of a lattice, in which a solid band of agents dissolves and drifts right.",
)

# %% [markdown]
# We record only the share of each column that is occupied, at every second step. One *sample* is
# that density averaged over $K$ runs.

# %%
sample = model.sample(seed=0, average=1)
sample.shape  # (times, columns)

# %% [markdown]
# ## From agents to a PDE
#
# Let $c_i$ be the probability that a site in column $i$ is occupied. Suppose that sites are
# independent of each other, the *mean-field* assumption. A move from $i$ to $i+1$ then needs an
# agent, a choice and a gap, so the net flow across that boundary in one step is
#
# $$
# J_{i+1/2} = \frac{p_m}{4}\left[(1+\rho)\,c_i(1-c_{i+1}) - (1-\rho)\,c_{i+1}(1-c_i)\right].
# $$
#
# Without bias, the products $c_i c_{i+1}$ cancel: crowding leaves no trace on pure diffusion. For a
# smooth profile, $J \approx -\tfrac{p_m}{4} c_x + \tfrac{p_m \rho}{2} c(1-c)$. A birth needs a
# parent and a gap, and adds $p_p\, c(1-c)$. Since $c_t = -J_x + \text{births}$,
#
# $$
# c_t = D\,c_{xx} - V\,[c(1-c)]_x + P\,c(1-c), \tag{1}
# $$
#
# with $D = p_m / 4$, $V = p_m \rho / 2$ and $P = p_p$.

# %% tags=["hide-input"]
cases = pd.DataFrame(
    [
        (name, m.motility, m.bias, m.proliferation, equation(m.mean_field()))
        for name, m in CASES.items()
    ],
    columns=["case", "motility", "bias", "proliferation", "equation"],
)
typeset = [f"${equation(m.mean_field(), latex=True)}$" for m in CASES.values()]
show_table(
    cases,
    "2",
    shown=cases.assign(equation=typeset),
    caption="""The three cases. The paper's table prints 0.01 for Case III's proliferation; its
    text and its code use the value here.""",
)

# %% [markdown]
# ## Solving it
#
# py-pde takes equation (1) as text. The grid has one cell for each column.

# %%
grid = pde.CartesianGrid([(0.5, 200.5)], 200)
drift_diffusion = pde.PDE({"c": "0.25 * laplace(c) - 0.0375 * d_dx(c * (1 - c))"})
start = pde.ScalarField(grid, model.initial)
end = drift_diffusion.solve(
    start, t_range=50, dt=0.5, solver="runge-kutta", tracker=None, backend="numpy"
)

# %% [markdown]
# ABC will need hundreds of thousands of solves, and py-pde compiles each new expression afresh. So
# our helper compiles py-pde's derivative operators once and takes the coefficients as an argument.
# It gives the same profile.

# %%
ours = solve(model.mean_field(), model.initial, [0, 50])[-1]
say(f"The largest difference between the two is {np.abs(ours - end.data).max():.1g}.")

# %% tags=["hide-input"]
figure, axes = plots.grid(3, 3, height=2.2, sharex=True, sharey=True)
for row, (case, m) in zip(axes, CASES.items(), strict=True):
    panels = {f"K = {k}": Dataset(case, k).sample(0) for k in (1, 50)}
    panels["PDE"] = solve(m.mean_field(), m.initial, m.t)
    for ax, (title, u) in zip(row, panels.items(), strict=True):
        for time, (colour, style) in TIME_STYLES.items():
            ax.plot(
                m.x, at(u, time), color=colour, linestyle=style, linewidth=1, label=f"t = {time}"
            )
        ax.set(
            title=f"Case {case}, {title}", xlabel="position $x$", ylabel="density", xlim=(50, 170)
        )
        ax.label_outer()
plots.legend(figure)
show_figure(
    figure,
    "2",
    caption="Density profiles from one run, from 50 runs, and from the PDE.",
    alt="Nine panels of a spreading bump: jagged for one run, nearly smooth for 50, then smooth.",
)

# %% [markdown]
# Read across a row: averaging turns a jagged profile into the PDE's. Read down a column: at $t =
# 50$ the cases are hard to tell apart, and only later does one drift and another grow. A method has
# to find those slow differences beneath the noise of the left-hand column.
#
# ## Exercise
#
# Equation (1) says that the variance of Case I's profile grows by $2D$ in each step. Measure it
# when agents take turns in a shuffled `"sweep"`, and when they are drawn with `"replacement"`.
# Which follows the PDE?

# %% tags=["hide-cell"] mystnb={"code_prompt_show": "Show a solution"}
for update in ("sweep", "replacement"):
    runs = LatticeModel(update=update).sample(seed=0, average=300)
    first, last = (np.cov(model.x, aweights=at(runs, time), ddof=0) for time in (0, 500))
    print(f"{update}: {(last - first) / 500:.3f} per step, against 2D = 0.5")
# In a sweep, an agent often finds a gap that its neighbour has just left, so it spreads faster.
