# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # S4 Choosing λ
#
# In this notebook you will choose the ridge penalty by cross-validation, as the paper does after
# {cite:t}`nardini2021`, and see how firmly ten samples decide it.
#
# > **To run this notebook** takes under a minute.

# %%
from dataclasses import replace

import numpy as np

from bayes_pde_find import plots
from bayes_pde_find.companion import check
from bayes_pde_find.companion.findings import expect
from bayes_pde_find.companion.page import show_figure, show_table, show_values
from bayes_pde_find.paper import published
from bayes_pde_find.paper.claims import false_terms
from bayes_pde_find.paper.cross_validation import cross_validation
from bayes_pde_find.paper.datasets import at, cases
from bayes_pde_find.paper.estimates import experiments, ratios
from bayes_pde_find.paper.scorecard import ratio_table
from bayes_pde_find.paper.settings import scaled
from bayes_pde_find.screening.derivatives import library_matrix
from bayes_pde_find.screening.stridge import Regression, search
from bayes_pde_find.solve import Solver
from bayes_pde_find.terms import PAPER_LIBRARY

# %% tags=["parameters"]
motility = 1.0
ridges = 0.05 * np.arange(51)  # the values of λ to try
tolerance = 0.01  # d_tol
groups = 5  # of ten samples
replicates = scaled(1000, 60)  # N_s, for Table S2

check.no_stray_commas(globals())
check.between(0, ridges=ridges, tolerance=tolerance)

# %% [markdown]
# These settings give the paper's results. (We [fitted the tolerance](text_and_code.py) to its Table
# S2.) The text below describes the results with these settings. If you change them, a line will
# tell you of any finding that no longer holds.
#
# ## One fold
#
# Take ten samples. Learn an equation from one, solve it to $t = 250$, and measure its mean distance
# from the other nine.

# %%
datasets = cases(motility)
own, *others = (datasets["I"].sample(k) for k in range(10))
problem = Regression.of(*library_matrix(own, dt=2, dx=1))
solver = Solver(PAPER_LIBRARY, datasets["I"].model.initial, [0, 250])

for ridge in (0, 0.05, 0.5, 2.5):
    u = solver(search(problem, ridge, tolerance))  # None if the solution blows up
    loss = np.inf if u is None else np.mean([np.linalg.norm(at(o, 250) - u[-1]) for o in others])
    print(f"λ = {ridge:<5} loss {loss:.3f}")

# %% [markdown]
# ## All folds
#
# The helper lets each of the ten take its turn, at every $\lambda$. The paper does this once. We
# repeat it with fresh groups of ten, to see how much the answer moves.

# %%
result = {"ridges": np.array(ridges), **cross_validation(datasets["I"], ridges, tolerance, groups)}
print("The best λ of each group:", *result["best"].round(2))

# %% tags=["hide-input"]
figure, ax = plots.grid(height=3.2)
for k, loss in enumerate(result["loss"]):
    (line,) = ax.plot(result["ridges"], loss, linewidth=1, label=f"group {k + 1}")
    ax.plot(result["best"][k], loss.min(), "o", color=line.get_color())
ax.axvline(published.OPTIMAL_RIDGE, color="black", linestyle="--", label="the paper's choice")
ax.set(xlabel="ridge penalty λ", ylabel="mean distance at t = 250")
plots.legend(figure, columns=3)
show_figure(
    figure,
    None,
    caption="The cross-validation loss. A dot marks each group's first minimum.",
    alt="Loss curves that fall quickly at small penalties and then stay nearly flat.",
)
expect(
    result["best"].min() < published.OPTIMAL_RIDGE < result["best"].max(),
    "the paper's λ lies among those of several groups",
)

# %% [markdown]
# The loss moves in steps, since $\lambda$ [matters only when it changes a sample's set of
# terms](regularisation.py). The groups disagree on the best value, and the paper's lies among
# theirs. So it is a reasonable one, but ten samples do not single it out.
#
# ## False terms
#
# Does the chosen $\lambda$ make PDE-FIND pick fewer false terms?

# %%
rows = experiments(datasets, replicates)
first, *larger = published.TABLE_ROWS["S2"]
found = {first: ratios(rows[first])}
found |= {row: ratios(replace(rows[row], tolerance=tolerance)) for row in larger}

# %% tags=["hide-input"]
table, shown = ratio_table(found)
show_table(
    table,
    "S2",
    shown=shown,
    caption="""Case I's identification ratios as λ grows. The paper's are in brackets. The first row
    is Table 4's, with λ = 0.01 and its own tolerance.""",
)

# %% [markdown]
# The first row differs from the others in its tolerance as well. To see what $\lambda$ does alone,
# keep the first row's tolerance, and count the false terms in a sample.

# %%
untuned = replace(rows[first], replicates=min(replicates, 200))
tuned = replace(untuned, ridge=published.OPTIMAL_RIDGE)

# %% tags=["hide-input"]
before, after = (false_terms(experiment).mean() for experiment in (untuned, tuned))
show_values(
    {f"λ = {untuned.ridge:g}": before, f"λ = {tuned.ridge:g}": after},
    caption=f"The mean number of false terms, over {tuned.replicates} samples.",
)
expect(after < before / 2, "the tuned penalty cuts the false terms")

# %% [markdown]
# The tuned penalty cuts them sharply, as the paper says.
