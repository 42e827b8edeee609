"""From a config entry to a solver."""

from typing import Any

from orchestrator.config.build import Built, expanded, variants
from orchestrator.config.catalogue import Catalogue
from orchestrator.config.identity import Identity
from orchestrator.config.overrides import as_entry
from orchestrator.errors import UserError
from policies.search.solver import Solver

DEFAULT_SOLVER = "trust_region"


def single_solver(key: str, given: Any, catalogue: Catalogue) -> Built:
    """Build one from its name, a config entry or an object."""
    if given is None or isinstance(given, str | dict):
        entry = {"use": DEFAULT_SOLVER, **as_entry(key, given)}
        built, *others = variants("solver", key, expanded("solver", key, "", entry, catalogue))
        if others:
            raise UserError(f"{key}.{next(iter(built.axes))} is a list, but a study runs once: give one value")
    else:
        built = Built(given, {}, {}, Identity(type(given).__name__))
    if not isinstance(built.value, Solver):
        raise UserError(f"{key}: {type(built.value).__name__} is no solver, since it has no method `rounds`")
    return built
