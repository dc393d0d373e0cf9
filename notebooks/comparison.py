# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The methods compared
#
# Our screen differs from PDE-FIND in several ways at once. Which of them matter? In this notebook
# you will run pysindy's own remedies for noise. Then you will go from PDE-FIND to our screen one
# ingredient at a time, on the same data sets. Such a study is called an *ablation*.
#
# > **To run this notebook** takes about a minute.

# %%
import numpy as np
import pandas as pd
import pysindy
from scipy import stats

import bayes_pde_find as bpf
from bayes_pde_find import plots
from bayes_pde_find.abm import CASES
from bayes_pde_find.companion import baselines, check
from bayes_pde_find.companion import comparison as study
from bayes_pde_find.companion.findings import expect
from bayes_pde_find.companion.page import show_figure, show_table, show_values
from bayes_pde_find.terms import PAPER_LIBRARY, equation

# %% tags=["parameters"]
replicates = 25  # for pysindy's example
thresholds = (0.02, 0.1, 0.3)  # of STLSQ, as shares of the size of u_t
seed = 0

check.no_stray_commas(globals())
check.count(replicates=replicates)
check.that(np.ndim(thresholds) == 1 and len(thresholds), "thresholds must list one number or more")
check.between(0, 0.5, thresholds=thresholds)
check.count(seed=seed, least=0)

# %% [markdown]
# The text describes the results with these settings. If you change them, a line will tell you of
# any finding that no longer holds.
#
# ## What a threshold cannot do
#
# Take two terms. One is true but faint: its estimate is 0.1, give or take 0.02. The other is false
# but noisy: 0, give or take 0.2. A threshold must keep the first and drop the second. The chance
# that it does both follows from the normal distribution, so we can find the best threshold exactly.


# %%
def both_right(cut_true, cut_false):
    kept = stats.norm.sf(cut_true, 0.1, 0.02) + stats.norm.cdf(-cut_true, 0.1, 0.02)
    dropped = 2 * stats.norm.cdf(cut_false, 0, 0.2) - 1
    return kept * dropped


cuts = np.linspace(0, 5, 5001)
print(f"the best threshold on the estimates:       {both_right(cuts, cuts).max():.0%}")
print(f"the best one in units of each one's noise: {both_right(0.02 * cuts, 0.2 * cuts).max():.0%}")

# %% [markdown]
# The useful question is not "is it large?" but "is it more than chance?". To ask it, a method must
# know the noise.
#
# ## pysindy's weak form and ensembles
#
# In pysindy {cite:p}`kaptanoglu2022`, `WeakPDELibrary` integrates the paper's library against bumps
# at random places, and `STLSQ` then picks the terms. Here they are on Case II.

# %%
data = bpf.simulate(
    "II", protocol="released", update="replacement", replicates=replicates, seed=seed
)
with baselines.seeded(seed):  # pysindy draws from NumPy's global generator
    library = pysindy.WeakPDELibrary(
        function_library=pysindy.PolynomialLibrary(2, include_bias=False),
        derivative_order=2,
        spatiotemporal_grid=np.stack(np.meshgrid(data.x, data.t, indexing="ij"), axis=-1),
        include_bias=True,
        K=300,
        H_xt=np.array([14.0, 100.0]),
    )
u = data.u.mean(axis=0).T[..., None]
theta = np.asarray(library.fit_transform([u])[0])[:, baselines.TO_PAPER_ORDER]
u_t = np.asarray(library.convert_u_dot_integral(u)).ravel()


def stlsq(share):
    return pysindy.STLSQ(share * np.linalg.norm(u_t), alpha=1e-5, normalize_columns=True)


for share in thresholds:
    xi = stlsq(share).fit(theta, u_t).coef_[0]
    print(f"{share:<5}", equation(dict(zip(PAPER_LIBRARY, xi, strict=True))))
print("truth", equation(CASES["II"].mean_field(flux=False)))

# %% [markdown]
# A user with real data cannot know which threshold is the right one. `EnsembleOptimizer`
# {cite:p}`fasel2022` repeats the fit on rows that are drawn again with replacement. The share of
# its models that hold a term stands in for that term's probability.

# %%
middle = sorted(thresholds)[len(thresholds) // 2]
with baselines.seeded(seed):
    ensemble = pysindy.EnsembleOptimizer(stlsq(middle), bagging=True, n_models=100).fit(theta, u_t)
held = np.mean(np.vstack(ensemble.coef_list) != 0, axis=0)
pd.DataFrame([held], index=[f"threshold {middle:g}"], columns=PAPER_LIBRARY)

# %% [markdown]
# ## One ingredient at a time
#
# | Method | What it changes |
# |---|---|
# | PDE-FIND | Nothing. We run the paper's usual λ, and its cross-validated one |
# | PDE-FIND, flux library | Every term is a source or [the derivative of a flux](weak_form.py) |
# | pysindy weak | Integrals replace derivatives, with either library |
# | pysindy ensemble | The median of 100 such fits |
# | Our rows, STLSQ | Our test functions keep the first frame, and follow the data |
# | + noise model | STLSQ on the same rows, whitened by the noise that `screen` fits |
# | + backward elimination | Drops the weakest term until all are 3 standard errors from zero |
# | + evidence | Instead weighs every set of terms alike, and corrects for noise in Θ |
# | + prior | Low powers and logistic growth are more likely. This is `screen` |
#
# Tuning an ensemble takes about a million fits, which is too many for pysindy itself. So the rows
# called "pysindy" come from **our re-implementation** of its weak library, STLSQ and ensemble, on
# pysindy's own bumps. The project's tests hold each to pysindy's answer.
#
# Our constants were chosen on the paper's three cases, with other seeds. So every method that has a
# setting is tuned on those cases too, and *with hindsight*: at each number of replicates, it gets
# the one setting that is right most often on these very data sets. The methods do not have equally
# many settings to choose from, and more settings mean more luck, so the table below counts them.
#
# A fourth problem, the **plume**, played no part in any tuning. A chemical is made everywhere,
# decays, drifts and diffuses, and is measured with an error of about 30 %. There is no lattice, and
# a constant source is the term that our prior least expects. Each method keeps the setting that the
# three cases gave it.

# %%
results = study.ablation()
cases, plume = results[results.case != "plume"], results[results.case == "plume"]

# %% tags=["hide-input"]
right = results.pivot_table("exact", "method", ["case", "replicates"], "sum", sort=False)
sets = results.groupby(["method", "case", "replicates"]).size().max()
figure, axes = plots.grid(1, 4, height=3.9, sharey=True)
for ax, case in zip(axes, results.case.unique(), strict=True):
    counts = right[case]
    ax.imshow(counts, cmap="Blues", vmin=0, vmax=sets, aspect="auto")
    for (row, column), count in np.ndenumerate(counts):
        colour = "white" if count > 0.6 * sets else "black"
        ax.text(column, row, f"{count:.0f}", ha="center", va="center", color=colour)
    ax.set_xticks(range(counts.shape[1]), counts.columns)
    ax.set(title="Plume" if case == "plume" else f"Case {case}", xlabel="replicates")
axes[0].set_yticks(range(len(right)), right.index)
show_figure(
    figure,
    None,
    caption=f"""The data sets, out of {sets}, in which each method finds exactly the true terms.
    PDE-FIND chooses among {len(baselines.PAPER_TOLERANCES)} values of $d_\\text{{tol}}$. It runs
    on the replicates' mean, or on each with one of {len(baselines.DELTAS)} values of δ, and with
    the flux library it chooses λ too. STLSQ chooses among {len(baselines.THRESHOLDS)} thresholds
    and {len(baselines.RIDGES)} ridges, and among {len(baselines.WINDOWS)} sizes of pysindy's bumps
    or three scalings of our raw rows. The last three methods have nothing to tune.""",
    alt="Four grids of counts, by method and replicates. They darken towards the bottom rows.",
)

# %% [markdown]
# The table adds up those counts. It also gives each method a second chance, *retuned* on each
# problem alone. No user could do that, but it shows whether some setting would have worked.

# %% tags=["hide-input"]
rows = []
for method, runs in results.groupby("method", sort=False):
    row = {"Method": method, "Settings": runs.settings.max()}
    for name, part in (("Cases", cases), ("Plume", plume)):
        own = part[part.method == method]
        row[name] = f"{own.exact.sum():.0f} ({own.retuned.sum():.0f})"
    covered = runs.covered.sum() / runs.coefficients.sum()
    row["Coverage"] = f"{covered:.0%}" if runs.covered.notna().any() else "–"
    row["Error"] = f"{runs.error.median():.1%}" if np.isfinite(runs.error.median()) else "blows up"
    rows.append(row)
show_table(
    pd.DataFrame(rows),
    caption=f"""Exactly right, out of {len(cases) // len(rows)} trials on the three cases and
    {len(plume) // len(rows)} on the plume, with the retuned count in brackets. Coverage is that of
    the 90 % intervals for the true terms. The last column is the relative error of the equation's
    solution at $t = 1000$, as a median over all trials.""",
)

# %% [markdown]
# ## What each ingredient is worth

# %% tags=["remove-input"]
paper, ridged, flux, weak, weak_flux, bagged, our_rows = right.index[:7]
whitened, backward, evidence, prior = right.index[7:]
total = cases.groupby("method").exact.sum()
on_plume = plume.groupby("method")[["exact", "retuned"]].mean()
fewest, most = results.replicates.min(), results.replicates.max()
scarce = cases[cases.replicates == fewest].groupby("method").exact.sum()
by_case = cases.pivot_table("exact", "method", "case", "sum")
third = right["III", most]
sums = results.groupby("method")[["covered", "coefficients"]].sum()
coverage = sums.covered / sums.coefficients

expect(
    max(total[flux], total[ridged]) <= total[paper] and abs(total[weak_flux] - total[weak]) <= 2,
    "the flux library does not help by itself",
)
expect(
    by_case["II"][weak] > by_case["II"][paper] and third[paper] > third[weak:bagged].max(),
    "the weak form wins on Case II, but not on Case III",
)
expect(
    scarce[whitened] > scarce[right.index[:7]].max() and total[our_rows] > total[weak_flux],
    "the noise model matters most when data are scarce",
)
expect(
    abs(total[backward] - total[whitened]) <= 2
    and on_plume.exact[backward] > on_plume.exact[whitened]
    and on_plume.retuned[weak] == 1,
    "a test of significance spares you the tuning",
)
expect(
    total[evidence] <= total[backward] and on_plume.exact[evidence] > on_plume.exact[backward],
    "the evidence gains on the plume, and not on the cases",
)
expect(
    (by_case.loc[prior] > by_case.loc[evidence]).tolist() == [False, False, True]
    and on_plume.exact[prior] >= on_plume.exact[evidence],
    "the prior helps only on Case III",
)
expect(coverage[evidence] > coverage[backward] + 0.1, "the evidence's intervals hold more often")
expect(coverage[bagged] < 0.75 and coverage[prior] > 0.9, "an ensemble's spread is too narrow")

# %% [markdown]
# **The flux library does not find the terms by itself.** PDE-FIND is right no more often with it,
# or with the larger λ, and pysindy's weak form hardly changes.
#
# **The weak form finds Case II's crowding term** (B), though not every time. And it is not better
# everywhere. On Case III with the most replicates, the paper's screen beats all three of pysindy's
# methods (C).
#
# **The noise model matters most when data are scarce.** Our test functions help a little. With the
# fewest replicates, whitening them beats every method above it, with no change to STLSQ.
#
# **With a noise model, a textbook test spares you the tuning.** Backward elimination has no tuned
# setting, and does about as well as the threshold that was chosen with hindsight. That threshold
# often fails on the plume (D), where the test does better. pysindy too gets the plume right every
# time, if someone tells it the setting.
#
# **The evidence adds less.** On the three cases it is no better than backward elimination. It gains
# on the plume, and it gives each rival equation a probability, which no test does. Its intervals
# also hold the truth more often than backward elimination's.
#
# **The prior helps only on Case III**, whose logistic growth is just what it expects. That is a
# gain from having seen such problems. It does no harm on the plume, whose terms are clear.
#
# **An ensemble's spread is not a 90 % interval.** It misses too often, if a true term that is
# dropped counts as a miss. Our intervals here err on the wide side.
#
# The study is small, and the same data sets serve at each number of replicates, so a difference of
# two or three means little. It compares screens, and leaves out the ABC that follows them: for
# that, see [the test of the intervals](intervals.py). The paper's method was also designed for
# 1,000 replicates, far more than it gets here. [The manual](../book/measurements.md) has a larger
# study of our method alone.
#
# ## Recap
#
# - A fair comparison changes one thing at a time, says how far each method was tuned, and includes
#   a problem that none was tuned on.
# - A threshold asks whether a term is large. A noise model lets a method ask whether it is more
#   than chance.
# - A setting that was tuned on one problem need not suit the next.
#
# ## Exercises
#
# **Exercise 1.** How large must an ensemble be? Let it be perfect, so that its models and the truth
# are draws from one distribution. How often does the truth lie between the 5 % and 95 % quantiles
# of 12 models, and of 100?

# %% tags=["hide-cell"]
held_by = {}
for size in (12, 100):
    models = np.random.default_rng(seed).standard_normal((size, 20_000))
    low, high = np.quantile(models, [0.05, 0.95], axis=0)
    held_by[f"{size} models"] = np.mean(stats.norm.cdf(high) - stats.norm.cdf(low))
show_values(held_by, caption="How often a perfect ensemble's 90 % interval holds the truth.")

# %% [markdown]
# <details><summary>Show the explanation</summary>
#
# A small ensemble would lose the comparison through no fault of its method. So ours have 100
# models.
#
# </details>

# %% [markdown]
# **Exercise 2.** Is the noise model's gain more than luck? On the three cases with the fewest
# replicates, count the data sets that only one of "our rows, STLSQ" and "+ noise model" gets right.
# If they were equally good, each would be like the toss of a coin.

# %% tags=["hide-cell"]
few = cases[cases.replicates == cases.replicates.min()]
before = few.exact[few.method == "our rows, STLSQ"].to_numpy()
after = few.exact[few.method == "+ noise model"].to_numpy()
wins, losses = np.sum(after > before), np.sum(after < before)
luck = stats.binom.sf(wins - 1, wins + losses, 0.5)
show_values(
    {"Whitening wins": wins, "It loses": losses, "Probability": luck},
    caption="The probability is that a fair coin would do at least as well.",
)

# %% [markdown]
# ## Further reading
#
# - {cite:t}`kaptanoglu2022` describe pysindy, and {cite:t}`messenger2021` its weak form.
# - {cite:t}`fasel2022` introduce ensembles of sparse regressions.
# - {cite:t}`hirsh2022` give a Bayesian form of the same regression.
