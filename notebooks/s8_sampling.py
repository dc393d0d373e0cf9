# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # S8–S10 Importance sampling, and the other priors
#
# In the paper's Case II, every good equation needs $u_{xx}$, and the prior almost never offers it.
# In this notebook you will use the supplement's importance sampling to get the same posterior
# cheaply. You will then examine the priors that the supplement lists, and look at Case III's
# posterior in full.
#
# > **To run this notebook** takes under a minute.

# %%
import numpy as np
import pandas as pd

from bayes_pde_find import plots
from bayes_pde_find.companion import check
from bayes_pde_find.companion.findings import expect
from bayes_pde_find.companion.page import math, show_figure, show_table
from bayes_pde_find.paper import posteriors, published
from bayes_pde_find.paper.costs import cost_run
from bayes_pde_find.paper.datasets import cases
from bayes_pde_find.paper.posterior_claims import ALIKE, unlike_terms
from bayes_pde_find.paper.posterior_figures import joint, marginals
from bayes_pde_find.paper.settings import scaled
from bayes_pde_find.results import describe

# %% tags=["parameters"]
epsilon = {"I": 0.15, "II": 0.25, "III": 0.25}  # ε, on the mean norm; one number serves for all
size = scaled(300, 100)  # draws to accept
motility = 1.0  # p_m
replicates = 1000  # N_s. With many fewer, PDE-FIND may never select Case II's u_xx
offered = 0.5  # the least share of the proposal's draws that have any one term
attempts = 2000  # draws from each of the prior and the proposal

check.no_stray_commas(globals())
check.between(0, 0.99, offered=offered)  # below 1, so that the proposal covers the spike
check.count(attempts=attempts)

# %% [markdown]
# The text below describes the results with these settings. If you change them, a line will tell you
# of any finding that no longer holds.
#
# ## Propose more often, and weight back
#
# Draw from any *proposal* $q$ that covers the prior $\pi$, and give each draw the weight
#
# $$
# W = \frac{\pi(\xi)}{q(\xi)}\; \mathbb{I}\left[\tfrac15 d(\xi) < \varepsilon\right].
# $$ (eq-importance)
#
# A value that is proposed ten times too often counts for a tenth, so the weighted draws follow the
# same posterior as in equation {eq}`eq-abc`. This is the supplement's own Algorithm 1, and with
# $q = \pi$ it is plain rejection. Our $q$ is the prior with its rare terms offered more often.

# %%
studies = posteriors.studies(
    cases(motility=motility), epsilon=epsilon, replicates=replicates, size=size
)
prior = posteriors.prior(studies["II"], "screened")
distance = posteriors.distance(studies["II"], prior.terms)  # the sum of the five norms
rng = np.random.default_rng(0)

counts = {}
for name, source in (("prior", prior), ("proposal", prior.boosted(offered))):
    draws = [source.draw(rng) for _ in range(attempts)]
    kept = [xi for xi in draws if distance(xi) / 5 < studies["II"].epsilon]
    weight = sum(prior.density(xi) / source.density(xi) for xi in kept)
    print(f"From the {name}: {len(kept)} accepted, with a total weight of {weight:.2f}")
    counts[name] = len(kept)

# %% tags=["remove-input"]
expect(counts["proposal"] > 3 * counts["prior"], "the proposal gets far more draws accepted")

# %% [markdown]
# Both totals estimate the same number: how many of that many draws from the prior would pass, on
# average. But the first rests on far fewer draws. The option `least_offered` of `algorithm2` does
# this for [Figure 10](posteriors.py#figure-10).
#
# ## The slabs' means
#
# Section S9 lists the *informed* prior of Table 5. Its slabs should be centred on PDE-FIND's
# estimates, so let us set them beside ours.

# %%
means = []
for case, study in studies.items():
    found = posteriors.exploration(study)
    for term, (theirs, _, _) in published.SLABS["informed"][case].items():
        ours = found[term][found[term] != 0].mean()
        means.append((case, math(term), theirs, ours, study.dataset.truth.get(term, 0.0)))
means = pd.DataFrame(means, columns=["Case", "Term", "Paper", "Ours", "Truth"])

# %% tags=["hide-input"]
show_table(means, caption=r"The supplement's μ, and the mean of our non-zero estimates.")
agree = (means.Ours / means.Paper).between(0.8, 1.25)
last = means[means.Case == "III"]
expect(agree.equals(means.Case != "III"), "the means agree in Cases I and II alone")
expect(
    ((last.Paper - last.Truth).abs() < (last.Ours - last.Truth).abs()).all(),
    "the paper's means for Case III are nearer to the truth",
)

# %% [markdown]
# They agree in Cases I and II. In Case III they do not, and the paper's values are nearer to the
# truth than ours. We do not know how they were found.
#
# ## Does the prior change the answer?
#
# The paper finds that its *naive* prior, with slabs centred on zero, gives much the same posteriors
# as the informed one. Here are the posteriors of Table 5's runs.

# %%
naive = {case: cost_run(study, "naive").posterior for case, study in studies.items()}
informed = {case: cost_run(study, "informed").posterior for case, study in studies.items()}

# %% tags=["hide-input"]
rows, differing = [], set()
for case in informed:
    unlike = unlike_terms(naive[case], informed[case])
    differing |= {(case, term) for term in unlike}
    for term in informed[case].terms:
        row = {"Case": case, "Term": math(term)}
        for kind, posterior in (("Naive", naive[case]), ("Informed", informed[case])):
            summary = describe(posteriors.draws(posterior, term), posterior.weights)
            row[kind] = f"{summary['inclusion']:.2f}"
            if summary["inclusion"]:
                row[kind] += " ({low:.2g} to {high:.2g})".format(**summary)
        rows.append(row | {"Alike": "no" if term in unlike else "yes"})
show_table(
    pd.DataFrame(rows),
    caption=f"""Each term's posterior probability, and in brackets its 90 % interval. A term is
    alike under the two priors if its probabilities lie within {ALIKE:g} and, unless it is rare,
    each mean lies in the other's interval.""",
)
expect(differing == {("III", "u"), ("III", "u^2")}, "the priors differ only on Case III's growth")

# %% [markdown]
# The two agree wherever the data decide. They differ on Case III's growth, which [ABC cannot detect
# at this ε](posteriors.py).
#
# ## Case III's posterior

# %%
third = studies["III"]
both = [posteriors.run(third), cost_run(third, "sparse uniform")]

# %% tags=["hide-input"]
terms = ("u", "u^2", "u_xx")
figure, axes = plots.grid(3, 3, height=2.6, sharex="col")
for (down, across), ax in np.ndenumerate(axes):
    if down == across:
        marginals(ax, both, terms[down], third.dataset.truth)
    else:
        for result in reversed(both):
            joint(ax, result, (terms[across], terms[down]), third.dataset.truth)
plots.legend(figure)
show_figure(
    figure,
    "S15",
    caption="""Case III's posterior for every pair of coefficients. The diagonal (A, E and I) shows
    each coefficient alone, with a pin for the probability that its term is absent. The other panels
    show the accepted draws.""",
    alt="A three by three matrix of plots, in which the two growth coefficients trade off.",
)
_, with_crowding, with_diffusion = np.corrcoef(both[1].draws.coefficients.T)[0]
expect(with_crowding < -0.5, "the growth terms trade against each other")
expect(abs(with_diffusion) < abs(with_crowding) / 2, "the diffusivity is tied to them far less")

# %% [markdown]
# Under the uniform prior, the two growth terms fill a falling band (D): more growth is balanced by
# more crowding. The diffusivity is tied to them far less (G). The spike-and-slab posterior breaks
# into clusters, one for each set of terms.
