# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The text and the code
#
# The authors released their code (`github.com/simonmape/UQ-for-pdefind`, commit `9da74db`), and
# without it this book could not have matched their numbers. As often happens, the code and the text
# differ in places. In this notebook you will see each difference, and measure those that change a
# result.
#
# None of them touches the paper's main point: PDE-FIND varies widely on noisy data, and ABC can
# sharpen what it finds.

# %%
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats

from bayes_pde_find.abm import CASES
from bayes_pde_find.companion.page import say, show_table
from bayes_pde_find.paper import departures, posteriors, published
from bayes_pde_find.paper.estimates import EXPERIMENTS, largest_gap, ratios
from bayes_pde_find.paper.scorecard import ratio_table
from bayes_pde_find.solve import solve


def show_variant(name, caption):
    found = {row: ratios(experiment) for row, experiment in departures.variant(name).items()}
    sizes = f"{departures.SAMPLES} samples ({departures.AVERAGED_SAMPLES} for K = 50)"
    show_table(ratio_table(found)[1], caption=f"{caption} From {sizes}; the paper's in brackets.")
    return found


# %% [markdown]
# ## Two protocols
#
# | | `released`: the code | `text`: the paper |
# |---|---|---|
# | Filled at $t = 0$ | columns 96 to 105 | columns 90 to 110 |
# | A step | every agent once, in shuffled order | $N$ agents drawn with replacement |
# | A turn | try to divide, then try to move | divide, or move, or rest |
# | Edges | periodic | zero flux |
#
# With $p_m = 1$, the text's $p_p + p_m$ exceeds one, so there the move takes the probability that
# is left. The order of turns matters in itself. Here is the variance of Case I's profile at $t =
# 500$, from ten columns.

# %%
model = replace(CASES["I"], frames=2, every=500)
profiles = {
    update: replace(model, update=update).sample(0, average=2000)[-1]
    for update in ("sweep", "replacement")
}
profiles["PDE"] = solve(model.mean_field(), model.initial, model.t)[-1]
{name: round(float(np.cov(model.x, aweights=u, ddof=0)), 1) for name, u in profiles.items()}

# %% [markdown]
# Only draws with replacement follow the PDE, so the last part of this book uses them. The wider
# start of the text gives a stronger signal, and other ratios. Compare with [Table
# 4](variability.py), which uses the released protocol.

# %% tags=["hide-input"]
text_protocol = show_variant("text protocol", "Table 4 under the text's protocol.")

# %% [markdown]
# ## PDE-FIND
#
# **Algorithm 1 leaves out the search.** As printed, it thresholds the raw coefficients once, at
# $d_\text{tol}$. The code scales the columns and [searches for the tolerance](pde_find.py). Taken
# literally, the algorithm keeps nearly every term with a derivative.

# %% tags=["hide-input"]
literal = show_variant("literal", "Table 4 under Algorithm 1 taken literally.")

# %% [markdown]
# **An empty model is never returned.** When a pass would drop every remaining term, the code keeps
# the last non-empty set. pysindy's `STLSQ` returns zeros there. On noisy data, $u_t = 0$ then often
# wins the search.

# %% tags=["hide-input"]
empty = show_variant("empty", "Table 4 with STLSQ's own treatment of an empty model.")

# %% [markdown]
# **$d_\text{tol}$ is not 0.001 throughout.** Case II, the larger values of $\lambda$ and the
# smoothed data need 0.01 to give the published ratios. In 25 steps of 0.001, the search may never
# reach the tolerance at which terms drop out.

# %% tags=["hide-input"]
stated = departures.variant("stated d_tol")
found = {row: ratios(stated[row]) for row in ("II, K=1", "II, K=50")}
show_table(ratio_table(found)[1], caption="Case II at the stated $d_\\text{tol} = 0.001$.")

# %% [markdown]
# ## Rows that do not reproduce
#
# For each such row we tried a grid of $\lambda$ and $d_\text{tol}$. The tables in this book keep
# their original settings, whatever the grid found.

# %% tags=["hide-input"]
attempts = []
for row in departures.STUBBORN_ROWS:
    gaps = departures.trials(row).stack()
    ours = largest_gap(ratios(row), published.RATIOS[row])
    attempts.append((row, ours, gaps.min(), *gaps.idxmin()))
show_table(
    pd.DataFrame(attempts, columns=["Row", "Gap in the book", "Smallest gap", "at λ", "and d_tol"]),
    caption=f"""The largest gap from the published row, over λ in {departures.TRIAL_RIDGES} and
    d_tol in {departures.TRIAL_TOLERANCES}, with {departures.TRIAL_SAMPLES} samples each.""",
)
same = published.RATIOS["I, subsampled"] == published.RATIOS["I, λ=0.1"]
say(f"""
    - **Subsampling.** The published row is {"" if same else "not "}the same, digit for digit, as
      Table S2's row for λ = 0.1, which we do reproduce. It may have been copied by mistake.
    - **Case III at $d_\\text{{tol}} = 0.005$.** The row beside it is labelled 0.01 and needs 0.001,
      so this label may be off too. A smaller tolerance with a larger λ comes closest, but we cannot
      say that it is what was run. We did not search further for the K = 50 row with the same label.
    - **Gaussian smoothing.** We smooth along $x$ with σ = 2, as the text and the code do (the
      caption of Figure S10 says σ² = 2). Other settings narrow the gap, in Case II to
      {attempts[-1][2]:.2f}. The paper does not state the tolerance for these rows, so that is the
      likeliest cause.
    - **Robust PCA.** The released algorithm [differs from the standard one](s3_denoising.py), which
      is the one that we ran, on {EXPERIMENTS["I, robust PCA"].samples:,} samples.
""")

# %% [markdown]
# ## The prior and ABC
#
# **$\beta$ is the scale of $1/\sigma^2$.** Read in the usual way, the inverse gamma distribution
# would give a slab far wider than any diffusivity.

# %%
mean, alpha, beta = published.SLABS["informed"]["I"]["u_xx"]
{
    "slab s.d., the usual reading": float(stats.invgamma(alpha, scale=beta).mean() ** 0.5),
    "slab s.d., the code": float(stats.invgamma(alpha, scale=1 / beta).mean() ** 0.5),
}

# %% [markdown]
# **$\mu$ is the mean of the non-zero estimates**, and the released samplers move it, for $u_{xx}$,
# from the supplement's 0.17 to between 0.23 and 0.25. **There are two sets of tolerances**, one in
# the main text and one in the supplement. The table shows what both do.

# %% tags=["hide-input"]
rows, rng = [], np.random.default_rng(0)
for case in CASES:
    distances = posteriors.abc(case, "informed", posteriors.COST_BUDGET)["distances"]
    uniform = posteriors.abc(case, "sparse uniform", posteriors.FIGURE_BUDGET, boosted=True)
    prior = posteriors.prior(case, "informed")
    moved = replace(prior, mean=np.where(np.equal(prior.terms, "u_xx"), 0.25, prior.mean))
    measure = posteriors.distance(case, prior.terms)
    centred = np.array([measure(moved.draw(rng)) for _ in range(2000)])
    strict, loose = published.MAIN_TEXT_EPSILON[case], published.EPSILON[case]
    rows.append(
        {
            "Case": case,
            "Smallest distance seen": min(
                d.min() for d in (distances, centred, uniform["distances"])
            ),
            "Main text's ε": strict,
            "% accepted": 100 * np.mean(distances < strict),
            "Supplement's ε": loose,
            "% accepted there": 100 * np.mean(distances < loose),
            "% with μ = 0.25": 100 * np.mean(centred < loose),
        }
    )
show_table(pd.DataFrame(rows), caption="Acceptance under the informed prior.")

# %% [markdown]
# The main text's tolerances lie near or below the smallest distance that these equations reach, so
# the book uses the supplement's. Case II's published acceptance [cannot hold](posteriors.py) with
# either, and no single $\delta$ gives the paper's three sets of terms.
#
# **The solver is coarser than stated.** The text gives $\Delta x = 10^{-3}$ and $\Delta t =
# 10^{-4}$; the code solves on the data's 200 cells, with a step of 0.1. We use the same cells. A
# grid eight times finer changes little:

# %%
coarse = solve(model.mean_field(), model.initial, [0, 50])[-1]
fine = solve(model.mean_field(), np.repeat(model.initial, 8), [0, 50], dx=1 / 8)[-1]
float(np.abs(fine.reshape(-1, 8).mean(axis=1) - coarse).max().round(4))

# %% [markdown]
# ## Misprints
#
# | Where | Printed | Should read |
# |---|---|---|
# | Table 1, second row | down | up |
# | Tables 2 and 3, Case III | 0.01 | 0.001 |
# | Tables 3, 4 and S2, sixth term | $u^2 u_{xx}$ | $u^2 u_x$ |
# | Figure 7C | $c_u = 0.0130$ | 0.0013, as in Figure S13 (the code has 0.00013) |
# | Figure S12 | $c_{u_x} = 0.026$ | −0.026, as in Figure 7B |
# | The low-noise data set | a sum over samples | their mean |
# | The discrete balance equation | births from two neighbours | from four; the PDE is the same |
