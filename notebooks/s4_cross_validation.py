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
# In this notebook you will choose the ridge penalty by cross-validation, as the paper does, and see
# how firmly ten samples decide it.

# %%
import numpy as np

from bayes_pde_find import plots
from bayes_pde_find.companion.page import say, show_figure, show_table
from bayes_pde_find.paper import published
from bayes_pde_find.paper.cross_validation import RIDGES, cross_validation
from bayes_pde_find.paper.datasets import Dataset, at
from bayes_pde_find.paper.estimates import ratios
from bayes_pde_find.paper.scorecard import ratio_table
from bayes_pde_find.screening.derivatives import library_matrix
from bayes_pde_find.screening.stridge import Regression, search
from bayes_pde_find.solve import Solver
from bayes_pde_find.terms import PAPER_LIBRARY

# %% [markdown]
# ## One fold
#
# Take ten samples. Learn an equation from one, solve it to $t = 250$, and measure its mean distance
# from the other nine.

# %%
dataset = Dataset("I")
own, *others = (dataset.sample(k) for k in range(10))
problem = Regression.of(*library_matrix(own, dt=2, dx=1))
solver = Solver(PAPER_LIBRARY, dataset.model.initial, [0, 250])

for ridge in (0, 0.05, 0.5, 2.5):
    u = solver(search(problem, ridge, tolerance=0.01))
    loss = np.inf if u is None else np.mean([np.linalg.norm(at(o, 250) - u[-1]) for o in others])
    print(f"λ = {ridge:<5} loss {loss:.3f}")

# %% [markdown]
# ## All folds
#
# The helper lets each of the ten take its turn, for $\lambda$ from 0 to 2.5. The paper does this
# once. We repeat it with fresh groups of ten, to see how much the answer moves.

# %%
result = cross_validation(dataset)
result["best"].round(2).tolist()

# %% tags=["hide-input"]
figure, ax = plots.grid(height=3.2)
for k, loss in enumerate(result["loss"]):
    (line,) = ax.plot(RIDGES, loss, linewidth=1, label=f"group {k + 1}")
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

# %% tags=["remove-input"]
at_paper = result["loss"][:, np.argmin(np.abs(RIDGES - published.OPTIMAL_RIDGE))]
say(f"""The best $\\lambda$ ranges from {result["best"].min():.2f} to {result["best"].max():.2f}.
    The loss moves in steps, since $\\lambda$ matters only when it changes a sample's set of terms,
    and its floor is wide. The paper's choice is at most
    {np.max(at_paper / result["loss"].min(axis=1) - 1):.1%} worse than a group's best. So it is a
    good value, but ten samples do not single it out.""")

# %%
table, shown = ratio_table({row: ratios(row) for row in published.TABLE_ROWS["S2"]})
show_table(
    table,
    "S2",
    shown=shown,
    caption="Case I's ratios as λ grows, with the paper's in brackets. The first row has λ = 0.01.",
)
