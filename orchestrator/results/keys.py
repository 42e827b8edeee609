"""What each folder of the store was made with, so that work is found again, vouched for, or set aside with a reason."""

import dataclasses
import itertools
from dataclasses import dataclass, field
from pathlib import Path

from orchestrator.errors import UserError
from orchestrator.results.folder import as_stored, read_json, write_json
from orchestrator.results.store import fingerprint

DESCRIPTION = "description.json"
FILE = "the file "  # begins the name of a file's digest
FORM = "the order or the types of parameters"
SHOWN_CHANGES = 6


@dataclass(frozen=True)
class Key:
    """Digests by name, of all that determines some work."""

    settings: dict[str, str]
    code: dict[str, str]
    version: str | None = None  # stands for the code
    unreadable: list[str] = field(default_factory=list)  # what the model reaches that could not be hashed

    @property
    def fingerprint(self) -> str:
        return fingerprint({"settings": self.settings, "code": self.code if self.version is None else self.version})

    def changes_from(self, earlier: "Key") -> list[str]:
        changes = differing(self.settings, earlier.settings)
        if earlier.version is not None:
            return changes + ([] if self.version == earlier.version else ["version"])
        return changes + differing(self.code, earlier.code)


def differing(now: dict[str, str], before: dict[str, str]) -> list[str]:
    return sorted(name for name in now.keys() | before.keys() if now.get(name) != before.get(name))


def listed(changes: list[str]) -> str:
    more = len(changes) - SHOWN_CHANGES
    return ", ".join(changes[:SHOWN_CHANGES]) + (f" and {more} more" if more > 0 else "")


@dataclass
class Description:
    """What `description.json` says of its folder. All but the first two fields are a study's alone."""

    key: Key
    origins: list[str] = field(default_factory=list)  # the folders of earlier formats whose work it took over
    later: dict[str, str] = field(default_factory=dict)  # the last digest of each path that changed without an edit
    is_repeatable: bool = True  # until a replay shows that one seed gives different results
    has_leaked: bool = False  # whether one of its runs was seen to change another
    first_question: str | None = None  # the digest of the first that was answered
    complete_lists: list[str] = field(default_factory=list)  # digests of those that had every system run until then


class StoreIndex:
    """The described folders of a store. A folder is known by its description, since vouching changes its key."""

    def __init__(self, store: Path, file: str = DESCRIPTION) -> None:
        self._store = store
        self.described: dict[str, Description] = {}  # the one that was written last comes first
        for path in sorted(store.glob(f"*/{file}"), key=lambda path: -path.stat().st_mtime_ns):
            try:
                self.described[path.parent.name] = as_stored(Description, read_json(path), path)
            except UserError:
                continue
        self._folders = {each.key.fingerprint: name for name, each in self.described.items()}

    def find(self, key: Key) -> str | None:
        return self._folders.get(key.fingerprint)

    def vouched_for(self, key: Key) -> str | None:
        """The folder that a first `version` takes over: that of the same code, or else the latest."""
        alike = {name: each.key for name, each in self.described.items() if each.key.settings == key.settings}
        if key.version is None or any(each.version is not None for each in alike.values()):
            return None
        return min(alike, key=lambda name: alike[name].code != key.code, default=None)

    def new_folder(self, key: Key) -> str:
        names = itertools.chain([key.fingerprint], (f"{key.fingerprint}-{count}" for count in itertools.count(2)))
        return next(name for name in names if name not in self.described)

    def describe(self, folder: str, description: Description) -> None:
        write_json(self._store / folder / DESCRIPTION, dataclasses.asdict(description))
        self.described[folder], self._folders[description.key.fingerprint] = description, folder
