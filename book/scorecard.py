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
# Each row sets a published value or claim beside ours. The build computes our values and the
# verdicts, and also writes them to `_build/results/scorecard.csv`.

# %% tags=["hide-input"]
import html

import pandas as pd

from bayes_pde_find.companion.page import say, show_table
from bayes_pde_find.companion.settings import build_folder
from bayes_pde_find.files import write_folder
from bayes_pde_find.paper import verdicts
from bayes_pde_find.paper.scorecard import COLUMNS, scorecard

card = scorecard()
write_folder(build_folder() / "results", {"scorecard.csv": card[COLUMNS].to_csv(index=False)})
say(f"""
    **The rule.** A row is a list of checks. It is *reproduced* if all of them pass, *partly* if at
    least half do, and *not reproduced* otherwise. A ✗ marks a check that fails.

    - A row of identification ratios has a check for each entry that either side puts at
      {verdicts.RATIO_FLOOR:g} or more: the two must lie within {verdicts.RATIO_TOLERANCE:g}.
      A † marks a gap of over two standard errors, which may be real even if it passes.
    - An acceptance rate or a λ must lie within a factor of {verdicts.FACTOR:g}. Table 5's times
      depend on the hardware and are not judged.
    - A claim made in words is put as numbers. Those thresholds are our reading of the words, and
      each is shown.

    After ± comes one Monte Carlo standard error: binomial for a share, from the bootstrap for
    other statistics of the samples, and from the two halves of the samples for anything computed
    from their mean. A range, or a value from a single sample, has none.
""")


def show(rows, caption):
    def lines(text):
        return "<br>".join(map(html.escape, text.split("; ")))

    table = pd.DataFrame(
        {
            "Source": [f"[{row.source}](../notebooks/{row.page}.py)" for row in rows.itertuples()],
            "Claim": rows.claim,
            "Published": rows.published.map(lines),
            "Ours": rows.computed.map(lines),
            "Verdict": [f'<span class="{v.replace(" ", "-")}">{v}</span>' for v in rows.verdict],
        }
    )
    show_table(table, caption=caption)


is_ratio = card.claim.str.startswith("Ratios")
is_rate = card.source.isin(["Table 5", "Section 4.4", "Section S4"])

# %% [markdown]
# ## Identification ratios

# %% tags=["remove-input"]
show(card[is_ratio], "[The text and the code](../notebooks/text_and_code.py) takes up the misses.")

# %% [markdown]
# ## Acceptance rates and the optimal λ

# %% tags=["remove-input"]
show(card[is_rate], "Each row's page says what lies behind a miss.")

# %% [markdown]
# ## What the text says of its figures

# %% tags=["remove-input"]
show(card[~is_ratio & ~is_rate], "Each row's page shows the figure.")
