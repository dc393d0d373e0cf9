import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

import bayes_pde_find as bpf
from bayes_pde_find.assay.cli import main
from bayes_pde_find.companion.assay import simulated_assay

ROOT = Path(__file__).parents[1]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def assay():
    return simulated_assay(seed=0)


@pytest.fixture(scope="session")
def assay_fit(assay):
    return bpf.fit(assay, samples=200)


@pytest.fixture
def shared():
    if not (folder := os.environ.get("BAYES_PDE_FIND_DATA")):
        pytest.skip("BAYES_PDE_FIND_DATA does not name the folder of reference data")
    return Path(folder)


@pytest.fixture
def command(capsys):
    """Runs the command line in this process. Returns its exit status and its stderr."""

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return status, capsys.readouterr().err

    return run


@pytest.fixture
def page():
    """A Chromium page with no network. `page.problems` collects failed requests and errors."""
    from playwright.sync_api import sync_playwright

    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        tab = browser.new_context(offline=True).new_page()
        tab.problems = []
        tab.on("requestfailed", lambda request: tab.problems.append(request.url))
        tab.on("pageerror", lambda error: tab.problems.append(str(error)))
        yield tab
        browser.close()
