# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # S2 All the estimates
#
# The main text shows a few coefficients at a time. In this notebook you will see the identification
# ratios of every experiment, and how the coefficients vary together.
#
# > **To run this notebook** takes under a minute.

# %%

from bayes_pde_find.companion import check
from bayes_pde_find.companion.findings import expect
from bayes_pde_find.companion.page import show_figure, show_table
from bayes_pde_find.paper import departures, figures, published
from bayes_pde_find.paper.datasets import cases
from bayes_pde_find.paper.estimates import estimates, experiments, ratios
from bayes_pde_find.paper.scorecard import ratio_table
from bayes_pde_find.paper.settings import scaled

# %% tags=["parameters"]
motility = 1.0
bias = 0.075  # in Case II
proliferation = 0.001  # in Case III
replicates = scaled(1000, 60)  # N_s: at the paper's scale, and at the small one
costly_replicates = scaled(1000, 10)  # the same, for K = 50 and for robust PCA
ridge = 0.01  # λ of the six main rows, which the figures draw
tolerance = {"I": 0.001, "II": 0.01, "III": 0.001}  # their d_tol

check.no_stray_commas(globals())

# %% [markdown]
# These settings give the paper's results. The text below describes the results with these settings.
# If you change them, a line will tell you of any finding that no longer holds.
#
# ## Identification ratios
#
# The rows keep the paper's names, although several need other settings than their names say. The
# rows for robust PCA and Gaussian smoothing are explained in [the next notebook](s3_denoising.py).

# %%
rows = experiments(
    cases(motility, bias, proliferation), replicates, costly_replicates, ridge, tolerance
)
chosen = {row: rows[row] for row in published.TABLE_ROWS["S1"]}
found = {row: ratios(experiment) for row, experiment in chosen.items()}

# %% tags=["hide-input"]
table, shown = ratio_table(found)
show_table(
    table,
    "S1",
    shown=shown,
    caption="""Identification ratios of every experiment. The paper's are in brackets, and bold
    marks the terms of its true equations.""",
)
show_table(
    departures.settings_table(chosen),
    caption="""The settings behind each row. "Code" means that they are printed or stand in the
    authors' code. "Fitted" means that at least one was found by searching for that published row,
    which is weaker evidence, and "inferred" that it was found for another row.
    [The text and the code](text_and_code.py) shows what the printed settings give.""",
)

# %% [markdown]
# ## Pairs of coefficients
#
# Each figure shows every pair of the nine coefficients. A dot is one sample, and the diagonal holds
# the histograms. A dot on a line through zero dropped that term. A panel with nothing but a star is
# a pair that no sample selects. Click on a figure to enlarge it.
#
# ### Case I

# %% tags=["hide-input"]
show_figure(
    figures.pair_plot(rows["I, K=1"]),
    "S2",
    caption="Pairs of Case I's coefficients, from single runs.",
    alt="A triangle of scatter plots, in which the three diffusion terms are spread out.",
)
show_figure(
    figures.pair_plot(rows["I, K=50"]),
    "S3",
    caption="Pairs of Case I's coefficients, from averages of 50 runs.",
    alt="A triangle of scatter plots, in which only the diffusivity differs from zero.",
)
trade = estimates(rows["I, K=1"])[["u_xx", "u u_xx"]].corr().iloc[0, 1]
expect(trade < -0.3, "the diffusion terms trade against each other")
expect(found["I, K=50"].drop("u_xx").max() < 0.05, "the averages keep diffusion alone")

# %% [markdown]
# In the bottom right corner, the three diffusion terms trade against each other. With less noise,
# only $u_{xx}$ is left.
#
# ### Case II

# %% tags=["hide-input"]
show_figure(
    figures.pair_plot(rows["II, K=1"]),
    "S4",
    caption="Pairs of Case II's coefficients, from single runs.",
    alt="A triangle of scatter plots, in which the drift varies and a few samples add diffusion.",
)
show_figure(
    figures.pair_plot(rows["II, K=50"]),
    "S5",
    caption="Pairs of Case II's coefficients, from averages of 50 runs.",
    alt="A triangle of scatter plots, in which only the drift varies.",
)
expect(
    found["II, K=1"]["u_x"] > 0.9 and found["II, K=1"].drop("u_x").max() < 0.1,
    "Case II selects little but the drift",
)

# %% [markdown]
# Almost everything happens along $u_x$. The true $u\,u_x$ and $u_{xx}$ are almost never selected,
# so the stars stand apart from the dots.
#
# ### Case III

# %% tags=["hide-input"]
show_figure(
    figures.pair_plot(rows["III, K=1"]),
    "S6",
    caption="Pairs of Case III's coefficients, from single runs.",
    alt="A triangle of scatter plots, in which the two growth terms lie along a falling line.",
)
show_figure(
    figures.pair_plot(rows["III, K=50"]),
    "S7",
    caption="Pairs of Case III's coefficients, from averages of 50 runs.",
    alt="A triangle of scatter plots, in which only linear growth and diffusion vary.",
)
growth = estimates(rows["III, K=1"])[["u", "u^2"]].corr().iloc[0, 1]
expect(growth < -0.5, "the growth terms trade against each other")

# %% [markdown]
# In single runs, the coefficients of $u$ and $u^2$ lie along a falling line. A sample that
# overstates the births also overstates the crowding that holds them back.
