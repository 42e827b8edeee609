"""Every private name of Ray that this project touches. They keep a local start quiet and quick.

Ray is imported late, since that takes a while.
"""

import contextlib
from collections.abc import Iterator

# The first and the last whose private start was traced, and used no address but loopback.
QUIET_VERSIONS = (2, 60), (2, 61)
# Methods of Ray's `Node` that each start a helper process.
API_SERVER = "start_api_server"  # asks the cloud metadata addresses who hosts it, whatever the settings
AUTOSCALER = "start_monitor"
OUTPUT_RELAY = "start_log_monitor"


def starts_quietly(version: str) -> bool:
    return QUIET_VERSIONS[0] <= tuple(map(int, version.split(".")[:2])) <= QUIET_VERSIONS[1]


@contextlib.contextmanager
def own_settings() -> Iterator[None]:
    """Within this, Ray takes its auth token afresh, and does not copy the working folder for `uv run`."""
    from ray import _raylet
    from ray._private import ray_constants

    with contextlib.ExitStack() as stack:
        if loader := getattr(_raylet, "AuthenticationTokenLoader", None):  # it keeps the first token that it reads
            loader.instance().reset_cache()
            stack.callback(loader.instance().reset_cache)
        if hasattr(ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV"):
            stack.enter_context(_replaced(ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False))
        yield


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
    """Within this, a node's address is loopback."""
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
