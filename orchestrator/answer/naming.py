"""What a result's outputs are called, in sentences, tables and figures."""

import math

from orchestrator.answer.estimates import Estimate
from orchestrator.answer.findings import Findings
from simulators.arrays import PLAIN_OUTPUT


def estimate_of(found: Findings, label: str | None = None) -> Estimate:
    """The estimate with this label. By default that of the selection, or else of the first alternative."""
    label = found.focus if label is None else label
    return next((each for each in found.alternatives if each.label == label), found.alternatives[0])


def count_of(found: Findings) -> int:
    """How many alternatives there are, with any that the result omits."""
    return len(found.alternatives) + found.omitted.alternatives


def is_single(found: Findings) -> bool:
    """Whether there is only one alternative, once the dropped are left out."""
    return count_of(found) - len(found.dropped) == 1


def is_chosen(found: Findings, estimate: Estimate) -> bool:
    """Whether it is recommended. A study that only estimates has a `label` too, but recommends nothing."""
    return found.precision is None and (estimate.label == found.label or estimate.label in found.chosen)


def objective_name(found: Findings) -> str:
    """The output that was judged by. For a result that was stored without it, the outputs' means tell which it was."""
    if found.objective is not None:
        return found.objective
    if found.sought:
        return next(iter(found.sought.goals))
    own = estimate_of(found)
    if own.outputs is None:
        return next(iter(found.percentiles), PLAIN_OUTPUT)
    return next((name for name, each in own.outputs.items() if _are_close(each.mean, own.mean)), PLAIN_OUTPUT)


def asked_outputs(found: Findings) -> list[str]:
    """The objectives, and then the constrained outputs."""
    return found.sought.outputs if found.sought else [objective_name(found)]


def all_outputs(found: Findings) -> list[str]:
    """Those that the question names, and then the model's others."""
    return list(dict.fromkeys([*asked_outputs(found), *(estimate_of(found).outputs or ())]))


def is_parameter(found: Findings, name: str) -> bool:
    """Whether this output is one of the alternatives' parameters, and not a model's output of the same name."""
    own = estimate_of(found)
    return name in (own.parameters or {}) and name not in (own.outputs or {}) and name not in found.percentiles


def quantity(found: Findings, name: str | None = None) -> str:
    """An output as it is judged, such as "mean wait" or "worst-case mean". By default the objective."""
    name = objective_name(found) if name is None else name
    if is_parameter(found, name):
        return name
    mean = "worst-case mean" if found.scenarios > 1 and name == objective_name(found) else "mean"
    is_unnamed = name == PLAIN_OUTPUT and (estimate_of(found).outputs is None or found.objective is None)
    return mean if is_unnamed else f"{mean} {name}"


def noun(found: Findings, name: str | None = None) -> str:
    """As `quantity`, in a form that can follow "the lowest" or "its"."""
    name = objective_name(found) if name is None else name
    return f"value of {name}" if is_parameter(found, name) else quantity(found, name)


def _are_close(first: float | None, second: float | None) -> bool:
    return first is not None and second is not None and math.isclose(first, second, rel_tol=1e-9)
