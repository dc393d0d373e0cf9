# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Sequential ABC
#
# The paper's rejection ABC wastes most of its draws, and its discussion suggests sequential Monte
# Carlo (SMC) instead. In this notebook you will write SMC yourself, and run pyabc's on the paper's
# Case I. On the way, you will see what value the tolerance $\varepsilon$ ought to have.
#
# > **To run this notebook** takes under a minute.

# %%
import contextlib
import logging
import tempfile

import numpy as np
import pandas as pd
import pyabc
from scipy import stats

import bayes_pde_find as bpf
from bayes_pde_find import plots
from bayes_pde_find.companion import check
from bayes_pde_find.companion.findings import expect
from bayes_pde_find.companion.page import progress, show_figure, show_table, show_values
from bayes_pde_find.paper.settings import scaled
from bayes_pde_find.solve import Solver

# %% tags=["parameters"]
tolerances = (16, 8, 4, 2, 1)  # of the generations, in units of the noise
particles = 400  # in each generation
epsilon = 0.15  # the paper's tolerance for Case I, at which pyabc stops
population = scaled(200, 60)  # of each of pyabc's generations
seed = 0

check.no_stray_commas(globals())
check.between(0.1, tolerances=tolerances)
check.that(np.ndim(tolerances) == 1 and len(tolerances), "tolerances must list one number or more")
check.positive(epsilon=epsilon)
check.count(particles=particles, population=population, least=20)
check.count(seed=seed, least=0)

# %% [markdown]
# The text describes the results with these settings. If you change them, a line will tell you of
# any finding that no longer holds.
#
# ## A tolerance in units of the noise
#
# Let $r(\xi)$ be the data less the solution, in units of the noise. Suppose that the noise is
# independent from one value to the next. ([The next chapter](weak_form.py) shows how to make it
# so.) ABC's test was a hard cut: accept below $\varepsilon$, and reject above. Soften it, and
# accept a draw with probability $\exp(-\lVert r \rVert^2 / 2\varepsilon^2)$. The draws that pass
# then follow
#
# $$
# \pi_\varepsilon(\xi \mid \text{data}) \propto \pi(\xi)\, \exp\left(-\frac{\lVert r(\xi)
# \rVert^2}{2\varepsilon^2}\right).
# $$ (eq-kernel)
#
# The second factor, the *kernel*, is the likelihood of data with Gaussian noise of size
# $\varepsilon$ {cite:p}`wilkinson2013`. So if the noise is Gaussian, and we know its
# size, then $\varepsilon = 1$ gives the posterior. That is the **noise floor**. A larger
# $\varepsilon$ wastes data, and a smaller one claims more than they know.
#
# ## A problem with an exact answer
#
# Take two coefficients with similar effects, standard normal priors, and residuals that are linear
# in them. The posterior is then a Gaussian that we can write down.

# %%
design = np.array([[40.0, 30.0], [0.0, 15.0]])
target = np.array([40.0, 8.0])


def residuals(xi):
    return design @ xi - target


exact_covariance = np.linalg.inv(np.eye(2) + design.T @ design)
exact_mean = exact_covariance @ design.T @ target

# %% [markdown]
# ## SMC in twenty lines
#
# Few draws from the prior would pass at $\varepsilon = 1$. So SMC {cite:p}`toni2009` gets there in
# *generations*. The first draws from the prior, at a loose tolerance. Each later one picks a draw,
# or *particle*, of the last generation, moves it a little, and tests it at a tighter tolerance.
#
# Such draws come from a *proposal* density $q$, and no longer from the prior. To undo that, each
# gets the weight $\pi(\xi) / q(\xi)$: where we looked too often, each find counts for less.


# %%
def by_hand(tolerances, size, rng):
    prior = stats.multivariate_normal(np.zeros(2))
    centres, weights, step = np.zeros((1, 2)), np.ones(1), np.eye(2)  # at first, q is the prior
    generations = []
    for epsilon in tolerances:
        kept, tries, root = [], 0, np.linalg.cholesky(step)
        while len(kept) < size:
            xi = rng.choice(centres, p=weights) + root @ rng.standard_normal(2)  # pick, and move
            tries += 1
            if rng.random() < np.exp(-np.sum(residuals(xi) ** 2) / (2 * epsilon**2)):
                kept.append(xi)
        kept = np.array(kept)
        q = [stats.multivariate_normal(cov=step).pdf(xi - centres) for xi in kept]
        weights = prior.pdf(kept) / (np.reshape(q, (size, -1)) @ weights)
        weights /= weights.sum()
        centres, step = kept, 2 * np.cov(kept.T, aweights=weights)
        generations.append({"epsilon": epsilon, "xi": kept, "weights": weights, "tries": tries})
    return generations


generations = by_hand(tolerances, particles, np.random.default_rng(seed))

# %% tags=["hide-input"]
angles = np.linspace(0, 2 * np.pi, 100)
circle = np.sqrt(stats.chi2.ppf(0.9, 2)) * np.array([np.cos(angles), np.sin(angles)])
ellipse = exact_mean[:, None] + np.linalg.cholesky(exact_covariance) @ circle
figure, _ = plots.grid(1, len(generations), height=2.7, sharex=True, sharey=True)
for ax, one in zip(figure.axes, generations, strict=True):
    areas = 4 * one["weights"] / one["weights"].mean()
    ax.scatter(*one["xi"].T, areas, linewidths=0, alpha=0.6, label="particles")
    ax.plot(*ellipse, color="black", linewidth=1, label="90 % of the exact posterior")
    title = f"ε = {one['epsilon']:g}\n{one['tries']:,} tries"
    ax.set(title=title, xlabel=r"$\xi_1$", xlim=(-0.6, 1.8), ylim=(-0.7, 1.7), xticks=[0, 1])
figure.axes[0].set(ylabel=r"$\xi_2$")
plots.legend(figure)
last = generations[-1]
white = np.linalg.solve(np.linalg.cholesky(exact_covariance), (last["xi"] - exact_mean).T)
inside = np.sum(white**2, axis=0) < stats.chi2.ppf(0.9, 2)
show_figure(
    figure,
    None,
    caption=f"""The generations of SMC. A particle's area shows its weight. The cloud is tilted
    because more of one coefficient can make up for less of the other. At
    ε = {last["epsilon"]:g}, the ellipse holds {last["weights"] @ inside:.0%} of the weight.""",
    alt="Tilted clouds of points that shrink onto a small ellipse as the tolerance falls.",
)

# %% [markdown]
# ## pyabc's SMC, on the paper's problem
#
# pyabc {cite:p}`schaelte2022` has this loop built in. We give it Case I, with
# [the paper's distance](prior_and_abc.py) and its hard cut, and no help from PDE-FIND: the priors
# are flat and wide.
#
# A Gaussian move never lands on zero, so it cannot switch a term off. SMC therefore treats each set
# of terms as a *model* of its own, and a particle may jump from one model to another. We offer two:
# plain diffusion, and diffusion with the term $u\,u_{xx}$ that PDE-FIND often adds.

# %%
runs = bpf.simulate("I", protocol="released", replicates=500, frames=6, every=50, seed=seed)
profiles = runs.u.mean(axis=0)
solver = Solver(["u_xx", "u u_xx"], profiles[0], runs.t, boundary="periodic")


def model(parameter):
    bar.update()  # the progress bar, which is opened below
    u = solver([parameter["u_xx"], parameter.get("u u_xx", 0.0)])
    return {"u": np.inf if u is None else u[1:]}


def mean_norm(simulated, data):
    return np.linalg.norm(simulated["u"] - data["u"], axis=1).mean()


diffusion = {"u_xx": pyabc.RV("uniform", 0, 2)}  # from 0 to 2
crowding = {"u u_xx": pyabc.RV("uniform", 0, 2)}
priors = [pyabc.Distribution(diffusion), pyabc.Distribution(diffusion | crowding)]

# %% [markdown]
# Each generation's tolerance is the median distance of the one before. The run ends once that has
# passed the paper's $\varepsilon$, or after twelve generations.

# %%
logging.getLogger("ABC").setLevel(logging.ERROR)
np.random.seed(seed)  # pyabc draws from NumPy's global generator
abc = pyabc.ABCSMC(
    [model, model],
    priors,
    mean_norm,
    population_size=population,
    eps=pyabc.MedianEpsilon(),
    sampler=pyabc.SingleCoreSampler(),
)
with contextlib.chdir(tempfile.gettempdir()):  # pyabc runs git here, which can fail
    abc.new("sqlite://", {"u": profiles[1:]})  # a database in memory
with progress("Draws", None) as bar:
    history = abc.run(minimum_epsilon=epsilon, max_nr_populations=12)

# %% tags=["hide-input"]
record = history.get_all_populations().query("t >= 0").set_index("t")
record["plain"] = history.get_model_probabilities().get(0, 0.0)
record = record[["epsilon", "samples", "plain"]]
show_table(
    record.round(2).set_axis(["ε", "Draws", "Probability of plain diffusion"], axis=1),
    caption="pyabc's generations on Case I, from the first to the last.",
)
first_chance, last_chance = record["plain"].iloc[[0, -1]]
expect(last_chance > max(first_chance, 0.5), "SMC comes to prefer plain diffusion")

# %% [markdown]
# As the tolerance falls, plain diffusion gains. The larger model fits as well, but only in a small
# corner of its prior, so fewer of its draws pass. The last tolerance is still our own choice.
#
# ## With a likelihood, no ABC is needed
#
# Look again at equation {eq}`eq-kernel`. At $\varepsilon = 1$ the kernel is a likelihood that we
# can compute. So we need not accept or reject a draw at all. We can keep each, and weight it by
# prior times likelihood, over proposal. That is **importance sampling**, and with a good proposal
# one pass is enough. The hard part is then to find the size of the noise, which is [what `fit`
# does](how_fit_works.py).
#
# ## Recap
#
# - With a Gaussian kernel, the natural tolerance is the size of the noise.
# - SMC reaches it in generations. Each proposes near the last, and weights by prior over proposal.
# - pyabc weighs sets of terms as rival models.
# - Once the noise has a model, the kernel is a likelihood, and importance sampling is enough.
#
# ## Exercises
#
# **Exercise 1.** What do the generations save? Call `by_hand` with only the last tolerance, which
# is rejection ABC, and count the tries for each particle. Ask for 20 particles, or you will wait.

# %% tags=["hide-cell"]
(direct,) = by_hand([generations[-1]["epsilon"]], 20, np.random.default_rng(seed))
costs = {
    "Rejection": direct["tries"] // 20,
    "SMC, all generations": sum(one["tries"] // len(one["xi"]) for one in generations),
}
show_values(costs, caption="The tries for each particle.")
expect(costs["Rejection"] > costs["SMC, all generations"], "SMC needs fewer tries")

# %% [markdown]
# <details><summary>Show the explanation</summary>
#
# SMC needs far fewer. The gap grows with the model: the cost of rejection multiplies with each
# further coefficient that the data pin down.
#
# </details>

# %% [markdown]
# **Exercise 2.** Why stop at 1? Run on to $\varepsilon = 0.5$, and compare each generation's
# standard deviation of $\xi_1$ with the exact one. How often would its 90 % interval hold the
# truth?

# %% tags=["hide-cell"]
rows = []
for one in by_hand((16, 8, 4, 2, 1, 0.5), 400, np.random.default_rng(seed))[-3:]:
    ratio = np.sqrt(np.cov(one["xi"][:, 0], aweights=one["weights"]) / exact_covariance[0, 0])
    coverage = 2 * stats.norm.cdf(stats.norm.ppf(0.95) * ratio) - 1
    rows.append({"ε": one["epsilon"], "Relative width": ratio, "Coverage": coverage})
widths = pd.DataFrame(rows)
show_table(widths, caption="Each generation against the exact posterior.")
expect(np.allclose(widths["Relative width"], widths["ε"], rtol=0.25), "the width goes as ε")

# %% [markdown]
# <details><summary>Show the explanation</summary>
#
# The width goes as $\varepsilon$. Only at the noise floor does a 90 % interval hold the truth nine
# times in ten.
#
# </details>

# %% [markdown]
# ## Further reading
#
# - {cite:t}`toni2009` give ABC-SMC, and use it to choose among models.
# - {cite:t}`delmoral2006` give the general theory of SMC samplers.
# - {cite:t}`wilkinson2013` shows that ABC's kernel is a model of the errors.
# - {cite:t}`schaelte2022` describe pyabc.
