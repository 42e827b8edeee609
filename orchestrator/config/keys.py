"""The key of the work that is done on a problem."""

import hashlib
import json
from collections.abc import Callable
from pathlib import Path

from orchestrator.config.identity import Identity
from orchestrator.results.keys import Key
from orchestrator.user.calling.function import Function
from orchestrator.user.identity.digests import digest
from orchestrator.user.identity.snapshot import snapshot
from orchestrator.user.problem import UserProblem
from simulators.problem import Problem
from simulators.roles import Role


def key_of(problem: Problem, identity: Identity, counts: Callable[[Role], bool], **others: object) -> Key:
    """From the parameters whose role `counts`, the `others`, and the user's code."""
    settings = {name: digest(json.dumps(value, sort_keys=True)) for name, value in others.items()}
    settings["the kind of problem"] = identity.kind
    if not isinstance(problem, UserProblem):
        own = {name: value for name, value in identity.parameters.items() if counts(identity.role(name))}
        settings |= {name: digest(json.dumps(value, sort_keys=True)) for name, value in own.items()}
        return Key(settings, {"the problem's code": identity.code})

    values = {name: value for name, value in identity.given().items() if counts(identity.role(name))}
    values["alternatives"] = problem.alternatives.values  # the model never sees labels, and they may hold addresses
    if "models" in values:
        values["models"] = sorted(values["models"].items())
    if isinstance(problem.call, Function):
        values["simulate"] = problem.call.function
    taken = snapshot(values)
    settings |= {name: own for name, own in taken.values.items() if name != "simulate"}
    code = taken.pieces | {"simulate": taken.values.get("simulate", "")}
    if problem.code.installed:
        code["the installed module of simulate"] = digest(problem.code.installed)

    listed = [Path(name).resolve() for name in problem.files]
    for path, content in sorted(problem.code.files.items()):
        is_listed = any(path.resolve().is_relative_to(each) for each in listed)
        if is_listed or problem.program:
            part, name = settings if is_listed and path.suffix != ".py" else code, f"the file {path.name}"
            part[name] = digest(part.get(name), hashlib.sha256(content).hexdigest())
    return Key(settings, code, problem.version, taken.unwatched)
