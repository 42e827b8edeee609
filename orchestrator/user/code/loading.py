"""Importing what a config names."""

import hashlib
import importlib
import importlib.util
import os
import sys
import types
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from orchestrator.errors import UserError, unknown
from orchestrator.user.code.files import Code, code_of, gather
from orchestrator.user.code.tracebacks import user_traceback


def load(reference: str) -> tuple[Any, Code]:
    """The object named by `file.py:name`, `module:name` or `module.name`, and the code that it needs."""
    where, _, name = reference.rpartition(":" if ":" in reference else ".")
    if not where or name == "py":
        raise UserError(f"cannot tell what '{reference}' names: write file.py:name or module:name")
    path = Path(where if where.endswith(".py") else f"{where}.py").expanduser()
    try:
        if where.endswith(".py") or ("." not in where and path.is_file()):
            code, path = gather([path]), Path(os.path.abspath(path))  # noqa: PTH100
            extend_search_path(code.search)
            own_name = _module_name(path)
            module, code = execute(own_name, path, code.files[path]), code | Code(modules={own_name: path})
        else:
            if where not in sys.modules:
                extend_search_path([Path.cwd()])
            module = importlib.import_module(where)
            code = code_of(module)
    except UserError:
        raise
    except (Exception, SystemExit) as error:
        raise UserError(f"cannot load {where}:\n{user_traceback(error)}") from None
    if not hasattr(module, name):
        names = [each for each, value in vars(module).items() if callable(value) and not each.startswith("_")]
        raise UserError(f"{where}: {unknown('name', name, names)}")
    return getattr(module, name), code


def _module_name(path: Path) -> str:
    """The file's stem, by which child processes and Numba's cache import it. A hash is added if that is taken."""
    if path.stem in sys.modules:
        found = getattr(sys.modules[path.stem], "__file__", None)
    else:
        spec = None if "." in path.stem else importlib.util.find_spec(path.stem)
        found = spec.origin if spec else None
    if found and Path(found).resolve() == path.resolve():
        return path.stem
    return f"{path.stem}_{hashlib.sha256(bytes(path)).hexdigest()[:8]}".replace(".", "_")


def extend_search_path(folders: Iterable[Path]) -> None:
    sys.path += [str(folder) for folder in folders if str(folder) not in sys.path]
    importlib.invalidate_caches()


def execute(name: str, path: Path, source: bytes) -> types.ModuleType:
    """Run the very bytes that were fingerprinted, never a stale bytecode file. The same bytes run only once."""
    if getattr(sys.modules.get(name), "__source__", None) != source:
        module = sys.modules[name] = types.ModuleType(name)
        module.__file__ = str(path)
        module.__spec__ = importlib.util.spec_from_file_location(name, path)
        try:
            exec(compile(source, path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]  # or a later import would find half a module
            raise
        vars(module)["__source__"] = source
    return sys.modules[name]
