import json
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import yaml
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]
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


def test_a_wheel_and_a_git_url_run_without_the_books_dependencies(tmp_path):
    def run(*words, cwd=tmp_path):
        done = subprocess.run(words, cwd=cwd, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr

    source, python = tmp_path / "source", tmp_path / "env/bin/python"
    shutil.copytree(ROOT / "src", source / "src", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    run("git", "init", cwd=source)
    run("git", "add", ".", cwd=source)
    run(
        "git",
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.org",
        "commit",
        "-m.",
        cwd=source,
    )
    run(UV, "build", "--wheel", source, "--out-dir", "dist")
    run(UV, "venv", "--python", sys.executable, "env")
    install = (UV, "pip", "install", "--python", python, "-c", ROOT / "requirements.lock")
    command = python.with_name("bayes-pde-find")

    run(*install, *(tmp_path / "dist").glob("*.whl"))
    installed = {path.name for path in (tmp_path / "env").glob("lib/*/site-packages/*")}
    assert "pyabc" in installed and not installed & {"jupyter_book", "jupytext", "sphinx"}
    run(command, "simulate", "--frames", "40", "--out", "runs.csv")
    run(command, "fit", "runs.csv", "--samples", "30", "--out", "result")
    assert json.loads((tmp_path / "result/summary.json").read_text())["best"] == ["u_xx"]

    run(*install, "--reinstall-package", "bayes-pde-find", f"git+{source.as_uri()}")
    run(command, "simulate", "--frames", "40", "--out", "again.csv")
    assert (tmp_path / "again.csv").read_text() == (tmp_path / "runs.csv").read_text()
