"""What a change to one of a problem's fields changes. Stored work is reused, or not, by these declarations.

A field declares its role as `field(default=..., metadata=QUESTION)`. One that declares none, or that a subclass
defines again, is taken to change everything.
"""

import dataclasses
from typing import Literal, NamedTuple, cast


class Role(NamedTuple):
    """Which fingerprints include a field."""

    observations: bool = True  # a study's journal
    streams: bool = True  # a sweep's random streams
    results: bool = True  # a sweep's stored chunks


class Unstated(float):
    """A default value that can be told apart from the same number given by the user."""


class DefaultGoal(str):
    """The goal "min" where the user gave none, so that a result can say how to change it."""


DEFAULT_GOAL = cast(Literal["min", "max"], DefaultGoal("min"))

# It changes what is asked, and leaves observations as they are.
QUESTION = {"role": Role(observations=False, streams=False)}
# As QUESTION, but the released format 1 seeds a sweep's streams with these fields, so they must stay in that key.
QUESTION_IN_STREAMS = {"role": Role(observations=False)}
# It changes observations, and leaves the streams as they are, so that cells which differ in it meet the same truths.
PAIRING = {"role": Role(streams=False)}
# It changes only a secondary output, so the objective must keep the same random numbers.
OTHER_OUTPUTS = {"role": Role(streams=False)}
# It changes how the work is done, and no number.
INCIDENTAL = {"role": Role(observations=False, streams=False, results=False)}


def roles_of(kind: object) -> dict[str, Role]:
    """The declared roles of a class's fields, by name."""
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    return {each.name: each.metadata["role"] for each in fields if "role" in each.metadata}
