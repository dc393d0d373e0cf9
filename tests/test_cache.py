import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from bayes_pde_find import paper
from bayes_pde_find.paper import settings
from bayes_pde_find.paper.cache import cached


@pytest.fixture
def square(tmp_path, monkeypatch):
    monkeypatch.setenv("BAYES_PDE_FIND_BUILD", str(tmp_path))

    @cached
    def function(value, power=2):
        function.calls += 1
        return {"result": [np.sum(value) ** power] * 100}

    function.calls = 0
    return function


def test_entries_are_keyed_on_arguments_seed_and_scale(square, monkeypatch):
    assert [square(3)["result"][0], square(3, power=2)["result"][0], square.calls] == [9, 9, 1]
    assert [square(3, 3)["result"][0], square.calls] == [27, 2]
    for calls, name in enumerate(("SEED", "SCALE"), 3):
        monkeypatch.setattr(settings, name, "another")
        assert [square(3)["result"][0], square.calls] == [9, calls]


@pytest.mark.parametrize(
    "damage",
    [lambda b: b"", lambda b: b[:-40], lambda b: b.replace(b"\x09\0\0\0" + bytes(4), bytes(8))],
)
def test_a_damaged_entry_is_recomputed(square, tmp_path, damage):
    square(3)
    (entry,) = (tmp_path / "cache").iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert [square(3)["result"][0], square(3)["result"][0], square.calls] == [9, 9, 2]


def test_a_step_that_is_interrupted_while_it_writes_leaves_no_file(square, tmp_path, monkeypatch):
    def half_written(path, **arrays):
        Path(path).write_bytes(b"PK")
        raise KeyboardInterrupt

    monkeypatch.setattr(np, "savez", half_written)
    with pytest.raises(KeyboardInterrupt):
        square(3)
    assert not list((tmp_path / "cache").iterdir())


def test_the_key_holds_every_digit_of_a_long_array(square):
    values = np.zeros(5000)
    assert square(values, 1)["result"][0] == 0
    values[2500] = 1e-12  # which the array's repr would hide
    assert square(values, 1)["result"][0] == 1e-12


def test_an_argument_that_cannot_be_keyed_is_refused(square):
    with pytest.raises(TypeError, match="a function cannot be part of the cache's key"):
        square(lambda: 3)


def test_the_papers_modules_do_not_import_the_books():
    sources = Path(paper.__file__).parent.glob("*.py")
    assert [path.name for path in sources if "..companion" in path.read_text("utf-8")] == []


def test_a_change_in_imported_code_is_never_answered_with_old_numbers(tmp_path):
    package = tmp_path / "study"
    package.mkdir()
    (package / "middle.py").write_text("def rate():\n    from .deep import RATE\n    return RATE")
    (package / "top.py").write_text(
        "from bayes_pde_find.paper.cache import cached\nfrom . import middle\n"
        "@cached\ndef run():\n    print('computed')\n    return {'rate': middle.rate()}"
    )

    def run(deep):
        (package / "deep.py").write_text(deep)
        words = [sys.executable, "-Bc", "from study.top import run; print(run()['rate'])"]
        env = os.environ | {"BAYES_PDE_FIND_BUILD": str(tmp_path)}
        return subprocess.check_output(words, cwd=tmp_path, env=env, text=True).split()

    assert run("RATE = 1") == ["computed", "1"]
    assert run("RATE = 1  # a comment") == ["1"]
    assert run("RATE = 2") == ["computed", "2"]
