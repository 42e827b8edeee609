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

TAG = "tag:yaml.org,2002:"


class _Loader(FastLoader):  # type: ignore[misc,valid-type]
    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        seen = set()
        for key in (key for key, _ in node.value if key.tag == f"{TAG}str"):
            if key.value in seen:
                raise yaml.MarkedYAMLError(problem=f"found duplicate key {key.value}", problem_mark=key.start_mark)
            seen.add(key.value)
        return super().construct_mapping(node, deep)


# As in OmegaConf, 1e3 is a number, a date is text, and there are no sets.
_Loader.add_implicit_resolver(f"{TAG}float", re.compile(r"[-+]?\d+(_\d+)*(\.[\d_]*)?[eE][-+]?\d+$"), "-+0123456789")
_Loader.add_constructor(f"{TAG}timestamp", _Loader.construct_yaml_str)
for _kind in ("set", "omap", "pairs"):
    _Loader.add_constructor(TAG + _kind, _Loader.construct_undefined)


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
    loader = _Loader(text)
    top = loader.get_single_node()
    if top is None:
        return {}
    if not isinstance(top, yaml.MappingNode):
        raise UserError(f"{path} must hold `key: value` lines")
    keep_as_written(top, path)
    return loader.construct_document(top)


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
