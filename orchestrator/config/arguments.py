"""Reading `key=value` arguments with Hydra's grammar."""

import itertools
import json
import re
from typing import Any

from hydra.core.override_parser import types
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException

from orchestrator import limits
from orchestrator.config.catalogue import Catalogue
from orchestrator.config.overrides import Override
from orchestrator.config.yaml_limits import bracket_depth
from orchestrator.errors import UserError

PATH_KEYS = ("output", "tracking.uri", "hydra.run.dir")
GROUP_OF = {"policies": "policy", "risk_policy": "policy", "solvers": "solver", "problems": "problem"}
_NUMBER = r" ?-?(0|[1-9][0-9]{0,99})(\.[0-9]+)?(e[-+]?[0-9]+)?"
_NUMBERS = re.compile(rf"\[{_NUMBER}(,{_NUMBER})*\]")
_KEY = re.compile(r"(\+{0,2}|~)[\w$-]+([./][\w$-]+)*(@[\w$.-]*)?")


def parse(argument: str, catalogue: Catalogue) -> Override:
    key, equals, text = argument.partition("=")
    if not _KEY.fullmatch(key) or not (equals or key.startswith("~")):
        raise UserError(f"cannot read '{argument}': write key=value, as in +sweep=demo replications=100")
    name, adds, deletes = key.lstrip("+~"), key.startswith("+"), key.startswith("~")
    if not equals:
        return Override(name, None, adds, deletes)
    if name not in PATH_KEYS and _NUMBERS.fullmatch(text):  # Hydra's parser takes a minute for 20,000 of them
        return Override(name, json.loads(text), adds, deletes)
    parsed = _parsed(name, text)
    if parsed is not None and parsed.is_sweep_override():
        swept = _swept(name, parsed, catalogue)
        values = types.Override(parsed.type, name, types.ValueType.ELEMENT, swept).value()  # this removes the quotes
        return Override(name, _checked(name, values), adds, deletes, is_sweep=True)
    return Override(name, text if parsed is None else _checked(name, parsed.value()), adds, deletes)


def swept_arguments(argument: str, catalogue: Catalogue) -> list[str]:
    """For -m: an argument for each value that this one sweeps over."""
    key, _, text = argument.partition("=")
    parsed = _parsed(name := key.lstrip("+~"), text)
    if parsed is None or not parsed.is_sweep_override():
        return [argument]
    values = _checked(name, _swept(name, parsed, catalogue))
    return [f"{key}={text}" for text in dict.fromkeys(map(types.Transformer.str, values))]


def _parsed(key: str, text: str) -> types.Override | None:
    """None if `text` is to be taken as it is."""
    if key in PATH_KEYS and text[:1] not in "'\"" and text.strip().lower() != "null":
        return None  # commas and digits are part of a path
    unquoted = re.sub(r"""\\.|'[^']*'|"[^"]*\"""", "", text)
    limits.enforce(f"{key}: levels of nesting", key.count(".") + bracket_depth(unquoted), limits.CONFIG_DEPTH)
    try:
        return OverridesParser.create().parse_override(f"key={text}")
    except (HydraException, RecursionError):
        if text.startswith(("[", "{", "range(")):
            raise UserError(f"cannot read the value of {key}: check its brackets, and quote odd text") from None
        return None  # a path or an address with characters that Hydra's grammar reserves


def _swept(key: str, parsed: types.Override, catalogue: Catalogue) -> list[Any]:
    sweep = parsed.value()
    if isinstance(sweep, types.Glob):
        return _matching(key, sweep, catalogue)
    if not parsed.is_discrete_sweep():
        raise UserError(f"{key}: an interval has no list of values. Write range(start,stop,step).")
    # Every function of the grammar leaves a range unexpanded, so it is counted before a shuffle lists it.
    try:
        values: Any = sweep.range() if isinstance(sweep, types.RangeSweep) else parsed.sweep_iterator()
        count = sum(1 for _ in itertools.islice(values, limits.CELLS + 1))
    except (HydraException, ValueError, ArithmeticError):
        raise UserError(f"{key}: a range needs a start, a stop, and a step that is not 0") from None
    if count > limits.CELLS:
        raise UserError(f"{key}: the number of its values is over the limit of {limits.CELLS:,}")
    if count == 0:
        raise UserError(f"{key}: its range is empty. The stop is left out, as in Python.")
    return list(parsed.sweep_iterator())


def _matching(key: str, glob: types.Glob, catalogue: Catalogue) -> list[str]:
    last = key.partition("@")[0].rpartition(".")[2]
    if not (names := catalogue.names(group := GROUP_OF.get(last, last))):
        raise UserError(f"{key}: glob chooses among the files of a config group, and there is no group {group}")
    if not (found := glob.filter(names)):
        raise UserError(f"{key}: no {group} matches the glob. --help lists them.")
    return found


def _checked(key: str, value: Any) -> Any:
    if isinstance(value, types.Sweep | types.Glob):
        raise UserError(f"{key}: range, choice and glob must be the whole value, and not inside a list or a dictionary")
    for item in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        _checked(key, item)
    return value
