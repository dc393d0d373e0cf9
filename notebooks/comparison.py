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
# In this notebook you will run pysindy's own remedies for noise, and then compare them with the
# paper's method and ours on the same data sets.
#
# > **To run this notebook** (about a minute), install the package from the project's folder with
# > `pip install ".[book]"`. It starts at a small scale. For the paper's scale, put
# > `%env BAYES_PDE_FIND_SCALE=paper` in a new first cell and restart the kernel.

# %%
import numpy as np
import pandas as pd
import pysindy

import bayes_pde_find as bpf
from bayes_pde_find import plots
from bayes_pde_find.companion import baselines
from bayes_pde_find.companion import comparison as study
from bayes_pde_find.companion.page import say, show_figure, show_table
from bayes_pde_find.terms import PAPER_LIBRARY, equation

# %% tags=["parameters"]
replicates = 25  # for the first section
thresholds = (0.02, 0.1, 0.3)  # of STLSQ, as shares of the size of u_t

# %% [markdown]
# ## pysindy's weak form and ensembles
#
# In pysindy {cite:p}`kaptanoglu2022`, `WeakPDELibrary` integrates the paper's library against bumps
# at random places, and `STLSQ` then picks the terms. `EnsembleOptimizer` repeats that on resampled
# rows and takes the median.

# %%
data = bpf.simulate("II", update="replacement", replicates=replicates, seed=0)
np.random.seed(0)  # pysindy places its bumps with NumPy's global generator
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

for share in thresholds:
    optimizer = pysindy.STLSQ(share * np.linalg.norm(u_t), alpha=1e-5, normalize_columns=True)
    print(
        f"{share:<5}",
        equation(dict(zip(PAPER_LIBRARY, optimizer.fit(theta, u_t).coef_[0], strict=True))),
    )

# %% [markdown]
# The answer depends on the threshold, and a user with real data cannot know the right one.
#
# ## How often the terms are exactly right

# %% tags=["remove-input"]
say(f"""To be fair to the other methods, we tune them *with hindsight*. For each number of
    replicates, each gets the single setting that is right most often over the three cases. pysindy
    chooses among {len(baselines.WINDOWS)} sizes of bump and {len(baselines.THRESHOLDS)} thresholds,
    and the paper's screen among {len(baselines.PAPER_TOLERANCES)} values of $d_\\text{{tol}}$ and
    {len(baselines.DELTAS)} of $\\delta$. Ours runs with its defaults. Each case has
    {study.DATA_SETS} data set{"s" * (study.DATA_SETS > 1)}, so the points are rough; [the
    manual](../book/measurements.md) has a larger study of our method.""")

# %%
results = study.comparison()
exact = results.pivot_table("exact", index=["case", "replicates"], columns="method")

# %% tags=["hide-input"]
figure, axes = plots.grid(1, 3, height=3.2, sharey=True)
styles = zip(
    study.METHODS, (plots.GREY, plots.ORANGE, plots.GREEN, plots.BLUE), "sv^o", strict=True
)
for k, (method, colour, marker) in enumerate(styles):
    for ax, case in zip(axes, study.MODELS, strict=True):
        share = exact[method][case]
        ax.semilogx(
            share.index * 1.04 ** (k - 1.5), share, marker=marker, color=colour, label=method
        )
        ax.set_xticks(study.REPLICATES, study.REPLICATES)
        ax.set(title=f"Case {case}", xlabel="replicates", ylim=(-0.05, 1.05))
        ax.minorticks_off()
axes[0].set_ylabel("share exactly right")
plots.legend(figure)
show_figure(
    figure,
    None,
    caption="""How often each screen finds the true set of terms, in each of the three cases. Points
    are nudged sideways to show them all.""",
    alt="Success against the number of replicates, for four methods in three cases.",
)

# %% [markdown]
# ## Intervals, predictions and time
#
# Now fix the number of replicates, and add the two full methods with their ABC. A term that is
# missed counts as not covered. The error is that of the best equation's solution at $t = 1000$,
# relative to the true one's.

# %% tags=["hide-input"]
rows = []
for method, runs in results[results.replicates == study.DETAILED].groupby("method", sort=False):
    has_intervals = runs.covered.notna().any()
    errors = runs.groupby("case").error.median()
    rows.append(
        {
            "Method": method,
            "Exactly right": f"{runs.exact.sum():.0f} / {len(runs)}",
            "90 % intervals cover": f"{runs.covered.sum():.0f} / {runs.coefficients.sum()}"
            if has_intervals
            else "none given",
            **{
                f"Error, {c}": f"{e:.1%}" if np.isfinite(e) else "blows up"
                for c, e in errors.items()
            },
            "Seconds": f"{runs.seconds.median():.2f}",
        }
    )
show_table(
    pd.DataFrame(rows),
    caption=f"""{study.DETAILED} replicates. Errors are medians. Times are for one core and one
    setting, without the tuning; the fits draw {study.FIT_SAMPLES} samples, with default settings
    otherwise.""",
)

# %% [markdown]
# The paper's method was designed for 1,000 replicates, so this is a hard test for it. Its screen
# never offers the crowding term, whatever the number.
#
# The weak form by itself fixes much of that. What our screen adds is the noise model. Without one,
# every row counts alike, and a threshold has to stand in for the question "is this more than
# chance?". No single threshold suits both a faint true term and a loud false one.
