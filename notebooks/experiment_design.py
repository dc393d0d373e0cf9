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
# from the pilot's fit. Then you will answer a question of the paper's in the same way.
#
# > **To run this notebook** takes about a minute.

# %%
import warnings

import numpy as np
import pandas as pd

import bayes_pde_find as bpf
from bayes_pde_find import plots
from bayes_pde_find.companion import check, design
from bayes_pde_find.companion.findings import expect
from bayes_pde_find.companion.page import say, show_figure, show_table
from bayes_pde_find.paper.settings import scaled

# %% tags=["parameters"]
designs = [(2, 3, 1), (6, 3, 1), (2, 9, 1), (2, 3, 3)]  # wells, frames, seeding against the pilot's
fall = 0.3  # the share by which a drug lowers the diffusivity
trials = scaled(10, 1)  # simulated experiments for each design
replicates = 3  # of the lattice, in the last section
durations = (40, 200, 1000)  # three lengths of its experiment, in steps

check.that(all(len(row) == 3 for row in designs), "each design is (wells, frames, seeding)")
check.count(wells=[row[0] for row in designs], trials=trials, replicates=replicates)
check.count(frames=[row[1] for row in designs], least=2)
check.positive(seeding=[row[2] for row in designs])
check.between(0, 0.99, fall=fall)
check.count(durations=durations, least=20)
check.that(len(durations) == 3, "durations must hold three lengths")

# %% [markdown]
# ## The pilot
#
# Ours is simulated: a sparse scratch in two wells, seen at 0, 24 and 48 h, in µm and cells/µm². For
# your own, write `pilot = bpf.read("pilot.csv")`.

# %%
pilot = bpf.simulate(
    {"u": 0.04, "u^2": -0.04 / 1.7e-3, "u_xx": 700},
    initial=lambda x: 4e-4 * (np.abs(x - 950) > 300),
    t=[0, 24, 48],
    x=np.arange(25, 1900, 50),
    replicates=2,
    noise=8e-5,
    units={"t": "h", "x": "µm", "u": "cells/µm²"},
)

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
widths = {row: found["Width"].median() for row, found in outcomes.items()}
wells, frames, seeding = min(widths, key=widths.get)
repeats = len(next(iter(outcomes.values())))
say(f"""The narrowest interval comes from {wells} wells, {frames} frames and a seeding of
    × {seeding:g}. A power that is counted in {repeats} trial{"s" * (repeats > 1)} has a standard
    error of up to {0.5 / repeats**0.5:.0%}, so raise `trials` before you order plates. A power of
    80 % is the usual aim.""")

# %% [markdown]
# Such a table is only as good as the pilot. It assumes that one of the two equations is true, also
# at densities that the pilot never reached, and that the noise stays as it was. If your noise comes
# from counting cells, it will grow with the seeding, and a sparse pilot can only guess by how much.
# Two wells also say little of how much wells differ.
#
# ## Case II's crowding term
#
# The paper's discussion asks whether another initial condition, or a longer experiment, would
# reveal the term that PDE-FIND never finds in Case II. Here the lattice itself can be simulated.
#
# The flux due to drift is $V u (1 - u)$. Where $u$ is small, that is just $V u$. Where $u$ has one
# value everywhere, it looks like a slower $V$. To separate the two terms, the data must hold both
# high and low densities. So we try four starts, and screen each with [the weak form](weak_form.py).

# %%
crowding = design.designs(durations, replicates)
probability = crowding["probability"].mean(axis=2)
uncertainty = np.median(crowding["uncertainty"], axis=2)
lengths, runs = crowding["durations"], crowding["replicates"]

# %% tags=["hide-input"]
figure, axes = plots.grid(1, 2, height=3.4)
for k, (name, marker) in enumerate(zip(design.STARTS, "osv^", strict=True)):
    axes[0].semilogx(lengths, probability[k], marker=marker, label=name)
    axes[1].loglog(lengths, 100 * uncertainty[k], marker=marker, label=name)
for ax, label in zip(
    axes, ("probability of the crowding term", "its coefficient's s.d., % of truth"), strict=True
):
    ax.set_xticks(lengths, lengths)
    ax.set(xlabel="duration, steps", ylabel=label)
    ax.minorticks_off()
plots.legend(figure)
show_figure(
    figure,
    None,
    caption=f"""What each design reveals about crowding: the term's mean probability (A), and its
    median uncertainty if the terms are known (B). Each design has {runs} replicates, and is
    simulated {design.DATA_SETS} time{"s" * (design.DATA_SETS > 1)}.""",
    alt="Full starts of ten or forty columns find the term; narrow or thin ones barely do.",
)

# %% tags=["remove-input"]
narrow, paper, thin, wide = uncertainty
say(f"""After {lengths[-1]} steps, the coefficient is known to {narrow[-1]:.0%} from two full
    columns, {paper[-1]:.0%} from the paper's ten, and {wide[-1]:.0%} from forty. Forty
    quarter-full columns hold as many cells as the paper's start, and give {thin[-1]:.0%}.""")
expect(np.all(paper < thin), "packed cells reveal more")
expect(probability[1, -1] > 0.9, "the weak form finds the term from the paper's start")

# %% [markdown]
# **Density matters.** With the book's settings, the same cells reveal more when they start packed
# together.
#
# **The paper's own design holds the information.** The weak form finds the term in it, where
# PDE-FIND [needs a wider start](variability.py#would-another-experiment-show-the-crowding).
#
# ## Recap
#
# - To plan an experiment, simulate it from a pilot's posterior, analyse it as you would the real
#   one, and count how often the answer is clear and right.
# - Simulate every rival that you hope to tell apart, and not only your favourite.
# - A term shows only where the data reach the densities at which it matters.
#
# ## Exercises
#
# **Exercise 1.** What would a single, later frame add? Simulate the pilot's design with a fourth
# frame at 72 h, and compare the carrying capacity's interval with the pilot's.

# %% tags=["hide-cell"] mystnb={"code_prompt_show": "Show a solution"}
longer = bpf.fit(fisher.simulate(t=[*pilot.t, 1.5 * pilot.t[-1]]), terms=FISHER, **quick)
for name, result in (("The pilot", fisher), ("With the later frame", longer)):
    capacity = result.summary()["quantities"]["carrying_capacity"]
    span = f"{capacity['low']:.3g} to {capacity['high']:.3g}" if capacity else "unknown"
    say(f"{name}: the carrying capacity is {span}.")

# %% [markdown]
# **Exercise 2.** Would an even lawn, with no scratch, do as well? Say what you expect it to show of
# growth and of movement. Then simulate one, and read its warnings.

# %% tags=["hide-cell"] mystnb={"code_prompt_show": "Show a solution"}
lawn = fisher.simulate(initial=np.full(pilot.x.size, np.median(start)))
bpf.fit(lawn, terms=FISHER, **quick)

# %% [markdown]
# ## Further reading
#
# - {cite:t}`jin2016` show how much the seeding changes what a scratch assay appears to say.
# - {cite:t}`lagergren2020` learn a density-dependent diffusivity from those assays.
