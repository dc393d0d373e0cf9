"""A result's warnings reach a script, a notebook and the command line, and each just once."""

import warnings

import nbclient
import nbformat
import pytest
from assays import Assay

import bayes_pde_find as bpf

SAID = "which is black"


@pytest.fixture(scope="module")
def spoilt(tmp_path_factory):
    path = tmp_path_factory.mktemp("warnings") / "film.csv"
    Assay(times=tuple(range(0, 49, 2)), fault="black").data(0).save(path)
    return path


@pytest.mark.parametrize("verb", [bpf.screen, bpf.fit])
def test_a_script_gets_each_warning_at_its_own_line(spoilt, verb):
    with pytest.warns(bpf.ResultWarning, match=SAID) as caught:
        result = verb(spoilt, terms="u,u^2,u_xx", jobs=1)
    assert tuple(str(warning.message) for warning in caught) == result.warnings
    assert {warning.filename for warning in caught} == {__file__}


def test_the_command_prints_a_warning_once(spoilt, command, tmp_path):
    with warnings.catch_warnings(action="error", category=bpf.ResultWarning):
        status, errors = command("screen", spoilt, "--out", tmp_path)
    assert (status, errors.count(SAID)) == (0, 1)


@pytest.mark.parametrize(
    ("cells", "times"),
    [
        (["{call}"], 1),
        (["result = {call}", "result"], 1),
        (["{call}.table()"], 1),
        (["import warnings; warnings.simplefilter('ignore')", "{call}.table()"], 0),
    ],
)
def test_a_notebook_shows_a_warning_once_and_not_in_pink(spoilt, cells, times):
    call = f"bpf.screen({str(spoilt)!r}, jobs=1)"
    sources = ["import bayes_pde_find as bpf", *(cell.format(call=call) for cell in cells)]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(s) for s in sources])
    outputs = [output for cell in nbclient.execute(notebook).cells for output in cell.outputs]
    assert "stderr" not in {output.get("name") for output in outputs}
    shown = [output.data["text/html"] for output in outputs if "data" in output]
    assert "".join(shown).count(SAID) == times


def test_an_error_names_the_keyword_in_python_and_only_the_flag_in_the_command(
    spoilt, command, tmp_path
):
    for function in (bpf.read, bpf.screen, bpf.fit):
        with pytest.raises(bpf.InputError, match="keyword: field_width=, bin_width=$"):
            function(spoilt, field_width=5)
    _, errors = command("fit", spoilt, "--field-width", 5, "--out", tmp_path)
    assert "--bin-width" in errors and "bin_width" not in errors
