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
# will see why PDE-FIND accepted them: most of them follow the noisy $u_t$ about as well as the true
# equation does.
#
# > **To run this notebook** takes under a minute.

# %%
from types import SimpleNamespace

import numpy as np
import pandas as pd

from bayes_pde_find import plots
from bayes_pde_find.companion import check
from bayes_pde_find.companion.findings import expect
from bayes_pde_find.companion.page import show_figure, show_table
from bayes_pde_find.paper import figures, published
from bayes_pde_find.paper.datasets import at, cases, per_case
from bayes_pde_find.paper.diagnostics import observed_rate, predicted_rate
from bayes_pde_find.paper.estimates import Experiment
from bayes_pde_find.paper.landscapes import describe, landscapes
from bayes_pde_find.paper.settings import scaled
from bayes_pde_find.solve.reference import solve_with_py_pde
from bayes_pde_find.terms import equation

# %% tags=["parameters"]
motility = 1.0
bias = 0.075  # in Case II
proliferation = 0.001  # in Case III
equations = published.MISSPECIFIED  # two for each case, such as {"u_xx": 0.12}
sample = 0  # which of the random samples to compare them with
times = (20, 250)  # an early and a late one
runs = 1000  # averaged for the top row of Figure S14
replicates = scaled(1000, 60)  # PDE-FIND estimates to draw there
ridge = 0.01  # λ
tolerance = 0.001  # d_tol

check.no_stray_commas(globals())
check.count(sample=sample, least=0)
check.that(np.shape(times) == (2,) and times[0] < times[1], "times must be an earlier and a later")

# %% [markdown]
# These are the paper's values. The text below describes the results with these settings. If you
# change them, a line will tell you of any finding that no longer holds.
#
# ## Matching the derivative
#
# `observed_rate` estimates $u_t$ from a sample with PDE-FIND's quartics. `predicted_rate` evaluates
# an equation's right-hand side on the same sample. How well do the two correlate?

# %%
datasets, matches = cases(motility, bias, proliferation), []
for case, dataset in datasets.items():
    u = dataset.sample(sample)
    observed = observed_rate(u)
    for candidate in (dataset.truth, *per_case(equations)[case]):
        predicted = predicted_rate(u, candidate)
        match = {f"t = {t}": np.corrcoef(at(observed, t), at(predicted, t))[0, 1] for t in times}
        matches.append({"case": case, "equation": f"${equation(candidate, latex=True)}$", **match})
# The figures describe this record, so they stay true if you change a setting meanwhile.
compared = SimpleNamespace(equations=per_case(equations), sample=sample, times=times)

# %% tags=["hide-input"]
show_table(
    pd.DataFrame(matches).round(2),
    caption="""The correlation, across the columns, of each right-hand side with the observed $u_t$.
    The first equation of each case is the true one.""",
)

# %% [markdown]
# ## The three cases
#
# PDE-FIND drops the frames before $t = 100$, so for an earlier time we extend the nearest quartic.
# The solutions are py-pde's.


# %% tags=["hide-input"]
def compare(case, left, right):
    dataset, late = datasets[case], compared.times[-1]
    u, x = dataset.sample(compared.sample), dataset.model.x

    def solution(coefficients):
        return solve_with_py_pde(coefficients, dataset.model.initial, [0, late])[-1]

    true_solution = solution(dataset.model.mean_field())
    figure, axes = plots.grid(3, 2, height=2.1, sharex=True, sharey="row")
    for column, learned in zip(axes.T, (left, right), strict=True):
        rates = (observed_rate(u), predicted_rate(u, dataset.truth), predicted_rate(u, learned))
        panels = {f"$u_t$ at t = {t}": [at(rate, t) for rate in rates] for t in compared.times}
        panels[f"$u$ at t = {late}"] = [at(u, late), true_solution, solution(learned)]
        for ax, (label, (data, true, wrong)) in zip(column, panels.items(), strict=True):
            ax.plot(x, data, color=plots.GREY, linewidth=1, label="data")
            ax.plot(x, true, color=plots.RED, label="true equation")
            ax.plot(x, wrong, "--", color=plots.BLUE, label="misspecified equation")
            ax.set(xlabel="position $x$", ylabel=label, xlim=(55, 150))
            ax.label_outer()
        column[0].set_title(f"${equation(learned, latex=True)}$")
    plots.legend(figure)
    return figure


layout = "Each column is one equation. A to D compare time derivatives, and E and F solutions."
show_figure(
    compare("I", *compared.equations["I"]),
    "S11",
    caption=f"Two misspecified equations for Case I. {layout}",
    alt="Both wrong equations follow the noisy derivative; only the left one's solution spreads.",
)
show_figure(
    compare("II", *compared.equations["II"]),
    "S12",
    caption=f"Two misspecified equations for Case II. {layout}",
    alt="The equation with drift has a good solution; the one without it stays "
    "narrow and in place.",
)
show_figure(
    compare("III", *reversed(compared.equations["III"])),
    "S13",
    caption=f"Two misspecified equations for Case III. {layout}",
    alt="Growth alone misses the early derivative and gives a tall block; diffusion alone gives a "
    "bump like the data.",
)

# %% tags=["remove-input"]
early, late = pd.DataFrame(matches).iloc[:, 2:].to_numpy().T  # the last row is growth alone
expect(
    early[:-1].min() > 0.5 and early[-1] < 0, "early on, only growth alone misses the derivative"
)
expect(late.max() < 0.8, "later, no equation follows it closely")

# %% [markdown]
# Early on, every equation with a diffusion term has the rough shape of the observed derivative, and
# correlates with it about as well as the true equation does. Growth alone is the exception (Figure
# S13A): it has the wrong sign in the middle of the band. But PDE-FIND drops the frames before
# $t = 100$, and never sees that.
#
# By $t = 250$, even the true equation follows the observed derivative only loosely. The solutions
# in the bottom rows leave no such doubt.
#
# ## Loss landscapes for one sample

# %%
losses = landscapes(datasets["I"], runs, sample)
references = {"all": f"mean of {runs:,} runs", "single": "one run"}
screen = Experiment(datasets["I"], tolerance, ridge, replicates=replicates)  # for the dots

# %% tags=["hide-input"]
figure, axes = plots.grid(2, 2, height=3.3, sharex=True, sharey=True)
for row, (name, label) in zip(axes, references.items(), strict=True):
    for ax, loss, kind in zip(row, losses[name], ("Derivative", "Profile"), strict=True):
        figures.landscape(ax, loss, f"{kind}, {label}", screen)
        ax.label_outer()
figures.loss_scale(figure)
plots.legend(figure)
show_figure(
    figure,
    "S14",
    caption="""The two losses against many runs and against one. A and B repeat Figure 8. C and D
    use a single run as the data. A ring marks where each loss is lowest.""",
    alt="Four contour maps. Against one run, the derivative's is flat, with its lowest point far "
    "from the truth; the profile's keeps a wide basin.",
)
derivative, profile = losses["single"]
single = describe({"Derivative": derivative, "Profile": profile}, screen.dataset.truth)
show_table(
    single.reset_index(),
    caption="""The losses against one run (C and D). *Offset* is the distance from the lowest point
    to the truth. *Contrast* is the median loss, as a multiple of the lowest.""",
)
expect(single.Contrast["Derivative"] < 1.05, "the derivative's loss is flat against one run")
expect(single.Offset["Profile"] < 0.1, "one run's profile points to the truth")

# %% [markdown]
# Panel C is blank because it is flat. Against one run, the derivative cannot tell any two of these
# equations apart. The same run's profile still points to the truth.
