# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 4.4 The posteriors
#
# This is the paper's main experiment. In this notebook you will apply [Algorithm
# 2](prior_and_abc.py) to the three cases, with py-pde solving every equation, and see where the
# truth lies in each posterior. You will then see what the prior saves, and test the predictions far
# beyond the times that they were fitted to.
#
# > **To run this notebook** takes one to two minutes.

# %%
import numpy as np
import pandas as pd

from bayes_pde_find import plots, py_pde_forward
from bayes_pde_find.algorithm2 import algorithm2
from bayes_pde_find.companion import check
from bayes_pde_find.companion.findings import expect
from bayes_pde_find.companion.page import math, show_figure, show_table, show_values
from bayes_pde_find.infer.distance import mean_norms
from bayes_pde_find.infer.priors import SpikeAndSlab, Uniform
from bayes_pde_find.paper import costs, posteriors, published
from bayes_pde_find.paper.datasets import at, cases, inference_half, mean_profiles, per_case
from bayes_pde_find.paper.estimates import Experiment, exploration_half
from bayes_pde_find.paper.posterior_claims import spreads
from bayes_pde_find.paper.posterior_figures import (
    acceptances,
    marginals,
    over_priors,
    prior_table,
    summary_table,
)
from bayes_pde_find.paper.settings import scaled
from bayes_pde_find.solve import solve

# %% tags=["parameters"]
slabs = {  # each prior's terms, with the β that sets a slab's width. None leaves β to our rule
    "I": {"u_xx": 78, "u u_xx": 78},
    "II": {"u_x": 5000, "u_xx": 78},
    "III": {"u": None, "u^2": None, "u_xx": None},
}
epsilon = {"I": 0.15, "II": 0.25, "III": 0.25}  # ε, on the mean norm; one number serves for all
size = scaled(300, 100)  # draws to accept
forward = py_pde_forward()  # the solver. None takes the helper's own stepper, which is faster
seed = 0
motility = 1.0  # p_m
replicates = 1000  # N_s. With many fewer, PDE-FIND may never select Case II's u_xx
ridge = 0.01  # λ
tolerances = {"I": 0.001, "II": 0.01, "III": 0.001}  # d_tol

check.no_stray_commas(globals())

# %% [markdown]
# The text below describes the results with these settings. If you change them, a line will tell you
# of any finding that no longer holds.
#
# ## The data
#
# As in the last chapter, each case's samples are split in two. PDE-FIND runs on each sample of the
# first half, and the second half is averaged.

# %%
datasets = cases(motility)
exploration, inference = {}, {}
for name, dataset in datasets.items():
    experiment = Experiment(dataset, per_case(tolerances)[name], ridge, replicates=replicates)
    exploration[name] = exploration_half(experiment)  # a row of coefficients for each sample
    inference[name] = inference_half(dataset, replicates)  # the mean of the other samples

# %% [markdown]
# ## The priors
#
# PDE-FIND's estimates give each term its probability $a$ and its slab's centre $\mu$, as in
# equation {eq}`eq-prior`. We take the lists of terms from the paper, and in Cases I and II its
# hand-tuned widths too. [The text and the code](text_and_code.py#the-priors-terms-and-widths)
# explains those choices.
#
# To show what the spike adds, the paper compares each prior with a *uniform* one on the same terms.

# %%
priors, uniform = {}, {}
for case, betas in per_case(slabs).items():
    terms = list(betas)
    priors[case] = SpikeAndSlab.from_estimates(exploration[case][terms], terms, delta=0, beta=betas)
    uniform[case] = Uniform(published.SPARSE_UNIFORM[case])  # {term: (low, high)}

# %% tags=["hide-input"]
tables = {}
for case, prior in priors.items():
    bounds = {
        math(term): "{:g} to {:g}".format(*ends) for term, ends in uniform[case].bounds.items()
    }
    table = prior_table(prior)
    tables[case] = table.assign(Uniform=table.Term.map(bounds))
show_table(
    pd.concat(tables, names=["Case"]).reset_index("Case"),
    caption="""The spike-and-slab priors. A width is a slab's standard deviation. The last column
    gives the bounds of the uniform prior.""",
)
expect("u_xx" in priors["II"].terms, "PDE-FIND sometimes selects Case II's diffusion")

# %% [markdown]
# ## Case I: a false term goes
#
# Here is the whole method. ABC draws equations from the prior, py-pde solves each, and those that
# come within ε of the data are kept. (The first solve waits about ten seconds, while py-pde
# compiles.)


# %%
def infer(case, prior, forward, least_offered=0):
    return algorithm2(
        exploration[case],
        inference[case],
        estimate=None,  # PDE-FIND has run already,
        make_prior=lambda *_: prior,  # and has made the prior
        forward=forward,
        match_times=[50, 100, 150, 200, 250],
        distance="mean",
        epsilon=per_case(epsilon)[case],
        size=size,
        least_offered=least_offered,
        seed=seed,
    )


first = infer("I", priors["I"], forward)
first.posterior

# %%
first_uniform = infer("I", uniform["I"], forward)

# %% tags=["hide-input"]
both, truth = (first, first_uniform), datasets["I"].truth
figure, axes = plots.grid(1, 3, height=3.3)
over_priors(axes[:2], both, ("u_xx", "u u_xx"), truth)
marginals(axes[2], both, "u_xx", truth)
plots.legend(figure)
show_figure(
    figure,
    "9",
    caption="""Case I's posterior under a spike-and-slab prior and under a uniform one. A and B show
    each prior's draws and those that ABC accepts, on the same axes. C shows the diffusivity
    alone.""",
    alt="With the spike-and-slab prior the accepted draws lie on a line at zero; "
    "with the uniform, in a patch above it.",
)
show_table(
    summary_table(both, truth),
    caption=f"""Case I. {acceptances(both)}
    *Probability* is the posterior's share of equations that have the term. The interval holds the
    middle 90 % of its coefficient's values in those equations.""",
)
expect(first.posterior.table().inclusion.get("u u_xx", 1) < 0.02, "ABC drops the false term")

# %% [markdown]
# PDE-FIND often adds the false $u\,u_{xx}$ to the true diffusion, or puts it in its place. So the
# prior has four parts (A): one for each term alone, one for both, and one for neither. ABC accepts
# only draws that have diffusion alone, and they surround the true value.
#
# A uniform prior never draws an exact zero. It can make the false term small (B), but it cannot
# drop it.
#
# Does the solver matter? Run the same draws through the helper's own stepper, which Table 5 will
# use.

# %%
on_stepper = infer("I", first.prior, forward=None)
same = np.array_equal(on_stepper.draws.coefficients, first.draws.coefficients)
same

# %% tags=["remove-input"]
expect(same, "both solvers accept the very same draws")

# %% [markdown]
# ## Case II: a lost term returns, and a missing one cannot
#
# PDE-FIND finds the drift, and hardly ever the diffusion. Nearly all of this prior's draws would be
# wasted, so we offer each term at least half of the time, and weight the draws to make up for it.
# This is [importance sampling](s8_sampling.py), and it leaves the posterior as it is.

# %%
second = infer("II", priors["II"], forward, least_offered=0.5)
second_uniform = infer("II", uniform["II"], forward)

# %% tags=["hide-input"]
both, truth = (second, second_uniform), datasets["II"].truth
figure, axes = plots.grid(2, 2, height=2.9)
over_priors(axes[0], both, ("u_x", "u_xx"), truth)
marginals(axes[1, 0], both, "u_x", truth)
marginals(axes[1, 1], both, "u_xx", truth)
plots.legend(figure)
show_figure(
    figure,
    "10",
    caption="""Case II's posterior under a spike-and-slab prior and under a uniform one. A and B
    show each prior's draws and those that ABC accepts, on the same axes. In A, nearly all of the
    prior lies on the line of no diffusion. C shows the drift alone, and D the diffusivity.""",
    alt="The accepted draws form an oval, and the true values lie outside it, at a faster drift.",
)
show_table(summary_table(both, truth), caption=f"Case II. {acceptances(both)}")
drifts = posteriors.draws(second.posterior, "u_x")
expect(second.posterior.table().inclusion.get("u_xx", 0) > 0.9, "ABC restores diffusion")
expect(drifts.min() > truth["u_x"], "every accepted drift is too slow")

# %% [markdown]
# Every accepted equation has diffusion, so ABC has restored a term that PDE-FIND all but lost.
#
# It cannot restore the crowding term $u\,u_x$, which the prior never offers. Without that term
# every accepted drift is too slow, and **the truth lies outside the posterior** (C). Nothing in the
# posterior itself warns us of this. Exercise 2 puts the term back.
#
# ## Case III: growth is left open

# %%
third = infer("III", priors["III"], forward)
third_uniform = infer("III", uniform["III"], forward)

# %% tags=["hide-input"]
both, truth = (third, third_uniform), datasets["III"].truth
figure, axes = plots.grid(1, 3, height=3)
for ax, term in zip(axes, ("u", "u^2", "u_xx"), strict=True):
    marginals(ax, both, term, truth)
plots.legend(figure)
show_figure(
    figure,
    "11",
    caption="""Case III's posterior for each coefficient, under the two priors. A pin at zero is the
    probability that the term is absent.""",
    alt="Three pairs of histograms. The growth terms keep tall pins at zero; diffusion has none.",
)
show_table(summary_table(both, truth), caption=f"Case III. {acceptances(both)}")
chances = third.posterior.table().inclusion.reindex(["u", "u^2", "u_xx"], fill_value=0)
expect(chances["u_xx"] > 0.95, "diffusion is settled")
expect(chances[["u", "u^2"]].between(0.1, 0.9).all(), "growth is left open")
start, matched = datasets["III"].model.initial, [0, *third.match_times]
growing, still = (solve(xi, start, matched)[1:] for xi in (truth, {"u_xx": truth["u_xx"]}))
expect(
    mean_norms(growing, still) < third.draws.epsilon, "growth changes the profile by less than ε"
)

# %% [markdown]
# Diffusion is settled (C), but growth is not (A, B). Up to $t = 250$, growth changes the profile by
# less than $\varepsilon$, so ABC cannot detect it. Many accepted equations have no growth at all.
# Exercise 1 tries a smaller $\varepsilon$.
#
# ## Does ABC reduce the uncertainty?
#
# This is the paper's headline. We have seen that it holds for the *terms*: ABC settles which there
# are in Cases I and II. What about their *values*?

# %%
results = {"I": first, "II": second, "III": third}
scatter = pd.concat({case: spreads(results[case], datasets[case].truth) for case in results})

# %% tags=["hide-input"]
table = scatter.rename(math, level=1).reset_index()
table.columns = ["Case", "Term", "S.d., PDE-FIND", "Error, PDE-FIND", "S.d., ABC", "Error, ABC"]
show_table(
    table,
    caption="""PDE-FIND's estimates beside ABC's draws, for each true term that PDE-FIND often
    selects. The standard deviation counts only the equations that have the term. The error is the
    root mean square distance of all of them from the truth.""",
)
diffusivities = scatter.xs("u_xx", level=1)
expect((scatter["posterior sd"] > 0.8 * scatter["estimates sd"]).all(), "ABC is no narrower")
expect(
    (diffusivities["posterior error"] < diffusivities["estimates error"] / 2).all(),
    "ABC's diffusivities are far nearer to the truth",
)

# %% [markdown]
# The posterior is no narrower than PDE-FIND's scatter, since its width [is set by
# $\varepsilon$](prior_and_abc.py). What ABC improves is the accuracy of the diffusivity. PDE-FIND's
# estimates agree with each other on a value that is too low, and the posterior lies around the true
# one.
#
# ## What each prior costs
#
# A good prior wastes few draws. Table 5 runs plain rejection ABC with the four priors that the
# paper lists:
#
# - the *informed* prior is the spike and slab, with the paper's own means and widths;
# - the *naive* prior has the same spikes, but centres nearly all of its slabs on zero;
# - the *sparse uniform* prior is the uniform one above;
# - the *all terms* prior is uniform on the whole library, and so takes nothing from PDE-FIND.
#
# In Case II, the first two always offer diffusion, as [we
# infer](text_and_code.py#the-prior-and-abc) that the paper's did. The table takes tens of thousands
# of solves, so the stepper makes them, and the result is cached.

# %%
studies = posteriors.studies(
    datasets, epsilon=epsilon, replicates=replicates, size=size, ridge=ridge, tolerances=tolerances
)
cost = costs.cost_table(studies)

# %% tags=["hide-input"]
show_table(
    cost,
    "5",
    shown=costs.readable(cost),
    caption=f"""The share of draws that each prior gets accepted, and the time that it takes. Shares
    have a 95 % binomial interval. Times are for {published.ACCEPTANCES} acceptances: they are
    projected for a run with any other number, and from the interval's upper end if it accepted
    nothing. A dash marks a run that did not converge in the paper.""",
)
rates = cost.pivot(index="case", columns="prior", values="acceptance_high")
expect(not cost.accepted[cost.prior == "all terms"].any(), "no draw of all nine terms is accepted")
from_terms = rates["sparse uniform"] / rates["all terms"]
from_slabs = rates["informed"] / rates["sparse uniform"]
expect((from_terms > from_slabs).all(), "choosing the terms gains more than shaping the slabs")

# %% [markdown]
# Sampling all nine terms is hopeless, as the paper says. Most of the gain comes from letting
# PDE-FIND choose the terms, and less of it from the shape of the slabs. Three of our rates are far
# from the paper's, and [The text and the code](text_and_code.py#the-rates-that-we-cannot-explain)
# looks into them.
#
# ## Posterior predictive check
#
# A posterior is a set of equations, so it predicts a set of profiles. Solve each accepted equation
# to $t = 250$, the last time that ABC saw, and on to $t = 1000$.

# %%
times = [250, 1000]
bands = {case: result.predict(times) for case, result in results.items()}
observed = {case: at(mean_profiles(datasets[case])["all"], times) for case in results}

# %% tags=["hide-input"]
figure, axes = plots.grid(len(times), 3, sharex=True, sharey="row", squeeze=False)
for column, (case, band) in zip(axes.T, bands.items(), strict=True):
    x = datasets[case].model.x
    for k, ax in enumerate(column):
        ax.fill_between(x, band.low[k], band.high[k], alpha=0.3, label="5–95 % of the solutions")
        ax.plot(x, band.mean[k], color=plots.BLUE, linestyle="--", label="their mean")
        ax.plot(x, observed[case][k], color=plots.RED, linewidth=1.2, label="data")
        ax.set(title=f"Case {case}, t = {times[k]}", xlim=(30, 190))
        ax.set(xlabel="position $x$", ylabel="density $u$")
        ax.label_outer()
plots.legend(figure)
show_figure(
    figure,
    "12",
    caption="""The spike-and-slab posteriors' predictions, against the mean of all the samples. The
    top row (A to C) is at a time that ABC saw, and the bottom row (D to F) far beyond it.""",
    alt="Six bumps with bands. At the late time, Case II's band lags and Case III's is very wide.",
)
scores = {case: posteriors.band_scores(bands[case], observed[case]) for case in bands}
table = pd.concat({case: one.set_axis(times) for case, one in scores.items()}).map("{:.0%}".format)
show_table(
    table.reset_index().set_axis(["Case", "$t$", "Error", "In the band", "Band's width"], axis=1),
    caption="""The relative error of the mean prediction, the share of the occupied columns whose
    data lie in the band, and the band's width as a share of the density.""",
)
early = pd.DataFrame({case: one.iloc[0] for case, one in scores.items()}).T
late = pd.DataFrame({case: one.iloc[-1] for case, one in scores.items()}).T
expect(early.error.max() < 0.15 and late.error["I"] < 0.1, "all start well, and Case I stays so")
expect(late.error["II"] > 2 * early.error["II"] and late.held["II"] < 0.8, "Case II goes wrong")
expect(late.width["III"] > 0.5 and late.held["III"] > 0.8, "Case III's wide band holds the data")
exact = solve(datasets["II"].truth, datasets["II"].model.initial, [0, times[-1]])[-1]
miss = np.linalg.norm(exact - observed["II"][-1]) / np.linalg.norm(observed["II"][-1])
expect(miss < late.error["II"] / 2, "Case II's true equation does not lag")

# %% [markdown]
# At $t = 250$ every case does far better than [PDE-FIND's worse equations](predictions.py), and
# Case I stays accurate to the end.
#
# **Case II lags** (E), as the paper itself points out, and its band misses part of the data. The
# [true equation](s1_model_and_pde.py), which has the crowding term, does not lag.
#
# **Case III is unsure, and shows it** (F). Its band is very wide, and it holds the data.
#
# ## Recap
#
# - ABC drops a false term (Case I), and restores one that PDE-FIND nearly lost (Case II).
# - It cannot restore a term that the prior leaves out. The other coefficients then bend to make up
#   for it, and the truth can lie outside the posterior.
# - It cannot detect a term whose whole effect is smaller than $\varepsilon$ (Case III).
# - Letting PDE-FIND choose the terms is what makes ABC affordable.
#
# ## Exercises
#
# **Exercise 1.** Halve Case III's $\varepsilon$. What happens to the probability of growth, and to
# the cost? You need no new solves, since the result keeps the distance of every draw.

# %% tags=["hide-cell"]
has_growth = posteriors.draws(third.posterior, "u") != 0
outcomes = []
for limit in (third.draws.epsilon, third.draws.epsilon / 2):
    passed = third.draws.accepted_distances < limit
    rate = passed.sum() / third.draws.distances.size
    outcomes.append((limit, rate, pd.Series(has_growth[passed]).mean()))
outcomes = pd.DataFrame(outcomes, columns=["ε", "Share accepted", "Probability of $u$"])
show_table(outcomes, caption="Case III at two tolerances.")
expect(outcomes["Probability of $u$"][1] > 0.9, "a smaller ε detects growth")

# %% [markdown]
# <details><summary>Show the explanation</summary>
#
# The smaller tolerance rules out the equations with no growth, and accepts far fewer draws. So the
# data did hold the evidence, and the larger ε threw it away.
#
# </details>

# %% [markdown]
# **Exercise 2.** Offer Case II its missing term. Give $u\,u_x$ a uniform prior from 0 to 0.15,
# beside $u_x$ from −0.06 to 0 and $u_{xx}$ from 0 to 0.5. Does the true drift come within reach?

# %% tags=["hide-cell"]
crowded = infer("II", Uniform({"u_x": (-0.06, 0), "u u_x": (0, 0.15), "u_xx": (0, 0.5)}), forward)
without, with_it = (posteriors.draws(one.posterior, "u_x") for one in (second_uniform, crowded))
true = datasets["II"].truth["u_x"]
show_values(
    {"Without crowding": without.min(), "With crowding": with_it.min(), "Truth": true},
    caption="The coefficient of $u_x$ in the accepted equation that drifts fastest.",
)
expect(with_it.min() < true < without.min(), "the crowding term brings the true drift within reach")

# %% [markdown]
# <details><summary>Show the explanation</summary>
#
# It does. The bias came from the prior's list of terms, and not from ABC.
#
# </details>
