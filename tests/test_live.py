"""The live figures: what they compute, and how they answer in a browser with no network."""

import re

import numpy as np
import pytest
from pysindy import STLSQ

from bayes_pde_find.companion import live
from bayes_pde_find.companion.live.figure import SHARED_SCRIPT, script
from bayes_pde_find.paper.datasets import Dataset, cases
from bayes_pde_find.screening.derivatives import library_matrix
from bayes_pde_find.solve import Solver
from bayes_pde_find.solve.reference import solve_with_py_pde

DATASET = Dataset("I")
RUNS = 10
IN_VIEW = 640  # pixels of a phone's height that the browser and the book's header leave
DIFFUSIVITIES = np.linspace(0.05, 0.45, 81)


def column(state, table, name):
    return np.asarray(state.tables[table][name])


def abc(epsilon):
    """Draws whose distance is the error in their diffusivity, plus 0.011."""
    solver = Solver(["u_xx"], DATASET.model.initial, [0, 250])
    distances = np.abs(DIFFUSIVITIES - 0.25) + 0.011
    data = solver([0.25])[-1]
    return live.tolerance(DIFFUSIVITIES[:, None], distances, solver, data, {"u_xx": 0.25}, epsilon)


@pytest.fixture(scope="module")
def figures():
    made = (
        live.lattice(cases(motility=0.5), seed=3),
        live.threshold(DATASET, sample=0, ridge=0.01, start=0.005),
        live.landscape(DATASET, RUNS),
        abc(0.1),
    )
    return {figure.name: figure for figure in made}


def test_the_lattice_shows_one_run_with_its_own_densities(figures):
    figure = figures["lattice"]
    x = figure.tables["profiles"]["x"]
    state = figure.states[101 + 20]  # Case II, at t = 100
    model = cases(motility=0.5)["II"].model
    recorded = model.sample(3)[50, x.astype(int) - 1]
    agents = column(state, "agents", "x")
    np.testing.assert_allclose([np.sum(agents == at) / 20 for at in x], recorded)
    np.testing.assert_allclose(column(state, "profiles", "run"), recorded)
    reference = solve_with_py_pde(model.mean_field(), model.initial, [0, 100])[-1]
    np.testing.assert_allclose(
        column(state, "profiles", "u"), reference[x.astype(int) - 1], atol=1e-3
    )


@pytest.mark.filterwarnings("ignore:Sparsity parameter")
def test_each_threshold_keeps_what_pysindy_keeps(figures):
    figure = figures["threshold"]
    theta, u_t = library_matrix(DATASET.sample(0), dt=2, dx=1)
    kept = figure.tables["cells"]["colour"].reshape(-1, 9) != "transparent"
    assert kept[0].sum() > 5 and not kept[-1].any()
    for step in range(0, len(kept), 10):
        threshold = float(figure.controls[0].options[step])
        optimizer = STLSQ(threshold, alpha=0.01, max_iter=10, normalize_columns=True)
        np.testing.assert_array_equal(kept[step], optimizer.fit(theta, u_t).coef_[0] != 0)
        assert f"keeps {kept[step].sum()} of" in figure.states[step].text


def test_a_point_of_the_landscape_shows_its_own_solution(figures):
    figure = figures["landscape"]
    state = figure.states[8 * 41 + 30]
    assert (figure.controls[0].options[8], figure.controls[1].options[30]) == ("0.1", "0.6")
    reference = solve_with_py_pde({"u_xx": 0.1, "u u_xx": 0.6}, DATASET.model.initial, [0, 250])
    shown = figure.tables["solution"]["x"].astype(int) - 1
    np.testing.assert_allclose(column(state, "solution", "late"), reference[-1, shown], atol=1e-3)
    losses = [float(re.search(r"loss is ([\d.]+)", state.text)[1]) for state in figure.states]
    best = figure.states[np.argmin(losses)].values
    assert abs(best["first"] - 0.25) < 0.07 and best["second"] < 0.1


def test_the_posterior_and_the_band_follow_the_tolerance(figures):
    figure = figures["tolerance"]
    start = figure.controls[0].start
    assert "At ε = 0.1, the test accepts 35 of the 81" in figure.states[start].text
    widths = [
        np.sum(column(state, "band", "top") - column(state, "band", "u")) for state in figure.states
    ]
    assert widths[0] == 0 and 0 < widths[start] < widths[-1]
    centres = figure.tables["posterior"]["value"]
    shares = column(figure.states[start], "posterior", "share")
    assert shares.sum() == pytest.approx(1, abs=0.01)
    assert np.abs(centres[shares > 0] - 0.25).max() < 0.1


def test_a_tolerance_that_accepts_nothing_says_so():
    figure = abc(0.002)
    assert "At ε = 0.002, none of the 81" in figure.states[figure.controls[0].start].text


def test_each_figure_moves_by_keyboard_and_touch_on_a_phone(figures, page, tmp_path, monkeypatch):
    monkeypatch.setenv(SHARED_SCRIPT, "1")
    parts = [figure._repr_html_() for figure in figures.values()]
    assert max(map(len, parts)) < 1e6
    body = f"<meta charset=utf-8>{''.join(parts)}<script>{script()}</script>"
    (tmp_path / "page.html").write_text(f"<!doctype html>{body}", encoding="utf-8")
    phone = page.context.browser.new_context(
        offline=True, has_touch=True, viewport={"width": 390, "height": 844}
    ).new_page()
    phone.on("console", lambda message: page.problems.append(message.text))
    phone.on("pageerror", lambda error: page.problems.append(str(error)))
    phone.goto((tmp_path / "page.html").as_uri())

    def drawn(name):
        """What the reader sees, once the figure has caught up."""
        box = phone.locator(f"#live-{name}[data-state]")
        box.evaluate("figure => figure.drawing")
        return [part.inner_html() for part in box.locator(".live-text, svg").all()]

    for name in figures:
        before = drawn(name)
        phone.locator(f"#live-{name} input").first.press("End")
        assert all(old != new for old, new in zip(before, drawn(name), strict=True)), name
        controls = phone.locator(f"#live-{name} .live-controls").bounding_box()
        charts = phone.locator(f"#live-{name} .live-panels").bounding_box()
        assert charts["y"] + charts["height"] - controls["y"] < IN_VIEW, name
    assert phone.evaluate("document.documentElement.scrollWidth") <= 390

    # Cells are drawn in the order of the states.
    phone.locator("#live-landscape .mark-rect path").nth(30 * 41 + 10).tap()
    assert "0.375&nbsp;" in drawn("landscape")[0] and "0.2&nbsp;" in drawn("landscape")[0]
    phone.get_by_role("button", name="Play").tap()  # at the end, so it starts again
    phone.locator("#live-lattice").get_by_text(re.compile(r"At t = \d\d ")).wait_for()

    phone.emulate_media(media="print")
    assert not phone.locator("live-figure :is(input, button):visible").count()
    assert phone.locator("live-figure svg:visible").count() == 9
    assert not page.problems
