"""Every private name of Ray that this project touches. They keep a local start quiet and quick.

Ray is imported late, since that takes a while.
"""

import contextlib
from collections.abc import Iterator

# The oldest and newest Ray whose local start was traced and used only loopback. Ray 2.53 binds 0.0.0.0.
QUIET_VERSIONS = (2, 54), (2, 61)
# Methods of Ray's `Node` that each start a helper process.
API_SERVER = "start_api_server"  # asks the cloud metadata addresses who hosts it, whatever the settings
AUTOSCALER = "start_monitor"
OUTPUT_RELAY = "start_log_monitor"


def starts_quietly(version: str) -> bool:
    return QUIET_VERSIONS[0] <= tuple(map(int, version.split(".")[:2])) <= QUIET_VERSIONS[1]


def reread_environment() -> None:
    """Make Ray read its auth mode and token again, since it caches the first that it sees."""
    from ray import _raylet

    _raylet.Config.initialize("")  # type: ignore[attr-defined]
    if loader := getattr(_raylet, "AuthenticationTokenLoader", None):
        loader.instance().reset_cache()


@contextlib.contextmanager
def without_uv() -> Iterator[None]:
    """Within this, Ray does not copy the working folder to the workers under `uv run`."""
    from ray._private import ray_constants

    name = "RAY_ENABLE_UV_RUN_RUNTIME_ENV"
    with _replaced(ray_constants, name, False) if hasattr(ray_constants, name) else contextlib.nullcontext():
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
    original = getattr(owner, name)  # fail if Ray has moved the name, or it might start open to the network
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, original)
