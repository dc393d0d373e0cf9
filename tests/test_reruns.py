"""The notebooks stay truthful when a reader changes a setting and reruns some cells."""

import ast
import dis
from collections import Counter
from pathlib import Path
from types import CodeType, SimpleNamespace

import jupytext
import pytest
from docutils.core import publish_doctree

from bayes_pde_find import InferenceError, InputError
from bayes_pde_find.companion import findings, page
from bayes_pde_find.paper.settings import scaled
from booktools import extension

ROOT = Path(__file__).parents[1]
CHAPTERS = sorted(path.stem for path in ROOT.glob("notebooks/*.py"))
FOLDED = {"hide-input", "remove-input"}
SHOWING = {"say", "expect", "show_figure", "show_table", "show_values"}


def code_cells(name):
    cells = jupytext.read(ROOT / f"notebooks/{name}.py").cells
    return [cell for cell in cells if cell.cell_type == "code"]


def tags(cell):
    return set(cell.metadata.get("tags", ()))


def names(source, *operations):
    """The notebook's variables that `source` treats in these ways, also inside its functions."""
    found, waiting = set(), [compile(source, "cell", "exec")]
    while waiting:
        code = waiting.pop()
        found |= {step.argval for step in dis.get_instructions(code) if step.opname in operations}
        waiting += [inner for inner in code.co_consts if isinstance(inner, CodeType)]
    return found


def assigned(cell):
    own = compile(cell.source, "cell", "exec")
    return {step.argval for step in dis.get_instructions(own) if step.opname == "STORE_NAME"}


def read(cell):
    return names(cell.source, "LOAD_NAME", "LOAD_GLOBAL") - assigned(cell)


def parameters(name):
    """The cell of settings, and their names."""
    (cell,) = (cell for cell in code_cells(name) if "parameters" in tags(cell))
    lines = [node for node in ast.parse(cell.source).body if isinstance(node, ast.Assign)]
    return cell, [line.targets[0].id for line in lines]


@pytest.mark.parametrize("name", CHAPTERS)
def test_no_text_takes_a_value_from_the_parameters(name):
    """They may have changed since the result was computed."""
    settings = set(parameters(name)[1])
    for cell in code_cells(name):
        computes = cell.source.startswith("live.")  # a live figure makes what it describes
        if tags(cell) & FOLDED and not computes:
            assert not read(cell) & settings, cell.source
        for node in ast.walk(ast.parse(cell.source)):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") in SHOWING:
                assert not names(ast.unparse(node), "LOAD_NAME") & settings, cell.source


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_cell_reads_nothing_that_another_rerun_can_change(name):
    cells = code_cells(name)
    owners = Counter(variable for cell in cells for variable in assigned(cell))
    assert all(owners[setting] == 1 for setting in parameters(name)[1])
    for cell in cells:
        assert not {variable for variable in read(cell) if owners[variable] > 1}, cell.source
        assert "rng" not in read(cell), cell.source


@pytest.mark.parametrize("name", CHAPTERS)
def test_code_in_sight_uses_no_name_from_code_out_of_sight(name):
    cells = code_cells(name)
    unseen = {variable for cell in cells if tags(cell) & FOLDED for variable in assigned(cell)}
    for cell in cells:
        if not tags(cell) & FOLDED:
            assert not read(cell) & unseen, cell.source


def with_setting(cell, setting, value):
    """The cell's code, as if the reader had typed this value into it."""
    tree = ast.parse(cell.source)
    for node in tree.body:
        if isinstance(node, ast.Assign) and node.targets[0].id == setting:
            node.value = ast.parse(repr(value), mode="eval").body
    return ast.unparse(tree)


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_stray_comma_fails_in_its_own_cell(name):
    variables = {"scaled": scaled}
    exec(code_cells(name)[0].source, variables)
    cell, settings = parameters(name)
    exec(cell.source, variables)
    for setting in settings:
        with pytest.raises(InputError, match=f"{setting} = 0.5, ends in a comma"):
            exec(with_setting(cell, setting, (0.5,)), dict(variables))


class Reader:
    """Runs single cells of a notebook, and returns what they say."""

    def __init__(self, name):
        self.name, self.cells, self.variables = name, code_cells(name), {}

    def run(self, *cells):
        said = []
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(page, "display", lambda shown: said.append(shown.data))
            for cell in cells:
                exec(cell.source, self.variables)
        return " ".join(" ".join(said).split())

    def cell(self, text):
        (found,) = (cell for cell in self.cells if text in cell.source)
        return found

    def change(self, **settings):
        for setting, value in settings.items():
            kept = {name: self.variables[name] for name in parameters(self.name)[1]}
            exec(with_setting(parameters(self.name)[0], setting, value), self.variables)
            self.variables |= kept | {setting: value}


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    """The chapter on ABC, run at a small size as far as its loop."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BAYES_PDE_FIND_BUILD", str(tmp_path_factory.mktemp("build")))
        patch.setenv("BAYES_PDE_FIND_JOBS", "1")
        reader = Reader("prior_and_abc")
        reader.run(*reader.cells[:2])
        reader.change(replicates=20, attempts=200)
        steps = ["exploration = ", "from_estimates(", "def draw(", "def diffusivities("]
        steps += ["def prior_diffusivities(", "tried = "]
        reader.run(*map(reader.cell, steps))
        yield reader


@pytest.fixture
def reader(prepared):
    before = dict(prepared.variables)
    yield prepared
    prepared.variables |= before


def test_the_report_describes_the_loop_that_ran(reader):
    report = reader.cell("the loop accepted")
    before = reader.run(report)
    reader.change(epsilon=0.02, attempts=50)
    assert reader.run(report) == before
    assert f"At ε = 0.15, the loop accepted {reader.variables['tried'].accepted.sum()} of" in before


def test_a_prior_that_failed_is_not_described(reader):
    reader.change(delta=0.9)
    with pytest.raises(InferenceError, match="no term was selected"):
        reader.run(reader.cell("from_estimates("))


def test_an_interrupted_run_of_pyabc_does_not_relabel_the_last_one(reader, monkeypatch):
    def described():
        table = eval(reader.cell("get_all_populations").source, reader.variables)
        return table.epsilon.tolist()

    def interrupted(*_, **__):
        raise KeyboardInterrupt

    reader.run(reader.cell("pyabc.ABCSMC("))
    assert described() == [0.15]
    reader.change(epsilon=0.02)
    monkeypatch.setattr(reader.variables["pyabc"].ABCSMC, "run", interrupted)
    with pytest.raises(KeyboardInterrupt):
        reader.run(reader.cell("pyabc.ABCSMC("))
    assert described() == [0.15]


def test_no_conclusion_is_drawn_from_no_draws(reader):
    reader.change(epsilon=0.02)
    said = reader.run(reader.cell("tried = "), reader.cell("the loop accepted"))
    assert "At ε = 0.02, the loop accepted none of 200" in said
    for text in ("ABC moves the", "a smaller ε narrows", "the width follows ε", "a narrow slab"):
        assert findings.NOT_BORNE_OUT in reader.run(reader.cell(text))


def test_the_loop_repeats_itself(reader):
    first = reader.variables["tried"]
    reader.run(reader.cell("tried = "))
    assert reader.variables["tried"].equals(first)


@pytest.mark.parametrize(
    ("holds", "scale", "lines", "warnings"),
    [(True, "paper", 0, 0), (False, "quick", 1, 0), (False, "paper", 1, 1)],
)
def test_a_finding_that_fails_is_one_line_and_stops_a_build_at_the_papers_scale(
    monkeypatch, caplog, holds, scale, lines, warnings
):
    said = []
    monkeypatch.setattr(page, "display", lambda shown: said.append(shown.data))
    monkeypatch.setattr(extension, "SCALE", scale)
    findings.expect(holds, "ABC drops the false term")
    tree = publish_doctree("\n\n".join(["A chapter.", *said]))
    extension.enforce_findings(SimpleNamespace(env=SimpleNamespace(docname="page")), tree)
    assert len("".join(said).splitlines()) == lines
    assert caplog.text.count("ABC drops the false term") == warnings
