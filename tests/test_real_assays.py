"""The scratch assays of Jin et al. (2016), which are not distributed with this project."""

import os
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from real_assays import BINNS, binns_measure, predict_well, rms

import bayes_pde_find as bpf
from bayes_pde_find.equation import ends_of

FOLDER = Path(os.environ.get("JIN2016", ""))
pytestmark = pytest.mark.skipif(
    not os.environ.get("JIN2016"),
    reason="set JIN2016 to a folder with the data of Jin et al. (2016)",
)

# Least-squares fits of Fisher-KPP to the replicate mean: D, lambda, K and the RMSE.
FITS = {
    12: (272, 0.0428, 1.76e-3, 9.3e-5),
    14: (694, 0.0501, 1.62e-3, 1.01e-4),
    20: (1166, 0.0592, 1.76e-3, 1.28e-4),
}


@pytest.mark.parametrize("seeding", FITS)
def test_default_fit(seeding):
    result = bpf.fit(FOLDER / f"CellDensity_{seeding}.csv", samples=300)
    draws = result.samples
    assert draws.weight[draws["u"] > 0].sum() >= 0.9
    assert draws.weight[draws.filter(like="_xx").any(axis=1)].sum() >= 0.9
    assert result.rivals()[0]["probability"] < 0.9
    model, data = result.predict().mean, result.observed.mean
    assert np.sqrt(np.mean((model - data)[1:] ** 2)) <= 1.1 * FITS[seeding][3]
    assert binns_measure(model, data) <= 1.1 * BINNS[seeding]


@pytest.mark.parametrize("seeding", FITS)
def test_fisher_kpp(seeding):
    diffusivity, rate, capacity, _ = FITS[seeding]
    table = bpf.fit(FOLDER / f"CellDensity_{seeding}.csv", terms="u,u^2,u_xx", samples=300).table()
    assert table["mean"]["u"] == pytest.approx(rate, rel=0.25)
    assert -table["mean"]["u"] / table["mean"]["u^2"] == pytest.approx(capacity, rel=0.25)
    assert table.low["u_xx"] < diffusivity < table.high["u_xx"]


def test_one_equation_with_crowding_and_a_lag_explains_every_seeding():
    files = [FOLDER / f"CellDensity_{seeding}.csv" for seeding in FITS]
    result = bpf.fit(files, pool="file", samples=300)
    summary, draws = result.summary(), result.samples
    assert np.sqrt(np.mean([entry["rmse"] ** 2 for entry in summary["experiments"]])) <= 9.8e-5
    assert summary["lag"]["inclusion"] >= 0.9
    assert draws.weight[draws[["(u^2)_xx", "(u^3)_xx"]].any(axis=1)].sum() >= 0.9


def test_a_well_that_was_not_fitted_is_predicted_and_lies_in_its_band():
    errors, held, _ = predict_well((14, 0))
    assert rms(errors["fit"]) < rms(errors["Fisher–KPP"])
    assert 0.8 < held < 0.99


def test_the_published_and_the_tidy_file_agree():
    files = [FOLDER / "CellDensity_14.csv", FOLDER / "tidy_14000.csv"]
    if not files[1].exists():
        pytest.skip("there is no long-format copy of the 14,000-cell assay")
    np.testing.assert_allclose(*(bpf.read(file).u for file in files), rtol=0.006)
    means = [bpf.fit(file, terms="u,u^2,u_xx", samples=300).table()["mean"] for file in files]
    np.testing.assert_allclose(*means, rtol=0.04)


def probabilities(result, step=1):
    """Of the ends and of the terms. With a `step` of -1, the ends are read from right to left."""
    ends = result.settings["ends_probability"]
    found = {ends_of(name)[::step]: chance for name, chance in ends.items()}
    return Counter(found | result.table().inclusion.to_dict() | {"lag": result.lag["inclusion"]})


@pytest.mark.parametrize("seeding", FITS)
def test_units_the_order_of_the_wells_and_the_direction_of_x_do_not_matter(seeding):
    data = bpf.read(FOLDER / f"CellDensity_{seeding}.csv")
    given = bpf.fit(data, jobs=1)
    for u, t, x, step in (
        (1e6 * data.u, data.t / 24, data.x / 1000, 1),
        (data.u[[2, 0, 1]], data.t, data.x, 1),
        (data.u[..., ::-1], data.t, data.x, -1),
    ):
        changed = bpf.fit((u, t, x), jobs=1, seed=1)
        assert changed.form.ends[::step] == given.form.ends
        before, after = probabilities(given), probabilities(changed, step)
        assert max(abs(after[name] - before[name]) for name in before | after) <= 0.1
