"""The user's code as a value: the files that it consists of, and their digest."""

import ast
import hashlib
import os
import types
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from orchestrator.bootstrap import PACKAGES
from orchestrator.data.text import read_bytes


@dataclass(frozen=True)
class Member:
    """A global of a module, or a member of one of its classes, as the driver's process has it."""

    module: str
    name: str
    digest: str
    pickled: bytes | None


@dataclass(frozen=True)
class Code:
    """The user's files, and how to import them. All paths are absolute, as the driver sees them."""

    files: dict[Path, bytes] = field(default_factory=dict)
    modules: dict[str, Path] = field(default_factory=dict)  # those loaded by file, by their names
    search: tuple[Path, ...] = ()  # where their imports are found
    installed: tuple[str, ...] = ()  # digests of code that is not sent, since workers have their own copy
    folder: Path = field(default_factory=Path.cwd)
    members: tuple[Member, ...] = ()

    def __or__(self, other: "Code") -> "Code":
        search = tuple(dict.fromkeys(self.search + other.search))
        installed = tuple(dict.fromkeys(self.installed + other.installed))
        members = self.members + other.members
        return Code(self.files | other.files, self.modules | other.modules, search, installed, self.folder, members)

    @property
    def digest(self) -> str:
        """A hash of the files' names and contents. It omits their folders, so that the project can be moved."""
        parts = sorted(path.name + hashlib.sha256(content).hexdigest() for path, content in self.files.items())
        parts += self.installed
        return hashlib.sha256("".join(parts).encode()).hexdigest() if parts else ""


def gather(paths: Iterable[Path], search: Iterable[Path] = ()) -> Code:
    """These files, and the local modules that the Python ones import, directly or not."""
    waiting = [Path(os.path.abspath(path)) for path in paths]  # noqa: PTH100  (links must keep their names)
    folders = tuple(dict.fromkeys([*(search or (path.parent for path in waiting if path.suffix == ".py")), Path.cwd()]))
    files: dict[Path, bytes] = {}
    while waiting:
        path = waiting.pop()
        if path.is_dir():
            waiting += [each for each in path.iterdir() if each.name != "__pycache__"]
        elif path not in files and not is_ours(path):
            files[path] = read_bytes(path)
            waiting += _imported_files(path, files[path], folders) if path.suffix == ".py" else ()
    return Code(files, search=folders)


def is_ours(path: Path) -> bool:
    return any(path.resolve().is_relative_to(package) for package in PACKAGES.values())


def is_installed(path: Path) -> bool:
    return bool({"site-packages", "dist-packages"} & set(path.parts)) or path.is_relative_to(Path(os.__file__).parent)


def _imported_files(path: Path, source: bytes, folders: tuple[Path, ...]) -> Iterator[Path]:
    try:
        nodes = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Import | ast.ImportFrom)]
    except (SyntaxError, ValueError):
        return  # running the file will report the error, with its line
    for node in nodes:
        level, base = (node.level, node.module or "") if isinstance(node, ast.ImportFrom) else (0, "")
        for alias in node.names:
            parts = f"{base}.{alias.name}".strip(".").split(".")
            for folder in list(path.parents)[level - 1 : level] if level else folders:
                for depth in range(0 if level else 1, len(parts) + 1):
                    stem = folder.joinpath(*parts[:depth])
                    yield from (file for file in (Path(f"{stem}.py"), stem / "__init__.py") if file.is_file())


def code_of(module: types.ModuleType | None) -> Code:
    """The code that a worker needs in order to import `module`."""
    file = getattr(module, "__file__", None)
    if module is None or file is None or not Path(file).is_file() or is_ours(Path(file)):
        return Code()
    path = Path(file).absolute()
    if is_installed(path):
        return Code(installed=(hashlib.sha256(path.read_bytes()).hexdigest(),))
    depth = module.__name__.count(".") + (path.stem == "__init__")
    packages = [folder / "__init__.py" for folder in list(path.parents)[:depth]]
    return gather([path, *filter(Path.is_file, packages)], [path.parents[depth]])
