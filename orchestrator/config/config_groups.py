"""Telling the overrides that choose a file of a config group from those that set a value."""

import re
from dataclasses import fields
from typing import Any

from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException, MissingConfigException

from orchestrator.config.bulk import is_interpolation
from orchestrator.config.catalogue import Catalogue
from orchestrator.config.hydra_source import KINDS, hydra_compose
from orchestrator.config.interpolation import explaining
from orchestrator.config.overrides import Override
from orchestrator.config.schema import StudyConfig, SweepConfig
from orchestrator.errors import UserError, unknown

GROUPS = (*KINDS, "cluster", "tracking")
NAMED_BY_VALUE = ("policy", "problem")  # `policy: kg` names its file without any defaults list
CONFIG_KEYS = {each.name for config in (SweepConfig, StudyConfig) for each in fields(config)}


def compose_files(
    kind: str, name: str, overrides: list[Override], catalogue: Catalogue
) -> tuple[dict[str, Any], list[Override]]:
    """The merged files of a sweep or study, and the overrides that choose no file.

    With or without `+`, a choice changes that of the defaults list. If Hydra finds none there, it joins the list.
    """
    last = {each.key: each for each in overrides if _may_choose(each, catalogue)}
    choices = dict(sorted(last.items(), key=lambda pair: not pair[1].adds))  # an added file may list the others
    appended = [key for key, each in last.items() if key in KINDS or (each.adds and type(each.value) is list)]
    path = catalogue.path(kind, name)
    while True:
        arguments = [_for_hydra(each, key in appended) for key, each in last.items() if key in appended]
        arguments += [_for_hydra(each, False) for key, each in choices.items() if key not in appended]
        try:
            with explaining(path):
                values = hydra_compose(catalogue, f"{kind}/{name}", arguments)
            return values, [each for each in overrides if not (each.key in choices and _may_choose(each, catalogue))]
        except MissingConfigException as error:
            group, _, absent = str(error.missing_cfg_file).rpartition("/")
            raise unknown(group or "config", absent, catalogue.names(group)) from None
        except UserError:
            raise
        except (HydraException, ValueError, AssertionError) as error:
            reason = " ".join((str(error) or str(error.__cause__)).split())
            unused = re.match(r"Could not (?:override|delete) '([^'=]+)", reason)
            if not unused or (key := unused[1]) not in choices or key in appended:
                raise UserError(f"cannot compose the config: {reason[:400]}") from None
            if _may_join(choices[key], catalogue):
                appended.append(key)
            else:
                del choices[key]


def _may_choose(override: Override, catalogue: Catalogue) -> bool:
    if override.key in GROUPS:
        return not isinstance(override.value, dict)
    names = override.value if isinstance(override.value, list) else [override.value]
    is_name = not override.is_sweep and all(isinstance(name, str) and not is_interpolation(name) for name in names)
    deletes_any = override.deletes and override.value is None
    return (is_name or deletes_any) and catalogue.has_group(override.key.partition("@")[0])


def _may_join(override: Override, catalogue: Catalogue) -> bool:
    """A folder may share its name with a key. Then only `+` and the name of one of its files choose a file."""
    if override.deletes or override.key in NAMED_BY_VALUE:
        return False
    if override.key in GROUPS or override.key not in CONFIG_KEYS:
        return True
    return override.adds and catalogue.find(f"{override.key}/{override.value}") is not None


def _for_hydra(override: Override, appends: bool) -> str:
    def written(value: Any) -> str:
        if isinstance(value, list):
            return f"[{','.join(map(written, value))}]"
        return QuotedString(str(value), Quote.single).with_quotes()

    if override.deletes and override.value is None:
        return f"~{override.key}"
    return f"{'~' if override.deletes else '+' if appends else ''}{override.key}={written(override.value)}"
