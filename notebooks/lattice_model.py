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
# will write the paper's model of moving and dividing cells, derive the PDE that its average obeys,
# and solve that PDE with py-pde.
#
# > **To run this notebook** takes under a minute.

# %%
import inspect
import textwrap

import numpy as np
import pandas as pd
import pde
from IPython.display import Markdown

from bayes_pde_find import plots
from bayes_pde_find.companion import check, live
from bayes_pde_find.companion.findings import expect
from bayes_pde_find.companion.page import show_figure, show_table, show_values
from bayes_pde_find.paper.datasets import at, cases
from bayes_pde_find.paper.figures import TIME_STYLES
from bayes_pde_find.solve import solve
from bayes_pde_find.solve.reference import LibraryPDE, solve_with_py_pde
from bayes_pde_find.terms import equation

# %% tags=["parameters"]
motility = 1.0  # p_m, in all three cases
bias = 0.075  # ρ, in Case II
proliferation = 0.001  # p_p, in Case III
average = 50  # K, the number of runs in a low-noise sample
sample = 0  # which of the random samples to draw

check.no_stray_commas(globals())
check.count(sample=sample, least=0)

# %% [markdown]
# These are the paper's values. The text below describes the results with these settings. If you
# change them, a line will tell you of any finding that no longer holds.
#
# ## The rules
#
# Cells, or *agents*, live on a lattice of 200 columns and 20 rows, at most one to a site. At first
# they fill the ten middle columns. In each time step every agent takes a turn, in random order:
#
# 1. with probability $p_p$, it tries to put a daughter on one of the four neighbouring sites;
# 2. with probability $p_m$, it tries to move to one of them.
#
# An attempt on an occupied site fails, which is how the model represents crowding. The bias $\rho$
# tilts moves to the right, and an agent that leaves one edge comes back at the opposite one. These
# are the rules of the authors' code, which [differ a little from their text](text_and_code.py).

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
    caption="""How an agent picks the site to move to. It stands in column $i$ and row $j$. (The
    paper labels the second row "down" as well.)""",
)

# %% [markdown]
# In Python, the lattice is an array that is `True` where there is an agent.


# %%
def neighbour(lattice, i, j, rng, bias):
    """A site next to (i, j), picked as in Table 1."""
    number = rng.random()
    if number < 1 / 2:
        j += -1 if number < 1 / 4 else 1
    else:
        i += -1 if number < (3 - bias) / 4 else 1
    columns, rows = lattice.shape
    return i % columns, j % rows


def step(lattice, rng, motility, bias, proliferation):
    """Give every agent one turn. Daughters wait for the next step."""
    for i, j in rng.permutation(np.argwhere(lattice)).tolist():
        if rng.random() < proliferation:
            lattice[neighbour(lattice, i, j, rng, bias=0)] = True  # no change if it is taken
        if rng.random() < motility:
            target = neighbour(lattice, i, j, rng, bias)
            if not lattice[target]:
                lattice[i, j], lattice[target] = False, True


# %% [markdown]
# The paper has three cases. In Case I the agents only wander. Case II adds the bias, and Case III
# adds division instead. Here is a run of Case II.

# %%
datasets = cases(motility, bias, proliferation)

rng = np.random.default_rng(sample)
lattice = np.zeros((200, 20), bool)
lattice[95:105] = True

history = [lattice.copy()]
for _ in range(500):
    step(lattice, rng, motility, bias, proliferation=0)
    history.append(lattice.copy())

# %% tags=["hide-input"]
figure, axes = plots.grid(4, 1, height=1.15, sharex=True)
figure.set_figwidth(9)
for ax, time in zip(axes, TIME_STYLES, strict=True):
    ax.imshow(history[time].T, cmap="Blues", origin="lower", extent=(0.5, 200.5, 0.5, 20.5))
    ax.set(title=f"t = {time}", ylabel="row", yticks=(1, 20))
axes[-1].set_xlabel("column")
show_figure(
    figure,
    None,
    caption="One run of Case II, at four times. Each dark site holds an agent.",
    alt="Four snapshots of a lattice, in which a solid band of agents dissolves and drifts right.",
)

# %% [markdown]
# ## From runs to data
#
# We record only the share of each column that is occupied, `lattice.mean(axis=1)`, at every second
# step. One *sample* $U$ is that density averaged over $K$ runs, so $K$ sets the level of noise.
#
# The book needs more than a hundred thousand runs. It takes them from a compiled version of `step`,
# which the tests compare with the code above.

# %%
models = {case: dataset.model for case, dataset in datasets.items()}
datasets["II"].sample(sample).shape  # (times, columns)

# %% [markdown]
# ## From agents to a PDE
#
# We derive the equation for the average density in three steps, as {cite:t}`martinaperez2021` do.
# Let sites be $h$ apart, and let a step last $\tau$.
#
# **1. Count gains and losses.** Let $u_i$ be the probability that a site in column $i$ is occupied.
# A move from column $i$ to $i + 1$ needs an agent, a choice and a gap. Suppose that sites are
# independent of each other, which is the *mean-field* assumption. Then the three probabilities
# multiply, to give $u_i \cdot p_m (1 + \rho)/4 \cdot (1 - u_{i+1})$.
#
# Moves up and down stay within a column. A daughter can come from the left, from the right, or from
# two neighbours in the same column. Adding everything gives the *master equation* for the change in
# one step:
#
# $$
# \begin{aligned}
# \Delta u_i ={}& \tfrac{p_m}{4} (1+\rho)\, u_{i-1} (1-u_i) && \text{in from the left} \\
# +{}& \tfrac{p_m}{4} (1-\rho)\, u_{i+1} (1-u_i) && \text{in from the right} \\
# -{}& \tfrac{p_m}{4} (1+\rho)\, u_i (1-u_{i+1}) && \text{out to the right} \\
# -{}& \tfrac{p_m}{4} (1-\rho)\, u_i (1-u_{i-1}) && \text{out to the left} \\
# +{}& \tfrac{p_p}{4} (u_{i-1} + 2u_i + u_{i+1}) (1-u_i) && \text{births.}
# \end{aligned}
# $$ (eq-master)
#
# Multiply out the first four lines. The products such as $u_i u_{i+1}$ cancel unless they carry a
# $\rho$, so crowding leaves no trace on unbiased motion:
#
# $$
# \begin{aligned}
# \Delta u_i ={}& \tfrac{p_m}{4} (u_{i+1} - 2u_i + u_{i-1}) \\
# -{}& \tfrac{p_m \rho}{4} (u_{i+1} - u_{i-1}) (1 - 2u_i) \\
# +{}& \tfrac{p_p}{4} (u_{i-1} + 2u_i + u_{i+1}) (1-u_i).
# \end{aligned}
# $$
#
# **2. Expand.** Treat $u_i$ as the value at $x = ih$ of a smooth function $u(x, t)$. Taylor's
# theorem gives $\Delta u_i = \tau u_t + O(\tau^2)$, and
#
# $$
# u_{i \pm 1} = u \pm h u_x + \tfrac{1}{2} h^2 u_{xx} + \cdots
# $$
#
# To leading order, the three brackets with neighbours in them are $h^2 u_{xx}$, $2h u_x$ and $4u$.
# Divide by $\tau$:
#
# $$
# \begin{aligned}
# u_t \approx{}& \frac{p_m h^2}{4\tau} u_{xx} - \frac{p_m \rho h}{2\tau} (1 - 2u) u_x \\
# &+ \frac{p_p}{\tau} u (1 - u).
# \end{aligned}
# $$
#
# **3. Take the limit.** Let $h$ and $\tau$ go to zero while the three fractions keep fixed values
# $D$, $V$ and $P$. The terms that we left out then vanish. Since $(1 - 2u) u_x = [u(1-u)]_x$,
#
# $$
# u_t = D\,u_{xx} - V\,[u(1-u)]_x + P\,u(1-u).
# $$ (eq-mean-field)
#
# That limit makes $\rho$ shrink like $h$ and $p_p$ like $\tau$, so expect the equation to hold when
# both are small. Our lattice has $h = \tau = 1$, which gives $D = p_m / 4$, $V = p_m \rho / 2$ and
# $P = p_p$.

# %% tags=["hide-input"]
table = pd.DataFrame(
    [
        (case, m.motility, m.bias, m.proliferation, equation(m.mean_field()))
        for case, m in models.items()
    ],
    columns=["case", "motility", "bias", "proliferation", "equation"],
)
typeset = [f"${equation(m.mean_field(), latex=True)}$" for m in models.values()]
show_table(
    table,
    "2",
    shown=table.assign(equation=typeset),
    caption="""The three cases and their mean-field equations. The paper's table prints 0.01 for
    Case III's proliferation; its text and its code use 0.001.""",
)

# %% [markdown]
# ## Solving it
#
# py-pde {cite:p}`zwicker2020` solves any equation that can report its right-hand side. Every
# equation in this book is a sum of terms with coefficients, so one class, `LibraryPDE`, serves
# for all of them. Here is its right-hand side, in which `term_values` applies py-pde's finite
# differences to one term. (This chapter has no `lag`, and no ends that are `held` at a value.)

# %% tags=["remove-input"]
Markdown(f"```python\n{textwrap.dedent(inspect.getsource(LibraryPDE.evolution_rate))}```")

# %% [markdown]
# Give it Case II's coefficients, and a grid with one cell for each column.

# %%
model = models["II"]
start = pde.ScalarField(pde.CartesianGrid([(0.5, 200.5)], 200), model.initial)
end = LibraryPDE(model.mean_field()).solve(
    start, t_range=50, dt=0.5, solver="runge-kutta", tracker=None, backend="numpy"
)

# %% [markdown]
# The helper `solve_with_py_pde` does the same for a list of times, and lets py-pde choose the
# steps. It draws the solutions in Figures 2, 7, S1 and S11 to S13. For the thousands of solves
# behind [the posteriors](posteriors.py), py-pde compiles the equation once.
#
# **Why there is a second solver.** Compiling takes py-pde about ten seconds, and some of our
# experiments try a hundred thousand equations. For those, `solve` applies py-pde's finite
# differences in a loop of our own, which is [several times faster](../book/measurements.md) and
# needs no wait. Here is the largest difference between the two.

# %%
fast = solve(model.mean_field(), model.initial, [0, 50])[-1]
print(f"{np.abs(fast - end.data).max():.1g}")

# %% [markdown]
# ## The data and the equation

# %%
times = list(TIME_STYLES)
profiles = {
    case: {
        "one run": at(dataset.sample(sample), times),
        "mean": at(dataset.averaged(average).sample(sample), times),
        "PDE": solve_with_py_pde(dataset.model.mean_field(), dataset.model.initial, times),
    }
    for case, dataset in datasets.items()
}
titles = ("one run", f"mean of {average} runs", "PDE")

# %% tags=["hide-input"]
figure, axes = plots.grid(3, 3, height=2.2, sharex=True, sharey=True)
for row, (case, panels) in zip(axes, profiles.items(), strict=True):
    for ax, title, frames in zip(row, titles, panels.values(), strict=True):
        for u, (time, (colour, style)) in zip(frames, TIME_STYLES.items(), strict=True):
            ax.plot(model.x, u, color=colour, linestyle=style, linewidth=1.1, label=f"t = {time}")
        ax.set(
            title=f"Case {case}, {title}", xlabel="position $x$", ylabel="density", xlim=(50, 170)
        )
        ax.label_outer()
plots.legend(figure)
show_figure(
    figure,
    "2",
    caption=f"""Density profiles of the lattice model and of its PDE. Each row is a case. The
    columns show one run, the {titles[1]}, and py-pde's solution.""",
    alt="Nine panels of a spreading bump: jagged for one run, nearly smooth for many, then smooth.",
)


# %% tags=["remove-input"]
def gap(first, second):
    return np.linalg.norm(first - second) / np.linalg.norm(second)


smoother = all(
    gap(p["mean"], p["PDE"]) < gap(p["one run"], p["PDE"]) / 2 for p in profiles.values()
)
early, late = (
    [gap(profiles[case]["PDE"][frame], profiles["I"]["PDE"][frame]) for case in ("II", "III")]
    for frame in (1, -1)
)
expect(smoother, "averaging brings the profiles near to the PDE's")
expect(max(early) < 0.15 and min(late) > 0.2, "the cases look alike early, and differ late")

# %% [markdown]
# Read across a row, and you see that averaging turns a jagged profile into the PDE's. Now read down
# a column. At $t = 50$ the cases are hard to tell apart, and only later does one drift and another
# grow. A method has to find those slow differences beneath the noise of the left-hand column.

# %% [markdown]
# **Try it.** Press Play, and watch one run follow its PDE. Then change the case: how long must you
# wait before you could tell Case II or III from Case I by eye?

# %% tags=["hide-input"]
live.lattice(datasets, sample)

# %% [markdown]
# ## Recap
#
# - Agents move and divide on a lattice, and an attempt on an occupied site fails.
# - If sites are independent and the profile is smooth, the mean density obeys equation
#   {eq}`eq-mean-field`. That is the truth against which we mark each method.
# - One run is a noisy version of that solution. Averaging $K$ runs lowers the noise.
#
# ## Exercises
#
# **Exercise 1.** Halve the motility of Case I. At what time should its profile match the original's
# at $t = 100$? Check with the mean of many runs.

# %% tags=["hide-cell"]
original = datasets["I"].averaged(300)
slow = original.changed(motility=original.model.motility / 2)
wanted, candidates = at(original.sample(0), 100), slow.sample(1)
match = slow.model.t[np.linalg.norm(candidates - wanted, axis=1).argmin()]
print(f"The best match is at t = {match:g}.")
expect(abs(match - 200) <= 20, "half the motility needs twice the time")

# %% [markdown]
# <details><summary>Show the explanation</summary>
#
# The solution of $u_t = D u_{xx}$ depends on $D$ and $t$ only through their product. So half the
# motility needs twice the time, $t = 200$, and the lattice comes close to that.
#
# </details>

# %% [markdown]
# **Exercise 2.** Equation {eq}`eq-mean-field` says that the variance of Case I's profile grows by
# $2D$ in each step. Measure it under our rule, `update="sweep"`, and under `update="replacement"`,
# where each turn goes to an agent drawn at random. Which follows the PDE?

# %% tags=["hide-cell"]
growth = {}
for update in ("sweep", "replacement"):
    runs = datasets["I"].changed(update=update).averaged(500).sample(0)
    first, last = (np.cov(model.x, aweights=at(runs, time), ddof=0) for time in (0, 500))
    growth[update] = (last - first) / 500
predicted = models["I"].motility / 2
show_values(growth | {"$2D$": predicted}, caption="The growth of the variance in one step.")
expect(
    growth["sweep"] - predicted > abs(growth["replacement"] - predicted),
    "a sweep spreads the agents faster than the PDE does",
)

# %% [markdown]
# <details><summary>Show the explanation</summary>
#
# Draws with replacement follow the PDE. In a sweep the band spreads a few percent faster, although
# the chances of each move are the same. So the order of the turns matters, and the derivation knew
# nothing of it.
#
# </details>
