import os
import subprocess
import sys

import pytest

from bayes_pde_find.companion import settings
from bayes_pde_find.companion.cache import cached


@pytest.fixture
def square(tmp_path, monkeypatch):
    monkeypatch.setenv("BAYES_PDE_FIND_BUILD", str(tmp_path))

    @cached
    def function(value, power=2):
        function.calls += 1
        if value < 0:
            raise KeyboardInterrupt
        return {"result": [value**power] * 100}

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


def test_an_interrupted_step_leaves_no_entry(square, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        square(-1)
    assert not list(tmp_path.rglob("*.npz"))


def test_a_change_in_imported_code_is_never_answered_with_old_numbers(tmp_path):
    package = tmp_path / "study"
    package.mkdir()
    (package / "middle.py").write_text("def rate():\n    from .deep import RATE\n    return RATE")
    (package / "top.py").write_text(
        "from bayes_pde_find.companion.cache import cached\nfrom . import middle\n"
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
