import os

os.environ.setdefault("OMP_NUM_THREADS", "1")  # tests run side by side, and threads would only fight for the cores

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
    """A study's report takes seconds, and most tests with an output folder never read it."""
    monkeypatch.setattr("orchestrator.study.run.write_report", lambda _: None)
