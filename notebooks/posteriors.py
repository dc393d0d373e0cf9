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
# In this notebook you will apply Bayes-PDE-FIND to the three cases, compare its prior with three
# others, and test its predictions far beyond the times that it was fitted to.

# %%
import numpy as np
import pandas as pd

from bayes_pde_find import plots
from bayes_pde_find.companion.page import say, show_figure, show_table
from bayes_pde_find.paper import figures, posteriors, published
from bayes_pde_find.paper.datasets import Dataset, at, mean_profiles

# %% [markdown]
# ## The set-up
#
# Each prior takes its inclusion probabilities and its means from our own screen of the exploration
# half. The slabs' widths, the tolerances $\varepsilon$ and the sets of terms are the supplement's.
# No single threshold $\delta$ gives those three sets: Case II keeps a term that is rarer than one
# that Case I drops.

# %%
pd.concat(
    {
        case: pd.DataFrame(vars(posteriors.prior(case, "screened"))).set_index("terms")
        for case in ("I", "II", "III")
    }
)

# %% [markdown]
# The sampler is the one from [the last notebook](prior_and_abc.py), in its [importance-sampling
# form](s8_sampling.py), so that rare terms are tried often enough. For comparison, we also run it
# with a uniform prior on the same terms.
#
# ## Case I

# %%
posteriors.posterior("I").table()


# %% tags=["hide-input"]
def two_priors(axes, case, terms):
    rng = np.random.default_rng(0)
    for ax, kind in zip(axes, figures.PRIORS, strict=False):
        prior = posteriors.prior(case, kind)
        figures.joint(ax, case, terms, kind, np.array([prior.draw(rng) for _ in range(1500)]))


def probability(case, term, kind="screened"):
    return posteriors.posterior(case, kind).table().inclusion[term]


figure, axes = plots.grid(1, 3, height=3.2)
two_priors(axes, "I", ("u_xx", "u u_xx"))
figures.marginals(axes[2], "I", "u_xx")
axes[0].set(xlim=(-0.1, 0.5), ylim=(-0.05, 1))
plots.legend(figure)
show_figure(
    figure,
    "9",
    caption="Case I: the posterior under each prior, and the diffusivity's marginals.",
    alt="With the spike-and-slab prior the accepted draws lie on the axis; "
    "with the uniform, above it.",
)

# %% tags=["remove-input"]
say(f"""With the spike-and-slab prior, $u_{{xx}}$ has probability {probability("I", "u_xx"):.2f} and
    $u\\,u_{{xx}}$ has {probability("I", "u u_xx"):.2f}. A uniform prior never draws an exact zero,
    so it cannot drop the spurious term (B). The paper finds the truth inside this posterior. Ours
    begins at {posteriors.posterior("I").coefficients[:, 0].min():.3f}, so the truth is at its very
    edge: the shuffled sweep [spreads faster than the PDE](text_and_code.py).""")

# %% [markdown]
# ## Case II

# %% tags=["hide-input"]
figure, axes = plots.grid(2, 2, height=3)
two_priors(axes[0], "II", ("u_x", "u_xx"))
for ax, term in zip(axes[1], ("u_x", "u_xx"), strict=True):
    figures.marginals(ax, "II", term)
axes[0, 0].set(xlim=(-0.06, 0.01))
plots.legend(figure)
show_figure(
    figure,
    "10",
    caption="Case II: the posterior under each prior, and its marginals.",
    alt="The accepted draws form an oval away from both axes, which misses the true values.",
)

# %% tags=["remove-input"]
say(f"""Diffusion had a prior probability of {posteriors.prior("II", "screened").inclusion[1]:.3f},
    and has a posterior one of {probability("II", "u_xx"):.2f}: ABC restores what PDE-FIND lost. It
    cannot restore $u\\,u_x$, which the prior leaves out. The drift makes up for it by being too
    slow, and the truth lies outside the posterior.""")

# %% [markdown]
# ## Case III

# %% tags=["hide-input"]
figure, axes = plots.grid(1, 3)
for ax, term in zip(axes, ("u", "u^2", "u_xx"), strict=True):
    figures.marginals(ax, "III", term)
plots.legend(figure)
show_figure(
    figure,
    "11",
    caption="Case III: the marginal posteriors under each prior.",
    alt="Three pairs of histograms. The growth terms keep bars at zero; the diffusivity does not.",
)

# %% tags=["remove-input"]
say(f"""The probabilities are {probability("III", "u"):.2f} for $u$, {probability("III", "u^2"):.2f}
    for $u^2$ and {probability("III", "u_xx"):.2f} for $u_{{xx}}$. Diffusion is settled. Growth is
    not: by $t = 250$ it has changed the profile by less than this $\\varepsilon$ tolerates.""")

# %% [markdown]
# ## What each prior costs
#
# Now plain rejection ABC, with each prior exactly as the supplement states it. The *naive* prior
# has slabs centred on zero, and the last one is uniform on all nine terms.

# %% tags=["hide-input"]
cost = posteriors.cost_table()
shown = pd.DataFrame(
    {
        "Prior": row.prior,
        "Case": row.case,
        "Accepted": f"{row.accepted} / {row.draws:,}",
        "Blew up": f"{row.blew_up / row.draws:.0%}",
        "Acceptance, %": f"{row.acceptance:.2f} "
        f"({row.acceptance_low:.2f}–{row.acceptance_high:.2f})",
        "Paper, %": row.published_acceptance,
        "Seconds": f"{row.seconds:,.1f}" + ("" if row.timing == "measured" else f" ({row.timing})"),
        "Paper, s": "–" if np.isnan(row.published_seconds) else f"{row.published_seconds:,.0f}",
    }
    for row in cost.itertuples()
)
show_table(
    cost,
    "5",
    shown=shown,
    caption=f"""Acceptance with a 95 % binomial interval, and the time for {published.ACCEPTANCES}
    acceptances. A run stops after {posteriors.COST_BUDGET:,} draws; its time is then projected,
    from the interval's upper end if it accepted nothing. In the paper, a dash did not converge.""",
)

# %% [markdown]
# Sampling all nine terms is hopeless, as the paper says. Most of its other rates do not reproduce,
# and we can account for some of the gap.
#
# - **Case II cannot reach the published rate with the stated prior.** Every accepted draw needs
#   $u_{xx}$, and the prior offers that term about once in a hundred draws. The same holds for the
#   naive prior.
# - **The released samplers centre $u_{xx}$ at 0.23 to 0.25**, near the truth, while the supplement
#   states 0.17. That
#   [closes much of the gap](text_and_code.py) for the informed prior in Cases I and III.
# - We have no explanation for the uniform and naive rows. They are sensitive to $\varepsilon$, for
#   which the main text and the supplement [give different values](text_and_code.py).
#
# ## Posterior predictive check
#
# Finally, solve each accepted equation to $t = 250$, the last time that ABC saw, and on to $t =
# 1000$.

# %% tags=["hide-input"]
figure, axes = plots.grid(2, 3, sharex=True, sharey="row")
errors = {}
for column, case in zip(axes.T, ("I", "II", "III"), strict=True):
    bands, mean = posteriors.predictive_check(case), mean_profiles(Dataset(case))["all"]
    for k, (ax, time) in enumerate(zip(column, bands["t"], strict=True)):
        data = at(mean, time)
        ax.fill_between(
            bands["x"], bands["low"][k], bands["high"][k], alpha=0.4, label="5–95 % of solutions"
        )
        ax.plot(bands["x"], data, color=plots.RED, linewidth=1.2, label="mean of the samples")
        ax.set(title=f"Case {case}, t = {time:.0f}", xlabel="position $x$", ylabel="density $u$")
        ax.label_outer()
        errors[case, time] = np.linalg.norm(bands["mean"][k] - data) / np.linalg.norm(data)
plots.legend(figure)
show_figure(
    figure,
    "12",
    caption="Interpolation (top) and extrapolation (bottom).",
    alt="Six bumps with bands. At the late time, Case II's band lags and Case III's is very wide.",
)

# %% tags=["remove-input"]
late = ", ".join(f"{errors[case, 1000]:.0%} in Case {case}" for case in ("I", "II", "III"))
say(f"""At $t = 250$ the mean prediction is within
    {max(errors[c, 250] for c in ("I", "II", "III")):.0%} of the data in every case, far better than
    [PDE-FIND's own equations](predictions.py). At $t = 1000$ its relative error is {late}. Case II
    lags, because the real population speeds up as it thins out. Case III's band holds the data, but
    its mean falls short, because the posterior still holds equations with no growth.""")
