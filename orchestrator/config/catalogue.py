"""The YAML files that can be named: those in the user's `conf` folder, then the bundled ones."""

import copy
import os
import re
import tomllib
from pathlib import Path
from typing import Any

from orchestrator.bootstrap import PACKAGES
from orchestrator.config.paths import resolve_paths
from orchestrator.config.yaml_file import read_text, read_yaml
from orchestrator.errors import UserError, unknown
from orchestrator.versions import DISTRIBUTION


def bundled_folder(package: Path) -> Path:
    """Beside the package in a checkout, and otherwise inside it. A `conf` beside an installed copy is the user's."""
    try:
        project = tomllib.loads((package.parent / "pyproject.toml").read_text("utf-8"))["project"]
        in_checkout = project["name"] == DISTRIBUTION
    except (OSError, ValueError, KeyError, TypeError):  # no project file, or someone else's
        in_checkout = False
    return (package.parent if in_checkout else package) / "conf"


BUNDLED = bundled_folder(PACKAGES["orchestrator"])


class Catalogue:
    def __init__(self, user_folder: Path = Path("conf")) -> None:
        # At the root of a checkout, the two are one folder.
        self._folders = (BUNDLED,) if user_folder.resolve() == BUNDLED else (BUNDLED, user_folder)
        self.project = Path(os.path.relpath(user_folder.absolute() / os.pardir))  # where relative paths may also start
        self._groups: dict[str, dict[str, list[Path]]] = {}
        self._loaded: dict[Path, dict[str, Any]] = {}
        self._config: dict[str, Any] = {}
        self._entries: dict[Path, dict[str, Any]] = {}

    def within(self, config: dict[str, Any]) -> "Catalogue":
        """A copy whose files' interpolations can refer to `config`."""
        within = copy.copy(self)
        within._config, within._entries = config, {}
        return within

    def _group_folders(self, group: str) -> list[Path]:
        exists = os.path.isdir  # unlike Path.is_dir, it never raises
        return [Path(name) for folder in self._folders if exists(name := f"{folder}/{group}")]

    def _files(self, group: str) -> dict[str, list[Path]]:
        """The files directly in a group's folders, by name. The last of each name wins."""
        if group not in self._groups:
            files = self._groups[group] = {}
            for folder in self._group_folders(group):
                for path in sorted(folder.glob("*"), key=lambda path: path.suffix.lower() == ".yaml"):
                    if path.suffix.lower() in (".yaml", ".yml"):
                        files.setdefault(path.stem, []).append(path)
        return self._groups[group]

    def names(self, group: str) -> list[str]:
        return sorted(self._files(group))

    def has_group(self, group: str) -> bool:
        return bool(self._group_folders(group))

    def find(self, place: str, bundled: bool = False) -> Path | None:
        """The file at a place such as `study/mine` or `study/team/mine`."""
        group, _, name = place.rpartition("/")
        files = self._files(group)
        paths = files.get(name) or files.get(name.removesuffix(".yaml"))
        return paths[0 if bundled else -1] if paths else None

    def path(self, group: str, name: str, bundled: bool = False) -> Path:
        if (path := self.find(f"{group}/{name}", bundled)) is None:
            raise unknown(group, name, self.names(group))
        return path

    def description(self, group: str, name: str) -> str:
        """The file's first comment."""
        comment = re.search(r"^#+ *(?![ #]|@package)(.+)", read_text(self.path(group, name)), re.MULTILINE)
        return comment[1] if comment else ""

    def load(self, path: Path) -> dict[str, Any]:
        if path not in self._loaded:
            self._loaded[path] = read_yaml(path)
        return self._loaded[path]

    def entry(self, group: str, name: str) -> dict[str, Any]:
        """A file's keys, merged over those of the file that it names with `use`."""
        entry: dict[str, Any] = {}
        visited: list[Path] = []
        path = self.path(group, name)
        while path not in visited:
            visited.append(path)
            entry = {**self.load(path), **entry}
            if "hydra" in entry:
                raise UserError(
                    f"{path}: a hydra section has no effect here. hydra.run.dir belongs in the sweep or study."
                )
            base = entry.pop("use", None)
            if base is None:
                if visited[0] not in self._entries:  # many labels may use one file
                    self._entries[visited[0]] = self._interpolated(entry, visited[0])
                return resolve_paths(dict(self._entries[visited[0]]), self.project)
            path = self.path(group, str(base), bundled=base == path.stem)
        raise UserError(f"{path}: its `use` leads back to itself")

    def _interpolated(self, entry: dict[str, Any], path: Path) -> dict[str, Any]:
        if "${" not in (text := repr(entry)):
            return entry
        from orchestrator.config import interpolation, work_limit  # slow, and most files need none of OmegaConf

        # A name is looked for in the whole config, and then in the file itself.
        known = {**entry, **{key: value for key, value in self._config.items() if key in text}, "_entry_": entry}
        try:
            with work_limit.limited_work():
                return dict(interpolation.Resolver(known, allow_missing=True).resolved(("_entry_",)))
        except UserError as error:
            raise UserError(f"{path}: {re.sub(r'_entry_(: |[.])', '', str(error))}") from None
