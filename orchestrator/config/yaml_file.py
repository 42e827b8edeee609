"""Reading one YAML file as OmegaConf would, but with the parser that is written in C."""

import contextlib
import gc
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from orchestrator.config.yaml_limits import FastLoader, check_yaml_size
from orchestrator.config.yaml_scalars import keep_as_written
from orchestrator.data.text import decode, read_bytes
from orchestrator.errors import UserError

NOT_IN_CONFIGS = ("set", "timestamp", "omap", "pairs")


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path)


def read_yaml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        check_yaml_size(text, path)
        with without_garbage_collection():
            content = _parse(text, path)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        hint = " Indent with spaces, not tabs." if re.search(r"(?m)^ *\t", text) else ""
        raise UserError(f"{path}{line}: {error.problem}.{hint}") from None
    except UserError:
        raise
    except (yaml.YAMLError, ValueError, KeyError, TypeError) as error:  # a tag such as !!int on other text
        raise UserError(f"{path}: cannot read a value: {str(error).splitlines()[0][:200]}") from None
    return {str(key): value for key, value in content.items()}


def _parse(text: str, path: Path) -> Any:
    from omegaconf._utils import get_yaml_loader  # slow, and a Study may need no file

    builder = get_yaml_loader()("")  # it knows that 1e3 is a number, and refuses a repeated key
    builder.yaml_constructors = {
        tag: make for tag, make in builder.yaml_constructors.items() if str(tag).split(":")[-1] not in NOT_IN_CONFIGS
    }
    parser = FastLoader(text)
    parser.yaml_implicit_resolvers = builder.yaml_implicit_resolvers
    top = parser.get_single_node()
    if top is None:
        return {}
    if not isinstance(top, yaml.MappingNode):
        raise UserError(f"{path} must hold `key: value` lines")
    keep_as_written(top, path)
    return builder.construct_document(top)


@contextlib.contextmanager
def without_garbage_collection() -> Iterator[None]:
    """For making many objects that all stay in use. Searching them again and again would double the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
