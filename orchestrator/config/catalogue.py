"""The YAML files that can be named: those in the user's `conf` folder, then the bundled ones."""

import copy
import os
import re
import tomllib
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml

from orchestrator.bootstrap import PACKAGES
from orchestrator.config.paths import resolve_paths
from orchestrator.config.yaml_limits import check_interpolation_size, check_yaml_size
from orchestrator.config.yaml_scalars import refuse_octal, with_names_quoted
from orchestrator.data.text import decode, read_bytes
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
        self._loaded: dict[Path, dict[str, Any]] = {}
        self._config: dict[str, Any] = {}

    def within(self, config: dict[str, Any]) -> "Catalogue":
        """A copy whose files' interpolations can refer to `config`."""
        within = copy.copy(self)
        within._config = config
        return within

    @cached_property
    def _files(self) -> dict[tuple[str, str], list[Path]]:
        files: dict[tuple[str, str], list[Path]] = {}
        for folder in self._folders:
            for path in sorted(folder.glob("*/*"), key=lambda path: path.suffix.lower() == ".yaml"):
                if path.suffix.lower() in (".yaml", ".yml"):
                    files.setdefault((path.parent.name, path.stem), []).append(path)
        return files

    def names(self, group: str) -> list[str]:
        return sorted(name for found, name in self._files if found == group)

    def path(self, group: str, name: str, bundled: bool = False) -> Path:
        if (group, name) not in self._files:
            raise unknown(group, name, self.names(group))
        return self._files[group, name][0 if bundled else -1]

    def description(self, group: str, name: str) -> str:
        """The file's first comment."""
        path = self.path(group, name)
        comment = re.search(r"^#+ *(?![ #]|@package)(.+)", decode(read_bytes(path), path), re.MULTILINE)
        return comment[1] if comment else ""

    def load(self, path: Path) -> dict[str, Any]:
        if path not in self._loaded:
            self._loaded[path] = _parse(path)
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
                return resolve_paths(self._interpolated(entry, visited[0]), self.project)
            path = self.path(group, str(base), bundled=base == path.stem)
        raise UserError(f"{path}: its `use` leads back to itself")

    def _interpolated(self, entry: dict[str, Any], path: Path) -> dict[str, Any]:
        if "${" not in (text := repr(entry)):
            return entry
        from omegaconf import OmegaConf
        from omegaconf.errors import OmegaConfBaseException

        # A name is looked for in the whole config, and then in the file itself.
        known = {**entry, **{key: value for key, value in self._config.items() if key in text}, "_entry_": entry}
        check_interpolation_size(known)
        try:
            config = OmegaConf.create(known, flags={"allow_objects": True})
            resolved = OmegaConf.to_container(config["_entry_"], resolve=True)
        except OmegaConfBaseException as error:
            raise UserError(f"{path}: {str(error).splitlines()[0]}") from None
        assert isinstance(resolved, dict)
        return {str(key): value for key, value in resolved.items()}


def _parse(path: Path) -> dict[str, Any]:
    from omegaconf import OmegaConf
    from omegaconf.errors import OmegaConfBaseException

    text = decode(read_bytes(path), path)
    try:
        check_yaml_size(text, path)
        top = yaml.compose(text, yaml.SafeLoader)
        if top is not None and not isinstance(top, yaml.MappingNode):
            raise UserError(f"{path} must hold `key: value` lines")
        if top is not None:
            refuse_octal(top, path)
            text = with_names_quoted(text, top, path)
        content = OmegaConf.to_container(OmegaConf.create(text)) if top else {}
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        hint = " Indent with spaces, not tabs." if re.search(r"(?m)^ *\t", text) else ""
        raise UserError(f"{path}{line}: {error.problem}.{hint}") from None
    except RecursionError:
        raise UserError(f"{path}: a value nests too deeply") from None
    except (yaml.YAMLError, OmegaConfBaseException) as error:
        raise UserError(f"{path}: {str(error).splitlines()[0]}") from None
    assert isinstance(content, dict)
    return {str(key): value for key, value in content.items()}
