# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 4.1–4.3 From estimates to a posterior
#
# In this notebook you will run Bayes-PDE-FIND, the paper's Algorithm 2, by hand on Case I. You will
# turn PDE-FIND's estimates into a prior, and give that prior to pyabc.

# %%
import logging

import numpy as np
import pandas as pd
import pyabc

from bayes_pde_find import plots
from bayes_pde_find.companion.page import say, show_figure
from bayes_pde_find.infer.priors import SpikeAndSlab
from bayes_pde_find.paper import published
from bayes_pde_find.paper.datasets import SAMPLES, Dataset, at, mean_profiles
from bayes_pde_find.paper.estimates import estimates
from bayes_pde_find.solve import Solver
from bayes_pde_find.terms import PAPER_LIBRARY

logging.getLogger("ABC").setLevel(logging.ERROR)

# %% [markdown]
# ## Approximate Bayesian computation
#
# Bayes' rule needs the likelihood of the data, and the lattice model has [no simple
# one](s7_likelihood.py). ABC replaces it with a test. Draw coefficients $\xi$ from the prior $\pi$,
# solve the equation, and keep the draw if the solution lies within $\varepsilon$ of the data. The
# draws that are kept follow
#
# $$
# P_\text{ABC}(\xi \mid \text{data}) \propto \pi(\xi)\; \mathbb{I}\left[d(\text{data}, u_\xi) <
# \varepsilon\right]. \tag{5}
# $$
#
# With nine free coefficients, hardly any draw passes. The prior must point to the right region.
#
# ## Split the samples
#
# Data that built the prior must not be used again to update it. The samples are independent, so the
# first half serves for *exploration* and the second for *inference*.

# %%
exploration = estimates("I, K=1")[: SAMPLES // 2]
observed = mean_profiles(Dataset("I"))["inference"]

# %% [markdown]
# ## A spike-and-slab prior
#
# Terms whose identification ratio $a_i$ is below a threshold $\delta$ are left out. Each of the
# others is exactly zero (the *spike*) or is drawn from a wide *slab*:
#
# $$
# \xi_i \sim (1 - a_i)\,\delta_0 + a_i\,\mathcal{N}(\mu_i, \sigma_i^2), \qquad 1/\sigma_i^2 \sim
# \text{Gamma}(\alpha_i, \text{scale}=\beta_i). \tag{6}
# $$
#
# Here $\mu_i$ is the mean of the non-zero estimates, and $\mathbb{E}[\sigma_i^2] =
# 1/(\beta_i(\alpha_i - 1))$. The random variance gives the slab heavy tails, so that it can reach
# values that PDE-FIND never returned.

# %%
prior = SpikeAndSlab.from_estimates(exploration.to_numpy(), PAPER_LIBRARY, delta=0.1)
pd.DataFrame(vars(prior)).set_index("terms").round(3)

# %% [markdown]
# pyabc takes any prior that can be drawn from and evaluated.

# %%
rng = np.random.default_rng(0)


class Prior(pyabc.DistributionBase):
    def rvs(self):
        return pyabc.Parameter(dict(zip(prior.terms, prior.draw(rng), strict=True)))

    def pdf(self, x):
        return prior.density(np.array([x[term] for term in prior.terms]))


# %% [markdown]
# ## A model and a distance
#
# The model solves the equation, and the distance is [equation (4)](predictions.py) on the profiles.
# The slab reaches negative diffusivities, whose solutions blow up. Such a draw gets an infinite
# distance.

# %%
times = published.DISTANCE_TIMES
solver = Solver(prior.terms, observed[0], [0, *times])


def model(parameter):
    u = solver([parameter[term] for term in prior.terms])
    return {"u": np.inf if u is None else u[1:]}


def distance(simulated, data):
    return np.linalg.norm(simulated["u"] - data["u"], axis=1).sum()


# %% [markdown]
# ## Run it
#
# One generation of `ABCSMC` with a constant tolerance is rejection ABC.

# %%
abc = pyabc.ABCSMC(
    model,
    Prior(),
    distance,
    population_size=100,
    eps=pyabc.ConstantEpsilon(published.EPSILON["I"]),
    sampler=pyabc.SingleCoreSampler(check_max_eval=True),
)
abc.new("sqlite://", {"u": at(observed, times)})
history = abc.run(max_nr_populations=1, min_acceptance_rate=0.001)
accepted, weights = history.get_distribution()

# %% tags=["hide-input"]
draws = np.array([prior.draw(rng)[prior.terms.index("u_xx")] for _ in range(3000)])
series = [
    ("prior", plots.GREY, draws.clip(-0.2, 0.5), None),
    ("posterior", plots.BLUE, accepted["u_xx"], weights),
]
figure, ax = plots.grid()
plots.histograms(ax, "u_xx", series, truth=0.25, bins=50)
ax.legend()
show_figure(
    figure,
    None,
    caption="The diffusivity before and after ABC.",
    alt="A wide prior histogram with a spike at zero, and a narrow posterior "
    "beside the true value.",
)
say(f"""ABC kept {len(accepted)} of {history.total_nr_simulations:,} draws. The diffusivity moved
    from the prior's {draws[draws != 0].mean():.3f} to {accepted["u_xx"].mean():.3f}, and the spike
    at zero is gone.""")

# %% [markdown]
# The helper `rejection` runs this same analysis with a seed, a budget and several cores. [The next
# notebook](posteriors.py) uses it on all three cases.
#
# ## Exercise
#
# What sets the posterior's width? Solve $u_t = D u_{xx}$ for a range of $D$, and find the values
# that pass at $\varepsilon = 0.3$ and at $\varepsilon = 0.6$.

# %% tags=["hide-cell"] mystnb={"code_prompt_show": "Show a solution"}
values = np.linspace(0.1, 0.5, 201)
distances = np.array(
    [
        distance(model(dict.fromkeys(prior.terms, 0) | {"u_xx": d}), {"u": at(observed, times)})
        for d in values
    ]
)
for epsilon in (0.3, 0.6):
    passed = values[distances < epsilon]
    print(f"ε = {epsilon}: D from {passed.min():.3f} to {passed.max():.3f}")
# The width follows ε, which we chose. It does not follow the amount of data.
