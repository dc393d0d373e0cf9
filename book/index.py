# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Equations, with their uncertainty
#
# This book is a companion to *Bayesian uncertainty quantification for data-driven equation
# learning* by Simon Martina-Perez, Matthew Simpson and Ruth Baker
# ([arXiv:2102.11629](https://arxiv.org/abs/2102.11629)). It rebuilds every figure and table, gives
# a verdict on each published number, and then takes the method further. It is independent of the
# authors. This page stands for the paper's Section 1.
#
# ## The idea
#
# Cells spread across a dish, and you would like a partial differential equation (PDE) for their
# density $u(x, t)$. **PDE-FIND** offers one: estimate $u_t$, regress it on a library of candidate
# terms, and keep the few that matter. It is fast. But on noisy data it returns a different equation
# for each replicate, and no hint of which to trust.
#
# **Approximate Bayesian computation (ABC)** has the opposite character. It solves candidate
# equations and keeps those that resemble the data, which gives a posterior distribution. But
# searching a whole library that way is far too slow.
#
# The paper joins the two. PDE-FIND's scattered answers become a prior, and ABC sharpens that prior
# into a posterior.

# %% tags=["hide-input"]
import numpy as np

from bayes_pde_find import plots
from bayes_pde_find.companion.comparison import comparison
from bayes_pde_find.companion.page import say, show_figure
from bayes_pde_find.paper import posteriors
from bayes_pde_find.paper.datasets import Dataset, at
from bayes_pde_find.paper.scorecard import scorecard

dataset, prior, rng = Dataset("I"), posteriors.prior("I", "screened"), np.random.default_rng(0)
figure, axes = plots.grid(2, 2, height=2.3)
data, *steps = axes.ravel()
for k in range(3):
    data.plot(dataset.model.x, at(dataset.sample(k), 250), linewidth=1, label=f"replicate {k + 1}")
data.set(title="Noisy replicates  →", xlabel="position $x$", ylabel="density $u$", xlim=(50, 170))
data.legend()
found = posteriors.posterior("I")
stages = {
    "PDE-FIND on each  →": (posteriors.exploration("I")["u_xx"], None),
    "A spike-and-slab prior  →": ([prior.draw(rng)[0] for _ in range(5000)], None),
    "ABC gives a posterior": (found.coefficients[:, 0], found.weights),
}
for ax, (title, (values, weights)) in zip(steps, stages.items(), strict=True):
    ax.hist(values, np.linspace(-0.105, 0.405, 52), weights=weights, density=True)
    ax.axvline(dataset.model.mean_field()["u_xx"], color="black", linestyle="--", label="truth")
    ax.set(title=title, xlabel="diffusivity " + plots.symbol("u_xx"), ylabel="probability density")
steps[0].legend()
show_figure(
    figure,
    "1",
    caption="""The framework, run on randomly moving cells. Replicates (A) give estimates that are
    scattered, biased and sometimes zero (B). These set a wider prior (C). Comparing solutions with
    the data leaves a narrow posterior (D).""",
    alt="Noisy density profiles, then three histograms of the diffusivity that close on the truth.",
)

# %% [markdown]
# ## What we found

# %% tags=["remove-input"]
card = scorecard()
tally = card.verdict.value_counts().reindex(
    ["reproduced", "partly", "not reproduced"], fill_value=0
)
main_rows = (card.verdict[card.source == "Table 4"][:6] == "reproduced").sum()
exact = comparison().query("replicates == 10").groupby("method").exact.agg(["sum", "size"])
rival = exact["sum"].drop("weak screen").max()
say(f"""
    - **Of {len(card)} rows in the scorecard, {tally["reproduced"]} reproduce**, {tally["partly"]}
      do in part, and {tally["not reproduced"]} do not. {main_rows} of the 6 main rows of Table 4
      are among those that do. Most misses are acceptance rates of Table 5, or denoised data. [See
      each row](scorecard.py).
    - **The numbers follow the authors' code, which differs from the text** in several places. [One
      chapter](../notebooks/text_and_code.py) measures each difference.
    - **A weak-form method needs far less data.** From 10 replicates it found exactly the right
      terms in {exact["sum"]["weak screen"]:.0f} of {exact["size"]["weak screen"]} data sets. The
      best of [three other methods](../notebooks/comparison.py), tuned with hindsight, found them in
      {rival:.0f}.
""")

# %% [markdown]
# ## How to read this book
#
# | You want to | Start at |
# |---|---|
# | Learn the method step by step | [The lattice model](../notebooks/lattice_model.py) |
# | Find one figure or table | [The index of results](results.md) |
# | Fit your own replicates | [Your own data](../notebooks/your_own_data.py) |
# | Run the notebooks | [Install and build](install.md) |
#
# Each chapter is a notebook, and the download button at the top of its page gives an `.ipynb` file.
