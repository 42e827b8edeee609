"""The mathematics of deciding: beliefs, sampling policies, selection and stopping rules, and solvers."""

from policies.arrays import Choices
from policies.beliefs.normal import NormalBelief
from policies.policy import Policy
from policies.search.solver import Round, Task
from policies.search.space import Space
from policies.setting import Draws
from policies.values import kg_values

__all__ = ["Choices", "Draws", "NormalBelief", "Policy", "Round", "Space", "Task", "kg_values"]
