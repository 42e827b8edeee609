"""What an alternative is called."""

from collections.abc import Mapping
from typing import Any

from orchestrator.data.names import LABEL_COLUMNS


def label_for(value: Any) -> str:
    if not isinstance(value, Mapping):
        return getattr(value, "__name__", None) or str(value)
    named = [item for key, item in value.items() if str(key).casefold() in LABEL_COLUMNS]
    return str(named[0]) if named else ", ".join(f"{key}={item}" for key, item in value.items())
