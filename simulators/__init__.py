"""What can be sampled: models, their inputs, their true values and their random streams."""

from simulators.problem import Problem, Simulator
from simulators.streams import Streams

__all__ = ["Problem", "Simulator", "Streams"]
