"""The keys of sweeps and studies."""

from dataclasses import dataclass, field, is_dataclass
from typing import Any

from orchestrator import limits
from orchestrator.config.build import one
from orchestrator.errors import UserError

LISTS = ("metrics", "quartiles_at", "target_pcs")  # keys where a single value is short for a list of one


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
    report: bool = True
    data: dict[str, Any] = field(default_factory=dict)  # free values, for ${data.name} elsewhere in the file
    replay: str | None = None  # one failed call of the user's simulator, as its message names it
    cluster: ClusterConfig = ClusterConfig()
    tracking: TrackingConfig = TrackingConfig()

    def keys_and_values(self) -> dict[str, Any]:
        """The config as a dictionary, with every default filled in."""
        return {key: vars(value) if is_dataclass(value) else value for key, value in vars(self).items()}


@dataclass(frozen=True, kw_only=True)
class SweepConfig(RunConfig):
    problems: dict[str, dict[str, Any]]
    policies: dict[str, dict[str, Any]] | None = None
    solvers: dict[str, dict[str, Any]] | None = None  # in place of policies, for problems with ranges
    replications: int = 1000
    budget: int | None = None
    points: int = 100
    quartiles_at: list[int] = field(default_factory=list)
    target_pcs: list[float] = field(default_factory=lambda: [0.5, 0.9])
    metrics: list[str] | None = None
    skip_inapplicable: bool = False
    fail_fast: bool = False
    dry_run: bool = False

    def __post_init__(self) -> None:
        at_least(self, 1, "replications", "budget", "points")
        limits.enforce("replications", self.replications, limits.REPLICATIONS)
        limits.enforce("points", self.points + len(self.quartiles_at), limits.POINTS)
        if not all(0 < target <= 1 for target in self.target_pcs):
            raise UserError("target_pcs must lie above 0, and be at most 1")
        if self.policies is None and self.solvers is None:
            raise UserError("policies is needed, or solvers for problems with ranges")
        if self.policies and self.solvers:
            raise UserError(
                "a sweep compares policies, which choose among a list, or solvers, which search ranges. "
                "This one names both: remove one, or start from +sweep=demo for policies or +sweep=solvers for solvers."
            )
        for name in ("problems", "policies" if self.solvers is None or self.policies else "solvers", "metrics"):
            if getattr(self, name) in ({}, []):
                raise UserError(f"{name} is empty: name at least one")


@dataclass(frozen=True)
class Review:
    """Settings for recomputing a risk set. They do not affect sampling, so changing them needs no new runs."""

    alpha: float | None = None
    delta: float | None = None
    draws: int | None = None

    def __post_init__(self) -> None:
        at_least(self, 0, "delta")
        at_least(self, 1, "draws")
        limits.enforce("draws", self.draws or 0, 10 * limits.SCENARIOS)
        if self.alpha is not None and not 0 < self.alpha < 1:
            raise UserError("alpha must lie strictly between 0 and 1")


@dataclass(frozen=True, kw_only=True)
class StudyConfig(RunConfig):
    problem: Any
    policy: Any = None
    solver: Any = None  # for a problem with ranges
    budget: int | None = None
    replications: int | None = None  # runs of every alternative, in place of a budget and a policy
    time_limit: float | None = None  # seconds
    confidence: float | None = None
    in_flight: int | None = None
    risk_policy: Any = None
    risk_share: float = 0.6  # of the budget, where there are input data
    review: Review = Review()

    def __post_init__(self) -> None:
        at_least(self, 1, "budget", "in_flight")
        at_least(self, 2, "replications")
        at_least(self, 0.001, "time_limit")
        limits.enforce("in_flight", self.in_flight or 0, limits.IN_FLIGHT)
        if self.confidence is not None and not 0 < self.confidence < 1:
            raise UserError(f"confidence must lie strictly between 0 and 1, such as 0.95, not {self.confidence:g}")
        if not 0 <= self.risk_share < 1:
            raise UserError("risk_share must be at least 0 and below 1")


def read_config(kind: type, values: dict[str, Any]) -> Any:
    sections = {"cluster": ClusterConfig, "tracking": TrackingConfig}
    for name in sections:
        if not isinstance(values.get(name, {}), dict):
            raise UserError(f"{name} must hold `key: value` lines")
    checked = {name: one(name, section, values.get(name, {})) for name, section in sections.items()}
    listed = {name: [values[name]] for name in LISTS if isinstance(values.get(name), str | int | float)}
    return one("", kind, {**values, **listed, **checked})
