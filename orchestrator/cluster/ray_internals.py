"""Every private name of Ray that this project touches. They keep a local start quiet and quick.

Ray is imported late, since it reads its settings from the environment on import.
"""

import contextlib
from collections.abc import Iterator

# Methods of Ray's `Node` that each start a helper process.
API_SERVER = "start_api_server"  # asks the cloud metadata addresses who hosts it, whatever the settings
AUTOSCALER = "start_monitor"
OUTPUT_RELAY = "start_log_monitor"


@contextlib.contextmanager
def without_helpers(*helpers: str) -> Iterator[None]:
    """Within this, `ray.init` does not start these processes."""
    from ray._private.node import Node

    with contextlib.ExitStack() as stack:
        for helper in helpers:
            stack.enter_context(_replaced(Node, helper, lambda *args, **kwargs: None))
        yield


@contextlib.contextmanager
def loopback_only() -> Iterator[None]:
    """Within this, a node's address is loopback, even if Ray was imported before the environment said so."""
    from ray._private import ray_constants

    with _replaced(ray_constants, "ENABLE_RAY_CLUSTER", False):
        yield


@contextlib.contextmanager
def _replaced(owner: object, name: str, value: object) -> Iterator[None]:
    original = getattr(owner, name)  # raises if Ray has moved the name, which is better than a start that is not quiet
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, original)
