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
# PDE-FIND gave us a cloud of equations, and no way to choose among them. Bayesian inference gives
# each equation a probability. In this notebook you will meet Bayes' rule on a problem with an exact
# answer, see why the lattice needs an approximation, and then run the paper's method by hand on
# Case I.
#
# > **To run this notebook** takes under a minute.

# %%
import contextlib
import logging
import tempfile
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyabc
from scipy import stats

from bayes_pde_find import plots
from bayes_pde_find.algorithm2 import algorithm2, split
from bayes_pde_find.companion import check, live
from bayes_pde_find.companion.findings import expect
from bayes_pde_find.companion.page import progress, show_figure, show_table, show_values
from bayes_pde_find.companion.workflow import workflow
from bayes_pde_find.infer.priors import SpikeAndSlab
from bayes_pde_find.paper.datasets import Dataset, at, inference_half, mean_profiles
from bayes_pde_find.paper.estimates import Experiment, exploration_half
from bayes_pde_find.paper.posterior_figures import prior_table, spike_and_slab, true_line
from bayes_pde_find.paper.settings import scaled
from bayes_pde_find.solve import Solver
from bayes_pde_find.terms import PAPER_LIBRARY

# %% tags=["parameters"]
motility = 1.0  # p_m
replicates = scaled(1000, 60)  # N_s
ridge = 0.01  # λ
tolerance = 0.001  # d_tol
delta = 0.1  # δ: a term must be selected more often than this to enter the prior
epsilon = 0.15  # ε: how near to the data a solution must come
attempts = 2000  # draws from the prior
seed = 0

check.no_stray_commas(globals())
check.positive(epsilon=epsilon)
check.count(attempts=attempts)
check.count(seed=seed, least=0)

# %% [markdown]
# The text below describes the results with these settings. If you change them, a line will tell you
# of any finding that no longer holds.
#
# ## Bayes' rule, on one agent
#
# Watch a single agent for $n = 20$ steps. Nothing is in its way, so it moves at each step with
# probability $p_m$. Say that it moves $m = 14$ times. What is $p_m$? Bayes' rule answers with a
# distribution:
#
# $$
# \underbrace{\Pr(p_m \mid m)}_\text{posterior} \;\propto\;
# \underbrace{\Pr(m \mid p_m)}_\text{likelihood}\; \underbrace{\pi(p_m)}_\text{prior}.
# $$ (eq-bayes)
#
# - The **prior** is what we believe before we look. Let every value from 0 to 1 be equally likely.
# - The **likelihood** is the probability of what we saw, for each value of $p_m$. Here it is
#   binomial: $\binom{n}{m}\, p_m^{\,m} (1 - p_m)^{n - m}$.
# - The **posterior** is what we should believe afterwards: their product, scaled to integrate to
#   one.
#
# The product is a Beta$(m + 1, n - m + 1)$ density, so we can check a computation against it.

# %%
n, m = 20, 14
p = np.linspace(0, 1, 501)

product = stats.binom.pmf(m, n, p) * np.ones_like(p)  # likelihood × prior
exact = product / np.trapezoid(product, p)
np.allclose(exact, stats.beta.pdf(p, m + 1, n - m + 1))

# %% [markdown]
# ## The same answer with no likelihood
#
# Suppose that we could *simulate* the agent, but did not know the binomial formula. Draw $p_m$ from
# the prior, simulate 20 steps, and keep the draw only if the simulation also has 14 moves. A value
# is drawn in proportion to its prior and kept in proportion to its likelihood, so the values that
# we keep follow the posterior exactly.
#
# With richer data, no simulation would ever match. So we keep a draw if its *distance* from the
# data is below a *tolerance* $\varepsilon$. This is **approximate Bayesian computation**, or ABC
# {cite:p}`sunnaker2013`. Here the distance is the gap in the share of steps with a move.

# %%
rng = np.random.default_rng([seed, 0])  # each cell seeds its own, so that a rerun repeats it
guesses = rng.uniform(0, 1, 100_000)  # draw from the prior
gaps = np.abs(rng.binomial(n, guesses) - m) / n  # simulate, and compare with the data
kept = {limit: guesses[gaps < limit] for limit in (0.42, 0.17, 0.02)}

# %% tags=["hide-input"]
figure, axes = plots.grid(1, 3, sharey=True)
for ax, (limit, values) in zip(axes, kept.items(), strict=True):
    ax.hist(values, np.linspace(0, 1, 31), density=True, alpha=0.6, label="draws that ABC keeps")
    ax.plot(p, np.ones_like(p), color=plots.GREY, linestyle="--", label="prior")
    ax.plot(p, exact, color="black", label="exact posterior")
    ax.set(title=f"ε = {limit}: {values.size / guesses.size:.0%} kept", xlabel="$p_m$")
axes[0].set(ylabel="probability density")
plots.legend(figure)
show_figure(
    figure,
    None,
    caption="""ABC on one agent. A loose tolerance (A) keeps most draws, and learns little. A
    tighter one (B) comes nearer to the exact posterior. Exact matches (C) give it, but few draws
    survive.""",
    alt="Three histograms that narrow onto the exact posterior's curve as the tolerance falls.",
)

# %% [markdown]
# That is ABC's bargain: a smaller $\varepsilon$ is more accurate, and costs more simulations.
#
# ## Why the lattice needs ABC
#
# Our unknown is now the vector $\xi$ of a PDE's coefficients, and our data are density profiles.
# What is the probability of those profiles, given $\xi$?
#
# The PDE cannot say. It describes the *mean* density, and is silent on how a run scatters about it.
# The lattice model does fix that scatter, but only as a sum over every history of every agent, and
# with real cells we would not know the lattice's rules at all. The usual short cut is to assume
# independent Gaussian errors, and [these errors are neither](s7_likelihood.py).
#
# We can, however, solve the PDE for any $\xi$, and measure the distance $d(\xi)$ of its solution
# from the data. ABC puts a test on that distance in the likelihood's place:
#
# $$
# \Pr(\xi \mid \text{data}) \propto
# \mathbb{I}\left[\tfrac15 d(\xi) < \varepsilon\right] \pi(\xi).
# $$ (eq-abc)
#
# The indicator $\mathbb{I}$ is 1 if the test passes and 0 if not. The distance is that of equation
# {eq}`eq-distance`, on the profiles: at each of $t = 50, 100, \ldots, 250$ take the 2-norm of the
# solution less the data, and add up the five. So $\frac15 d$ is their mean. For Case I the paper
# takes $\varepsilon = 0.15$. (That it bounds the mean, and not the sum, is
# [our inference](text_and_code.py).)
#
# With nine free coefficients, hardly any draw passes. The prior must point to the right region, and
# the paper's idea is to let PDE-FIND do the pointing.
#
# ## A prior from PDE-FIND
#
# Data that built the prior must not be used again to update it: they would count twice. The samples
# are independent, so the first half serves for *exploration*, and the mean of the second half for
# *inference*. (At the small scale that mean still takes 500 runs, so that the paper's
# $\varepsilon$ keeps its meaning.)

# %%
dataset = Dataset("I").changed(motility=motility)
exploration = exploration_half(Experiment(dataset, tolerance, ridge, replicates=replicates))
observed = inference_half(dataset, replicates).u[0]

# %% [markdown]
# We want a prior that can say "this term is absent". A smooth density cannot, because it never
# gives exactly zero. A **spike-and-slab** prior {cite:p}`mitchell1988` tosses a coin for each term,
# and then gives either zero (the *spike*) or a draw from a wide distribution (the *slab*):
#
# $$
# \begin{gathered}
# \xi_k \sim \begin{cases}
# 0 & \text{w.p. } 1 - a_k, \\
# \mathcal{N}(\mu_k, \sigma_k^2) & \text{w.p. } a_k,
# \end{cases} \\
# 1/\sigma_k^2 \sim \text{Gamma}(\alpha_k, \beta_k).
# \end{gathered}
# $$ (eq-prior)
#
# Here "w.p." is "with probability". The paper adapts this prior from {cite:t}`xu2015`, whose slabs
# are centred on zero. The exploration half sets its four numbers.
#
# - $a_k$ is the term's identification ratio, equation {eq}`eq-ratio`. A term with
#   $a_k \le \delta$ is left out altogether.
# - $\mu_k$ is the mean of its non-zero estimates.
# - $\alpha_k$, the gamma distribution's shape, sets the slab's tails. PDE-FIND is biased, so the
#   slab must reach values that it never returned. A random variance does that: it turns the normal
#   into a Student $t$ with $2\alpha_k$ degrees of freedom. The paper takes $\alpha_k = 3$.
# - $\beta_k$, its scale, sets the slab's width, since
#   $\mathbb{E}[\sigma_k^2] = 1/(\beta_k(\alpha_k - 1))$. For a standard deviation of $w$, take
#   $\beta_k = 1/(2w^2)$. The paper tunes this by hand: its $\beta = 78$ for $u_{xx}$ means
#   $w = 0.08$, about half of $\mu$. Our rule takes for $w$ the spread of the estimates, or half of
#   their mean if that is larger.

# %%
prior = SpikeAndSlab.from_estimates(exploration, PAPER_LIBRARY, delta)
show_table(prior_table(prior), caption="The prior that PDE-FIND's estimates give.")

# %% [markdown]
# A draw follows equation {eq}`eq-prior` line by line.


# %%
def draw(prior, rng):
    xi = np.zeros(len(prior.terms))  # the spike
    for k in range(xi.size):
        if rng.random() < prior.inclusion[k]:  # the slab
            variance = 1 / rng.gamma(shape=prior.alpha[k], scale=prior.beta[k])
            xi[k] = rng.normal(prior.mean[k], np.sqrt(variance))
    return xi


# %%
def diffusivities(draws):
    """The coefficient of u_xx in each row. It is zero if the prior leaves that term out."""
    return draws.reindex(columns=PAPER_LIBRARY, fill_value=0.0)["u_xx"].to_numpy()


true = dataset.truth["u_xx"]


# %% tags=["hide-input"]
def prior_diffusivities(prior):
    rng = np.random.default_rng(0)
    return diffusivities(
        pd.DataFrame([draw(prior, rng) for _ in range(20_000)], columns=prior.terms)
    )


estimated, offered = diffusivities(exploration), prior_diffusivities(prior)
edges = np.linspace(-0.6, 2.2, 57) * true
figure, ax = plots.grid()
spike_and_slab(ax, estimated, None, edges, "PDE-FIND", plots.ORANGE)
spike_and_slab(ax, offered, None, edges, "prior", plots.GREY)
true_line(ax, "u_xx", true)
ax.legend()
show_figure(
    figure,
    None,
    caption=f"""PDE-FIND's estimates of the diffusivity, and the prior that they give. A pin at
    zero is the spike. Of the estimates, {np.mean(estimated >= true):.0%} reach the true
    value. Of the prior's draws, {np.mean(offered >= true):.0%} do.""",
    alt="A narrow histogram below the true value, a wider one that covers it, and a pin at zero.",
)

# %% [markdown]
# ## The whole method

# %% tags=["hide-input"]
show_figure(
    workflow(),
    None,
    caption="""Algorithm 2. One half of the samples tells ABC where to look, and the other half
    tells it what to match.""",
    alt="A flow chart. The samples split into two halves. One leads through PDE-FIND to a prior, "
    "and the other to a mean. Both lead to ABC, and then to the posterior.",
)

# %% [markdown]
# > **Algorithm 2: Bayes-PDE-FIND.** Given $N_s$ samples, a library, PDE-FIND's $\lambda$ and
# > $d_\text{tol}$, a threshold $\delta$ and a tolerance $\varepsilon$:
# >
# > 1. Split the samples into an exploration half and an inference half.
# > 2. Run PDE-FIND, with [Algorithm 1](pde_find.py), on each exploration sample.
# > 3. Find each term's identification ratio $a_k$. Keep it if $a_k > \delta$, or else drop it.
# > 4. Give each kept term the spike-and-slab prior of equation {eq}`eq-prior`.
# > 5. Average the inference half, to get profiles with little noise.
# > 6. Draw $\xi$ from the prior, and solve its PDE. Accept $\xi$ if
# >    $\frac15 d(\xi) < \varepsilon$.
# > 7. Repeat step 6 until enough draws are accepted. They are a sample from the posterior.
#
# We have done steps 1 to 5. Step 6 needs thousands of solves. So that you need not wait for py-pde
# to compile, this page uses the helper's stepper, which [accepts the same draws](posteriors.py).
# The slab reaches negative diffusivities, whose solutions blow up. Those get an infinite distance.

# %%
times = [50, 100, 150, 200, 250]
solver = Solver(prior.terms, observed[0], [0, *times])


def distance(xi):
    """The mean, over the five times, of the solution's gap from the data."""
    u = solver(xi)
    if u is None:
        return np.inf
    return np.linalg.norm(u[1:] - at(observed, times), axis=1).mean()


def rejection_abc(propose, distance, epsilon, attempts):
    record = []
    with progress("ABC", attempts) as bar:
        for _ in range(attempts):
            xi = propose()
            gap = distance(xi)
            record.append((*xi, gap, gap < epsilon))
            bar.update()
    return record


rng = np.random.default_rng([seed, 1])
record = rejection_abc(lambda: draw(prior, rng), distance, epsilon, attempts)
tried = pd.DataFrame(record, columns=[*prior.terms, "distance", "accepted"])
accepted = tried[tried.accepted]
# The cells below describe this record, so they stay true if you change a setting meanwhile.
loop = SimpleNamespace(epsilon=epsilon, prior=prior, solver=solver, observed=observed, truth=true)

# %% tags=["hide-input"]
SHOWN = 25
rejected = tried[np.isfinite(tried.distance) & ~tried.accepted]
figure, axes = plots.grid(1, 2, height=3.2, sharex=True)
x = dataset.model.x
for ax, time in zip(axes, (times[0], times[-1]), strict=True):
    for label, colour, rows in (
        ("rejected", plots.GREY, rejected),
        ("accepted", plots.BLUE, accepted),
    ):
        for xi in rows[list(loop.prior.terms)].to_numpy()[:SHOWN]:
            u = loop.solver(xi)[1 + times.index(time)]
            ax.plot(x, u, color=colour, linewidth=0.7, label=label)
    ax.plot(x, at(loop.observed, time), ".", color=plots.RED, markersize=5, label="data")
    ax.set(title=f"t = {time}", xlabel="position $x$", xlim=(70, 131), ylim=(0, 1.05))
axes[0].set(ylabel="density $u$")
plots.legend(figure)
show_figure(
    figure,
    None,
    caption=f"""Solutions over the data, at the first (A) and the last (B) of the five times:
    {min(SHOWN, len(accepted)) or "none"} of the accepted ones, and
    {min(SHOWN, len(rejected)) or "none"} of the rejected ones.""",
    alt="Blue curves lie close to the data's dots. Grey curves are too tall, too flat or too low.",
)

# %% [markdown]
# A term's posterior probability is the share of the accepted draws that have it.

# %% tags=["hide-input"]
present = accepted[list(loop.prior.terms)].replace(0, np.nan)
table = prior_table(loop.prior).iloc[:, :3]
table["Posterior probability"] = present.notna().mean().to_numpy()
table["Posterior mean"] = present.mean().to_numpy()
show_table(
    table,
    caption=f"""At ε = {loop.epsilon:g}, the loop accepted {len(accepted) or "none"} of
    {len(tried):,} draws. The nearest lay at a distance of {tried.distance.min():.3f}. The true
    diffusivity is {loop.truth:g}.""",
)
expect(
    len(accepted) and abs(diffusivities(accepted).mean() / loop.truth - 1) < 0.1,
    "ABC moves the diffusivity to near the truth",
)

# %% [markdown]
# ABC has moved the diffusivity from PDE-FIND's low value to near the true one.
#
# ## What ε does
#
# We kept every distance, so we can apply other tolerances to the same draws.

# %% tags=["hide-input"]
figure, axes = plots.grid(1, 4, height=2.6, sharex=True, sharey=True)
limits = loop.epsilon * np.array([8, 3, 1, 0.5])
passing = [diffusivities(tried[tried.distance < limit]) for limit in limits]
beforehand = prior_diffusivities(loop.prior)
for ax, limit, values in zip(axes, limits, passing, strict=True):
    spike_and_slab(ax, beforehand, None, edges, "prior", plots.GREY)
    if values.size:
        spike_and_slab(ax, values, None, edges, "posterior", plots.BLUE)
    true_line(ax, "u_xx", loop.truth)
    ax.set(title=f"ε = {limit:.3g}\n{values.size or 'none'} accepted")
    ax.label_outer()
plots.legend(figure)
show_figure(
    figure,
    None,
    caption=f"""The posterior of the diffusivity as the tolerance shrinks, from {len(tried):,}
    draws. Panel C has the loop's own ε.""",
    alt="Four histograms, which narrow from the width of the prior to a peak near the true value.",
)
expect(
    passing[-1].size > 1 and passing[-1].std() < passing[0].std() / 2,
    "a smaller ε narrows the posterior",
)

# %% [markdown]
# A loose tolerance gives back much of the prior. A tight one leaves only the values that fit best.
#
# **Try it.** Lower ε, and watch the accepted draws, the posterior and the band of their predictions
# narrow. Does the posterior close on the true value? What is left at the lowest ε?

# %% tags=["hide-input"]
live.tolerance(
    tried[list(loop.prior.terms)],
    tried.distance,
    loop.solver,
    at(loop.observed, times[-1]),
    {"u_xx": loop.truth},
    loop.epsilon,
)

# %% [markdown]
# There is one difference from the single agent. There, the simulation had the same noise as the
# data, so $\varepsilon \to 0$ gave the true posterior. A PDE's solution has no noise. As
# $\varepsilon$ falls, the posterior closes on the one best fit, and then nothing passes at all. So
# $\varepsilon$ is a statement of how much mismatch we are prepared to forgive
# {cite:p}`wilkinson2013`, and **the posterior's width reflects that choice**. Its centre need not
# be the truth either: this lattice [spreads a little faster than its PDE](text_and_code.py).
#
# ## The same with pyabc
#
# The paper runs this loop with Pakman {cite:p}`pak2020`. We use pyabc {cite:p}`schaelte2022`, which
# also keeps a record of it. It needs a prior that can be drawn from and evaluated, a model, and a
# distance. One generation of its `ABCSMC` with a constant tolerance is rejection ABC.

# %%
logging.getLogger("ABC").setLevel(logging.ERROR)
rng = np.random.default_rng([seed, 2])


class Prior(pyabc.DistributionBase):
    def rvs(self):
        return pyabc.Parameter(dict(zip(prior.terms, draw(prior, rng), strict=True)))

    def pdf(self, x):
        return prior.density(np.array([x[term] for term in prior.terms]))


def model(parameter):
    bar.update()  # the progress bar, which is opened below
    u = solver([parameter[term] for term in prior.terms])
    return {"u": np.inf if u is None else u[1:]}


def mean_norm(simulated, data):
    return np.linalg.norm(simulated["u"] - data["u"], axis=1).mean()


abc = pyabc.ABCSMC(
    model,
    Prior(),
    mean_norm,
    population_size=100,
    eps=pyabc.ConstantEpsilon(epsilon),
    sampler=pyabc.SingleCoreSampler(check_max_eval=True),
)
with contextlib.chdir(tempfile.gettempdir()):  # pyabc runs git here, which can fail
    abc.new("sqlite://", {"u": at(observed, times)})  # a database in memory
with progress("Draws", None) as bar:
    history = abc.run(max_nr_populations=1, min_acceptance_rate=0.01)

# %% [markdown]
# The result is a `History`, a database of the run. It records the tolerance, the number of draws
# (pyabc's `samples`) and the number that were accepted (its `particles`). If fewer than 1 % pass,
# pyabc gives up, and these tables are empty.

# %%
history.get_all_populations().query("t == 0")[["epsilon", "samples", "particles"]]

# %%
particles, weights = history.get_distribution()
particles.assign(weight=weights).head()

# %% [markdown]
# ## The same in one call
#
# The helper's `algorithm2` is the box above, step by step, with pyabc for the loop. It adds a seed,
# a budget and several cores, and a test holds it to the plain loop on this page. Here it runs on 40
# new samples, held in an `Ensemble`. By default it compares five times that span the whole
# experiment, and its ε bounds the *sum* of their norms. So we ask for the paper's times, and for
# their mean. With no ε given, it picks one that accepts 3 % of the draws.

# %%
few = dataset.model.ensemble(40, seed)
result = algorithm2(*split(few, seed), match_times=times, distance="mean", size=30, seed=seed)
result.posterior

# %% [markdown]
# [The next notebook](posteriors.py) uses it on all three cases. Each of its parts can be swapped:
# see [Your own model](own_model.py).
#
# ## Recap
#
# - The posterior is the prior times the likelihood. ABC replaces the likelihood with a test: does
#   the solution come within $\varepsilon$ of the data?
# - A spike-and-slab prior can switch a term off, so its posterior weighs whole equations.
# - PDE-FIND's estimates on one half of the samples set that prior. The other half updates it.
# - A smaller $\varepsilon$ gives a narrower posterior, and accepts fewer draws.
#
# ## Exercises
#
# **Exercise 1.** What sets the posterior's width? Solve $u_t = D u_{xx}$ for a range of $D$, and
# find the values that pass at $\varepsilon$ and at $2\varepsilon$. Then compare with the mean of
# only 50 runs. Which matters more, the tolerance or the amount of data?

# %% tags=["hide-cell"]
candidates = np.linspace(0.2, 3, 281) * loop.truth
diffusion = Solver(["u_xx"], loop.observed[0], [0, *times])
solutions = np.array([diffusion([value])[1:] for value in candidates])
fewer = mean_profiles(dataset, runs=100)["inference"]  # its second half has 50 runs

ranges = []
for name, data, limit in (
    ("all", loop.observed, loop.epsilon),
    ("all", loop.observed, 2 * loop.epsilon),
    ("50", fewer, loop.epsilon),
):
    misses = np.linalg.norm(solutions - at(data, times), axis=2).mean(axis=1)
    passed = pd.Series(candidates[misses < limit])
    ranges.append({"Runs": name, "ε": limit, "Lowest": passed.min(), "Highest": passed.max()})
ranges = pd.DataFrame(ranges)
show_table(ranges, caption="The values of $D$ that pass.")
usual, looser, noisier = ranges.Highest - ranges.Lowest
expect(noisier <= usual < looser, "the width follows ε, and not the amount of data")

# %% [markdown]
# <details><summary>Show the explanation</summary>
#
# The width follows ε. Less data would widen a true posterior, but it does not widen this one. If
# anything, the range narrows.
#
# </details>

# %% [markdown]
# **Exercise 2.** Why give the slab heavy tails and a generous width? Make it four times narrower,
# and run the loop again.

# %% tags=["hide-cell"]
narrow = replace(loop.prior, beta=4**2 * loop.prior.beta)
rng = np.random.default_rng([seed, 3])
repeated = rejection_abc(lambda: draw(narrow, rng), distance, loop.epsilon, len(tried))
again = pd.DataFrame(repeated, columns=tried.columns).query("accepted")
reach, reached = (np.sum(diffusivities(rows) >= loop.truth) for rows in (again, accepted))
show_values(
    {"Usual slab": reached, "Narrow slab": reach},
    caption="The number of accepted draws that reach the true diffusivity.",
)
expect(reach < reached / 2, "a narrow slab passes on PDE-FIND's bias")

# %% [markdown]
# <details><summary>Show the explanation</summary>
#
# The width goes as $\beta^{-1/2}$, so $\beta$ must be 16 times larger. Far fewer of the accepted
# draws then reach the truth. A narrow slab trusts PDE-FIND, and so hands its bias on to the
# posterior.
#
# </details>
