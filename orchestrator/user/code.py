"""The user's code as a value: it can be fingerprinted, and set up again on a worker that shares no file system."""

import ast
import hashlib
import importlib
import os
import sys
import tempfile
import traceback
import types
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from orchestrator.bootstrap import PACKAGES, SIBLINGS, cache_folder
from orchestrator.data.text import read_bytes
from orchestrator.errors import UserError, unknown


@dataclass(frozen=True)
class Code:
    """All paths are absolute, as the driver sees them."""

    files: dict[Path, bytes] = field(default_factory=dict)
    modules: dict[str, Path] = field(default_factory=dict)  # those loaded by file, under names of our making
    search: tuple[Path, ...] = ()  # where their imports are found
    installed: tuple[str, ...] = ()  # digests of code that is not sent, since workers have their own copy
    folder: Path = field(default_factory=Path.cwd)

    def __or__(self, other: "Code") -> "Code":
        search, installed = (
            tuple(dict.fromkeys(getattr(self, name) + getattr(other, name))) for name in ("search", "installed")
        )
        return Code(self.files | other.files, self.modules | other.modules, search, installed, self.folder)

    @property
    def digest(self) -> str:
        """Of names and contents, so that it survives moving the project."""
        parts = sorted(path.name + hashlib.sha256(content).hexdigest() for path, content in self.files.items())
        return (
            hashlib.sha256("".join([*parts, *self.installed]).encode()).hexdigest() if parts or self.installed else ""
        )

    def install(self) -> None:
        """On a worker: use the files where they are if they are the very same, and else a copy of them."""
        if not self.files:
            return
        in_place = self.folder.is_dir() and all(
            path.is_file() and path.read_bytes() == content for path, content in self.files.items()
        )
        top = None if in_place else self._unpack()

        def here(path: Path) -> Path:
            return path if top is None else top / path.relative_to(path.anchor)

        here(self.folder).mkdir(parents=True, exist_ok=True)
        os.chdir(here(self.folder))
        if top is not None:  # Ray has put the driver's folder on the path, and here it holds other code
            sys.path[:] = [place for place in sys.path if Path(place) not in self.search]
        _extend_search_path(map(here, self.search))
        for package in SIBLINGS:  # the user's own module of that name, which ours would hide from their imports
            if any(folder / f"{package}.py" in self.files for folder in self.search):
                sys.modules.pop(package, None)
                sys.path[:0] = [str(here(folder)) for folder in self.search]
        for name, path in self.modules.items():
            _execute(name, here(path), self.files[path])

    def _unpack(self) -> Path:
        top = cache_folder() / "code" / hashlib.sha256(f"{self.digest}{list(self.files)}".encode()).hexdigest()[:24]
        for path, content in self.files.items():
            copy = top / path.relative_to(path.anchor)
            if not copy.exists() or copy.read_bytes() != content:
                copy.parent.mkdir(parents=True, exist_ok=True)
                with tempfile.NamedTemporaryFile(dir=copy.parent, delete=False) as draft:
                    draft.write(content)
                Path(draft.name).chmod(0o700)
                Path(draft.name).replace(copy)
        return top


def gather(paths: Iterable[Path], search: Iterable[Path] = ()) -> Code:
    """These files, and the local modules that the Python ones import, directly or not."""
    waiting = [Path(os.path.abspath(path)) for path in paths]  # noqa: PTH100  (links must keep their names)
    folders = tuple(dict.fromkeys([*(search or (path.parent for path in waiting if path.suffix == ".py")), Path.cwd()]))
    files: dict[Path, bytes] = {}
    while waiting:
        path = waiting.pop()
        if path.is_dir():
            waiting += [each for each in path.iterdir() if each.name != "__pycache__"]
        elif path not in files and not _is_ours(path):
            files[path] = read_bytes(path)
            waiting += _imported_files(path, files[path], folders) if path.suffix == ".py" else ()
    return Code(files, search=folders)


def _is_ours(path: Path) -> bool:
    return any(path.resolve().is_relative_to(package) for package in PACKAGES.values())


def _imported_files(path: Path, source: bytes, folders: tuple[Path, ...]) -> Iterator[Path]:
    try:
        nodes = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Import | ast.ImportFrom)]
    except (SyntaxError, ValueError):
        return  # running it will say so, with the line
    for node in nodes:
        level, base = (node.level, node.module or "") if isinstance(node, ast.ImportFrom) else (0, "")
        for alias in node.names:
            parts = f"{base}.{alias.name}".strip(".").split(".")
            for folder in list(path.parents)[level - 1 : level] if level else folders:
                for depth in range(0 if level else 1, len(parts) + 1):
                    stem = folder.joinpath(*parts[:depth])
                    yield from (file for file in (Path(f"{stem}.py"), stem / "__init__.py") if file.is_file())


def _extend_search_path(folders: Iterable[Path]) -> None:
    sys.path += [str(folder) for folder in folders if str(folder) not in sys.path]
    importlib.invalidate_caches()


def _execute(name: str, path: Path, source: bytes) -> types.ModuleType:
    """Run the very bytes that were fingerprinted, never a stale bytecode file. The same bytes run only once."""
    if getattr(sys.modules.get(name), "__source__", None) != source:
        module = sys.modules[name] = types.ModuleType(name)
        module.__file__ = str(path)
        exec(compile(source, path, "exec"), vars(module))
        vars(module)["__source__"] = source
    return sys.modules[name]


def user_traceback(error: BaseException) -> str:
    """The frames of the user's code, without ours."""
    report = traceback.TracebackException.from_exception(error)
    theirs = [
        frame for frame in report.stack if not _is_ours(Path(frame.filename)) and "importlib" not in frame.filename
    ]
    report.stack[:] = theirs
    return "".join(report.format()).rstrip()


def code_of(module: types.ModuleType | None) -> Code:
    """What it takes to have an imported module on a worker too."""
    file = getattr(module, "__file__", None)
    if module is None or file is None or not Path(file).is_file() or _is_ours(Path(file)):
        return Code()
    path = Path(file).absolute()
    if {"site-packages", "dist-packages"} & set(path.parts) or path.is_relative_to(Path(os.__file__).parent):
        return Code(installed=(hashlib.sha256(path.read_bytes()).hexdigest(),))
    depth = module.__name__.count(".") + (path.stem == "__init__")
    packages = [folder / "__init__.py" for folder in list(path.parents)[:depth]]
    return gather([path, *filter(Path.is_file, packages)], [path.parents[depth]])


def load(reference: str) -> tuple[Any, Code]:
    """The object named by `file.py:name`, `module:name` or `module.name`, and the code that it needs."""
    where, _, name = reference.rpartition(":" if ":" in reference else ".")
    if not where or name == "py":
        raise UserError(f"cannot tell what '{reference}' names: write file.py:name or module:name")
    path = Path(where if where.endswith(".py") else f"{where}.py").expanduser()
    try:
        if where.endswith(".py") or ("." not in where and path.is_file()):
            code, path = gather([path]), Path(os.path.abspath(path))  # noqa: PTH100
            # Not under its own name, which might be that of ours or of a standard module.
            alias = f"{path.stem}_{hashlib.sha256(bytes(path)).hexdigest()[:8]}".replace(".", "_")
            _extend_search_path(code.search)
            module, code = _execute(alias, path, code.files[path]), code | Code(modules={alias: path})
        else:
            if where not in sys.modules:
                _extend_search_path([Path.cwd()])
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
