"""Simulated drug experiments over several days, and the analysis that SciPy alone would give."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from approximate import by_least_squares, fisher_kpp
from assays import Assay
from scipy.stats import t as student

from bayes_pde_find import Ensemble

DAYS_DIFFER = 0.25  # the s.d. of the log of each day's growth rate and motility
TERMS = {"diffusivity": "u_xx", "growth_rate": "u"}


@dataclass(frozen=True)
class Drug:
    """A control and a drug on each day. Each dish has its own seeding and scratch."""

    motility: float = 1.0  # the drug's factors
    growth: float = 1.0
    days: int = 1
    control: Assay = Assay()

    @property
    def truth(self):
        return {"diffusivity": self.motility, "growth_rate": self.growth}

    def dishes(self, seed):
        """The wells of each day and condition."""
        rng = np.random.default_rng([seed, 2])
        found = {}
        for day in range(1, self.days + 1):
            luck = rng.lognormal(0, DAYS_DIFFER * (self.days > 1), 2)
            for name, factors in {"control": 1, "drug": (self.motility, self.growth)}.items():
                motility, growth = luck * factors
                assay = replace(self.control, motility=motility, growth=growth)
                found[day, name] = assay.data(seed, draw=len(found))
        return found


def as_table(dishes):
    """One long table, with the columns day and condition."""
    frames = []
    for (day, name), data in dishes.items():
        index = pd.MultiIndex.from_product([data.labels, data.t, data.x], names=["well", "t", "x"])
        columns = {"u": data.u.ravel(), "day": day, "condition": name}
        frames.append(pd.DataFrame(columns, index).reset_index())
    return pd.concat(frames, ignore_index=True)


def by_linear_model(dishes):
    """Each ratio's 90 % interval, from each well's Fisher-KPP rates with the day as a block."""
    days = sorted({day for day, _ in dishes})
    design = []
    logs = []
    for (day, name), data in dishes.items():
        for u in data.u:
            well = Ensemble(u, data.t, data.x)
            _, fitted = by_least_squares(well, fisher_kpp(well))
            design.append([name == "drug", *(day == each for each in days)])
            logs.append(np.log([fitted[term] for term in TERMS.values()]))
    design = np.array(design, float)
    effects, squares, *_ = np.linalg.lstsq(design, np.array(logs))
    freedom = len(design) - design.shape[1]
    errors = np.sqrt(squares / freedom * np.linalg.inv(design.T @ design)[0, 0])
    low, high = np.exp(student.interval(0.9, freedom, effects[0], errors))
    return pd.DataFrame({"low": low, "high": high}, list(TERMS))


USUAL, VARIED = Assay(spread=0.05), Assay(spread=0.2)
DRUGS = {
    "D halved": Drug(0.5),
    "none": Drug(),
    "none; rates differ by 20 % between wells": Drug(control=VARIED),
    "two days: D × 0.8, growth × 0.85": Drug(0.8, 0.85, 2, USUAL),
    "two days: none": Drug(days=2, control=USUAL),
    "one well each: none; rates differ by 15 %": Drug(control=Assay(wells=1, spread=0.15)),
}
