import os

from hypothesis import settings

import orchestrator  # noqa: F401  (first, so that kernels are cached where the product caches them)

# Tests that import MLflow themselves must be as quiet as the product is.
os.environ.update(MLFLOW_DISABLE_TELEMETRY="true", MLFLOW_MODEL_CATALOG_URI="")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
