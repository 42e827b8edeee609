"""The mathematics of deciding: beliefs, sampling policies, and selection and stopping rules."""

from policies.arrays import Choices
from policies.beliefs.normal import NormalBelief
from policies.policy import Policy
from policies.setting import Draws
from policies.values import kg_values

__all__ = ["Choices", "Draws", "NormalBelief", "Policy", "kg_values"]
