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
# that it may have, and [where to get real assays](../book/assays.md).
#
# > **To run this notebook** (under a minute), install the package from the project's folder with
# > `pip install ".[book]"`. It starts at a small scale. For the paper's scale, put
# > `%env BAYES_PDE_FIND_SCALE=paper` in a new first cell and restart the kernel.

# %%
import pandas as pd

import bayes_pde_find as bpf
from bayes_pde_find.companion.assay import TRUTH, simulated_assay
from bayes_pde_find.companion.page import say, show_figure
from bayes_pde_find.paper.settings import build_folder, scaled
from bayes_pde_find.terms import equation

# %% tags=["parameters"]
FILE = None  # for example "CellDensity_14.csv"
samples = scaled(1000, 200)  # the posterior's size: at the paper's scale, and at the small one

# %%
folder = build_folder() / "your-own-data"
path = FILE or folder / "assay.csv"
if FILE is None:
    simulated_assay(seed=0).save(path)
    print(pd.read_csv(path).head(3).to_string(index=False))

# %% [markdown]
# ## Read it
#
# Check that the numbers of replicates, times and positions are what you expect.

# %%
data = bpf.read(path)
print(data.describe())

# %% [markdown]
# ## Fit it
#
# There is nothing to tune, and no need to rescale. The coefficients come back in the file's units.

# %%
posterior = bpf.fit(data, seed=0, samples=samples)
posterior

# %% [markdown]
# Read the warnings first: each is a reason to distrust the result, so a sound fit has none. The
# notes only say what was done.

# %%
print("Warnings:", *posterior.warnings or ["none"], sep="\n  ")
print("Notes:", *posterior.notes or ["none"], sep="\n  ")

# %% [markdown]
# Each term has a probability, and a 90 % interval that holds if it is present. When two kinds of
# diffusion fit alike, they split the probability, and the list of rival equations shows it.

# %%
posterior.table().dropna()

# %%
show_figure(
    posterior.plot(),
    None,
    caption="""The wells' mean with the fit, above a map of the residuals. Dark bands hold 90 % of
    the solutions, and light ones add the standard error of the mean. Stripes or patches in the
    residuals would point to something that the equation lacks.""",
    alt="A scratch that closes over five times, with bands, above a map of the residuals.",
)

# %% [markdown]
# ## Ask a narrower question
#
# If you already trust a model, fix its terms. Fisher–KPP is
# $u_t = D u_{xx} + P u (1 - u/u_\text{max})$. `draws` gives equally likely equations, so any
# function of their coefficients gets its uncertainty from them.

# %%
draws = bpf.fit(data, terms="u,u^2,u_xx", samples=samples).draws()
draws["front speed"] = 2 * (draws["u_xx"] * draws["u"]) ** 0.5
draws[["u_xx", "doubling_time", "carrying_capacity", "front speed"]].quantile([0.05, 0.5, 0.95])

# %% tags=["remove-input"]
if FILE is None:
    say(f"""The simulation's mean-field equation is ${equation(TRUTH, latex=True)}$, so its
        carrying capacity is {-TRUTH["u"] / TRUTH["u^2"]:.2g} cells/µm².""")

# %% [markdown]
# ## Save it, and come back later
#
# `save` writes `report.html`, one file that you can send to a colleague, beside the numbers. The
# command `bayes-pde-find fit assay.csv --out result` writes the same files.

# %%
posterior.save(folder / "result")
sorted(file.name for file in (folder / "result").iterdir())

# %%
later = bpf.load(folder / "result").predict(times=[1.5 * data.t[-1]])
centre = later.mean[0].argmin()
say(f"""At t = {later.t[0]:g}, the density at the thinnest point should lie between
    {later.low[0, centre]:.3g} and {later.high[0, centre]:.3g}.""")
