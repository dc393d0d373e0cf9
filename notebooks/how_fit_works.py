# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # What `fit` does
#
# `fit` takes a few noisy wells, and returns a probability for each equation and an interval for
# each coefficient. In one sentence: **it solves candidate equations from each well's own start,
# learns how large and how correlated the noise is, and samples the posterior under that noise.** In
# this notebook you will build a small `fit` by hand, a step at a time, and compare it with the real
# one.
#
# > **To run this notebook** takes under a minute.

# %%
import numpy as np
import pandas as pd
from scipy import optimize, special, stats

import bayes_pde_find as bpf
from bayes_pde_find import plots
from bayes_pde_find.companion import check
from bayes_pde_find.companion.assay import FISHER, fisher_assay
from bayes_pde_find.companion.findings import expect
from bayes_pde_find.companion.page import show_figure, show_table, show_values
from bayes_pde_find.paper.settings import scaled
from bayes_pde_find.solve import Solver

# %% tags=["parameters"]
wells = 4
spread = 0.2  # between the wells' growth rates, as a share of the rate
noise = 0.02  # in each reading, as a share of the carrying capacity
samples = scaled(500, 100)  # the posterior's size: at the paper's scale, and at the small one
seed = 0

check.no_stray_commas(globals())
check.count(wells=wells, least=2)
check.between(0, 0.5, spread=spread)
check.between(0.002, 0.05, noise=noise)
check.count(samples=samples, least=20)
check.count(seed=seed, least=0)

# %% [markdown]
# The text describes the results with these settings. If you change them, a line will tell you of
# any finding that no longer holds.
#
# ## Why the noise matters most
#
# Suppose that we want one number, and read it $n$ times in each of $m$ wells. Each reading has its
# own error, of size $\sigma$. Each well also has an offset, of size $\tau$, which all its readings
# share. The mean of all the readings then has the variance
#
# $$
# \frac{\sigma^2}{m n} + \frac{\tau^2}{m}.
# $$ (eq-wells)
#
# More readings shrink only the first part. To treat them as independent would divide both parts by
# $mn$, and give an interval that is far too narrow. [Whitening](weak_form.py) gets it right, once
# the offset is in a well's covariance matrix: $C = \sigma^2 I + \tau^2 \mathbf{1}\mathbf{1}^\top$,
# where $\mathbf{1}$ is a column of ones.

# %%
m, n, sigma, tau = 4, 150, 1.0, 0.5
ones = np.ones(n)
shared = sigma**2 * np.eye(n) + tau**2 * np.outer(ones, ones)
column = np.linalg.solve(np.linalg.cholesky(shared), ones)  # one well's whitened Θ

print(f"standard error, exact:             {np.sqrt(sigma**2 / (m * n) + tau**2 / m):.3f}")
print(f"from whitened readings:            {1 / np.sqrt(m * column @ column):.3f}")
print(f"if the readings were independent:  {np.sqrt((sigma**2 + tau**2) / (m * n)):.3f}")

# %% [markdown]
# `fit` applies that idea to the solution of a PDE.
#
# ## The whole method
#
# > **Algorithm: `fit`.** Given the profiles of some wells, and a library of terms:
# >
# > 1. **Wells.** Set aside gross faults, such as a black image. Give each well its own start.
# > 2. **A first equation.** Find it by least squares on the solutions. It settles the solver's grid
# >    and what happens at the field's ends, and it sets the prior's widths. If it shows that a
# >    frame or a well is at fault, begin again without that.
# > 3. **The noise.** Fit the covariance $C$ of equation {eq}`eq-noise` to the residuals, and whiten
# >    them. Refit the equation, and repeat until the two agree.
# > 4. **Rivals.** Add, drop and swap terms. Fit each promising set, and estimate its evidence.
# > 5. **The posterior.** Draw equations around those fits, solve each in full, and weight it by
# >    [importance sampling](sequential_abc.py).
# > 6. **Checks.** Warn if the residuals have a pattern, or if the solutions are not those of a
# >    population.
#
# Its model for the readings $y$ of one well, at all times and positions, is
#
# $$
# \begin{gathered}
# y \sim \mathcal{N}\big(u(\xi),\, C\big), \\
# C = \underbrace{\sum_k \sigma_k^2 P_k}_\text{readings}
# + \underbrace{G\, S\, G^\top}_\text{start}
# + \underbrace{\sum_j \tau_j^2\, g_j g_j^\top}_\text{own rates}.
# \end{gathered}
# $$ (eq-noise)
#
# - $u(\xi)$ is the PDE's solution from that well's start.
# - Each $P_k$ is a known *pattern* of noise, such as independent errors, errors that a whole image
#   shares, or the chance moves and births of cells. Its size $\sigma_k$ is fitted.
# - The start is measured with error too, of covariance $S$. The matrix $G$ says how a small error
#   there changes each later reading.
# - A well has its own growth rate, capacity, drift and motility. The vector $g_j$ says how each one
#   changes the readings, and $\tau_j$ is its spread between wells. It is the offset of equation
#   {eq}`eq-wells` again, with $g_j$ in the place of $\mathbf{1}$.
#
# Statisticians call this a *mixed model*. Our small version has one pattern and one rate.
#
# ## Steps 1 and 2: wells, and a first equation
#
# These wells obey $u_t = D u_{xx} + P u (1 - u)$, each with its own $P$. SciPy solved them on a
# fine grid. We offer five terms, and measure each coefficient in units of its prior's width.

# %%
chosen = {"spread": spread, "noise": noise}
data = fisher_assay(seed, wells, **chosen)
WIDTHS = pd.Series({"u": 0.1, "u^2": 0.1, "u_x": 10, "u_xx": 1500, "(u^2)_xx": 1500})
fisher = ["u", "u^2", "u_xx"]
solvers = [Solver(WIDTHS.index, well[0], data.t, data.dx) for well in data.u]


def residuals(z, terms):
    """The data less the solution after the first frame: a row for each well."""
    xi = (z * WIDTHS[terms]).reindex(WIDTHS.index, fill_value=0).to_numpy()
    solutions = [solver(xi) for solver in solvers]
    if any(u is None for u in solutions):  # it blew up
        return np.ones_like(data.u[:, 1:]).reshape(len(data), -1)
    return (data.u - solutions)[:, 1:].reshape(len(data), -1)


plain = optimize.least_squares(lambda z: residuals(z, fisher).ravel(), [0.3, -0.3, 0.3])
first = plain.x * WIDTHS[fisher]
raw = residuals(plain.x, fisher)


# %% tags=["hide-input"]
def draw_residuals(ax, rows):
    for k, row in enumerate(rows):
        ax.plot(row, ".", markersize=3, label=f"well {k + 1}" if k < 5 else None)
    ax.set_xticks(data.x.size * (np.arange(data.t.size - 1) + 0.5), [f"{t:g}" for t in data.t[1:]])
    for edge in data.x.size * np.arange(1, data.t.size - 1):
        ax.axvline(edge - 0.5, color=plots.GREY, linewidth=0.5)
    ax.set(xlabel="time (h), with the positions in turn")


figure, axes = plots.grid(1, 2, height=3.2)
axes[0].plot(data.x, data.u[0].T, ".", color=plots.BLUE, markersize=3)
axes[0].plot(data.x, Solver(fisher, data.u[0, 0], data.t, data.dx)(first).T, "k", linewidth=0.8)
axes[0].set(title="Well 1", xlabel="position $x$ (µm)", ylabel="density $u$")
draw_residuals(axes[1], raw)
axes[1].set(title="Residuals", ylabel="data − solution")
plots.legend(figure)
show_figure(
    figure,
    None,
    caption="""The least-squares equation, solved from one well's first frame (A), and its residuals
    in every well (B). A well that grows faster than the rest lies above zero for whole frames.""",
    alt="Five rising profiles with curves through them, and four blocks of residuals.",
)

# %% [markdown]
# ## Step 3: the noise
#
# To find $G$ and $g$, nudge the start or the growth rate, and solve again. The first frame has the
# same errors as the others, so $S = \sigma^2 I$. That leaves two sizes, $\sigma$ and $\tau$. We
# choose those that make the wells' differences from each other most likely.


# %%
def readings(start, growth=1.0):
    return Solver(fisher, start, data.t, data.dx)(first * [growth, growth, 1])[1:].ravel()


start, nudge = data.u[:, 0].mean(axis=0), 1e-4
G = (
    np.transpose([readings(start + nudge * e) - readings(start) for e in np.eye(start.size)])
    / nudge
)
g = (readings(start, 1 + nudge) - readings(start)) / nudge
differences = (raw - raw.mean(axis=0)) * np.sqrt(len(raw) / (len(raw) - 1))


def covariance(sigma, tau):
    return sigma**2 * (np.eye(g.size) + G @ G.T) + tau**2 * np.outer(g, g)


def surprise(logs):
    return -stats.multivariate_normal.logpdf(differences, cov=covariance(*np.exp(logs))).sum()


sizes = np.exp(optimize.minimize(surprise, np.log([0.03, 0.05]), method="Nelder-Mead").x)
whitener = np.linalg.inv(np.linalg.cholesky(covariance(*sizes)))

# %% tags=["hide-input"]
figure, axes = plots.grid(1, 3, height=3.1, width_ratios=(1, 1, 1.5))
parts = {r"Start, $GG^\top$": G @ G.T, r"Own rate, $gg^\top$": np.outer(g, g)}
for ax, (title, part) in zip(axes, parts.items(), strict=False):
    ax.imshow(part, cmap="Blues")
    ax.set(title=title, xlabel="reading", ylabel="reading")
draw_residuals(axes[2], raw @ whitener.T)
axes[2].set(title="Whitened residuals", ylabel="residual / noise")
show_figure(
    figure,
    None,
    caption=f"""Two parts of the covariance, darker where two readings share more of their error. An
    error in the start links nearby positions at all four times (A). A well's own rate links all its
    readings (B). The fitted sizes are σ = {sizes[0]:.3f} and τ = {sizes[1]:.2f}, where the
    simulation used {chosen["noise"]:g} and {chosen["spread"]:g}. A few wells can be much more
    alike than wells in general, or less, so τ is rough. The whitened residuals (C) have a
    standard deviation of {np.std(raw @ whitener.T):.2f}.""",
    alt="A matrix of diagonal bands, a matrix that is shaded all over, and even noise about zero.",
)

# %% [markdown]
# ## Step 4: rival equations
#
# Let $z$ be the coefficients in units of their priors' widths, and $r(z)$ the whitened residuals.
# Both the noise and the prior are Gaussian, so up to a constant,
#
# $$
# -\log(\text{likelihood} \times \text{prior}) = \tfrac12 \lVert r(z) \rVert^2
# + \tfrac12 \lVert z \rVert^2.
# $$
#
# Least squares therefore finds the most probable $z$. Near it, a solution is almost linear in the
# coefficients, so the evidence of equation {eq}`eq-evidence` applies, with the slopes of $r$ as
# $\Theta$. This is *Laplace's approximation*. We weigh five rivals, which are equally likely
# beforehand.


# %%
def misfit(z, terms, whitener=whitener):
    """The whitened residuals, and then the coefficients in units of their priors' widths."""
    return np.append(residuals(z, terms) @ whitener.T, z)


def laplace(terms, whitener=whitener):
    """The best fit, its covariance, and the log of the evidence."""
    guess = (first / WIDTHS).reindex(terms).fillna(0.01)
    best = optimize.least_squares(misfit, guess, args=(terms, whitener))
    precision = best.jac.T @ best.jac
    return best.x, np.linalg.inv(precision), -best.cost - np.linalg.slogdet(precision)[1] / 2


rivals = {
    "Fisher–KPP": fisher,
    "with drift": [*fisher, "u_x"],
    "with both kinds of diffusion": [*fisher, "(u^2)_xx"],
    "with $(u^2)_{xx}$ for $u_{xx}$": ["u", "u^2", "(u^2)_xx"],
    "with no limit to growth": ["u", "u_xx"],
}
chances = special.softmax([laplace(terms)[2] for terms in rivals.values()])

# %% [markdown]
# ## Step 5: the posterior
#
# Laplace's Gaussian is only a guide. Draw from a wider version of it, solve each draw in full, and
# weight it by likelihood times prior, over proposal. That is importance sampling. We do it for
# Fisher–KPP alone.

# %%
centre, width, _ = laplace(fisher)
proposal = stats.multivariate_t(centre, width, df=6, seed=seed)
zs = proposal.rvs(1000)
weights = special.softmax([-np.sum(misfit(z, fisher) ** 2) / 2 for z in zs] - proposal.logpdf(zs))
by_hand = pd.DataFrame(zs, columns=fisher) * WIDTHS[fisher]
by_hand = by_hand.sample(1000, replace=True, weights=weights, random_state=seed)

# %% [markdown]
# For comparison, here is what plain least squares would claim, since it takes every error to be
# independent.

# %%
independent = np.mean(raw**2) * np.linalg.inv(plain.jac.T @ plain.jac)
naive = np.random.default_rng(seed).multivariate_normal(plain.x, independent, 1000)
naive = pd.DataFrame(naive, columns=fisher) * WIDTHS[fisher]

# %% tags=["hide-input"]
figure, axes = plots.grid(1, 2, height=3.2)
axes[0].bar_label(axes[0].barh(list(rivals), chances), fmt="%.2f", padding=2)
axes[0].set(xlabel="probability", xlim=(0, 1.15), title="Rivals")
axes[0].invert_yaxis()
for label, cloud, colour in (
    ("with the noise model", by_hand, plots.BLUE),
    ("as if errors were independent", naive, plots.ORANGE),
):
    axes[1].plot(cloud["u"], cloud["u_xx"], ".", color=colour, markersize=2, label=label)
plots.pair(axes[1], ["u", "u_xx"], FISHER)
axes[1].set(xlabel="growth rate $P$ (per h)", ylabel="diffusivity $D$ (µm²/h)", title="Fisher–KPP")
plots.legend(figure)
show_figure(
    figure,
    None,
    caption=f"""The rivals' probabilities (A), and draws of two of Fisher–KPP's coefficients (B).
    With the noise model, the growth rate's standard deviation is
    {by_hand["u"].std() / naive["u"].std():.1f} times what plain least squares would claim.""",
    alt="Bars for five equations, and a wide cloud of points with a narrow one and a star.",
)
expect(by_hand["u"].std() > 2 * naive["u"].std(), "plain least squares claims too much")

# %% [markdown]
# ## The real `fit`, and step 6: checks
#
# The real one has the whole library and a possible lag, many patterns of noise, and four rates for
# each well. It also allows for how little a few wells say about $\tau$.
#
# Its result is still not an exact posterior, for two reasons. The covariance is fitted, and then
# treated as known. And the prior's widths come from a first fit, which is called *empirical Bayes*.
# [The next notebook](intervals.py) tests whether the intervals survive that.

# %%
posterior = bpf.fit(data, samples=samples, seed=seed)
posterior

# %% tags=["remove-input"]
draws = {"Plain least squares": naive, "By hand": by_hand, "`fit`": posterior.draws()}
rows = []
for name, cloud in draws.items():
    rate, diffusivity = (cloud[term].quantile([0.05, 0.95]).tolist() for term in ("u", "u_xx"))
    rows.append([name, "{:.4f} to {:.4f}".format(*rate), "{:.0f} to {:.0f}".format(*diffusivity)])
rows.append(["Truth", f"{FISHER['u']:.4f}", f"{FISHER['u_xx']:.0f}"])
show_table(
    pd.DataFrame(rows, columns=["Method", "Growth rate (per h)", "Diffusivity (µm²/h)"]),
    caption=f"90 % intervals from the same {len(data)} wells.",
)

# %% [markdown]
# Last, `fit` looks at what its equation leaves unexplained. A smooth pattern there widens the
# intervals, and a large one brings a warning. Look at the residuals yourself, too.

# %% tags=["hide-input"]
show_figure(
    posterior.plot(),
    None,
    caption="The wells' mean with the posterior's bands, above the residuals.",
    alt="Five profiles with bands, above a speckled map of the residuals.",
)

# %% [markdown]
# ## Recap
#
# - `fit` compares solutions with the data, so it needs no derivatives and only a few frames.
# - Its intervals get their width from a fitted noise model: errors of reading, errors in each
#   well's start, and differences between wells.
# - It weighs rival equations by their evidence, and draws from them by importance sampling.
# - All this assumes that some equation in the library describes the data, and that the wells are
#   independent. The next notebook shows what happens when an assumption fails.
#
# ## Exercises
#
# **Exercise 1.** Which part of the noise widens which interval? Set $\tau = 0$, whiten again, and
# compare the standard deviations that `laplace` gives.

# %% tags=["hide-cell"]
alike = np.linalg.inv(np.linalg.cholesky(covariance(sizes[0], 0)))
ratios = np.sqrt(np.diag(laplace(fisher)[1]) / np.diag(laplace(fisher, alike)[1]))
show_values(
    {"Growth rate": ratios[0], "Diffusivity": ratios[2]},
    caption="The factor by which the wells' own rates widen each interval.",
)
expect(ratios[0] > ratios[2], "the wells' own rates widen the growth rate's interval more")

# %% [markdown]
# <details><summary>Show the explanation</summary>
#
# A source of noise blurs only those coefficients whose effect on the readings looks like its own.
# The wells differ in their growth, so that is the interval that widens.
#
# </details>

# %% [markdown]
# **Exercise 2.** You can afford four times as many readings. Use equation {eq}`eq-wells`, with the
# numbers of the first section, to choose between four times the images and four times the wells.

# %% tags=["hide-cell"]
designs = {"As it is": (m, n), "More images": (m, 4 * n), "More wells": (4 * m, n)}
errors = {
    name: np.sqrt(sigma**2 / (count * each) + tau**2 / count)
    for name, (count, each) in designs.items()
}
show_values(errors, caption="The standard error of each design.")

# %% [markdown]
# <details><summary>Show the explanation</summary>
#
# Once a well has been measured precisely, only more wells can help.
#
# </details>

# %% [markdown]
# ## Further reading
#
# - {cite:t}`laird1982` introduce mixed models for repeated measurements of the same subjects.
# - {cite:t}`kass1995` explain Laplace's approximation to the evidence.
# - {cite:t}`lagergren2020` learn equations from scratch assays with neural networks.
# - [The manual](../book/method.md) lists every pattern, prior and check that `fit` uses.
