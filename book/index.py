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
# learning* {cite:p}`martinaperez2021`. It teaches the method, rebuilds every figure and table,
# gives a verdict on each published result, and then takes the method further. You need not have
# read the paper. The book is independent of its authors, who have not reviewed it.
#
# ## The idea
#
# Cells spread across a dish, and you would like a partial differential equation (PDE) for their
# density $u(x, t)$. **PDE-FIND** offers one: estimate $u_t$, regress it on a library of candidate
# terms, and keep the few that matter. It is fast. But on noisy data it returns a different equation
# for each repeat of the experiment, and no hint of which to trust.
#
# **Approximate Bayesian computation (ABC)** has the opposite character. It solves candidate
# equations and keeps those that resemble the data, so that each gets a probability. But searching a
# whole library that way is far too slow.
#
# The paper joins the two. PDE-FIND's scattered answers tell ABC where to look (the *prior*), and
# ABC keeps the equations that fit (the *posterior*).

# %% tags=["hide-input"]
import numpy as np

from bayes_pde_find import plots
from bayes_pde_find.companion.page import say, show_figure
from bayes_pde_find.companion.scorecard import headline
from bayes_pde_find.paper import posteriors
from bayes_pde_find.paper.datasets import at
from bayes_pde_find.paper.posterior_figures import prior_draws, spike_and_slab, true_line
from bayes_pde_find.paper.scorecard import scorecard

study = posteriors.studies()["I"]
dataset, result = study.dataset, posteriors.run(study)
figure, axes = plots.grid(2, 2, height=2.3)
data, *steps = axes.ravel()
for k, colour in enumerate((plots.RED, plots.GREEN, plots.PURPLE)):
    data.plot(dataset.model.x, at(dataset.sample(k), 250), color=colour, linewidth=1)
data.set(title="Repeats of a noisy experiment", xlabel="position $x$", ylabel="density $u$")
data.set(xlim=(50, 150))

stages = {
    "PDE-FIND on each repeat": (posteriors.exploration(study)["u_xx"].to_numpy(), plots.ORANGE),
    "Its answers set a prior": (prior_draws(result.prior, ["u_xx"], 20_000)[:, 0], plots.GREY),
    "ABC gives a posterior": (posteriors.draws(result.posterior, "u_xx"), plots.BLUE),
}
for ax, (title, (values, colour)) in zip(steps, stages.items(), strict=True):
    spike_and_slab(ax, values, None, np.linspace(-0.1, 0.44, 28), "", colour)
    true_line(ax, "u_xx", dataset.truth["u_xx"])
    ax.set(title=title, xlabel="diffusivity", xlim=(-0.08, 0.44))
for ax in steps[1:]:
    ax.sharey(steps[0])
steps[0].set(ylim=(0, 1.05 * max(ax.dataLim.y1 for ax in steps)))
for ax in steps[:2]:
    ax.annotate("term\nabsent", (0, ax.lines[0].get_ydata()[1] + 0.02), ha="center", fontsize=8.5)
steps[0].legend()
show_figure(
    figure,
    "1",
    caption="""The whole method, from noisy repeats to a posterior. The cells here move at random.
    Repeats (A) give estimates of their diffusivity that are scattered, too low, and sometimes zero
    (B). These set a wider prior (C). The draws from it whose solutions fit the data form the
    posterior (D), which holds the true value. B to D share their axes and bins. (The paper's
    Figure 1 is a schematic of these steps. This figure replaces it with computed results.)""",
    alt="Noisy density profiles, then three histograms of the diffusivity that close on the truth.",
)

# %% [markdown]
# ## What we found

# %% tags=["remove-input"]
say(headline(scorecard()))

# %% [markdown]
# [The scorecard](scorecard.py) gives each result, and what we know of each miss.
#
# - **The numbers follow the authors' code, which differs from the text** in several places. [One
#   chapter](../notebooks/text_and_code.py) measures each difference.
# - **A posterior is only as good as its prior.** If PDE-FIND never offers a true term, ABC cannot
#   restore it, and [the truth can lie outside the posterior](../notebooks/posteriors.py).
# - **With a model of the noise, far fewer repeats are enough.** Integrating the data, in place of
#   differentiating them, does not achieve that alone. We build [a method that does
#   both](../notebooks/weak_form.py), and [weigh each ingredient](../notebooks/comparison.py).
#
# ## How to read this book
#
# | You want to | Start at |
# |---|---|
# | Learn the method step by step | [Section 1](../notebooks/introduction.py) |
# | Find one figure or table | [The index of results](results.md) |
# | Try the paper's method on your own model | [Your own model](../notebooks/own_model.py) |
# | Run the notebooks | [Install and build](install.md) |
#
# The book ends with its manual. The two parts after that describe an addition: **a tool for
# laboratory assays**, with a method of our own. You need none of it to follow the paper. To fit a
# scratch assay, start at [Your own data](../notebooks/your_own_data.py).
#
# Each chapter is a notebook, and the download button at the top of its page gives an `.ipynb` file.
# Its settings stand in one cell: change them, and its figures and numbers follow. Click or tap any
# figure to enlarge it.
