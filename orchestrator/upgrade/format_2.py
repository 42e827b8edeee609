"""The keys of format 2, under which it stored the work on a user's function or program."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from orchestrator.config.identity import Identity
from orchestrator.config.keys import file_digests, given_values, settings_of
from orchestrator.results.folder import read_json
from orchestrator.results.keys import Key, StoreIndex
from orchestrator.results.store import Store
from orchestrator.upgrade.format_2_hasher import format_2_digests
from orchestrator.user.calling.function import Function
from orchestrator.user.problem import UserProblem
from simulators.roles import Role

DESCRIPTION = "key.json"


def index_of(output: Path) -> StoreIndex:
    return StoreIndex(Store(output).folder, DESCRIPTION)


def origins_of(output: Path, folder: str) -> list[str]:
    """The folder itself and, if it took over one of format 1, that one."""
    taken_over = read_json(Store(output).folder / folder / DESCRIPTION).get("format_1")
    return [folder, taken_over] if taken_over else [folder]


def key_of(
    problem: UserProblem, alternatives: Sequence[Any], identity: Identity, counts: Callable[[Role], bool], **others: Any
) -> Key:
    """As `config.keys.key_of`. The whole list of `alternatives` was part of it."""
    values = given_values(identity, counts) | {"alternatives": alternatives}
    if isinstance(problem.call, Function):
        values["simulate"] = problem.call.function
    digests, pieces = format_2_digests(values)
    data, code = file_digests(problem)
    code = pieces | {"simulate": digests.pop("simulate", "")} | code
    return Key(settings_of({"the kind of problem": identity.kind}, others) | digests | data, code, problem.version)
