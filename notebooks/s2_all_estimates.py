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
# ratios of every experiment, and every pair of coefficients.

# %%
from bayes_pde_find.companion.page import say, show_figure, show_table
from bayes_pde_find.paper import figures, published
from bayes_pde_find.paper.estimates import estimates, ratios
from bayes_pde_find.paper.scorecard import ratio_table

# %% [markdown]
# ## Identification ratios
#
# The rows for robust PCA and Gaussian smoothing come from [the next notebook](s3_denoising.py). The
# paper labels Case III's main rows $d_\text{tol} = 0.01$ here and 0.001 in its main text; 0.001 is
# what gives them. [The text and the code](text_and_code.py) takes up the rows that differ.

# %%
table, shown = ratio_table({row: ratios(row) for row in published.TABLE_ROWS["S1"]})
show_table(
    table,
    "S1",
    shown=shown,
    caption="Our ratios, with the paper's in brackets. Bold marks the true terms.",
)

# %% [markdown]
# ## Pairs of coefficients
#
# Each dot is one sample, and the diagonal holds the histograms. A dot on a line through zero
# dropped that term. A panel with a single dot is a pair that no sample selected.


# %%
def pairs(case, average):
    return figures.pair_plot(estimates(f"{case}, K={average}"), figures.truth(case))


# %% [markdown]
# ### Case I
#
# Look at the bottom right corner. The three diffusion terms trade against each other, since each
# can explain the same flattening of the bump. With less noise, only $u_{xx}$ is left.

# %% tags=["hide-input"]
show_figure(
    pairs("I", 1),
    "S2",
    caption="Case I, single runs.",
    alt="A triangle of scatter plots, in which the three diffusion terms are spread out.",
)
show_figure(
    pairs("I", 50),
    "S3",
    caption="Case I, averages of 50 runs.",
    alt="A triangle of scatter plots, in which only the diffusivity varies.",
)

# %% [markdown]
# ### Case II
#
# Almost everything happens along $u_x$, and the stars for $u\,u_x$ and $u_{xx}$ stand apart from
# the dots.

# %% tags=["hide-input"]
show_figure(
    pairs("II", 1),
    "S4",
    caption="Case II, single runs.",
    alt="A triangle of scatter plots, in which the drift varies and a few samples add diffusion.",
)
show_figure(
    pairs("II", 50),
    "S5",
    caption="Case II, averages of 50 runs.",
    alt="A triangle of scatter plots, in which only the drift varies.",
)

# %% [markdown]
# ### Case III

# %% tags=["hide-input"]
show_figure(
    pairs("III", 1),
    "S6",
    caption="Case III, single runs.",
    alt="A triangle of scatter plots, in which the two growth terms lie along a falling line.",
)
show_figure(
    pairs("III", 50),
    "S7",
    caption="Case III, averages of 50 runs.",
    alt="A triangle of scatter plots, in which only linear growth and diffusion vary.",
)

# %% tags=["remove-input"]
noisy = estimates("III, K=1")
say(f"""In single runs, the coefficients of $u$ and $u^2$ have a correlation of
    {noisy["u"].corr(noisy["u^2"]):.2f}. The data fix the net growth at the usual density, and say
    little about how it splits into birth and crowding.""")
