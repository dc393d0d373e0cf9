# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Your own data
#
# In this notebook you will go from a spreadsheet of a scratch assay to an equation and a report. It
# runs on a simulated assay with the design of {cite:t}`jin2016`: three replicates, five times and
# 38 positions, in µm and hours.
#
# **To use a real file, set `FILE` to its path.** [The manual](../book/data.md) lists the layouts
# that it may have, and [where to get real assays](../book/assays.md). If it holds several
# conditions, set `COMPARE` and `REFERENCE` too. The first sections then fit the reference alone.
#
# > **To run this notebook** takes under a minute.

# %%
import os
from pathlib import Path

import numpy as np
import pandas as pd

import bayes_pde_find as bpf
from bayes_pde_find.companion import check
from bayes_pde_find.companion.assay import TRUTH, drug_experiment, simulated_assay
from bayes_pde_find.companion.page import say, show_figure, show_values
from bayes_pde_find.paper.settings import build_folder
from bayes_pde_find.terms import equation

# %% tags=["parameters"]
FILE = None  # for example "~/assays/CellDensity_14.csv"
COMPARE = None  # the column of its conditions, such as "Treatment"
REFERENCE = None  # the condition that the others are compared with, such as "Control"
WITHIN = None  # the column of its days or plates, such as "Day"

check.no_stray_commas(globals())
check.that(FILE is None or isinstance(FILE, str | Path), "FILE must be a path in quotes, or None")
if FILE is not None:
    where = Path(FILE).expanduser().resolve()
    check.that(where.exists(), f"FILE must name a file or a folder, and there is none at {where}")
check.that(FILE or not COMPARE, "COMPARE names a column of your own file, so set FILE too")
check.that(bool(COMPARE) == (REFERENCE is not None), "set both COMPARE and REFERENCE, or neither")
check.that(COMPARE or not WITHIN, "WITHIN goes with COMPARE")

# %% [markdown]
# ## Read it
#
# Check that the numbers of replicates, times and positions are what you expect.

# %%
folder = build_folder() / "your-own-data"
EXAMPLE = folder / "simulated-assay.csv"
if FILE is None:
    simulated_assay(seed=0).save(EXAMPLE)
    print(pd.read_csv(EXAMPLE).head(3).to_string(index=False), end="\n\n")

path = EXAMPLE if FILE is None else Path(FILE).expanduser()
one_condition = {"only": f"{COMPARE}={REFERENCE}", "pool": WITHIN} if COMPARE else {}
data = bpf.read(path, **one_condition)
print(data.describe())

# %% [markdown]
# ## Fit it
#
# There is nothing to tune, and no need to rescale. The coefficients come back in the file's units.
# Earlier chapters explain [what `fit` does](how_fit_works.py), and [when not to trust
# it](intervals.py).

# %%
posterior = bpf.fit(data, seed=0)
name = Path(posterior.settings["data"]["source"]).name
posterior

# %% tags=["remove-input"]
simulated = name == EXAMPLE.name
whose = ", the simulated example. Set `FILE` to fit your own" if simulated else ""
say(f"**This is the fit of `{name}`**{whose}.")

# %% [markdown]
# Read any warnings first: each is a reason for doubt, or names data that were set aside.
# They stand above the result, and a script gets each as a `ResultWarning`. The notes only say what
# was done.

# %%
print("Notes:", *posterior.notes or ["none"], sep="\n  ")

# %% [markdown]
# Each term has a probability, and a 90 % interval that holds if it is present. When two kinds of
# diffusion fit alike, they split the probability, and the list of rival equations shows it.

# %%
posterior.table().dropna()

# %%
show_figure(
    posterior.plot_inclusion(),
    None,
    caption=f"The probability of each term, for `{name}`.",
    alt="A bar for each term of the library.",
)

# %%
show_figure(
    posterior.plot(),
    None,
    caption=f"""The wells' mean in `{name}` with the fit, above a map of the
    residuals. Dark bands hold 90 % of the solutions, and light ones add the standard error of the
    mean. Stripes or patches in the residuals would point to something that the equation lacks.""",
    alt="The profiles at several times, with bands, above a map of the residuals.",
)

# %% [markdown]
# ## Ask a narrower question
#
# If you already trust a model, fix its terms. Fisher–KPP is
# $u_t = D u_{xx} + P u (1 - u/u_\text{max})$. `draws` gives equally likely equations, so any
# function of their coefficients gets its uncertainty from them.

# %%
fisher = bpf.fit(data, terms="u,u^2,u_xx")
draws = fisher.draws()
draws["front speed"] = 2 * (draws["u_xx"] * draws["u"]) ** 0.5
draws[["u_xx", "doubling_time", "carrying_capacity", "front speed"]].quantile([0.05, 0.5, 0.95])

# %% tags=["remove-input"]
if simulated:
    say(f"""The simulation's mean-field equation is ${equation(TRUTH, latex=True)}$, so its
        carrying capacity is {-TRUTH["u"] / TRUTH["u^2"]:.2g} cells/µm².""")

# %%
show_figure(
    fisher.plot_pairs(["u", "u^2", "u_xx"]),
    None,
    caption="""Fisher–KPP's coefficients, alone and in pairs. A tilted cloud means that the data fix
    a combination of two coefficients better than they fix either one.""",
    alt="Three histograms, and a cloud of draws for each pair of coefficients.",
)

# %% [markdown]
# The equation is ready for a manuscript. [Other exports](../book/exports.md) take it to SymPy and
# ArviZ, or to py-pde, which can solve it in two dimensions.

# %%
print(fisher.latex())

# %% [markdown]
# ## Save it, and come back later
#
# `save` writes `report.html`, one file that you can send to a colleague, beside the numbers. The
# command `bayes-pde-find fit assay.csv --out result` writes the same files. Here the folder's name
# ends in a fingerprint of the data, so two files of one name never share a report.

# %%
fingerprint = posterior.settings["data"]["sha256"][:8]
result = folder / f"{path.stem}-{fingerprint}"
posterior.save(result)
sorted(file.name for file in result.iterdir())

# %% tags=["remove-input"]
report = (result / "report.html").resolve()
if simulated:
    say(f"The report is at `{os.path.relpath(report)}`, from the folder where this notebook runs.")
else:
    say(f"The report is at `{report}`.")

# %%
saved = bpf.load(result)
times = saved.observed.t
later = saved.predict(times=[times[0] + 1.5 * np.ptp(times)])
centre = later.mean[0].argmin()
show_values(
    {"Time": later.t[0], "Low": later.low[0, centre], "High": later.high[0, centre]},
    caption="A forecast of the density at the thinnest point, as a 90 % interval.",
)

# %% [markdown]
# ## Compare conditions
#
# Conditions must not share an equation, so `compare` fits each apart and gives its ratios to the
# reference. Cells also differ from day to day, often by more than a drug changes them. `within`
# compares the conditions inside each day, where that difference cancels, and combines the ratios.
#
# Unless you have set `COMPARE`, this uses a simulated drug at two doses, on two days. It slows only
# the movement.

# %%
if COMPARE:
    comparison = bpf.fit(path, compare=COMPARE, within=WITHIN, reference=REFERENCE)
else:
    comparison = bpf.fit(drug_experiment(seed=0), compare="dose", within="day", reference="0 µM")
comparison

# %%
show_figure(
    comparison.plot(),
    None,
    caption=f"Each ratio to {comparison.reference}, with its 90 % interval.",
    alt="Three panels, each with a ratio and its interval for every condition.",
)

# %% [markdown]
# `comparison.save(folder)` writes its report, beside one for each fit.
#
# ## Recap
#
# - `read` the file, and check what it found. Then `fit`, and read the warnings before the numbers.
# - Look at the residuals, and at the rivals as well as the best equation.
# - Compute what you need from `draws`, and it comes with its uncertainty.
# - Run a control beside the treatments on every day, and compare them `within` the day.
#
# ## Exercises
#
# **Exercise 1.** The carrying capacity is minus the coefficient of $u$, over that of $u^2$. Work
# out a range for it from the ends of their two intervals. Why does `draws` give another?

# %% tags=["hide-cell"]
ends = draws[["u", "u^2", "carrying_capacity"]].quantile([0.05, 0.95])
crude, proper = -ends["u"] / ends["u^2"], ends["carrying_capacity"]
pd.DataFrame({"from the ends": sorted(crude), "from the draws": proper})

# %% [markdown]
# <details><summary>Show the explanation</summary>
#
# The ends put both coefficients at their extremes at once. Only the draws know how the two vary
# together. If your data show no growth that levels off, the draws give no capacity at all.
#
# </details>

# %% [markdown]
# **Exercise 2.** Would a sparser seeding have reached the same density? Predict the last frame from
# half of the first, with `posterior.predict(initial=...)`.

# %% tags=["hide-cell"]
start, end = posterior.observed.initial, posterior.observed.t[-1]
usual, sparse = (posterior.predict([end], initial=share * start) for share in (1, 0.5))
show_values(
    {"As seeded": usual.mean.mean(), "From half": sparse.mean.mean()},
    caption="The mean density in the last frame.",
)

# %% [markdown]
# <details><summary>Show the explanation</summary>
#
# A linear equation would give exactly half the density. More than half means that crowding slows
# the growth.
#
# </details>

# %% [markdown]
# ## Further reading
#
# - {cite:t}`jin2016` describe the assay that the example imitates.
# - [Lags, drugs and colonies](assays.py) fits several experiments, and compares conditions.
# - The manual lists [the commands](../book/commands.md) and [all that a result
#   offers](../book/api.md).
