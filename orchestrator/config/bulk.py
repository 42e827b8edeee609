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

    def hidden(self, value: Any, longest_shown: float) -> Any:
        """`value` as it is needed for merging. A list is never merged, so a name can stand for it.

        If no list is shown, an interpolation or a long dictionary becomes `{name: None}`. A second key reveals a merge.
        """
        if isinstance(value, list):
            return value if longest_shown and count(value) <= longest_shown else self._name(value)
        short = value
        if isinstance(value, dict):
            short = {key: self.hidden(item, longest_shown) for key, item in value.items()}
        if not longest_shown and (is_interpolation(value) or count(short) > LONG):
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
