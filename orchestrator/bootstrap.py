"""Loads `policies` and `simulators`, whatever the working folder holds, with their kernels cached outside the install.

A user's own `policies.py` would shadow ours. Then ours is loaded whole, by location, and the bare name is handed back.
That works because the orchestrator only ever imports their submodules, which stay in `sys.modules`.
"""

import hashlib
import importlib.machinery
import importlib.util
import os
import pkgutil
import sys
import tempfile
from pathlib import Path

import numba
import platformdirs

ROOT = Path(__file__).resolve().parent.parent
SIBLINGS = ("policies", "simulators")


def _folder_of(package: str) -> Path:
    """The package's folder: beside this one or, where Ray has shipped each separately, on the search path."""
    places = (Path(place, package) for place in [str(ROOT), *sys.path])
    return next(folder for folder in places if (folder / "compiled.py").is_file()).resolve()


PACKAGES = {"orchestrator": ROOT / "orchestrator", **{package: _folder_of(package) for package in SIBLINGS}}


def cache_folder() -> Path:
    """The first of these that can be written to: NUMBA_CACHE_DIR, the user's cache, a temporary folder."""
    user = os.getuid() if hasattr(os, "getuid") else "user"
    for folder in (
        os.environ.get("NUMBA_CACHE_DIR"),
        platformdirs.user_cache_dir("ranking-orchestrator"),
        Path(tempfile.gettempdir(), f"ranking-orchestrator-{user}"),
    ):
        try:
            if folder:
                Path(folder).mkdir(mode=0o700, parents=True, exist_ok=True)
                # Cached kernels are code, so a folder that someone else made is not to be trusted.
                if os.access(folder, os.W_OK) and user in ("user", Path(folder).stat().st_uid):
                    return Path(folder)
        except OSError:
            continue
    return Path(tempfile.mkdtemp())


def _kernel_digest(package: str) -> str:
    """A hash of all kernel sources. Numba's cache alone misses edits to options, and to kernels in other files."""
    sources = (path.read_bytes() for path in sorted(PACKAGES[package].rglob("*.py")))
    compiled = (source for source in sources if b"compiled import" in source or b"numba import" in source)
    return hashlib.sha256(b"".join(compiled)).hexdigest()[:16]


def _is_ours(spec: importlib.machinery.ModuleSpec | None, package: str) -> bool:
    return spec is not None and spec.origin is not None and Path(spec.origin).resolve().parent == PACKAGES[package]


def load_siblings() -> None:
    cache = cache_folder()
    for package in SIBLINGS:
        theirs = sys.modules.get(package)
        if theirs is not None and _is_ours(theirs.__spec__, package):
            continue  # imported before the orchestrator was, so nothing shadows it
        found = None if theirs else importlib.util.find_spec(package)
        spec = importlib.machinery.PathFinder.find_spec(package, [str(PACKAGES[package].parent)])
        assert spec is not None
        assert spec.loader is not None
        sys.modules[package] = module = importlib.util.module_from_spec(spec)
        is_shadowed = theirs is not None or bool(found and found.origin and not _is_ours(found, package))
        # The package's `compiled` module notes this folder as it loads, for kernels that are imported later.
        before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache / f"{package}-{_kernel_digest(package)}")
        try:
            spec.loader.exec_module(module)
            if is_shadowed:
                step_aside(package)
        finally:
            numba.config.CACHE_DIR = before
        if theirs is not None:
            sys.modules[package] = theirs


def step_aside(package: str) -> None:
    """Free the name for the user's module. Submodules could not be found afterwards, so all are loaded first."""
    if (module := sys.modules.get(package)) is not None and _is_ours(module.__spec__, package):
        for submodule in pkgutil.walk_packages(module.__path__, f"{package}."):
            importlib.import_module(submodule.name)
    sys.modules.pop(package, None)
