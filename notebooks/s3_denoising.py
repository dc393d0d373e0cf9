# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # S3 Denoising first
#
# If noise is the trouble, why not remove it before PDE-FIND? In this notebook you will try the
# paper's two denoisers on one sample, and then compare what they do to all the samples.

# %%
import numpy as np

from bayes_pde_find import plots
from bayes_pde_find.companion.page import say, show_figure
from bayes_pde_find.paper import figures, published
from bayes_pde_find.paper.datasets import Dataset
from bayes_pde_find.paper.diagnostics import low_rank_parts
from bayes_pde_find.paper.estimates import ratios
from bayes_pde_find.screening import denoise
from bayes_pde_find.screening.derivatives import library_matrix
from bayes_pde_find.screening.stridge import Regression, search
from bayes_pde_find.terms import PAPER_LIBRARY, equation

u, x = Dataset("I").sample(0), Dataset("I").model.x

# %% [markdown]
# ## Robust PCA
#
# A smooth solution, stored as a matrix of times by positions, has only a few large singular values.
# Robust principal component analysis splits the data $U$ into such a low-rank part $Z$ and sparse
# errors:
#
# $$
# \min_Z\; \lVert Z \rVert_* + \lambda_2 \lVert U - Z \rVert_1,
# $$
#
# where $\lVert Z \rVert_*$ is the sum of the singular values. The solver alternates two steps: it
# shrinks the entries of the error towards zero, and then the singular values of $Z$.

# %%
z = denoise.robust_pca(u, penalty=0.035)
{"data": int(np.linalg.matrix_rank(u)), "low-rank part": int(np.linalg.matrix_rank(z, tol=1e-6))}


# %% tags=["hide-input"]
def penalties_figure(number, correct):
    figure, axes = plots.grid(2, 2, height=2.4, sharex=True, sharey=True)
    parts = zip(
        axes.ravel(), published.PCA_PENALTIES[number], low_rank_parts(number)["z"], strict=True
    )
    for ax, penalty, part in parts:
        for frame, time, colour, marker in ((0, 0, plots.RED, "o"), (-1, 998, "black", "x")):
            ax.plot(x, u[frame], color=colour, linewidth=0.8, label=f"data, t = {time}")
            ax.plot(
                x, correct(part)[frame], marker, color=colour, ms=3, label=f"denoised, t = {time}"
            )
        ax.set(
            title=f"$\\lambda_2$ = {penalty}",
            xlabel="position $x$",
            ylabel="density",
            xlim=(50, 150),
        )
        ax.label_outer()
    plots.legend(figure)
    return figure


show_figure(
    penalties_figure("S8", lambda part: part),
    "S8",
    caption="Robust PCA at four penalties.",
    alt="The denoised profile is zero at the smallest penalty, and nears the data at the largest.",
)

# %% [markdown]
# A small penalty calls everything an error (A). A large one keeps more and more of the noise. In
# between, the late profile is smoothed, but the tall first profile is cut down as an outlier. The
# paper repairs that by rescaling each frame $i$:
#
# $$
# \tilde Z_i = \frac12 \left( \frac{\operatorname{mean} U_i}{\operatorname{mean} Z_i} + \frac{\max
# U_i}{\max Z_i} \right) Z_i.
# $$

# %% tags=["hide-input"]
show_figure(
    penalties_figure("S9", lambda part: denoise.rescale(part, u)),
    "S9",
    caption="The same after rescaling, at four intermediate penalties.",
    alt="The rescaled first profile regains much of its height, but is wider than the data.",
)

# %% [markdown]
# The first profile regains most of its height, but not its sharp edges. The late one is now too
# high, because a noisy maximum overstates the true one.
#
# ## Low-rank regression
#
# Li et al. (2020) then treat $U_t$ in the same way, and fit the sparse equation to its low-rank
# part.


# %%
def show(xi):
    print(equation(dict(zip(PAPER_LIBRARY, xi, strict=True))))


theta, u_t = library_matrix(denoise.rescale(z, u), dt=2, dx=1)
show(denoise.low_rank_regression(theta, u_t.reshape(400, 160), ridge=0.01, tolerance=0.01))

# %% [markdown]
# ## Gaussian smoothing
#
# The simpler choice blurs each frame with a Gaussian of standard deviation 2.

# %%
smooth = denoise.gaussian_smooth(u, sigma=2)
show(search(Regression.of(*library_matrix(smooth, dt=2, dx=1)), ridge=0.01, tolerance=0.01))

# %% [markdown]
# ## All samples

# %% tags=["hide-input"]
rows = {
    "No denoising": "I, K=1",
    "Robust PCA": "I, robust PCA",
    "Gaussian smoothing": "I, Gaussian",
}
figure, axes = plots.grid(1, 3, height=3, sharex=True, sharey=True)
for ax, (title, row) in zip(axes, rows.items(), strict=True):
    figures.diffusion_scatter(ax, row)
    ax.set_title(title)
plots.legend(figure)
show_figure(
    figure,
    "S10",
    caption="Case I's estimates from single runs, after each treatment.",
    alt="Three scatter plots of the two diffusion coefficients. None gathers at the true values.",
)

# %% tags=["remove-input"]
plain, pca, gaussian = (ratios(row)["u_xx"] for row in rows.values())
say(f"""The true term is selected in {plain:.0%} of the samples with no denoising, {pca:.0%} after
    robust PCA and {gaussian:.0%} after smoothing. The paper's conclusion stands: neither removes
    the uncertainty. The lattice's noise is neither sparse nor [independent](s7_likelihood.py), and
    those are the kinds that these tools remove.""")

# %% [markdown]
# Our robust PCA is not expected to match the published row. The released code does not stop
# shrunken singular values at zero, so it solves a different problem from the one above. It also
# calls the regression with its defaults, $\lambda = 10^{-5}$ and $d_\text{tol} = 30$, where we keep
# the settings of the other denoisers.
