"""Pickling the user's objects so that those which use a global generator still do so when they are loaded."""

import io
import marshal
import types
from typing import Any

import cloudpickle

from orchestrator.user.calling.generators import GLOBAL_GENERATORS

_PLACES = {id(each): place for place, each in enumerate(GLOBAL_GENERATORS)}


class Pickler(cloudpickle.Pickler):  # type: ignore[misc, unused-ignore]
    """Names the global generators, where pickle would copy them."""

    def reducer_override(self, value: Any) -> Any:
        if id(value) in _PLACES:
            return _global_generator, (_PLACES[id(value)],)
        if type(value) is types.CodeType:  # cloudpickle would drop its file's name, which tracebacks need
            return marshal.loads, (marshal.dumps(value),)
        return super().reducer_override(value)


def _global_generator(place: int) -> object:
    return GLOBAL_GENERATORS[place]


def dumps(value: object, pickler: type[Pickler] = Pickler) -> bytes:
    content = io.BytesIO()
    pickler(content).dump(value)
    return content.getvalue()
