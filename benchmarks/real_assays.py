"""`make assays`: the tables of book/assays.md, from the published files.

JIN2016 names the folder of Jin et al.'s files. The last table needs BAYES_PDE_FIND_DATA too.
"""

import os
import sys
import warnings
from pathlib import Path

import numpy as np
from accuracy import header, row
from approximate import by_least_squares, fisher_kpp

import bayes_pde_find as bpf
from bayes_pde_find._util.parallel import Workers

SEEDINGS = (12, 14, 20)  # thousands of cells
PER_MM2 = 1e6  # from cells/µm²
NEW_WELLS = 200  # simulated, for the band of a well that was not fitted
BINNS = {12: 317, 14: 411, 20: 387}  # the best model of Lagergren et al. (2020), by their measure
OTHERS = {  # each file, and how to read it
    "liu_radial.csv": {"geometry": "radial"},
    "warne_lattice.csv": {},
    "browning_cells.csv": {"bin_width": 50, "field_width": 1440},
}


def jin_file(seeding):
    return Path(os.environ["JIN2016"], f"CellDensity_{seeding}.csv")


def rms(differences):
    return PER_MM2 * np.sqrt(np.mean(np.square(differences)))


def binns_measure(model, data):
    """The error by which Lagergren et al. judge a fit: in cells/mm², without the first position."""
    model, data = PER_MM2 * model[:, 1:], PER_MM2 * data[:, 1:]
    return np.mean(((model - data) / model.clip(1) ** 0.2) ** 2)


def estimate(name, entry, factor=1):
    row(name, *(f"{factor * entry[key]:.3g}" for key in ("mean", "low", "high")))


def one_equation():
    joint = bpf.fit([jin_file(seeding) for seeding in SEEDINGS], pool="file")
    summary, draws = joint.summary(), joint.samples
    quantities = summary["quantities"]
    header("Quantity", "Mean", "Low", "High")
    estimate("Lag, h", summary["lag"])
    estimate("Growth rate, per h", quantities["growth_rate"])
    estimate("Carrying capacity, cells/mm²", quantities["carrying_capacity"], PER_MM2)
    density = PER_MM2 * joint.mean_density
    estimate(f"D at {density:.0f} cells/mm², µm²/h", joint.quantity_estimates()["diffusivity"])
    crowded = draws.weight[draws[["(u^2)_xx", "(u^3)_xx"]].any(axis=1)].sum()
    print(f"\nLag: {summary['lag']['inclusion']:.2f}. Nonlinear diffusion: {crowded:.2f}.")
    print(f"Likelihood: {joint.settings['likelihood']}. Ends: {joint.settings['ends_probability']}")

    errors = ("Standard error", "One equation", "Held out", "Alone")
    header("Cells seeded", *errors, "Alone, by BINNs' measure", "BINNs' best model")
    for seeding, entry in zip(SEEDINGS, summary["experiments"], strict=True):
        alone = bpf.fit(jin_file(seeding))
        model, data = alone.predict().mean, alone.observed.mean
        found = [PER_MM2 * entry[key] for key in ("standard_error", "rmse", "rmse_held_out")]
        found.append(rms((model - data)[1:]))
        found.append(binns_measure(model, data))
        row(f"{seeding},000", *(f"{value:.0f}" for value in found), BINNS[seeding])


def predict_well(job):
    """Fit all the wells of a seeding but one, and predict that one from its first frame.

    Returns:
        Each prediction's errors (t, x) after the first frame, the share of the well's values in the
        90 % band for a new well, and whether the fit fell back on least squares.
    """
    seeding, held_out = job
    data = bpf.read(jin_file(seeding))
    well = data.u[held_out]
    others = bpf.Ensemble(np.delete(data.u, held_out, axis=0), data.t, data.x)
    with warnings.catch_warnings(action="ignore", category=bpf.ResultWarning):
        result = bpf.fit(others, jobs=1)
        predictions = {
            "fit": result.predict(initial=well[0]).mean,
            "Fisher–KPP": by_least_squares(others, fisher_kpp(others), new_start=well[0])[0],
            "The other wells' mean": others.u.mean(axis=0),
        }
    new = [result.simulate(replicates=1, initial=well[0], seed=k).u[0] for k in range(NEW_WELLS)]
    low, high = np.quantile(new, [0.05, 0.95], axis=0)
    held = ((low <= well) & (well <= high))[1:].mean()
    errors = {name: (u - well)[1:] for name, u in predictions.items()}
    return errors, held, result.settings["likelihood"] == "least squares"


def third_well():
    jobs = [(seeding, well) for seeding in SEEDINGS for well in range(3)]
    found = list(Workers().map(predict_well, jobs, "Wells"))
    groups = {f"{seeding},000": found[3 * k : 3 * k + 3] for k, seeding in enumerate(SEEDINGS)}
    header("Cells seeded", *found[0][0], "Band holds, %", "In the worst well, %", "Fallback")
    for name, group in (groups | {"**all**": found}).items():
        errors, held, fallback = zip(*group, strict=True)
        sizes = [f"{rms([well[method] for well in errors]):.0f}" for method in errors[0]]
        row(name, *sizes, f"{100 * np.mean(held):.0f}", f"{100 * min(held):.0f}", sum(fallback))


def other_files(folder):
    header("File", "D", "Growth rate", "Capacity")
    for name, options in OTHERS.items():
        found = bpf.fit(folder / name, terms="u,u^2,u_xx", **options).quantity_estimates()
        quantities = ("diffusivity", "growth_rate", "carrying_capacity")
        row(name, *(f"{found[quantity]['mean']:.4g}" for quantity in quantities))


if __name__ == "__main__":
    if not os.environ.get("JIN2016"):
        sys.exit(
            "Set JIN2016 to the folder of Jin et al.'s files. book/assays.md says where they are."
        )
    one_equation()
    third_well()
    if folder := os.environ.get("BAYES_PDE_FIND_DATA"):
        other_files(Path(folder, "public"))
