"""Placeholders for long lists and dictionaries, since OmegaConf would take a minute to check and copy their values."""

from typing import Any

from orchestrator import limits

LONG = 300
PREFIX = "orchestrator.bulk"


class HiddenPartMerged(Exception):
    """Something was merged with a placeholder, so the result is not what it would be with the part itself."""


class Bulk:
    def __init__(self) -> None:
        self.parts: dict[str, Any] = {}
        self._restored = 0

    def _name(self, part: Any) -> str:
        self.parts[name := f"{PREFIX}:{len(self.parts)}"] = part
        return name

    def deferred(self, value: Any) -> Any:
        """`value` with an interpolation for each long part, so that OmegaConf sees a part only if it asks for it."""
        short = {key: self.deferred(item) for key, item in value.items()} if isinstance(value, dict) else value
        return f"${{{self._name(value)}}}" if count(short) > LONG else short

    def hidden(self, value: Any, only_long_lists: bool) -> Any:
        """`value` as it is needed for merging. A list is never merged, so a name can stand for it.

        An interpolation or a long dictionary becomes `{name: None}`, where a second key reveals a merge.
        """
        if isinstance(value, list):
            return value if only_long_lists and count(value) <= LONG else self._name(value)
        short = value
        if isinstance(value, dict):
            short = {key: self.hidden(item, only_long_lists) for key, item in value.items()}
        if not only_long_lists and (is_interpolation(value) or count(short) > LONG):
            return {self._name(value): None}
        return short

    def restored(self, value: Any) -> Any:
        """A copy of `value`, with the parts in place of their placeholders."""
        self._restored += 1
        limits.enforce("values in the config's files together", self._restored, 2 * limits.CONFIG_VALUES)
        if isinstance(value, list):
            return [self.restored(item) for item in value]
        if isinstance(value, dict):
            if not (names := [key for key in value if key in self.parts]):
                return {key: self.restored(item) for key, item in value.items()}
            if len(value) > 1:
                raise HiddenPartMerged
            value = names[0]
        if isinstance(value, str) and (name := value.strip("${}")) in self.parts:
            return self.restored(self.parts[name])
        return value


def is_interpolation(value: Any) -> bool:
    return isinstance(value, str) and "${" in value


def count(value: Any) -> int:
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else None
    return 1 if items is None else 1 + sum(map(count, items))
