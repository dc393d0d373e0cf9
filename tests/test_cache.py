import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import bayes_pde_find
from bayes_pde_find.paper import settings
from bayes_pde_find.paper.cache import cached
from bayes_pde_find.paper.datasets import Dataset

CALLS = []


@pytest.fixture
def square(tmp_path, monkeypatch):
    monkeypatch.setenv("BAYES_PDE_FIND_BUILD", str(tmp_path))

    @cached
    def function(value, power=2):
        CALLS.append(value)
        return {
            "result": np.full(100, np.sum(value) ** power),
            "noise": np.random.default_rng(0).random(9999),
        }

    CALLS.clear()
    return function


def test_entries_are_keyed_on_arguments_seed_and_scale(square, monkeypatch):
    assert [square(3)["result"][0], square(3, power=2)["result"][0], len(CALLS)] == [9, 9, 1]
    assert [square(3, 3)["result"][0], len(CALLS)] == [27, 2]
    for calls, name in enumerate(("SEED", "SCALE"), 3):
        monkeypatch.setattr(settings, name, "another")
        assert [square(3)["result"][0], len(CALLS)] == [9, calls]


def one_bit(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize("damage", [lambda content: b"", lambda content: content[:-40], one_bit])
def test_a_damaged_entry_is_recomputed(square, tmp_path, damage):
    whole = square(3)["noise"]
    (entry,) = (tmp_path / "cache").rglob("output.pkl")
    entry.write_bytes(damage(entry.read_bytes()))
    for _ in range(2):
        np.testing.assert_array_equal(square(3)["noise"], whole)
    assert len(CALLS) == 2


def test_the_key_holds_every_digit_of_a_long_array(square):
    values = np.zeros(5000)
    assert square(values, 1)["result"][0] == 0
    values[2500] = 1e-12  # which the array's repr would hide
    assert square(values, 1)["result"][0] == 1e-12


def test_a_data_set_has_one_entry_however_it_was_made_and_used(square):
    @cached
    def rows(dataset):
        CALLS.append(dataset)
        return {"rows": dataset.model.rows}

    used = Dataset("I").changed(motility=1)
    used.sample(0)
    assert [rows(Dataset("I"))["rows"], rows(used)["rows"], len(CALLS)] == [20, 20, 1]


BIAS = """
from bayes_pde_find.paper.cache import cached
from bayes_pde_find.abm import CASES

@cached
def bias():
    print("computed")
    return {"bias": CASES["II"].bias}

print(bias()["bias"])
"""


def test_a_change_in_the_code_is_never_answered_with_old_numbers(tmp_path):
    package = shutil.copytree(
        Path(bayes_pde_find.__file__).parent,
        tmp_path / "bayes_pde_find",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    (tmp_path / "bias.py").write_text(BIAS)

    def run():
        env = os.environ | {"BAYES_PDE_FIND_BUILD": str(tmp_path)}
        words = [sys.executable, "-B", "bias.py"]
        return subprocess.check_output(words, cwd=tmp_path, env=env, text=True).split()

    assert [run(), run()] == [["computed", "0.075"], ["0.075"]]
    model = package / "abm/model.py"
    model.write_text(model.read_text().replace("bias=0.075", "bias=0.025"))
    assert run() == ["computed", "0.025"]
