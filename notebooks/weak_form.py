# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The weak form
#
# PDE-FIND seldom selects Case II's crowding term, and the equations that it offers need not
# conserve cells. In this notebook you will look for that term in a few replicates, with three
# ideas: integrate the data instead of differentiating them, allow for the noise in each row, and
# weigh every equation. Each comes first on a problem with an exact answer. Together they are the
# package's `screen`.
#
# From here on, the agents that move in a step are drawn with replacement, and the lattice then
# [follows its PDE more closely](text_and_code.py). We call that PDE's coefficients *true*. With
# drift or births it is still an approximation, since it treats neighbouring sites as independent.
#
# > **To run this notebook** takes under a minute.

# %%
import itertools

import numpy as np
import pandas as pd
from scipy import special, stats

import bayes_pde_find as bpf
from bayes_pde_find import plots
from bayes_pde_find._util.parallel import Workers
from bayes_pde_find.abm import CASES
from bayes_pde_find.assay.weak_form.system import weak_form
from bayes_pde_find.companion import check
from bayes_pde_find.companion.findings import expect
from bayes_pde_find.companion.page import show_figure, show_table, show_values
from bayes_pde_find.screening.derivatives import library_matrix
from bayes_pde_find.terms import FLUX_LIBRARY, equation

# %% tags=["parameters"]
noises = (0.02, 0.1, 0.2)  # added to the exact solution. One run of the lattice has up to 0.11
correlation = 0.9  # of the errors of two rows
replicates = 10  # of Case II
seed = 0

check.no_stray_commas(globals())
check.between(0, noises=noises)
check.that(np.ndim(noises) == 1, "noises must list one number or more")
check.between(-0.99, 0.99, correlation=correlation)
check.count(replicates=replicates)
check.count(seed=seed, least=0)

# %% [markdown]
# The text describes the results with these settings. If you change them, a line will tell you of
# any finding that no longer holds.
#
# ## Move the derivatives off the data
#
# A spreading Gaussian solves $u_t = D u_{xx}$ exactly. Take $D = 0.25$ and add noise. Can
# we get $D$ back? First do as PDE-FIND does: take $u_t$ and $u_{xx}$ from local polynomials, which
# smooth the data, and regress one on the other.

# %%
t, x = np.arange(0.0, 1000, 2), np.arange(1.0, 201)
variance = 5**2 + 2 * 0.25 * t[:, None]
gaussian = 5 / np.sqrt(variance) * np.exp(-((x - 100) ** 2) / (2 * variance))


def from_derivatives(u):
    u_xx, u_t = library_matrix(u, dt=2, dx=1, terms=["u_xx"])
    return np.linalg.lstsq(u_xx, u_t)[0][0]


# %% [markdown]
# Smoothing leaves some noise in $u_{xx}$, and noise in a regressor pulls its slope towards zero.
# The alternative is to take no derivatives of the data. Multiply the PDE by a smooth bump
# $\varphi(x)$, the *test function*, and integrate over $x$ and over a span of time. Integration by
# parts moves each derivative onto $\varphi$, which we know exactly:
#
# $$
# \Big[\int \varphi\, u\, dx\Big]_{t_0}^{t_1} = D \iint \varphi''\, u \; dx\, dt.
# $$ (eq-weak)
#
# In this **weak form** the data appear only inside integrals, where noise averages out. Each bump
# and span gives one linear equation for $D$, which we call a *row*. Any term $(u^p)_x$ or
# $(u^p)_{xx}$ can be treated alike, with $-\varphi' u^p$ or $\varphi'' u^p$ in the integral.


# %%
def weak_rows(u, terms):
    """The left sides y and the matrix Θ. A term is (the power of u, the number of derivatives)."""
    y, theta = [], []
    for centre in range(70, 160, 5):  # the bumps, and below them the spans of frames
        bump = np.clip(1 - ((x - centre) / 14) ** 2, 0, None) ** 4
        by_parts = [bump, -np.gradient(bump), np.convolve(bump, [1, -2, 1], "same")]
        for first, last in ((0, 10), (10, 40), (40, 150), (150, 499)):
            span = u[first : last + 1]
            y.append((span[-1] - span[0]) @ bump)
            theta.append([np.trapezoid(span**p @ by_parts[d], dx=2) for p, d in terms])
    return np.array(theta), np.array(y)


def from_integrals(u):
    return np.linalg.lstsq(*weak_rows(u, [(1, 2)]))[0][0]


# %% [markdown]
# Try both methods at several sizes of the noise, ten times each.

# %%
rng = np.random.default_rng(seed)
trials = []
for noise in np.repeat(noises, 10):
    noisy = rng.normal(gaussian, noise)
    trials.append([noise, from_derivatives(noisy), from_integrals(noisy)])
estimates = pd.DataFrame(trials, columns=["Noise", "PDE-FIND's derivatives", "The weak form"])

# %% tags=["hide-input"]
means, spreads = estimates.groupby("Noise").mean(), estimates.groupby("Noise").std()
show_table(
    (means.map("{:.3f} ± ".format) + spreads.map("{:.3f}".format)).reset_index(),
    caption="Estimates of D, which is 0.25: their mean and standard deviation.",
)
biases = (means - 0.25).abs().to_numpy()
expect(biases[0].max() < 0.01, "both methods work with little noise")
expect(biases[-1, 0] > 2 * biases[-1, 1], "more noise biases the derivatives more")

# %% [markdown]
# With little noise, smoothing is enough, and both methods find $D$. With more, the derivatives give
# too low a value, as they do [on the lattice](variability.py). The weak form stays much nearer
# the truth. A little bias is left, because its integrals still hold some noise.
#
# ## A library in flux form
#
# That trick needs each term to be a source, or the derivative of a flux. The paper's discussion
# suggests such a library:
#
# $$
# \begin{aligned}
# u_t = {} & \xi_1 + \xi_2 u + \xi_3 u^2 + \xi_4 u^3 && \text{growth} \cr
# & + (\xi_5 u + \xi_6 u^2 + \xi_7 u^3)_x && \text{drift} \cr
# & + (\xi_8 u + \xi_9 u^2 + \xi_{10} u^3)_{xx} && \text{diffusion}
# \end{aligned}
# $$ (eq-flux)
#
# Only the first four terms of equation {eq}`eq-flux` can make or destroy cells. Case II has $u_x$,
# $u_{xx}$ and the crowding term $(u^2)_x$. Here is the same code on its replicates.

# %%
data = bpf.simulate(
    "II", protocol="released", update="replacement", replicates=replicates, seed=seed
)
truth = CASES["II"].mean_field()

found = np.linalg.lstsq(*weak_rows(data.u.mean(axis=0), [(1, 1), (2, 1), (1, 2)]))[0]
print("found:", equation(dict(zip(truth, found, strict=True))))
print("truth:", equation(truth))

# %% [markdown]
# But we told it the terms. To choose terms, we must know how large a residual the noise alone would
# leave.
#
# ## Whitening, on two rows
#
# Least squares treats every row as equally noisy, and as independent of the rest. Ours are neither:
# a long span gathers more noise than a short one, and neighbouring bumps share cells. Take the
# smallest such problem, with two rows and one coefficient:
#
# $$
# y = \Theta \xi + e, \qquad e \sim \mathcal{N}(0, C).
# $$
#
# The *covariance matrix* $C$ holds each error's variance, and how the two vary together. Factor it
# as $C = L L^\top$ (Cholesky's method), and multiply the rows by $W = L^{-1}$. The new errors $We$
# have covariance $W C W^\top = I$: they are independent, with variance one. This is **whitening**.
# Least squares on whitened rows gives $\xi$ a variance of exactly $1 / \lVert W\Theta \rVert^2$.

# %%
theta = np.array([1.0, 1.0])  # both rows measure ξ, whose true value is 1
covariance = np.array([[1, 3 * correlation], [3 * correlation, 9]])  # the second is noisier
whitener = np.linalg.inv(np.linalg.cholesky(covariance))

errors = np.random.default_rng(seed).multivariate_normal([0, 0], covariance, 5000).T
y = theta[:, None] + errors  # 5,000 repeats of the experiment
plain = np.linalg.lstsq(theta[:, None], y)[0][0]
whitened = np.linalg.lstsq(whitener @ theta[:, None], whitener @ y)[0][0]

# %% tags=["hide-input"]
figure, axes = plots.grid(1, 3, height=3)
for ax, cloud, title in zip(axes, (errors, whitener @ errors), ("Raw", "Whitened"), strict=False):
    ax.plot(*cloud[:, :600], ".", markersize=2)
    ax.set(xlim=(-9, 9), ylim=(-9, 9), xlabel="error of row 1", ylabel="error of row 2")
    ax.set(title=title, aspect="equal")
edges = np.linspace(-5, 7, 61)
exact_sd = 1 / np.linalg.norm(whitener @ theta)
axes[2].hist(plain, edges, density=True, color=plots.GREY, alpha=0.6, label="raw rows")
axes[2].hist(whitened, edges, density=True, color=plots.BLUE, alpha=0.6, label="whitened rows")
axes[2].plot(edges, stats.norm.pdf(edges, 1, exact_sd), color="black", label="exact")
axes[2].set(xlabel=r"estimate of $\xi$", ylabel="probability density")
plots.legend(figure)
show_figure(
    figure,
    None,
    caption=f"""Two rows' errors, with a correlation of {covariance[0, 1] / 3:g}, before (A) and
    after (B) whitening. Both estimates centre on the truth (C). Their standard deviation is
    {plain.std():.2f} from the raw rows and {whitened.std():.2f} from the whitened ones, for which
    the formula gives {exact_sd:.2f}.""",
    alt="A long cloud of points, a round one, and a wide histogram under a narrow one.",
)

# %% [markdown]
# Whitening buys precision. It also gives residuals a scale: the right equation leaves about one
# unit of squared residual for each row.
#
# ## The evidence for an equation
#
# From now on $y$ and $\Theta$ are whitened. Take a set of terms $S$, and give its coefficients
# independent Gaussian priors, with mean zero and the widths on the diagonal of a matrix $s$. Then
# $y = \Theta_S \xi + e$ is a sum of Gaussians, so before we see it,
#
# $$
# y \sim \mathcal{N}\left(0,\; I + \Theta_S\, s^2\, \Theta_S^\top\right).
# $$
#
# This density, at the $y$ that we did see, is the **evidence** for $S$: its likelihood, averaged
# over its prior. Completing the square in $\xi$ turns it into
#
# $$
# \begin{aligned}
# \log \Pr(y \mid S) = &- \tfrac12 \min_\xi \left( \lVert y - \Theta_S \xi \rVert^2
# + \lVert s^{-1} \xi \rVert^2 \right) \\
# &- \tfrac12 \log\det\left(I + s\,\Theta_S^\top \Theta_S\, s\right) - \tfrac{n}{2} \log 2\pi,
# \end{aligned}
# $$ (eq-evidence)
#
# for $n$ rows. The first part rewards a good fit. The second charges for each coefficient, by how
# much the data had to narrow its prior. So a term enters only if it improves the fit by more than
# it costs, and there is no threshold to choose. We check the two forms on our two rows.


# %%
def log_evidence(theta, y, widths):
    columns = theta * widths
    precision = np.eye(len(widths)) + columns.T @ columns
    best = np.linalg.solve(precision, columns.T @ y)  # ξ, in units of its widths
    misfit = np.sum((y - columns @ best) ** 2) + best @ best
    return -(misfit + np.linalg.slogdet(precision)[1] + y.size * np.log(2 * np.pi)) / 2


column, seen = whitener @ theta[:, None], whitener @ y[:, 0]
direct = stats.multivariate_normal.logpdf(seen, cov=np.eye(2) + 2**2 * column @ column.T)
np.allclose(log_evidence(column, seen, widths=[2]), direct)

# %% [markdown]
# ## Case II, with every equation weighed
#
# The package builds about 300 rows, and a few replicates cannot fill a covariance matrix of that
# size. So it writes $C$ as a sum of nine known patterns, from random movement, random births and
# errors of measurement. Only their sizes are fitted, to the scatter between the replicates.

# %%
weak = weak_form(data, FLUX_LIBRARY, required=(), workers=Workers(1))
white = weak.noise.whitener @ weak.rows  # the first column is y, and the rest are Θ

# %% tags=["hide-input"]
contrast = np.append(1, -weak.posterior.best_mean)
raw, left = weak.rows @ contrast, white @ contrast
sd = np.linalg.norm(np.linalg.inv(weak.noise.whitener), axis=1)  # of each raw row, from C
occupied = raw != 0
figure, axes = plots.grid(1, 3, height=2.9)
axes[0].plot(data.x, weak.windows.splines[0].T, color=plots.BLUE, linewidth=0.7)
axes[0].set(xlabel="position $x$", ylabel=r"$\varphi(x)$", title="Bumps")
for ax, values, unit in ((axes[1], raw, sd), (axes[2], left, np.ones_like(sd))):
    order = np.flatnonzero(occupied)[np.argsort(sd[occupied])]
    ax.fill_between(range(order.size), -2 * unit[order], 2 * unit[order], color="0.88")
    ax.plot(values[order], ".", markersize=3)
    ax.set(xlabel="rows, by their noise")
axes[1].set(ylabel="residual", title="Raw")
axes[2].set(ylabel="residual / noise", title="Whitened")
show_figure(
    figure,
    None,
    caption=f"""The package's bumps crowd where the data change (A). B and C show the best
    equation's residuals, in the rows that hold any cells. Grey marks two standard deviations of the
    fitted noise. The raw rows differ in their noise (B). The whitened ones share one scale (C), and
    their standard deviation is {left[occupied].std():.2f}.""",
    alt="Overlapping bumps, residuals in a widening funnel, and residuals in an even band.",
)

# %% [markdown]
# Ten terms make only 1,024 sets, so we weigh them all. By Bayes' rule, a set's probability is its
# evidence times its prior probability. Let each term be present with probability 0.3. For its
# width, take twice the coefficient with which it alone would be as large as $y$.


# %%
def weigh(theta, y, slab=2.0):
    """The probability that each term is present."""
    widths = slab * np.linalg.norm(y) / np.linalg.norm(theta, axis=0)
    sets = np.array(list(itertools.product([False, True], repeat=len(widths))))
    logs = [log_evidence(theta[:, chosen], y, widths[chosen]) for chosen in sets]
    logs += np.log(np.where(sets, 0.3, 0.7)).sum(axis=1)
    return special.softmax(logs) @ sets


by_hand = weigh(white[:, 1:], white[:, 0])

# %% [markdown]
# ## The same with `screen`
#
# `screen` adds two things. Its prior favours low powers of $u$, and it corrects for the noise that
# is left in $\Theta$. [The manual](../book/method.md) has the details.

# %%
screen = bpf.screen(data)
screen

# %% tags=["remove-input"]
terms = screen.table()
columns = {"Term": [f"`{term}`" for term in terms.index]}
columns["Probability, by hand"] = [f"{chance:.2f}" for chance in by_hand]
columns["Probability, `screen`"] = [f"{chance:.2f}" for chance in terms.inclusion]
likely = terms.where(terms.inclusion > 0.5)
columns |= {"Low": likely.low.to_numpy(), "High": likely.high.to_numpy()}
columns["Truth"] = [truth.get(term, 0.0) for term in terms.index]
show_table(
    pd.DataFrame(columns),
    caption=f"""Each term's probability from {len(data)} of Case II's runs, and the 90 % interval
    that `screen` gives each likely one. One data set proves little: [a later
    chapter](comparison.py) counts how often this works.""",
)

# %% [markdown]
# ## When nothing fits
#
# The probabilities add up to one even if every equation is bad. So `screen` also compares the
# whitened residuals with the one unit a row that noise would leave. Here the drift reverses
# halfway, which no equation of the library can do.

# %%
short = {"protocol": "released", "update": "replacement", "bias": 0.3, "frames": 100}
there = bpf.simulate("II", replicates=25, seed=seed, **short)
back = bpf.simulate("II", replicates=25, seed=seed + 1, **short)
there_and_back = np.concatenate([there.u, back.u[:, -2::-1]], axis=1)
turning = bpf.screen((there_and_back, 2.0 * np.arange(199), there.x))

# %% tags=["remove-input"]
expect(turning.warnings, "the screen warns of a drift that reverses")

# %% [markdown]
# ## Recap
#
# - The weak form moves derivatives from the data onto test functions, so noise averages out.
# - Whitening makes the rows' errors independent, with variance one. It needs their covariance.
# - The evidence weighs a set of terms' fit against its freedom, and so replaces a threshold.
# - `screen` solves no equation, so it is quick. Its integrals over time need frequent frames. With
#   only a few, it hands over to [`fit`](how_fit_works.py).
#
# ## Exercises
#
# **Exercise 1.** Which frames tell the most about crowding? Screen the first 100 frames alone, and
# then the other 400. Use `include="(u^2)_x"`, so that the term always has an interval.

# %% tags=["hide-cell"]
spans = {}
for name, frames in (("The first 100", slice(100)), ("The other 400", slice(100, None))):
    part = bpf.screen((data.u[:, frames], data.t[frames], data.x), include="(u^2)_x")
    row = part.table().loc["(u^2)_x"]
    spans[name] = row.high - row.low
show_values(spans, caption="The width of the crowding term's 90 % interval.")
expect(spans["The first 100"] < spans["The other 400"], "the early frames tell more")

# %% [markdown]
# <details><summary>Show the explanation</summary>
#
# The early frames tell more. Crowding goes as $u^2$, and the density is highest then.
#
# </details>

# %% [markdown]
# **Exercise 2.** A very wide prior may seem the cautious choice. Call `weigh` with ever wider
# values of `slab`. What happens to the expected number of terms, and which part of equation
# {eq}`eq-evidence` is the cause?

# %% tags=["hide-cell"]
counts = pd.Series({s: weigh(white[:, 1:], white[:, 0], s).sum() for s in (0.2, 2, 200, 20_000)})
show_values(counts.rename("slab = {:g}".format), caption="The expected number of terms.")
expect(counts.is_monotonic_decreasing, "a wider prior gives fewer terms")

# %% [markdown]
# <details><summary>Show the explanation</summary>
#
# The determinant charges each term about $\log s$, so a wide enough prior removes any term. But
# the charge grows slowly, and a term that the data show clearly outlasts any sensible width. A
# probability that is far from 0 and 1 does depend on this choice.
#
# </details>

# %% [markdown]
# ## Further reading
#
# - {cite:t}`messenger2021` develop the weak form for learning PDEs.
# - {cite:t}`kass1995` review the evidence, and how it depends on the prior.
# - {cite:t}`hirsh2022` put sparse priors on a library of terms for ordinary differential equations.
