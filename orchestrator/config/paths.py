"""Resolving relative paths: one that is not found from the working folder is looked for beside the config folder."""

import os
from pathlib import Path
from typing import Any

from orchestrator.user.code.loading import extend_search_path

CODE_KEYS = ("simulate", "_target_")
NEVER_PATHS = (
    "output",
    "cluster",
    "tracking",
    "scenarios",
    "baseline",
    "candidate",
    "objective",
    "version",
    "use",
    "ranges",
    "start",
    "where",
)
ANY_NAME_KEYS = ("files", "file", "alternatives")  # elsewhere, only what has a dot or a slash is taken for a path


def resolve_paths(value: Any, project: Path, key: str = "") -> Any:
    """`value` with `project` put before each path that exists only there. `key` is where `value` stands."""
    lists_values = key == "alternatives" and not (
        isinstance(value, str) or (isinstance(value, dict) and "file" in value)
    )
    if project == Path() or key in NEVER_PATHS or lists_values:
        return value
    if isinstance(value, dict):
        return {name: resolve_paths(item, project, name) for name, item in value.items()}
    if isinstance(value, list):
        return [resolve_paths(item, project, key) for item in value]
    if not isinstance(value, str):
        return value
    if key in CODE_KEYS or (key == "truth" and _path(value, project) == value):  # a data file may have that name too
        return _code(value, project)
    if key == "program" and value.startswith("-") and "=" in value:
        option, _, path = value.partition("=")
        return f"{option}={resolve_paths(path, project, key)}"
    return _path(value, project) if key in ANY_NAME_KEYS or {".", "/"} & set(value) else value


def _path(name: str, project: Path) -> str:
    exists = os.path.exists  # unlike Path.exists, it never raises
    return str(project / name) if name and not exists(name) and exists(project / name) else name


def _code(reference: str, project: Path) -> str:
    where, _, name = reference.rpartition(":" if ":" in reference else ".")
    file = where if where.endswith(".py") else f"{where}.py"
    if (found := _path(file, project)) != file:
        return f"{found}:{name}"
    if not where.endswith(".py") and _path(package := where.partition(".")[0], project) != package:
        extend_search_path([project.absolute()])
    return reference
