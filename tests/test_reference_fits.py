"""`fit` on reference files whose right answers are known. They are not distributed with it."""

import pytest

import bayes_pde_find as bpf

FISHER = {"u": 0.05, "u^2": -29.4, "u_xx": 700}
FRONT = {"u_x": -20, "u_xx": 100}

# Each file's equation, and the words of the one warning that it deserves, if any.
EXPERIMENTS = {
    "seeded_unevenly": (FISHER, ""),
    "unlike_starts": (FISHER, ""),
    "log_times": (FISHER, ""),
    "drained_ends": ({"u_xx": 0.5}, ""),
    "fast_front": (FRONT, ""),
    "fast_front_growth": (FISHER | FRONT, ""),
    "allee": ({"u": -0.03, "u^2": 105.9, "u^3": -51_903, "u_xx": 700}, ""),
    "dim_image": (FISHER, "well 2 at t = 24"),
    "wild_value": (FISHER, "well 2 at t = 24, x = 475"),
    "placeholder": (FISHER, "-999"),
    "proportional_noise": (FISHER, ""),
    "late_start": (FISHER, ""),
    "colony": (FISHER, ""),
    "wells_3min_apart": (FISHER, ""),
    "whole_pixels": (FISHER | {"u_xx": 16.8}, ""),
}


def fisher_kpp(source, **options):
    """D, the growth rate and the carrying capacity, and the RMSE."""
    result = bpf.fit(source, terms="u,u^2,u_xx", samples=100, **options)
    mean, (entry,) = result.table()["mean"], result.summary()["experiments"]
    return (mean["u_xx"], mean["u"], -mean["u"] / mean["u^2"]), entry["rmse"]


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_each_experiment_gives_its_equation(shared, name):
    truth, warning = EXPERIMENTS[name]
    geometry = "radial" if name == "colony" else None
    result = bpf.fit(shared / f"experiments/{name}.csv", geometry=geometry, samples=100, jobs=1)
    assert result.rivals(1)[0]["coefficients"] == pytest.approx(truth, rel=0.2)
    assert [warning in text for text in result.warnings] == [True] * bool(warning)
    assert result.form.boundary == ("observed" if "drained" in name else "zero-flux")


def test_two_times_leave_fisher_kpp_a_serious_rival(shared):
    rivals = bpf.fit(shared / "experiments/two_times.csv", samples=200).rivals()
    assert sum(r["probability"] for r in rivals if r["terms"] == list(FISHER)) > 0.1


@pytest.mark.parametrize("frames", [9, 10, 11])
def test_the_lattice_of_warne_et_al(shared, frames):
    data = bpf.read(shared / "public/warne_lattice.csv")
    found, rmse = fisher_kpp((data.u[:, :frames], data.t[:frames], data.x))
    assert found == pytest.approx((0.236, 0.00103, 0.83), rel=0.2)
    assert rmse < 1.1 * 0.057


def test_the_tissue_of_liu_et_al(shared):
    found, _ = fisher_kpp(shared / "public/liu_radial.csv")
    assert found == pytest.approx((1211, 0.278, 2551), rel=0.15)


def test_the_cells_of_browning_et_al(shared):
    data = bpf.read(shared / "public/browning_cells.csv", bin_width=50, field_width=1440)
    # The reference is a fit to the wells' mean. The wells differ, so their own posterior is wide.
    found, rmse = fisher_kpp((data.u.mean(axis=0), data.t, data.x), lag="none")
    assert found == pytest.approx((257, 0.059, 1.35e-3), rel=0.15)
    assert rmse < 1.1 * 5.5e-5
    table = bpf.fit(data, terms="u,u^2,u_xx", samples=100).table().loc[list(FISHER)]
    assert all(table.low < [0.059, -43.7, 257]) and all(table.high > [0.059, -43.7, 257])


def test_two_populations_are_not_taken_for_replicates(shared):
    path = shared / "public/simpson_two_populations.csv"
    with pytest.raises(bpf.InputError, match="do not behave alike.* --only"):
        bpf.fit(path, samples=100)
    assert bpf.fit(path, samples=100, only="well=u1").wells == 1
