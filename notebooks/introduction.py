# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 1 Learning an equation from noisy data
#
# This chapter sets the problem that the book solves. You will see an algorithm learn an equation
# from data, and then learn other equations from repeats of the same experiment. The book follows
# {cite:t}`martinaperez2021` section by section, and you need not have read it.
#
# > **To run this notebook** takes under a minute.

# %%
import numpy as np

from bayes_pde_find import plots
from bayes_pde_find.companion import check
from bayes_pde_find.companion.findings import expect
from bayes_pde_find.companion.page import say, show_figure, show_values
from bayes_pde_find.paper.datasets import Dataset, at
from bayes_pde_find.paper.estimates import Experiment, estimates
from bayes_pde_find.solve import solve
from bayes_pde_find.terms import equation

# %% [markdown]
# Every notebook keeps its settings in one cell like this. Change a value and run the notebook
# again: the figures and the tables follow. The text does not, since it describes the book's own
# settings, at the paper's scale. But each of its findings is tested on your run, and a line tells
# you if one no longer holds.

# %% tags=["parameters"]
motility = 1.0  # how often a simulated cell tries to move, up to 1
repeats = 6  # of the experiment

check.no_stray_commas(globals())

# %% [markdown]
# ## Why learn an equation?
#
# Put a band of cells in a dish and film it. Each cell wanders at random, yet the band as a whole
# spreads in a regular way. A partial differential equation (PDE) for the density $u(x, t)$ captures
# that regularity. It is quick to solve, it predicts experiments that have not been done, and its
# terms have meanings:
#
# $$
# u_t = \underbrace{D\,u_{xx}}_\text{wandering} - \underbrace{V\,u_x}_\text{drift}
# + \underbrace{P\,u}_\text{division}.
# $$
#
# Subscripts are partial derivatives. Usually a modeller chooses the terms and fits only the
# numbers. *Equation learning* chooses the terms as well: it starts from a list of candidates, and
# keeps the few that the data call for {cite:p}`brunton2016,rudy2017`. Finding $u_x$ in the result
# would be a discovery, that the cells prefer one direction. So we must know how far to trust it.
#
# ## Why noise matters
#
# Here is a simulated experiment, in which the cells only wander. We know its equation,
# $u_t = D\,u_{xx}$, and so we can mark any method's answer.

# %%
dataset = Dataset("I").changed(motility=motility)
x, measured = dataset.model.x, at(dataset.sample(0), 250)
exact = solve(dataset.truth, dataset.model.initial, [0, 250])[-1]

# %% [markdown]
# To test a term such as $u_{xx}$ against the data, we have to differentiate the data. The simplest
# estimate is the second difference, $u(x + 1) - 2u(x) + u(x - 1)$.

# %%
measured_xx, exact_xx = np.diff(measured, 2), np.diff(exact, 2)

# %% tags=["hide-input"]
figure, (left, right) = plots.grid(1, 2, sharex=True)
for ax, where, noisy, smooth, label in (
    (left, x, measured, exact, "density $u$"),
    (right, x[1:-1], measured_xx, exact_xx, "second difference"),
):
    ax.plot(where, noisy, ".-", color=plots.GREY, linewidth=0.8, label="one experiment")
    ax.plot(where, smooth, color=plots.BLUE, linewidth=2, label="the true equation's solution")
    ax.set(xlabel="position $x$", ylabel=label, xlim=(55, 145))
plots.legend(figure)
show_figure(
    figure,
    None,
    caption="""Differentiating magnifies noise. A: the density at $t = 250$. B: its second
    difference, beside that of the true solution.""",
    alt="A noisy bump near a smooth one, and its jagged second difference around a flat line.",
)
show_values(
    {
        "Density": np.linalg.norm(measured - exact) / np.linalg.norm(exact),
        "Second difference": np.linalg.norm(measured_xx - exact_xx) / np.linalg.norm(exact_xx),
    },
    caption="The size of each error, as a multiple of the size of the true curve.",
)

# %% [markdown]
# Smoothing removes much of that error, but not all. Here is what PDE-FIND, the method of
# [Section 2.2](pde_find.py), learns from each repeat of the experiment. It smooths first.

# %%
learned = estimates(Experiment(dataset, tolerance=0.001, replicates=repeats))

# %% tags=["hide-input"]
equations = {f"Repeat {n + 1}": dict(xi) for n, xi in learned.iterrows()} | {"Truth": dataset.truth}
say("\n".join(f"- {name}: ${equation(xi, latex=True)}$" for name, xi in equations.items()))
expect(len((learned != 0).drop_duplicates()) > 1, "the repeats select different terms")

# %% [markdown]
# The numbers differ from one repeat to the next, and so do the terms. A biologist who had done the
# experiment once would hold one of these equations, with nothing to say that the others were just
# as likely.

# %% [markdown]
# ## The plan
#
# What we want is a probability for each term, and a range for each coefficient. The book gets there
# in three steps.
#
# | Section | Question | Tool |
# |---|---|---|
# | [2.1](lattice_model.py), [2.2](pde_find.py) | How is an equation learned? | regression |
# | [3](variability.py) | How much does it vary, and why? | many repeats |
# | [4](prior_and_abc.py) | Which equations should we believe? | Bayes' rule |
#
# ## What you need
#
# You need partial derivatives and Taylor series, least squares in matrix form, the basics of
# probability (densities, means, variances and conditional probability), and enough NumPy to read a
# loop over an array. You need no Bayesian statistics, and no numerical methods for PDEs.
#
# Three libraries do much of the work. pysindy {cite:p}`kaptanoglu2022` does the sparse regression,
# py-pde {cite:p}`zwicker2020` solves the equations, and pyabc {cite:p}`schaelte2022` runs the
# Bayesian sampling. Where we need tens of thousands of solves, or an answer with no wait, we use a
# small compiled stepper of our own. It is built on py-pde's operators, and tested against py-pde.
#
# ## Notation
#
# Come back to this table when you need it. The last column names the setting or variable in the
# code.
#
# | Symbol | Meaning | In code |
# |---|---|---|
# | $u(x, t)$ | density of cells, from 0 (empty) to 1 (full) | `u` |
# | $i$, $j$ | a column and a row of the lattice | |
# | $h$, $\tau$ | the lattice's spacing and time step, both 1 | |
# | $p_m$ | probability that a cell tries to move | `motility` |
# | $\rho$ | its preference for moving right | `bias` |
# | $p_p$ | probability that it tries to divide | `proliferation` |
# | $D$, $V$, $P$ | diffusivity, drift speed and growth rate | |
# | $U$, $U_t$ | one sample of the density, and its estimated rate of change | `u`, `u_t` |
# | $K$ | number of runs averaged in one sample | `average` |
# | $N_s$ | number of samples, each a repeat of the experiment | `replicates` |
# | $\theta_k$, $\Theta$ | the $k$th candidate term, and the matrix of them all | `theta` |
# | $\xi$ | the coefficients; $\xi_k$ or $\xi_{u_{xx}}$ is one of them | `xi` |
# | $\hat\xi^{(s)}$ | their estimate from sample $s$ | `estimates` |
# | $\lambda$ | ridge penalty | `ridge` |
# | $d_\text{tol}$ | the first threshold for dropping a term | `tolerance` |
# | $a_k$ | identification ratio: the share of samples that select term $k$ | `ratios` |
# | $\delta$ | the least ratio that admits a term to the prior | `delta` |
# | $\pi(\xi)$ | the prior | `prior` |
# | $\mu_k$, $\sigma_k^2$ | mean and variance of the prior's slab | |
# | $\alpha_k$, $\beta_k$ | the two numbers that govern $\sigma_k^2$ | `alpha`, `beta` |
# | $d$ | distance from a solution to the data, summed over five times | `distance` |
# | $\varepsilon$ | ABC's tolerance: the largest $d/5$ that is accepted | `epsilon` |
# | | number of draws that ABC must accept | `size` |
# | $\mathbb{I}[\cdot]$ | 1 if the condition holds, otherwise 0 | |
# | $\gamma$, $b$ | robust PCA's penalty, and the width of a Gaussian blur | `penalty`, `blur` |
#
# If you read the paper beside the book: it writes $c$ for the mean-field density, $c_{u_{xx}}$ for
# a coefficient, $\mathcal{N}_i$ for a term, $\Delta$ for $h$, $\lambda_2$ for $\gamma$, and
# $\sigma$ for $b$.
#
# ## Recap
#
# - Equation learning picks a PDE's terms from data, as well as its coefficients.
# - It needs derivatives of the data, and differentiating magnifies noise.
# - Repeats of one experiment then give different equations, and a single result does not show it.
#
# ## Exercises
#
# **Exercise 1.** Each measurement has an independent error with a standard deviation of 0.1. How
# large is the error of a second difference? The estimate of $u_{xx}$ divides that difference by the
# square of the spacing: would measuring at twice as many points help?

# %% tags=["hide-cell"]
noise = np.random.default_rng(0).normal(0, 0.1, 100_000)
float(np.diff(noise, 2).std().round(3))

# %% [markdown]
# <details><summary>Show the explanation</summary>
#
# The three errors enter with weights 1, −2 and 1, so the variance grows by a factor of 1 + 4 + 1 =
# 6. The error is $0.1 \sqrt{6}$, which the simulation confirms. Half the spacing would make the
# error in $u_{xx}$ four times *larger*. More points help only if they are averaged.
#
# </details>

# %% [markdown]
# **Exercise 2.** Make each sample the average of $K = 50$ runs, and learn the equations again. Do
# they agree with each other? With the truth?

# %% tags=["hide-cell"]
averages = Experiment(dataset.averaged(50), tolerance=0.001, replicates=len(learned))
quiet = estimates(averages)
lowest, highest = quiet["u_xx"].min(), quiet["u_xx"].max()
true = dataset.truth["u_xx"]
show_values(
    {"Terms used": quiet.any().sum(), "Lowest $D$": lowest, "Highest $D$": highest, "Truth": true},
    caption="The equations from averages of 50 runs.",
)
expect(
    highest - lowest < 0.2 * true and not lowest <= true <= highest,
    "the averages agree with each other, but miss the truth",
)

# %% [markdown]
# <details><summary>Show the explanation</summary>
#
# At fifty times the cost they nearly agree, but they all share an error. [Section 2.2](pde_find.py)
# traces it to the smoothing.
#
# </details>
