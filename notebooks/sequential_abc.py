# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # ABC that finds its own tolerance
#
# In the paper, the user picks $\varepsilon$, and $\varepsilon$ sets the width of the posterior. In
# this notebook you will let the noise set it instead. You will write sequential Monte Carlo (SMC)
# to reach a small tolerance cheaply, and run pyabc's on the paper's Case I. Then you will see why
# `fit` can do without ABC, and predict an experiment that was never fitted.
#
# > **To run this notebook** takes under a minute.

# %%
import contextlib
import logging
import tempfile

import numpy as np
import pyabc
from scipy import stats

import bayes_pde_find as bpf
from bayes_pde_find import plots
from bayes_pde_find.abm import CASES
from bayes_pde_find.companion import check
from bayes_pde_find.companion.findings import expect
from bayes_pde_find.companion.page import progress, say, show_figure, show_table
from bayes_pde_find.paper.settings import scaled
from bayes_pde_find.solve import Solver, solve

# %% tags=["parameters"]
tolerances = (16, 8, 4, 2, 1)  # of the generations, in units of the noise
particles = 400  # in each generation
epsilon = 0.15  # the paper's tolerance for Case I, at which pyabc stops
population = scaled(200, 60)  # of each of pyabc's generations
replicates = 25  # of Case III
samples = scaled(500, 100)  # its posterior's size: at the paper's scale, and at the small one
seed = 0

check.between(0.1, tolerances=tolerances)
check.that(np.ndim(tolerances) == 1 and len(tolerances), "tolerances must list one number or more")
check.positive(epsilon=epsilon)
check.count(particles=particles, population=population, samples=samples, least=20)
check.count(replicates=replicates)
check.count(seed=seed, least=0)

# %% [markdown]
# ## A tolerance in units of the noise
#
# Let $r(\xi)$ be the data less the solution, [whitened](weak_form.py) so that its noise is
# independent with variance one. ABC's test was a hard cut: accept below $\varepsilon$, and reject
# above. Soften it, and accept a draw with probability $\exp(-\lVert r \rVert^2 / 2\varepsilon^2)$.
# The draws that pass then follow
#
# $$
# \pi_\varepsilon(\xi \mid \text{data}) \propto \pi(\xi)\, \exp\left(-\frac{\lVert r(\xi)
# \rVert^2}{2\varepsilon^2}\right).
# $$ (eq-kernel)
#
# The second factor, the *kernel*, is the likelihood of data with Gaussian noise of size
# $\varepsilon$ {cite:p}`wilkinson2013`. So if the noise is Gaussian, and we have whitened it
# correctly, then $\varepsilon = 1$ gives the posterior. That is the **noise floor**. A larger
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
# can compute. So we need not accept or reject a draw at all: we can keep each, and weight it by
# prior times likelihood, over proposal. That is **importance sampling**, and with a good proposal
# one pass is enough.
#
# `fit` does this, with a proposal that it builds around the best fits. But now nobody tells us the
# noise or the prior's widths, and `fit` takes both from the data. Its target is therefore not an
# exact posterior:
#
# - The likelihood is **an estimated Gaussian one**. Its covariance is fitted to the residuals, and
#   then treated as known.
# - The prior's widths are set from a first fit. That is called **empirical Bayes**, and it uses the
#   data a second time, if only for a scale.
#
# [The next notebook](how_fit_works.py) shows both steps, and [the one after](intervals.py) tests
# whether the intervals survive them. Here is Case III. Its lattice wraps around, so we tell `fit`.

# %%
data = bpf.simulate(
    "III", protocol="released", update="replacement", replicates=replicates, seed=seed
)
posterior = bpf.fit(data, boundary="periodic", samples=samples, seed=seed)
posterior

# %% tags=["remove-input"]
truth = CASES["III"].mean_field()
shown = posterior.table().loc[[t for t in posterior.terms if t in truth or t in posterior.best]]
shown.columns = ["Probability", "Mean", "Low", "High"]
shown.insert(0, "Term", [f"`{term}`" for term in shown.index])
show_table(
    shown.assign(Truth=[truth.get(term, 0.0) for term in shown.index]),
    caption=f"""Case III from {len(data)} of its runs, with 90 % intervals. It took
    {posterior.settings["draws"]:,} draws. Compare [Figure 11](posteriors.py), for which the paper's
    method uses 1,000 runs.""",
)

# %% [markdown]
# ## Predict a new experiment
#
# An equation is worth having if it holds beyond its data. Start from two half-filled bands, run for
# twice as long, and compare with fresh runs of the lattice. Since this is a simulation, we can also
# solve the true PDE.

# %%
new = {"filled": [(50, 70), (120, 130)], "density": 0.5, "frames": 5, "every": 500}
fresh = bpf.simulate(
    "III",
    protocol="released",
    update="replacement",
    replicates=scaled(200, 50),
    seed=seed + 1,
    **new,
)
observed = fresh.u.mean(axis=0)
bands = posterior.predict(fresh.t, initial=observed[0])
true_pde = solve(truth, observed[0], fresh.t, boundary="periodic")

# %% tags=["hide-input"]
figure, axes = plots.grid(1, 2, height=3.2, sharey=True)
for ax, k in zip(axes, (1, -1), strict=True):
    ax.fill_between(bands.x, bands.low[k], bands.high[k], alpha=0.35, label="90 % band")
    ax.plot(fresh.x, true_pde[k], color="black", linestyle="--", linewidth=1, label="true PDE")
    ax.plot(fresh.x, observed[k], ".", color=plots.RED, markersize=3, label="lattice")
    ax.set(title=f"t = {fresh.t[k]:.0f}", xlabel="position $x$")
axes[0].set(ylabel="density $u$")
plots.legend(figure)
show_figure(
    figure,
    None,
    caption=f"""A prediction from a new start, against the mean of {len(fresh)} fresh runs. The band
    is for the expected profile, and leaves out the dots' own noise.""",
    alt="A predicted band at two times, with the lattice's dots and the true PDE's dashed curve.",
)

# %% tags=["remove-input"]
totals = fresh.u[:, -1].sum(axis=1)
chance = totals.std(ddof=1) / np.sqrt(totals.size) / totals.mean()
offset = bands.mean[-1].sum() / totals.mean() - 1
held = np.mean((bands.low[-1] <= true_pde[-1]) & (true_pde[-1] <= bands.high[-1]))
cause = "a systematic offset, and not noise" if abs(offset) > 3 * chance else "within that noise"
say(f"""At t = {fresh.t[-1]:.0f}, the lattice's mean number of cells is known to ±{chance:.1%}. The
    prediction differs from it by {offset:+.1%}, which is {cause}. The true PDE differs by
    {true_pde[-1].sum() / totals.mean() - 1:+.1%}, and lies inside the band at {held:.0%} of the
    positions.""")

# %% [markdown]
# A prediction can be off in two ways. The first is an error in the fitted rates. One in the growth
# rate compounds with time, and moves the whole profile the same way, so the band tends to be right
# or wrong everywhere at once. The second is the gap between the true PDE and the lattice. The band
# allows for as much of that as showed in the fitted data, and no more. Neither is noise, and
# neither would shrink with more fresh runs.
#
# ## Recap
#
# - With whitened residuals and a Gaussian kernel, the tolerance has a natural value: 1.
# - SMC reaches it in generations. Each proposes near the last, and weights by prior over proposal.
# - pyabc weighs sets of terms as rival models.
# - Once the noise has a model, the kernel is a likelihood, and importance sampling is enough.
# - On real data the noise and the prior's widths are estimated, so the posterior is approximate.
#
# ## Exercises
#
# **Exercise 1.** What do the generations save? Call `by_hand` with only the last tolerance, which
# is rejection ABC, and count the tries for each particle. Ask for 20 particles, or you will wait.

# %% tags=["hide-cell"] mystnb={"code_prompt_show": "Show a solution"}
(direct,) = by_hand([generations[-1]["epsilon"]], 20, np.random.default_rng(seed))
in_steps = sum(one["tries"] / len(one["xi"]) for one in generations)
say(f"""At ε = {direct["epsilon"]:g}, rejection needs {direct["tries"] / 20:,.0f} tries for each
    particle. SMC needed {in_steps:,.0f}, over all its generations. The cost of rejection multiplies
    with each further coefficient that the data pin down.""")

# %% [markdown]
# **Exercise 2.** Why stop at 1? Run on to $\varepsilon = 0.5$, and compare each generation's
# standard deviation of $\xi_1$ with the exact one. How often would its 90 % interval hold the
# truth?

# %% tags=["hide-cell"] mystnb={"code_prompt_show": "Show a solution"}
lines = []
for one in by_hand((16, 8, 4, 2, 1, 0.5), 400, np.random.default_rng(seed))[-3:]:
    ratio = np.sqrt(np.cov(one["xi"][:, 0], aweights=one["weights"]) / exact_covariance[0, 0])
    holds = 2 * stats.norm.cdf(stats.norm.ppf(0.95) * ratio) - 1
    lines.append(
        f"- ε = {one['epsilon']:g}: {ratio:.2f} times as wide, and right {holds:.0%} of the time."
    )
say("\n".join(lines))
say("The width goes as ε, and only the noise floor makes a 90 % interval mean what it says.")

# %% [markdown]
# ## Further reading
#
# - {cite:t}`toni2009` give ABC-SMC, and use it to choose among models.
# - {cite:t}`delmoral2006` give the general theory of SMC samplers.
# - {cite:t}`wilkinson2013` shows that ABC's kernel is a model of the errors.
# - {cite:t}`schaelte2022` describe pyabc.
