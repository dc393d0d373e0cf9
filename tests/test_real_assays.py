"""The scratch assays of Jin et al. (2016), which are not distributed with this project."""

import os
from pathlib import Path

import numpy as np
import pytest

import bayes_pde_find as bpf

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
    result = bpf.fit(FOLDER / f"CellDensity_{seeding}.csv")
    draws = result.samples
    assert draws.weight[draws["u"] > 0].sum() >= 0.9
    assert draws.weight[draws.filter(like="_xx").any(axis=1)].sum() >= 0.9
    assert result.rivals()[0]["probability"] < 0.9
    residual = (result.predict().mean - result.observed.mean)[1:]
    assert np.sqrt(np.mean(residual**2)) <= 1.1 * FITS[seeding][3]


@pytest.mark.parametrize("seeding", FITS)
def test_fisher_kpp(seeding):
    diffusivity, rate, capacity, _ = FITS[seeding]
    table = bpf.fit(FOLDER / f"CellDensity_{seeding}.csv", terms="u,u^2,u_xx", samples=300).table()
    assert table["mean"]["u"] == pytest.approx(rate, rel=0.25)
    assert -table["mean"]["u"] / table["mean"]["u^2"] == pytest.approx(capacity, rel=0.25)
    assert table.low["u_xx"] < diffusivity < table.high["u_xx"]


def test_the_published_and_the_tidy_file_agree():
    files = [FOLDER / "CellDensity_14.csv", FOLDER / "tidy_14000.csv"]
    if not files[1].exists():
        pytest.skip("there is no long-format copy of the 14,000-cell assay")
    np.testing.assert_allclose(*(bpf.read(file).u for file in files), rtol=0.006)
    means = [bpf.fit(file, terms="u,u^2,u_xx", samples=300).table()["mean"] for file in files]
    np.testing.assert_allclose(*means, rtol=0.04)
