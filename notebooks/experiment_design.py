# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Designing the experiment
#
# You have a small pilot assay, and must decide on the real one. How many wells and frames, and what
# seeding, will answer your question? In this notebook you will find out by simulating each design
# from the pilot's fit.
#
# > **To run this notebook** takes about a minute.

# %%
import warnings

import numpy as np
import pandas as pd

import bayes_pde_find as bpf
from bayes_pde_find.companion import check
from bayes_pde_find.companion.findings import expect
from bayes_pde_find.companion.page import show_table
from bayes_pde_find.paper.settings import scaled

# %% tags=["parameters"]
designs = [(2, 3, 1), (6, 3, 1), (2, 9, 1), (2, 3, 3)]  # wells, frames, seeding against the pilot's
fall = 0.3  # the share by which a drug lowers the diffusivity
trials = scaled(10, 1)  # simulated experiments for each design

check.no_stray_commas(globals())
check.that(all(len(row) == 3 for row in designs), "each design is (wells, frames, seeding)")
check.count(wells=[row[0] for row in designs], trials=trials)
check.count(frames=[row[1] for row in designs], least=2)
check.positive(seeding=[row[2] for row in designs])
check.between(0, 0.99, fall=fall)

# %% [markdown]
# The text describes the results with these settings. If you change them, a line will tell you of
# any finding that no longer holds.
#
# ## The pilot
#
# Ours is simulated: a sparse scratch in two wells, seen at 0, 24 and 48 h, in µm and cells/µm². For
# your own, write `pilot = bpf.read("pilot.csv")`.

# %%
truth = {"u": 0.04, "u^2": -0.04 / 1.7e-3, "u_xx": 700}
bench = {
    "initial": lambda x: 4e-4 * (np.abs(x - 950) > 300),
    "t": [0, 24, 48],
    "x": np.arange(25, 1900, 50),
    "replicates": 2,
    "noise": 8e-5,
    "units": {"t": "h", "x": "µm", "u": "cells/µm²"},
}
pilot = bpf.simulate(truth, **bench)

# %% [markdown]
# There are two questions. Is the diffusivity constant, as in the Fisher–KPP equation, or does it
# grow in proportion to the density, as in the porous-Fisher equation? And does a drug lower it?
#
# A design's **power** is the chance that it gives a clear and right answer. To find it, we need to
# simulate each of the worlds that we might be in. So fit the pilot once with each equation. A
# posterior's `simulate` then draws one of its equations, and makes new wells with the noise, and
# the spread between wells, that the fit learned.

# %%
FISHER, POROUS = ["u", "u^2", "u_xx"], ["u", "u^2", "(u^2)_xx"]
quick = {"lag": "none", "boundary": "zero-flux", "samples": 100, "jobs": 1}
fisher = bpf.fit(pilot, terms=FISHER, **quick)
porous = bpf.fit(pilot, terms=POROUS, **quick)
start = fisher.predict(times=pilot.t[0]).mean[0]


def trial(wells, frames, seeding, seed):
    """Simulate one experiment of this design, analyse it, and say what it showed."""
    t = np.linspace(pilot.t[0], pilot.t[-1], frames)
    plan = {"replicates": wells, "t": t, "initial": seeding * start}
    worlds = {
        "Fisher": fisher.simulate(**plan, seed=seed),
        "drug": fisher.simulate(**plan, seed=seed, factors={"u_xx": 1 - fall}),
        "porous": porous.simulate(**plan, seed=trials + seed),
    }
    with warnings.catch_warnings(action="ignore", category=bpf.ResultWarning):  # of many trials
        found = bpf.fit(compare=worlds, library=FISHER + POROUS, include="u,u^2", **quick)
    nonlinear = {name: p.table()["inclusion"]["(u^2)_xx"] for name, p in found.posteriors.items()}
    ratio = found.table().set_index(["condition", "quantity"]).loc["drug", "diffusivity"]
    shown = {"Fisher–KPP": nonlinear["Fisher"] < 0.1, "Porous-Fisher": nonlinear["porous"] > 0.9}
    return shown | {"Fall in D": ratio["high"] < 1, "Width": ratio["high"] - ratio["low"]}


outcomes = {row: pd.DataFrame(trial(*row, seed) for seed in range(trials)) for row in designs}

# %% tags=["hide-input"]
rows = []
for (wells, frames, seeding), found in outcomes.items():
    counts = found.drop(columns="Width").sum()
    rows.append(
        {"Wells": wells, "Frames": frames, "Seeding": f"× {seeding:g}"}
        | {question: f"{count} of {len(found)}" for question, count in counts.items()}
        | {"Width of D's ratio": f"{found['Width'].median():.2f}"}
    )
show_table(
    pd.DataFrame(rows),
    caption="""Power: how many simulated experiments showed what was true. Fisher–KPP is shown if
    the porous term's probability is under 10 %, and porous-Fisher if it is over 90 %. A fall is
    shown if the whole 90 % interval of the drug's ratio to the control is below 1. The last column
    is that interval's median width. Wells are for each condition.""",
)
narrowest = min(outcomes, key=lambda row: outcomes[row]["Width"].median())
expect(narrowest[0] == max(row[0] for row in outcomes), "more wells help the most")

# %% [markdown]
# For this pilot, more wells give the narrowest interval for the drug's effect. A power of 80 % is
# the usual aim. But one that is counted in $n$ trials has a standard error of up to
# $0.5 / \sqrt{n}$, so raise `trials` before you order plates.
#
# Such a table is only as good as the pilot. It assumes that one of the two equations is true, also
# at densities that the pilot never reached, and that the noise stays as it was. If your noise comes
# from counting cells, it will grow with the seeding, and a sparse pilot can only guess by how much.
# Two wells also say little of how much wells differ.
#
# ## Recap
#
# - To plan an experiment, simulate it from a pilot's posterior, analyse it as you would the real
#   one, and count how often the answer is clear and right.
# - Simulate every rival that you hope to tell apart, and not only your favourite.
# - Such a forecast is only as good as its pilot.
#
# ## Exercises
#
# Each call of `fisher.simulate` draws another equation, and those of a small pilot differ widely.
# So these exercises simulate the example's `truth`, against which you can check each answer.
#
# **Exercise 1.** What would a single, later frame add? Repeat the pilot with a fourth frame at
# 96 h, and compare the two intervals for the carrying capacity.

# %% tags=["hide-cell"]
longer = bpf.fit(bpf.simulate(truth, **bench | {"t": [0, 24, 48, 96]}), terms=FISHER, **quick)
capacities = pd.DataFrame(
    {
        "The pilot": fisher.draws()["carrying_capacity"].quantile([0.05, 0.95]),
        "With the later frame": longer.draws()["carrying_capacity"].quantile([0.05, 0.95]),
        "Truth": -truth["u"] / truth["u^2"],
    }
)
show_table(capacities, caption="The two ends of the 90 % interval, in cells/µm².")
pilot_width, later_width, _ = capacities.diff().iloc[1]
expect(later_width < pilot_width / 2, "a later frame fixes the capacity")

# %% [markdown]
# <details><summary>Show the explanation</summary>
#
# By 96 h the growth has levelled off, so the capacity is seen, where the pilot had to infer it.
#
# </details>

# %% [markdown]
# **Exercise 2.** Would an even lawn, with no scratch, do as well? Say what you expect it to show of
# growth and of movement. Then simulate one, and read its warnings.

# %% tags=["hide-cell"]
even = bpf.simulate(truth, **bench | {"initial": lambda x: np.full(x.size, 4e-4)})
lawn = bpf.fit(even, terms=FISHER, **quick)
expect("diffusivity" in lawn.unknown, "a lawn does not show the diffusivity")
lawn

# %% [markdown]
# <details><summary>Show the explanation</summary>
#
# A lawn has no slope for the cells to move down, so it says nothing of the diffusivity. It does
# show growth, but only roughly: compare its interval for $u$ with the true 0.04. The lawn has one
# density at each time, so a faster rate with a lower capacity fits it almost as well.
#
# </details>

# %% [markdown]
# ## Further reading
#
# - {cite:t}`jin2016` show how much the seeding changes what a scratch assay appears to say.
# - {cite:t}`lagergren2020` learn a density-dependent diffusivity from those assays.
