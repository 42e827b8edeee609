"""Calling `hydra.compose` on the catalogue. Hydra's own reader is slow, and ignores .yml files and some headers."""

import contextlib
import math
import re
import threading
from collections.abc import Callable, Iterator
from typing import Any

import hydra
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.object_type import ObjectType
from hydra.core.plugins import Plugins
from hydra.core.singleton import Singleton
from hydra.core.utils import JobRuntime
from hydra.plugins.config_source import ConfigResult, ConfigSource
from hydra.version import VersionBase
from omegaconf import OmegaConf

from orchestrator.config.bulk import LONG, Bulk, HiddenPartMerged, count
from orchestrator.config.catalogue import Catalogue
from orchestrator.config.hydra_habits import unsupported
from orchestrator.config.work_limit import allow_for_values, counted, start_counting, with_profiler
from orchestrator.config.yaml_file import read_text
from orchestrator.errors import UserError

KINDS = ("sweep", "study")
HYDRA_SECTION = "hydra_section"  # Hydra would silently consume a section named hydra
# Hydra's own groups have no effect here, and loading them would take most of the time.
OWN_GROUPS = ("output", "launcher", "sweeper", "help", "hydra_help", "hydra_logging", "job_logging", "env")
ROOT_DEFAULTS = [{"cluster": "local"}, {"tracking": "local"}, "_self_"]
ROOT = {
    "defaults": ROOT_DEFAULTS + [{f"override hydra/{group}": None} for group in OWN_GROUPS],
    "hydra": {"searchpath": ["orchestrator://"]},
}
_lock = threading.Lock()


class CatalogueSource(ConfigSource):
    # Hydra makes the instances, so these are set on the class.
    catalogue: Catalogue
    chosen: str
    hide: Callable[[Any], Any]

    @staticmethod
    def scheme() -> str:
        return "orchestrator"

    def available(self) -> bool:
        return True

    def is_group(self, config_path: str) -> bool:
        return self.catalogue.has_group(config_path)

    def is_config(self, config_path: str) -> bool:
        return self.catalogue.find(config_path) is not None

    def list(self, config_path: str, results_filter: ObjectType | None) -> list[str]:
        return self.catalogue.names(config_path)

    def load_config(self, config_path: str) -> ConfigResult:
        content, package = with_profiler(None, lambda: self._read(config_path))  # reading has limits of its own
        if content["defaults"]:
            start_counting()
        return ConfigResult(self.provider, self.full_path(), OmegaConf.create(content), {"package": package})

    def _read(self, config_path: str) -> tuple[dict[str, Any], str | None]:
        group, _, name = config_path.rpartition("/")
        path = self.catalogue.path(group, name)
        values = {HYDRA_SECTION if key == "hydra" else key: value for key, value in self.catalogue.load(path).items()}
        defaults = _checked(values.pop("defaults", None) or [], path)
        # A sweep or a study needs no header.
        package = "_global_" if config_path == self.chosen else _package(read_text(path))
        return {**self.hide(values), "defaults": defaults}, package or ("_global_" if group in KINDS else None)


def _package(text: str) -> str | None:
    """Unlike in Hydra, the header may follow a comment. `_group_` is Hydra 1.0's word for the default."""
    comments = re.split(r"(?m)^[ \t]*[^#\s]", text[:10_000], maxsplit=1)[0]
    header = re.search(r"(?m)^[ \t]*#[ \t]*@package[ \t]+(?!_group_\b)(\S+)", comments)
    return re.sub(r"^hydra\b", HYDRA_SECTION, header[1]) if header else None


def _checked(defaults: Any, source: object) -> Any:
    if not isinstance(defaults, list):
        raise UserError(f"{source}: defaults must be a list, as in `defaults: [demo]`")
    for default in defaults:
        for key in default if isinstance(default, dict) else [default]:
            if not isinstance(key, str):
                raise UserError(f"{source}: {key!r:.60} in defaults is not a name. Quote it if it is one.")
            if (name := key.rpartition(" ")[2].lstrip("/")).startswith("hydra/"):
                raise unsupported(name)
    return defaults


def hydra_compose(catalogue: Catalogue, chosen: str, choices: list[str]) -> dict[str, Any]:
    """The merged files, as plain values. `chosen` is the place of the sweep or study, such as `sweep/demo`."""

    def attempt(bulk: Bulk, longest_shown: float) -> dict[str, Any]:
        CatalogueSource.catalogue, CatalogueSource.chosen = catalogue, chosen
        CatalogueSource.hide = staticmethod(lambda values: bulk.hidden(values, longest_shown))
        # Hydra repeats nothing unless it sees an interpolation or a defaults list.
        config = counted(lambda: hydra.compose("orchestrator_root", choices), steps=None if longest_shown else 0)
        return dict(bulk.restored(OmegaConf.to_container(config)))

    with _lock, _isolated_hydra(), hydra.initialize(None, job_name="orchestrator", version_base="1.3"):
        Plugins.instance().register(CatalogueSource)
        ConfigStore.instance().store("orchestrator_root", ROOT)
        try:
            return attempt(bulk := Bulk(), longest_shown=0)
        except HiddenPartMerged:
            allow_for_values(sum(count(part) for part in bulk.parts.values() if isinstance(part, dict)))
            # OmegaConf follows an interpolation that it merges into, and that may lead into a list.
            has_index = any(isinstance(part, str) and re.search(r"[.\[]\d", part) for part in bulk.parts.values())
            return attempt(Bulk(), longest_shown=math.inf if has_index else LONG)


@contextlib.contextmanager
def _isolated_hydra() -> Iterator[None]:
    """Set Hydra's singletons aside and restore them, since a caller inside `@hydra.main` is using them."""
    theirs = dict(Singleton._instances)
    for kind in (GlobalHydra, JobRuntime, VersionBase):
        Singleton._instances.pop(kind, None)
    try:
        yield
    finally:
        for kind in (GlobalHydra, JobRuntime, VersionBase):
            Singleton._instances.pop(kind, None)
        Singleton._instances.update(theirs)
