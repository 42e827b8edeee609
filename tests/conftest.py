import os

os.environ.setdefault("OMP_NUM_THREADS", "1")  # tests run side by side, and threads would only fight for the cores

import shutil

import pytest
from hypothesis import settings
from numba.core import event

from orchestrator.cluster.worker import OneCompilerAtATime

event.register("numba:compiler_lock", OneCompilerAtATime())  # pytest's processes share the cache as workers do

# Tests that import MLflow themselves must be as quiet as the product is.
os.environ.update(MLFLOW_DISABLE_TELEMETRY="true", MLFLOW_MODEL_CATALOG_URI="")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture
def no_report(monkeypatch):
    """A study's report takes about a second, and most tests with an output folder never read it."""
    monkeypatch.setattr("orchestrator.study.run.write_report", lambda _: None)


@pytest.fixture
def browser():
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("needs Chromium on the PATH")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-gpu"]
    quiet.append("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program, args=quiet).new_page(
            viewport={"width": 2000, "height": 900}
        )
        page.set_default_timeout(90_000)
        yield page
