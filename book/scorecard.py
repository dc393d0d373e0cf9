# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Scorecard
#
# Each row sets one published result beside ours. A row that several tables print counts once. The
# verdicts judge the [preprint](references.md). Its authors have not reviewed this book, and a
# miss may come from our reading of their work.

# %% tags=["remove-input"]
import pandas as pd

from bayes_pde_find._util.files import write_folder
from bayes_pde_find.companion.page import say, show_table
from bayes_pde_find.companion.scorecard import folded_rows, headline
from bayes_pde_find.paper import verdicts
from bayes_pde_find.paper.scorecard import COLUMNS, scorecard, tally
from bayes_pde_find.paper.settings import build_folder

card = scorecard()
write_folder(build_folder() / "results", {"scorecard.csv": card[COLUMNS].to_csv(index=False)})
say(headline(card))
show_table(
    tally(card).rename(columns=str.capitalize).rename_axis("Basis").reset_index(),
    caption="The verdicts. Results are grouped by how much we had to guess.",
)

# %% [markdown]
# - **Printed**: the paper's text is enough. Few rows can have this basis, because the lattice and
#   PDE-FIND [as they were run](../notebooks/text_and_code.py) both differ from the text.
# - **Code**: the row also needs something that we found in the authors' code.
# - **Inferred**: it needs a setting that we found by searching for *another* published result. The
#   row is still a test, since it could have failed.
# - **Fitted**: we found the setting by searching for this very result, though on other random
#   samples than this book's. A match shows that the setting gives the result. It does not show that
#   the authors used it, so its verdict is *fitted*, and not *reproduced*. Each such row says
#   what the printed settings give.
#
# Open any row to see its numbers.
#
# ## What does not fully reproduce

# %% tags=["remove-input"]
say(folded_rows(card[card.verdict.isin(["partly", "not reproduced"])]))

# %% [markdown]
# ## What matches with a fitted setting

# %% tags=["remove-input"]
say(folded_rows(card[card.verdict == "fitted"]))

# %% [markdown]
# ## What reproduces
#
# ### How often PDE-FIND selects each term
#
# These are [identification ratios](../notebooks/variability.py), from averages of $K$ runs.

# %% tags=["remove-input"]
reproduced = card.verdict == "reproduced"
is_ratio = card.claim.str.startswith("Ratios")
is_bayesian = card.page == "posteriors"
say(folded_rows(card[reproduced & is_ratio]))

# %% [markdown]
# ### The lattice, and how PDE-FIND behaves

# %% tags=["remove-input"]
say(folded_rows(card[reproduced & ~is_ratio & ~is_bayesian]))

# %% [markdown]
# ### The posteriors, and their cost

# %% tags=["remove-input"]
say(folded_rows(card[reproduced & is_bayesian]))

# %% [markdown]
# ## The rule
#
# A row is a list of checks. It is *reproduced* if all of them pass, or *fitted* if that took a
# setting which was fitted to it. It is *partly* reproduced if at least half pass, and *not
# reproduced* otherwise.
#
# - A row of identification ratios has a check for each entry that is not negligible. A † marks a
#   gap of over two standard errors, which may be real even if it passes.
# - Table 5's times depend on the hardware, and are not judged.
# - A claim made in words is put as numbers. Those cut-offs are our reading of the words, and each
#   is shown. A row says so if a value lies near enough to one to decide its verdict.
# - Every check of a posterior fails if the prior is put in its place, so none rewards mere width.
# - Three statements have no row. Section 4.4's rate of acceptance restates Table 5's first line.
#   The numbers in Table 4's last line are also in Table S2, so we judge only what is concluded from
#   them. And a uniform prior cannot fail to keep both of Case I's terms, since it never draws a
#   zero.

# %% tags=["remove-input"]
show_table(
    pd.DataFrame(
        {
            "A ratio is checked, if either side reaches": verdicts.RATIO_FLOOR,
            "Two ratios agree within": verdicts.RATIO_TOLERANCE,
            "A rate, a loss or a λ agrees within a factor of": verdicts.FACTOR,
            "A value is smaller than another at this share of it": verdicts.NOTICEABLE,
            "A value is near a cut-off within two errors, or this share of it": verdicts.NEAR,
        }.items(),
        columns=["Rule", "Value"],
    ),
    caption="The cut-offs that many rows share.",
)

# %% [markdown]
# After ± comes one Monte Carlo standard error. It is binomial for a share, comes from the bootstrap
# for other statistics of the samples, and comes from the two halves of the samples for anything
# computed from their mean. A range, a band, or a value from a single sample has none.
#
# The build computes every value and verdict, and writes them to `_build/results/scorecard.csv`.
