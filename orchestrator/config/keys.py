"""The key of the work that is done on a problem."""

import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from orchestrator.config.identity import Identity
from orchestrator.results.keys import FILE, FORM, Key
from orchestrator.user.calling.function import Function
from orchestrator.user.digests import digest
from orchestrator.user.identity.fingerprint import fingerprint_of
from orchestrator.user.identity.hasher import DependencyHasher
from orchestrator.user.identity.systems import form_of
from orchestrator.user.problem import UserProblem
from simulators.problem import Problem
from simulators.roles import Role

# These are not hashed as they are given. Code and files count by their contents, and the rest says which systems
# there are, which is no part of what a run of one of them gives.
KEYED_ELSEWHERE = ("simulate", "files", "alternatives", "scenarios", "draws")


def key_of(problem: Problem, identity: Identity, counts: Callable[[Role], bool], **others: object) -> Key:
    """From the parameters whose role `counts`, the `others`, and the user's code."""
    settings = settings_of({"the kind of problem": identity.kind}, others)
    if not isinstance(problem, UserProblem):
        own = {name: value for name, value in identity.parameters.items() if counts(identity.role(name))}
        return Key(settings_of(settings, own), {"the problem's code": identity.code})

    given = given_values(identity, counts)
    settings |= {name: DependencyHasher().of(value) for name, value in given.items() if name not in KEYED_ELSEWHERE}
    values = problem.alternatives.axes or problem.alternatives.values
    model = problem.call.function if isinstance(problem.call, Function) else None
    digests, unreadable = fingerprint_of(model, [values, problem.scenarios])
    for function in problem.scoring_code:
        scoring = fingerprint_of(function, name="truth")
        digests, unreadable = digests | scoring.digests, sorted({*unreadable, *scoring.unreadable})
    data, code = file_digests(problem)
    code[FORM] = digest(form_of(values), form_of(problem.scenarios or ()))
    return Key(settings | data, digests | code, problem.version, unreadable)


def settings_of(known: dict[str, str], values: dict[str, Any]) -> dict[str, str]:
    """The `known` digests, and those of `values` that JSON can hold."""
    return known | {name: digest(json.dumps(value, sort_keys=True)) for name, value in values.items()}


def given_values(identity: Identity, counts: Callable[[Role], bool]) -> dict[str, Any]:
    """The parameters of the user's problem whose role `counts`."""
    given = {name: value for name, value in identity.given.items() if counts(identity.role(name))}
    return given | ({"models": sorted(given["models"].items())} if "models" in given else {})


def file_digests(problem: UserProblem) -> tuple[dict[str, str], dict[str, str]]:
    """Those of the listed files that are data, and those that are code, for which a `version` can vouch."""
    data, code = dict[str, str](), dict[str, str]()
    if problem.code.installed:
        code["the installed module of simulate"] = digest(problem.code.installed)
    listed = [Path(name).resolve() for name in problem.files]
    for path, content in sorted(problem.code.files.items()):
        is_listed = any(path.resolve().is_relative_to(each) for each in listed)
        if is_listed or problem.program:
            part, name = data if is_listed and path.suffix != ".py" else code, FILE + path.name
            part[name] = digest(part.get(name), hashlib.sha256(content).hexdigest())
    return data, code
