"""The chapter "Your own model", with the reader's model in place of the book's."""

from pathlib import Path

import jupytext
import pytest

from bayes_pde_find.companion import page

BIASED = """
from bayes_pde_find.abm import LatticeModel

lattice = LatticeModel(bias=0.2, columns=120, filled=[(30, 50)], update="replacement", frames=120)
derived = lattice.mean_field()
t, x = lattice.t, lattice.x


def run(rng):
    return lattice.sample(rng.integers(2**32))
"""


def test_a_second_rule_needs_one_cell_and_is_described_as_itself(monkeypatch):
    said, variables = [], {}
    monkeypatch.setattr(page, "display", lambda shown: said.append(shown.data))
    monkeypatch.setenv("BAYES_PDE_FIND_JOBS", "1")
    for cell in jupytext.read(Path(__file__).parents[1] / "notebooks/own_model.py").cells:
        if cell.cell_type == "code":
            exec(BIASED if "def run(rng)" in cell.source else cell.source, variables)

    (table,) = (text for text in said if "What each found" in text)
    assert "$u_{x}$" in table and "$(u^{2})_{x}$" in table and "(u^{3})" not in table
    assert "adhesion" not in " ".join(said)
    assert variables["default"].best_coefficients == pytest.approx(variables["derived"], rel=0.15)
    assert not [text for text in variables["informed"].warnings if "disagree" in text]
