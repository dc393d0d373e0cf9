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
# In this notebook you will apply [Algorithm 2](prior_and_abc.py) to the three cases, and see where
# the truth lies in each posterior. You will then compare the cost of its prior with three others,
# and test its predictions far beyond the times that it was fitted to.
#
# > **To run this notebook** (about a minute), install the package from the project's folder with
# > `pip install ".[book]"`. It starts at a small scale. For the paper's scale, put
# > `%env BAYES_PDE_FIND_SCALE=paper` in a new first cell and restart the kernel.

# %%
from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_pde_find import plots
from bayes_pde_find.companion.page import math, say, show_figure, show_table
from bayes_pde_find.paper import posteriors, published, readings
from bayes_pde_find.paper.datasets import at, cases
from bayes_pde_find.paper.posterior_figures import (
    PRIORS,
    STYLES,
    bin_edges,
    joint,
    marginals,
    summary_table,
)
from bayes_pde_find.paper.settings import scaled

# %% tags=["parameters"]
epsilon = {"I": 0.15, "II": 0.25, "III": 0.25}  # ε, on the mean norm; one number serves for all
size = scaled(300, 100)  # draws to accept
motility = 1.0  # p_m
samples = scaled(1000, 60)  # N_s
ridge = 0.01  # λ
tolerances = {"I": 0.001, "II": 0.01, "III": 0.001}  # d_tol
slabs = {  # each prior's terms, with the supplement's (μ, α, β)
    "I": {"u_xx": (0.17, 3, 78), "u u_xx": (0.64, 3, 78)},
    "II": {"u_x": (-0.03, 3, 5e3), "u_xx": (0.17, 3, 78)},
    "III": {"u": (0.0008, 3, 5e6), "u^2": (-0.00075, 3, 5e6), "u_xx": (0.17, 3, 78)},
}

# %% [markdown]
# ## The set-up
#
# The prose on this page describes what the paper's settings give. Its numbers follow yours.
#
# We take each case's terms from the paper, because no single threshold $\delta$ gives its three
# sets: Case II keeps a term that is rarer than one that Case I drops. We take its $\alpha_k$ and
# $\beta_k$ too. Its $\varepsilon$ bounds the *mean* of the five norms, a reading that we
# [infer from its acceptance rates](text_and_code.py). Five priors appear below.
#
# | Prior | What it is |
# |---|---|
# | screened | Algorithm 2's spike and slab, with $a_k$ and $\mu_k$ from our run of PDE-FIND |
# | informed | the same, with the $\mu_k$ that the paper's supplement prints |
# | naive | the same $a_k$, but wide slabs, most of them centred on zero |
# | sparse uniform | uniform on the same terms, with no spike |
# | all terms | uniform on all nine terms |
#
# A `Study` holds one case's settings. `posterior` runs pyabc on it, and reads the accepted draws
# back from pyabc's `History`.

# %%
studies = posteriors.studies(
    cases(motility=motility),
    epsilon=epsilon,
    slabs=slabs,
    samples=samples,
    size=size,
    ridge=ridge,
    tolerances=tolerances,
)
posteriors.posterior(studies["I"], "screened")

# %% tags=["hide-input"]
rows = []
for case, study in studies.items():
    prior, run = (
        posteriors.prior(study, "screened"),
        posteriors.abc(study, "screened", boosted=True),
    )
    for term, share, mean in zip(prior.terms, prior.inclusion, prior.mean, strict=True):
        rows.append((case, math(term), share, mean, study.slabs[term][0]))
    if not run["complete"]:
        say(f"**Case {case} ran out of draws** with {run['weights'].size} of {size} accepted.")
show_table(
    pd.DataFrame(rows, columns=["Case", "Term", "$a$", "$\\mu$, screened", "$\\mu$, informed"]),
    caption=f"""What PDE-FIND on {samples // 2} samples gives the priors, beside the supplement's
    means. A term that it never selected counts as half a sighting, with the supplement's mean.""",
)


def two_priors(axes, study, terms):
    """Each prior's posterior over its draws, in one window that holds both and the truth."""
    rng = np.random.default_rng(0)
    for ax, kind in zip(axes, PRIORS, strict=True):
        prior = posteriors.prior(study, kind)
        drawn = pd.DataFrame([prior.draw(rng) for _ in range(4000)], columns=prior.terms)
        joint(ax, study, terms, kind, drawn.reindex(columns=terms, fill_value=0).to_numpy())
        for term, limit in zip(terms, (ax.set_xlim, ax.set_ylim), strict=True):
            low, high = bin_edges(study, term, PRIORS)[[0, -1]]
            limit(low - 0.4 * (high - low), high + 0.4 * (high - low))
        ax.set_title(f"{kind} prior")


def probability(case, term):
    return posteriors.posterior(studies[case]).table().inclusion.get(term, 0)


# %% [markdown]
# ## Case I: a spurious term goes
#
# PDE-FIND often adds $u\,u_{xx}$ to the true diffusion, or puts it in its place.

# %% tags=["hide-input"]
figure, axes = plots.grid(1, 3, height=3.3)
two_priors(axes[:2], studies["I"], ("u_xx", "u u_xx"))
marginals(axes[2], studies["I"], "u_xx")
plots.legend(figure)
show_figure(
    figure,
    "9",
    caption="""Case I's posterior under a spike-and-slab prior and under a uniform one. A and B show
    each prior's accepted draws, close up, on the same axes. C shows the diffusivity alone.""",
    alt="With the spike-and-slab prior the accepted draws lie on a line at zero; "
    "with the uniform, in a patch above it.",
)
show_table(
    summary_table(studies["I"]),
    caption="""Case I. *Probability* is the posterior's share of equations that have the term. The
    interval holds the middle 90 % of its coefficient's values in those equations.""",
)

# %% tags=["remove-input"]
say(f"""Under the screened prior, $u\\,u_{{xx}}$ ends with a probability of
    {probability("I", "u u_xx"):.2f}. Its slab offers only large values, which fit badly, so the
    spike wins. A uniform prior never draws an exact zero. It can make the spurious term small (B),
    but it cannot drop it.""")

# %% [markdown]
# ## Case II: a lost term returns, and a missing one cannot
#
# Here PDE-FIND finds the drift $u_x$, and hardly ever the diffusion. The prior offers $u_{xx}$ so
# rarely that we draw from it by [importance sampling](s8_sampling.py).

# %% tags=["hide-input"]
figure, axes = plots.grid(2, 2, height=2.9)
two_priors(axes[0], studies["II"], ("u_x", "u_xx"))
for ax, term in zip(axes[1], ("u_x", "u_xx"), strict=True):
    marginals(ax, studies["II"], term)
axes[1, 1].sharey(axes[1, 0])
axes[1, 0].autoscale(axis="y")
plots.legend(figure)
show_figure(
    figure,
    "10",
    caption="""Case II's posterior under a spike-and-slab prior and under a uniform one. A and B
    show each prior's accepted draws on the same axes. Few prior draws appear in A, since nearly all
    have no diffusion. C shows the drift alone, and D the diffusivity.""",
    alt="The accepted draws form an oval, and the true values lie outside it, at a faster drift.",
)
show_table(summary_table(studies["II"]), caption="The same summary for Case II.")

# %% tags=["remove-input"]
prior = posteriors.prior(studies["II"], "screened")
before = dict(zip(prior.terms, prior.inclusion, strict=True)).get("u_xx", 0)
say(f"""Diffusion had a prior probability of {before:.3f}, and has a posterior one of
    {probability("II", "u_xx"):.2f}: ABC restores what PDE-FIND lost. It cannot restore the crowding
    term $u\\,u_x$, if the prior leaves that out. Crowding slows the cells, so the fitted drift is
    slower than the true one, and **the true drift lies outside the posterior**. Nothing in the
    posterior itself warns us of that.""")

# %% [markdown]
# ## Case III: growth is left open
#
# Our run of PDE-FIND and the supplement disagree on where the slab of $u^2$ belongs (see the table
# of priors above). That matters here, so we show both.

# %% tags=["hide-input"]
study = studies["III"]
figure, axes = plots.grid(2, 3, sharex="col", sharey="col")
for row, kind in zip(axes, ("screened", "informed"), strict=True):
    for ax, term in zip(row, ("u", "u^2", "u_xx"), strict=True):
        marginals(ax, study, term, (kind, "sparse uniform"), bin_edges(study, term, STYLES))
plots.legend(figure, columns=4)
show_figure(
    figure,
    "11",
    caption="""Case III's posterior for each coefficient. The top row (A to C) has the screened
    prior, and the bottom row (D to F) the supplement's informed one. Both rows show the uniform
    prior's posterior too. A pin at zero is the probability that the term is absent.""",
    alt="Six pairs of histograms. The growth terms keep tall pins at zero; diffusion has none.",
)
show_table(summary_table(study, STYLES), caption="The same summary for Case III.")

# %% tags=["remove-input"]
say(f"""Under the screened prior, the probabilities are {probability("III", "u_xx"):.2f} for
    $u_{{xx}}$, {probability("III", "u"):.2f} for $u$ and {probability("III", "u^2"):.2f} for $u^2$.
    Diffusion is settled. Growth is not: by $t = 250$ it has changed the profile by less than this
    $\\varepsilon$ forgives.

    Where the test rejects little, the posterior repeats the prior. PDE-FIND overestimates the size
    of $\\xi_{{u^2}}$ and the slab is narrow, so **the screened posterior misses the true
    $\\xi_{{u^2}}$** (B). The informed posterior holds it (E), but only because its slab began
    there.""")

# %% [markdown]
# ## What each prior costs
#
# A good prior wastes few draws. Table 5 runs plain rejection ABC with the supplement's four priors.
# In Case II its spike-and-slab priors always offer $u_{xx}$. We infer that the paper's did: every
# accepted draw needs that term, and the published rates exceed the share of draws that would
# otherwise have it.

# %% tags=["hide-input"]
cost = posteriors.cost_table(studies)
shown = pd.DataFrame(
    {
        "Prior": row.prior,
        "Case": row.case,
        "Accepted, %": f"{row.acceptance:.2f} ({row.acceptance_low:.2f}–{row.acceptance_high:.2f})",
        "Paper, %": row.published_acceptance,
        "Draws": f"{row.draws:,}",
        "Blew up": f"{row.blew_up / row.draws:.0%}",
        "Seconds": f"{row.seconds:,.1f}" + ("" if row.timing == "measured" else f" ({row.timing})"),
        "Paper, s": "–" if np.isnan(row.published_seconds) else f"{row.published_seconds:,.0f}",
    }
    for row in cost.itertuples()
)
show_table(
    cost,
    "5",
    shown=shown,
    caption=f"""The share of draws that each prior gets accepted, and the time that it takes. Shares
    have a 95 % binomial interval. Times are for {published.ACCEPTANCES} acceptances: they are
    projected for a run with any other number, and from the interval's upper end if it accepted
    nothing. A dash marks a run that did not converge in the paper.""",
)

# %% tags=["remove-input"]
stated = cost.dropna(subset="published_acceptance")
near = np.abs(np.log2(stated.acceptance.clip(lower=1e-9) / stated.published_acceptance)) <= 1
misses = "; ".join(f"{row.prior}, Case {row.case}" for row in stated[~near].itertuples())
paper = stated.pivot(index="case", columns="prior", values="published_acceptance")
needed = paper["informed"] / paper["sparse uniform"]
advantage = np.fmax(*(readings.largest_advantage(studies[case]) for case in ("II", "III")))
say(f"""Sampling all nine terms is hopeless, as the paper says. Of its {len(stated)} other rates,
    {near.sum()} are within a factor of two of ours. The misses: {misses or "none"}.

    - **The uniform prior in Cases II and III.** The paper's rates need the informed prior to accept
      {needed["II"]:.0f} and {needed["III"]:.0f} times as often as the uniform one. At any tolerance
      up to ours that leaves {readings.LEAST_ACCEPTED} draws, it does so at most {advantage:.1f}
      times. In our runs, most of the gain comes from choosing the *terms*.
    - **The naive prior in Case III.** We have no explanation. Its sampler was not released.

    [The text and the code](text_and_code.py) shows what the printed settings give.""")

# %% [markdown]
# ## Posterior predictive check
#
# A posterior is a set of equations, so it predicts a set of profiles. Solve each accepted equation
# to $t = 250$, the last time that ABC saw, and on to $t = 1000$.

# %% tags=["hide-input"]
figure, axes = plots.grid(2, 3, sharex=True, sharey="row")
rows = []
for column, (case, study) in zip(axes.T, studies.items(), strict=True):
    bands = posteriors.predictive_check(study)
    for k, (ax, time) in enumerate(zip(column, bands["t"], strict=True)):
        x, low, high = bands["x"], bands["low"][k], bands["high"][k]
        ax.fill_between(x, low, high, alpha=0.3, linewidth=0, label="5–95 % of the solutions")
        ax.plot(x, bands["mean"][k], color=plots.BLUE, linestyle="--", label="their mean")
        ax.plot(x, at(study.means["all"], time), color=plots.RED, linewidth=1.2, label="data")
        ax.set(title=f"Case {case}, t = {time:.0f}", xlabel="position $x$", ylabel="density $u$")
        ax.set(xlim=(30, 190))
        ax.label_outer()
    scores = (*posteriors.prediction_errors(study), *posteriors.coverage(study))
    rows.append((case, *(f"{score:.0%}" for score in scores)))
plots.legend(figure)
show_figure(
    figure,
    "12",
    caption="""The screened posteriors' predictions, against the mean of all the samples. The top
    row (A to C) is at a time that ABC saw, and the bottom row (D to F) far beyond it.""",
    alt="Six bumps with bands. At the late time, Case II's band lags and Case III's is very wide.",
)
names = [f"{score}, t = {t}" for score in ("Error", "In the band") for t in (250, 1000)]
show_table(
    pd.DataFrame(rows, columns=["Case", *names]),
    caption=f"""The relative error of the mean prediction, and the share of the occupied columns
    (density over {posteriors.OCCUPIED:g}) whose data lie in the band.""",
)

# %% [markdown]
# At $t = 250$ every case does far better than [PDE-FIND's worse equations](predictions.py). Case I
# stays accurate. The other two go wrong later, in different ways.
#
# - **Case II lags** (E). The real population speeds up as it thins out, and an equation with no
#   crowding term cannot. Its band misses part of the data.
# - **Case III is unsure, and shows it** (F). Its mean falls short, because many of its equations
#   have no growth. But its wide band holds the data.
#
# ## Recap
#
# - ABC drops a spurious term (Case I), and restores one that PDE-FIND nearly lost (Case II).
# - It cannot restore a term that the prior leaves out. The other coefficients then bend to make up
#   for it, and the truth can lie outside the posterior.
# - Where $\varepsilon$ forgives a term's whole effect, as for growth in Case III, the posterior
#   stays near the prior.
# - Letting PDE-FIND choose the terms is what makes ABC affordable.
#
# ## Exercises
#
# **Exercise 1.** Case III's growth is left open because $\varepsilon$ forgives too much. Halve
# $\varepsilon$. What happens to the probability of $u$, and to the cost?

# %% tags=["hide-cell"] mystnb={"code_prompt_show": "Show a solution"}
for factor in (1, 0.5):
    study = replace(studies["III"], epsilon=factor * studies["III"].epsilon, size=30)
    run = posteriors.abc(study, "screened", boosted=True)
    with_u = run["coefficients"][:, list(run["terms"]).index("u")] != 0
    say(f"""At ε = {study.epsilon:g}, {run["weights"].size} of {run["distances"].size:,} draws pass,
        and those with $u$ hold {run["weights"] @ with_u:.0%} of the posterior.""")
say("""A tighter tolerance rules out the equations with no growth, and pays for it in draws. The
    data did hold the evidence: the larger ε threw it away.""")

# %% [markdown]
# **Exercise 2.** Offer Case II its missing term. Give $u\,u_x$ a uniform prior from 0 to 0.15,
# beside $u_x$ from −0.06 to 0 and $u_{xx}$ from 0 to 0.5. Does the true drift come within reach?

# %% tags=["hide-cell"] mystnb={"code_prompt_show": "Show a solution"}
study, terms = studies["II"], ("u_x", "u u_x", "u_xx")
distance = posteriors.distance(study, terms)  # the sum of the five norms
tried = np.random.default_rng(0).uniform([-0.06, 0, 0], [0, 0.15, 0.5], (3000, 3))
drifts = [xi[0] for xi in tried if distance(xi) / 5 < study.epsilon]
without = posteriors.draws(posteriors.posterior(study, "sparse uniform"), "u_x")
say(f"""The true $\\xi_{{u_x}}$ is {study.dataset.truth["u_x"]:.4f}. Without the crowding term, the
    accepted values run from {without.min():.3f} to {without.max():.3f}. With it, they run from
    {min(drifts, default=0):.3f} to {max(drifts, default=0):.3f}. The bias came from the prior's
    list of terms, and not from ABC. The price is a wider range, since more drift can be traded for
    more crowding.""")
