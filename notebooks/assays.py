# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Lags, drugs and colonies
#
# A laboratory rarely has just one set of identical wells. In this notebook you will fit one
# equation to two seeding densities, find a lag, measure what a drug changes, follow a round colony,
# and offer terms of your own. The assays are simulated, so each answer can be checked. The manual
# does the same for [real ones](../book/assays.md).
#
# > **To run this notebook** takes about a minute.

# %%
import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

import bayes_pde_find as bpf
from bayes_pde_find.companion import check
from bayes_pde_find.companion.findings import expect
from bayes_pde_find.companion.page import show_figure, show_table, show_values
from bayes_pde_find.paper.settings import scaled

# %% tags=["parameters"]
diffusivity = 700.0  # D, in µm²/h
growth_rate = 0.05  # P, per hour
capacity = 1.7e-3  # u_max, in cells/µm²
lag = 9.0  # hours before anything happens
drug = 0.5  # the factor by which the drug changes D
noise = 0.03  # as a share of the capacity
samples = scaled(500, 100)  # the posterior's size: at the paper's scale, and at the small one

check.no_stray_commas(globals())
check.between(10, 20_000, diffusivity=diffusivity)
check.between(0.001, 0.5, growth_rate=growth_rate, noise=noise)
check.positive(capacity=capacity)
check.between(0, 36, lag=lag)
check.between(0.01, 10, drug=drug)
check.count(samples=samples, least=20)

# %% [markdown]
# The text describes the results with these settings. If you change them, a line will tell you of
# any finding that no longer holds.
#
# ## A simulated assay
#
# Every well here obeys the Fisher–KPP equation,
#
# $$
# u_t = D \nabla^2 u + P u \left(1 - u / u_\text{max}\right).
# $$ (eq-fisher)
#
# SciPy solves it on a fine grid, with none of the fit's code. We average the solution into 38
# strips, as a microscope's counts would be, and add noise to make three wells.

# %%
TIMES, WIDTH, STRIPS, FINER = np.arange(0.0, 49, 12), 1900, 38, 5
UNITS = {"t": "h", "x": "µm", "u": "cells/µm²"}
edges, dx = np.linspace(0, WIDTH, STRIPS * FINER + 1, retstep=True)
x = edges[:-1] + dx / 2
truth = {"u_xx": diffusivity, "growth_rate": growth_rate, "carrying_capacity": capacity}


def assay(start, seed, drug=1.0, lag=0.0, radial=False):
    D, P, u_max = truth.values()
    boundary, area = (edges, x * dx) if radial else (1, dx)  # of a ring, or of a strip

    def rate(t, u):
        flux = np.pad(-drug * D * np.diff(u) / dx, 1)  # none through the ends
        return -np.diff(boundary * flux) / area + P * u * (1 - u / u_max)

    solution = solve_ivp(rate, (0, TIMES[-1]), start, dense_output=True, rtol=1e-6, atol=1e-10).sol
    strips = solution((TIMES - lag).clip(0)).T.reshape(TIMES.size, STRIPS, FINER).mean(axis=2)
    wells = np.random.default_rng(seed).normal(strips, noise * u_max, (3, *strips.shape))
    return bpf.Ensemble(wells, TIMES, x[FINER // 2 :: FINER], UNITS)


def scratch(seeding):
    return seeding * truth["carrying_capacity"] / (1 + np.exp((300 - np.abs(x - WIDTH / 2)) / 20))


# %% [markdown]
# ## Two experiments, and a lag
#
# Scratching disturbs the cells, and they may sit still for some hours. Take sparse cells that wait
# for a time $L$ and then grow at the rate $P$. By the time $T$ they have grown by $e^{P(T - L)}$.
# From the first and last counts, with no allowance for the wait, you would report a rate of exactly
# $P (1 - L/T)$.

# %%
counts = np.exp(0.05 * (TIMES - 9).clip(0))  # P = 0.05 and L = 9
print(f"apparent rate: {np.log(counts[-1] / counts[0]) / 48:.4f}, exact: {0.05 * (1 - 9 / 48):.4f}")

# %% [markdown]
# The frames in between can tell a wait from a slower rate. So `fit` treats a lag as one more thing
# that may be present, with a probability of its own.
#
# A list of experiments shares one equation, and each well is solved from its own start.

# %%
experiments = [assay(scratch(seeding), seed, lag=lag) for seed, seeding in enumerate((0.2, 0.5))]
joint = bpf.fit(experiments, samples=samples)
joint_truth = truth | {"lag": lag}
joint

# %% tags=["hide-input"]
bounds = joint.draws()[list(joint_truth)].quantile([0.05, 0.95]).set_axis(["Low", "High"]).T
show_table(
    bounds.assign(Truth=joint_truth).rename("`{}`".format).reset_index(names="Quantity"),
    caption="The 90 % intervals from both seedings together, and the values that were set.",
)
expect(joint.summary()["lag"]["inclusion"] > 0.9, "the fit finds the lag")

# %% [markdown]
# Is one equation enough? `rmse_held_out` is the error in predicting an experiment with coefficients
# that were fitted to the others alone. If it is close to `rmse`, then the equation carries over
# from one seeding to another. The standard error of the wells' mean is about the best that either
# can be.

# %%
errors = pd.DataFrame(joint.summary()["experiments"], index=["sparse", "dense"])
errors[["rmse", "rmse_held_out", "standard_error"]].map("{:.1e}".format)

# %% [markdown]
# ## Did the drug change anything?
#
# Conditions must not share an equation. Give them to `compare`, and each is fitted apart. For a
# file, name the column that holds them, as in `compare="treatment"`.

# %%
control, treated = assay(scratch(0.4), 2), assay(scratch(0.4), 3, drug)
comparison = bpf.fit(compare={"control": control, "drug": treated}, samples=samples)
true_diffusivities = truth["u_xx"], drug * truth["u_xx"]
comparison

# %% [markdown]
# A ratio whose interval holds 1 shows no clear change. The intervals allow for differences between
# wells, so one lively well does not pass for an effect of the drug. If the experiment spans several
# days or plates, [compare within each](your_own_data.py).
#
# The diffusivity is $D(u)$, the factor in the flux $-D(u)\, u_x$. Every rival equation has one,
# whatever its terms, so the curves below are averages over them all. `comparison.save(folder)`
# writes them into a report.

# %% tags=["hide-input"]
show_figure(
    comparison.plot_curves(),
    None,
    caption=f"""Diffusivity and growth per head against density, with 90 % bands. The drug was set
    to change the first from {true_diffusivities[0]:g} to {true_diffusivities[1]:g} µm²/h, and to
    leave the second alone.""",
    alt="A band of diffusivity and a band of growth per head, for each of the two conditions.",
)

# %% [markdown]
# ## A round colony
#
# Around a centre, $\nabla^2 u = u_{rr} + u_r / r$. Cells that leave the colony spread over a ring
# that is ever longer, so its edge thins faster than a straight one would. The terms keep their
# names: under `geometry="radial"`, `u_xx` means the Laplacian.

# %%
patch = 0.5 * truth["carrying_capacity"] / (1 + np.exp((x - 400) / 30))
colony = assay(patch, 4, radial=True)
fits = {
    shape: bpf.fit(colony, geometry=shape, terms="u,u^2,u_xx", samples=samples).draws().median()
    for shape in ("planar", "radial")
}
shapes = pd.DataFrame(fits | {"truth": truth}).loc[list(truth)].T
shapes

# %% tags=["remove-input"]
rates = shapes["growth_rate"]
expect(
    rates["planar"] < rates["radial"]
    and abs(rates["radial"] - rates["truth"]) < abs(rates["planar"] - rates["truth"]),
    "the radial fit is nearer the true growth rate",
)

# %% [markdown]
# The planar fit puts that thinning down to slower growth. The radial fit is nearer the truth.
#
# The two geometries give much the same profiles, so the data cannot be relied on to object. You
# know the shape of your experiment: say it.
#
# ## Terms of your own
#
# You can offer [other terms](../book/terms.md), with up to four derivatives. Here are two solitary
# waves of the Korteweg–de Vries equation, $u_t = -3 (u^2)_x - u_{xxx}$, from their exact formula.
# The tall one overtakes the short one. We add a little noise and offer 16 terms.

# %%
t, z = np.linspace(-3, 3, 121), np.linspace(-20, 20, 400)
fast, slow = (np.exp(k * (z - k**2 * t[:, None])) for k in (1.6, 1.0))
both = (0.6 / 2.6) ** 2 * fast * slow
f = [1.6**n * fast + slow + 2.6**n * both for n in range(3)]  # less 1, and two derivatives
waves = 2 * (f[2] / (1 + f[0]) - (f[1] / (1 + f[0])) ** 2)
films = np.random.default_rng(5).normal(waves, 0.01, (3, *waves.shape))

library = ["1"] + [f"(u^{p})_{'x' * d}" if d else f"u^{p}" for p in (1, 2, 3) for d in range(5)]
bpf.screen((films, t, z), library=library)

# %% [markdown]
# ## Recap
#
# - Give a list of experiments to fit one equation to them all. Each tests it on the others.
# - A lag that is ignored passes for slower rates, so `fit` weighs one by default.
# - `compare` fits conditions apart, and gives the ratios of their quantities.
# - You must supply the geometry, and any term that the default library lacks.
#
# ## Exercises
#
# **Exercise 1.** Fit the two seedings again with `lag="none"`, keeping the terms of equation
# {eq}`eq-fisher`. What happens to the growth rate, and are you told?

# %% tags=["hide-cell"]
hasty = bpf.fit(experiments, terms="u,u^2,u_xx", lag="none", samples=samples)
growth = {
    "Without a lag": hasty.draws()["u"].mean(),
    "With one": joint.draws()["u"].mean(),
    "Truth": joint_truth["growth_rate"],
}
show_values(growth, caption="The growth rate, per hour.")
expect(
    growth["Without a lag"] < growth["Truth"] and hasty.warnings, "growth is slow, and fit warns"
)

# %% [markdown]
# <details><summary>Show the explanation</summary>
#
# The growth rate is now too low, as the formula $P (1 - L/T)$ foretold. The frames in between no
# longer fit, so there is a warning.
#
# </details>

# %% [markdown]
# **Exercise 2.** Screen the solitary waves with the default library, which has no third derivative.
# What do you get, and would you know that it is wrong?

# %% tags=["hide-cell"]
lacking = bpf.screen((films, t, z))
expect(lacking.warnings, "the screen warns that nothing fits")
lacking

# %% [markdown]
# <details><summary>Show the explanation</summary>
#
# Some equation still comes first, since a probability only ranks what is on offer. It is the
# warning that tells you that none of them fits.
#
# </details>

# %% [markdown]
# ## Further reading
#
# - {cite:t}`jin2016` show that a scratch assay's fitted diffusivity changes with its seeding.
# - {cite:t}`lagergren2020` find a delay in those same data.
# - [The manual](../book/assays.md) fits them with this package.
