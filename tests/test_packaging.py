import ast
import json
import os
import re
import runpy
import shutil
import subprocess
import sys
import tomllib
from functools import partial
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from booktools import downloads

ROOT = Path(__file__).parents[1]
CODE = ("src", "notebooks", "book", "tests", "benchmarks")
COLAB = ("ipython==7.34.0", "ipykernel==6.17.1")
UV = Path(sys.executable).with_name("uv")


def test_the_lock_file_and_the_conda_environment_agree_with_the_project():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    locked = [Requirement(line) for line in (ROOT / "requirements.lock").read_text().splitlines()]
    for wanted in map(
        Requirement, sum(project["optional-dependencies"].values(), project["dependencies"])
    ):
        versions = [next(iter(r.specifier)).version for r in locked if r.name == wanted.name]
        assert versions and all(version in wanted.specifier for version in versions), wanted
    conda = yaml.safe_load((ROOT / "environment.yml").read_text())
    assert {"pip": ["-r requirements.lock", "-e ."]} in conda["dependencies"]


def test_whatever_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras, providers = project["optional-dependencies"], metadata.packages_distributions()
    for path in (p for top in CODE for p in (ROOT / top).rglob("*.py")):
        declared = project["dependencies"] + extras["arviz"]
        if not path.is_relative_to(ROOT / "src") or "companion" in path.parts:
            declared += extras["book"]
        if path.relative_to(ROOT).parts[0] in ("tests", "benchmarks"):
            declared += extras["test"] + extras["formats"]
        names = {project["name"], *(Requirement(line).name for line in declared)}
        for node in ast.walk(ast.parse(path.read_bytes())):
            modules = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            if isinstance(node, ast.ImportFrom) and not node.level:
                modules = [node.module]
            for module in modules:
                owners = providers.get(module.split(".")[0], [])
                assert not owners or names & set(map(canonicalize_name, owners)), (path, module)


@pytest.mark.parametrize(
    ("target", "conda", "scale", "folder"),
    [
        ("book", "", "paper", ".venv"),
        ("lab", "", "quick", ".venv"),
        ("book", "assays", "paper", "conda"),
        ("book", "base", "paper", ".venv"),
    ],
)
def test_make_chooses_the_scale_and_the_environment(tmp_path, target, conda, scale, folder):
    for name in ("Makefile", "pyproject.toml", "requirements.lock"):
        shutil.copy(ROOT / name, tmp_path)
    active = {"CONDA_PREFIX": str(tmp_path / "conda"), "CONDA_DEFAULT_ENV": conda} if conda else {}
    plan = subprocess.check_output(
        ["make", "--dry-run", "--print-data-base", target],
        cwd=tmp_path,
        env={"PATH": os.environ["PATH"], **active},
        text=True,
    )
    assert f"BAYES_PDE_FIND_SCALE := {scale}\n" in plan
    assert f'--python "{tmp_path / folder}/bin/python"' in plan


SMALL_RUN = """
import bayes_pde_find as bpf
from bayes_pde_find.solve import solve
values = bpf.simulate("III", replicates=1, frames=5, columns=30, jobs=1).u[0, -1]
"""


def printed(code, **variables):
    done = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", f"{code}\nprint(values.tolist())"],
        env=os.environ | variables,
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return json.loads(done.stdout)


def computed(code):
    exec(code, names := {})
    return names["values"]


def test_no_folder_for_numbas_cache_is_needed(tmp_path):
    # Permissions do not stop root, so a file stands wherever numba would make a folder.
    shutil.copytree(ROOT / "src", tmp_path / "src", ignore=shutil.ignore_patterns("__pycache__"))
    for package in tmp_path.rglob("__init__.py"):
        package.with_name("__pycache__").touch()
    (tmp_path / "home").touch()
    places = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(tmp_path / "home"))
    values = printed(SMALL_RUN, PYTHONPATH=str(tmp_path / "src"), **places)
    assert values == computed(SMALL_RUN).tolist()


def test_the_same_numbers_come_without_compiling():
    code = SMALL_RUN + 'values = solve({"u": 0.1, "u_xx": 1, "(u^2)_x": 0.2}, values, [0, 2])[-1]'
    np.testing.assert_allclose(printed(code, NUMBA_DISABLE_JIT="1"), computed(code), atol=1e-12)


def run(*words, cwd):
    done = subprocess.run(words, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def source(tmp_path):
    """A copy of what the package is built from."""
    folder = tmp_path / "source"
    shutil.copytree(ROOT / "src", folder / "src", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "version.py", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    return folder


def test_the_version_follows_the_sources(source):
    def version():
        return runpy.run_path(source / "version.py")["__version__"]

    before = version()
    assert before == metadata.version("bayes-pde-find")
    with (source / "src/bayes_pde_find/terms.py").open("a") as file:
        file.write("\n")
    assert version() != before


def test_a_download_installs_beside_colabs_kernel_and_runs_without_the_book(source, tmp_path):
    here = partial(run, cwd=tmp_path)
    python = tmp_path / "env/bin/python"
    # An archive, as GitHub makes of a commit.
    archive = Path(shutil.make_archive(source, "zip", tmp_path, source.name))
    cell = downloads.first_cell(archive.as_uri(), metadata.version("bayes-pde-find"))

    # uv installs the libraries faster than the cell would. It leaves pip one to find.
    libraries = set(re.search('LIBRARIES = "(.+)"', cell)[1].split())
    early = [library for library in libraries if not library.startswith("jabbar")]
    here(UV, "venv", "--python", sys.executable, "env")
    locked = re.sub(r"(?m)^(ipython|ipykernel)==.*", "", (ROOT / "requirements.lock").read_text())
    (tmp_path / "locked").write_text(locked)
    here(UV, "pip", "install", "--python", python, "-c", "locked", "pip", *COLAB, *early)
    assert "Successfully installed jabbar" in here(python, "-c", cell)
    assert here(python, "-c", cell) == ""
    installed = here(UV, "pip", "freeze", "--python", python).split()
    assert set(COLAB) <= set(installed)
    assert not [name for name in installed if name.startswith(("jupyter-book", "sphinx"))]

    here(python, "-c", "import ipykernel.kernelapp, pyabc, bayes_pde_find.companion.live")
    command = python.with_name("bayes-pde-find")
    here(command, "simulate", "--frames", "40", "--out", "runs.csv")
    here(command, "fit", "runs.csv", "--samples", "30", "--out", "result")
    assert json.loads((tmp_path / "result/summary.json").read_text())["best"] == ["u_xx"]
