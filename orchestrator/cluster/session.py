"""Starting a private Ray that talks to nobody, or joining an existing cluster."""

import contextlib
import logging
import math
import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path

from orchestrator.bootstrap import PACKAGES
from orchestrator.cluster import ray_internals
from orchestrator.cluster.cpus import usable_cpus
from orchestrator.config.catalogue import BUNDLED
from orchestrator.config.schema import ClusterConfig
from orchestrator.errors import UserError

QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
}
LOOPBACK_ONLY = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}  # despite its name, it acts on Linux too
LONGEST_TEMP_FOLDER = 22  # a socket's path may have 107 bytes, of which Ray adds 72 and our folder 13


def address_of(config: ClusterConfig) -> str | None:
    address = config.address or os.environ.get("RAY_ADDRESS")
    return None if address in (None, "", "local") else address


def is_borrowed() -> bool:
    """Whether the calling program has a Ray of its own running."""
    return "ray" in sys.modules and sys.modules["ray"].is_initialized()


def is_shared(config: ClusterConfig) -> bool:
    """Whether the Ray to use is someone else's. It may then have other nodes, other users, and grow."""
    return bool(address_of(config)) or is_borrowed()


@contextlib.contextmanager
def session(config: ClusterConfig, relay_output: bool) -> Iterator[None]:
    if is_borrowed():
        yield  # it is not ours to end
        return
    address = address_of(config)
    with contextlib.ExitStack() as stack:
        stack.callback(_restore_environment, dict(os.environ))
        import ray  # noqa: F401  (import first, or Ray would keep our settings for the life of the process)

        os.environ.update(QUIET)
        stack.enter_context(ray_internals.without_uv())
        is_main_thread = threading.current_thread() is threading.main_thread()
        if is_main_thread:  # Ray installs its own SIGTERM handler, so ours is put back after the start and at the end
            stack.callback(signal.signal, signal.SIGTERM, handler := signal.getsignal(signal.SIGTERM))
        if address:
            _join(address, stack)
        else:
            _start(config, relay_output, stack)
        if is_main_thread:
            signal.signal(signal.SIGTERM, handler)
        yield


def _restore_environment(saved: dict[str, str]) -> None:
    """Restore the whole environment, since Ray sets variables of its own."""
    for name in os.environ.keys() - saved.keys():
        del os.environ[name]
    os.environ.update(saved)
    if "ray" in sys.modules:
        ray_internals.reread_environment()


def _start(config: ClusterConfig, relay_output: bool, stack: contextlib.ExitStack) -> None:
    import ray

    if not ray_internals.starts_quietly(ray.__version__):
        first, last = (".".join(map(str, each)) for each in ray_internals.QUIET_VERSIONS)
        raise UserError(
            f"a private Ray is started only with Ray {first} to {last}, which are known to keep to this machine, and "
            f"this is {ray.__version__}. Install one of those, or join a cluster with cluster.address=HOST:PORT."
        )
    os.environ.update(LOOPBACK_ONLY)
    too_long = len(os.fsencode(tempfile.gettempdir())) > LONGEST_TEMP_FOLDER and os.name == "posix"
    folder = tempfile.mkdtemp(prefix="ray-", dir="/tmp" if too_long else None)
    reaper = [sys.executable, "-I", "-S", str(Path(__file__).with_name("reaper.py")), folder]
    silent = subprocess.DEVNULL
    stack.enter_context(
        subprocess.Popen(reaper, stdin=subprocess.PIPE, stdout=silent, stderr=silent, start_new_session=True)
    )
    os.environ.setdefault("RAY_AUTH_MODE", "token")  # earlier versions of Ray have it off
    os.environ.setdefault("RAY_AUTH_TOKEN", secrets.token_hex(32))  # so that none need be written to the home folder
    ray_internals.reread_environment()
    stack.enter_context(ray_internals.loopback_only())
    stack.callback(ray.shutdown)
    unneeded = [ray_internals.API_SERVER, ray_internals.AUTOSCALER]
    if not relay_output:  # workers print only when they run the user's code
        unneeded.append(ray_internals.OUTPUT_RELAY)
    with ray_internals.without_helpers(*unneeded):
        ray.init(
            address="local",
            num_cpus=math.ceil(config.workers * config.cpus) if config.workers else usable_cpus(),
            include_dashboard=False,
            object_store_memory=256 * 2**20,
            logging_level=logging.ERROR,
            _temp_dir=folder,
        )


def _join(address: str, stack: contextlib.ExitStack) -> None:
    host, _, port = address.rpartition(":")
    if "://" in address or (address != "auto" and not port.isdigit()):
        raise UserError(f"cluster.address must be the head's host:port, or auto, not {address}")
    if address != "auto":
        try:
            socket.create_connection((host.strip("[]"), int(port)), timeout=10).close()  # Ray would try for minutes
        except (OSError, OverflowError) as error:
            raise UserError(f"cluster.address: no Ray cluster answers at {address} ({error})") from None
    import ray

    ray_internals.reread_environment()
    stack.callback(ray.shutdown)
    try:
        with packages_to_ship() as packages:
            code = {"py_modules": list(map(str, packages)), "excludes": ["__pycache__"]}
            ray.init(address=address, runtime_env=code, logging_level=logging.ERROR)
    except (ConnectionError, RuntimeError, ray.exceptions.RayError) as error:
        cause = error.__cause__ or error
        raise UserError(f"cannot join the Ray cluster at {address}: {str(cause).strip()}") from None


@contextlib.contextmanager
def packages_to_ship() -> Iterator[list[Path]]:
    """The three packages as a wheel lays them out, since a simulator on a worker may need the bundled configs."""
    if BUNDLED.parent == PACKAGES["orchestrator"]:
        yield list(PACKAGES.values())
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "orchestrator")
        shutil.copytree(BUNDLED, copy / "conf")  # first, as the copy of a read-only package is read-only too
        ignore = shutil.ignore_patterns("__pycache__", "conf")
        shutil.copytree(PACKAGES["orchestrator"], copy, ignore=ignore, dirs_exist_ok=True)
        yield list((PACKAGES | {"orchestrator": copy}).values())
