# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Your own model
#
# So far the lattice has been the paper's. In this notebook you will write a new one in plain
# Python, and run [Algorithm 2](prior_and_abc.py) on it. You will see the method fail, find out why,
# and mend it. Everything that is particular to the model stands in one cell, so you can replace it
# with a model of your own.
#
# > **To run this notebook** takes about a minute.

# %%
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyabc
from scipy.optimize import least_squares

import bayes_pde_find as bpf
from bayes_pde_find import plots
from bayes_pde_find.companion import check
from bayes_pde_find.companion.findings import expect
from bayes_pde_find.companion.page import math, show_figure, show_table, show_values
from bayes_pde_find.paper.settings import scaled
from bayes_pde_find.solve import Solver, solve
from bayes_pde_find.terms import FLUX_LIBRARY

# %% tags=["parameters"]
replicates = scaled(40, 16)
samples = scaled(300, 60)  # draws in each posterior
seed = 0

check.no_stray_commas(globals())
check.count(replicates=replicates, least=4)
check.count(seed=seed, least=0)

# %% [markdown]
# The text describes the book's example, with these settings. If you change them or the model, a
# line will tell you of any finding that no longer holds.
#
# ## An example: adhesion and death
#
# As before, a site holds one cell at most, and a cell that takes a turn picks one of four
# directions. Two rules are new. The cell dies with probability $d$. And if it has a neighbour on
# the side that it would leave, that neighbour holds it back with probability $\alpha$
# {cite:p}`anguige2009`.
#
# To derive a PDE, suppose, as in [the paper's derivation](lattice_model.py), that neighbouring
# sites are independent. A cell then crosses from column $i$ to $i + 1$ if it is there, chooses that
# way, has room, and is not held. Subtract the crossings the other way, and the flux is
#
# $$
# J = \tfrac14 u_i (1 - u_{i+1})(1 - \alpha u_{i-1})
#   - \tfrac14 u_{i+1} (1 - u_i)(1 - \alpha u_{i+2}).
# $$
#
# Expand each density about the point between the two columns. To first order, $J = -D(u)\, u_x$
# with $D(u) = \tfrac14 (1 - 4\alpha u + 3\alpha u^2)$. Cells are conserved but for deaths, so
# $u_t = -J_x - d u$, which is
#
# $$
# u_t = -d\,u + \tfrac14 u_{xx} - \tfrac{\alpha}{2} (u^2)_{xx} + \tfrac{\alpha}{4} (u^3)_{xx}.
# $$ (eq-adhesion)
#
# This is only an approximation, because adhesion makes neighbours anything but independent
# {cite:p}`johnston2012`.
#
# ## The model's cell
#
# **Replace this cell with your own model.** The rest of the notebook needs four names from it: the
# times `t`, the positions `x`, a function `run` that makes one replicate, and the equation that you
# have `derived` or suspect.

# %%
adhesion = 0.5  # α. Above 3/4, the PDE would diffuse backwards
death = 0.001  # d, in each step
derived = {"u": -death, "u_xx": 1 / 4, "(u^2)_xx": -adhesion / 2, "(u^3)_xx": adhesion / 4}

COLUMNS, ROWS, FRAMES, EVERY = 100, 20, 100, 4
DIRECTIONS = [(1, 0), (-1, 0), (0, 1), (0, -1)]
t = np.arange(FRAMES) * EVERY
x = np.arange(COLUMNS)


def run(rng):
    """One replicate: the density (t, x)."""
    cells = [(i, j) for i in range(40, 60) for j in range(ROWS)]
    taken = set(cells)
    frames = []
    for step in range(FRAMES * EVERY):
        if step % EVERY == 0:
            frames.append(np.bincount([i for i, _ in cells], minlength=COLUMNS) / ROWS)
        for pick, fate, way, grip in rng.random((len(cells), 4)).tolist():  # a turn for each
            k = int(pick * len(cells))
            if fate < death:
                taken.remove(cells.pop(k))
                continue
            i, j = cells[k]
            di, dj = DIRECTIONS[int(4 * way)]
            ahead = (i + di, (j + dj) % ROWS)
            behind = (i - di, (j - dj) % ROWS)
            blocked = ahead in taken or not 0 <= ahead[0] < COLUMNS
            held = behind in taken and grip < adhesion
            if not blocked and not held:
                taken.remove(cells[k])
                taken.add(ahead)
                cells[k] = ahead
    return frames


# %% [markdown]
# Run it several times, and put the replicates in an `Ensemble`. Solve the derived equation too, to
# see how good it is.

# %%
data = bpf.Ensemble([run(np.random.default_rng([seed, k])) for k in range(replicates)], t, x)
mean = data.u.mean(axis=0)
solution = solve(derived, mean[0], data.t, data.dx, x=data.x)

# %% tags=["hide-input"]
figure, ax = plots.grid()
frames = np.array([0.1, 0.4, 1]) * (data.t.size - 1)
for frame, colour in zip(frames.astype(int), (plots.BLUE, plots.RED, plots.GREEN), strict=True):
    ax.plot(data.x, mean[frame], ".", color=colour, markersize=4)
    ax.plot(data.x, solution[frame], color=colour, label=f"t = {data.t[frame]:g}")
ax.set(xlabel="position $x$", ylabel="density $u$")
ax.legend()
gap = np.sqrt(np.mean((mean - solution) ** 2))
error = np.sqrt(data.u.var(axis=0, ddof=1).mean() / len(data))
show_figure(
    figure,
    None,
    caption=f"""The mean of {len(data)} runs (dots), and the derived PDE (lines). Their root mean
    square gap is {gap:.4f}, and the mean's own standard error is {error:.4f}.""",
    alt="The mean density at three times, as dots, with the derived PDE's curves.",
)

# %% [markdown]
# ## Algorithm 2
#
# Now forget the derivation, and ask the data. The call to `fit` is the whole method: it splits
# the runs, screens one half with PDE-FIND, builds the prior, and runs ABC on the other half. The
# result keeps each stage.

# %%
record = Path(tempfile.mkdtemp(), "abc.db")
settings = {"samples": samples, "seed": seed}
paper = bpf.fit(data, method="paper", history=record, **settings)
paper

# %% [markdown]
# Its `screen` holds PDE-FIND's estimates, so a term's inclusion there is its identification ratio.
# The ratios make the `prior`, and ABC moves them to the posterior.

# %%
ratios = paper.screen.table()["inclusion"]
inclusion = paper.plot_inclusion()
pairs = paper.plot_pairs(ratios.nlargest(3).index.intersection(paper.prior.terms))

# %% tags=["remove-input"]
show_figure(
    inclusion,
    None,
    caption=f"""Each term's probability. The prior's is its identification ratio in
    {len(paper.screen.estimates)} runs. The highest is {ratios.max():.2f}, for
    {math(ratios.idxmax())}.""",
    alt="A bar for each of the nine terms, with a mark at its prior probability.",
)
show_figure(
    pairs,
    None,
    caption="Prior (grey) and posterior, for the terms that PDE-FIND selected most often.",
    alt="Histograms and scatter plots of three coefficients, before and after ABC.",
)

# %% [markdown]
# ABC ran on pyabc, and `history` left its database in a file. So any of pyabc's own plots can be
# drawn from it.

# %%
history = pyabc.History(f"sqlite:///{record}")
commonest = ratios.idxmax()
density = pyabc.visualization.plot_kde_1d_highlevel(history, x=commonest, ax=plots.grid()[1])

# %% tags=["remove-input"]
density.set(xlabel=plots.symbol(commonest), ylabel="posterior density")
show_figure(
    density.figure,
    None,
    caption=f"""pyabc's smoothed posterior of that coefficient, from
    {history.total_nr_simulations:,} draws.""",
    alt="A smooth curve with one main peak.",
)

# %% [markdown]
# A posterior is only the best that the prior had to offer. A **predictive check** asks whether that
# is any good: solve the accepted equations, and lay them over the data.


# %%
def misfits(result):
    return any("do not fit" in warning for warning in result.warnings)


predictive = paper.plot()

# %% tags=["remove-input"]
show_figure(
    predictive,
    None,
    caption="""The data with the posterior's bands, above the residuals. Noise would look like
    speckle. Stripes mean that the equations miss something.""",
    alt="Profiles with bands, above a map of the residuals over position and time.",
)
expect(misfits(paper), "Algorithm 2 does not fit the book's example")

# %% [markdown]
# ## Why does it fail?
#
# For the book's example, the equations do not fit, and the result's first warning says so. Is the
# library at fault? It does lack two of the derived terms. But let us test that. Keep the terms that
# the prior offered, and choose their coefficients by least squares on the solution.

# %%
terms = list(paper.prior.terms)
solver = Solver(terms, mean[0], data.t, data.dx, x=data.x, max_steps=10_000)


def residuals(xi):
    u = solver(xi)
    return (mean if u is None else u - mean).ravel()


def root_mean_square(xi):
    return np.sqrt(np.mean(residuals(xi) ** 2))


best_draw = min(paper.samples[terms].to_numpy(), key=root_mean_square)
tuned = least_squares(residuals, best_draw, x_scale="jac").x

# %% tags=["hide-input"]
gaps = {"ABC's best draw": root_mean_square(best_draw), "Least squares": root_mean_square(tuned)}
show_values(
    gaps | {"Derived equation": gap},
    caption="The root mean square gap between each equation's solution and the data.",
)
expect(
    gaps["Least squares"] < 1.25 * gap < gaps["ABC's best draw"],
    "the prior's own terms could fit the book's example",
)

# %% [markdown]
# So the paper's terms can fit about as well as the derived ones. What fails is the *prior*. Its
# slabs are centred on PDE-FIND's estimates, which are biased, and ABC can accept only what the
# prior offers. Exercise 1 changes nothing but the prior, and that mends it.
#
# ## Swap a part
#
# A better library is therefore no cure by itself. Here is one that holds the derived equation. [The
# manual](../book/paper_method.md) lists the other parts that can be swapped: δ, the distance, the
# learner that makes the prior, and the solver. For example, `forward=bpf.py_pde_forward(data.dx)`
# has py-pde make every solve, as in [Section 4.4](posteriors.py).

# %%
library = list(dict.fromkeys(["1", "u", "u^2", "u_x", "u_xx", *derived]))
swapped = bpf.fit(data, method="paper", library=library, **settings)
swapped

# %% [markdown]
# ## The default method
#
# Without `method="paper"`, `fit` [compares solutions with the data](how_fit_works.py) from the
# start, and takes its posterior's width from the noise. We add any derived terms
# that its usual library lacks.

# %%
default = bpf.fit(data, library=list(dict.fromkeys([*FLUX_LIBRARY, *derived])), **settings)
default

# %% tags=["hide-input"]
results = {"Paper's library": paper, "Library swapped": swapped, "Default method": default}
rows = []
for term in dict.fromkeys([*derived, *paper.best, *swapped.best, *default.best]):
    row = {"Term": math(term), "Derived": f"{derived.get(term, 0):.3g}"}
    for name, result in results.items():
        if term in result.terms:
            found = result.table().loc[term]
            estimate = "–" if np.isnan(found["mean"]) else f"{found['mean']:.3g}"
            row[name] = f"{estimate} ({found['inclusion']:.0%})"
        else:
            row[name] = "not offered"
    rows.append(row)
warned = {name: "yes" if misfits(result) else "no" for name, result in results.items()}
rows.append({"Term": "Warns of a misfit", "Derived": "", **warned})
show_table(
    pd.DataFrame(rows),
    caption="""What each found: a coefficient's mean if it is present, and in brackets the
    probability that it is. There is a row for each derived term, and for any other term of a
    most probable equation.""",
)
expect(misfits(swapped), "a better library does not mend the book's example")
expect(set(default.best) == set(derived), "the default method finds the derived terms")

# %% [markdown]
# For the book's example, Algorithm 2 misfits with either library. The default method's most
# probable equation has the derived terms, and no other. Its values need not equal the derived ones
# exactly, since those rest on an approximation.
#
# ## Recap
#
# - Any model that gives an array (replicate, time, position) can go into an `Ensemble`, and
#   `fit(method="paper")` runs Algorithm 2 on it.
# - The result keeps its screen and its prior, and can leave pyabc's database.
# - ABC always returns a posterior, even if no equation fits. Read the warnings, and look at the
#   residuals.
#
# ## Exercises
#
# **Exercise 1.** The paper takes its prior from PDE-FIND. Give Algorithm 2 the derivation's
# knowledge instead: the derived terms, each somewhere between zero and twice its derived value.
# Does it fit now?

# %% tags=["hide-cell"]
bounds = {term: sorted([0, 2 * value]) for term, value in derived.items() if value}
informed = bpf.fit(data, method="paper", terms=list(bounds), priors=bounds, **settings)
expect(not misfits(informed), "the derivation's prior fits")
informed

# %% [markdown]
# <details><summary>Show the explanation</summary>
#
# It does, and there is no warning of a misfit. The data, the distance and the sampler are the same
# as before, and the library held these terms already. Only the prior has changed.
#
# </details>

# %% [markdown]
# **Exercise 2.** Swap the learner. Write one that keeps all the terms, by plain least squares, and
# screen the derived terms with it. Is PDE-FIND's bias due to its thresholding?

# %% tags=["hide-cell"]
plain = bpf.screen(
    data,
    method="paper",
    library=list(derived),
    learner=lambda theta, u_t: np.linalg.lstsq(theta, u_t)[0],
    jobs=1,
)
compared = pd.DataFrame({"Derived": derived.values(), "Estimated": plain.estimates.mean()})
show_table(compared.rename(math).reset_index(names="Term"), caption="The mean of the estimates.")
expect(not np.allclose(compared.Estimated, compared.Derived, 0.25, 0), "the bias remains")

# %% [markdown]
# <details><summary>Show the explanation</summary>
#
# It is not. With the right terms and no thresholding, the estimates are still far from the derived
# values. [Section 2.2's exercises](pde_find.py) show how noise and smoothing bias them.
#
# </details>

# %% [markdown]
# ## Further reading
#
# - {cite:t}`anguige2009` derive this model, and study the clumps that form when $\alpha > 3/4$.
# - {cite:t}`johnston2012` improve on its PDE, by following the correlations between neighbours.
# - {cite:t}`nardini2021` review how to learn PDEs from agent-based models.
