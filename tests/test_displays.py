"""Results as a reader meets them: in a notebook, in plots, as exports, and in the reports."""

import re
import shutil
from dataclasses import replace
from html import unescape
from pathlib import Path

import numpy as np
import pytest
import sympy
from matplotlib.figure import Figure
from scipy.ndimage import laplace

import bayes_pde_find as bpf
from bayes_pde_find.assay.report import page as report
from bayes_pde_find.infer.priors import SpikeAndSlab

ROOT = Path(__file__).parents[1]
ADVICE = "Make a scratch."
PHONE, A4 = 390, 673  # in CSS pixels. A4 is 210 mm wide, less the report's margins


@pytest.fixture(scope="module")
def stored():
    """Fisher-KPP in µm and hours, with a warning and some rare rivals."""
    return bpf.load(ROOT / "tests/data/format-1")


def with_data(result, **changes):
    return replace(result, settings=result.settings | {"data": result.settings["data"] | changes})


def with_settings(result, **changes):
    return replace(result, settings=result.settings | changes)


def with_draws(result, **columns):
    """Equally weighted equations, from the values of some terms."""
    size = len(next(iter(columns.values())))
    coefficients = np.column_stack([columns.get(name, np.zeros(size)) for name in result.terms])
    weights = np.full(size, 1 / size)
    return replace(result, coefficients=coefficients, weights=weights, lags=np.zeros(size))


def words(html):
    return " ".join(re.sub("<[^>]*>", " ", html).split())


def test_each_result_shows_its_warnings_first_and_is_short(stored):
    result = replace(stored, warnings=("Beware of <b>this</b>",))
    screen = bpf.Screen(result.terms, result.coefficients, result.weights, {}, result.warnings)
    prediction = replace(result.predict(draws=10), warnings=result.warnings)
    for shown in (result, screen, prediction, bpf.Comparison({"a": result, "b": stored})):
        html = shown._repr_html_()
        assert re.match(r"Warning\. (a: )?Beware of &lt;b&gt;this", words(html))
        assert re.match(r"Warning: (a: )?Beware", repr(shown))
        assert len(repr(shown)) < 800 and len(words(html)) < 1200
    assert "<msub>" in screen._repr_html_() and "87 %" in screen._repr_html_()


def test_a_rare_term_gets_no_estimate_from_a_handful_of_draws(stored):
    rng = np.random.default_rng(0)
    rare = {"u": [1.0, 2.0] * 20, "u_x": rng.random(9), "u^2": rng.random(11)}
    columns = {name: np.pad(values, (0, 200 - len(values))) for name, values in rare.items()}
    table = with_draws(stored, u_xx=np.ones(200), **columns).table()
    assert list(table.dropna().index) == ["u^2", "u_xx"]
    assert table.inclusion["u"] == pytest.approx(0.2)
    assert "(u^2)_xx (too few draws for means)" in repr(stored)


def test_what_the_data_cannot_show_is_unknown_everywhere(stored, tmp_path):
    with_settings(stored, unknown={"diffusivity": ADVICE}).save(tmp_path)
    lawn = bpf.load(tmp_path)
    summary = lawn.summary()
    assert (summary["format"], summary["unknown"]) == (3, {"diffusivity": ADVICE})
    assert summary["quantities"]["diffusivity"] is summary["terms"]["u_xx"]["mean"] is None
    assert summary["quantities"]["growth_rate"] == stored.summary()["quantities"]["growth_rate"]
    assert list(lawn.table().dropna().index) == ["u", "u^2"]
    page = words(re.sub('src="[^"]*"', "", (tmp_path / "report.html").read_text()))
    assert ADVICE in page and "cannot show the diffusivity" in page
    known = words(stored._repr_html_())
    values = re.findall(r"\b7[45]\d\b", known)  # the diffusivity, as each display rounds it
    assert values
    for text in (page, words(lawn._repr_html_()), repr(lawn), lawn.latex(), str(lawn.to_sympy())):
        assert not set(values) & set(re.findall(r"\b\d+\b", text))
    assert not lawn.plot_curves().axes[0].lines
    with pytest.warns(bpf.ResultWarning, match="do not inform u_xx"):
        lawn.predict([100], draws=5)
    for pair in ((stored, lawn), (lawn, stored)):
        comparison = bpf.Comparison(dict(zip("ab", pair, strict=True)))
        assert "diffusivity" not in set(comparison.table().dropna().quantity)
        assert "cannot show its effect on the diffusivity" in comparison._repr_html_()


def test_the_headline_gives_the_motility_and_a_unit_of_time(stored):
    assert re.search(r"diffusivity of 7\d\d µm² h⁻¹, doubles every 13\.\d h ", stored._repr_html_())
    assert re.search(r"doubles every 13\.\d time units", with_data(stored, units={})._repr_html_())


def test_plots_use_the_callers_axes_and_show_the_spike_and_the_prior(stored):
    rng = np.random.default_rng(0)
    result = with_draws(
        stored, u=np.pad(rng.normal(5, 0.1, 70), (0, 30)), u_xx=rng.normal(9, 1, 100)
    )
    result = replace(
        result, prior=SpikeAndSlab.from_estimates(result.coefficients, result.terms, 0)
    )
    figure = Figure()
    axes = figure.subplots(2, 4)
    assert result.plot_pairs(ax=axes[:, :2]) is result.plot_curves(axes[1, 2:]) is figure
    assert result.plot_inclusion(axes[0, 2]) is figure and len(figure.axes) == 8
    assert axes[0, 0].lines[-1].get_xydata()[1] == pytest.approx([0, 0.3], abs=0.01)
    assert axes[0, 0].get_xlim()[0] < 0 and not axes[1, 1].lines
    assert [text.get_text() for text in axes[0, 1].get_legend().texts] == ["prior", "posterior"]
    assert axes[0, 2].patches[1].get_width() == pytest.approx(0.7)
    with pytest.raises(bpf.InputError, match="2 × 2"):
        result.plot_pairs(ax=axes[0, 0])


@pytest.mark.parametrize(("geometry", "laplacian"), [("planar", 2), ("radial", 4)])
def test_the_sympy_equation_is_the_best_one(stored, geometry, laplacian):
    result = with_settings(with_draws(stored, u=[2.0], u_xx=[3.0]), geometry=geometry)
    x, t = sympy.symbols("x t")
    right = result.to_sympy().rhs.subs(sympy.Function("u")(x, t), x**2).doit()
    assert float(right.subs(x, 5)) == pytest.approx(2 * 25 + 3 * laplacian)


def test_the_users_own_terms_are_typeset_and_exported(stored):
    terms = ("1-u", "u log(u)", "(u e^-t)_xx", "u^0.5")
    result = replace(stored, terms=terms, coefficients=np.tile([2.0, -3, 4, 5], (30, 1)))
    typeset = unescape(result._repr_html_())
    assert "2 ( 1 − u ) − 3 u log ( u ) + 4 ( u e − t ) x x + 5 u 0.5" in words(typeset)
    assert "<msup><mi>e</mi><mrow><mo>−</mo><mi>t</mi></mrow></msup>" in typeset
    x, t = sympy.symbols("x t")
    right = result.to_sympy().rhs.subs(sympy.Function("u")(x, t), x**2).doit()
    exact = 2 * (1 - 4) - 3 * 4 * np.log(4) + 4 * 2 / np.e + 5 * 2
    assert float(right.subs({x: 2, t: 1})) == pytest.approx(exact)
    assert result.plot_pairs()._repr_png_()


def test_py_pde_follows_the_prediction_through_a_lag(stored):
    import pde

    result = with_draws(stored, u=[0.05], u_xx=[700.0])
    result = replace(result, lags=np.array([10.0]))
    data = result.observed
    grid = pde.CartesianGrid([(0, 50 * data.x.size)], data.x.size)
    start = pde.ScalarField(grid, data.initial)
    found = result.to_pde().solve(start, 24, dt=0.02, adaptive=False, tracker=None)
    np.testing.assert_allclose(found.data, result.predict([24]).mean[0], atol=5e-6)


@pytest.mark.parametrize("options", [{}, {"solver": "euler"}, {"solver": "runge-kutta"}])
def test_py_pdes_defaults_solve_a_lag_periodic_ends_and_small_densities(stored, options):
    import pde

    result = with_settings(with_draws(stored, u=[0.02], u_xx=[700.0]), solved_boundary="periodic")
    result = replace(result, lags=np.array([7.2]))
    grid = pde.CartesianGrid([(0, 1000)], 40)
    wave = np.sin(2 * np.pi * grid.axes_coords[0] / 1000)
    storage = pde.MemoryStorage()
    start = pde.ScalarField(grid, 1e-3 * (1 + wave))
    result.to_pde().solve(start, 24, tracker=storage.tracker(12), **options)
    assert storage.times == pytest.approx([0, 12, 24])
    t = np.array([[0], [12 - 7.2], [24 - 7.2]])
    exact = 1e-3 * np.exp(0.02 * t) * (1 + wave * np.exp(-700 * (2 * np.pi / 1000) ** 2 * t))
    np.testing.assert_allclose(storage.data, exact, atol=3e-6)


def test_arviz_keeps_every_draw_when_a_quantity_is_missing(stored):
    pytest.importorskip("arviz")
    draws = with_draws(stored, u=np.linspace(1, 2, 50)).to_arviz().posterior
    assert set(draws) == {"u", "growth_rate", "doubling_time"}
    assert draws["u"].shape == (1, 50)


def test_the_manuals_page_of_exports_runs(stored, tmp_path, monkeypatch):
    pytest.importorskip("arviz")
    shutil.copytree(ROOT / "tests/data/format-1", tmp_path / "result")
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "book/exports.md").read_text(), re.DOTALL)
    names = {}
    exec("\n".join(blocks), names)
    xi = stored.rivals(1)[0]["coefficients"]
    u = names["start"].data
    for _ in range(2400):  # plain Euler steps, on cells 20 µm wide
        u = u + 0.01 * (xi["u"] * u + xi["u^2"] * u**2 + xi["u_xx"] * laplace(u) / 20**2)
    np.testing.assert_allclose(names["later"].data, u, rtol=0.005)


def test_the_methods_sentence_credits_each_method_to_its_authors(stored):
    assert "its own method 'weak'" in stored.methods() and "PDE-FIND" not in stored.methods()
    weighted = with_settings(stored, tolerances=[]).methods()
    assert "importance sampling" in weighted and "pyABC" not in weighted
    assert "pyABC" in stored.methods()  # which made that result
    paper = with_settings(stored, method="paper", priors={"u": "0.03"}).methods()
    assert "Bayes-PDE-FIND (Martina-Perez" in paper and "u was known to be 0.03" in paper
    assert "bayes-pde-find 0.1.0" in paper  # the version that made the result


CLIPPED = """() => [...document.querySelectorAll("body *")].filter(element => {
    const box = element.getBoundingClientRect();
    const block = element.matches("td, th, p, div, pre");
    const spills = block && element.scrollWidth > element.clientWidth + 1;
    const scrolls = getComputedStyle(element.parentElement).overflowX === "auto";
    return spills || (box.right > innerWidth + 1 && !scrolls) || box.left < -1;
}).map(element => element.tagName + " " + element.textContent.slice(0, 40))"""

ON_ONE_LINE = """words => words.length && words.filter(word => word.textContent.startsWith("--"))
    .every(flag => flag.getBoundingClientRect().height < 30)"""


def test_nothing_is_clipped_on_a_phone_or_on_paper(stored, page):
    rng = np.random.default_rng(0)
    sizes = {
        "1": -1.23e-7,
        "u": 0.0512,
        "u^2": -31.4,
        "u_x": 1.23e-5,
        "u_xx": 743,
        "(u^3)_xx": 1.23e7,
    }
    result = with_draws(stored, **{name: v * rng.normal(1, 0.1, 30) for name, v in sizes.items()})
    result = with_data(result, source="a_very_long_file_name_" * 4 + ".csv")
    names = ["vehicle", *(f"inhibitor_of_something_at_{dose}_micromolar" for dose in range(5))]
    comparison = bpf.Comparison(dict.fromkeys(names, result))
    folders = {name: name for name in names}
    for html in (report.render(result), report.render_comparison(comparison, folders)):
        page.set_content(html)
        for media, width in (("screen", PHONE), ("screen", 720), ("print", A4)):
            page.emulate_media(media=media)
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate(CLIPPED) == [], (media, width)
            widths = page.eval_on_selector_all("img", "all => all.map(image => image.width)")
            assert min(widths) >= 600  # at which a label of 10 points is over 9 px high
            assert "µm² h⁻¹" in page.inner_text("#quantities")
            assert page.eval_on_selector_all("#command span", ON_ONE_LINE)
