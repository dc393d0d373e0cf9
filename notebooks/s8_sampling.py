# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # S8–S10 Importance sampling
#
# In Case II, every good equation needs $u_{xx}$, and the prior almost never offers it. In this
# notebook you will use the supplement's importance sampling to get the same posterior cheaply, and
# then look at Case III's posterior in full.

# %%
import numpy as np

from bayes_pde_find import plots
from bayes_pde_find.companion.page import say, show_figure
from bayes_pde_find.paper import figures, posteriors, published

# %% [markdown]
# ## Propose more often, and weight back
#
# Draw from any proposal $q$ that covers the prior $\pi$, and give each draw the weight
#
# $$
# w = \frac{\pi(\xi)}{q(\xi)}\; \mathbb{I}\left[d < \varepsilon\right].
# $$
#
# The weighted draws follow the same ABC posterior. With $q = \pi$ this is plain rejection. Our $q$
# is the prior with each term offered at least half the time.

# %%
prior = posteriors.prior("II", "screened")
proposal, distance = prior.boosted(0.5), posteriors.distance("II", prior.terms)
rng = np.random.default_rng(0)

for name, source in (("prior", prior), ("proposal", proposal)):
    draws = [source.draw(rng) for _ in range(2000)]
    kept = [xi for xi in draws if distance(xi) < published.EPSILON["II"]]
    weight = sum(prior.density(xi) / source.density(xi) for xi in kept)
    print(f"From the {name}: {len(kept)} accepted, with a total weight of {weight:.2f}")

# %% tags=["remove-input"]
run = posteriors.abc("II", "screened", posteriors.FIGURE_BUDGET, boosted=True)
say(f"""Both totals estimate the same small number, but the first rests on a handful of draws at
    most. Run through pyabc, importance sampling gave the {run["weights"].size} draws of [Figure
    10](posteriors.py) from {run["distances"].size:,} solves.""")

# %% [markdown]
# The supplement's Section S9 lists the priors' settings. They are in `published.SLABS` and
# `published.SPARSE_UNIFORM`.
#
# ## Case III's posterior

# %% tags=["hide-input"]
terms = ("u", "u^2", "u_xx")
figure, axes = plots.grid(3, 3, height=2.6)
for (row, column), ax in np.ndenumerate(axes):
    if row == column:
        figures.marginals(ax, "III", terms[row])
    else:
        for kind in reversed(figures.PRIORS):
            figures.joint(ax, "III", (terms[column], terms[row]), kind)
plots.legend(figure)
show_figure(
    figure,
    "S15",
    caption="Case III's posterior under each prior. Dots are drawn without their weights.",
    alt="A three by three matrix of plots, in which the two growth coefficients trade off.",
)

# %% [markdown]
# Under the uniform prior, the coefficients of $u$ and $u^2$ fill a falling band (D): more growth is
# balanced by more crowding. The spike-and-slab posterior breaks into clusters, one for each set of
# terms. The diffusivity hardly depends on either.
