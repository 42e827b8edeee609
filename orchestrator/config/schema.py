"""The keys of a sweep, and those that sweeps and studies share."""

from dataclasses import dataclass, field
from typing import Any, Literal

from orchestrator import limits
from orchestrator.config.build import one
from orchestrator.errors import UserError

Metric = Literal[
    "pcs", "noc", "oc", "value", "reward", "observations", "cost", "misclassified", "inclusion", "identification"
]


def at_least(owner: object, lowest: float, *names: str) -> None:
    for name in names:
        value = getattr(owner, name)
        if value is not None and value < lowest:
            raise UserError(f"{name} must be at least {lowest}, not {value}")


@dataclass(frozen=True)
class ClusterConfig:
    address: str | None = None
    workers: int | None = None
    cpus: float = 1.0  # these three are for each actor
    gpus: float = 0.0
    memory_gb: float = 0.0
    patience: float = 600.0  # seconds to wait while no actor at all can be placed

    def __post_init__(self) -> None:
        at_least(self, 1, "workers")
        at_least(self, 0.001, "cpus")
        at_least(self, 0, "gpus", "memory_gb", "patience")
        for name in ("cpus", "gpus"):
            if getattr(self, name) > 1 and getattr(self, name) % 1:
                raise UserError(f"{name} must be a whole number, or a fraction below 1")


@dataclass(frozen=True)
class TrackingConfig:
    uri: str | None = None
    experiment: str | None = None
    enabled: bool = True


@dataclass(frozen=True, kw_only=True)
class RunConfig:
    seed: int = 0
    output: str | None = None
    data: dict[str, Any] = field(default_factory=dict)  # free values, for ${data.name} elsewhere in the file
    cluster: ClusterConfig = ClusterConfig()
    tracking: TrackingConfig = TrackingConfig()


@dataclass(frozen=True, kw_only=True)
class SweepConfig(RunConfig):
    problems: dict[str, dict[str, Any]]
    policies: dict[str, dict[str, Any]]
    replications: int = 1000
    budget: int | None = None
    points: int = 100
    quartiles_at: list[int] = field(default_factory=list)
    metrics: list[Metric] | None = None
    skip_inapplicable: bool = False
    fail_fast: bool = False

    def __post_init__(self) -> None:
        at_least(self, 1, "replications", "budget", "points")
        limits.enforce("replications", self.replications, limits.REPLICATIONS)
        limits.enforce("points", self.points + len(self.quartiles_at), limits.POINTS)
        for name in ("problems", "policies", "metrics"):
            if getattr(self, name) in ({}, []):
                raise UserError(f"{name} is empty: name at least one")


def read_config(kind: type, values: dict[str, Any]) -> Any:
    sections = {"cluster": ClusterConfig, "tracking": TrackingConfig}
    for name in sections:
        if not isinstance(values.get(name, {}), dict):
            raise UserError(f"{name} must hold `key: value` lines")
    checked = {name: one(name, section, values.get(name, {})) for name, section in sections.items()}
    return one("", kind, {**values, **checked})
