"""The content of a `Study` that was saved in format 1 or 2."""

from typing import Any

DEFAULT_RAREST = 0.05


def upgraded(content: dict[str, Any]) -> dict[str, Any]:
    """As today's format has it. Those formats wrote the default of `rarest` where none was given."""
    options = content.get("options")
    is_default = (
        isinstance(options, dict) and options.get("rarest") == DEFAULT_RAREST and not content.get("rarest_given")
    )
    if content["format"] < 3 and is_default:
        return content | {"options": content["options"] | {"rarest": None}}
    return content
