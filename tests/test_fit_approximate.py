"""`fit` where no equation of the library is true, and its predictions still have to hold."""

import numpy as np
import pytest
from approximate import APPROXIMATE, by_least_squares, fisher_kpp

import bayes_pde_find as bpf


def error(u, truth):
    return np.sqrt(np.mean((u - truth)[1:] ** 2))


def share_held(prediction, truth):
    held = (prediction.low <= truth) & (truth <= prediction.high)
    return held[1:][truth[1:] > 0.01 * truth.max()].mean()


@pytest.mark.parametrize("name", APPROXIMATE)
def test_it_predicts_as_well_as_least_squares_and_its_band_holds_the_mean(name):
    data, truth = APPROXIMATE[name].data(0), APPROXIMATE[name].mean(0)
    prediction = bpf.fit(data, samples=200, jobs=1).predict()
    baseline = by_least_squares(data, fisher_kpp(data))[0]
    assert error(prediction.mean, truth) < 1.2 * error(baseline, truth)
    assert share_held(prediction, truth) > 0.8
    assert prediction.low.min() >= 0


def test_the_reference_lattice(shared):
    truth = np.load(shared / "defaults/crowded_lattice_mean.npy")
    prediction = bpf.fit(shared / "defaults/crowded_lattice.npz", samples=200, jobs=1).predict()
    assert error(prediction.mean, truth) < 1.2 * 0.011  # which is that of least squares
    assert share_held(prediction, truth) > 0.8
