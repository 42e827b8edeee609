"""Checks of a problem's parameters. The orchestrator shows a ValueError as a message that names the config key."""


def require(condition: object, message: str) -> None:
    """Raise ValueError with `message` unless `condition` holds."""
    if not condition:
        raise ValueError(message)


def require_positive(owner: object, *names: str) -> None:
    """Raise ValueError unless each of these attributes of `owner` is above 0."""
    for name in names:
        require(getattr(owner, name) > 0, f"{name} must be above 0, not {getattr(owner, name)}")
